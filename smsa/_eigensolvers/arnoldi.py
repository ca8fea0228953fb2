"""Arnoldi's process, with the inner products taken on short random sketches of the vectors.

That needs one pass over the basis a step where reorthogonalised Gram–Schmidt needs four
(Balabanov and Grigori's randomized Gram–Schmidt). The basis is well conditioned rather than
orthonormal, and T·V = V·H holds to rounding all the same.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from types import ModuleType

import numpy as np

from smsa._arrays import Array, Complexes, Reals

SKETCH_PER_STEP = 6
"""Rows of the sketch for each vector that it must tell apart."""
CANCELLATION = 1e-4
"""A vector that shrinks to less than this share keeps enough rounding to need a second pass."""


class Arnoldi:
    """Up to `max_steps` steps with the operator `apply`, from `start`, by any `kernels`."""

    def __init__(
        self,
        apply: Callable[[Array], Array],
        start: Complexes,
        max_steps: int,
        kernels: ModuleType | None = None,
    ) -> None:
        self._apply, self._extend = apply, _extend
        if kernels:
            self._extend = partial(kernels.extend, np.zeros((max_steps + 1,) * 2, complex))
        kind = np.int8 if kernels else float
        self._signs, rows = _sketch_for(len(start), SKETCH_PER_STEP * max_steps, kind)
        self._basis = np.empty((max_steps + 1, len(start)), complex)
        self._sketches = np.empty((max_steps + 1, rows), complex)
        self._H = np.zeros((max_steps + 1, max_steps), complex)
        self.steps = 0
        self.exhausted = False
        """Whether the basis spans an invariant subspace, so that no further step is possible."""
        self._append(start.astype(complex))

    @property
    def H(self) -> Complexes:
        """The Hessenberg matrix so far, with its extra row."""
        return self._H[: self.steps + 1, : self.steps]

    @property
    def basis(self) -> Complexes:
        """The vectors to which `H[:-1]` refers, as rows."""
        return self._basis[: self.steps]

    @property
    def growth(self) -> float:
        """The true length of the newest basis vector over that of the first."""
        if self.exhausted:
            return 1.0
        return length(self._basis[self.steps]) / length(self._basis[0])

    def step(self) -> None:
        vector = self._apply(self._basis[self.steps])
        self.steps += 1
        self.H[:, -1] = self._append(vector)

    def _append(self, vector: Complexes) -> Complexes:
        """Returns the vector's coordinates in the basis, which it extends."""
        column = np.zeros(self.steps + 1, complex)
        before, after = self._extend(vector, self._signs, self._basis, self._sketches, column[:-1])
        noise = 1e-15 * before
        self.exhausted, column[-1] = after <= noise, max(after, noise, 1e-300)
        return column


def _extend(
    vector: Complexes, signs: Reals, basis: Complexes, sketches: Complexes, column: Complexes
) -> tuple[float, float]:
    """Orthogonalises the vector against a row for each entry of `column`, and makes it the next.

    Fills `column`, and returns the length of the vector's sketch before and after.
    """
    count, rows = len(column), sketches.shape[1]
    short, known = _sketch(signs, vector, rows), sketches[:count]
    before = after = length(short)
    for _ in range(2):
        weights = (known @ short.conj()).conj()
        weights += (known @ (short - weights @ known).conj()).conj()
        column += weights
        vector -= weights @ basis[:count]
        earlier, after = after, length(short := _sketch(signs, vector, rows))
        if after > CANCELLATION * earlier:
            break
    if after > 0:
        np.multiply(vector, 1 / after, out=basis[count])
        np.multiply(short, 1 / after, out=sketches[count])
    return before, after


def random_vectors(size: int, count: int, seed: int) -> Complexes:
    """Columns of independent complex normal entries."""
    return np.random.default_rng(seed).standard_normal((size, 2 * count)).view(complex)


def _sketch_for(size: int, rows: int, kind: type) -> tuple[Array, int]:
    """The signs of a sketch, and its odd number of rows. A short vector is its own sketch."""
    if size <= 2 * rows:
        return np.zeros((0, 0), kind), size
    return _signs(size, kind), rows // 2 * 2 + 1


@lru_cache(maxsize=2)
def _signs(size: int, kind: type) -> Array:
    """For each of two folds, a random sign for each entry, once for each of its parts."""
    return np.repeat(np.random.default_rng(0).choice([-1, 1], (2, size)), 2, axis=1).astype(kind)


def _sketch(signs: Reals, vector: Complexes, rows: int) -> Complexes:
    """Folds the vector twice, to lengths that share no factor, and adds it up with the signs."""
    if not len(signs):
        return vector.astype(complex)
    parts, halves = np.ascontiguousarray(vector, complex).view(float), []
    for own, width in zip(signs, (rows - 1, rows + 1), strict=True):
        end = len(parts) // width * width
        half = np.einsum("ij,ij->j", own[:end].reshape(-1, width), parts[:end].reshape(-1, width))
        half[: len(parts) - end] += own[end:] * parts[end:]
        halves.append(half)
    return np.concatenate(halves).view(complex)


def length(vector: Array) -> float:
    return math.sqrt(np.vdot(vector, vector).real)
