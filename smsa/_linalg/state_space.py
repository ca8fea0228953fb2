"""A composite model with every algebraic variable of its subsystems eliminated.

Each subsystem becomes x′ = A·x + B·m and u = C·x + D·m, where m = J₁₂·a: for a generator, its
Norton form. At a shift σ it is then the admittance D − C·(A − σ)⁻¹·B in the network's matrix.
"""

import logging
from collections import defaultdict
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from smsa._arrays import Array, Indices, Reals
from smsa._errors import InputError
from smsa._linalg.compiled.inverse import Compiled
from smsa._linalg.compiled.loading import compiled_kernels
from smsa._linalg.compiled.schur import SchurUnits
from smsa._linalg.compiled.whole import Outer, Product
from smsa._linalg.composite import CompositeModel, Subsystems, safe_inverse, structure_of
from smsa._linalg.network_matrix import NetworkMatrix, solve
from smsa._linalg.operator import Operator, PencilOperator, ShiftedInverse, Triple, log_determinant
from smsa._linalg.pencil import properties_of
from smsa._linalg.stacks import BlockPattern, block_diagonal, flatten, product
from smsa._progress import Stage

WORST_CONDITION = 1e11
BALANCING_SWEEPS = 8

_OPERATORS: WeakKeyDictionary[CompositeModel, Operator] = WeakKeyDictionary()


@dataclass(frozen=True)
class _Norton:
    """Stacked subsystems with n states, z algebraic variables (inputs last) and p ports."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals
    scale: Reals
    states: Indices
    ports: Indices


_Eliminated = tuple[Indices, Reals]
"""The subsystems' algebraic variables, inputs included, and the inverse of their equations."""


def operator_of(model: CompositeModel) -> Operator:
    """The fast operator where the subsystems can be eliminated one by one, else the general one."""
    if model not in _OPERATORS:
        _OPERATORS[model] = _new_operator(model)
    return _OPERATORS[model]


def compiled_from(states: float, operator: Operator, stage: Stage | None = None) -> Operator:
    """The compiled operator if it has this many states, and otherwise the one given."""
    stage = stage or Stage("")
    if isinstance(operator, StateSpace) and len(operator.index) >= states:
        stage.remark = "compiling the solver, which is slow only the first time"
        operator, stage.remark = operator.compiled(), ""
    return operator


def _new_operator(model: CompositeModel) -> Operator:
    structure = structure_of(model)
    if structure.J11_blocks is None:
        return PencilOperator(model.pencil())
    by_size: dict[tuple[int, ...], list[_Norton]] = defaultdict(list)
    eliminated = []
    for k, stack in enumerate(model.subsystems):
        places = np.hstack([structure.variables[k], structure.inputs[k]])
        parts = _eliminate(stack, structure.J11_blocks[k], places, structure.ports[k])
        if parts is None:
            return PencilOperator(model.pencil())
        for norton, algebraic in parts:
            by_size[norton.B.shape[1:]].append(norton)
            eliminated.append(algebraic)
    return StateSpace(model, [_joined(alike) for alike in by_size.values()], eliminated)


def _eliminate(
    stack: Subsystems, ties: Reals, places: Indices, ports: Indices
) -> list[tuple[_Norton, _Eliminated]] | None:
    """A part for each count of states in the stack; None if any subsystem resists elimination."""
    diagonal = np.einsum("kii->ki", stack.E)
    if np.count_nonzero(stack.E) != np.count_nonzero(diagonal == 1):
        return None
    p = ports.shape[1]
    whole = np.block([[stack.A, stack.B], [stack.C, stack.D - ties]])
    order = np.argsort(np.hstack([diagonal == 0, np.ones(ports.shape, bool)]), kind="stable")
    counts = np.count_nonzero(diagonal, axis=1)
    parts = []
    for n in np.unique(counts):
        members = np.flatnonzero(counts == n)
        own = order[members]
        M = whole[members[:, None, None], own[:, :, None], own[:, None, :]]
        inverse = safe_inverse(M[:, n:, n:], WORST_CONDITION)
        if inverse is None:
            return None
        first_input = inverse.shape[1] - p
        from_states, from_ports = -inverse @ M[:, n:, :n], inverse[:, :, first_input:]
        A, B = M[:, :n, :n] + M[:, :n, n:] @ from_states, M[:, :n, n:] @ from_ports
        C, D = from_states[:, first_input:], from_ports[:, first_input:]
        s = _balancing(A, B, C)
        index = np.take_along_axis(places[members], own, axis=1)
        scaled = A * s[:, None] / s[:, :, None], B / s[:, :, None], C * s[:, None]
        norton = _Norton(*scaled, D, s, index[:, :n], ports[members])
        parts.append((norton, (index[:, n:], inverse)))
    return parts


