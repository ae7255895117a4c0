"""What the store raises. No message names a patient."""

import errno

import sqlalchemy as sa

from isorisk.notices import CodedError, Notice, StoreError

DISK_FULL = Notice(
    "disk_full", "The server's disk is full. Nothing stored was lost. Free some space, then try again."
)


class NotFoundError(CodedError, LookupError):
    """No cohort or model has this id."""

    code = "not_found"


class ConflictError(CodedError, RuntimeError):
    """The store's present state does not allow this change. The message says what to do first."""

    code = "conflict"


class QueueFullError(CodedError, RuntimeError):
    """Too many fits are waiting."""

    code = "queue_full"


class ModelFileError(StoreError):
    """A model's file is missing or damaged, so the model is not ready."""


def is_disk_full(error: BaseException) -> bool:
    """Whether a file or the database had no room to grow."""
    cause = error.__cause__
    in_database = (
        getattr(cause, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
        or getattr(cause, "sqlstate", None) == "53100"
    )
    return in_database or (isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT))


def is_unreachable(error: BaseException) -> bool:
    """Whether the database could not be reached, or stayed locked."""
    return isinstance(error, sa.exc.OperationalError | sa.exc.TimeoutError)
