from contextlib import closing

import pytest

from isorisk.fitting import prepare, run
from isorisk.store.store import Store
from tests.service import synthetic


@pytest.fixture
def store(tmp_path, database_url):
    with closing(Store(tmp_path, database_url)) as store:
        yield store


@pytest.fixture(scope="session")
def model():
    return run(prepare(synthetic.cohort(), synthetic.SPEC))
