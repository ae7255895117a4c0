"""What a program can rely on, as a set of plain facts. A release may add facts and never lose one.

`python -m tests.release.interface > tests/release/VERSION.interface.txt` records a release's.
"""

import dataclasses
import inspect
import tempfile
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import isorisk
from isorisk.api.app import create_app
from isorisk.cli import app
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

# By module: what the manual imports from it, and the exported names that 0.1.0 kept there.
PATHS = {
    "isorisk.causal.fitting": "fit prepare run FitPlan ALGORITHM_VERSION",
    "isorisk.causal.model": "Model",
    "isorisk.causal.results": "Effect Interval Support EValue ModelSummary Profile BenefitMap Suggestions "
    "SurfaceGrid Contours CohortCurves DoseResponse",
    "isorisk.causal.spec": "FitSpec",
    "isorisk.causal.whole_plan.analysis": "WholePlan whole_plan",
    "isorisk.causal.whole_plan.new_plan": "MetricChoice",
    "isorisk.cohort.assembly": "assemble",
    "isorisk.cohort.cohort": "Cohort OrganCurves",
    "isorisk.cohort.reading": "read_cohort read_upload",
    "isorisk.cohort.review": "Choices Eqd2 Review Finding Question FileReport",
    "isorisk.cohort.template": "template_csv",
    "isorisk.cohort.upload": "Upload merge_uploads",
    "isorisk.cohort.upload_record": "to_record from_record",
    "isorisk.dvh.constraint": "parse_constraint Constraint",
    "isorisk.dvh.curve": "Dvh",
    "isorisk.errors": "InputError ClusterError",
    "isorisk.readers.limits": "Limits",
    "isorisk.readers.options": "FileOptions ReadOptions",
    "isorisk.readers.registry": "read_dvhs read_files InputWarning",
    "isorisk.service.precompile": "precompile",
    "isorisk.simulation.demo": "demo_cohort",
}


def facts():
    names = {f"isorisk.{name}": getattr(isorisk, name) for name in isorisk.__all__}
    for path, wanted in PATHS.items():
        names |= {f"{path}.{name}": getattr(import_module(path), name) for name in wanted.split()}
    found = {fact for name, value in names.items() for fact in _python(name, value)}
    found |= {f"setting {name} = {field.default!r}" for name, field in _portable_settings()}
    return found | set(_command("isorisk", typer.main.get_command(app))) | set(_rest())


def _portable_settings():
    return [(name, field) for name, field in Settings.model_fields.items() if name != "store"]


def _python(name, value):
    yield f"name {name}"
    if inspect.isfunction(value):
        yield from _arguments(name, value)
    if not inspect.isclass(value):
        return
    if issubclass(value, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__ if base.__module__ == "builtins")
        return
    if issubclass(value, BaseModel):
        yield from (f"field {name}.{field}" for field in value.model_fields)
    elif dataclasses.is_dataclass(value):
        yield from _arguments(name, value)
    for member in set(dir(value)) - set(dir(BaseModel)):
        if not member.startswith(("_", "model_")):
            yield from _python(f"{name}.{member}", getattr(getattr(value, member), "__func__", None))
            if inspect.isfunction(getattr(value, member)):
                yield from _arguments(f"{name}.{member}", getattr(value, member))


def _arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for position, each in enumerate(parameters):
        if each.kind is each.VAR_KEYWORD:
            # Only `fit` had these, and they were the further fields of its specification.
            yield from (f"argument {name}({option})" for option in isorisk.FitSpec.model_fields)
            continue
        yield f"argument {name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"argument {name}({each.name}) is number {position}"
        if isinstance(each.default, str | int | float | tuple | None):
            yield f"argument {name}({each.name}) = {each.default!r}"
    required = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    yield f"{name} requires {', '.join(required) or 'nothing'}"


def _command(name, command):
    for parameter in command.params:
        yield from (f"flag {name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    yield f"{name} requires {', '.join(each.opts[0] for each in command.params if each.required) or 'nothing'}"
    for word, below in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", below)


def _rest():
    with tempfile.TemporaryDirectory() as folder, open_service(Settings(store=Path(folder))) as service:
        document = create_app(service).openapi()
    schemas = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path.removeprefix('/api/v1')}"
            yield f"{route} is open to {operation.get('x-least-role', 'anyone')}"
            yield from (f"{route} takes ?{each['name']}" for each in operation.get("parameters", ()))
            for body in operation.get("requestBody", {}).get("content", {}).values():
                yield from _fields(f"{route} takes ", body["schema"], schemas)
                required = _resolved(body["schema"], schemas).get("required", ["nothing"])
                yield f"{route} requires {', '.join(sorted(required))}"
            for status, reply in operation["responses"].items():
                for body in reply.get("content", {}).values() if status.startswith("2") else ():
                    yield from _fields(f"{route} gives ", body.get("schema", {}), schemas)
    yield from _fields("an error gives ", schemas["Problem"], schemas)


def _resolved(schema, schemas):
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _fields(prefix, schema, schemas):
    """An effect or an interval inside a reply is named, not spelled out: its own route holds its fields."""
    shared = schema.get("$ref", "").rpartition("/")[2]
    if shared in ("Effect", "Interval") and not prefix.startswith("POST /models/{model_id}/effects gives"):
        yield f"{prefix}<{shared}>"
        return
    schema = _resolved(schema, schemas)
    yield from (f"{prefix}={value}" for value in schema.get("enum", ()))
    for name, field in schema.get("properties", {}).items():
        yield prefix + name
        yield from _fields(f"{prefix}{name}.", field, schemas)
    for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _fields(prefix, inner, schemas)


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
