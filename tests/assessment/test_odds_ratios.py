"""Odds ratios say what they compare, and are withheld where the outcomes cannot bound them."""

import numpy as np
import pytest

import isorisk
from isorisk.results import Interval
from tests.service import synthetic


def summary(covariates, **options):
    cohort = synthetic.cohort()
    table, curves = cohort.clinical, cohort.organs["Bladder"]
    had, order = table["Toxicity"].to_numpy() == 1, np.arange(len(table))
    table = table.assign(
        Site=np.where(had & (had.cumsum() <= 14), "all ill", np.where(order % 3, "common", "other")),
        Healthy=np.where(had | (order % 4 == 0), np.where(order % 8 < 4, "mild", "severe"), "none"),
        Smoker=np.where(order % 2, "yes", "no"),
        Score=100 * had + order / 10,
    )
    cohort = isorisk.Cohort.from_arrays(curves.dose_gy, {"Bladder": curves.volume}, table)
    return isorisk.fit(
        cohort, "Bladder", "Toxicity", covariates, family="linear", bootstrap=20, **options
    ).summary()


def test_each_ratio_names_its_reference_and_a_level_with_one_outcome_has_none():
    found = summary(["Site", "Smoker", "Age"])
    assert {each.label: bool(each.withheld) for each in found.odds_ratios} == {
        "Site = other against common": False,
        "Site = all ill against common": True,
        "Smoker = yes against no": False,
        "Age, per unit": False,
    }
    assert found.covariate_effects == {each.term: each.odds_ratio for each in found.odds_ratios}
    assert [term for term, ratio in found.covariate_effects.items() if ratio == Interval()] == [
        "Site = all ill"
    ]


@pytest.mark.parametrize("covariate", ["Healthy", "Score"])
def test_a_reference_with_one_outcome_or_a_number_that_parts_them_withholds_every_ratio(covariate):
    assert {each.odds_ratio for each in summary([covariate]).odds_ratios} == {Interval()}


def test_with_a_modifier_each_level_has_its_own_ratios():
    assert [each.label for each in summary(["Age", "Smoker"], modifier="Smoker").odds_ratios] == [
        "Age, per unit (Smoker = no)",
        "Age, per unit (Smoker = yes)",
    ]
