"""One patient's plans, sent either as files or as curves in a JSON body."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError, create_model

from isorisk.api.uploads import SCHEMA_REFERENCE, Form, receive_upload, upload_body
from isorisk.readers.json_curves import JsonPlans
from isorisk.readers.sources import NamedFile
from isorisk.service.settings import Settings
from isorisk.store.spool import spool_folder

_JSON = "application/json"
_EXAMPLE = {
    "plans": [
        {
            "name": "Plan A",
            "fractions": 20,
            "curves": [{"structure": "Bladder", "dose_gy": [0, 30, 60], "volume_percent": [100, 40, 0]}],
        }
    ]
}


@cache
def _json_body(form: type[BaseModel]) -> type[BaseModel]:
    """The plans, beside the form's `request` as an object."""
    request: Any = form.model_fields["request"]
    name = form.__name__.removesuffix("Form") + "WithCurves"
    return create_model(name, __base__=JsonPlans, request=(request.annotation, request.default))


def plans_body(form: type[BaseModel]) -> dict[str, Any]:
    """The OpenAPI request body of a route that takes plans in both ways."""
    body, schema = upload_body(form), _json_body(form).model_json_schema(ref_template=SCHEMA_REFERENCE)
    body["requestBody"]["content"][_JSON] = {"schema": schema | {"examples": [_EXAMPLE]}}
    return body


@asynccontextmanager
async def receive_plans(
    request: Request, settings: Settings, form: type[Form]
) -> AsyncIterator[tuple[Form, list[NamedFile]]]:
    """As `receive_upload`. Curves in JSON become one file, so that they are checked as any export is."""
    if not request.headers.get("content-type", "").lower().startswith(_JSON):
        async with receive_upload(request, settings, form) as received:
            yield received
        return
    try:
        body: Any = _json_body(form).model_validate_json(await request.body())
    except ValidationError as error:
        raise RequestValidationError(
            [{**each, "loc": ("body", *each["loc"])} for each in error.errors()]
        ) from None
    with spool_folder() as folder:
        path = folder / "0"
        path.write_text(body.model_dump_json(exclude={"request"}), encoding="utf-8")
        yield form.model_construct(request=body.request), [NamedFile("curves.json", path)]
