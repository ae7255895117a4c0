"""Logging that cannot hold a patient's name or ID.

Any exception's text may quote the data that caused it, and so may a library's log message or warning. So an
exception is logged as its type and stack, and a library's record as the place it came from.
"""

import json
import logging
import sys
import traceback
import warnings
from datetime import UTC, datetime

_OWN_LOGGERS = ("isorisk", "uvicorn")


class PrivateFormatter(logging.Formatter):
    """One line of text, or one JSON object that also holds the record's `fields`."""

    def __init__(self, as_json: bool = False) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        own = record.name.partition(".")[0] in _OWN_LOGGERS
        message = (
            record.getMessage() if own else f"message withheld ({record.filename}, line {record.lineno})"
        )
        stack = _without_text(record.exc_info[1]) if record.exc_info and record.exc_info[1] else ""
        if not self._as_json:
            return f"{self.formatTime(record)} {record.levelname} {record.name}: {message}\n{stack}".rstrip()
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": message,
            **(getattr(record, "fields", {}) if own else {}),
        }
        return json.dumps(entry | ({"exception": stack} if stack else {}))


def _without_text(error: BaseException) -> str:
    return "".join(traceback.format_tb(error.__traceback__)) + type(error).__qualname__


def configure_logging(level: str, log_format: str) -> None:
    """Send the process's logs and warnings to standard error through `PrivateFormatter`."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        PrivateFormatter(log_format == "json" or (log_format == "auto" and not sys.stderr.isatty()))
    )
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("isorisk").setLevel(level.upper())
    warnings.showwarning = _log_warning


def _log_warning(
    message: object, category: type, filename: str, lineno: int, *_: object, **__: object
) -> None:
    logging.getLogger(__name__).warning("%s at %s, line %d.", category.__name__, filename, lineno)
