"""What commands print. Results go to standard output; progress, warnings and errors to standard error."""

import functools
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, NoReturn, TypeVar

import typer

from isorisk.notices import CodedError, InputError, Notice

Checked = TypeVar("Checked")
JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]

_PLAIN = str.maketrans({"≤": "<=", "≥": ">=", "→": "->", "−": "-", "—": "n/a", "α": "alpha", "β": "beta"})


def option(metavar: str, text: str, default: object = None) -> Any:
    """A command's option. The default `...` makes it required."""
    return typer.Option(default, metavar=metavar, help=text)


def say(text: str = "", *, err: bool = False) -> None:
    """Print text as it is, in what the console can show. Control characters in a file never reach it."""
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_PLAIN)
    text = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    print(text.encode(encoding, errors="replace").decode(encoding), file=stream, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", err=True)


def fail(message: str, code: str = "invalid_option") -> NoReturn:
    """Ends the command through `reporting_errors`."""
    raise InputError(Notice.of(message, code))


def print_json(value: Any) -> None:
    """ASCII only, so it means the same in every console's encoding. NaN counts as no answer."""
    from pydantic_core import to_json

    print(json.dumps(json.loads(to_json(value, inf_nan_mode="null")), indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Aligned columns, never cut short. The first `text_columns` align left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(columns, *rows, strict=True)]
    for row in (columns, ["-" * width for width in widths], *rows):
        cells = [
            cell.ljust(width) if position < text_columns else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        say("  ".join(cells).rstrip())


def validated(
    schema: Callable[..., Checked], options: dict[str, Any], spell: Callable[[str], str]
) -> Checked:
    """The options that were given. Invalid ones are reported under the names that the user knows them by."""
    from isorisk.inputs import refusing_invalid

    with refusing_invalid("invalid_option", name_of=lambda path: spell(str(path[0])) if path else "Options"):
        return schema(**{name: value for name, value in options.items() if value is not None})


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a fault in the user's input into one line and exit status 1."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            return command(**options)
        except CodedError as error:
            notice = error.notice
        except (FileNotFoundError, PermissionError) as error:
            notice = Notice("file_unreadable", f"{error.filename}: {error.strerror}.")
        say(f"Error: {notice}", err=True)
        if options.get("as_json"):
            say(json.dumps(notice.plain()), err=True)
        raise typer.Exit(1)

    return run
