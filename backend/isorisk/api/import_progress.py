"""How far each running import is, and whether it is to stop, under a token that its sender chose."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from pydantic import BaseModel, Field

from isorisk.progress import Progress, ignore_progress
from isorisk.store.errors import ConflictError

SHARES: dict[str, float] = {}

_MOST_FATES = 1000
# Kept beyond the request, since a cancel may overtake its upload, or come after it.
_fates: OrderedDict[str, Literal["cancelled", "decided"]] = OrderedDict()
_lock = threading.Lock()


class ImportProgress(BaseModel):
    progress: float | None = Field(
        description="From 0 to 1. Null until the files have arrived, and once the upload has been answered."
    )


class Cancellation(BaseModel):
    cancelled: bool = Field(
        description="False when it is too late: the upload is being saved, or was answered."
    )


def cancel(token: str) -> Cancellation:
    with _lock:
        return Cancellation(cancelled=_settle(token, "cancelled"))


@contextmanager
def reporting(token: str | None) -> Iterator[Progress]:
    """The progress callback of one upload.

    A share of 1 says that saving begins, after which nothing is cancelled.
    """
    if token is None:
        yield ignore_progress
        return

    def report(share: float) -> None:
        with _lock:
            if _fates.get(token) == "cancelled":
                raise ConflictError("The upload was cancelled. Nothing was saved.", "upload_cancelled")
            if share >= 1:
                _settle(token, "decided")
            SHARES[token] = share

    with _lock:
        if _fates.get(token) == "decided":
            del _fates[token]
    try:
        report(0.0)
        yield report
    finally:
        with _lock:
            SHARES.pop(token, None)
            _fates.pop(token, None)
            _settle(token, "decided")


def _settle(token: str, fate: Literal["cancelled", "decided"]) -> bool:
    """Record whether an upload is saved or cancelled, unless that is already decided. Returns whether this
    decision stands.
    """
    stands = _fates.setdefault(token, fate)
    if len(_fates) > _MOST_FATES:
        _fates.popitem(last=False)
    return stands == fate
