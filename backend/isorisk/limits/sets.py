"""Sets of limits."""

from isorisk.results import Result


class LimitData(Result):
    """One limit of a set, as data."""

    text: str
