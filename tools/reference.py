"""Writes docs/python.md from the signatures and docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import isorisk

TARGET = Path(__file__).parents[1] / "docs" / "python.md"
WITH_METHODS = ("Cohort", "Model", "WholePlan", "PublishedModel")
HEAD = """\
# Python reference

Every name is `isorisk.NAME`. Doses are in Gy, and volumes and risks are fractions. Results are pydantic models with
the fields of the [REST](rest.md) replies. The [tutorial](tutorial.md) shows them in use. `make reference` writes this
page from the docstrings.
"""


def page() -> str:
    public = {
        name: getattr(isorisk, name) for name in sorted(vars(isorisk)["__all__"]) if not name.startswith("_")
    }
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    parts = [HEAD, "## Functions\n"]
    parts += [_entry(name, each) for name, each in public.items() if name not in classes]
    for name in WITH_METHODS:
        parts += [f"## {name}\n", f"{_prose(classes.pop(name).__doc__)}\n", *_methods(public[name])]
    rows = (f"| `{name}` | {_summary(each.__doc__)} |" for name, each in classes.items())
    return "\n".join([*parts, "## Other classes\n", "| Class | |", "|---|---|", *rows, ""])


def _methods(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if is_method and member.__doc__ and not name.startswith(("_", "model_")):
            yield _entry(name, getattr(kind, name))


def _entry(name: str, function: Callable[..., Any]) -> str:
    """Types are left to the editor, since they would treble a signature's length."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    text = f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"
    return f"**`{text.replace('=Ellipsis', '=...')}`**\n\n{_prose(function.__doc__)}\n"


def _shown(default: Any) -> Any:
    plain = default is inspect.Parameter.empty or isinstance(default, str | int | float | tuple | None)
    return default if plain else ...


def _summary(docstring: str | None) -> str:
    return " ".join(inspect.cleandoc(docstring or "").split("\n\n")[0].split())


def _prose(docstring: str | None) -> str:
    """An `Args` section becomes a list, and an `Example` a block of code."""
    paragraphs = []
    for paragraph in inspect.cleandoc(docstring or "").split("\n\n"):
        heading, _, body = paragraph.partition("\n")
        if heading == "Args:":
            paragraphs.append(re.sub(r"(?m)^(\w+):", r"- `\1`:", textwrap.dedent(body)))
        elif heading == "Example:":
            paragraphs.append(f"```pycon\n{textwrap.dedent(body)}\n```")
        else:
            paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8", newline="\n")
