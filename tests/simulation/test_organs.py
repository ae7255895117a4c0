from types import SimpleNamespace

import numpy as np
import pytest

import isorisk
from isorisk.results import Interval
from isorisk.simulation.demo import DEMO_SPECS
from isorisk.simulation.organs import MECHANISMS
from isorisk.simulation.studies import run_study
from isorisk.simulation.studies.intervals import score_against_truth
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
    # With no effect the ratio's variance is (1 - p)(1 - s) / (n p s), for a risk p and a share s meeting it.
    # Censoring multiplies it by the mean weight: 1.36 for an event, which counts 1 - p, and 2 for the rest.
    share = np.array([0.15, 0.5, 0.85])
    variance = 0.7 * (1 - share) / (300 * 0.3 * share) * (0.7 * 1.36 + 0.3 * 2)
    assert rows[-1]["DR width"] == pytest.approx(2 * 1.96 * np.sqrt(variance).mean(), rel=0.2)


def test_a_study_scores_each_interval_against_the_truth():
    effect = SimpleNamespace(
        risk_ratio=Interval(estimate=0.7, lower=0.4, upper=1.1),
        doubly_robust=Interval(estimate=0.9, lower=0.85, upper=1.1),
        model_based=Interval(estimate=0.7, lower=0.4, upper=0.75),
        verdict="inconclusive",
    )
    refused = SimpleNamespace(**vars(effect) | {"verdict": "unsupported"})
    scored = score_against_truth([[effect, refused]], [0.8, 0.8])
    found = np.array([scored.error, scored.covered, scored.claimed, scored.width])[:, 0]
    np.testing.assert_allclose(found[:, 0], [[-0.1, 0.1, -0.1], [1, 0, 0], [0, 0, 1], [0.7, 0.25, 0.35]])
    assert np.isnan(found[:, 1]).all()
