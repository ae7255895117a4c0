"""Values that are worked out on first use, and kept for as long as their owner is."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from isorisk.numerics.parallel import one_blas_thread

Value = TypeVar("Value")


class once(Generic[Value]):
    """Like `functools.cached_property`, but computed once however many threads ask, under its owner's own lock."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        name, kept = self._compute.__name__, vars(owner)
        with kept.setdefault(f"_computing_{name}", threading.Lock()), one_blas_thread():
            if name not in kept:
                kept[name] = self._compute(owner)
        # A lock would keep its owner from being pickled.
        kept.pop(f"_computing_{name}", None)
        value: Value = kept[name]
        return value
