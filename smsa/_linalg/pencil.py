"""The eigenproblem λ·E·v = A·v, as two sparse matrices."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import norm as sparse_norm

from smsa._arrays import Array
from smsa._errors import InputError
from smsa._linalg.stacks import product


class Pencil:
    """The problem λ·E·v = A·v.

    `A` and `E` are square matrices, dense or sparse, and their size is the pencil's `order`. `E`
    may be singular; without it, it is the identity. `names`, if given, name the variables in order.
    """

    def __init__(
        self,
        A: ArrayLike | sparse.sparray,
        E: ArrayLike | sparse.sparray | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        self.A = as_sparse("A", A)
        self.order: int = self.A.shape[0]
        if self.order == 0 or self.A.shape[1] != self.order:
            raise InputError(f"A must be square and not empty, but its shape is {self.A.shape}.")
        self.E = sparse.eye_array(self.order, format="csc") if E is None else as_sparse("E", E)
        if self.E.shape != self.A.shape:
            raise InputError(f"E must have A's shape, {self.A.shape}, but has {self.E.shape}.")
        self.names = None if names is None else tuple(names)
        if self.names is not None and len(self.names) != self.order:
            raise InputError(
                f"There are {len(self.names)} names for {self.order} variables. Give one for each."
            )

    def __repr__(self) -> str:
        return f"<Pencil of order {self.order}>"

    def residual(self, eigenvalue: complex, right: Array) -> float:
        """The backward error of an `eigenvalue` λ with its `right` eigenvector v.

        It is ‖A·v − λ·E·v‖ / ((‖A‖₁ + |λ|·‖E‖₁)·‖v‖).
        """
        return self._properties.backward_error((self.A, self.E), eigenvalue, np.asarray(right))

    @cached_property
    def _properties(self) -> "PencilProperties":
        return PencilProperties(self.A, self.E)


def properties_of(pencil: Pencil) -> "PencilProperties":
    """The inside of a `Pencil`, which is not public."""
    return pencil._properties


class PencilProperties:
    """What the solvers need to know of A and E. `norms` are their 1-norms."""

    def __init__(self, A: sparse.csc_array, E: sparse.csc_array) -> None:
        self._A, self._E = A, E
        self.transposed = A.T, E.T
        self.norms = a_norm, e_norm = float(sparse_norm(A, 1)), float(sparse_norm(E, 1))
        self.small_eigenvalue = min(1.0, a_norm / e_norm) if a_norm and e_norm else 1.0
        """A size to measure against where an eigenvalue or a shift is zero."""

    def left_residual(self, eigenvalue: complex, left: Array) -> float:
        return self.backward_error(self.transposed, eigenvalue, left.conj())

    def backward_error(
        self, matrices: tuple[sparse.sparray, sparse.sparray], eigenvalue: complex, vector: Array
    ) -> float:
        A, E = matrices
        error = product(A, vector) - eigenvalue * product(E, vector)
        return self.relative(error, eigenvalue, vector)

    def relative(self, error: Array, eigenvalue: complex, vector: Array) -> float:
        """The backward error, from A·v − λ·E·v."""
        a_norm, e_norm = self.norms
        scale = (a_norm + abs(eigenvalue) * e_norm) * np.linalg.norm(vector)
        return float(np.linalg.norm(error) / scale) if scale else 0.0

    def without_static(self, right: Array, left: Array) -> tuple[Array, Array]:
        """Zero the parts that E ignores: its kernel if it is a projection, else its empty lines."""
        if self.projection:
            return self._E @ right, self._E @ left
        sizes = abs(self._E)
        return right * (sizes.sum(axis=0) > 0), left * (sizes.sum(axis=1) > 0)

    @cached_property
    def symmetric(self) -> bool:
        """Whether both matrices are real, and symmetric but for rounding."""
        return all(not np.iscomplexobj(M) and _equal(M, M.T) for M in (self._A, self._E))

    @cached_property
    def projection(self) -> bool:
        return _equal(self._E, self._E.conj().T) and _equal(self._E, self._E @ self._E)


def _equal(first: sparse.sparray, second: sparse.sparray) -> bool:
    return bool((abs(first - second) - 1e-14 * abs(first)).max() <= 1e-16 * abs(first).max())


def as_sparse(name: str, matrix: ArrayLike | sparse.sparray) -> sparse.csc_array:
    """A finite sparse copy of the matrix called `name`, in double precision."""
    try:
        given = matrix if sparse.issparse(matrix) else np.asarray(matrix)
        dtype = complex if np.iscomplexobj(given) else float
        copy = sparse.csc_array(given, dtype=dtype, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a two-dimensional matrix of numbers.") from error
    if not np.isfinite(copy.data).all():
        raise InputError(f"{name} holds NaN or infinity. Every entry must be a finite number.")
    copy.eliminate_zeros()
    return copy
