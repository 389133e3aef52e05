"""How loops are compiled: on first use, cached on disk, and free of the interpreter's lock."""

from numba import njit

compiled = njit(cache=True, nogil=True, error_model="numpy")
# For helpers of inner loops, where passing arrays costs more than the work.
inlined = njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
