"""The units at a shift σ, four at a time, in the coordinates and the layout of `schur.py`.

With R = (T − σ)⁻¹, a unit's admittance is D − C·R·B. R is applied by substitution, and each 2×2
block on T's diagonal by Cramer's rule. `reciprocals` has 1/((μ − σ)·(μ̄ − σ)) for each pole μ,
which is one over the determinant of such a block, and serves a real pole as well.

A vector of states runs through the units one by one. All else is by lanes.
"""

import numpy as np

from smsa._arrays import Complexes, Indices, Reals
from smsa._linalg.compiled.jit import inlined, kernel, unsigned
from smsa._linalg.compiled.quads import filled, load, scaled, store, stream

Side = tuple[Reals, Reals, int]
"""One of `SchurUnits.sides`."""


@kernel
def invert_poles(poles: Complexes, shift: complex, reciprocals: Complexes) -> bool:
    """False where a unit has a pole at the shift."""
    safe = True
    for k in range(len(poles)):
        determinant = (poles[k] - shift) * (poles[k].conjugate() - shift)
        square = determinant.real**2 + determinant.imag**2
        safe &= 1e-280 < square < 1e280
        reciprocals[k] = complex(determinant.real / square, -determinant.imag / square)
    return safe


@inlined
def _solve(
    side: Side, at: int, reciprocals: Complexes, pole: int, n: int, shift: complex, x: Complexes
) -> None:
    """x = R·x for the four units whose entries begin `at`, and whose poles begin at `pole`.

    The states are x's quads 1 to n. The quads on both sides of them must be finite.
    """
    entries, step = side[0], 4 * side[2]
    first = 4 if step > 0 else 4 * n
    behind, here = filled(0j), load(x, first)
    for q in range(n):
        k = first + step * q
        ahead = load(x, k + step)
        for j in range(q if q + 1 < n else 0):
            ahead = ahead - scaled(entries, at, load(x, first + step * j))
            at += 4
        own = (scaled(entries, at, filled(1 + 0j)) - filled(shift)) * here
        partner = scaled(entries, at + 4, ahead) + scaled(entries, at + 8, behind)
        solved = load(reciprocals, pole + k - 4) * (own - partner)
        store(x, k, solved)
        behind, here = here, ahead - scaled(entries, at + 12, solved)
        at += 16


@inlined
def _entries(n: int) -> int:
    """How many `_solve` reads."""
    return 16 * n + 2 * max(n - 1, 0) * (n - 2)


@inlined
def _room(shapes: Indices) -> Complexes:
    most = 0
    for stack in range(len(shapes)):
        most = max(most, shapes[stack, 1])
    return np.zeros(4 * most + 8, np.complex128)


@inlined
def _gather(x: Complexes, state: int, lanes: int, n: int, conjugate: bool, into: Complexes) -> None:
    for lane in range(lanes):
        for k in range(n):
            entry = x[unsigned(state + lane * n + k)]
            into[unsigned(4 + 4 * k + lane)] = entry.conjugate() if conjugate else entry


@inlined
def _scatter(x: Complexes, lanes: int, n: int, conjugate: bool, y: Complexes, state: int) -> None:
    for lane in range(lanes):
        for k in range(n):
            entry = x[unsigned(4 + 4 * k + lane)]
            y[unsigned(state + lane * n + k)] = entry.conjugate() if conjugate else entry


@kernel
def fill_responses(
    shapes: Indices, side: Side, reciprocals: Complexes, shift: complex, responses: Complexes
) -> None:
    """R·B, or from the other side (C·R)ᵀ."""
    x, inputs = _room(shapes), side[1]
    at = pole = row = 0
    for stack in range(len(shapes)):
        count, n, p = shapes[stack, 0], shapes[stack, 1], shapes[stack, 2]
        for _ in range(0, count, 4):
            for j in range(p):
                for k in range(n):
                    store(x, 4 + 4 * k, scaled(inputs, row + 4 * (k * p + j), filled(1 + 0j)))
                _solve(side, at, reciprocals, pole, n, shift, x)
                for k in range(n):
                    store(responses, row + 4 * (k * p + j), load(x, 4 + 4 * k))
            at, pole, row = at + _entries(n), pole + 4 * n, row + 4 * n * p


