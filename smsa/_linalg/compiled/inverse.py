"""The arrays that the kernels work on, and the shifted inverse that they give."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
from scipy import sparse

from smsa._arrays import Array, Complexes, Indices, Reals
from smsa._linalg.compiled.schur import SchurUnits
from smsa._linalg.network_matrix import NetworkMatrix
from smsa._linalg.operator import Rotated

WORST_GROWTH = 1e3
"""Of any ‖l‖·‖u‖ over its row's largest entry. Past it, the pivots are not to be trusted."""


class Compiled:
    """All of a `StateSpace` that does not depend on the shift, laid out for the kernels."""

    def __init__(self, kernels: ModuleType, units: SchurUnits, network: NetworkMatrix) -> None:
        self.kernels, self.units, self.nodes = kernels, units, (network.size + 1) // 2
        self.couplings = tuple(
            _coupling(it, units.ports) for it in (-network.inject, network.read.T)
        )
        rows, columns, weights, sources = network.terms()
        one = len(units.direct)
        sources = np.append(units.admittances, one)[sources]
        if network.size % 2:  # the last node is filled up with a variable of its own
            extra = network.size, network.size, 1.0, one
            rows, columns, weights, sources = map(
                np.append, (rows, columns, weights, sources), extra
            )
        keys = (rows.astype(np.int64) // 2 * self.nodes + columns // 2) * (one + 1) + sources
        keys, terms = np.unique(keys, return_inverse=True)
        blocks = np.bincount(4 * terms + rows % 2 * 2 + columns % 2, weights, 4 * len(keys))
        rows, columns = np.divmod(keys // (one + 1), max(self.nodes, 1))
        self.terms = (
            np.searchsorted(rows, np.arange(self.nodes + 1)),
            4 * columns.astype(np.uint32),
            blocks.astype(float),
            (keys % (one + 1)).astype(np.uint32),
        )
        ends = np.maximum(rows, columns), np.minimum(rows, columns)
        links = sparse.csr_array((np.ones(len(rows), bool), ends), shape=(self.nodes,) * 2)
        self.pattern = kernels.fill_pattern(
            links.indptr.astype(np.int64), links.indices.astype(np.int64)
        )

    def shifted(self, shift: complex) -> Rotated | None:
        """None where the fixed order of elimination is unsafe at this shift."""
        inverse = _Inverse(self, shift)
        return Rotated(inverse, self.rotate) if inverse.growth <= WORST_GROWTH else None

    def instant_factors(self) -> Complexes:
        """The network's LU with the states held."""
        factors, _, growth = self.factorize(self.units.direct)
        if not growth <= WORST_GROWTH:
            raise np.linalg.LinAlgError("the pivots are unsafe")
        return factors

    def factorize(self, admittances: Array) -> tuple[Complexes, Complexes, float]:
        """The network's factors, the determinants of its pivots, and their growth."""
        values, row = np.append(admittances, 1 + 0j), _aligned(4 * self.nodes)
        factors, pivots = _aligned(4 * len(self.pattern[1])), _aligned(self.nodes)
        row[:] = 0
        growth = self.kernels.factorize(*self.pattern, self.terms, values, row, factors, pivots)
        return factors, pivots, growth

    def rotate(self, vectors: Array, transposed: bool) -> Complexes:
        units = self.units
        return self.by_columns(
            partial(self.kernels.rotate, units.shapes, units.rotations, transposed), vectors
        )

    def by_columns(self, kernel: Callable[..., None], vectors: Array) -> Complexes:
        """What `kernel(x, y)` leaves in y, for one vector of states or for each column."""
        states = len(self.units.poles)
        if len(vectors) != states:  # the kernels check no index
            raise ValueError(f"A vector of {len(vectors)} entries, for {states} states.")
        if vectors.ndim == 2:
            columns = [self.by_columns(kernel, column) for column in vectors.T]
            return np.array(columns, complex).T.reshape(vectors.shape)
        result = np.empty(states, complex)
        ready = vectors.dtype == complex and vectors.flags.carray  # else Numba would compile anew
        kernel(vectors if ready else np.array(vectors, complex), result)
        return result


class _Inverse:
    """In the coordinates of the units' Schur forms."""

    def __init__(self, model: Compiled, shift: complex) -> None:
        self._model, self._shift, kernels, units = model, shift, model.kernels, model.units
        self._reciprocals = _aligned(len(units.lane_poles))
        self._adjoint: Callable[..., None] | None = None
        self.growth = np.inf
        if kernels.invert_poles(units.lane_poles, shift, self._reciprocals):
            admittances = _aligned(len(units.direct))
            B, CR = units.sides[False][1], self._responses(transposed=True)
            kernels.fill_admittances(units.shapes, units.direct, B, CR, admittances)
            self._factors, self._pivots, self.growth = model.factorize(admittances)
            self._forward = self._kernel(CR, adjoint=False)

    def apply(self, vectors: Array) -> Array:
        return self._model.by_columns(self._forward, vectors)

    def apply_adjoint(self, vectors: Array) -> Array:
        if self._adjoint is None:
            self._adjoint = self._kernel(self._responses(transposed=False), adjoint=True)
        return self._model.by_columns(self._adjoint, vectors)

    def log_determinant(self) -> complex:
        own = np.log(self._model.units.poles - self._shift).sum()
        return complex(own + np.log(self._pivots).sum())

    def _responses(self, transposed: bool) -> Complexes:
        """R·B, or (C·R)ᵀ."""
        kernels, units = self._model.kernels, self._model.units
        found = _aligned(len(units.sides[transposed][1]))
        kernels.fill_responses(
            units.shapes, units.sides[transposed], self._reciprocals, self._shift, found
        )
        return found

    def _kernel(self, responses: Complexes, adjoint: bool) -> Callable[..., None]:
        model, units = self._model, self._model.units
        couplings = model.couplings[:: -1 if adjoint else 1]
        fixed = units.shapes, units.sides[adjoint], couplings, model.pattern, units.lane_ports
        numbers = self._reciprocals, responses, self._factors
        return partial(model.kernels.apply, *fixed, numbers, self._shift, adjoint)


def _coupling(matrix: sparse.sparray, ports: Indices) -> tuple[Indices, Indices, Reals]:
    entries = matrix.tocsc().tocoo()
    return entries.row.astype(np.uint32), ports[entries.col].astype(np.uint32), entries.data


def _aligned(size: int) -> Complexes:
    """Empty, and starting on a cache line, so that no quad straddles two."""
    room = np.empty(16 * size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + 16 * size].view(complex)
