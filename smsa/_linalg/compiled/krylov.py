"""The step of `_eigensolvers/arnoldi.py` after the operator has been applied, in one call."""

import numpy as np

from smsa._arrays import Array, Complexes
from smsa._linalg.compiled.jit import inlined, kernel, unsigned
from smsa._linalg.compiled.quads import (
    filled,
    imag_times,
    load,
    load_one,
    real_times,
    store,
    store_one,
    stream,
    summed,
    times_j,
)

NEGLIGIBLE = 0.25
"""Of the new direction's length. A vector may keep this much of each earlier one."""


@kernel
def _subtract(y: Complexes, rows: Complexes, weights: Complexes) -> None:
    """y −= weights·rows, four rows to a pass over y. A row of no weight is not read."""
    n, flat = len(y), rows.reshape(-1)
    whole, used, count = n - n % 4, np.empty(len(weights), np.int64), 0
    for i in range(len(weights)):
        used[count] = i
        count += weights[i] != 0
    for k in range(0, count - 3, 4):
        a, b = load_one(weights, used[k]), load_one(weights, used[k + 1])
        c, d = load_one(weights, used[k + 2]), load_one(weights, used[k + 3])
        at = used[k] * n, used[k + 1] * n, used[k + 2] * n, used[k + 3] * n
        for j in range(0, whole, 4):
            first = a * stream(flat, at[0] + j) + b * stream(flat, at[1] + j)
            second = c * stream(flat, at[2] + j) + d * stream(flat, at[3] + j)
            store(y, j, load(y, j) - (first + second))
    for k in range(count - count % 4, count):
        a, start = load_one(weights, used[k]), used[k] * n
        for j in range(0, whole, 4):
            store(y, j, load(y, j) - a * stream(flat, start + j))
    for i in range(len(weights)):
        for j in range(whole, n):
            y[j] -= weights[i] * rows[i, j]


@kernel
def _inner_products(rows: Complexes, x: Complexes, products: Complexes) -> None:
    """conj(rows)·x, two rows to a pass over x."""
    n, count, flat = len(x), len(products), rows.reshape(-1)
    whole = n - n % 4
    for i in range(0, count, 2):
        other = min(i + 1, count - 1)
        a = b = c = d = filled(0j)
        for j in range(0, whole, 4):
            own, first, second = load(x, j), load(flat, i * n + j), load(flat, other * n + j)
            a, b = a + real_times(own, first), b + imag_times(own, first)
            c, d = c + real_times(own, second), d + imag_times(own, second)
        store_one(products, i, summed(a - times_j(b)))
        store_one(products, other, summed(c - times_j(d)))
    for i in range(count):
        products[i] = products[i].conjugate()
        for j in range(whole, n):
            products[i] += rows[i, j].conjugate() * x[j]


@kernel
def _sketch(signs: Array, vector: Complexes, short: Complexes) -> None:
    """Without `signs`, the sketch is the vector itself."""
    parts, folded = vector.view(np.float64), short.view(np.float64)
    for j in range(len(folded)):
        folded[j] = 0.0 if len(signs) else parts[j]
    for fold in range(len(signs)):
        first, width = fold * (len(short) - 1), len(short) - 1 + 2 * fold
        own = signs[fold]
        for start in range(0, len(parts), width):
            for j in range(min(width, len(parts) - start)):
                folded[unsigned(first + j)] += own[unsigned(start + j)] * parts[unsigned(start + j)]


@kernel
def _length(x: Complexes) -> float:
    square = np.empty(1, np.complex128)
    _inner_products(x.reshape(1, -1), x, square)
    return float(np.sqrt(square[0].real))


@kernel
def _project(short: Complexes, Q: Complexes, inverse: Complexes, weights: Complexes) -> float:
    """Takes the basis's span out of a sketch, fills in its `weights`, and returns what is left."""
    along, left = np.empty(len(weights), np.complex128), _length(short)
    negated = np.zeros(len(inverse), np.complex128)
    for _ in range(2):
        _inner_products(Q, short, along)
        _subtract(short, Q, along)
        _subtract(negated, inverse, along)
        before, left = left, _length(short)
        if left > before / 10:
            break
    _scale(weights, -1.0, negated[: len(weights)])
    return left


@inlined
def _scale(y: Complexes, factor: float, x: Complexes) -> None:
    scaled, given = y.view(np.float64), x.view(np.float64)
    for j in range(len(given)):
        scaled[j] = factor * given[j]


@kernel
def extend(
    inverse: Complexes,
    vector: Complexes,
    signs: Array,
    basis: Complexes,
    Q: Complexes,
    column: Complexes,
) -> tuple[float, float]:
    """As `arnoldi._extend`, but the new vector keeps its small parts along the basis.

    That spares reading two thirds of the basis, whose condition number stays near 6. Its sketches
    are then not orthonormal, so Q = `inverse`·sketches is kept instead. The vector that takes the
    last row of `basis` is orthogonalised in full. `vector` is overwritten.
    """
    count, short = len(column), np.empty(Q.shape[1], np.complex128)
    _sketch(signs, vector, short)
    before, new = _length(short), _project(short, Q, inverse, column)
    if len(signs) and count + 1 < len(basis):
        for i in range(count):
            if column[i].real ** 2 + column[i].imag ** 2 < (NEGLIGIBLE * new) ** 2:
                column[i] = 0
    _subtract(vector, basis, column)
    _sketch(signs, vector, short)
    after, new = _length(short), _project(short, Q, inverse, inverse[count, :count])
    if not new > 1e-15 * before:
        return before, 0.0
    _scale(basis[count], 1 / after, vector)
    _scale(Q[count], 1 / new, short)
    inverse[count, count] = -after
    _scale(inverse[count], -1 / new, inverse[count])
    return before, after
