import pytest

from isorisk.causal.whole_plan.analysis import whole_plan
from tests.synthetic import fit_organ, organ_cohort


@pytest.fixture(scope="session")
def cohort():
    return organ_cohort(400)


@pytest.fixture(scope="session")
def whole(cohort):
    return whole_plan(fit_organ(cohort, family="linear"))
