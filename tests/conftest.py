import os
from pathlib import Path

import pytest
from hypothesis import settings

from isorisk.numerics.parallel import one_blas_thread
from isorisk.whole_plans import whole_plan
from tests.databases import DATABASES, fresh_database
from tests.requirements import missing
from tests.synthetic import fit_organ, organ_cohort

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder that holds the public `cohorts/` and `exports/`."""
    folder = os.environ.get("ISORISK_PUBLIC_DATA")
    if not folder or not (Path(folder) / "cohorts").is_dir():
        missing("the public data: set ISORISK_PUBLIC_DATA to the folder with cohorts/ and exports/")
    return Path(folder)


@pytest.fixture(params=DATABASES)
def database_url(request):
    """None for SQLite. Every test that opens a store through this runs on both databases."""
    with fresh_database(request.param) as url:
        yield url


@pytest.fixture(scope="session")
def cohort():
    return organ_cohort(400)


@pytest.fixture(scope="session")
def whole(cohort):
    return whole_plan(fit_organ(cohort, family="linear"))
