"""What is drawn and supplied at each node, and by which element."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smsa._arrays import Complexes, Flags, Indices, Reals
from smsa._errors import InputError, listing
from smsa._grid.columns import numbers
from smsa._grid.network import ZIP_COLUMNS, Network
from smsa._grid.power_flow.nodes import Nodes, is_slack

_MIN_SHARE = 0.1  # of the largest on the node, for a unit with neither rating nor output


@dataclass(frozen=True)
class Regulators:
    """The live generators and loads that hold a voltage, per unit. The ext_grids come first."""

    generators: Indices
    """Their places among the network's generators, and then those of the loads among its loads."""
    loads: Indices
    node: Indices
    target: Indices
    """The node whose voltage is held at `Vm`. Plants with one target divide its Q by `share`."""
    Vm: Reals
    share: Reals
    Va: Reals
    """The angle that an ext_grid holds; NaN for the others."""
    stated: Complexes
    """The power that each is said to inject. A load's own counts as load, so here it is 0."""
    q_min: Reals
    q_max: Reals
    rating: Reals
    slack: Flags
    slack_weight: Reals
    """Zero unless the slack is distributed."""

    @classmethod
    def of(cls, network: Network, nodes: Nodes) -> "Regulators":
        table, others, base = network.generators, network.loads, network.base_mva
        kinds = table["table"].to_numpy()
        order = np.lexsort((table["index"].to_numpy(), kinds != "ext_grid"))
        generators = order[(is_regulating(table) & is_live(table, nodes))[order]]
        loads = np.flatnonzero(np.isfinite(numbers(others, "vm_pu")) & is_live(others, nodes))

        def column(name: str, default: float) -> Reals:
            parts = numbers(table, name, default)[generators], numbers(others, name, default)[loads]
            return np.concatenate(parts)

        external = np.r_[kinds[generators] == "ext_grid", np.zeros(len(loads), bool)]
        node, remote = nodes.at[column("at", 0).astype(int)], column("regulates", -1).astype(int)
        target = np.where(remote >= 0, nodes.at[remote], -1)
        within_island = (target >= 0) & (nodes.island[target] == nodes.island[node])
        units = cls(
            generators,
            loads,
            node,
            target=np.where(within_island, target, node),
            Vm=column("vm_pu", 1.0),
            share=np.where(within_island, np.maximum(column("share_percent", 100), 1e-3), 1.0),
            Va=np.where(external, np.radians(column("va_degree", 0.0)), np.nan),
            stated=np.r_[stated_power(network)[generators], np.zeros(len(loads))],
            q_min=np.where(external, -np.inf, column("min_q_mvar", -1e9) / base),
            q_max=np.where(external, np.inf, column("max_q_mvar", 1e9) / base),
            rating=column("sn_mva", np.nan) / base,
            slack=np.r_[is_slack(table)[generators], np.zeros(len(loads), bool)],
            slack_weight=column("distributed_weight", 0.0),
        )
        if len(np.unique(node)) < len(node):
            rows = [table.iloc[generators], others.iloc[loads]]
            stated = ["table", "index", "vm_pu", "va_degree"]
            check_set_points(pd.concat([it.filter(stated) for it in rows]), node)
        return units

    @property
    def scheduled(self) -> Reals:
        """P. An ext_grid has no schedule."""
        return np.where(np.isnan(self.Va), self.stated.real, 0.0)

    def outputs(self, supplied: Complexes) -> Complexes:
        """Divide the power that each node's regulators supply together among them.

        Each starts from its stated power. What is left goes by rating: P to the slacks, and Q to
        all, within limits where possible.
        """
        P, Q = self.stated.real, self.stated.imag
        takers = _sizes(self.node, self.rating, P) * self.slack
        if self.slack_weight.any():
            takers = self.slack_weight
        P = P + _portions(self.node, supplied.real, P, takers)
        low = np.minimum(self.q_min, np.where(Q == 0, np.inf, Q))
        high = np.maximum(self.q_max, np.where(Q == 0, -np.inf, Q))
        sizes = _sizes(self.node, self.rating, P)
        return np.asarray(P + 1j * _within_limits(self.node, supplied.imag, Q, sizes, (low, high)))


