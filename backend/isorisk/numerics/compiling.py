"""The options with which numba compiles the kernels of a fit.

The first fit after an installation waits for the compiler, so these kernels are written to compile quickly:

- They allocate nothing and return no array. Their callers in Python do both. They can therefore do without numba's
  runtime, whose counting of references is most of the code in a function that takes a tuple of arrays.
- They use plain loops. numba compiles each array expression or NumPy call as a further function.
- Their calls nest only a little, since numba compiles a function again inside every function above it.

`_nrt`, which turns the runtime off, is private to numba. That is why pyproject.toml bounds numba's version.
"""

from numba import njit

SIMD = {"reassoc", "contract", "arcp", "nsz"}
"""The `fastmath` flags that let sums vectorise and leave NaN and infinity their meaning."""

_OPTIONS = {"nogil": True, "fastmath": SIMD, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

kernel = njit(**_OPTIONS, cache=True)
"""Compiles a function that Python calls, and keeps the result on disk."""

subroutine = njit(**_OPTIONS, no_cpython_wrapper=True)
"""Compiles a function that only compiled code may call. Calling it from Python crashes the interpreter."""

inlined = njit(**_OPTIONS, forceinline=True)
"""Compiles a small function that is copied into its callers, so that a loop which calls it can vectorise."""
