"""Lets the requests of a drag take turns. Twenty at once spend a third of their time contending for the interpreter."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio
from anyio.lowlevel import RunVar
from joblib import cpu_count

DRAG_ROUTES = frozenset({"get_effect"})

_AT_ONCE = min(max(cpu_count(), 2), 4)
_PATIENCE_SECONDS = 0.5
_places: RunVar[anyio.Semaphore] = RunVar("places")


@asynccontextmanager
async def turn() -> AsyncIterator[None]:
    """Let the requests of a drag run one at a time. One that has waited long goes ahead anyway, so that a model
    that is slow to load holds up no other.
    """
    if (places := _places.get(None)) is None:
        _places.set(places := anyio.Semaphore(_AT_ONCE))
    held = False
    with anyio.move_on_after(_PATIENCE_SECONDS):
        await places.acquire()
        held = True
    try:
        yield
    finally:
        if held:
            places.release()
