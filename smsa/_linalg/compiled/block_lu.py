"""A sparse LU in 2×2 complex blocks, on a fixed pattern with diagonal pivots.

`factors` holds the blocks by rows: those of L, whose diagonal is I and is not stored, and then
those of U, each row of which begins with the inverse of its pivot. `columns` gives each block's
column, and `starts` where each of those 2·n rows begins.
"""

import numpy as np

from smsa._arrays import Complexes, Indices, Reals
from smsa._linalg.compiled.jit import inlined, kernel, unsigned
from smsa._linalg.compiled.quads import (
    Quad,
    filled,
    imag_times,
    load,
    load_one,
    load_pair,
    picker,
    real_times,
    scaled,
    squared_norm,
    store,
    store_pair,
    stream,
    stream_back,
    times_j,
)

Terms = tuple[Indices, Indices, Reals, Indices]
"""The matrix as a sum of real blocks, each times one of some values: where each row's terms
begin, and then each term's place in its row, its four weights, and which value it takes."""

_diagonal, _off_diagonal, _across = picker(0, 0, 3, 3), picker(1, 1, 2, 2), picker(2, 2, 1, 1)
_rows_exchanged, _columns_exchanged = picker(2, 3, 0, 1), picker(1, 0, 3, 2)
_by_row, _first_column = picker(0, 0, 1, 1), picker(0, 2, 0, 2)


@inlined
def _matmul(a: Quad, b: Quad) -> Quad:
    return _diagonal(a) * b + _off_diagonal(a) * _rows_exchanged(b)


@inlined
def _row_sums(a: Quad) -> Quad:
    return _first_column(a + _columns_exchanged(a))


@inlined
def _column_sums(a: Quad) -> Quad:
    return a + _rows_exchanged(a)


@kernel
def fill_pattern(link_starts: Indices, links: Indices) -> tuple[Indices, Indices]:
    """`starts` and `columns`, from each node's links to earlier ones, by the elimination tree."""
    n = len(link_starts) - 1
    parent, seen_by = np.empty(n, np.int64), np.empty(n, np.int64)
    starts, ends = np.zeros(2 * n + 1, np.int64), np.zeros(2 * n + 1, np.int64)
    columns = np.empty(0, np.int32)
    for counting in (True, False):
        for i in range(n):
            parent[i] = seen_by[i] = i
            if not counting:
                columns[ends[n + i]] = i
            ends[n + i] += 1
            for link in range(link_starts[i], link_starts[i + 1]):
                k = links[link]
                while seen_by[k] != i:
                    if counting:
                        ends[i] += 1
                    else:
                        columns[ends[n + k]] = i
                    ends[n + k] += 1
                    if parent[k] == k:
                        parent[k] = i
                    seen_by[k], k = i, parent[k]
        if counting:
            for row in range(2 * n):
                starts[row + 1], ends[row] = starts[row] + ends[row], starts[row]
            columns = np.empty(starts[2 * n], np.int32)
    for k in range(n):
        for block in range(starts[n + k] + 1, starts[n + k + 1]):
            columns[ends[columns[block]]] = k
            ends[columns[block]] += 1
    return starts, columns


@inlined
def _mixed(a: Quad, b: Quad, c: Quad, d: Quad, u: tuple[Quad, Quad, Quad, Quad]) -> Quad:
    real = real_times(a, u[0]) + real_times(b, u[1]) + real_times(c, u[2]) + real_times(d, u[3])
    imag = imag_times(a, u[0]) + imag_times(b, u[1]) + imag_times(c, u[2]) + imag_times(d, u[3])
    return real + times_j(imag)


@inlined
def _subtract_four(
    starts: Indices, columns: Indices, factors: Complexes, k: int, block: int, row: Complexes
) -> None:
    """Rows k to k + 3 of `factors`, in the columns that they share, by the four L's at `block`."""
    a, b = load(factors, 4 * block), load(factors, 4 * block + 4)
    c, d = load(factors, 4 * block + 8), load(factors, 4 * block + 12)
    first, second, third = starts[k] + 4, starts[k + 1] + 3, starts[k + 2] + 2
    fourth = starts[k + 3] + 1
    for j in range(starts[k + 4] - fourth):
        u = (
            load(factors, 4 * (first + j)),
            load(factors, 4 * (second + j)),
            load(factors, 4 * (third + j)),
            load(factors, 4 * (fourth + j)),
        )
        own = _mixed(_diagonal(a), _diagonal(b), _diagonal(c), _diagonal(d), u)
        other = _mixed(_across(a), _across(b), _across(c), _across(d), u)
        at = 4 * columns[unsigned(fourth + j)]
        store(row, at, load(row, at) - own - _rows_exchanged(other))


