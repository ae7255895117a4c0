"""The errors that isorisk raises on purpose."""


class InputError(ValueError):
    """A fault in the user's input. The message names the place, the cause and the remedy.

    It may name patients, so it is shown to the user who sent the input and never logged.
    """


class ClusterError(RuntimeError):
    """The Dask cluster cannot do the work. The message says what to check."""
