import numpy as np
import pytest

import isorisk
from isorisk.simulation.demo import DEMO_SPECS
from isorisk.simulation.organs import MECHANISMS
from isorisk.simulation.studies import run_study
from tests.synthetic import organ_cohort, volumes


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_cohorts_have_falling_curves_and_their_event_rate(mechanism):
    cohort = organ_cohort(5000, mechanism=mechanism, event_rate=0.1)
    assert (np.diff(volumes(cohort)) <= 0).all()
    assert cohort.clinical.toxicity.mean() == pytest.approx(0.1, abs=0.015)


def test_the_demo_says_that_it_is_synthetic():
    for spec in DEMO_SPECS:
        model = isorisk.fit(isorisk.demo_cohort(), **spec.model_dump() | {"bootstrap": 0})
        assert model.effect(model.summary().starting_constraint).synthetic


def test_an_interval_study_reports_every_mechanism():
    table = run_study("censoring", replicates=2, families=["linear"])
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    assert tuple(row["risk follows"] for row in rows) == MECHANISMS
    assert all(row["width"] >= row["DR width"] > 0 for row in rows)