def _balancing(A: Reals, B: Reals, C: Reals) -> Reals:
    """Powers of two that scale the states to rows and columns of like size (Osborne).

    Angles, speeds and field voltages differ by factors of hundreds, which would slow Arnoldi.
    """
    links = (A * (1 - np.eye(A.shape[1]))) ** 2
    driven, driving = (B**2).sum(axis=2), (C**2).sum(axis=1)
    square = np.ones(A.shape[:2])
    for _ in range(BALANCING_SWEEPS):
        rows = (np.einsum("kij,kj->ki", links, square) + driven) / square
        columns = (np.einsum("kij,ki->kj", links, 1 / square) + driving) * square
        linked = (rows > 0) & (columns > 0)
        square *= np.divide(rows, columns, out=np.ones_like(rows), where=linked) ** 0.3
        square = square.clip(1e-8, 1e8)
    scale: Reals = 2 ** np.round(np.log2(square) / 2)
    return scale


def _joined(parts: list[_Norton]) -> _Norton:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return _Norton(*map(np.concatenate, columns))


class StateSpace:
    """The `Operator` of a composite model: small dense inverses and one sparse network solve."""

    kernels: ModuleType | None = None

    def __init__(
        self, model: CompositeModel, stacks: list[_Norton], eliminated: list[_Eliminated]
    ) -> None:
        self.pencil = model.pencil()
        self.index: Indices = flatten([stack.states for stack in stacks])
        self.scale: Reals = flatten([stack.scale for stack in stacks])
        self.stacks = stacks
        self._eliminated = eliminated
        self._outer = structure_of(model).outer
        ports = flatten([stack.ports for stack in stacks])
        coupling = model.J12.tocsr()[ports], model.J21[:, ports], model.J22
        self.network = NetworkMatrix(coupling, [stack.D.shape for stack in stacks])
        self.square = BlockPattern([stack.A.shape for stack in stacks])
        self.tall = BlockPattern([stack.B.shape for stack in stacks])
        self._drive = -self.network.inject @ block_diagonal([stack.C for stack in stacks])
        # SciPy would otherwise convert these to complex at every product.
        self.drive, self.read = self._drive.astype(complex), self.network.read.astype(complex)

    def shifted(self, shift: complex) -> ShiftedInverse:
        compiled = self.kernels and self._compiled and self._compiled.shifted(complex(shift))
        return compiled or _Inverse(self, complex(shift))

    def compiled(self) -> "StateSpace":
        """The same operator by the compiled LU, where Numba loads. It pays over many shifts."""
        if not (kernels := compiled_kernels()) or not self._compiled:
            return self
        other = copy(self)
        other.kernels, other._compiled = kernels, self._compiled
        return other

    def state_matrix(self) -> Reals:
        """The dense matrix of x′ = A·x, in this operator's coordinates."""
        outer = self._instant.solve(self._drive.toarray())
        matrix: Reals = self._feed @ outer
        own = block_diagonal([stack.A for stack in self.stacks]).tocoo()
        matrix[own.row, own.col] += own.data
        return matrix

    def whole_right(self, triple: Triple) -> Array:
        outer = self.network.restore(solve(self._instant, self.drive @ triple.right))
        return self._completed(self.scale * triple.right, outer, transposed=False)

    def whole_left(self, triple: Triple) -> Array:
        kept = solve(self._instant, self._feed.T @ triple.left, "T")
        outer = self.network.restore(kept, transposed=True)
        return self._completed(triple.left / self.scale, outer, transposed=True)

    def residual(self, triple: Triple) -> float:
        if not (self.kernels and self._compiled_whole):
            return self.pencil.residual(triple.eigenvalue, self.whole_right(triple))
        outer, algebraic, A = self._compiled_whole
        right, whole = np.require(triple.right, complex, ["C", "W"]), np.zeros(A.shape[0], complex)
        whole[self.index], whole[self._outer] = self.scale * right, outer(right)
        whole[self._algebraic[0]] = algebraic(whole)
        error = A(whole)
        error[self.index] -= triple.eigenvalue * whole[self.index]
        return properties_of(self.pencil).relative(error, triple.eigenvalue, whole)

    def _completed(self, states: Array, outer: Array, transposed: bool) -> Array:
        whole = np.zeros(self.pencil.order, np.result_type(states, outer))
        whole[self.index], whole[self._outer] = states, outer
        index, inverse = self._algebraic
        if transposed:
            whole[index] = -product(inverse.T, product(self.pencil.A.T, whole)[index])
        else:
            whole[index] = -product(inverse, product(self._algebraic_rows, whole))
        return whole

    @cached_property
    def _algebraic(self) -> tuple[Indices, sparse.csr_array]:
        places, inverses = zip(*self._eliminated, strict=True)
        return flatten(places), block_diagonal(inverses)

    @cached_property
    def _algebraic_rows(self) -> sparse.csr_array:
        return self.pencil.A.tocsr()[self._algebraic[0]]

    @cached_property
    def _feed(self) -> sparse.csr_array:
        return block_diagonal([stack.B for stack in self.stacks]) @ self.network.read

    @cached_property
    def _compiled(self) -> Compiled | None:
        kernels = compiled_kernels()
        assert kernels
        try:
            units = SchurUnits([(it.A, it.B, it.C, it.D) for it in self.stacks])
        except np.linalg.LinAlgError as error:
            logging.getLogger(__name__).info("Numba is not used: %s", error)
            return None
        return Compiled(kernels, units, self.network)

    @cached_property
    def _compiled_whole(self) -> tuple[Outer, Product, Product] | None:
        """What gives the interconnection's variables, the subsystems' algebraic ones, and A·v."""
        assert self.kernels and self._compiled
        try:
            outer = Outer(self._compiled, self.network, self._drive)
        except np.linalg.LinAlgError:
            return None
        algebraic = -self._algebraic[1] @ self._algebraic_rows
        return outer, Product(self.kernels, algebraic), Product(self.kernels, self.pencil.A)

    @cached_property
    def _instant(self) -> SuperLU:
        """The network's LU with the states held."""
        try:
            return self.network.factor([stack.D for stack in self.stacks])
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The algebraic equations have no unique solution for given states. "
                "In a grid, give every island a machine or a grid-forming plant."
            ) from error

    def __getstate__(self) -> dict[str, object]:
        factors = ("_instant", "_compiled", "_compiled_whole", "kernels")
        return {key: value for key, value in vars(self).items() if key not in factors}


