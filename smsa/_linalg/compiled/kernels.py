"""All that Python calls in Numba. A whole solve is one call, since each costs microseconds.

A `Coupling` is a real sparse matrix between the network's variables and the units' ports.
"""

import numpy as np

from smsa._arrays import Complexes, Indices, Reals
from smsa._linalg.compiled import block_lu, units
from smsa._linalg.compiled.block_lu import factorize, fill_pattern, solve
from smsa._linalg.compiled.jit import inlined, kernel, unsigned
from smsa._linalg.compiled.krylov import extend
from smsa._linalg.compiled.units import fill_admittances, fill_responses, invert_poles, rotate

__all__ = [
    "apply",
    "extend",
    "factorize",
    "fill_admittances",
    "fill_pattern",
    "fill_responses",
    "invert_poles",
    "multiply",
    "rotate",
    "solve",
]

Coupling = tuple[Indices, Indices, Reals]
"""The variable, the port and the weight of each entry."""


@inlined
def _add(y: Complexes, rows: Indices, weights: Reals, x: Complexes, columns: Indices) -> None:
    for k in range(len(weights)):
        y[rows[k]] += weights[k] * x[columns[k]]


@kernel
def multiply(starts: Indices, columns: Indices, weights: Reals, x: Complexes, y: Complexes) -> None:
    """y = M·x, for a real M in compressed rows."""
    for i in range(len(y)):
        real = imag = 0.0
        for k in range(unsigned(starts[i]), unsigned(starts[i + 1])):
            entry = x[columns[k]]
            real, imag = real + weights[k] * entry.real, imag + weights[k] * entry.imag
        y[i] = complex(real, imag)


@kernel
def apply(
    shapes: Indices,
    side: units.Side,
    couplings: tuple[Coupling, Coupling],
    pattern: tuple[Indices, Indices],
    port_count: int,
    numbers: tuple[Complexes, Complexes, Complexes],
    shift: complex,
    adjoint: bool,
    x: Complexes,
    y: Complexes,
) -> None:
    """The `side`, the order of the `couplings` and the responses must suit `adjoint`."""
    (drive, read), (reciprocals, responses, factors) = couplings, numbers
    outer = np.zeros(len(pattern[0]) - 1, np.complex128)
    ports = np.empty(port_count, np.complex128)
    units.drive(shapes, responses, x, adjoint, ports)
    _add(outer, drive[0], drive[2], ports, drive[1])
    if adjoint:
        block_lu.solve_transposed(pattern[0], pattern[1], factors, outer)
    else:
        block_lu.solve(pattern[0], pattern[1], factors, outer)
    for k in range(len(ports)):
        ports[k] = 0
    _add(ports, read[1], read[2], outer, read[0])
    units.respond(shapes, side, reciprocals, shift, ports, x, adjoint, y)
