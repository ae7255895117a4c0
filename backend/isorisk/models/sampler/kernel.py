"""How the sampler's inner steps are compiled."""

from numba import njit

from isorisk.models.logistic import SIMD

# A step allocates nothing, so it can do without numba's runtime, which would count a reference to each of
# the table's and the state's arrays at every call. Steps are cached as part of the kernels that call them.
step = njit(nogil=True, fastmath=SIMD, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
small_step = njit(
    nogil=True, fastmath=SIMD, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, forceinline=True
)
