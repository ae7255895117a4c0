"""What the store raises. No message names a patient."""


class NotFoundError(LookupError):
    """No cohort or model has this id."""


class StoreError(RuntimeError):
    """The store cannot be opened, or a stored file cannot be used. The message says what to do."""
