"""Typed warnings and errors. Programs go by the `code` and `fields`, and people by the text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

Value: TypeAlias = str | float | bool | list[str] | list[int] | None

UNCODED = "uncoded"
"""The code of a text that was stored by release 0.1.0, or that a caller supplied."""


class Notice(str):
    """A warning or a refusal. It is its own text, and also has a stable `code` and the `fields` behind it.

    Example:
        >>> notice = isorisk.Notice("few_events", "There are only 8 events.", events=8)
        >>> str(notice), notice.code, notice.fields
        ('There are only 8 events.', 'few_events', {'events': 8})
    """

    code: str
    fields: dict[str, Value]

    def __new__(cls, code: str, text: str, /, **fields: Value) -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.fields = code, fields
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    @classmethod
    def of(cls, text: str, otherwise: str = UNCODED) -> "Notice":
        return text if isinstance(text, Notice) else cls(otherwise, text)

    def reworded(self, text: str, /, **more: Value) -> "Notice":
        """The same notice in other words, as when its place is put in front."""
        return Notice(self.code, text, **self.fields | more)

    def at(self, place: str) -> "Notice":
        return self.reworded(f"{place}: {self}")

    def plain(self) -> dict[str, Any]:
        """As JSON holds it."""
        return {"code": self.code, "text": str(self), "fields": self.fields}

    @classmethod
    def from_plain(cls, plain: dict[str, Any] | str) -> "Notice":
        return (
            cls.of(plain) if isinstance(plain, str) else cls(plain["code"], plain["text"], **plain["fields"])
        )


class CodedError(Exception):
    """An error that isorisk raises on purpose. `code` is its class's own unless one is given."""

    code = UNCODED

    def __init__(self, message: object = "", code: str | None = None, /, **fields: Value) -> None:
        super().__init__(message)
        given = message if isinstance(message, Notice) else Notice(self.code, str(message))
        self.code, self.fields = code or given.code, given.fields | fields

    @property
    def notice(self) -> Notice:
        return Notice(self.code, str(self), **self.fields)

    def at(self, place: str) -> Self:
        """The same error, with its place put in front."""
        return type(self)(self.notice.at(place))


class InputError(CodedError, ValueError):
    """A fault in the user's input. The message names the place, the cause and the remedy.

    It may name patients, so it is shown to the user who sent the input and never logged.

    Example:
        >>> try:
        ...     model.effect("V40Gy <= 130%")
        ... except isorisk.InputError as error:
        ...     print(error.code)
        invalid_constraint
    """

    code = "invalid_input"


class StoreError(CodedError, RuntimeError):
    """The store cannot be opened, or a stored file cannot be used. The message says what to do."""

    code = "store_unusable"


class ClusterError(CodedError, RuntimeError):
    """The Dask cluster cannot do the work. The message says what to check."""

    code = "cluster_unavailable"


def refusal(code: str) -> Callable[..., InputError]:
    """A maker of the errors with this code, for a kind of fault that is found in many places."""
    return lambda text, **fields: InputError(text, code, **fields)


@contextmanager
def naming_place(kind: str, number: int) -> Iterator[None]:
    """Say which of several inputs an `InputError` is about, as in `Row 2: …`."""
    try:
        yield
    except InputError as error:
        raise error.at(f"{kind} {number}") from error


def joined(texts: Sequence[str]) -> Notice:
    """Several texts as one, under the first one's code, with all the `options` and `files` that they name."""
    notices = [Notice.of(text) for text in texts]
    named: dict[str, Any] = {}
    for name, values in (item for notice in notices for item in notice.fields.items()):
        if name in ("options", "files") and isinstance(values, list):
            named[name] = list(dict.fromkeys([*named.get(name, ()), *values]))
    return notices[0].reworded(" ".join(texts), **named)


def listed(items: Iterable[object], most: int = 10) -> str:
    """`a, b, c and 4 more`."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
