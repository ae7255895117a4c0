"""isorisk: how a dose-volume constraint would change the risk of a radiotherapy complication.

`__init__.pyi` lists the public names. They load on first use, so that the command line starts without numba.
"""

import sys

import lazy_loader

from isorisk.kernel_cache import ensure_kernel_cache
from isorisk.moved import MovedModules

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(MovedModules())
ensure_kernel_cache()
