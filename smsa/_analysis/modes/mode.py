"""One mode of a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from smsa._analysis.model.linear_model import LinearModel, Result
from smsa._analysis.model.linear_system import LinearSystem
from smsa._analysis.modes import swing
from smsa._analysis.modes.description import describe
from smsa._analysis.modes.display import damping_text, eigenvalue_text, html_table
from smsa._analysis.modes.eigensolver import fastest
from smsa._analysis.region import damping_ratio, is_unstable
from smsa._arrays import Array, Complexes, Indices
from smsa._eigensolvers.refine import refine
from smsa._errors import ConvergenceError, InputError, Notice, listing
from smsa._linalg.operator import Operator, Triple
from smsa._linalg.threads import single_threaded_blas


@dataclass(frozen=True)
class Selection:
    """How `select` came to a mode."""

    score: float
    iterations: int
    participation_ratio: complex
    history: tuple[complex, ...]
    notices: tuple[Notice, ...] = ()
    form: str = ""
    evaluations: int = 0


class Mode(Result):
    """An eigenvalue with its eigenvectors, read generator by generator.

    Modes come from `System.modes` and `System.select`. Only those from `select` have a `score`,
    `iterations`, a `participation_ratio` (the paper's ρ) and a `history` of eigenvalue estimates.
    Their `form` says how G was computed ("classical", "composite" or "direct"), `evaluations` how
    many times in all, and `notices` what casts doubt on the choice. The `eigenvalue` is in 1/s.
    """

    def __init__(
        self, model: LinearModel, triple: Triple, selection: Selection | None = None
    ) -> None:
        self._model = model
        self._reference = _reference(model, triple)
        self._vectors: Triple | None = _normalised(model, triple, self._reference)
        self._estimates = np.zeros(0, complex)
        self._residual: float | None = None
        self.eigenvalue = complex(triple.eigenvalue)
        self.score = selection.score if selection else None
        self.iterations = selection.iterations if selection else None
        self.participation_ratio = selection.participation_ratio if selection else None
        self.form = selection.form if selection else None
        self.evaluations = selection.evaluations if selection else None
        self.history = selection.history if selection else ()
        self.notices = selection.notices if selection else ()

    @property
    def frequency_hz(self) -> float:
        """The frequency of oscillation, Im λ / 2π, in Hz."""
        return self.eigenvalue.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        """−Re λ / |λ|, so that 0.05 is a damping of 5%."""
        return float(damping_ratio(self.eigenvalue))

    @property
    def unstable(self) -> bool:
        """Whether the mode grows by more than rounding can explain."""
        return bool(is_unstable(self.eigenvalue))

    @property
    def residual(self) -> float:
        """The backward error on the full pencil: ‖Av − λEv‖ / ((‖A‖₁ + |λ|·‖E‖₁)·‖v‖)."""
        return residual_by(self._model.operator, self)

    @property
    def right_vector(self) -> Complexes:
        """v, in the variables of `System.pencil`, whose first are the states."""
        return self._model.operator.whole_right(self._triple)[self._model.pencil_order]

    @property
    def left_vector(self) -> Complexes:
        """w, such that w†·A = λ·w†·E and w†·E·v = 1."""
        return self._model.operator.whole_left(self._triple)[self._model.pencil_order]

    @property
    def shape(self) -> pd.Series:
        """Each rotor's speed in the right eigenvector, the largest scaled to 1."""
        layout = self._model.layout
        return pd.Series(self._speeds.copy(), layout.generator_index[layout.rotors], name="shape")

    @property
    def shape_by_area(self) -> pd.DataFrame:
        """A row for each area with a rotor; none if the case has no areas.

        `shape` is the mean of the area's speeds, weighted by participation, with the largest
        scaled to 1. It is small where an area's units swing against each other. `participation`
        is the sum over those units, and `generators` is their number.
        """
        rotors = self._model.layout.rotors
        shares = self._shares.generators[rotors]
        columns = {"shape": shares * self._speeds + 0j, "participation": shares, "generators": 1}
        areas = self._model.places["area"].to_numpy()[rotors]
        table = pd.DataFrame(columns).groupby(areas, sort=False).sum().rename_axis("area")
        means = table["shape"].to_numpy() / np.maximum(table["participation"].to_numpy(), 1e-300)
        return table.assign(shape=means / means[abs(means).argmax()] if means.any() else means)

    @property
    def participation(self) -> pd.Series:
        """Each generator's share of the summed magnitudes of the participation factors.

        With `load_share`, they add up to 1.
        """
        names = self._model.layout.generator_index.copy()
        return pd.Series(self._shares.generators, names, name="participation")

    @property
    def state_participation(self) -> pd.Series:
        """The same shares, state by state."""
        layout = self._model.layout
        names = pd.Index(layout.state_names, name="state")
        return pd.Series(
            swing.state_shares(self._triple)[layout.listed], names, name="participation"
        )

    @property
    def rotor_share(self) -> float:
        """The share of participation that rotor angles and speeds hold."""
        return self._shares.rotors

    @property
    def load_share(self) -> float:
        """The share of participation that motors and other loads with states hold."""
        return self._shares.loads

    @property
    def kind(self) -> str | None:
        """One of "inter-area", "local" and "control"; None for matrices without named states."""
        if not self._model.layout.generators:
            return None
        if not self._electromechanical:
            return "control"
        return swing.kind(self.frequency_hz, self._shares.generators)

    @property
    def groups(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The generators that swing together, and those that swing against them."""
        layout = self._model.layout
        first, second = (
            tuple(layout.generators[k] for k in layout.rotors[side])
            for side in swing.sides(self._speeds, self._shares.generators[layout.rotors])
        )
        return first, second

    @cached_property
    def description(self) -> str:
        """Who swings against whom; for a control mode, the states that take most part.

        An inter-area mode is told by area, and a local one by plant, where the case names them.
        """
        if self.kind in ("inter-area", "local"):
            rotors, shares = (
                self._model.rotor_places,
                self._shares.generators[self._model.layout.rotors],
            )
            return describe(rotors, self._speeds, shares, inter_area=self.kind == "inter-area")
        if self.rotor_share >= swing.ELECTROMECHANICAL_SHARE:
            return "a cycle of the common frequency"
        return f"mostly {listing(self._leading_states)}"

    def to_frame(self) -> pd.DataFrame:
        """A row for each generator: `bus`, `bus_name`, `area`, its speed and `participation`.

        The speed is `shape` as a `magnitude`, the largest 1, and a `phase_deg` in degrees ahead
        of the largest. Both are NaN for a unit without a rotor.
        """
        places = self._model.places[["bus", "bus_name", "area"]]
        speeds = self.shape.reindex(places.index).to_numpy(complex)
        return places.assign(
            magnitude=abs(speeds),
            phase_deg=np.angle(speeds, deg=True).round(9) + 0.0,
            participation=self._shares.generators,
        )

    def to_dict(self) -> dict[str, Any]:
        """The mode as it appears in the command line's JSON."""
        return entry_of(self, np.arange(len(self._model.layout.generators)))

    def __repr__(self) -> str:
        state = ", unstable" if self.unstable else ""
        return (
            f"<Mode {self.frequency_hz:.3f} Hz, {self.damping_ratio:.1%} damping{state}: "
            f"{self.description}>"
        )

    def _repr_html_(self) -> str:
        return html_table(mode_table([self]), index=False)

    @property
    def _triple(self) -> Triple:
        if self._vectors is None:
            with single_threaded_blas():
                found = refine(fastest(self._model.operator), self._estimates)
            if len(found) != 1:
                raise ConvergenceError(
                    f"The eigenvectors of {eigenvalue_text(self.eigenvalue)} could not be computed "
                    "again. List the modes anew, in a narrow band around this one."
                )
            again = replace(found[0], eigenvalue=self.eigenvalue)
            self._vectors = _normalised(self._model, again, self._reference)
        return self._vectors

    @cached_property
    def _shares(self) -> swing.Shares:
        return swing.shares(self._model.layout, self._triple)

    @cached_property
    def _electromechanical(self) -> bool:
        return swing.is_electromechanical(self._model.layout, self._triple, self.rotor_share)

    @cached_property
    def _leading_states(self) -> list[str]:
        return list(self.state_participation.nlargest(2).index)

    @cached_property
    def _speeds(self) -> Array:
        speeds = self._model.layout.speeds
        return self._triple.right[speeds] * self._model.operator.scale[speeds]


def entry_of(mode: Mode, generators: Indices) -> dict[str, Any]:
    """`Mode.to_dict`, with the shape and participation of the generators at these places only."""
    layout = mode._model.layout
    turning = generators[np.isin(generators, layout.rotors)]
    speeds = zip(
        turning.tolist(),
        mode._speeds[np.searchsorted(layout.rotors, turning)].tolist(),
        strict=True,
    )
    shares = zip(generators.tolist(), mode._shares.generators[generators].tolist(), strict=True)
    entry: dict[str, Any] = {
        "real": mode.eigenvalue.real,
        "imag": mode.eigenvalue.imag,
        "frequency_hz": mode.frequency_hz,
        "damping_ratio": mode.damping_ratio,
        "kind": mode.kind,
        "residual": mode.residual,
        "unstable": mode.unstable,
        "description": mode.description,
        "shape": {layout.generators[k]: [speed.real, speed.imag] for k, speed in speeds},
        "participation": {layout.generators[k]: share for k, share in shares},
    }
    if mode.load_share:
        entry["load_share"] = mode.load_share
    if mode.participation_ratio is not None:
        entry["score"], entry["iterations"] = mode.score, mode.iterations
        entry["form"], entry["evaluations"] = mode.form, mode.evaluations
        entry["participation_ratio"] = min(abs(mode.participation_ratio), 1e300)
    return entry


def mode_table(modes: Sequence[Mode]) -> pd.DataFrame:
    """The modes as text, a row each, numbered from 1."""
    rows = [
        (
            f"{mode.frequency_hz:.3f} Hz",
            damping_text(mode.damping_ratio),
            eigenvalue_text(mode.eigenvalue),
            mode.kind or "",
            ("UNSTABLE: " if mode.unstable else "") + mode.description,
        )
        for mode in modes
    ]
    columns = ["Frequency", "Damping", "Eigenvalue", "Kind", "Who swings against whom"]
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), columns=columns)


