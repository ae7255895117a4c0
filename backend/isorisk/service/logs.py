"""Logging that cannot hold a patient's name or ID.

Any exception's text may quote the data that caused it, and so may a library's log message or warning. So an
exception is logged as its type and stack, and a library's record as the place it came from.
"""

import logging
import traceback
import warnings
from typing import TextIO

_OWN_LOGGERS = ("isorisk", "uvicorn")


class PrivateFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        if record.name.partition(".")[0] in _OWN_LOGGERS:
            message = record.getMessage()
        else:
            message = f"message withheld ({record.filename}, line {record.lineno})"
        if record.exc_info and record.exc_info[1]:
            message += "\n" + _without_text(record.exc_info[1])
        return f"{self.formatTime(record)} {record.levelname} {record.name}: {message}"


def _without_text(error: BaseException) -> str:
    return "".join(traceback.format_tb(error.__traceback__)) + type(error).__qualname__


def configure_logging(level: str) -> None:
    """Send the process's logs and warnings to standard error through `PrivateFormatter`."""
    handler = logging.StreamHandler()
    handler.setFormatter(PrivateFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("isorisk").setLevel(level.upper())
    warnings.showwarning = _log_warning


def _log_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    logging.getLogger(__name__).warning("%s at %s, line %d.", category.__name__, filename, lineno)
