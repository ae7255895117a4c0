import numpy as np
import pytest

from isorisk import InputError
from isorisk.simulation.paper import STUDY_1, STUDY_2
from isorisk.simulation.studies import run_study
from tests.synthetic import volumes


def test_the_truth_of_study_1_is_defined_at_322_points():
    assert np.isfinite(STUDY_1.true_ntcp(*STUDY_1.scoring_grid)).sum() == 322


@pytest.mark.parametrize("design", [STUDY_1, STUDY_2["strong"]])
def test_the_truths_equal_standardised_rates_in_a_large_draw(design):
    cohort = design.draw(60_000, np.random.default_rng(0))
    table, dose, volume = cohort.clinical, design.dose_gy[12], volumes(cohort)[:, 12]
    stratum = 100 * table.x1 + np.clip(table.x2, -2.5, 2.5) // 0.25

    def standardised(chosen):
        return table.toxicity[chosen].groupby(stratum).mean() @ stratum.value_counts(normalize=True)

    pointwise = design.true_ntcp(np.array([dose]), np.array([0.5]))[0, 0]
    assert standardised(abs(volume - 0.5) < 0.1) == pytest.approx(pointwise, abs=0.02)
    assert standardised(volume <= 0.8) == pytest.approx(design.true_constrained_ntcp(dose, 0.8), abs=0.007)


def test_study_1_reproduces_the_papers_linear_bias_and_smooth_removes_it():
    table = run_study("paper-1", replicates=12, families=["linear", "smooth"])
    row = {tuple(row[:2]): dict(zip(table.columns, row, strict=True)) for row in table.rows}
    assert row[500, "linear"]["|bias|"] == pytest.approx(0.166, abs=0.006)
    assert row[500, "smooth"]["rMSE"] < 0.045


def test_an_unknown_study_lists_the_known():
    with pytest.raises(InputError, match="paper-1"):
        run_study("3")