@kernel
def fill_admittances(
    shapes: Indices, direct: Reals, inputs: Reals, responses: Complexes, admittances: Complexes
) -> None:
    """D − C·R·B, from B and the `responses` (C·R)ᵀ."""
    at = row = 0
    for stack in range(len(shapes)):
        count, n, p = shapes[stack, 0], shapes[stack, 1], shapes[stack, 2]
        for _ in range(0, count, 4):
            for i in range(p):
                for j in range(p):
                    total = scaled(direct, at, filled(1 + 0j))
                    for k in range(row, row + 4 * n * p, 4 * p):
                        total = total - scaled(inputs, k + 4 * j, load(responses, k + 4 * i))
                    store(admittances, at, total)
                    at += 4
            row += 4 * n * p


@kernel
def drive(
    shapes: Indices, responses: Complexes, x: Complexes, conjugate: bool, ports: Complexes
) -> None:
    """ports = responsesᵀ·x."""
    states = _room(shapes)
    state = row = port = 0
    for stack in range(len(shapes)):
        count, n, p = shapes[stack, 0], shapes[stack, 1], shapes[stack, 2]
        for unit in range(0, count, 4):
            lanes = min(4, count - unit)
            _gather(x, state, lanes, n, conjugate, states)
            for j in range(p):
                total = filled(0j)
                for k in range(n):
                    response = stream(responses, row + 4 * (k * p + j))
                    total = total + load(states, 4 + 4 * k) * response
                store(ports, port + 4 * j, total)
            state, row, port = state + lanes * n, row + 4 * n * p, port + 4 * p


@kernel
def respond(
    shapes: Indices,
    side: Side,
    reciprocals: Complexes,
    shift: complex,
    ports: Complexes,
    x: Complexes,
    conjugate: bool,
    y: Complexes,
) -> None:
    """y = R·(x − B·ports)."""
    states, inputs = _room(shapes), side[1]
    state = at = pole = row = port = 0
    for stack in range(len(shapes)):
        count, n, p = shapes[stack, 0], shapes[stack, 1], shapes[stack, 2]
        for unit in range(0, count, 4):
            lanes = min(4, count - unit)
            _gather(x, state, lanes, n, conjugate, states)
            for k in range(n):
                total = load(states, 4 + 4 * k)
                for j in range(p):
                    total = total - scaled(inputs, row, load(ports, port + 4 * j))
                    row += 4
                store(states, 4 + 4 * k, total)
            _solve(side, at, reciprocals, pole, n, shift, states)
            _scatter(states, lanes, n, conjugate, y, state)
            state, at = state + lanes * n, at + _entries(n)
            pole, port = pole + 4 * n, port + 4 * p


@kernel
def rotate(shapes: Indices, Q: Reals, transposed: bool, x: Complexes, y: Complexes) -> None:
    """y = Q·x, or Qᵀ·x."""
    given, rotated = _room(shapes), _room(shapes)
    state = at = 0
    for stack in range(len(shapes)):
        count, n = shapes[stack, 0], shapes[stack, 1]
        down, across = (4, 4 * n) if transposed else (4 * n, 4)
        for unit in range(0, count, 4):
            lanes = min(4, count - unit)
            _gather(x, state, lanes, n, False, given)
            for i in range(n):
                total = filled(0j)
                for k in range(n):
                    total = total + scaled(Q, at + i * down + k * across, load(given, 4 + 4 * k))
                store(rotated, 4 + 4 * i, total)
            _scatter(rotated, lanes, n, False, y, state)
            state, at = state + lanes * n, at + 4 * n * n
