"""How the kernels are compiled: without Python's lock, and once for each installation.

Numba renews a cached kernel only when its own file changes, not when one that it calls does.
After editing this package, delete its `__pycache__`.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numba import njit

_Function = TypeVar("_Function")
kernel: Callable[[_Function], _Function] = njit(nogil=True, cache=True, error_model="numpy")
inlined: Callable[[_Function], _Function] = njit(forceinline=True, error_model="numpy")
unsigned = np.uint64
"""Spares Numba its test for a negative index."""
