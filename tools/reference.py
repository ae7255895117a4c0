"""Writes the manual's generated pages.

python.md comes from the signatures and docstrings of the public names. interfaces.md comes from the server's
settings, the command line and the OpenAPI document.
"""

import inspect
import re
import tempfile
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

import isorisk
from isorisk.api.app import create_app
from isorisk.api.middleware.guard import API_PREFIX
from isorisk.api.roles import MONITOR_ROUTES
from isorisk.cli import app
from isorisk.numerics.parallel import SCHEDULER_VARIABLE
from isorisk.service.context import open_service
from isorisk.service.settings import ENV_PREFIX, Settings

Schema = dict[str, Any]

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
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
PYTHON_HEAD = """\
# Python reference

Every name is `isorisk.NAME`. Doses are in Gy, and volumes and risks are fractions. Results are pydantic models with
the fields of the [REST](../integrator/rest.md) replies. The [tutorial](../start/tutorial.md) shows them in use.
`make reference` writes this page from the docstrings.

The examples use the synthetic demo cohort, one model of it, and one synthetic anatomy:

```python
import isorisk
from isorisk.simulation.spheres import pelvis, sphere_anatomy

cohort = isorisk.demo_cohort()
model = isorisk.fit(cohort, "Bladder", "GU grade >= 2", ["Age"], bootstrap=200)
anatomy = sphere_anatomy(pelvis({"Bladder": 0.2, "Rectum": 0.1}))
```
"""
INTERFACES_HEAD = """\
# Settings, commands and routes

This page lists the server's [settings](#settings), the [commands](#commands) and the REST [routes](#routes).
`make reference` writes it from the code. The guides to [running a server](../it/server.md) and to
[connecting another tool](../integrator/rest.md) show them in use.
"""
SETTINGS_HEAD = """\
## Settings

Each setting is an environment variable, and a list has commas between its items. The options of `isorisk serve`
override the variables of the same names.
"""
COMMANDS_HEAD = """\
## Commands

`isorisk COMMAND --help` prints the same, and `isorisk --version` shows the release.
"""
ROUTES_HEAD = f"""\
## Routes

Every route is under `{API_PREFIX}`. *Role* is the least role that may call it once login is on, and *Takes* names its
query parameters, headers and body fields, with the required ones in bold. A running server describes each field, with
examples, at `/docs`.
"""

# What each setting means, unless its field has a description of its own.
MEANINGS = {
    "host": "The address to listen on. Any but loopback turns login on.",
    "port": "The port to listen on. 0 takes a free one.",
    "tls_certificate": "A PEM certificate with which to serve HTTPS. Set its key too.",
    "tls_key": "The certificate's key, as a PEM file.",
    "store": "The data folder.",
    "database_url": "`postgresql://USER:PASSWORD@HOST/DATABASE`, which needs the extra `[postgres]`. "
    "Without it the database is SQLite, in the data folder.",
    "demo": "Adds the synthetic cohort and protocol `demo`, and fits its models before serving. "
    "Later starts reuse them.",
    "cached_models": "How many models stay in memory.",
    "login": "Turns login on at 127.0.0.1 too, as it must be behind a proxy.",
    "allowed_hosts": "The host names to answer to. Without it, any name is answered once login is on.",
    "session_hours": "How long a browser stays signed in.",
    "idle_minutes": "Ends a browser's session this long after its last use, or up to a minute sooner. "
    "An open page's own polling of `GET /models` does not count as use.",
    "token_days": "How long a token that is made without `--days` lasts. Earlier tokens keep their own end.",
    "second_approver": "Approving a model or a protocol, or enabling a published model, takes two physicists.",
    "sso_header": "The header in which a sign-on proxy names the user, such as `X-Remote-User`.",
    "sso_proxies": "The addresses or networks of the proxy, from which alone that header is believed.",
    "sso_physicists": "The proxy's users who are physicists.",
    "sso_groups_header": "The header in which the proxy lists the user's groups, such as `X-Groups`.",
    "sso_physicist_group": "The group whose members are physicists.",
    "sso_planner_group": "The planners' group. Whoever is neither in it nor a physicist gets 403. "
    "Without it, everyone else whom the proxy admits is a planner.",
    "max_request_mb": "The largest request that is not an upload. A larger one gets 413.",
    "max_upload_mb": "The largest upload. A larger one gets 413.",
    "max_upload_files": "The most files in an upload, counting those inside zips. More get 413 or 422.",
    "max_resamples": "The most resamples that a fit may ask for. More get 422.",
    "max_queued_fits": "The most fits that may wait. A further one gets 429.",
    "min_free_mb": "With less room on the data folder's disk, `/ready` fails. Raise it for an early warning.",
    "dicom_port": "The port of the DICOM receiver, which is off without it. It needs the extra `[dicom]`.",
    "dicom_host": "The address that the DICOM receiver listens on.",
    "dicom_senders": "The AE titles that may send to the DICOM receiver. It does not start without one.",
    "inbox_mb": "The most that the inbox of received plans holds.",
    "inbox_minutes": "How long a received plan stays in the inbox.",
    "planner_bands": "Planners get bands in place of past patients' single DVHs, and fewer tallies and checks.",
    "planner_subgroups": "Whether planners may ask about a subgroup or a patient like this one.",
    "log_level": "`debug`, `info`, `warning` or `error`. `debug` logs every request.",
    "log_format": "`text`, `json`, or `auto`, which is text on a terminal and JSON elsewhere.",
}
SCHEDULER_MEANING = "A Dask scheduler, as `tcp://HOST:8786`, which needs the extra `[cluster]`."


