from contextlib import closing

import pytest

from isorisk.causal.fitting import prepare, run
from isorisk.store.store import Store
from tests.service import synthetic


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield store


@pytest.fixture(scope="session")
def model():
    return run(prepare(synthetic.cohort(), synthetic.SPEC))
