"""Keeps what was worked out for a model for as long as that model is in use."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from isorisk.causal.model import Model
from isorisk.parallel import one_blas_thread

Value = TypeVar("Value")

_lock = threading.Lock()
_kept: WeakKeyDictionary[Model, dict[str, tuple[threading.Lock, list[Any]]]] = WeakKeyDictionary()


def remembered(model: Model, name: str, compute: Callable[[], Value]) -> Value:
    """Computed once, however many threads ask. The value must not refer to the model, or neither is ever freed."""
    with _lock:
        computing, box = _kept.setdefault(model, {}).setdefault(name, (threading.Lock(), []))
    with computing:
        if not box:
            with one_blas_thread():
                box.append(compute())
    value: Value = box[0]
    return value
