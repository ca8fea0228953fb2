"""What kind of equipment each generator is, as far as the net and its records tell."""

import re

import numpy as np
import pandas as pd

from smsa._grid.columns import numbers, words
from smsa._grid.dynamics.roster import ROLES, roster_of
from smsa._grid.dynamics.tables import Dynamics, provenance
from smsa._grid.power_flow.injections import is_regulating
from smsa.models._core.roles import noun

MACHINE, INVERTER, OTHER = "machine", "inverter", "other"
"""A synchronous machine; a wind, solar or battery plant; an SVC, a motor or mere injection."""

_VOLTAGE_FACTOR = 1.1  # c of IEC 60909, which relates a grid's short-circuit power to its impedance
_TYPES = {
    INVERTER: r"pv|wp|wt|wpp|wtg|dfig|bess|wind.*|.*shore|solar|photovoltaics?|battery|inverter",
    OTHER: r"svc|statcom|async|asynchronous|induction",
    MACHINE: r"sync|synchronous",
}
_MODELS = {
    INVERTER: r"(REG[CF]|REEC|REPC|REAX|WT|PV[GED]|GEWT|DER_?A|CBEST)\w*",
    OTHER: r"(CSVGN|CSTAT|CIMTR|CSMES)\w*",
}


def kinds_of(rows: pd.DataFrame, dynamics: Dynamics) -> pd.Series:
    """The kind of each of these rows of `Network.generators`. Its records outrank the net."""
    kinds = _kinds_in_net(rows)
    told = {
        record.generator: kind
        for record in provenance(dynamics).unused
        for kind, pattern in _MODELS.items()
        if re.fullmatch(pattern, record.model)
    }
    for role, models in roster_of(dynamics).items():
        if _root(role) != "machine":
            told |= dict.fromkeys(models, INVERTER if noun(role) == "generator" else OTHER)
        else:  # a machine's controls on a plain sgen stay without a machine
            told |= dict.fromkeys(
                rows.index[is_regulating(rows)].intersection(list(models)), MACHINE
            )
    return pd.Series([told.get(name, kind) for name, kind in kinds.items()], rows.index, object)


def external_grids(rows: pd.DataFrame) -> pd.DataFrame:
    """The ext_grids that are no file's swing generator, with their short-circuit data or NaN.

    `MVA` is the short-circuit power, and `RA` and `XDP` are the impedance on that base.
    """
    grids = rows[(rows["table"] == "ext_grid") & (numbers(rows, "is_machine", 0.0) == 0)]
    power = numbers(grids, "s_sc_max_mva")
    ratio = numbers(grids, "rx_max", 0.0)
    reactance = _VOLTAGE_FACTOR / np.hypot(1, ratio)
    power = np.where(np.isfinite(power) & (power > 0), power, np.nan)
    return pd.DataFrame({"MVA": power, "RA": ratio * reactance, "XDP": reactance}, grids.index)


def grid_equivalents(rows: pd.DataFrame, dynamics: Dynamics) -> pd.DataFrame:
    """GENCLS rows for the external grids that have a short-circuit power and no data."""
    if np.isnan(numbers(rows, "s_sc_max_mva")).all():
        return pd.DataFrame()
    grids = external_grids(rows).dropna().drop(list(with_records(dynamics)), errors="ignore")
    return grids.assign(H=0.0, D=0.0)


def with_records(dynamics: Dynamics) -> set[str]:
    """The generators that have any data, used or not."""
    unused = (record.generator for record in provenance(dynamics).unused)
    return set(dynamics.matrices).union(unused, *roster_of(dynamics).values())


def _kinds_in_net(rows: pd.DataFrame) -> pd.Series:
    types = [word.lower() for word in words(rows, "type")]
    sgen, regulating = (rows["table"] == "sgen").to_numpy(), is_regulating(rows)
    marked = numbers(rows, "synchronous")
    # From a MATPOWER case, pandapower stores all but the first unit of a bus as controllable sgens.
    beside = rows["bus"].isin(rows["bus"][regulating]).to_numpy()
    dispatched = (numbers(rows, "controllable", 0.0) != 0) & beside
    dispatched &= numbers(rows, "max_p_mw") >= 0
    rotating = regulating | (sgen & np.where(np.isnan(marked), dispatched, marked != 0))
    kinds = np.where(rotating, MACHINE, OTHER).astype(object)
    for kind, pattern in _TYPES.items():
        matching = {word for word in set(types) if re.fullmatch(pattern, word)}
        kinds[np.array([word in matching for word in types], bool)] = kind
    kinds[numbers(rows, "wmod", 0.0) > 0] = INVERTER
    return pd.Series(kinds, rows.index, object)


def _root(role: str) -> str:
    partner = ROLES[role].acts_on
    return _root(partner) if partner else role
