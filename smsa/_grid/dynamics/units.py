"""From a case and its operating point to linear units, by the rules for gaps in the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from smsa._arrays import Indices
from smsa._errors import InputError, Notice, did_you_mean, listing
from smsa._grid.dynamics.copied import Copies, report_edits
from smsa._grid.dynamics.devices import report_static_devices, with_circuits
from smsa._grid.dynamics.elements import respell
from smsa._grid.dynamics.equipment import (
    INVERTER,
    MACHINE,
    OTHER,
    external_grids,
    grid_equivalents,
    kinds_of,
    with_records,
)
from smsa._grid.dynamics.gaps import OWN_MODELS, Gaps, report_departed
from smsa._grid.dynamics.loads import LoadIndex, on_loads
from smsa._grid.dynamics.roster import (
    ROLES,
    Roster,
    Tables,
    connected,
    roles_removed,
    roster_of,
    validated,
)
from smsa._grid.dynamics.tables import Dynamics, provenance
from smsa._grid.limits import active_limits, beyond_limits
from smsa._grid.operating_point import OperatingPoint
from smsa._grid.power_flow.injections import is_regulating
from smsa.models import Inverter
from smsa.models._core.checks import checked
from smsa.models._core.linear import LinearUnits
from smsa.models._core.model import MODELS
from smsa.models._core.steady_state import terminal_phasors
from smsa.models._core.swing_equation import SwingEquation, checked_swing_equation
from smsa.models._core.units import Terminals, linearize_units


@dataclass(frozen=True)
class Units:
    """The dynamic part of a grid. Other sources, unless at a fixed node, are negative load."""

    blocks: list[LinearUnits]
    fixed_nodes: Indices
    """The infinite buses."""
    notices: tuple[Notice, ...]
    order: tuple[str, ...]
    """The names in `blocks`, in the order of the dynamic data."""
    tables: Tables
    """The checked parameters that `blocks` were made from."""
    terminals: Terminals
    injections: pd.DataFrame | None = None
    """A row for each terminal of the devices, where those of the operating point will not do."""


def linear_units(
    name: str, given: Dynamics, copies: Copies, point: OperatingPoint, without: Iterable[str]
) -> Units:
    """Linearise the live generators of the case called `name`, at its operating point."""
    removed = roles_removed(without)
    generators = point.network.generators
    dynamics = validated(given, generators)
    respell(dynamics, point)
    equivalents = grid_equivalents(point.sources, dynamics)
    _add_equivalents(dynamics, equivalents)
    live = set(point.sources.index)
    matrices = {name: unit for name, unit in dynamics.matrices.items() if name in live}
    ideal = live.intersection(_ideal_sources(dynamics)).difference(matrices)

    gaps = Gaps(point, report_departed(given, generators))
    typical = dynamics.typical & live
    gaps.generators(
        "typical-data", [name for name in provenance(dynamics).order if name in typical]
    )
    gaps.generators("grid-equivalent", equivalents.index.tolist())
    loads = LoadIndex(point)
    made_up = [name for name in provenance(dynamics).order if name in dynamics.typical]
    injections, idle = on_loads(dynamics, loads)
    gaps.elements("motor-without-power", idle)
    whole = roster_of(dynamics)
    gaps.records(provenance(dynamics).unused, {*connected(whole), *matrices}, loads)
    others = [name for name in provenance(dynamics).order if name not in generators.index]
    elements = point.sources
    if others:
        elements = point.injections if injections is None else injections
        elements = elements[elements.index.isin([*live, *others])]
    absent = [name for name in others if name not in elements.index]
    gaps.elements("no-such-element", absent)
    unreported = {*generators.index, *absent, *idle}
    gaps.elements("typical-devices", [name for name in made_up if name not in unreported])
    roster = _working(
        whole, set(elements.index), ideal, removed, gaps, replaced=set(dynamics.matrices)
    )
    tables = with_circuits(_rows_in(dynamics, roster), point)
    gaps.generators("beyond-base", _beyond_their_base(tables, point))
    terminals = _terminals(
        point, elements, checked_swing_equation(dynamics.swing_equation or "psse")
    )
    blocks, notices = linearize_units(tables, terminals) if tables else ([], [])
    blocks += [unit._linear(name) for name, unit in matrices.items()]
    if all(name in equivalents.index for block in blocks for name in block.names):
        raise _nothing_dynamic(name, dynamics, equivalents.index.tolist())

    modelled = {name for block in blocks for name in block.names}
    infinite = ideal | _report_unmodelled(dynamics, live - modelled - ideal, gaps)
    supported = {name for name, role in connected(roster).items() if ROLES[role].sets_voltage}
    supported |= {name for name, unit in matrices.items() if unit._source == "voltage"}
    anchors = _anchors_of_bare_islands(point, supported | infinite, gaps)
    fixed = np.union1d(point.sources.loc[sorted(infinite), "node"].to_numpy(dtype=np.intp), anchors)
    limits = active_limits(point, machines=set(roster["machine"]) - typical)
    notices += beyond_limits(point, limits.drop(list(infinite | _without_inertia(tables))))
    notices += report_static_devices(point, modelled)
    notices += report_edits(copies, tables, generators)
    order = tuple(name for name in provenance(dynamics).order if name in modelled)
    return Units(blocks, fixed, (*gaps.notices, *notices), order, tables, terminals, injections)


def _terminals(
    point: OperatingPoint, elements: pd.DataFrame, swing_equation: SwingEquation
) -> Terminals:
    """The voltages and currents of these elements, and access to the other phasors."""
    return Terminals(
        *terminal_phasors(elements, point.voltage),
        kind=dict(elements["kind"].items()) if "kind" in elements else {},
        base_mva=point.base_mva,
        frequency_hz=point.frequency_hz,
        phasor=partial(_phasor, point),
        generator_at=partial(_generator_at, point),
        swing_equation=swing_equation,
    )


def _generator_at(point: OperatingPoint, bus: str, machine: str) -> str | None:
    sources = point.sources
    found = sources.index[(sources["bus"] == bus) & (sources["id"] == machine.upper())]
    return next(iter(found), None)


def _phasor(point: OperatingPoint, quantity: str, place: tuple[str, ...]) -> complex:
    if quantity == "voltage":
        if place[0] not in point.node_of_bus:
            raise InputError(f"There is no bus {place[0]} in service. Check its number.")
        return complex(point.voltage[point.node_of_bus[place[0]]])
    near, far, y_near, y_far = point.branches.seen_from(*point.branches.find(*place))
    return complex(y_near * point.voltage[near] + y_far * point.voltage[far])


def _beyond_their_base(tables: Tables, point: OperatingPoint) -> list[str]:
    """Machines on the system's base are left out: that base is no rating."""
    output = point.sources["power"].abs() * point.base_mva
    bases = [table["MVA"] for model, table in tables.items() if MODELS[model].role == "machine"]
    return [
        name
        for base in bases
        for name in base.index[(output[base.index] > 1.3 * base) & (base != point.base_mva)]
    ]


