"""Receives a multipart upload into a temporary folder that is always removed.

Starlette's own parser keeps the first megabyte of every file in memory and the rest open, which a cohort of
thousands of exports cannot afford. Here one file is open at a time, and files are numbered, not named, on disk.
"""

import io
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

from fastapi import HTTPException, Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from isorisk.notices import InputError
from isorisk.readers.limits import MB
from isorisk.readers.sources import NamedFile
from isorisk.service.settings import Settings
from isorisk.store.spool import spool_folder

Form = TypeVar("Form", bound=BaseModel)

SCHEMA_REFERENCE = "#/components/schemas/{model}"

_MAX_TEXT_BYTES = MB
_MAX_NAME_LENGTH = 1024
_CUT_SHORT = "The upload is cut short or is not valid multipart/form-data. Send it again."


def upload_body(schema: type[BaseModel]) -> dict[str, Any]:
    """The OpenAPI request body of a route that takes `files` and this form's text fields."""
    text = {name: _text_field(info) for name, info in schema.model_fields.items()}
    required = [name for name, info in schema.model_fields.items() if info.is_required()]
    files = {"type": "array", "minItems": 1, "items": {"type": "string", "format": "binary"}}
    body = {"type": "object", "properties": text | {"files": files}, "required": [*required, "files"]}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": body}}}}


def _text_field(info: FieldInfo) -> dict[str, Any]:
    """JSON text gets its schema, but no `contentMediaType`, for which Swagger UI would ask for a file."""
    field = {"type": "string", "description": info.description, "examples": info.examples}
    if isinstance(info.annotation, type) and issubclass(info.annotation, BaseModel):
        return field | {"contentSchema": info.annotation.model_json_schema(ref_template=SCHEMA_REFERENCE)}
    return field


@asynccontextmanager
async def receive_upload(
    request: Request, settings: Settings, schema: type[Form]
) -> AsyncIterator[tuple[Form, list[NamedFile]]]:
    """The text fields, validated as FastAPI validates a body, and the files, which go when the block ends."""
    media_type, options = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() != b"multipart/form-data" or b"boundary" not in options:
        raise HTTPException(415, "Send the files as multipart/form-data, as `curl -F files=@FILE` does.")
    request.state.streaming = True
    length = request.headers.get("content-length", "")
    declared = int(length) if length.isdecimal() else 0
    _check_size(declared, settings)
    with spool_folder() as folder:
        if declared > shutil.disk_usage(folder).free:
            raise HTTPException(507, "The server's temporary folder has no room for this upload. Zip it.")
        spool = _Spool(folder, settings)
        try:
            await spool.fill(request, options[b"boundary"])
        except (FormParserError, ClientDisconnect):
            raise HTTPException(400, _CUT_SHORT) from None
        if not spool.files:
            raise InputError("No file was sent. Attach one or more in the `files` field.", "no_files")
        try:
            form = schema.model_validate(spool.fields)
        except ValidationError as error:
            faults = [{**each, "loc": ("body", *each["loc"])} for each in error.errors()]
            raise RequestValidationError(faults) from None
        yield form, spool.files


def _check_size(size: int, settings: Settings) -> None:
    if size > settings.max_upload_mb * MB:
        limit = f"{settings.max_upload_mb:,} MB"
        raise HTTPException(
            413, f"The upload is larger than {limit}. Zip it, or raise ISORISK_MAX_UPLOAD_MB."
        )


class _Spool:
    """The `on_` methods are the parser's callbacks: a file goes to disk and a text field to memory."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.fields: dict[str, str] = {}
        self.files: list[NamedFile] = []
        self._folder = folder
        self._settings = settings
        self._header_name = self._header_value = self._disposition = b""
        self._field = ""
        self._part: IO[bytes] = io.BytesIO()
        self._text_bytes = 0
        self._complete = False

    async def fill(self, request: Request, boundary: bytes) -> None:
        callbacks: Any = {name: getattr(self, name) for name in dir(self) if name.startswith("on_")}
        parser = MultipartParser(boundary, callbacks)
        received = 0
        try:
            async for chunk in request.stream():
                received += len(chunk)
                _check_size(received, self._settings)
                await run_in_threadpool(parser.write, chunk)
        finally:
            self._part.close()
        # Half a table can read as a whole one with fewer patients.
        if not self._complete:
            raise HTTPException(400, _CUT_SHORT)

    def on_header_field(self, data: bytes, start: int, end: int) -> None:
        self._header_name += data[start:end]

    def on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._header_value += data[start:end]

    def on_header_end(self) -> None:
        if self._header_name.lower() == b"content-disposition":
            self._disposition = self._header_value
        self._header_name = self._header_value = b""

    def on_headers_finished(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition = b""
        self._field = options.get(b"name", b"").decode(errors="replace")
        name = options.get(b"filename", b"").decode(errors="replace")
        if self._field == "files" and name:
            self._part = self._new_file(name)
        else:
            self._count_text(len(self._field) + 1)
            self._part = io.BytesIO()

    def _new_file(self, name: str) -> IO[bytes]:
        files = self.files
        if len(files) >= self._settings.max_upload_files:
            raise HTTPException(
                413,
                f"The upload has more than {len(files):,} files. Raise ISORISK_MAX_UPLOAD_FILES, or send fewer.",
            )
        if len(name) > _MAX_NAME_LENGTH:
            raise HTTPException(
                413, f"A file's name is longer than {_MAX_NAME_LENGTH:,} characters. Shorten it."
            )
        path = self._folder / str(len(files))
        files.append(NamedFile(name, path))
        return path.open("wb")

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if isinstance(self._part, io.BytesIO):
            self._count_text(end - start)
        self._part.write(data[start:end])

    def _count_text(self, size: int) -> None:
        self._text_bytes += size
        if self._text_bytes > _MAX_TEXT_BYTES:
            raise HTTPException(413, "The form's text is larger than 1 MB. Send files in the `files` field.")

    def on_part_end(self) -> None:
        # A browser sends a field that was left blank; it counts as not given.
        if isinstance(self._part, io.BytesIO) and (
            text := self._part.getvalue().decode(errors="replace").strip()
        ):
            self.fields[self._field] = text
        self._part.close()

    def on_end(self) -> None:
        self._complete = True