def python_page() -> str:
    public = {
        name: getattr(isorisk, name) for name in sorted(vars(isorisk)["__all__"]) if not name.startswith("_")
    }
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    parts = [PYTHON_HEAD, "## Functions\n"]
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


def interfaces_page() -> str:
    return "\n".join(
        [
            *(INTERFACES_HEAD, SETTINGS_HEAD, _table(("Variable", "Default", "Meaning"), _settings())),
            *(COMMANDS_HEAD, *_commands(typer.main.get_command(app), "isorisk")),
            *(ROUTES_HEAD, *_routes()),
        ]
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |\n"

    return line(headings) + "|---" * len(headings) + "|\n" + "".join(map(line, rows))


def _settings() -> Iterator[tuple[str, str, str]]:
    for name, field in Settings.model_fields.items():
        meaning = field.description or MEANINGS.get(name)
        if not meaning:
            raise LookupError(f"The setting {name} needs a description, or a line in MEANINGS.")
        default = "not set" if field.default in (None, ()) else f"`{str(field.default).lower()}`"
        yield f"`{ENV_PREFIX}{name.upper()}`", default, meaning
    yield f"`{SCHEDULER_VARIABLE}`", "not set", SCHEDULER_MEANING


def _commands(command: Any, name: str) -> Iterator[str]:
    """A section for each command at or under this one."""
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from _commands(each, f"{name} {word}")
        return
    rows = []
    usage = [name]
    for each in command.params:
        if each.param_type_name == "argument":
            word = each.metavar + ("..." if each.nargs == -1 else "")
            usage.append(word if each.required else f"[{word}]")
            rows += [(f"`{word}`", each.help)] if each.help else []
        else:
            spelling, meaning = each.get_help_record(typer.Context(command))
            rows.append((f"`{spelling}`", meaning))
    yield f"### {name}\n\n`{' '.join(usage)} [OPTIONS]`\n\n{inspect.cleandoc(command.help)}\n"
    yield _table(("Argument or option", "Meaning"), rows)


def _routes() -> Iterator[str]:
    """A section for each tag of the OpenAPI document."""
    # `model_construct` reads no variable of the environment, which could name a real database.
    with (
        tempfile.TemporaryDirectory() as folder,
        open_service(Settings.model_construct(store=Path(folder))) as service,
    ):
        document = create_app(service).openapi()
    by_tag = defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            role = operation.get("x-least-role", "anyone")
            by_tag[operation["tags"][0]].append(
                (
                    f"`{method.upper()} {path.removeprefix(API_PREFIX)}`",
                    "monitor" if operation["operationId"] in MONITOR_ROUTES else role,
                    operation["description"],
                    ", ".join(_takes(operation, document["components"]["schemas"])),
                )
            )
    for tag, rows in by_tag.items():
        yield f"### {tag[0].upper()}{tag[1:]}\n"
        yield _table(("Route", "Role", "Does", "Takes"), rows)


def _takes(operation: Schema, schemas: Schema) -> list[str]:
    """The names of a route's parameters, and of the fields of its first kind of body."""
    required = {
        each["name"]: each.get("required", False)
        for each in operation.get("parameters", ())
        if each["in"] != "path"
    }
    bodies = list(operation.get("requestBody", {}).get("content", {}).values())
    body = bodies[0]["schema"] if bodies else {}
    body = body.get("anyOf", [body])[0]
    if "$ref" in body:
        body = schemas[body["$ref"].rpartition("/")[2]]
    required |= {name: name in body.get("required", ()) for name in body.get("properties", ())}
    names = sorted(required, key=lambda name: not required[name])
    return [f"**`{name}`**" if required[name] else f"`{name}`" for name in names]


PAGES = {FOLDER / "python.md": python_page, FOLDER / "interfaces.md": interfaces_page}

if __name__ == "__main__":
    for target, write in PAGES.items():
        target.write_text(write(), encoding="utf-8", newline="\n")
