"""The scan against dense QR on seeded variations of mid-sized grids: none missed, none invented.

python benchmarks/completeness.py [COUNT]
"""

import sys
import warnings
from collections import Counter
from contextlib import nullcontext
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.optimize import linear_sum_assignment

import smsa
from smsa._analysis.modes.eigensolver import many_scans
from smsa._linalg.compiled.loading import compiled_kernels

GRIDS = ("case118", "case_illinois200", "GBreducednetwork", "case300", "iceland")
LARGE_GRID, LARGE_EVERY = "case1354pegase", 100
LOADS = ("impedance", "current,impedance", "power")
AGREEMENT = 1e-6


@cache
def base_case(name):
    return smsa.load(name)


def vary_loading(case, random):
    factor = random.uniform(0.85, 1.05)
    for table in (case.net.load, case.net.gen, case.net.sgen):
        table["scaling"] *= factor


def vary_gains(case, random):
    """Wide enough to make swings, exciter loops and governors unstable, in the band and outside."""
    spread = random.uniform(0.2, 1.2)
    for model, parameter in (("EXST1", "KA"), ("EXST1", "TB"), ("IEEEST", "KS"), ("TGOV1", "R")):
        table = case.dynamics[model]
        table[parameter] *= np.exp(spread * random.normal(size=len(table)))


def take_out_lines(case, random):
    case.net.line.loc[random.choice(case.net.line.index, 2, replace=False), "in_service"] = False


def split_into_identical_units(case, random):
    """Some plants become three to six equal units, whose modes against each other repeat."""
    net = case.net
    for row in random.choice(net.gen.index[net.gen["in_service"]], 3, replace=False):
        count, name = int(random.integers(3, 7)), net.gen.at[row, "name"]
        net.gen.at[row, "p_mw"] /= count
        case.dynamics["TWOAXIS"].loc[name, "MVA"] /= count
        case.dynamics["TWOAXIS"].loc[name, "D"] = random.uniform(-15, 1)
        names = [f"{name} copy {k}" for k in range(1, count)]
        copies = net.gen.loc[[row] * len(names)].assign(name=names, slack=False)
        net["gen"] = pd.concat(
            [net.gen, copies.set_axis(net.gen.index.max() + np.arange(1, count))]
        )
        for model, table in list(case.dynamics.items()):
            if name in table.index:
                twins = table.loc[[name] * len(names)].set_axis(names)
                case.dynamics[model] = pd.concat([table, twins])


def add_devices(case, random):
    """SVCs, STATCOMs and links, each with a damping controller that may be far too strong."""
    net = case.net
    free = net.bus.index[net.bus["in_service"]].difference([0, *net.gen.bus, *net.ext_grid.bus])
    svc, statcom, start, end, far = random.choice(free, 5, replace=False).tolist()
    mva = random.uniform(50, 300)
    pp.create_sgen(net, svc, 0.0, name="SVC")
    pp.create_sgen(net, statcom, 0.0, name="STATCOM")
    for bus, mw in (start, 0.1 * mva), (end, -0.098 * mva):
        pp.create_ward(net, bus, mw, 0.4 * abs(mw), 0.0, 0.0, name="DC line 1")
    regulator = {"K": 20, "T1": 0, "T2": 0, "T3": 0.2, "T4": 0, "T5": 0.02}
    limits = {"RMIN": 0, "VMAX": 1, "VMIN": 0, "CBASE": mva / 2, "MVA": mva}
    current = {"ICMAX": 1, "ILMAX": 1, "VCUTOUT": 0.2, "MVA": mva}
    for model, name, values in (
        ("CSVGN1", "SVC", regulator | limits),
        (
            "STATCOM1",
            "STATCOM",
            {"TR": 0.01, "KP": 1, "KI": 200, "DROOP": 0.03, "T": 0.005} | current,
        ),
        ("HVDC1", "DC line 1", {"LCC": random.integers(2), "T": 0.05, "PMAX": mva}),
    ):
        case.dynamics[model] = pd.DataFrame([values], [name])
    names = net.bus["name"].astype(str)
    label = int(names[far]) if names.str.isdigit().all() and names.is_unique else far
    gains = [20, 20, 2000] * random.choice([-1, 1], 3) * np.exp(1.5 * random.normal(size=3))
    case.dynamics["POD1"] = pd.DataFrame(
        {"INPUT": [1, 6, 6], "BUS": label, "K": gains, "T1": 0.3, "T2": 0.1, "TD": 0.03},
        ["SVC", "STATCOM", "DC line 1"],
    )


