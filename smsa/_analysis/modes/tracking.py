"""Mode tracking: finding modes again in a changed system, by the modal assurance criterion.

A mode's match is the new mode with the largest biorthogonal MAC, which is that mode's share of the
old. Arnoldi from the old right vector, shifted to the old eigenvalue, finds just the modes that
have a share, and as a rule needs one factorisation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from smsa._analysis.model.linear_model import LinearModel, model_of
from smsa._analysis.modes.eigensolver import fastest
from smsa._analysis.modes.mode import Mode, triple_of
from smsa._analysis.region import SLOWEST
from smsa._arrays import Array, Complexes
from smsa._eigensolvers.arnoldi import Arnoldi
from smsa._eigensolvers.exclusion import resolution
from smsa._linalg.assurance import biorthogonal_mac
from smsa._linalg.operator import Operator, Triple
from smsa._linalg.threads import single_threaded_blas

MIN_MAC = 0.2
"""A mode whose match would have less than this has dissolved into others."""
TOLERANCE = 1e-11
MAX_STEPS = 32
MAX_SHIFTS = 4
SHIFT_OFFSET = 1e-4
"""Relative distance from shift to eigenvalue: nearer, rounding would hide the other modes."""


@dataclass(frozen=True)
class TrackedMode:
    """What is needed to find a mode again. It holds no system, and so is cheap to send."""

    eigenvalue: complex
    state_names: tuple[str, ...]
    right: Array
    left: Array

    @classmethod
    def of(cls, mode: Mode) -> "TrackedMode":
        model, triple = model_of(mode), triple_of(mode)
        layout, scale = model.layout, model.operator.scale
        right, left = (triple.right * scale)[layout.listed], (triple.left / scale)[layout.listed]
        return cls(mode.eigenvalue, layout.state_names, right, left)

    def within(self, model: LinearModel) -> Triple:
        """The old vectors in the coordinates of `model`, with zero for the states that are new."""
        layout, scale = model.layout, model.operator.scale
        places = np.arange(len(self.state_names))
        if layout.state_names != self.state_names:
            place = {name: k for k, name in enumerate(self.state_names)}
            places = np.array([place.get(name, -1) for name in layout.state_names])
        right, left = np.zeros((2, len(scale)), complex)
        right[layout.listed] = np.append(self.right, 0)[places]
        left[layout.listed] = np.append(self.left, 0)[places]
        return Triple(self.eigenvalue, right / scale, left * scale)


@dataclass(frozen=True)
class Tracked:
    """What became of a mode. `mode` is None if it was lost, and `reason` then says how."""

    mode: Mode | None
    mac: float
    """1 if the shape is unchanged. Far from 1, either way, the mode has mixed with others."""
    reason: str = ""


def follow(modes: Sequence[Mode | TrackedMode], model: LinearModel) -> list[Tracked]:
    """Find each of `modes` again in `model`. No two get the same match."""
    starts = [(TrackedMode.of(it) if isinstance(it, Mode) else it).within(model) for it in modes]
    with single_threaded_blas():
        operator = fastest(model.operator)
        matches = [_match(model, operator, start) for start in starts]
        taken: list[Triple] = []
        for k in sorted(range(len(matches)), key=lambda k: -matches[k].mac):
            if _is_among(matches[k].mode, taken):
                matches[k] = _match(model, operator, _deflated(starts[k], taken))
            if _is_among(mode := matches[k].mode, taken):
                matches[k] = Tracked(
                    None, matches[k].mac, "it has merged with another followed mode"
                )
            elif mode:
                taken.append(triple_of(mode))
    return matches


def _match(model: LinearModel, operator: Operator, old: Triple) -> Tracked:
    remaining = float(abs(old.left) @ abs(old.right))
    if remaining < MIN_MAC:
        return Tracked(None, remaining, "the states that made it up are gone, or in another mode")
    eigenvalue, right = old.eigenvalue, old.right
    for _ in range(MAX_SHIFTS):
        shift = eigenvalue + SHIFT_OFFSET * max(abs(eigenvalue), 0.1) * (1 + 1j)
        inverse = operator.shifted(shift)
        theta, right, converged = _ritz_pair(inverse.apply, right, old.left)
        eigenvalue = shift + 1 / theta
        if not converged:
            continue
        adjoint, left, converged = _ritz_pair(inverse.apply_adjoint, old.left, right)
        if converged and abs(1 / adjoint.conjugate() - 1 / theta) < resolution(np.array(shift)):
            return _judged(model, old, Triple(eigenvalue, right, left / np.vdot(right, left)))
    return Tracked(None, 0.0, "the search for it did not converge")


def _judged(model: LinearModel, old: Triple, new: Triple) -> Tracked:
    mac, eigenvalue = _mac(old, new), new.eigenvalue
    if mac < MIN_MAC:
        return Tracked(None, mac, f"it has spread over others, of which the nearest has {mac:.0%}")
    if abs(eigenvalue) < SLOWEST:
        return Tracked(None, mac, "all that is left of it is the drift of the rotors' common angle")
    if abs(eigenvalue.imag) <= 2 * resolution(np.array(eigenvalue)):
        new = Triple(complex(eigenvalue.real), new.right, new.left)
    elif eigenvalue.imag < 0:
        new = Triple(eigenvalue.conjugate(), new.right.conj(), new.left.conj())
    return Tracked(Mode(model, new), mac)


def _mac(one: Triple, other: Triple) -> float:
    return float(abs(biorthogonal_mac(one.right, one.left, other.right, other.left)))


def _is_among(mode: Mode | None, taken: Sequence[Triple]) -> bool:
    """By the vectors, so that the modes of a repeated eigenvalue stay distinct."""
    return mode is not None and any(_mac(triple_of(mode), other) > 0.5 for other in taken)


def _deflated(start: Triple, taken: Sequence[Triple]) -> Triple:
    right, left = start.right, start.left
    for other in taken:
        right = right - other.right * np.vdot(other.left, right)
        left = left - other.left * np.vdot(other.right, left)
    return Triple(start.eigenvalue, right, left)


def _ritz_pair(
    apply: Callable[[Complexes], Complexes], start: Complexes, dual: Complexes
) -> tuple[complex, Complexes, bool]:
    """The Ritz pair in `start` that `dual` sees most of, and whether it has converged."""
    max_steps = min(MAX_STEPS, len(start))
    arnoldi = Arnoldi(apply, start, max_steps)
    for size in range(1, max_steps + 1):
        arnoldi.step()
        H, basis, exhausted = arnoldi.H, arnoldi.basis, arnoldi.exhausted
        if size % 4 and size < max_steps and not exhausted:
            continue
        thetas, mixes = np.linalg.eig(H[:size, :size])
        parts = mixes * np.linalg.solve(mixes, np.eye(size)[0])
        best = int(np.argmax(abs((basis[:size] @ dual.conj()) @ parts)))
        error = abs(H[size, size - 1] * mixes[-1, best] / thetas[best])
        # The residual in A itself is this error times the distance to the shift.
        converged = bool(error < TOLERANCE * min(abs(thetas[best]), 1e3))
        if converged or exhausted:
            break
    return complex(thetas[best]), mixes[:, best] @ basis[:size], converged
