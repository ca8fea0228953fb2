"""An eigenproblem seen through its shifted inverse, on the dynamic variables alone."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU

from smsa._arrays import Array, Indices, Reals
from smsa._errors import InputError
from smsa._linalg.network_matrix import factorize
from smsa._linalg.pencil import Pencil

STEP_ASIDE = 1e-4
"""Far enough that rounding does not mix the vectors of a repeated eigenvalue."""


@dataclass(frozen=True)
class Triple:
    """An eigenvalue with its right and left vectors, in an operator's coordinates.

    left†·right = 1, so that conj(left)·right are the participation factors.
    """

    eigenvalue: complex
    right: Array
    left: Array


class ShiftedInverse(Protocol):
    """T = (A − σE)⁻¹·E, whose eigenvalues are 1/(λ − σ). It takes one vector, or columns."""

    def apply(self, vectors: Array) -> Array: ...

    def apply_adjoint(self, vectors: Array) -> Array: ...

    def log_determinant(self) -> complex:
        """log det(A − σE), up to a constant that does not depend on σ and to turns of 2π."""


@dataclass(frozen=True)
class Rotated:
    """The `ShiftedInverse` Q·inner·Qᵀ. `rotate(x, transposed)` applies the orthogonal Q, or Qᵀ."""

    inner: ShiftedInverse
    rotate: Callable[[Array, bool], Array]

    def apply(self, vectors: Array) -> Array:
        return self.rotate(self.inner.apply(self.rotate(vectors, True)), False)

    def apply_adjoint(self, vectors: Array) -> Array:
        return self.rotate(self.inner.apply_adjoint(self.rotate(vectors, True)), False)

    def log_determinant(self) -> complex:
        return self.inner.log_determinant()


def unrotated(inverse: ShiftedInverse) -> tuple[ShiftedInverse, Callable[[Array], Array]]:
    """The cheapest inverse with the same eigenvalues, and what makes its vectors this one's."""
    if isinstance(inverse, Rotated):
        return inverse.inner, lambda vectors: inverse.rotate(vectors, False)
    return inverse, lambda vectors: vectors


class Operator(Protocol):
    """Coordinate i of a right vector is variable `index[i]` of the pencil, over `scale[i]`."""

    pencil: Pencil
    index: Indices
    scale: Reals
    kernels: ModuleType | None
    """Those in Numba, if this operator uses them."""

    def shifted(self, shift: complex) -> ShiftedInverse:
        """Raises `np.linalg.LinAlgError` if the shift is exactly an eigenvalue."""

    def whole_right(self, triple: Triple) -> Array:
        """The right eigenvector in all the pencil's variables."""

    def whole_left(self, triple: Triple) -> Array:
        """The left eigenvector in all the pencil's equations, with w†·E·v = 1."""

    def residual(self, triple: Triple) -> float:
        """`Pencil.residual` of the eigenvalue and `whole_right`."""


class PencilOperator:
    """Any pencil, by a sparse LU of the whole of A − σE."""

    kernels: ModuleType | None = None

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.index: Indices = np.flatnonzero(np.diff(pencil.E.indptr))
        if not len(self.index):
            raise InputError("E is zero, so there are no dynamics. Check that A and E are right.")
        self.scale: Reals = np.ones(len(self.index))

    def shifted(self, shift: complex) -> "_PencilInverse":
        return _PencilInverse(self.pencil, self.index, shift)

    def whole_right(self, triple: Triple) -> Array:
        step = STEP_ASIDE * max(abs(triple.eigenvalue), 1)
        return -step * self.shifted(triple.eigenvalue + step).whole_right(triple.right)

    def whole_left(self, triple: Triple) -> Array:
        step = STEP_ASIDE * max(abs(triple.eigenvalue), 1)
        return -step * self.shifted(triple.eigenvalue + step).whole_left(triple.left)

    def residual(self, triple: Triple) -> float:
        return self.pencil.residual(triple.eigenvalue, self.whole_right(triple))


class _PencilInverse:
    def __init__(self, pencil: Pencil, index: Indices, shift: complex) -> None:
        self._index = index
        self._mass = pencil.E[:, index].astype(complex)
        self._lu = factorize(sparse.csc_array(pencil.A - complex(shift) * pencil.E))

    def apply(self, vectors: Array) -> Array:
        return self.whole_right(vectors)[self._index]

    def apply_adjoint(self, vectors: Array) -> Array:
        applied: Array = self._mass.T @ self.whole_left(vectors).conj()
        return applied.conj()

    def whole_right(self, vectors: Array) -> Array:
        solution: Array = self._lu.solve(self._mass @ vectors)
        return solution

    def whole_left(self, vectors: Array) -> Array:
        padded = np.zeros((self._mass.shape[0], *vectors.shape[1:]), complex)
        padded[self._index] = vectors
        solution: Array = self._lu.solve(padded, "H")
        return solution

    def log_determinant(self) -> complex:
        return log_determinant(self._lu)


def log_determinant(lu: SuperLU) -> complex:
    """A logarithm of the determinant of the factored matrix."""
    exchanges = swaps(lu.perm_r) + swaps(lu.perm_c)
    return complex(np.log(lu.U.diagonal().astype(complex)).sum() + 1j * np.pi * (exchanges % 2))


def swaps(permutation: Indices) -> int:
    size = len(permutation)
    if size == 0:
        return 0
    links = sparse.csr_array((np.ones(size), permutation, np.arange(size + 1)), shape=(size, size))
    return size - int(connected_components(links, directed=False, return_labels=False))
