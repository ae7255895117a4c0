"""How long work reports its progress."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work done, from 0 to 1. An exception raised in it cancels the work."""


def ignore_progress(share: float) -> None:
    """The progress callback of a caller that does not watch."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage, which fills `progress` from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))
