"""Blanks, selections, mixed schedules, years and deaths, as real cohorts have them."""

import numpy as np
import pandas as pd
import pytest

import isorisk
from isorisk.fitting import prepare
from isorisk.sample.imputation import imputations
from tests.growing import DOSES_GY, as_file, patients

QUICK = {"family": "linear", "bootstrap": 20, "estimator": "ensemble"}
TABLE = patients(300)
PLAN = isorisk.Dvh("", "Bladder", DOSES_GY * 1.0, TABLE.iloc[0, -len(DOSES_GY) :].to_numpy(dtype=float) / 100)


@pytest.fixture
def read(tmp_path):
    def cohort_of(*tables):
        for k, table in enumerate(tables):
            (tmp_path / f"{k}.csv").write_bytes(as_file(table))
        return isorisk.read_cohort([tmp_path / f"{k}.csv" for k in range(len(tables))])

    return cohort_of


def sample_of(cohort, outcome="Toxicity", **options):
    return prepare(cohort, isorisk.FitSpec(organ="Bladder", outcome=outcome, **options)).sample


def compared(model, patient, **options):
    return isorisk.whole_plan(model).compare(PLAN, patient, checks=False, **options)


def test_imputations_keep_what_is_known_and_recover_what_dropping_would_bias(read):
    rng, table = np.random.default_rng(1), patients(1500)
    table["Frail"] = 1.0 * (rng.random(1500) < 0.15 + 0.55 * table["Toxicity"])
    blank = rng.random(1500) < 0.1 + 0.6 * table["Toxicity"]
    sample = sample_of(
        read(table.assign(Frail=table["Frail"].mask(blank))), covariates=["Frail"], missing="impute"
    )
    drawn = np.array(imputations(sample, 20, rng))[..., 0]
    assert sample.size == 1500
    assert (drawn[:, ~blank] == table["Frail"][~blank].to_numpy()).all()
    assert drawn.mean() == pytest.approx(table["Frail"].mean(), abs=0.02)
    assert table["Frail"][~blank].mean() < table["Frail"].mean() - 0.04


def test_an_imputed_model_is_saved_and_averages_over_one_unknown_value(read, tmp_path):
    cohort = read(
        TABLE.assign(
            Age=TABLE["Age"].mask(TABLE.index % 6 == 0), Centre=TABLE["Centre"].mask(TABLE.index % 7 == 0)
        )
    )
    isorisk.fit(cohort, "Bladder", "Toxicity", ["Age", "Centre"], missing="impute", **QUICK).save(
        tmp_path / "m.npz"
    )
    model = isorisk.load_model(tmp_path / "m.npz")
    assert model.summary().patients == 300
    young, old = (
        compared(model, {"Age": age, "Centre": "North"}).plans[0].ntcp.ensemble.estimate for age in (50, 80)
    )
    for patient in ({"Centre": "North"}, {"Centre": "North", "Age": "unknown"}):
        found = compared(model, patient)
        assert young < found.plans[0].ntcp.ensemble.estimate < old
        assert "covariate_averaged" in [each.code for each in found.notices]
    with pytest.raises(isorisk.InputError, match="needs the patient's Age, Centre"):
        compared(model, {})


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("Centre == North", TABLE["Centre"] == "North"),
        ("RT start >= 2019-03-01", TABLE["RT start"] >= "2019-03-01"),
        ("RT start < 2020-01-01 and Age > 55", (TABLE["RT start"] < "2020-01-01") & (TABLE["Age"] > 55)),
    ],
)
def test_where_gives_the_sample_of_those_patients_alone(read, where, kept):
    chosen, alone = sample_of(read(TABLE), where=where), sample_of(read(TABLE[kept]))
    assert chosen.mean_gy.tolist() == alone.mean_gy.tolist()
    assert chosen.notes == alone.notes


def test_patients_cannot_be_chosen_by_their_outcome(read):
    with pytest.raises(isorisk.InputError, match="part of the outcome"):
        sample_of(read(TABLE), where="Toxicity == 1 or Age > 60")


def test_mixed_schedules_are_red_and_one_schedule_flags_a_plan_outside_it(read):
    cohort = read(TABLE.assign(Fractions=np.resize([5, 39, 39], 300)))
    mixed, one = (
        isorisk.fit(cohort, "Bladder", "Toxicity", where=where, **QUICK) for where in (None, "Fractions > 30")
    )
    assert "fractionation" in mixed.trust(calibration=False).red_items
    assert "fractionation" not in one.trust(calibration=False).red_items
    assert [compared(one, {}, fractions=count).plans[0].flag_codes for count in (39, 5)] == [
        [],
        ["outside_fractionation"],
    ]


def test_a_later_year_is_scored_as_the_latest_with_a_note(read):
    model = isorisk.fit(
        read(TABLE.assign(Year=np.resize(range(2012, 2025), 300))), "Bladder", "Toxicity", ["Year"], **QUICK
    )
    latest, later = (compared(model, {"Year": year}) for year in (2024, 2027))
    assert latest.plans[0].ntcp == later.plans[0].ntcp
    assert {each.code for each in later.notices} - {each.code for each in latest.notices} == {"latest_year"}


def test_a_death_on_a_visits_row_competes_at_its_own_time(read):
    rows = []
    for k, patient in enumerate(TABLE["Patient ID"][:60]):
        graded = [] if k == 0 else [6] if k < 10 else [6, 12, 24]
        rows += [(patient, month, 2 * (k % 4 == 3 and month == 12), "Alive") for month in graded]
        rows += [(patient, 15, None, "Dead")] if k < 10 else []
    visits = pd.DataFrame(rows, columns=["Patient ID", "Visit (months)", "GU grade", "Status"])
    timing = {"time": "Visit (months)", "horizon": 24, "competing": "Status == Dead"}
    endpoint = sample_of(read(TABLE[:60], visits), "GU grade >= 2", **timing).endpoint
    assert endpoint.time[endpoint.status == 2].tolist() == [15] * 10


@pytest.mark.parametrize(
    "heading", ["Vital status (1=alive, 0=dead)", "Alive", "Status (0 = dead)", "alive_at_last_fu"]
)
def test_a_competing_column_whose_yes_is_alive_is_turned_round(read, heading):
    dead, timing = 1 * (TABLE.index % 5 == 0), {"time": "Months", "horizon": 24}
    cohort = read(TABLE.assign(**{"Months": 1 + TABLE.index % 47, "Dead": dead, heading: 1 - dead}))
    turned, plain = (sample_of(cohort, competing=name, **timing).endpoint for name in (heading, "Dead"))
    assert turned.status.tolist() == plain.status.tolist()


def test_a_horizon_in_the_wrong_unit_is_blamed_and_not_the_grade(read):
    cohort = read(TABLE.assign(**{"Last seen": "2024-06-01"}))
    with pytest.raises(isorisk.InputError, match="The horizon is 3 days"):
        sample_of(cohort, time="Last seen", start="RT start", horizon=3)
