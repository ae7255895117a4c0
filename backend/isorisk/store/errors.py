"""What the store raises. No message names a patient."""

import errno

DISK_FULL = "The server's disk is full. Nothing stored was lost. Free some space, then try again."


class NotFoundError(LookupError):
    """No cohort or model has this id."""


class StoreError(RuntimeError):
    """The store cannot be opened, or a stored file cannot be used. The message says what to do."""


def is_disk_full(error: BaseException) -> bool:
    """Whether a file or the database had no room to grow."""
    in_database = getattr(error.__cause__, "sqlite_errorname", None) == "SQLITE_FULL"
    return in_database or (isinstance(error, OSError) and error.errno == errno.ENOSPC)
