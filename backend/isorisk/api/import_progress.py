"""How far each running import is, under a token that its sender chose. Nothing here outlives the request."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, Field

from isorisk.progress import Progress, ignore_progress

_SHARES: dict[str, float] = {}


class ImportProgress(BaseModel):
    progress: float | None = Field(
        description="From 0 to 1. Null until the files have arrived, and once the upload has been answered."
    )


def import_progress(token: str) -> ImportProgress:
    return ImportProgress(progress=_SHARES.get(token))


@contextmanager
def reporting(token: str | None) -> Iterator[Progress]:
    if token is None:
        yield ignore_progress
        return
    _SHARES[token] = 0.0
    try:
        yield lambda share: _SHARES.update({token: share})
    finally:
        _SHARES.pop(token, None)
