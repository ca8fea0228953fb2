"""A right eigenvector in all the pencil's variables, and its residual, for a scan's many modes."""

from types import ModuleType

import numpy as np
from scipy import sparse

from smsa._arrays import Complexes
from smsa._linalg.compiled.inverse import Compiled
from smsa._linalg.network_matrix import NetworkMatrix


class Product:
    """A real sparse matrix times a complex vector, some three times as fast as in SciPy."""

    def __init__(self, kernels: ModuleType, matrix: sparse.sparray) -> None:
        rows = sparse.csr_array(matrix, dtype=float)
        self._rows = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data
        self._multiply, self.shape = kernels.multiply, rows.shape

    def __call__(self, x: Complexes, y: Complexes | None = None) -> Complexes:
        """Row by row, so that a row may read from x what earlier ones wrote to y."""
        y = np.empty(self.shape[0], complex) if y is None else y
        if (len(y), len(x)) != self.shape:  # the kernel checks no index
            raise ValueError(f"Vectors of {len(y)} and {len(x)} entries, for {self.shape}.")
        self._multiply(*self._rows, x, y)
        return y


class Outer:
    """The interconnection's variables for given states. `drive` gives the network's right side.

    Raises `np.linalg.LinAlgError` where the fixed order of elimination is unsafe.
    """

    def __init__(self, model: Compiled, network: NetworkMatrix, drive: sparse.sparray) -> None:
        self._model, self._size = model, network.size
        self._factors = model.instant_factors()
        substitution, self._places = network.substitution()
        self._drive = Product(model.kernels, drive)
        self._restore = Product(model.kernels, substitution)

    def __call__(self, states: Complexes) -> Complexes:
        model, size = self._model, self._size
        values = np.empty(len(self._places) + 1, complex)  # one to spare, for a lone variable
        values[size] = 0
        self._drive(states, values[:size])
        model.kernels.solve(*model.pattern, self._factors, values[: 2 * model.nodes])
        self._restore(values[:-1], values[size:-1])
        return values.take(self._places)
