"""Endpoints from several columns, visits and dates, against plain loops over the same records."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from isorisk import InputError, demo_cohort, fit
from isorisk.fitting import prepare
from isorisk.formats.archive import pack, unpack
from isorisk.formats.cohort_record import from_record, to_record
from isorisk.sample.endpoints.expression import read_endpoint
from isorisk.sample.spec import FitSpec
from tests.charts import TIMED, aalen_johansen, histories, read_charts

NAN = np.nan
TABLE = pd.DataFrame(
    {
        "GU": [0, 2, 1, NAN, NAN],
        "GI (late)": [0, 0, 3, 2, 1],
        "Nausea and vomiting": [0, 1, 1, 0, 1],
        "Pre-RT": [0, 0, 1, 1, NAN],
        "Site": ["Head and neck", "Lung", "Lung", "Head and neck", "Lung"],
    }
)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("GU >= 2 or GI (late) >= 2", [0, 1, 1, 1, NAN]),
        ("GU >= 1 AND GI (late) >= 2", [0, 0, 1, NAN, 0]),
        ("max(GU, GI (late)) >= 2", [0, 1, 1, 1, 0]),
        ("GU > Pre-RT", [0, 1, 0, NAN, NAN]),
        ("GI (late) - Pre-RT >= 2", [0, 0, 1, 0, NAN]),
        ("GI (late) >= Pre-RT + 2", [0, 0, 1, 0, NAN]),
        ("GU >= 2 or GI (late) >= 2 and Nausea and vomiting", [0, 1, 1, NAN, NAN]),
        ("(GU >= 2 or GI (late) >= 2) and Nausea and vomiting", [0, 1, 1, 0, NAN]),
        ("GU / GI (late) < 0.5", [NAN, NAN, 1, NAN, NAN]),
        ("GU < 0.5 * (GI (late) + 1)", [1, 0, 1, NAN, NAN]),
        ("GI (late) / 2 * 4 - 1 >= 3", [0, 0, 1, 1, 0]),
        ("Pre-RT - max(GU; GI (late)) <= −2", [0, 1, 1, 0, NAN]),
        ("Site == Head and neck", [1, 0, 0, 1, 0]),
        ('Site == "Head and neck" and GI (late) > 0', [0, 0, 0, 1, 0]),
    ],
)
def test_an_expression(text, outcome):
    np.testing.assert_array_equal(read_endpoint(TABLE, text).outcome, outcome)


@pytest.mark.parametrize(
    "text",
    [
        "GU >= 2 or",
        "(GU >= 2",
        "max(GU)",
        "max() > 1",
        "1 < GU < 3",
        "2 > 1",
        "len(GU) > 1",
        "GU >= 2 or 3",
        "max(GU, Site) > 1",
        "GU > baseline(GU)",
        "(" * 99 + "GU > 1" + ")" * 99,
        "GU >=",
    ],
)
def test_what_is_no_condition_is_refused(text):
    with pytest.raises(InputError):
        read_endpoint(TABLE, text)


@pytest.fixture(scope="module")
def demo():
    return demo_cohort()


@pytest.fixture(scope="module")
def charts(demo):
    return read_charts(demo)


def drawn(cohort, outcome="Urinary grade >= 2", **options):
    return prepare(cohort, FitSpec(organ="Bladder", outcome=outcome, family="linear", **options)).sample


def by_hand(charts, after=-np.inf, within=np.inf, persists=1):
    kept = ([grade for day, grade in visits if after < day <= within] for visits, _ in charts)
    return [
        max(min(own[k : k + persists]) for k in range(len(own) - persists + 1))
        for own in kept
        if len(own) >= persists
    ]


@pytest.mark.parametrize(
    "options", [{}, {"after": 0, "within": 90}, {"after": 90}, {"after": 90, "persists": 2}, {"persists": 3}]
)
def test_windows_and_persistence_in_any_row_order(demo, charts, options):
    shuffled = replace(demo, visits=demo.visits.sample(frac=1, random_state=0))
    worst = np.array(by_hand(charts, **options))
    sample = drawn(shuffled, start="RT end", scale="graded", **options)
    np.testing.assert_array_equal(sample.endpoint.outcome, worst >= 2)
    np.testing.assert_array_equal(np.array(sample.endpoint.mildest)[sample.endpoint.level.astype(int)], worst)


def test_a_rise_over_the_baseline_visit(demo, charts):
    sample = drawn(demo, "Urinary grade - baseline(Urinary grade) >= 2", start="RT end")
    rise = [max(grade for _, grade in visits[1:]) - visits[0][1] for visits, _ in charts]
    np.testing.assert_array_equal(sample.endpoint.outcome, np.array(rise) >= 2)


def test_the_worst_of_two_columns_is_graded(demo):
    sample = drawn(demo, "max(Urinary grade, Diarrhoea grade) >= 2", scale="graded")
    worst = demo.visits.drop(columns="Visit date").max(axis=1).groupby(level=0).max()
    np.testing.assert_array_equal(sample.endpoint.level, worst - worst.min())


def test_dates_give_aalen_and_johansens_risk_and_stay_out_of_the_model(demo, charts, tmp_path):
    years, status = histories(charts)
    model = fit(
        demo, "Bladder", "Urinary grade >= 2", family="linear", bootstrap=0, endpoint_name="Cystitis", **TIMED
    )
    summary = model.summary()
    np.testing.assert_allclose(model.fitted.sample.endpoint.time, years, atol=1e-8)
    assert summary.observed_risk == pytest.approx(aalen_johansen(years, status, 3), abs=1e-3)
    assert model.endpoint == summary.endpoint == "Cystitis within 3 years"
    assert "at any visit" in summary.definition
    steps = {each.step: each.patients for each in summary.flow}
    assert steps == {
        "cohort": 400,
        "counted": 400,
        "event": ((status == 1) & (years <= 3)).sum(),
        "no_event": (years > 3).sum(),
        "died": ((status == 2) & (years <= 3)).sum(),
        "lost": ((status == 0) & (years < 3)).sum(),
    }
    assert not any(text in summary.model_dump_json() for text in demo.clinical["RT end"])


@pytest.mark.parametrize("persists", [1, 2])
@pytest.mark.parametrize("death", [{"death_time": "Death"}, {"competing": "Died"}])
def test_a_death_before_any_visit_could_show_the_event_competes(demo, persists, death):
    """Nobody is lost, so the risk is the plain share of all patients who had the event."""
    rng, months = np.random.default_rng(0), np.array([0.0, 1, 6, 12, 18, 24, 30])
    dies, onset = rng.exponential(25, 400), rng.exponential(30, (400, 1))
    alive, late = months < dies[:, None], (months > onset) & (months > 3)
    row, visit = np.nonzero(alive)
    visits = pd.DataFrame({"Month": months[visit], "Late": 2.0 * late[row, visit]}, demo.clinical.index[row])
    clinical = demo.clinical.assign(Death=np.where(dies < 31, dies, NAN), Died=1.0 * (dies < 31))
    options = {"time": "Month", "time_unit": "months", "after": 3, "horizon": 24, "persists": persists}
    sample = drawn(replace(demo, clinical=clinical, visits=visits), "Late >= 2", **options, **death)
    had = (late & alive)[:, months <= 24 + 6 * (persists - 1)].sum(axis=1) >= persists
    assert (sample.size, sample.endpoint.risk) == (400, pytest.approx(had.mean()))


def test_what_the_visits_cannot_show_is_told(demo, charts):
    def told(cohort, **options):
        return {each.code: each.fields.get("count") for each in drawn(cohort, **TIMED, **options).notes}

    assert told(demo).keys() == {"at_any_visit"}
    years, status = histories(charts)
    gone = (status == 0) & (years < 1.7)
    registry = demo.clinical.assign(
        **{"Date of death": demo.clinical["Date of death"].mask(gone, "2030-01-01")}
    )
    assert told(replace(demo, clinical=registry))["death_long_after_visit"] == gone.sum()
    open_runs = sum(
        not death
        and visits[-1][1] >= 2
        and visits[-1][0] < 1096
        and max(by_hand([(visits, 0)], 0, persists=2) or [9]) < 2
        for visits, death in charts
    )
    assert told(demo, persists=2)["persistence_unconfirmed"] == open_runs


def test_a_stored_cohort_keeps_its_visits(demo):
    pd.testing.assert_frame_equal(from_record(*unpack(pack(to_record(demo)))).visits, demo.visits)


def test_a_column_per_visit_has_windows_too(demo):
    grades = np.random.default_rng(0).integers(0, 4, (400, 3)).astype(float)
    columns = dict(zip(["GI 2m", "GI at month 9", "GI_2y"], grades.T, strict=True))
    cohort = replace(demo, clinical=demo.clinical.assign(**columns), visits=None)
    sample = drawn(cohort, "GI >= 2", after=90, time_unit="days", persists=2)
    np.testing.assert_array_equal(sample.endpoint.outcome, grades[:, 1:].min(axis=1) >= 2)


def respelt(demo, spell):
    return replace(
        demo,
        clinical=demo.clinical.assign(
            **{"RT end": [spell(date.fromisoformat(text)) for text in demo.clinical["RT end"]]}
        ),
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%d%b%Y",
        "%Y/%m/%d 14:30",
        "%Y%m%d",
        "%Y-%m-%dT00:00:00",
        None,
    ],
)
def test_every_spelling_of_a_date_gives_the_same_times(demo, spelling):
    cohort = respelt(
        demo, lambda day: day.strftime(spelling) if spelling else (day - date(1899, 12, 30)).days + 0.5
    )
    np.testing.assert_array_equal(drawn(cohort, **TIMED).endpoint.time, drawn(demo, **TIMED).endpoint.time)


def test_ambiguous_day_and_month_is_a_question(demo):
    def early(day):
        return day - timedelta(max(day.day - 12, 0))

    cohort = respelt(demo, lambda day: early(day).strftime("%m/%d/%Y"))
    with pytest.raises(InputError, match="the day or the month"):
        drawn(cohort, **TIMED)
    answered = cohort.with_columns({"RT end": {"date_order": "mdy"}})
    plain = respelt(demo, lambda day: early(day).isoformat())
    np.testing.assert_array_equal(drawn(answered, **TIMED).endpoint.time, drawn(plain, **TIMED).endpoint.time)


@pytest.mark.parametrize(
    ("spell", "code"),
    [
        (lambda day: day.strftime("%d/%m/%Y" if day.year % 2 else "%m/%d/%Y"), "mixed_dates"),
        (lambda day: day.strftime("%d/%m/%Y" if day.day > 12 else "%Y-%d-%m"), "mixed_dates"),
        (lambda day: day.strftime("%Y-%m-%d" if day.day > 1 else "%B %Y"), "not_dates"),
        (lambda day: (day + timedelta(3000)).isoformat(), "negative_time"),
    ],
)
def test_dates_that_cannot_be_right_are_refused(demo, spell, code):
    with pytest.raises(InputError) as refusal:
        drawn(respelt(demo, spell), **TIMED)
    assert refusal.value.notice.code == code


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"after": 90}, "invalid_option"),
        ({"after": 90, "time_unit": "days"}, "not_durations"),
        ({"start": "Age"}, "not_dates"),
        ({"outcome": "Rectal bleeding", "start": "RT end", "time": "Age", "horizon": 70}, "invalid_option"),
        ({"covariates": ["Diarrhoea grade"]}, "varies_by_visit"),
        ({"outcome": "GU grade >= 2", "persists": 2}, "no_visits"),
        ({"outcome": "Urinary grade >= 2 or Rectal bleeding", **TIMED}, "no_visits"),
        ({"outcome": "Urinary grade >= 2 or GU grade >= 2", "scale": "graded"}, "invalid_scale"),
        (TIMED | {"death_time": "RT end"}, "seen_after_death"),
    ],
)
def test_options_that_do_not_fit_the_records_are_refused(demo, options, code):
    with pytest.raises(InputError) as refusal:
        drawn(demo, **options)
    assert refusal.value.notice.code == code
