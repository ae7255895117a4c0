"""Every error as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from isorisk.inputs import fault_text, field_path
from isorisk.notices import ClusterError, CodedError, InputError, Notice, StoreError, Value
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.access.sign_ins import SignInError
from isorisk.service.models.cache import NotReadyError
from isorisk.store.errors import ConflictError, ModelFileError, NotFoundError, QueueFullError

MEDIA_TYPE = "application/problem+json"

_STATUS_OF_ERROR: dict[type[Exception], int] = {
    InputError: 422,
    NotFoundError: 404,
    SignInError: 401,
    ForbiddenError: 403,
    NotReadyError: 409,
    ConflictError: 409,
    QueueFullError: 429,
    ClusterError: 503,
    ModelFileError: 409,
    StoreError: 500,
}
_ROUTING_DETAIL = {
    404: Notice("no_such_route", "Nothing is served at this address. /docs lists the routes."),
    405: Notice("wrong_method", "This address does not take this method. /docs lists the routes."),
}
# By status: the code of a problem that has none of its own, and what the status means.
_MEANING = {
    400: ("unreadable_request", "The request's body cannot be read."),
    401: ("sign_in_needed", "Login is on, and the request has no valid token or session."),
    403: ("forbidden", "The caller's role does not allow this, or the request came from another site."),
    404: ("not_found", "No cohort or model has this id."),
    409: (
        "conflict",
        "The present state does not allow this, as when a model's fit is queued, running or has failed.",
    ),
    413: ("over_limit", "The request is past a stated limit."),
    415: ("not_multipart", "The body is not multipart/form-data."),
    422: ("invalid_request", "The input is at fault. `detail` names the place, the cause and the remedy."),
    429: ("queue_full", "Too many fits are waiting."),
    500: ("internal_error", "A stored file is damaged, or isorisk is at fault."),
    503: ("unavailable", "The database or the cluster does not answer."),
    507: ("disk_full", "The server's disk is full."),
}


class FieldError(BaseModel):
    field: str
    message: str


class Problem(BaseModel):
    """An error, as RFC 9457 describes it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The place, the cause and the remedy, fit to show to the user.")
    code: str = Field(description="The kind of fault. Stable between releases, unlike `detail`.")
    fields: dict[str, Value] = {}
    errors: list[FieldError] | None = Field(
        default=None, description="The request's fields that are invalid."
    )


def problem(
    status: int, detail: str, errors: list[FieldError] | None = None, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    notice = detail if isinstance(detail, Notice) else Notice(_MEANING[status][0], detail)
    # JSON can carry half of a surrogate pair, which UTF-8 cannot.
    detail = detail.encode(errors="replace").decode()
    title, code, fields = HTTPStatus(status).phrase, notice.code, notice.fields
    body = Problem(title=title, status=status, detail=detail, code=code, fields=fields, errors=errors)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else headers
    return JSONResponse(body.model_dump(exclude_none=True), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's error responses, for OpenAPI."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANING[status][1], "content": content} for status in statuses}


def handle_errors(app: FastAPI) -> None:
    for kind in _STATUS_OF_ERROR:
        app.exception_handler(kind)(_known_error)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(RequestValidationError)(_invalid_request)


async def _known_error(request: Request, error: CodedError) -> JSONResponse:
    status = next(status for kind, status in _STATUS_OF_ERROR.items() if isinstance(error, kind))
    return problem(status, error.notice)


async def _http_error(request: Request, error: HTTPException) -> JSONResponse:
    bare = error.detail == HTTPStatus(error.status_code).phrase
    detail = _ROUTING_DETAIL.get(error.status_code, error.detail) if bare else error.detail
    return problem(error.status_code, detail, headers=error.headers)


async def _invalid_request(request: Request, error: RequestValidationError) -> JSONResponse:
    errors = [_field_error(each) for each in error.errors()]
    return problem(422, " ".join(fault_text(each.field, each.message) for each in errors), errors)


def _field_error(error: Mapping[str, Any]) -> FieldError:
    location: Sequence[str | int] = error["loc"]
    if error["type"] == "json_invalid":
        return FieldError(
            field=location[-1] if isinstance(location[-1], str) else "body", message="Not valid JSON"
        )
    if isinstance(error.get("input"), bytes):
        return FieldError(field="body", message="Send JSON, with the header Content-Type: application/json")
    return FieldError(field=field_path(location[1:] or location), message=error["msg"])
