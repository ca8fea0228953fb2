"""Run the benchmarks, check that the answers agree, and write them into docs/performance.md.

python benchmarks/run.py [SECTION ...] [--keep JOB ...]    default: all, which takes 90 minutes

--keep takes the last results of slow jobs that our code does not affect: dense and arpack_band.
"""

import argparse
import json
import random
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import release
from completeness import unmatched
from measure import LIMIT, PSSE, WHOLE_BAND, system_of

from smsa._analysis.system import checked_system
from smsa._grid.power_flow.nodes import closed_branches, components
from smsa._studies.screening.outage_list import chosen_outages

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent / "docs"
RESULTS = HERE.parent / "out" / "benchmarks"

PEGASE = ["case1354pegase", "case2869pegase", "case9241pegase"]
ACTIVSG = ["ACTIVSg10k", "ACTIVSg25k", "ACTIVSg70k"]
FILES = ["wecc240", "texas2000", "texas7k"] if PSSE.is_dir() else []
DENSE_UP_TO = 9000
LOCAL_MODE = ["35417:1", "35417:2"]
"""Two units of one plant of ACTIVSg70k."""
KEPT = set()


def measure(job, name, *, in_release=False, label="", **options):
    title = "-".join(filter(None, [job, name, label, "release" * in_release]))
    path = RESULTS / f"{title}.json"
    if job not in KEPT or not path.exists():
        print(title, file=sys.stderr)
        command, given = [sys.executable, HERE / "measure.py", job, name], json.dumps(options)
        printed = subprocess.check_output(
            command, input=given.encode(), **release.place_for(in_release)
        )
        RESULTS.mkdir(parents=True, exist_ok=True)
        path.write_bytes(printed)
    return json.loads(path.read_bytes().splitlines()[-1])


def latest(job, name):
    path = RESULTS / f"{job}-{name}.json"
    return json.loads(path.read_bytes().splitlines()[-1]) if path.exists() else None


def both(job, name, **options):
    """Ours and the release's, one straight after the other."""
    return measure(job, name, **options), measure(job, name, in_release=True, **options)


def beside(ours, theirs, key="seconds"):
    return [seconds(ours[key]), seconds(theirs[key]), f"{theirs[key] / ours[key]:.1f}×"]


def complexes(pairs):
    return np.array([complex(*pair) for pair in pairs], complex)


def weak(eigenvalues):
    values = complexes(eigenvalues)
    hertz, (low, high) = values.imag / (2 * np.pi), WHOLE_BAND
    return values[(hertz >= low) & (hertz <= high) & (-values.real < LIMIT * abs(values))]


def agreement(ours, theirs):
    invented, missed, gap = unmatched(ours, theirs)
    if invented or missed:
        sys.exit(f"The answers differ: {missed} missed and {invented} invented.")
    return f"{gap:.0e}"


def table(header, rows):
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{value:.2g} s"


def scans():
    rows = []
    for name in [*PEGASE, *ACTIVSG, *FILES]:
        ours, theirs = both("scan", name)
        if name not in FILES:  # the release has another swing equation, and fewer models
            agreement(complexes(ours["modes"]), complexes(theirs["modes"]))
        sizes = (f"{number:,}" for number in (ours["states"], len(ours["modes"])))
        memory = (f"{it['mib']:,.0f} MiB" for it in (ours, theirs))
        rows.append([f"`{name}`", *sizes, *beside(ours, theirs), *memory])
    header = ["Case", "States", "Modes", "Scan", release.NAME, "Ratio", "Peak memory"]
    return table([*header, release.NAME], rows)


def cores():
    """Two processes that share nothing show what the machine's second core can give at best."""
    rows = []
    for name in ACTIVSG:
        one, two = (
            measure("scan", name, label="one-core", core=0),
            measure("scan", name, label="two-cores"),
        )
        if one["modes"] != two["modes"]:
            sys.exit(f"The modes of {name} depend on the number of threads.")
        with ThreadPoolExecutor(2) as pool:
            both_cores = [
                pool.submit(measure, "scan", name, label=f"core-{k}", core=k) for k in (0, 1)
            ]
        at_best = sum(one["seconds"] / run.result()["seconds"] for run in both_cores)
        times = seconds(one["seconds"]), seconds(two["seconds"])
        rows.append([f"`{name}`", *times, beside(two, one)[2], f"{at_best:.1f}×"])
    return table(["Case", "One core", "Two cores", "Gain", "Gain of two separate scans"], rows)


