"""How the sampler's inner steps are compiled."""

from numba import njit

from isorisk.numerics import logistic

# A step allocates nothing, so it can do without numba's runtime, which would count a reference to each of
# the table's and the state's arrays at every call. `_nrt` is private to numba, which is why
# pyproject.toml bounds its version. No step sees a NaN, and saying so speeds up `min` and `max`.
_OPTIONS = {
    "nogil": True,
    "fastmath": logistic.SIMD | {"nnan"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

step = njit(**_OPTIONS)

small_step = njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True)
"""Inlined into its callers. Only compiled code may call it."""
