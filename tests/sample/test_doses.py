"""What a cohort's doses may not change: zeros, a hot tail, a table's gaps, and a first dose above zero."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import isorisk
from isorisk.simulation.studies.whole_plan_models import lkb_cohort
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

COHORT = organ_cohort(200)
DOSES = np.arange(71.0)


def rebuilt(dose_gy, volume, cohort=COHORT):
    return isorisk.Cohort.from_arrays(dose_gy, {ORGAN: volume}, cohort.clinical, synthetic=True)


def padded(step, top):
    volume = volumes(COHORT)[:, ::step]
    dose_gy = np.arange(0.0, top + 1, step)
    return dose_gy, np.pad(volume, ((0, 0), (0, len(dose_gy) - volume.shape[1])))


@pytest.mark.parametrize(("step", "top"), [(1, 90), (1, 200), (2, 300)])
def test_a_tail_of_zeros_changes_nothing(step, top):
    plain, longer = (
        fit_organ(rebuilt(*padded(step, each)), bootstrap=0, family="linear") for each in (70, top)
    )
    assert longer.id == plain.id


@pytest.mark.parametrize("family", ["smooth", "linear"])
@pytest.mark.parametrize("reach", [95, 300])
def test_one_hot_tail_changes_little_and_is_named(family, reach):
    dose_gy, volume = padded(1, reach + 1)
    volume[0, :-1] = np.maximum(volume[0, :-1], 0.01)
    plain, hot = (fit_organ(each, bootstrap=0, family=family) for each in (COHORT, rebuilt(dose_gy, volume)))
    before, after = plain.effect("V40Gy <= 30%"), hot.effect("V40Gy <= 30%")
    for name in ("risk_ratio", "model_based"):
        assert getattr(after, name).estimate == pytest.approx(getattr(before, name).estimate, abs=0.025)
    assert "hot_tail" in [notice.code for notice in hot.summary().notices]


@pytest.fixture(scope="module", params=["volumes alone", "with one dose"])
def table(request, tmp_path_factory):
    """With a D column each curve has doses of its own, and the cohort is put on a grid of whole Gy."""
    columns = {f"V{dose}Gy (%)": 100 * volumes(COHORT)[:, dose] for dose in range(10, 71, 10)}
    if request.param == "with one dose":
        columns["D95% (Gy)"] = [isorisk.Dvh("", ORGAN, DOSES, row).dose_at(0.95) for row in volumes(COHORT)]
    path = tmp_path_factory.mktemp("table") / "synthetic.csv"
    pd.DataFrame(columns, index=COHORT.clinical.index).join(COHORT.clinical).to_csv(
        path, index_label="Patient ID"
    )
    return fit_organ(isorisk.read_cohort(path, organ=ORGAN), bootstrap=20, family="linear")


def test_a_table_does_not_measure_between_its_columns(table):
    assert table.effect("V50Gy <= 15%").counts.met_patients == (volumes(COHORT)[:, 50] <= 0.15).sum()
    between = table.effect("V55Gy <= 8%")
    assert (between.verdict, between.reason_code) == ("unsupported", "curves_undecided")
    assert "does not measure V55Gy" in between.reason
    assert {50, 60} <= set(table.summary().measured_doses_gy) - {55}
    assert 55 not in table.summary().measured_doses_gy
    assert table.effect("Dmax <= 65Gy").reason_code == "curves_undecided"


def test_what_a_tables_neighbours_settle_is_right(table):
    least, most = table.fitted.sample.bounds_at(55)
    truth, bounded = volumes(COHORT)[:, 55], least < most
    assert bounded.mean() > 0.5
    assert ((least - 1e-9 <= truth) & (truth <= most + 1e-9))[bounded].all()


def test_lkb_is_not_biased_by_doses_that_start_above_zero():
    cohort = lkb_cohort((32.0, 0.3, 1.0), 3000, np.random.default_rng(0))
    whole, late = (
        isorisk.whole_plan(fit_organ(each, (), 0, family="linear")).lkb(n=1)
        for each in (cohort, rebuilt(DOSES[15:], volumes(cohort)[:, 15:], cohort))
    )
    assert late.td50_gy.estimate == pytest.approx(whole.td50_gy.estimate, abs=0.4)
    assert late.m.estimate == pytest.approx(whole.m.estimate, rel=0.05)


def test_a_protective_modifier_is_found_or_warned_of():
    risk = expit(3 * volumes(COHORT)[:, 40] - 1.5 * COHORT.clinical["age"] - 1.5)
    cohort = with_columns(COHORT, **{OUTCOME: 1.0 * (np.random.default_rng(0).random(200) < risk)})
    stated, found = (
        fit_organ(cohort, (), 0, modifier="age", modifier_direction=way) for way in ("rising", "auto")
    )
    assert found.spec.modifier_direction == "falling"
    codes = [{notice.code for notice in each.summary().notices} for each in (stated, found)]
    assert codes[0] - codes[1] == {"direction_contradicted"}
    unrelated = with_columns(COHORT, noise=np.tile([0.0, 1, 2, 3], 50))
    assert "direction_unsure" in [
        text.code for text in fit_organ(unrelated, (), 0, modifier="noise").warnings
    ]
