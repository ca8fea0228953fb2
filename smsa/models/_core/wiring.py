"""The components of like units, wired together by the names of their signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smsa._arrays import Indices, Reals
from smsa.models._core.component import Component
from smsa.models._core.initialisation import Initialization
from smsa.models._core.linear import Measurement
from smsa.models._core.roles import ROLES
from smsa.models._core.shafts import RECEIVED, SECOND, SECOND_SHAFT, SENT
from smsa.models._core.steady_state import TERMINAL, terminal_signals


@dataclass(frozen=True)
class Part:
    """A component in its steady state, with its time constants and Jacobian there."""

    component: Component
    initialization: Initialization
    time_constants: Reals
    jacobian: Reals


@dataclass(frozen=True)
class Member:
    """A part's place in a group of units."""

    part: Part
    units: Indices
    """Which of the component's units are in the group."""
    rows: Reals
    """(unknowns, rows): 1 where a row of the component is that unknown's equation."""
    values: Reals
    """(slots, columns): 1 where a slot holds that unknown or input."""
    rates: Reals
    """(slots, unknowns): 1 where a slot holds that unknown's rate."""


class Wiring:
    """The equations T·z′ = J·(z, inputs) + R·z′ of units that have the same components.

    The unknowns z are the components' variables, then the signals that pass between them. The
    inputs are the terminals', the measurements, any second shaft's, and last the `references`. The
    first part is the one that meets the network.
    """

    def __init__(self, parts: Sequence[tuple[Part, Indices]]) -> None:
        components = [part.component for part, _ in parts]
        self.role, terminals = ROLES[components[0].model.role], components[0].model._terminals
        self.source = self.role.source
        outputs = terminal_signals(self.source, terminals)
        self.names = tuple(components[0].names[unit] for unit in parts[0][1])
        self.variables = [(each.model.name, name) for each in components for name in each.variables]
        self.measurements: list[Measurement] = []
        self._aliases: dict[str, str] = {}
        self.inputs = terminal_signals(
            "current" if self.source == "voltage" else "voltage", terminals
        )
        for part, units in parts:
            self._add_measurements(part.component, units)
        self.shafts, self.sends = _shafts(parts)
        self.inputs += [RECEIVED] * (self.shafts is not None)
        outputs += [SENT] * self.sends

        read = {name for each in components for name in _signals_read(each)} | {*outputs}
        given = [name for each in components for name in each.outputs if name in read]
        self.signals = given
        self.references = _references(self.role.references, read - {*given})
        self.size = len(self.variables) + len(given)
        columns = [*self.variables, *given, *self.inputs, *self.references.values()]
        self._column = {key: column for column, key in enumerate(columns)}
        self.outputs = [self._column[name] for name in outputs]
        self.members = [self._member(part, units) for part, units in parts]
        self.T, self.J, self.R = self._equations()

    def _add_measurements(self, component: Component, units: Indices) -> None:
        for probe, everywhere in component.places.items():
            signals = component.probe_signals(probe)
            places = tuple(place for unit in units if (place := everywhere[unit]))
            if places:
                self.measurements.append(Measurement(probe.quantity, places))
                self.inputs += signals
            else:
                self._aliases |= zip(signals, TERMINAL[probe.quantity], strict=True)

    def _member(self, part: Part, units: Indices) -> Member:
        component = part.component
        model = component.model.name
        defined = [*((model, name) for name in component.variables), *component.outputs]
        values = [
            {"variable": (model, name), "rate": None}.get(kind, self._aliases.get(name, name))
            for kind, name in component.slots
        ]
        rates = [(model, name) if kind == "rate" else None for kind, name in component.slots]
        rows = self._incidence(defined)[:, : self.size].T
        return Member(
            part, units, rows, self._incidence(values), self._incidence(rates)[:, : self.size]
        )

    def _incidence(self, keys: Sequence[object]) -> Reals:
        """A row per key, with 1 in its column. A constant has no column."""
        matrix = np.zeros((len(keys), len(self._column)))
        for row, key in enumerate(keys):
            if key in self._column:
                matrix[row, self._column[key]] = 1
        return matrix

    def _equations(self) -> tuple[Reals, Reals, Reals]:
        count, variables = len(self.names), len(self.variables)
        T = np.zeros((count, self.size))
        T[:, :variables] = np.hstack([m.part.time_constants[m.units] for m in self.members])
        J = np.zeros((count, self.size, len(self._column)))
        R = np.zeros((count, self.size, self.size))
        for member in self.members:
            jacobian, rows = member.part.jacobian[member.units], member.rows.any(axis=1)
            placed = member.rows[rows] @ jacobian
            J[:, rows] += placed @ member.values
            if member.rates.any():
                R[:, rows] += placed @ member.rates
        signals = np.arange(variables, self.size)
        J[:, signals, signals] -= 1
        return T, J, R


def _shafts(parts: Sequence[tuple[Part, Indices]]) -> tuple[Indices | None, bool]:
    """The second machine of each unit's shaft, if they have any; and whether the units drive it."""
    for part, rows in parts:
        if SECOND in part.component.columns:
            return part.component.columns[SECOND][rows], True
        if part.component.model is SECOND_SHAFT:
            return part.component.units[rows], False
    return None, False


def _signals_read(component: Component) -> list[str]:
    return [name for kind, name in component.slots if kind in ("signal", "setpoint")]


def _references(candidates: Mapping[str, Sequence[str]], open_ends: set[str]) -> dict[str, str]:
    """For each reference, the first of its candidate signals that is read but not driven."""
    found = {
        key: [name for name in names if name in open_ends] for key, names in candidates.items()
    }
    return {key: names[0] for key, names in found.items() if names}
