"""Loading Numba and the kernels, which are tried out before they are trusted."""

import logging
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np
from scipy import sparse

from smsa._linalg.compiled.inverse import Compiled
from smsa._linalg.compiled.schur import SchurUnits
from smsa._linalg.compiled.whole import Product
from smsa._linalg.network_matrix import NetworkMatrix


@cache
def compiled_kernels() -> ModuleType | None:
    """None where Numba cannot load, or has nowhere to keep what it compiles."""
    try:
        kernels = import_module("smsa._linalg.compiled.kernels")
        _try_out(kernels)
    except Exception as error:  # Numba fails in many ways, and SciPy gives the same answers
        logging.getLogger(__name__).info("Numba is not used: %s", error)
        return None
    return kernels


def _try_out(kernels: ModuleType) -> None:
    """Compiles now, and not in a worker's thread, and checks the code made for this processor."""
    random, shift = np.random.default_rng(0), 0.3 + 1j
    A, B, C, D = unit = tuple(
        random.normal(size=(1, *it)) for it in ((5, 5), (5, 2), (2, 5), (2, 2))
    )
    J12, J21 = (sparse.csc_array(random.normal(size=it)) for it in ((2, 15), (15, 2)))
    J22 = sparse.csc_array(random.normal(size=(15, 15)) + 20 * np.eye(15))
    network = NetworkMatrix((J12, J21, J22), [D.shape])
    whole = [[A[0] - shift * np.eye(5), B[0] @ J12], [J21 @ C[0], J22 + J21 @ D[0] @ J12]]
    expected = np.linalg.inv(np.block(whole))[:5, :5]
    inverse = Compiled(kernels, SchurUnits([unit]), network).shifted(shift)
    if inverse is None:
        raise ArithmeticError("the compiled LU fails on this machine")
    ours = inverse.apply(np.eye(5)), inverse.apply_adjoint(np.eye(5)).conj().T
    basis, column = np.eye(5, dtype=complex), np.zeros(4, complex)
    signs = np.zeros((0, 0), np.int8)
    kernels.extend(basis.copy(), expected[0].copy(), signs, basis, basis.copy(), column)
    product = Product(kernels, sparse.csr_array(A[0]))(expected[0].copy())
    pairs = (ours, expected), (column, expected[0, :4]), (product, A[0] @ expected[0])
    if not all(np.allclose(found, due, 0, 1e-10) for found, due in pairs):
        raise ArithmeticError("the compiled solves are wrong on this machine")
