"""The units in real Schur form, A = Q·T·Qᵀ, laid out for the kernels of `units.py`.

In the coordinates Qᵀ·x, a unit needs no factorisation at a shift, and its matrices are real and
shared by all shifts. Four units of a stack go to each quad, and the last is repeated to fill one.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from smsa._arrays import Array, Complexes, Indices, Reals
from smsa._linalg.stacks import flatten, numbered

STIFFEST = 1e8
"""Of any entry of A. Q spreads the rounding of the largest over all of a unit's states, and so
errs up to ten times as much as an LU. A lead without a lag, with entries of 1e6, errs by 1e-9."""

Norton = tuple[Reals, ...]
"""A, B, C and D of a stack of units."""


class SchurUnits:
    """Raises `np.linalg.LinAlgError` for units that the Schur form does not suit.

    `shapes` has a row (count, n, p) for each stack. `sides` are the substitution, the inputs and
    the direction of (T − σ)⁻¹·B, and then of (Tᵀ − σ)⁻¹·Cᵀ. `ports` and `admittances` tell where
    the kernels keep each unit's.
    """

    def __init__(self, stacks: Sequence[Norton]) -> None:
        A, B, C, D = zip(*stacks, strict=True)
        T, Q, poles = zip(*map(_schur, A), strict=True)
        self.shapes = np.array([it.shape for it in B], np.int64)
        self.poles: Complexes = flatten(poles)
        self.lane_poles: Complexes = _by_lanes(poles)
        self.rotations: Reals = _by_lanes(Q)
        self.direct: Reals = _by_lanes(D)
        forward = [_substitution(it[:, ::-1, ::-1]) for it in T]
        backward = [_substitution(it.mT) for it in T]
        self.sides = (
            (_by_lanes(forward), _by_lanes([q.mT @ b for q, b in zip(Q, B, strict=True)]), -1),
            (_by_lanes(backward), _by_lanes([(c @ q).mT for q, c in zip(Q, C, strict=True)]), +1),
        )
        count, _, p = self.shapes.T
        self.ports, self.admittances = _places(count, p), _places(count, p * p)
        self.lane_ports = int(-(-count // 4) * 4 @ p)


def _schur(A: Reals) -> tuple[Reals, Reals, Complexes]:
    if not abs(A).max(initial=0) <= STIFFEST:
        raise np.linalg.LinAlgError("a unit is too stiff")
    T, Q, poles = np.empty_like(A), np.empty_like(A), np.empty(A.shape[:2], complex)
    for k in range(len(A) if A.size else 0):
        # `max` stands in for the function that would sort the poles, and is never called.
        T[k], _, poles.real[k], poles.imag[k], Q[k], _, failed = lapack.dgees(max, A[k])
        if failed:
            raise np.linalg.LinAlgError("a unit's Schur form did not converge")
    return T, Q, poles


def _substitution(L: Reals) -> Reals:
    """The entries of lower quasi-triangular matrices, in the order that `units._solve` reads."""
    count, n, _ = L.shape
    k = np.arange(n)
    L = np.pad(L, ((0, 0), (0, 1), (0, 1)))
    paired = L[:, k, k + 1] != 0
    within = np.where(paired, L[:, k + 1, k], 0)
    last_four = L[:, k, k], L[:, k, k + 1], within[:, k - 1], L[:, k + 1, k] - within
    ends = np.stack(last_four, axis=2)
    parts = [part for q in k for part in (L[:, q + 1, : q if q + 1 < n else 0], ends[:, q])]
    return np.concatenate([np.zeros((count, 0)), *parts], axis=1)


def _by_lanes(stacks: Sequence[Array]) -> Array:
    """Every entry of four units side by side, then those of the next four."""
    parts = []
    for stack in stacks:
        units = np.arange(-(-len(stack) // 4) * 4).clip(max=len(stack) - 1).reshape(-1, 4)
        parts.append(np.moveaxis(stack[units], 1, -1))
    return flatten(parts)


def _places(counts: Indices, sizes: Indices) -> Indices:
    """Where `_by_lanes` puts each entry of stacks with these counts of units, and of entries."""
    groups = numbered(
        [(-(-count // 4), 4 * size) for count, size in zip(counts, sizes, strict=True)]
    )
    return flatten(
        [
            group.reshape(len(group), size, 4).mT.reshape(4 * len(group), size)[:count]
            for group, count, size in zip(groups, counts, sizes, strict=True)
        ]
    )
