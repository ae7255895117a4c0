"""Writes docs/python.md from the signatures and docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import isorisk

TARGET = Path(__file__).parents[1] / "docs" / "python.md"
WITH_METHODS = (
    "Cohort",
    "Dvh",
    "Model",
    "WholePlan",
    "PublishedModel",
    "Anatomy",
    "DvhModel",
    "DvhPrediction",
)
HEAD = """\
# Python reference

Every name is `isorisk.NAME`. Doses are in Gy, and volumes and risks are fractions. Results are pydantic models with
the fields of the [REST](rest.md) replies. The [tutorial](tutorial.md) shows them in use. `make reference` writes this
page from the docstrings.

The examples use the synthetic demo cohort, one model of it, and one synthetic anatomy:

```python
import isorisk
from isorisk.simulation.spheres import pelvis, sphere_anatomy

cohort = isorisk.demo_cohort()
model = isorisk.fit(cohort, "Bladder", "GU grade >= 2", ["Age"], bootstrap=200)
anatomy = sphere_anatomy(pelvis({"Bladder": 0.2, "Rectum": 0.1}))
```
"""


def page() -> str:
    public = {
        name: getattr(isorisk, name) for name in sorted(vars(isorisk)["__all__"]) if not name.startswith("_")
    }
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    parts = [HEAD, "## Functions\n"]
    parts += [_entry(name, each) for name, each in public.items() if name not in classes]
    for name in WITH_METHODS:
        parts += [f"## {name}\n", _class_text(classes.pop(name)), *_methods(public[name])]
    parts.append("## Other classes\n")
    for name, each in classes.items():
        parts += [f"### {name}\n", _class_text(each)]
    return "\n".join(parts)


def _class_text(kind: type) -> str:
    """A class's docstring. Without an `Attributes` section, the descriptions of its pydantic fields make one."""
    docstring = inspect.cleandoc(kind.__doc__ or "")
    fields = getattr(kind, "model_fields", {})
    rows = [f"    {name}: {field.description}" for name, field in fields.items() if field.description]
    if rows and "\nAttributes:\n" not in docstring:
        text, heading, example = docstring.partition("\n\nExample:\n")
        docstring = "\n".join([text, "", "Attributes:", *rows]) + heading + example
    return f"{_prose(docstring)}\n"


def _methods(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if is_method and member.__doc__ and not name.startswith(("_", "model_")):
            yield _entry(name, getattr(kind, name))


def _entry(name: str, function: Callable[..., Any]) -> str:
    """A function's signature and docstring. Annotations are left out: they would treble the signature's length."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    text = f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"
    return (
        f"**`{text.replace('=Ellipsis', '=...')}`**\n\n{_prose(inspect.cleandoc(function.__doc__ or ''))}\n"
    )


def _shown(default: Any) -> Any:
    plain = default is inspect.Parameter.empty or isinstance(default, str | int | float | tuple | None)
    return default if plain else ...


def _prose(docstring: str) -> str:
    """A dedented docstring as Markdown: `Args` and `Attributes` become lists, and `Example` a block of code."""
    paragraphs = []
    for paragraph in docstring.split("\n\n"):
        heading, _, body = paragraph.partition("\n")
        if heading in ("Args:", "Attributes:"):
            paragraphs.append(re.sub(r"(?m)^(\w+):", r"- `\1`:", textwrap.dedent(body)))
        elif heading == "Example:":
            paragraphs.append(f"```pycon\n{textwrap.dedent(body)}\n```")
        else:
            paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8", newline="\n")