def system_of(mode: Mode) -> LinearSystem:
    """The grid that a user's mode belongs to."""
    if not isinstance(mode, Mode):
        raise InputError(
            f"This study takes one mode, such as system.modes()[0], not a {type(mode).__name__}."
        )
    if not isinstance(mode._model, LinearSystem):
        raise InputError(
            f"This mode belongs to {mode._model.name}, which is only matrices. The study needs a "
            "grid: take the mode from smsa.linearize(case)."
        )
    return mode._model


def triple_of(mode: Mode) -> Triple:
    """The eigenvalue and both vectors, in the coordinates of the model's operator."""
    return mode._triple


def residual_by(operator: Operator, mode: Mode) -> float:
    """`Mode.residual`. If it is not yet known, this form of the model's operator works it out."""
    if mode._residual is None:
        mode._residual = operator.residual(mode._triple)
    return mode._residual


def holds_vectors(mode: Mode) -> bool:
    """False if they were released, and would have to be computed again."""
    return mode._vectors is not None


def release_vectors(mode: Mode, estimates: Complexes) -> None:
    """Keep only what tables and JSON show. Refining the `estimates` must give this mode alone."""
    _ = mode.residual, mode._shares, mode._speeds
    if mode.kind not in ("inter-area", "local"):
        _ = mode.description  # it names states
    mode._vectors, mode._estimates = None, estimates


def _reference(model: LinearModel, triple: Triple) -> int:
    """The state that becomes 1: the largest speed, or where no rotor moves, the largest of all."""
    among, scale = model.layout.speeds, model.operator.scale
    sizes = abs(triple.right[among] * scale[among])
    if not sizes.max(initial=0) > 1e-100:
        among, sizes = np.arange(len(scale)), abs(triple.right * scale)
    # Rounded, so that of two equal speeds it is always the first that becomes 1.
    return int(among[np.argmax((sizes / sizes.max()).round(9))])


def _normalised(model: LinearModel, triple: Triple, reference: int) -> Triple:
    right = triple.right / (triple.right[reference] * model.operator.scale[reference])
    return Triple(triple.eigenvalue, right, triple.left / np.vdot(right, triple.left))