def add_inverters(case, random):
    """Up to a fifth of the plants become grid-following, and as many grid-forming."""
    gen = case.net.gen
    names = random.permutation(gen["name"][gen["in_service"] & ~gen["slack"]]).tolist()
    following, forming = random.integers(1, 1 + len(names) // 5, 2)
    case.set_inverters(names[:following], kind="grid-following")
    case.set_inverters(names[-forming:], kind="grid-forming")


def variation(seed):
    """A system, and the band and damping limit to ask of it."""
    random = np.random.default_rng(seed)
    while True:
        large = seed % LARGE_EVERY == LARGE_EVERY - 1
        case = base_case(LARGE_GRID if large else GRIDS[seed % len(GRIDS)]).copy()
        for change in (vary_loading, vary_gains, take_out_lines, split_into_identical_units):
            if random.random() < 0.6:
                change(case, random)
        if seed % 3 == 2:
            add_devices(case, random)
        if seed % 4 == 3:
            try:
                add_inverters(case, random)
            except smsa.PowerFlowError:
                continue
        motors = random.uniform(0.1, 0.4) if seed % 7 == 6 else None
        without = ["stabilizers"] if random.random() < 0.3 else []
        try:
            system = smsa.linearize(
                case, loads=str(random.choice(LOADS)), without=without, motors=motors
            )
        except smsa.PowerFlowError:
            continue
        except smsa.InputError as error:
            if "There is no bus" in str(error):  # an outage cut off the bus that POD1 watches
                continue
            raise
        band = (
            (0.1, 2.5) if random.random() < 0.7 else (random.uniform(0, 1), random.uniform(1.1, 8))
        )
        return system, band, float(random.choice([0.03, 0.05, 0.1, 0.2]))


def unmatched(ours, theirs):
    """How many of each list have no partner of their own in the other, and the worst gap."""
    gaps = abs(np.subtract.outer(ours, theirs)) / np.maximum(abs(theirs), 1)
    paired = gaps[linear_sum_assignment(np.minimum(gaps, 2 * AGREEMENT))]
    close = paired[paired <= AGREEMENT]
    return len(ours) - len(close), len(theirs) - len(close), close.max(initial=0)


def reference(system, band, limit):
    """The weak modes and the other unstable eigenvalues, from the state matrix and NumPy alone."""
    values = np.linalg.eigvals(system.state_matrix())
    # QR may give a repeated real eigenvalue as a pair, a rounding error off the axis.
    values = values[(values.imag >= -1e-9) & (abs(values) >= 1e-3)]
    hertz = values.imag / (2 * np.pi)
    weak = (hertz >= band[0]) & (hertz <= band[1]) & (-values.real / abs(values) < limit)
    return values[weak], values[~weak & (values.real > 1e-8)]


def compare(seed, compiled=False):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smsa.SmsaWarning)
        system, band, limit = variation(seed)
        with many_scans() if compiled else nullcontext():
            modes = system.modes(band, limit, method="scan")
    weak, outside = reference(system, band, limit)
    ours = np.array([*(mode.eigenvalue for mode in modes), *modes.unstable_outside], complex)
    invented, missed, gap = unmatched(ours, np.append(weak, outside))
    repeated = (abs(np.subtract.outer(weak, weak)) < 1e-8).sum(axis=1) > 1
    counts = Counter(
        large=len(system.state_names) > 1000,
        modes=len(weak),
        repeated=int(repeated.sum()),
        unstable=int((weak.real > 0).sum()),
        control=sum(mode.kind == "control" for mode in modes),
        outside=len(outside),
        missed=missed,
        invented=invented,
    )
    return counts, gap


def main(count=2000):
    if not compiled_kernels():
        sys.exit("Numba does not load, so the compiled solver cannot be tried.")
    total, worst = Counter(), 0.0
    for seed in range(count):
        try:
            counts, gap = compare(seed, compiled=True)
        except smsa.ConvergenceError as error:
            print(f"Variation {seed}: {error}", file=sys.stderr)
            counts, gap = Counter(refused=1), 0.0
        total.update(counts)
        worst = max(worst, gap)
        if counts["missed"] or counts["invented"]:
            print(f"Variation {seed}: {dict(counts)}", file=sys.stderr)
    print(
        f"Of {count:,} variations, {total['large']:,} have over 1,000 states. Dense QR finds "
        f"{total['modes']:,} modes in the regions asked for ({total['unstable']:,} unstable, "
        f"{total['repeated']:,} repeated, {total['control']:,} of kind `control`) and "
        f"{total['outside']:,} unstable eigenvalues outside them. The scan missed "
        f"{total['missed']} and invented {total['invented']}, and the largest difference was "
        f"{worst:.0e}. In {total['refused']} variations it reported that its list was incomplete."
    )
    return total["missed"] + total["invented"]


if __name__ == "__main__":
    sys.exit(1 if main(*map(int, sys.argv[1:])) else 0)
