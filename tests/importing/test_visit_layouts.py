"""Visits as clinics name them, a column for each visit, and logs of events."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from isorisk import Cohort, InputError, read_cohort
from isorisk.cohort.visits import DAYS_IN, days_named, unit_named
from isorisk.sample.endpoints.timed import COMPETING
from tests.importing.clinic import EVENT, GRADE, IDS, SIZE, cohort_with, curves, drawn, table, with_cells
from tests.readers.synthetic import csv, source, xlsx

MONTH = DAYS_IN["months"]
LATE = {"after": 90, "time_unit": "days"}
NONE = [0] * SIZE


def with_rows(*rows):
    return read_cohort([curves(), source("visits.csv", csv(rows, separator=";"))])


@pytest.mark.parametrize(
    ("label", "days"),
    [
        ("1,5 Monate", 1.5 * MONTH),
        ("9th month", 9 * MONTH),
        ("GU9m", 9 * MONTH),
        ("Visit 2 month 9", 9 * MONTH),
        ("Visit 2 months", 2 * MONTH),
        ("visit_2_6_months_arm_1", 6 * MONTH),
        ("enrollment_arm_1", 0),
        ("Day -7", -7),
        ("Week-6", 42),
        ("2 weeks before RT", -14),
        ("300 days 00:00:00", 300),
        ("0-3 months", None),
        ("Month 6 to 12", None),
        (">3 months", None),
        ("1/2 year", None),
        ("1_5_months_arm_1", None),
        ("1 year 6 months", None),
    ],
)
def test_a_visits_name_gives_a_time_only_beyond_doubt(label, days):
    assert days_named(label) == days


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Time to 2-year toxicity", None), ("Months to event (max 5 years)", "months"), ("fumonths", "months")],
)
def test_a_span_in_a_heading_is_not_its_unit(heading, unit):
    assert unit_named(heading) == unit


def test_the_visit_that_names_no_time_is_named():
    cohort = with_rows(
        ["ID", "Visit", "Grade"], *([p, v, k] for p in IDS for k, v in enumerate(("End of RT", "M9")))
    )
    with pytest.raises(InputError, match="'End of RT' stand for"):
        drawn(cohort, **LATE)


def test_dates_under_any_heading_tell_visits_apart():
    rows = (
        [p, day, g * k]
        for p, g in zip(IDS, GRADE, strict=True)
        for k, day in enumerate(("2020-01-20", "2021-01-20"))
    )
    assert drawn(with_rows(["ID", "VISDAT", "Grade"], *rows))[0].endpoint.outcome.tolist() == EVENT


@pytest.mark.parametrize("heading", ["gu_9m", "GU9m", "GU after 9 months", "GU 9m post RT"])
def test_a_visits_column_counts_however_it_is_spelt(heading):
    sample, warnings = drawn(
        cohort_with(**{"GU 1m": NONE, heading: GRADE, "GU 24m": NONE}), "GU >= 2", **LATE
    )
    assert (sample.endpoint.outcome.tolist(), list(warnings)) == (EVENT, ["at_any_visit"])


def test_a_column_that_names_no_time_is_not_passed_over_in_silence():
    cohort = cohort_with(**{"GU 1m": NONE, "GU 9m": GRADE, "GU end of RT": GRADE, "GU drug": ["a", "b"] * 30})
    told = drawn(cohort, "GU >= 2")[1]["columns_not_stacked"]
    assert ("'GU end of RT'" in told, "drug" in told) == (True, False)


@pytest.mark.parametrize("heading", ["Dysphagia 6 months", "Dysphagia at last follow-up", "Dysphagia FU 2"])
@pytest.mark.parametrize("cells", [with_cells(NONE, 9, 2), [999] * SIZE])
def test_a_code_under_a_visits_heading_is_no_event(heading, cells):
    outcome = drawn(cohort_with(**{heading: cells}), f"max(Grade, {heading}) >= 2")[0].endpoint.outcome
    assert outcome.tolist() == [max(event, cell == 2) for event, cell in zip(EVENT, cells, strict=True)]


def test_those_seen_only_at_baseline_are_counted():
    later = ([p, "9 months", g] for p, g in zip(IDS[10:], GRADE[10:], strict=True))
    cohort = with_rows(["ID", "Visit", "Grade"], *([p, "Baseline", 0] for p in IDS), *later)
    assert drawn(cohort)[1]["only_baseline"].fields["count"] == 10


def test_a_log_of_the_events_names_warns_of_those_it_does_not_list():
    names = [("", "Nausea", "Bleeding", "Bleeding")[grade] for grade in GRADE]
    assert "blank_may_mean_none" in drawn(cohort_with(Event=names), "Event == Bleeding")[1]
    log = with_rows(["ID", "Event"], *([p, name] for p, name in zip(IDS, names, strict=True) if name))
    assert drawn(log, "Event == Bleeding")[1]["log_of_events"].fields["count"] == GRADE.count(0)
    assert drawn(cohort_with(Event=[name or "None" for name in names]), "Event == Bleeding")[1] == {}


def test_a_window_on_one_event_for_each_patient():
    onsets = [(30, 200)[k % 2] if grade else "" for k, grade in enumerate(GRADE)]
    cohort = cohort_with(Onset=onsets)
    with pytest.raises(InputError, match="visit_time"):
        drawn(cohort, **LATE)
    outcome = drawn(cohort, visit_time="Onset", **LATE)[0].endpoint.outcome
    assert outcome.tolist() == [event * (k % 2) for k, event in enumerate(EVENT)]


def test_an_events_date_alone_is_an_endpoint_with_its_time():
    start = [date(2020, 1, 1) + timedelta(k) for k in range(SIZE)]
    onset = [day + timedelta(200) if event else "" for day, event in zip(start, EVENT, strict=True)]
    last = [day + timedelta(900) for day in start]
    cohort = cohort_with(Start=start, Onset=onset, Last=last, Unsure=with_cells(onset, "unknown", "no"))
    sample, warnings = drawn(cohort, "Onset", start="Start", time="Last", horizon=365)
    assert (sample.endpoint.outcome.tolist(), list(warnings)) == (EVENT, ["date_as_event"])
    np.testing.assert_array_equal(sample.endpoint.time, np.where(EVENT, 200, 900))
    with pytest.raises(InputError, match="'unknown' among its dates"):
        drawn(cohort, "Unsure")
    with pytest.raises(InputError, match="holds dates"):
        drawn(cohort, "Last - Start > 100")


def test_sheets_may_write_one_heading_with_and_without_underscores():
    north, south = (
        table({"ID": IDS[:40], "GU grade": GRADE[:40]}),
        table({"ID": IDS[40:], "GU_grade": GRADE[40:]}),
    )
    cohort = read_cohort([curves(), source("tox.xlsx", xlsx(North=north, South=south))])
    assert cohort.clinical["GU grade"].tolist() == GRADE


def test_a_frames_ids_durations_and_bytes():
    organ, numbers = cohort_with().organs["Bladder"], np.arange(101, 101 + SIZE)
    days = pd.to_timedelta(np.where(EVENT, 36, 900 * 24), "h")
    frame = pd.DataFrame({"Patient ID": numbers, "Grade": [b"%d" % grade for grade in GRADE], "Seen": days})
    volume = pd.DataFrame(organ.volume, index=numbers)[::-1]
    cohort = Cohort.from_arrays(organ.dose_gy, {"Bladder": volume}, frame)
    np.testing.assert_array_equal(cohort.organs["Bladder"].volume, organ.volume)
    timed = drawn(cohort, time="Seen", horizon=365, time_unit="days")[0].endpoint
    assert (timed.events, set(timed.time)) == (sum(EVENT), {1.5, 900})


def test_a_file_for_each_visit_and_a_sheet_for_each_patient():
    def rows(patients, months):
        return [
            ["ID", "Month", "Grade"],
            *([IDS[k], m, GRADE[k] * (m == 9)] for k in patients for m in months),
        ]

    files = [source(f"month{month}.csv", csv(rows(range(SIZE), [month]))) for month in (1, 9)]
    book = source("tox.xlsx", xlsx(**{IDS[k]: rows([k], (1, 9)) for k in range(SIZE)}))
    for clinical in (files, [book]):
        assert drawn(read_cohort([curves(), *clinical]), **LATE)[0].endpoint.outcome.tolist() == EVENT


def test_further_visits_with_no_id_are_not_dropped():
    def rows(mark):
        own = ([[p, 1, 0], *([[mark, 9, 2]] * event)] for p, event in zip(IDS, EVENT, strict=True))
        return [["ID", "Month", "Grade"], *(row for rows in own for row in rows)]

    assert drawn(with_rows(*rows("〃")))[0].endpoint.outcome.tolist() == EVENT
    with pytest.raises(InputError, match="further visits"):
        with_rows(*rows(""))


def test_numbered_visits_with_the_dose_so_far_are_no_curves_and_have_an_order():
    rows = ([p, v, 20 * v, 80 - v, g * (v > 1)] for p, g in zip(IDS, GRADE, strict=True) for v in (3, 1, 2))
    cohort = with_rows(["ID", "Visit", "Dose (Gy)", "Weight", "Grade"], *rows)
    assert (list(cohort.organs), drawn(cohort, persists=2)[0].endpoint.outcome.tolist()) == (
        ["Bladder"],
        EVENT,
    )


def test_a_mistyped_year_is_named_and_the_unix_epoch_is_no_date():
    def timed(first):
        cohort = cohort_with(Start=with_cells(["2020-01-01"] * SIZE, first), Last=["2022-01-01"] * SIZE)
        return drawn(cohort, start="Start", time="Last", horizon=731)

    assert timed("2002-01-01")[1]["implausible_time"].fields["count"] == 1
    assert len(timed("1970-01-01")[0].endpoint.outcome) == SIZE - 1
    with pytest.raises(InputError, match=r"over 50 years.*P001"):
        timed("1962-01-01")


def test_a_date_of_death_competes_at_its_own_time_and_can_join_a_condition_on_visits():
    died = ["2021-01-01" if k % 5 == 0 else "" for k in range(SIZE)]
    last = ["2020-07-01" if day else "2022-01-01" for day in died]
    cohort = cohort_with(
        **{"Start": ["2020-01-01"] * SIZE, "Last": last, "Died": died, "GU 1m": NONE, "GU 9m": GRADE}
    )
    timed = drawn(cohort, start="Start", time="Last", competing="Died", horizon=500)[0].endpoint
    assert set(timed.time[timed.status == COMPETING]) == {366}
    either = drawn(cohort, "GU >= 2 or Died")[0].endpoint.outcome
    assert either.tolist() == [max(event, bool(day)) for event, day in zip(EVENT, died, strict=True)]


def test_numbered_visits_in_columns_take_their_dates_with_them():
    second = [("20/02/2020", "20/10/2020")[k % 2] for k in range(SIZE)]
    columns = {"Start": ["20/01/2020"] * SIZE, "FU1 date": ["30/01/2020"] * SIZE, "FU1 GU": [3] * SIZE}
    cohort = cohort_with(**columns, **{"FU2 date": second, "FU2 GU": GRADE, "FU3 date": [""] * SIZE})
    late = drawn(cohort, "GU >= 2", start="Start", after=90)[0].endpoint.outcome
    assert late.tolist() == EVENT[1::2]
    undated = cohort_with(**{"GU baseline": [3] * SIZE, "GU visit 1": GRADE})
    assert drawn(undated, "GU == 1 or GU == 2")[1].keys() == {"at_any_visit"}
    assert "met_at_baseline" in drawn(cohort_with(**{"GU baseline": GRADE, "GU FU1": NONE}), "GU >= 2")[1]
    assert drawn(undated, "GU >= 2", persists=2)[0].endpoint.outcome.tolist() == EVENT