def _ideal_sources(dynamics: Dynamics) -> list[str]:
    """PSS/E's way to write an infinite bus: a GENCLS with no inertia and no impedance."""
    if "GENCLS" not in dynamics:
        return []
    table = dynamics["GENCLS"]
    return list(table.index[(table[["H", "RA", "XDP"]] == 0).all(axis="columns")])


def _without_inertia(tables: Tables) -> set[str]:
    """The infinite buses behind an impedance."""
    return set(tables["GENCLS"].query("H == 0").index) if "GENCLS" in tables else set()


def _working(
    roster: Roster,
    live: set[str],
    ideal: set[str],
    removed: set[str],
    gaps: Gaps,
    replaced: set[str],
) -> Roster:
    """The part of `roster` that acts.

    A control with nothing to act on is a fault of the data, and is reported even out of service.
    """
    working: Roster = {}
    orphans: dict[str, list[tuple[str, str]]] = {}
    for role, rule in ROLES.items():
        working[role] = {}
        for name, model in roster[role].items():
            if role in removed or name in replaced or (name in ideal and not rule.acts_on):
                continue
            if missing := _missing_partner(name, role, working):
                orphans.setdefault(missing, []).append((name, model))
            else:
                working[role][name] = model
    for partner, controls in orphans.items():
        gaps.controls(partner, controls)
    working = {
        role: {name: model for name, model in models.items() if name in live}
        for role, models in working.items()
    }
    bare = [
        name
        for name, model in working["converter"].items()
        if name not in working["electrical control"] and not issubclass(MODELS[model], Inverter)
    ]
    gaps.generators("converter-without-control", bare)
    return working


