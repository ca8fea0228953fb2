"""The direct form of section 5: G = 𝓝 = 𝓜⁻¹ + λ·I, by (5.26) and Theorem 5.2.

Here 𝓜 = 𝓕†·E·V, with V = (A − λE)⁻¹·E·𝓔 (5.12). The whole vectors are V·α and W·β (5.14).
𝓜 costs one solve a column, so where the columns are many it is applied and never formed.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from smsa._arrays import Array
from smsa._linalg.composite import CompositeModel
from smsa._linalg.network_matrix import solve
from smsa._linalg.operator import Operator, Triple
from smsa._linalg.sparse_lu import sparse_lu
from smsa._linalg.state_space import StateSpace, compiled_from, operator_of
from smsa._progress import Stage
from smsa.sma._biorthonormal import Biorthonormal
from smsa.sma._eigenanalysis import Eigensystem, analyse, arnoldi, ritz, unshifted
from smsa.sma._forms import ReducedMatrix

MAX_FORMED_COLUMNS = 40
"""With more columns than this, G is only applied."""
MAX_ARNOLDI_STEPS = 30
COMPILED_FROM = 50_000
"""In states."""
UNCONVERGED = 1e-7
"""A relative residual on the states that is too large to be worth checking on the whole pencil."""


class AppliedForm(ReducedMatrix):
    """G through products with 𝓜 = (G − λ·I)⁻¹."""

    name = "direct"

    @abstractmethod
    def apply(self, alpha: Array) -> Array:
        """𝓜·α."""

    @abstractmethod
    def apply_adjoint(self, beta: Array) -> Array:
        """𝓜†·β."""

    def matrix(self) -> Array:
        matrix: Array = np.linalg.inv(self._formed) + self.shift * np.eye(self.bases.columns)
        return matrix

    @cached_property
    def modes(self) -> Eigensystem:
        modes = analyse(self._formed, symmetric=self.bases.symmetric)
        return Eigensystem(unshifted(modes.eigenvalues, self.shift), modes.rights, modes.lefts)

    def tracked_by_arnoldi(self, alpha: Array, beta: Array) -> Triple:
        """As `tracked`, without forming G."""
        distance, right = self._track(self.apply, alpha, beta)
        _, left = self._track(self.apply_adjoint, beta, right)
        return Triple(self.shift + distance, right, left)

    @cached_property
    def _formed(self) -> Array:
        identity = np.eye(self.bases.columns)
        batches = np.array_split(identity, -(-len(identity) // MAX_FORMED_COLUMNS), axis=1)
        return np.hstack([self.apply(batch) for batch in batches])

    def _track(
        self, apply: Callable[[Array], Array], start: Array, partner: Array
    ) -> tuple[complex, Array]:
        """λ − shift and the vector of the mode most like `start`, whose other side is `partner`."""
        for basis, hessenberg in arnoldi(apply, start, MAX_ARNOLDI_STEPS):
            small, residuals = ritz(hessenberg)
            shares = small.lefts[0].conj() * (basis @ partner.conj() @ small.rights)
            best = abs(shares).argmax()
            distance = unshifted(small.eigenvalues, 0)[best]
            # An error well under the step itself leaves the order of convergence as it is.
            if residuals[best] * abs(self.shift) <= 0.1 * min(abs(distance), 0.3 * abs(self.shift)):
                break
        return distance, small.rights[:, best] @ basis


class _ByPencil(AppliedForm):
    """By a sparse LU of the whole of A − λE."""

    def __init__(self, bases: Biorthonormal, shift: complex) -> None:
        super().__init__(bases, shift)
        A, E = bases.pencil.A, bases.pencil.E
        self._lu = sparse_lu(A - shift * E)
        self._E_right, self._E_left = E @ bases.right, E.conj().T @ bases.left

    def apply(self, alpha: Array) -> Array:
        applied: Array = self._E_left.T @ self.right(alpha).conj()
        return applied.conj()

    def apply_adjoint(self, beta: Array) -> Array:
        applied: Array = self._E_right.T @ self.left(beta).conj()
        return applied.conj()

    def right(self, alpha: Array) -> Array:
        return solve(self._lu, self._E_right @ alpha)

    def left(self, beta: Array) -> Array:
        return solve(self._lu, self._E_left @ beta, "H")


class _ByNetwork(AppliedForm):
    """For a composite model: the subsystems eliminated, and a sparse LU of the network alone."""

    def __init__(self, bases: Biorthonormal, shift: complex, space: StateSpace) -> None:
        super().__init__(bases, shift)
        self._space, self._inverse = space, for_few_shifts(space).shifted(shift)
        self._scale = space.scale[:, np.newaxis]
        self._right = bases.right[space.index] * (1 / self._scale)
        self._left = bases.left[space.index] * self._scale
        self._right_h, self._left_h = self._right.conj().T, self._left.conj().T

    def apply(self, alpha: Array) -> Array:
        applied: Array = self._left_h @ self._inverse.apply(self._right @ alpha)
        return applied

    def apply_adjoint(self, beta: Array) -> Array:
        applied: Array = self._right_h @ self._inverse.apply_adjoint(self._left @ beta)
        return applied

    def right(self, alpha: Array) -> Array:
        return self._whole(self._space.whole_right, self._inverse.apply(self._right @ alpha))

    def left(self, beta: Array) -> Array:
        return self._whole(self._space.whole_left, self._inverse.apply_adjoint(self._left @ beta))

    def dynamic_parts(self, mode: Triple) -> tuple[Array, Array] | None:
        # (A − σ)·v = 𝓔·α, so the residual at λ costs nothing.
        given = self._right @ mode.right
        v = self._inverse.apply(given)
        residual = given - (mode.eigenvalue - self.shift) * v
        if np.linalg.norm(residual) <= UNCONVERGED * abs(mode.eigenvalue) * np.linalg.norm(v):
            return None
        w = self._inverse.apply_adjoint(self._left @ mode.left)
        space = self._space
        right, left = np.zeros((2, space.pencil.order), complex)
        right[space.index], left[space.index] = v * space.scale, w / space.scale
        return right, left

    def _whole(self, complete: Callable[[Triple], Array], states: Array) -> Array:
        if states.ndim == 2:
            return np.column_stack([self._whole(complete, column) for column in states.T])
        return complete(Triple(self.shift, states, states))


def for_few_shifts(operator: Operator, stage: Stage | None = None) -> Operator:
    """The compiled operator, where even one mode's LUs and solves repay the loading of Numba."""
    return compiled_from(COMPILED_FROM, operator, stage)


def direct_form(bases: Biorthonormal, shift: complex) -> AppliedForm:
    if isinstance(bases.problem, CompositeModel):
        space = operator_of(bases.problem)
        if isinstance(space, StateSpace):
            return _ByNetwork(bases, shift, space)
    return _ByPencil(bases, shift)