def other_ways():
    rows = []
    for name in [*PEGASE, *ACTIVSG, *FILES]:
        ours, arpack = latest("scan", name), measure("arpack_band", name)
        modes = complexes(ours["modes"])
        missed = unmatched(complexes(arpack["eigenvalues"]), modes)[1]
        ratio = f"{arpack['seconds'] / ours['seconds']:.0f}×"
        rows.append(
            [f"`{name}`", seconds(arpack["seconds"]), ratio, f"{missed:,} of {len(modes):,}"]
        )
        if ours["states"] > DENSE_UP_TO:
            rows[-1] += ["", "", ""]
            continue
        dense = measure("dense", name)
        ratio = f"{dense['seconds'] / ours['seconds']:.0f}×"
        rows[-1] += [seconds(dense["seconds"]), ratio, agreement(modes, weak(dense["eigenvalues"]))]
    header = ["Case", "ARPACK", "Over the scan", "It missed", "Dense QR", "Over the scan"]
    return table([*header, "Largest difference"], rows)


def groupings():
    rows, name = [], "ACTIVSg70k"
    for kind, groups in ("Inter-area", latest("select", name)["groups"]), ("Local", LOCAL_MODE):
        ours, theirs = both("grouping", name, label=kind, groups=groups)
        agreement(complexes(ours["found"]), complexes(theirs["found"]))
        rows.append([kind, *beside(ours, theirs, "first"), *beside(ours, theirs)])
    against = [release.NAME, "Ratio"]
    return table(["Mode", "First call", *against, "Later calls", *against], rows)


def outages_of(name, count):
    """Drawn from those that cut off no bus, which the release could not study."""
    model = checked_system(system_of(name), "screen")
    outages, network = list(chosen_outages(model, None)), model.point.network
    random.Random(0).shuffle(outages)
    closed = closed_branches(network)

    def parts(opened):
        return len(set(components(network, closed & ~opened)[model.point.node_at >= 0]))

    single, before = (it for it in outages if len(it.elements) == 1), parts(~closed)
    whole = (it.name for it in single if parts(it.among(network.branches)) == before)
    return [name for name, _ in zip(whole, range(count), strict=False)]


def screenings():
    rows = []
    for name, count in [("case1354pegase", 100), *[("texas2000", 50)] * bool(FILES)]:
        names = outages_of(name, count)
        ours, theirs = both("screen", name, outages=names, workers=1)
        paired = measure("screen", name, label="two", outages=names, workers=2)
        quick = measure("screen", name, label="follow", outages=names, workers=1, follow=3)
        if paired["least"] != ours["least"]:
            sys.exit(f"The screening of {name} depends on the number of workers.")
        same = np.isclose(*np.array([ours["least"], quick["least"]], float), 0, 1e-8).sum()
        for run in (ours, theirs, paired, quick):
            run["seconds"] /= count
        others = seconds(paired["seconds"]), seconds(quick["seconds"]), f"{same} of {count}"
        rows.append([f"`{name}`", *beside(ours, theirs), *others])
    header = ["Case", "Complete scan", release.NAME, "Ratio", "Two workers", "Following 3 modes"]
    return table([*header, "Following found the least damped"], rows)


def tunings():
    rows = []
    for name, target in [("case118", "8%"), *[("illinois200", "10%")] * bool(FILES)]:
        ours, theirs = both("tune", name, target=target)
        rows.append([f"`{name}`", target, *beside(ours, theirs), ours["units"], theirs["units"]])
    header = ["Case", "Damping", "`tune`", release.NAME, "Ratio", "Units changed", release.NAME]
    return table(header, rows)


def selections():
    results = {name: measure("select", name) for name in [*PEGASE, *ACTIVSG]}
    rows = []
    for name, ours in results.items():
        found, arpack = complexes(ours["found"]), ours["arpack"]
        agreement(found, complexes(ours["sought"]))
        theirs = complexes(arpack["eigenvalues"])
        gap = abs(theirs - found).min(initial=np.inf)
        rows.append(
            [
                f"`{name}`",
                f"{ours['generators']:,}",
                f"{found[0].imag / (2 * np.pi):.2f} Hz",
                f"{seconds(ours['linearize_seconds'])}, {ours['linearize_mib']:.0f} MiB",
                f"{seconds(ours['seconds'])}, {ours['mib']:.0f} MiB",
                seconds(arpack["seconds"]) + ("" if arpack["converged"] else " (stalled)"),
                f"{arpack['seconds'] / ours['seconds']:.1f}×",
                f"{gap:.0e}" if gap < 1e-6 else "not among them",
            ]
        )
    header = ["Case", "Generators", "Mode", "`linearize`", "`select`", "ARPACK", "Ratio"]
    return f"{table([*header, 'Difference'], rows)}\n\n{growth(list(results.values()))}"


