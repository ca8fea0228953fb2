"""The network that every reader fills, and that power flows, outages and sweeps work on.

As in MATPOWER, powers are in MW and Mvar, and all else is per unit on `base_mva`. Elements give
their buses by position. Each also has a `table` and an `index`, which place it in `case.net`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from smsa._arrays import Complexes, Flags, Indices, Reals
from smsa._errors import Notice
from smsa._grid.naming import BranchNames, in_natural_order
from smsa._grid.places import PlaceNames, Places

GENERATOR_COLUMNS = (
    *("p_mw", "q_mvar", "vm_pu", "va_degree", "slack", "slack_weight", "sn_mva"),
    *("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"),
    *("r_source_pu", "x_source_pu", "r_step_up_pu", "x_step_up_pu", "step_up_ratio"),
    *("is_machine", "synchronous", "controllable", "wmod", "s_sc_max_mva", "rx_max"),
)
"""The numbers that a generator may have, under pandapower's names. Powers are as injected."""
ZIP_COLUMNS = ["S_P", "S_I", "S_Z"]
"""A load draws S_P + S_I·|V| + S_Z·|V|², in complex MVA."""
ADMITTANCE_COLUMNS = ["y_ff", "y_ft", "y_tf", "y_tt"]
"""The current into a branch's from end is y_ff·V_from + y_ft·V_to, and likewise at its to end."""


@dataclass(frozen=True, eq=False)
class Network:
    """A grid's steady-state data. It never changes: `edited` gives one that shares its tables."""

    base_mva: float
    frequency_hz: float
    buses: pd.DataFrame
    """`label`, `in_service`, `voltage` (NaN if unknown), and `inner` for a point of an element.

    Where the case has them, also `bus_name`, `area` and `zone`, which are read through `places`.
    """
    branches: pd.DataFrame
    """`from_bus`, `to_bus`, `in_service`, the admittances, the series `impedance`, `shift_degree`,
    `circuit` and `name`. An `ideal` one fuses its buses. `end1` to `end3` are the buses of the
    whole element (−1 for none), of which a three-winding transformer has a row for each `leg`.
    """
    shunts: pd.DataFrame
    """`at`, `in_service`, and the `admittance` in MW and Mvar at 1 pu, capacitive positive.

    An svc also has its `index`, `controllable`, `capacitor_mvar` and `reactor_mvar`.
    """
    loads: pd.DataFrame
    """Whatever draws power and is no generator: `at`, `in_service`, `name` and `ZIP_COLUMNS`.

    One that holds its voltage, as a converter may, has `vm_pu`, `min_q_mvar` and `max_q_mvar`.
    The two vscs of a point-to-point link have its name as `link`, and the ward of a RAW file's
    rectifier has its line's `circuit`.
    """
    generators: pd.DataFrame
    """By name, in natural order: `at`, `bus` (its label), `id`, `in_service`, `rating_mva`, and
    any of `GENERATOR_COLUMNS`. Those of the tables gen and ext_grid hold their voltages.
    """
    branch_names: BranchNames
    place_names: PlaceNames = field(default_factory=dict)
    enforce_q_lims: bool = False
    has_reactive_limits: bool = False
    """Whether its file was solved within them, and its set-points only stand for that solution."""
    is_solved: bool = False
    """Whether the buses' voltages are the power flow's solution, with NaN at dead buses."""
    notices: tuple[Notice, ...] = ()
    origin: Callable[[], Any] | None = field(default=None, repr=False)
    """Gives a copy of the pandapower net that this was read from, if it was."""
    solver: Callable[["Network", Iterable[Complexes]], "Network"] | None = None
    """Solves from one of several sets of bus voltages, where there are controls that we lack."""

    @cached_property
    def places(self) -> Places:
        return Places(self.buses, self.place_names)

    @property
    def dc_circuits(self) -> dict[str, dict[str, float]]:
        """By the name of each two-terminal line of a RAW file, the circuit as CDC4T has it."""
        if "circuit" not in self.loads:
            return {}
        return dict(self.loads[["name", "circuit"]].dropna().to_numpy().tolist())

    def edited(self, **changes: Any) -> "Network":
        """With these fields replaced. The present voltages become a start for the power flow."""
        network = replace(self, is_solved=False, **changes)
        return network if {"buses", "place_names"} & set(changes) else self._sharing_places(network)

    def at_voltages(self, voltage: Complexes) -> "Network":
        """With this solution, by bus."""
        buses = self.buses.assign(voltage=voltage)
        return self._sharing_places(replace(self, buses=buses, is_solved=True))

    def renamed(self, names: dict[str, str]) -> "Network":
        return replace(self, generators=in_natural_order(self.generators.rename(index=names)))

    def scaled(self, factor: float) -> "Network":
        """With load and active generation multiplied. DC links and FACTS devices stay."""
        loads = self.loads.copy()
        loads.loc[loads["table"].isin(["load", "motor", "ward", "xward"]), ZIP_COLUMNS] *= factor
        scheduled = np.where(self.generators["table"] == "ext_grid", 1.0, factor)
        generators = self.generators.assign(p_mw=self.generators["p_mw"] * scheduled)
        return self.edited(loads=loads, generators=generators)

    def redispatched(self, added_mw: pd.Series) -> "Network":
        """With these MW added, by generator. An ext_grid takes its share by balancing the rest."""
        added = added_mw.reindex(self.generators.index, fill_value=0.0)
        added = added.where(self.generators["table"] != "ext_grid", 0.0)
        return self.edited(generators=self.generators.assign(p_mw=self.generators["p_mw"] + added))

    def _sharing_places(self, other: "Network") -> "Network":
        """So that the outages of a screening work out their table once between them."""
        vars(other)["places"] = self.places
        return other

    def __deepcopy__(self, memo: object) -> "Network":
        return self


def sums_by_bus(at: Indices, on: Flags, parts: Complexes) -> Reals:
    """(P or Q, ZIP part, load): each load's total with those of its bus and its status."""
    _, group = np.unique(2 * at + on, return_inverse=True)
    by_part = (parts.real, parts.imag)
    return np.array([[np.bincount(group, row)[group] for row in rows] for rows in by_part])
