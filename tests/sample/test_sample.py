from dataclasses import replace

import numpy as np
import pytest

from isorisk import InputError
from isorisk.sample.complete_cases import draw_sample
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import organ_cohort, volumes, with_columns, with_volumes

COHORT = organ_cohort(30)
ROW = np.arange(30)


def test_everyone_left_out_is_named_once():
    gaps = with_columns(
        COHORT, toxicity=COHORT.clinical[OUTCOME].mask(ROW < 2), age=COHORT.clinical.age.mask(ROW < 3)
    )
    gaps = with_volumes(gaps, np.where(ROW[:, None] == 5, np.nan, volumes(gaps)))
    sample = draw_sample(replace(gaps, clinical=gaps.clinical.iloc[:-1]), ORGAN, OUTCOME, ["age"])
    assert {group.reason: group.patients for group in sample.left_out} == {
        "no Organ curve": ("SYNTHETIC-0006",),
        "no row in the clinical table": ("SYNTHETIC-0030",),
        "no value for toxicity": ("SYNTHETIC-0001", "SYNTHETIC-0002"),
        "no value for age": ("SYNTHETIC-0003",),
    }
    assert sample.size == 25


def test_rows_are_joined_by_id_not_position():
    straight = draw_sample(COHORT, ORGAN, OUTCOME, ["age"])
    backwards = draw_sample(replace(COHORT, clinical=COHORT.clinical[::-1]), "organ", OUTCOME, ["AGE"])
    np.testing.assert_array_equal(straight.values, backwards.values)
    np.testing.assert_array_equal(straight.endpoint.outcome, backwards.endpoint.outcome)


def test_a_category_has_a_column_per_level_but_the_commonest():
    sample = draw_sample(with_columns(COHORT, site=["a", "B", "b", "c", "c"] * 6), ORGAN, OUTCOME, ["site"])
    assert sample.column_names == ("site = c", "site = a")
    np.testing.assert_allclose(sample.design[:3], np.array([[0, 1], [0, 0], [0, 0]]) - [0.4, 0.2])


def test_volumes_between_and_beyond_the_grid():
    sample = draw_sample(COHORT, ORGAN, OUTCOME)
    np.testing.assert_allclose(sample.volume_at(40.25), volumes(COHORT)[:, 40:42] @ [0.75, 0.25])
    assert (sample.volume_at(99) == 0).all()
    cut = replace(sample, dose_gy=sample.dose_gy[:21], volume=sample.volume[:, :21])
    assert np.isnan(cut.volume_at(20.5)).all()


@pytest.mark.parametrize(
    ("columns", "covariates", "message"),
    [
        ({"toxicity": 0.0}, [], "no events among 30"),
        ({"toxicity": 1.0 * (ROW == 0)}, [], "only one event"),
        ({"toxicity": 1.0}, [], "30 events among 30"),
        ({"x": 3.0}, ["x"], "'x' is the same for all"),
        ({"x": 2 * COHORT.clinical.age + 1}, ["age", "x"], "'x' is collinear with 'age'"),
        ({}, ["age", "age"], "collinear"),
        ({}, [OUTCOME], "both a covariate and part of the outcome"),
        ({"x": [*map(str, range(29)), "6O"]}, ["x"], "numbers mixed with text .'6O'"),
        ({"x": [f"note {number}" for number in ROW]}, ["x"], "30 different texts"),
        ({"x": np.where(ROW < 5, ROW, np.nan)}, ["x"], "25 have no value for x"),
    ],
)
def test_data_that_cannot_be_fitted_says_why(columns, covariates, message):
    with pytest.raises(InputError, match=message):
        draw_sample(with_columns(COHORT, **columns), ORGAN, OUTCOME, covariates)


def test_identical_curves_are_refused():
    with pytest.raises(InputError, match="same Organ curve"):
        draw_sample(with_volumes(COHORT, np.tile(volumes(COHORT)[0], (30, 1))), ORGAN, OUTCOME)
