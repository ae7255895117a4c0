import os

import pytest


def missing(what):
    """A missing browser, proxy, database or data set fails in CI and skips elsewhere."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")