def check_set_points(rows: pd.DataFrame, node: Indices) -> None:
    """Refuse regulators that hold one node at different voltages, or ext_grids at two angles."""
    angles = np.where(rows["table"] == "ext_grid", numbers(rows, "va_degree"), np.nan)
    for what, unit, held in (
        ("voltages", "pu", numbers(rows, "vm_pu")),
        ("angles", "degrees", angles),
    ):
        highest = _largest(node, held)
        for each in node[~np.isclose(held, highest) & np.isfinite(held)][:1]:
            rivals = rows.assign(held=held)[(node == each) & np.isfinite(held)]
            named = [
                f"{a} {b} ({it:g} {unit})"
                for a, b, it in rivals[["table", "index", "held"]].to_numpy()
            ]
            raise InputError(
                f"{listing(named)} hold the same bus, or buses joined by a closed switch, at "
                f"different {what}. Give them one set-point."
            )


def check_slack(generators: pd.DataFrame) -> None:
    if not is_slack(generators).any():
        raise InputError(
            "The net has no slack in service, so it has no power flow. "
            "Add an ext_grid, or set slack=True on one gen."
        )


def is_regulating(generators: pd.DataFrame) -> Flags:
    """Which generators hold a voltage in the power flow."""
    table = np.asarray(generators["table"])
    return np.asarray((table == "gen") | (table == "ext_grid"))


def is_live(elements: pd.DataFrame, nodes: Nodes) -> Flags:
    return np.asarray(elements["in_service"].to_numpy() & (nodes.at[elements["at"]] >= 0))


def stated_power(network: Network) -> Complexes:
    """Of each generator, per unit."""
    table = network.generators
    S = numbers(table, "p_mw", 0.0) + 1j * numbers(table, "q_mvar", 0.0)
    return np.asarray(S / network.base_mva, complex)


def demand(network: Network, nodes: Nodes) -> Complexes:
    """The coefficients of 1, |V| and |V|² in each node's load less its sgens and storage."""
    loads, table = network.loads[network.loads["in_service"]], network.generators
    parts = loads[ZIP_COLUMNS].to_numpy(complex).T / network.base_mva
    Sload = np.array([nodes.summed(loads["at"].to_numpy(), part) for part in parts])
    static = table["in_service"].to_numpy() & ~is_regulating(table)
    Sload[0] -= nodes.summed(table["at"].to_numpy()[static], stated_power(network)[static])
    return Sload


def _largest(nodes: Indices, values: Reals) -> Reals:
    """For each unit, the largest value on its node that is not NaN."""
    largest = np.full(nodes.max(initial=0) + 1, np.nan)
    np.fmax.at(largest, nodes, values)
    return largest[nodes]


def _sizes(nodes: Indices, rating: Reals, active: Reals) -> Reals:
    """A positive size for each unit: its rating, else its output, else like its neighbours."""
    rated = np.isfinite(rating) & (rating > 0)
    sizes = np.where(rated, rating, np.abs(active))
    largest = _largest(nodes, sizes)
    floor = np.where(largest > 0, _MIN_SHARE * largest, 1.0)
    return np.where(rated, sizes, np.maximum(sizes, floor))


def _portions(nodes: Indices, total: Reals, assigned: Reals, weights: Reals) -> Reals:
    """What each unit adds, by weight, to make its node's total. Nothing if none has weight."""
    left = total - np.bincount(nodes, assigned, len(total))
    together = np.bincount(nodes, weights, len(total))[nodes]
    return np.asarray(left[nodes] * weights / np.where(together == 0, 1.0, together))


def _within_limits(
    nodes: Indices, total: Reals, start: Reals, sizes: Reals, limits: tuple[Reals, Reals]
) -> Reals:
    """Fill units up to their limits in proportion to size; beyond that, share the excess."""
    low, high = limits
    values = np.clip(start, low, high)
    for _ in range(int(np.bincount(nodes).max(initial=0))):
        rising = (total - np.bincount(nodes, values, len(total)))[nodes] > 0
        room = np.where(rising, values < high, values > low)
        values = np.clip(values + _portions(nodes, total, values, sizes * room), low, high)
    return np.asarray(values + _portions(nodes, total, values, sizes))