def growth(results):
    def tenfold(key):
        buses, cost = np.log10([[result["buses"], result[key]] for result in results]).T
        return f"{10 ** np.polyfit(buses, cost, 1)[0]:.1f}"

    return (
        f"By a power law fitted to these cases, ten times the buses cost `linearize` "
        f"{tenfold('linearize_seconds')} times the time and {tenfold('linearize_mib')} times the "
        f"memory, and `select` {tenfold('seconds')} times the time and {tenfold('mib')} times the "
        "memory."
    )


def beside_andes():
    rows = []
    for name in ["npcc", *(["illinois200", "texas2000"] if FILES else [])]:
        form = {"swing_equation": "textbook"} if name == "npcc" else {}  # the one that ANDES runs
        ours, theirs = measure("scan", name, label="andes", **form), measure("andes_qr", name)
        row = [f"`{name}`", f"{ours['states']:,}", len(ours["modes"]), seconds(ours["seconds"])]
        if not theirs:
            rows.append([*row, "does not run", ""])
            continue
        gaps = abs(np.subtract.outer(complexes(ours["modes"]), weak(theirs["eigenvalues"])))
        gap = max(gaps.min(axis=0).max(), gaps.min(axis=1).max())
        rows.append([*row, seconds(theirs["seconds"]), f"{gap:.0e}"])
    return table(["Case", "States", "Modes", "Scan", "ANDES", "Largest difference"], rows)


def printed_by(script, *arguments):
    def section():
        print(script, file=sys.stderr)
        command = [sys.executable, "-X", "utf8", HERE / script, *arguments]
        return subprocess.check_output(command, encoding="utf-8").strip()

    return section


def draw_scaling():
    """From the latest measurements of each case."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax = figure.subplots()
    series = {
        "dense": ("Dense QR", "s", "#D55E00"),
        "scan": ("Scan, and the modes it returned", "o", "#0072B2"),
        "select": ("One mode, by select", "^", "#009E73"),
    }
    for job, (label, marker, colour) in series.items():
        points = [
            (scan["states"], result["seconds"])
            for name in [*PEGASE, *ACTIVSG, *FILES]
            if (scan := latest("scan", name)) and (result := latest(job, name))
        ]
        if job == "scan":
            for scan in filter(None, (latest(job, name) for name in [*PEGASE, *ACTIVSG, *FILES])):
                at = scan["states"], scan["seconds"]
                ax.annotate(len(scan["modes"]), at, (0, 6), textcoords="offset points", ha="center")
        if points:
            ax.loglog(*zip(*points, strict=True), marker, color=colour, label=label)
    ax.set(xlabel="States", ylabel="Seconds")
    ticks = [1000, 3000, 10_000, 30_000, 100_000]
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.minorticks_off()
    ax.yaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    figure.savefig(DOCS / "images" / "scaling.png", dpi=110)


SECTIONS = {
    "startup": printed_by("startup.py"),
    "scan": scans,
    "cores": cores,
    "others": other_ways,
    "select": selections,
    "groupings": groupings,
    "andes": beside_andes,
    "completeness": printed_by("completeness.py"),
    "splits": printed_by("splits.py"),
    "plate": printed_by("plate.py"),
    "sensitivity": printed_by("sensitivity.py"),
    "screening": screenings,
    "tuning": tunings,
    "motors": printed_by("motors.py", "time"),
    "simulation": printed_by("simulation.py"),
}


def paste(name, text):
    page = DOCS / "performance.md"
    before, opening, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    page.write_text(f"{before}{opening}{text}\n{after}", encoding="utf-8", newline="\n")


def main(names):
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"No section {', '.join(unknown)}. Choose from {', '.join(SECTIONS)}.")
    for name in names or SECTIONS:
        text = SECTIONS[name]()
        print(text, end="\n\n")
        paste(name, text)
    if RESULTS.is_dir():
        draw_scaling()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--keep", nargs="+", default=[])
    given = parser.parse_args()
    KEPT.update(given.keep)
    warnings.simplefilter("ignore")
    main(given.sections)