def _missing_partner(name: str, role: str, working: Roster) -> str | None:
    """The first role lacking on the way from the grid to this one."""
    partner, other = ROLES[role].acts_on, ROLES[role].or_on
    if partner is None or name in working[partner] or (other and name in working[other]):
        return None
    return _missing_partner(name, partner, working) or partner


def _rows_in(dynamics: Dynamics, roster: Roster) -> Tables:
    tables = {}
    for model, table in dynamics.items():
        working = roster[MODELS[model].role]
        if any(kept := [name in working for name in table.index.tolist()]):
            tables[model] = table if all(kept) else table[kept]
    return tables


def _add_equivalents(dynamics: Dynamics, equivalents: pd.DataFrame) -> None:
    if len(equivalents):
        added = checked(MODELS["GENCLS"], equivalents)
        dynamics["GENCLS"] = (
            pd.concat([dynamics["GENCLS"], added]) if "GENCLS" in dynamics else added
        )
        provenance(dynamics).order += tuple(added.index)


def _nothing_dynamic(name: str, dynamics: Dynamics, equivalents: Sequence[str]) -> InputError:
    unknown = [
        record.model for record in provenance(dynamics).unused if record.reason == "unknown-model"
    ]
    cure = "Check the dynamic data, or complete it with typical data."
    if unknown:
        hint = did_you_mean(unknown[0], MODELS)
        named = listing(list(dict.fromkeys(unknown)))
        cure = f"smsa has no model named {named}.{hint} {cure} {OWN_MODELS}"
    elif equivalents:
        cure = (
            f"The external grid ({listing(equivalents)}) is a fixed source behind its "
            "short-circuit impedance. Add generators with dynamic data, or make the net's sgens "
            "inverter plants with case.set_inverters."
        )
    return InputError(
        f"No generator in service in {name} has a dynamic model, so there are no modes. {cure}"
    )


def _report_unmodelled(dynamics: Dynamics, names: set[str], gaps: Gaps) -> set[str]:
    """Report what becomes of the sources that have no model, and return the infinite buses.

    A file's swing generator is a machine like any other, picked to balance the power flow. An
    infinite bus in its place would make the modes depend on that arbitrary choice.
    """
    if not names:
        return set()
    rows = gaps.point.sources[gaps.point.sources.index.isin(list(names))]
    infinite = rows.index.isin(external_grids(rows).index)
    kinds = kinds_of(rows, dynamics)
    static = ~is_regulating(rows) & (kinds != MACHINE)
    lacking = ~static & ~infinite
    in_part = (kinds == INVERTER) & rows.index.isin(list(with_records(dynamics)))
    unmatched = rows.index[lacking & ((kinds == OTHER) | in_part)].tolist()
    remark = (
        " There is no typical data for SVCs, induction machines or inverter plants with records "
        f"of their own ({listing(unmatched, 3)})."
    )
    gaps.generators("no-machine", rows.index[lacking].tolist(), remark if unmatched else "")
    gaps.generators("infinite-bus", rows.index[infinite].tolist())
    gaps.static(rows.index[static].tolist())
    return set(rows.index[infinite])


def _anchors_of_bare_islands(point: OperatingPoint, supported: set[str], gaps: Gaps) -> Indices:
    """A node to hold fixed in each island where nothing sets the voltage: its largest source's."""
    sources = point.sources
    nodes, output = sources["node"].to_numpy(dtype=np.intp), abs(sources["power"].to_numpy(complex))
    islands = point.island[nodes]
    bare = np.setdiff1d(islands, islands[sources.index.isin(supported)])
    largest = np.array([np.where(islands == it, output, -1).argmax() for it in bare], np.intp)
    gaps.generators("island-without-machine", sources.index[largest].tolist())
    # An island behind a DC converter has no source at all.
    labels, first_nodes = np.unique(point.island, return_index=True)
    sourceless = first_nodes[~np.isin(labels, islands)]
    return np.concatenate([nodes[largest], sourceless])
