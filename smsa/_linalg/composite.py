"""Dynamic subsystems tied by a static interconnection: the paper's composite model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from smsa._arrays import Array, Reals
from smsa._errors import InputError
from smsa._linalg.network_matrix import NetworkMatrix, factorize, solve
from smsa._linalg.pencil import Pencil, as_sparse
from smsa._linalg.stacks import BlockPattern, block_diagonal, numbered


class Subsystems:
    """k subsystems of one size, each E·x′ = A·x + B·u and y = C·x + D·u.

    The matrices are real and stacked: `A` is (k, n, n), `B` (k, n, p), `C` (k, p, n) and `D`
    (k, p, p). Plain matrices stand for one subsystem. Each `E` is a symmetric projection.
    """

    def __init__(self, E: ArrayLike, A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike):
        self.E, self.A = _as_stack("E", E), _as_stack("A", A)
        self.B, self.C, self.D = _as_stack("B", B), _as_stack("C", C), _as_stack("D", D)
        k, n, p = self.B.shape
        for name, shape in {"E": (k, n, n), "A": (k, n, n), "C": (k, p, n), "D": (k, p, p)}.items():
            if getattr(self, name).shape != shape:
                raise InputError(
                    f"B has shape {(k, n, p)}, so {name} must have shape {shape}, "
                    f"not {getattr(self, name).shape}."
                )
        images = self.E @ self.E, self.E.mT
        if not all(np.array_equal(it, self.E) or np.allclose(it, self.E) for it in images):
            raise InputError(
                "Each subsystem's E must be a symmetric projection, such as a diagonal of ones "
                "and zeros. Divide each equation by its time constant."
            )

    def __len__(self) -> int:
        return len(self.A)


class CompositeModel:
    """Subsystems whose inputs u and outputs y obey J₁₁·u + J₁₂·a = y and J₂₁·u + J₂₂·a = 0.

    `subsystems` is a sequence of stacks, and `J11`, `J12`, `J21` and `J22` are real matrices, dense
    or sparse. The vector a holds the interconnection's own variables. x, u and y run through the
    stacks in order, a subsystem at a time. Solves are fastest when J₁₁ ties no two subsystems.
    """

    def __init__(
        self,
        subsystems: Sequence[Subsystems],
        J11: ArrayLike | sparse.sparray,
        J12: ArrayLike | sparse.sparray,
        J21: ArrayLike | sparse.sparray,
        J22: ArrayLike | sparse.sparray,
    ) -> None:
        self.subsystems = tuple(subsystems)
        if not any(stack.A.size for stack in self.subsystems):
            raise InputError("A composite model needs at least one subsystem with variables.")
        self.J11, self.J12 = as_sparse("J11", J11), as_sparse("J12", J12)
        self.J21, self.J22 = as_sparse("J21", J21), as_sparse("J22", J22)
        self._structure = Structure(self)
        p, a = self._structure.port_count, self.J22.shape[0]
        for name, shape in {"J11": (p, p), "J12": (p, a), "J21": (a, p), "J22": (a, a)}.items():
            matrix = getattr(self, name)
            if matrix.shape != shape or np.iscomplexobj(matrix):
                raise InputError(
                    f"With {p} inputs and {a} variables in the interconnection, {name} must be "
                    f"real and of shape {shape}. It is {matrix.dtype} and {matrix.shape}."
                )

    def __repr__(self) -> str:
        return f"<CompositeModel of {sum(map(len, self.subsystems))} subsystems>"

    def pencil(self) -> Pencil:
        """The whole model as one pencil, in the variables (x, u, a)."""
        return self._structure.pencil


def structure_of(model: CompositeModel) -> "Structure":
    """The inside of a `CompositeModel`, which is not public."""
    return model._structure


class Structure:
    """Where x, u and a lie in a composite model's pencil, and the matrices that follow from that.

    `variables` (x) and `inputs` (u) hold, for each stack, a row of places for each subsystem. An
    input's place is also that of its output's equation. `ports` numbers the inputs within u alone,
    as J₁₁ and J₁₂ do. `outer` is the slice of a.
    """

    def __init__(self, model: CompositeModel) -> None:
        self._stacks, self._J11 = model.subsystems, model.J11
        self._coupling = model.J12, model.J21, model.J22
        self.variables = numbered([stack.A.shape[:2] for stack in self._stacks])
        self.ports = numbered([stack.D.shape[:2] for stack in self._stacks])
        first_input = sum(variables.size for variables in self.variables)
        self.inputs = [first_input + ports for ports in self.ports]
        self.port_count = sum(ports.size for ports in self.ports)
        self.outer = slice(first_input + self.port_count, None)

    @cached_property
    def pencil(self) -> Pencil:
        E, A, B, C, D = (
            block_diagonal([getattr(stack, name) for stack in self._stacks]) for name in "EABCD"
        )
        J12, J21, J22 = self._coupling
        whole = sparse.block_array([[A, B, None], [C, D - self._J11, -J12], [None, -J21, -J22]])
        E.resize(whole.shape)
        return Pencil(whole, E)

    @cached_property
    def network(self) -> NetworkMatrix:
        return NetworkMatrix(self._coupling, [stack.D.shape for stack in self._stacks])

    @cached_property
    def J11_blocks(self) -> list[Reals] | None:
        """J₁₁ as a block for each subsystem, or None if it ties one to another."""
        if not self._J11.nnz:
            return [np.zeros_like(stack.D) for stack in self._stacks]
        pattern = BlockPattern([stack.D.shape for stack in self._stacks])
        entries = self._J11.tocsr()[pattern.rows, pattern.columns]
        if np.count_nonzero(entries) != self._J11.nnz:
            return None
        parts = np.split(entries, np.cumsum([stack.D.size for stack in self._stacks])[:-1])
        return [part.reshape(s.D.shape) for part, s in zip(parts, self._stacks, strict=True)]


class PortSolver:
    """Solves with K = [[J₁₁ − gains, J₁₂], [J₂₁, J₂₂]], the gains being stacked like D.

    Raises `np.linalg.LinAlgError` where K is exactly singular.
    """

    # Past this, eliminating a subsystem would cost more digits than the answer can spare.
    WORST_CONDITION = 1e7

    def __init__(self, model: CompositeModel, gains: Sequence[Array]) -> None:
        self._model = model
        self._inverse = None
        ties = structure_of(model).J11_blocks
        if ties is not None:
            inverses = [
                safe_inverse(gain - own, self.WORST_CONDITION)
                for own, gain in zip(ties, gains, strict=True)
            ]
            if all(inverse is not None for inverse in inverses):
                admittances = [inverse for inverse in inverses if inverse is not None]
                self._inverse = -block_diagonal(admittances)
                self._lu = structure_of(model).network.factor(admittances)
                return
        whole = [[model.J11 - block_diagonal(gains), model.J12], [model.J21, model.J22]]
        self._lu = factorize(sparse.block_array(whole, format="csc"))

    def solve(self, outputs: Array, *, whole: bool = False) -> Array:
        """The first block of K⁻¹·[outputs; 0], or with `whole` both blocks."""
        return self._solve(outputs, whole, transposed=False)

    def solve_adjoint(self, inputs: Array, *, whole: bool = False) -> Array:
        """The first block of K⁻†·[inputs; 0], or with `whole` both blocks."""
        return self._solve(inputs.conj(), whole, transposed=True).conj()

    def _solve(self, given: Array, whole: bool, transposed: bool) -> Array:
        trans = "T" if transposed else "N"
        if self._inverse is None:
            padding = np.zeros((self._model.J22.shape[0], *given.shape[1:]))
            solution = solve(self._lu, np.concatenate([given, padding]), trans)
            return solution if whole else solution[: len(given)]
        network = structure_of(self._model).network
        inverse, inject, read = self._inverse, network.inject, network.read
        if transposed:
            inverse, inject, read = inverse.T, read.T, inject.T
        kept = solve(self._lu, -(inject @ (inverse @ given)), trans)
        ports: Array = inverse @ (given - read @ kept)
        if whole:
            return np.concatenate([ports, network.restore(kept, transposed=transposed)])
        return ports


def safe_inverse(stack: Array, worst_condition: float) -> Array | None:
    """The inverse of every block, or None if any is singular or nearly so.

    The condition is Skeel's, which the scaling of the equations does not affect.
    """
    try:
        inverse = np.linalg.inv(stack)
    except np.linalg.LinAlgError:
        return None
    condition = (abs(inverse) @ abs(stack).sum(axis=2, keepdims=True)).max(initial=0)
    return inverse if condition < worst_condition else None


def _as_stack(name: str, matrices: ArrayLike) -> Reals:
    try:
        stack = np.asarray(matrices).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"A subsystem's {name} must hold real numbers.") from error
    if stack.ndim not in (2, 3) or not np.isfinite(stack).all():
        raise InputError(f"A subsystem's {name} must be a finite matrix, or a stack of them.")
    return stack if stack.ndim == 3 else stack[np.newaxis]
