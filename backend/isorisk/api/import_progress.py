"""How far each running import is, under a token that its sender chose. Nothing here outlives the request."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, Field

from isorisk.progress import Progress, ignore_progress

SHARES: dict[str, float] = {}


class ImportProgress(BaseModel):
    progress: float | None = Field(
        description="From 0 to 1. Null until the files have arrived, and once the upload has been answered."
    )


@contextmanager
def reporting(token: str | None) -> Iterator[Progress]:
    if token is None:
        yield ignore_progress
        return
    SHARES[token] = 0.0
    try:
        yield lambda share: SHARES.update({token: share})
    finally:
        SHARES.pop(token, None)
