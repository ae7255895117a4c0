"""The monitor, before and after a protocol, and validation by centre or era, each against a known truth."""

import datetime

import numpy as np
import pandas as pd
import pytest
from lifelines import NelsonAalenFitter
from scipy import stats

import isorisk
from isorisk.assessment.monitoring.accrual import Accrued
from isorisk.assessment.monitoring.control_chart import LIMIT, log_evidence
from isorisk.assessment.sample_size import validation_criteria
from isorisk.sample.endpoints.timed import TimedEndpoint, cumulative_hazard
from tests.growing import as_file, patients

QUICK = {"family": "linear", "bootstrap": 20, "estimator": "ensemble"}
FIRST = patients(400)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def cohort_of(*tables):
        path = tmp_path_factory.mktemp("table") / "cohort.csv"
        path.write_bytes(as_file(pd.concat(tables)))
        return isorisk.read_cohort(path)

    return cohort_of


@pytest.fixture(scope="module")
def model(read):
    return isorisk.fit(read(FIRST), "Bladder", "Toxicity", ["Age"], **QUICK)


def later(count, **truth):
    return patients(count, first=400, start="2023-01-01", **truth)


def test_only_new_patients_are_judged_with_or_without_the_old_ones(model, read):
    new = later(80, times=4)
    found, alone = model.monitor(read(FIRST, new)), model.monitor(read(new))
    assert (found.status, found.patients, found.events) == ("drifted", 80, new["Toxicity"].sum())
    assert found.observed_over_expected.lower > 2
    assert found.observed_over_expected.estimate == pytest.approx(alone.observed_over_expected.estimate)
    assert (found.ordered_by, found.chart[0].treated) == ("RT start", datetime.date(2023, 1, 1))
    assert model.monitor(read(FIRST)).patients == 0


def test_a_sound_model_is_too_early_and_then_holds_and_a_dose_shift_is_no_drift(model, read):
    assert model.monitor(read(FIRST, later(12))).status == "too_early"
    found = model.monitor(read(FIRST, later(400, cooler_gy=7)))
    assert found.status == "holds"
    assert [shift.name for shift in found.shifts] == ["Mean dose (Gy)"]


@pytest.mark.parametrize("timed", [False, True])
def test_the_chart_seldom_reaches_its_limit_while_the_model_holds(timed):
    rng, crossed = np.random.default_rng(0), []
    for _ in range(300):
        risk, level = rng.uniform(0.05, 0.5, 200), np.exp(rng.normal(0, 0.15))
        if timed:
            onset = rng.exponential(1 / level, 200)
            accrued = Accrued(1.0 * (onset < risk), np.minimum(onset, risk), True)
        else:
            accrued = Accrued(1.0 * (rng.random(200) < risk * level / (1 + risk * (level - 1))), risk, False)
        crossed.append(log_evidence(accrued, 0.15).max() >= np.log(LIMIT))
    assert np.mean(crossed) <= 1 / LIMIT


def test_the_limits_of_observed_over_expected_are_clopper_and_pearsons():
    for events in range(21):
        found = Accrued(1.0 * (np.arange(20) < events), np.full(20, 0.25), False).ratio()
        assert found[1:] == pytest.approx(4 * np.array(stats.binomtest(events, 20).proportion_ci()), abs=1e-8)


def test_the_cumulative_hazard_is_nelson_and_aalens():
    rng = np.random.default_rng(1)
    time, status, at = rng.integers(1, 30, 200) * 1.0, 1.0 * (rng.random(200) < 0.4), np.arange(31.0)
    expected = (
        NelsonAalenFitter(nelson_aalen_smoothing=False).fit(time, status).cumulative_hazard_at_times(at)
    )
    assert cumulative_hazard(TimedEndpoint.of(time, status, 20), at) == pytest.approx(expected.to_numpy())


def test_a_protocol_that_cooled_the_plans_shows_in_all_three_figures(model, read):
    cohort, since = read(FIRST, later(500, cooler_gy=12)), datetime.date(2023, 1, 1)
    found = isorisk.whole_plan(model).adoption(cohort, "V35Gy <= 50%", since)
    assert found.before.share_meeting == pytest.approx((FIRST["Bladder_V35Gy (%)"] <= 50).mean())
    assert found.after.share_meeting > found.before.share_meeting + 0.25
    assert found.before.observed.estimate == pytest.approx(FIRST["Toxicity"].mean())
    true_ratio = np.divide(*(patients(20_000, cooler_gy=gy)["Toxicity"].mean() for gy in (12, 0)))
    assert found.predicted_ratio == pytest.approx(true_ratio, abs=0.12)
    assert found.observed_ratio.lower < true_ratio < found.observed_ratio.upper < 1
    assert (sum(each.patients for each in found.quarters), found.quarters[0].label) == (900, "2018 Q1")
    early = isorisk.whole_plan(model).adoption(read(FIRST, later(20, cooler_gy=12)), "V35Gy <= 50%", since)
    assert early.more_patients > 50


def test_older_patients_alone_are_not_taken_for_a_worse_protocol(read):
    everyone = patients(4000, seed=3).assign(
        **{"RT start": lambda t: np.where(t["Age"] > 64, "2024-02-01", "2020-02-01")}
    )
    cohort = read(everyone)
    adjusted = isorisk.fit(read(everyone[:1500]), "Bladder", "Toxicity", ["Age"], **QUICK)
    found = isorisk.whole_plan(adjusted).adoption(cohort, "V35Gy <= 50%", datetime.date(2023, 1, 1))
    assert found.after.events / found.after.patients > 1.3 * found.before.events / found.before.patients
    assert found.observed_ratio.estimate == pytest.approx(1, abs=0.2)


def test_leaving_out_a_centre_or_the_latest_years_shows_a_risk_that_differs_there(read):
    cohort = read(FIRST.assign(Centre="North"), later(150, times=3).assign(Centre="South"))
    pooled = isorisk.whole_plan(isorisk.fit(cohort, "Bladder", "Toxicity", ["Age"], **QUICK))
    north, south = pooled.validate_leaving_out(cohort, "Centre").groups
    assert north.scores.observed_to_expected.upper < 0.6
    assert south.scores.observed_to_expected.lower > 1.8
    (latest,) = pooled.validate_leaving_out(cohort, "RT start", years=2).groups
    assert (latest.label, latest.patients) == ("2023 to 2024", 150)
    with pytest.raises(isorisk.InputError, match="Give its own cohort"):
        pooled.validate_leaving_out(read(FIRST), "Centre")


def test_validation_takes_the_largest_of_rileys_three_criteria():
    for_ratio, for_slope, for_c = validation_criteria(0.3, 0.7)
    assert for_slope == pytest.approx(4200, rel=0.05)
    assert for_ratio == pytest.approx(900, rel=0.01)
    variance = [
        0.21 * (1 + (n / 2 - 1) * (0.3 / 1.3 + 0.7 / 1.7)) / (n**2 * 0.21) for n in (for_c - 1, for_c)
    ]
    assert variance[0] > (0.05 / stats.norm.ppf(0.975)) ** 2 >= variance[1]