@kernel
def factorize(
    starts: Indices,
    columns: Indices,
    terms: Terms,
    values: Complexes,
    row: Complexes,
    factors: Complexes,
    determinants: Complexes,
) -> float:
    """Fills `factors` and the pivots' `determinants`. Returns the growth, or ∞ at a zero pivot.

    `row` is room to work in, and comes as zeros. The growth is the largest ‖l‖·‖u‖ over the
    largest block that the row of l began with. Where four rows of U have one pattern, as in the
    nearly dense end of a large grid's, they are subtracted in one pass.
    """
    term_starts, places, weights, sources = terms
    n, zero = len(determinants), filled(0j)
    largest_u = np.empty(n)
    growth = 0.0
    for i in range(n):
        for term in range(unsigned(term_starts[i]), unsigned(term_starts[i + 1])):
            added = scaled(weights, unsigned(4) * term, load_one(values, sources[term]))
            store(row, places[term], load(row, places[term]) + added)
        scale = 1e-300
        for term in range(unsigned(term_starts[i]), unsigned(term_starts[i + 1])):
            scale = max(scale, squared_norm(load(row, places[term])))
        largest, together = 0.0, 0
        for block in range(starts[i], starts[i + 1]):
            k = columns[unsigned(block)]
            first, end = starts[unsigned(n + k)], starts[unsigned(n + k + 1)]
            if not together and k + 3 < i and end - first > 4 and columns[first + 3] == k + 3:
                together = 4 * (starts[n + k + 4] - starts[n + k + 3] == end - first - 3)
            multiplier = _matmul(load(row, 4 * k), load(factors, 4 * first))
            store(row, 4 * k, zero)
            store(factors, 4 * block, multiplier)
            largest = max(largest, squared_norm(multiplier) * largest_u[unsigned(k)])
            for other in range(
                unsigned(first + 1), unsigned(first + together if together else end)
            ):
                at = 4 * columns[other]
                u = load(factors, unsigned(4) * other)
                store(row, at, load(row, at) - _matmul(multiplier, u))
            if together == 1:
                _subtract_four(starts, columns, factors, n + k - 3, block - 3, row)
            together = max(together - 1, 0)
        growth = max(growth, largest / scale)
        first, largest = starts[n + i], 0.0
        for block in range(first + 1, starts[n + i + 1]):
            u = load(row, 4 * columns[block])
            store(row, 4 * columns[block], zero)
            store(factors, 4 * block, u)
            largest = max(largest, squared_norm(u))
        largest_u[i] = largest
        a, b, c, d = row[4 * i], row[4 * i + 1], row[4 * i + 2], row[4 * i + 3]
        store(row, 4 * i, zero)
        determinants[i] = determinant = a * d - b * c
        square = determinant.real**2 + determinant.imag**2
        if not 1e-280 < square < 1e280:
            return np.inf
        reciprocal = determinant.conjugate() * (1 / square)
        factors[4 * first], factors[4 * first + 1] = d * reciprocal, -b * reciprocal
        factors[4 * first + 2], factors[4 * first + 3] = -c * reciprocal, a * reciprocal
    return float(np.sqrt(growth))


@kernel
def solve(starts: Indices, columns: Indices, factors: Complexes, x: Complexes) -> None:
    """In place."""
    n = len(x) // 2
    for i in range(n):
        known = filled(0j)
        for block in range(starts[i], starts[i + 1]):
            known = known + stream(factors, 4 * block) * load_pair(x, 2 * columns[unsigned(block)])
        store_pair(x, 2 * i, load_pair(x, 2 * i) - _row_sums(known))
    for i in range(n - 1, -1, -1):
        known, first = filled(0j), starts[n + i]
        for block in range(starts[n + i + 1] - 1, first, -1):
            known = known + stream_back(factors, 4 * block) * load_pair(
                x, 2 * columns[unsigned(block)]
            )
        rest = load_pair(x, 2 * i) - _row_sums(known)
        store_pair(x, 2 * i, _row_sums(load(factors, 4 * first) * rest))


@kernel
def solve_transposed(starts: Indices, columns: Indices, factors: Complexes, x: Complexes) -> None:
    n = len(x) // 2
    for i in range(n):
        first = starts[n + i]
        solved = _column_sums(_by_row(load_pair(x, 2 * i)) * load(factors, 4 * first))
        store_pair(x, 2 * i, solved)
        for block in range(first + 1, starts[n + i + 1]):
            _push(x, 2 * columns[unsigned(block)], solved, stream(factors, 4 * block))
    for i in range(n - 1, -1, -1):
        solved = load_pair(x, 2 * i)
        for block in range(starts[i + 1] - 1, starts[i] - 1, -1):
            _push(x, 2 * columns[unsigned(block)], solved, stream_back(factors, 4 * block))


@inlined
def _push(x: Complexes, at: int, solved: Quad, block: Quad) -> None:
    store_pair(x, at, load_pair(x, at) - _column_sums(_by_row(solved) * block))
