"""Writes the OpenAPI document's schemas as TypeScript types, against which `tsc` checks the page.

A field with a default is always there in a reply, and optional in a request. A schema that serves both has
its request form under its name plus `Input`. openapi-typescript does not run on TypeScript 7.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Set
from pathlib import Path
from typing import Any

from isorisk.api.app import create_app
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

Schema = dict[str, Any]

TARGET = Path(__file__).parents[1] / "build" / "openapi.d.ts"
SCALARS = {"string": "string", "integer": "number", "number": "number", "boolean": "boolean", "null": "null"}


def declarations(document: Schema) -> Iterator[str]:
    """One exported type for each form of each schema that a route sends or takes."""
    schemas = document["components"]["schemas"]
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    answers = [answer for each in operations for answer in each["responses"].values()]
    replies = _reached([answer.get("content", {}).get("application/json") for answer in answers], schemas)
    requests = _reached([each.get("requestBody") for each in operations], schemas)
    for name, schema in schemas.items():
        if name in replies:
            yield f"export type {_name(name, set())} = {_type(schema, True, set())};"
        if name in requests or name not in replies:
            yield f"export type {_name(name, replies)} = {_type(schema, False, replies)};"


def _reached(start: object, schemas: Schema) -> set[str]:
    found: set[str] = set()
    while new := set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(start))) - found:
        found |= new
        start = [schemas[name] for name in new]
    return found


def _name(name: str, taken: Set[str]) -> str:
    return re.sub(r"\W", "", name.removesuffix("-Output")) + ("Input" if name in taken else "")


def _type(schema: Schema, reply: bool, taken: Set[str]) -> str:
    def of(part: Schema | bool) -> str:
        return _type(part, reply, taken) if isinstance(part, dict) else "unknown"

    match schema:
        case {"$ref": reference}:
            return _name(reference.rpartition("/")[2], taken)
        case {"const": value}:
            return json.dumps(value)
        case {"enum": values}:
            return " | ".join(map(json.dumps, values))
        case {"anyOf": parts} | {"oneOf": parts}:
            return " | ".join(map(of, parts))
        case {"prefixItems": parts}:
            return f"[{', '.join(map(of, parts))}]"
        case {"type": "array"}:
            return f"Array<{of(schema.get('items', True))}>"
        case {"properties": fields}:
            present = fields if reply else schema.get("required", ())
            lines = (f'  "{name}"{"" if name in present else "?"}: {of(fields[name])};\n' for name in fields)
            return "{\n" + "".join(lines) + "}"
        case {"patternProperties": patterns}:
            return f"Record<string, {' | '.join(map(of, patterns.values()))}>"
        case {"type": "object"}:
            return f"Record<string, {of(schema.get('additionalProperties', True))}>"
        case {"type": scalar}:
            return SCALARS[scalar]
    return "unknown"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, open_service(Settings(store=Path(folder))) as service:
        text = "\n".join(declarations(create_app(service).openapi()))
    TARGET.parent.mkdir(exist_ok=True)
    TARGET.write_text(text + "\n", encoding="utf-8")
