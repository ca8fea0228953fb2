"""The short way to an eigenvalue that has no other near it: one LU and about seven solves.

The scan's estimates are mostly right to twelve digits, so inverse iteration beside the estimate
gives v and w in two steps each. What remains is to show that the eigenvalue is alone:

1. With w†v = 1, P = I − v·w† takes it out of T = (A − σE)⁻¹E. Any other eigenvalue θ, or a second
   copy of this one, stays in P·T, with a unit left vector u such that u†P = u†.
2. So ‖(P·T)ᵏ·P·b‖ ≥ |θ|ᵏ·|u†b|, where |θ| ≥ 1/r if it lies within r of σ.
3. For b of independent complex normal entries, |u†b|² < MISS_CHANCE has less than that chance.
   Once rᵏ·‖(P·T)ᵏ·P·b‖ is under √MISS_CHANCE, the disc holds nothing else but for that chance.

With P = I, the same test disposes of an estimate that stands for no eigenvalue.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from smsa._arrays import Array, Complexes
from smsa._eigensolvers.arnoldi import length, random_vectors
from smsa._eigensolvers.exclusion import MISS_CHANCE
from smsa._linalg.operator import Operator, Triple, unrotated

TOLERANCE = 1e-13
"""On ‖(A − λE)·v‖ relative to |λ|·‖v‖, as far as the shifted inverse shows it."""
ASIDE = 1e-9
"""Of the shift from the estimate. Twin units have a mode that is a pole of their admittances, and
closer to it than this, rounding would blur the other eigenvalues."""
MAX_STEPS = 8
WORST_CONDITION = 1e5
"""Of the eigenvalue, ‖v‖·‖w‖. Past it, the eigenvalue may be half of a defective one."""
SEED = 2**32
"""Not that of any shift, whose start the estimates depend on."""


def isolated(operator: Operator, estimate: complex, radius: float) -> list[Triple] | None:
    """The one eigenvalue within `radius` of the estimate, or none. None where that is in doubt."""
    scale = max(abs(estimate), 1)
    shift, tolerance = estimate + ASIDE * scale, TOLERANCE * scale
    try:
        inverse, restored = unrotated(operator.shifted(shift))
    except np.linalg.LinAlgError:
        return None
    start, witness = _starts(len(operator.index))
    image = inverse.apply(start)
    if radius * length(image) < length(start) and _empty(inverse.apply, radius * image, radius):
        return []
    found = _dominant(inverse.apply, image, tolerance)
    if found is None:
        return None
    theta, right = found
    adjoint = _dominant(inverse.apply_adjoint, right, tolerance)
    # One near the edge of the disc is left to the block, which knows whose it is.
    if adjoint is None or abs(theta) * radius < 2:
        return None
    overlap = np.vdot(right, adjoint[1])
    if abs(overlap) * WORST_CONDITION < 1:
        return None
    left = adjoint[1] / overlap

    def deflated(vector: Complexes) -> Complexes:
        return vector - np.vdot(left, vector) * right

    if _empty(lambda vector: deflated(inverse.apply(vector)), deflated(witness), radius):
        return [Triple(shift + 1 / theta, restored(right), restored(left))]
    return None


def _dominant(
    apply: Callable[[Array], Array], start: Complexes, tolerance: float
) -> tuple[complex, Complexes] | None:
    """The largest θ and its unit vector by the power method, if that converges quickly."""
    image, size = start, length(start)
    for _ in range(MAX_STEPS):
        if not 0 < size < np.inf:
            break
        vector = image * (1 / size)
        image = apply(vector)
        theta, size = complex(np.vdot(vector, image)), length(image)
        # (A − λE)·image = E·(vector − image/θ), for λ = σ + 1/θ.
        if length(image - theta * vector) < tolerance * abs(theta) * size:
            return theta, image * (1 / size)
    return None


def _empty(apply: Callable[[Array], Array], vector: Array, radius: float) -> bool:
    """Whether step 3 shows that the operator has no |θ| ≥ 1/radius."""
    for _ in range(MAX_STEPS):
        before, vector = length(vector), radius * apply(vector)
        if length(vector) ** 2 < MISS_CHANCE:
            return True
        if not length(vector) < before:
            break
    return False


@lru_cache(maxsize=2)
def _starts(size: int) -> Complexes:
    """Two independent random vectors, as rows. Drawing them costs as much as a solve."""
    starts = random_vectors(size, 2, seed=SEED).T.copy()
    starts.flags.writeable = False
    return starts