class _Inverse:
    def __init__(self, space: StateSpace, shift: complex) -> None:
        self._space, self._shift = space, shift
        inverses = [np.linalg.inv(matrices) for matrices in self._shifted_blocks()]
        responses = [R @ stack.B for R, stack in zip(inverses, space.stacks, strict=True)]
        self._own, self._response = space.square.fill(inverses), space.tall.fill(responses)
        self._lu = space.network.factor(
            [stack.D - stack.C @ RB for RB, stack in zip(responses, space.stacks, strict=True)]
        )

    def apply(self, vectors: Array) -> Array:
        alone: Array = self._own @ vectors
        alone -= self._response @ (self._space.read @ self._lu.solve(self._space.drive @ alone))
        return alone

    def apply_adjoint(self, vectors: Array) -> Array:
        given = vectors.conj()
        outer = self._lu.solve(self._space.read.T @ (self._response.T @ given), "T")
        applied: Array = self._own.T @ (given - self._space.drive.T @ outer)
        return applied.conj()

    def log_determinant(self) -> complex:
        total = log_determinant(self._lu)
        for matrices in self._shifted_blocks():
            phases, log_moduli = np.linalg.slogdet(matrices)
            total += log_moduli.sum() + 1j * np.angle(phases).sum()
        return total

    def _shifted_blocks(self) -> list[Array]:
        return [stack.A - self._shift * np.eye(stack.A.shape[1]) for stack in self._space.stacks]
