"""The interconnection with the subsystems eliminated: one sparse matrix of fixed pattern."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from smsa._arrays import Array, Indices, Reals
from smsa._linalg.kron import KronReduction
from smsa._linalg.stacks import BlockPattern, flatten

# Supernodes only slow the factorisation of a grid, whose factors are nearly as sparse as itself.
_GRID_LU = {"relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}


class NetworkMatrix:
    """S = J₂₂ + J₂₁·Y·J₁₂ for block-diagonal admittances Y of the given stack shapes.

    The Kron reduction, the pattern and the ordering are worked out once. `read` is J₁₂ and
    `inject` is J₂₁, both for the variables that remain, in that ordering.
    """

    def __init__(
        self,
        coupling: tuple[sparse.csc_array, sparse.csc_array, sparse.csc_array],
        shapes: Sequence[tuple[int, ...]],
    ) -> None:
        J12, J21, J22 = coupling
        touched = (np.diff(J12.tocsc().indptr) > 0) | (np.diff(J21.tocsr().indptr) > 0)
        self._kron = KronReduction(J22, touched)
        kept = self._kron.kept
        self.size = len(kept)
        inject, read = J21.tocsr()[kept], J12.tocsc()[:, kept]
        fixed = self._kron.matrix.tocoo()
        rows, columns, entries, weights = _products(inject, BlockPattern(shapes), read)
        rows, columns = np.concatenate([fixed.row, rows]), np.concatenate([fixed.col, columns])

        self._place = _ordering(rows, columns, self.size)
        in_order = np.argsort(self._place)
        self.inject, self.read = inject[in_order], read[:, in_order].tocsr()

        keys = self._place[columns].astype(np.int64) * self.size + self._place[rows]
        keys, slots = np.unique(keys, return_inverse=True)
        self._rows = (keys % max(self.size, 1)).astype(np.int32)
        self._starts = np.searchsorted(keys, np.arange(self.size + 1) * self.size).astype(np.int32)
        self._fixed = np.bincount(slots[: fixed.nnz], fixed.data, len(keys))
        self._spread = sparse.csc_array(
            (weights, (slots[fixed.nnz :], entries)),
            shape=(len(keys), sum(int(np.prod(shape)) for shape in shapes)),
        )

    def matrix(self, admittances: Sequence[Array]) -> sparse.csc_array:
        values = self._fixed + self._spread @ flatten(admittances)
        matrix = sparse.csc_array((values, self._rows, self._starts), shape=(self.size,) * 2)
        matrix.has_canonical_format = True
        return matrix

    def terms(self) -> tuple[Indices, Indices, Reals, Indices]:
        """S as a sum: the row, column and weight of each term, and the entry of Y that it takes.

        The fixed terms take the entry after the last, which stands for 1.
        """
        spread, fixed = self._spread.tocoo(), np.flatnonzero(self._fixed)
        slots = np.concatenate([fixed, spread.row])
        columns = np.repeat(np.arange(self.size), np.diff(self._starts))
        sources = np.concatenate([np.full(len(fixed), spread.shape[1]), spread.col])
        return (
            self._rows[slots],
            columns[slots],
            np.append(self._fixed[fixed], spread.data),
            sources,
        )

    def factor(self, admittances: Sequence[Array]) -> SuperLU:
        """The LU of S. Raises `np.linalg.LinAlgError` where it is exactly singular."""
        matrix = self.matrix(admittances)
        return factorize(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.01, **_GRID_LU)

    def restore(self, values: Array, *, transposed: bool = False) -> Array:
        """All of the interconnection's variables, from a solution with S or its transpose."""
        return self._kron.restore(values[self._place], transposed=transposed)

    def substitution(self) -> tuple[sparse.csr_array, Indices]:
        """`restore` as `KronReduction.substitution` gives it, after a solution with S."""
        return self._kron.substitution(self._place)


def factorize(matrix: sparse.csc_array, **settings: object) -> SuperLU:
    """SuperLU, failing on a singular matrix as NumPy does."""
    try:
        return splu(matrix, **settings)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error


def solve(lu: SuperLU, right_side: Array, trans: str = "N") -> Array:
    """`lu.solve`, also where a real factor meets a complex right side."""
    try:
        solution: Array = lu.solve(right_side, trans)
    except TypeError:
        parts = np.ascontiguousarray(right_side, complex).view(float).reshape(len(right_side), -1)
        solved = np.ascontiguousarray(lu.solve(parts, trans))
        solution = solved.view(complex).reshape(right_side.shape)
    return solution


def _products(
    inject: sparse.csr_array, pattern: BlockPattern, read: sparse.csc_array
) -> tuple[Indices, Indices, Indices, Array]:
    """The terms of inject·Y·read: row, column, which entry of Y, and what multiplies it."""
    before = inject.tocsc()[:, pattern.rows].tocoo()
    after = read.tocsr()[pattern.columns[before.col]].tocoo()
    weights = before.data[after.row] * after.data
    return before.row[after.row], after.col, before.col[after.row], weights


def _ordering(rows: Indices, columns: Indices, size: int) -> Indices:
    """Each variable's place in a minimum-degree ordering that keeps pairs together."""
    if size == 0:
        return np.zeros(0, int)
    nodes = (size + 1) // 2
    links = sparse.csc_array((np.ones(len(rows)), (rows // 2, columns // 2)), shape=(nodes,) * 2)
    # SciPy gives its orderings only with a factorisation, so factor a harmless stand-in.
    links = links + links.T
    stand_in = sparse.diags_array(links.sum(axis=0) + 1, format="csc") - links
    lu = splu(stand_in, permc_spec="MMD_AT_PLUS_A", **_GRID_LU)
    node_place = _postorder(lu.L)[lu.perm_c]
    return np.argsort(np.argsort(np.repeat(node_place, 2)[:size], kind="stable"))


def _postorder(L: sparse.csc_array) -> Indices:
    """Each column's place in an order of the same fill that keeps each elimination subtree whole.

    That order finds more of what it needs in the cache.
    """
    count, below = L.shape[0], sparse.tril(L, -1, "coo")
    parents = np.full(count, count)
    np.minimum.at(parents, below.col, below.row)
    sizes, places, free = [1] * (count + 1), [0] * count, [count - 1] * (count + 1)
    for node, parent in enumerate(parents.tolist()):
        sizes[parent] += sizes[node]
    for node, parent in reversed(list(enumerate(parents.tolist()))):
        places[node], free[node] = free[parent], free[parent] - 1
        free[parent] -= sizes[node]
    return np.array(places)
