"""Kron reduction: eliminating, once and for all, variables that no subsystem touches.

Variables are taken in consecutive pairs, called nodes, which suits phasors and is valid for
anything else. Only nodes with few neighbours go, so that what remains stays sparse.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smsa._arrays import Array, Flags, Indices, Reals
from smsa._linalg.stacks import block_diagonal, product

MAX_NEIGHBOURS = 8
MAX_MULTIPLIER = 100.0
MIN_SHARE_PER_ROUND = 0.02


@dataclass(frozen=True)
class _Round:
    """One elimination: gone = `right` @ kept for a solution, `left` @ kept for a transposed one."""

    kept: Indices
    gone: Indices
    right: sparse.csr_array
    left: sparse.csc_array


class KronReduction:
    """`matrix` is the Schur complement on the variables `kept`, which include all `needed`."""

    def __init__(self, matrix: sparse.csr_array, needed: Flags) -> None:
        self._rounds: list[_Round] = []
        self.matrix = sparse.csr_array(matrix)
        self.kept = np.arange(len(needed))
        if len(needed) % 2:
            return
        free = ~(needed[::2] | needed[1::2])
        random = np.random.default_rng(0)
        while free.any():
            going, pivots = _choose(self.matrix, free, random)
            if going.sum() <= MIN_SHARE_PER_ROUND * len(going):
                break
            self._eliminate(np.repeat(going, 2), np.linalg.inv(pivots[going]))
            free = free[~going]

    def restore(self, kept_values: Array, *, transposed: bool = False) -> Array:
        """All the variables from those kept, where the eliminated equations have no input."""
        values = kept_values
        for step in reversed(self._rounds):
            whole = np.empty((len(step.kept) + len(step.gone), *values.shape[1:]), values.dtype)
            whole[step.kept] = values
            whole[step.gone] = product(step.left if transposed else step.right, values)
            values = whole
        return values

    def substitution(self, places: Indices) -> tuple[sparse.csr_array, Indices]:
        """`restore` as one triangular matrix, and where each variable then is.

        The values kept stand first, at these `places`. Each row gives one more from those before.
        """
        size, parts = len(places) + sum(len(step.gone) for step in self._rounds), []
        for step in reversed(self._rounds):
            entries = step.right.data, places[step.right.indices], step.right.indptr
            parts.append(sparse.csr_array(entries, shape=(len(step.gone), size)))
            known, places = places, np.empty(len(places) + len(step.gone), int)
            places[step.kept], places[step.gone] = known, np.arange(len(known), len(places))
        return sparse.vstack([sparse.csr_array((0, size)), *parts], "csr"), places

    def _eliminate(self, going: Flags, inverse_pivots: Reals) -> None:
        gone, kept = np.flatnonzero(going), np.flatnonzero(~going)
        inverse = block_diagonal([-inverse_pivots])
        kept_rows = self.matrix[kept]
        coupling = kept_rows[:, gone]
        right = inverse @ self.matrix[gone][:, kept]
        self._rounds.append(_Round(kept, gone, right, (coupling @ inverse).T))
        self.matrix = kept_rows[:, kept] + coupling @ right
        self.kept = self.kept[kept]


def _choose(
    matrix: sparse.csr_array, free: Flags, random: np.random.Generator
) -> tuple[Flags, Reals]:
    """Free nodes, no two adjacent, with few neighbours and safe pivots; and every node's pivot."""
    blocks = matrix.tobsr(blocksize=(2, 2))
    count = len(free)
    rows = np.repeat(np.arange(count), np.diff(blocks.indptr))
    on_diagonal = rows == blocks.indices
    pivots = np.zeros((count, 2, 2))
    pivots[rows[on_diagonal]] = blocks.data[on_diagonal]

    ends = np.concatenate([rows[~on_diagonal], blocks.indices[~on_diagonal]])
    others = np.concatenate([blocks.indices[~on_diagonal], rows[~on_diagonal]])
    largest_link = np.zeros(count)
    np.maximum.at(largest_link, ends, np.tile(_sizes(blocks.data)[~on_diagonal], 2))
    determinants = pivots[:, 0, 0] * pivots[:, 1, 1] - pivots[:, 0, 1] * pivots[:, 1, 0]
    safe = MAX_MULTIPLIER * abs(determinants) > _sizes(pivots) * largest_link

    neighbours = np.bincount(ends, minlength=count) / 2
    eligible = free & safe & (neighbours <= MAX_NEIGHBOURS)
    rank = np.where(eligible, neighbours + random.random(count) / 2, np.inf)
    eligible[ends[rank[others] <= rank[ends]]] = False
    return eligible, pivots


def _sizes(blocks: Reals) -> Reals:
    sizes: Reals = np.sqrt(np.einsum("kij,kij->k", blocks, blocks))
    return sizes
