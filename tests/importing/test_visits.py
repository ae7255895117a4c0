"""Tables with a row for each visit or event."""

import numpy as np
import pytest
from typer.testing import CliRunner

from isorisk import Choices, InputError, read_cohort
from isorisk.cli import app
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from isorisk.importing.upload import merge_uploads
from tests.importing.clinic import AGE, EVENT, GRADE, IDS, clinical, curves, drawn
from tests.readers.synthetic import csv, source

PATIENTS = list(zip(IDS, GRADE, AGE, strict=True))


def visits(rows, name="visits.csv"):
    return source(name, csv(rows))


def by_month(months=(3, 9, 15), heading="Month"):
    """The grade peaks at month 9."""
    rows = [[p, month, grade if month == 9 else 0, age] for p, grade, age in PATIENTS for month in months]
    return visits([["Patient ID", heading, "Grade", "Age"], *rows])


def test_visits_count_at_any_and_the_model_says_so():
    cohort = read_cohort([curves(), by_month()])
    sample, warnings = drawn(cohort, covariates=["Age"])
    assert (sample.endpoint.outcome.tolist(), sample.values[:, 0].tolist()) == (EVENT, AGE)
    assert "at any visit" in warnings["at_any_visit"]


def test_a_visits_months_are_converted_to_the_unit():
    timed = drawn(read_cohort([curves(), by_month()]), time="Month", time_unit="years", horizon=1)[0].endpoint
    np.testing.assert_allclose(timed.time, np.where(EVENT, 0.75, 1.25))


def test_redcaps_repeating_instruments():
    rows = [
        [
            "record_id",
            "redcap_event_name",
            "redcap_repeat_instrument",
            "redcap_repeat_instance",
            "age",
            "gu_grade",
            "gi_grade",
        ]
    ]
    for patient, grade, age in PATIENTS:
        rows += [
            [patient, "baseline_arm_1", "", "", age, 3 * (patient == IDS[EVENT.index(0)]), ""],
            [patient, "month_12_arm_1", "urinary", 1, "", grade, ""],
            [patient, "month_12_arm_1", "bowel", 1, "", "", 0],
        ]
    cohort = read_cohort([curves(), visits(rows)])
    either = "gu_grade >= 2 or gi_grade >= 2"
    assert drawn(cohort, either, ["age"])[1]["met_at_baseline"].fields["count"] == 1
    assert drawn(cohort, either, after=0, time_unit="months")[0].endpoint.outcome.tolist() == EVENT


def log():
    rows = [[p, "Cystitis", 200, grade] for p, grade, _ in PATIENTS if grade]
    return visits(
        [["Patient ID", "CTCAE term", "Onset day", "Grade"], *rows, *([p, "Nausea", 10, 3] for p in IDS[::4])]
    )


def test_a_log_alone_asks_about_those_it_does_not_list():
    files = [curves(), log()]
    assert "log_of_events" in [warning.code for warning in read_cohort(files).warnings]
    cohort = read_cohort(files, choices=Choices(answers={"table:2:0:unlisted": "none"}))
    assert drawn(cohort, "CTCAE term == Cystitis and Grade >= 2")[0].endpoint.outcome.tolist() == EVENT
    assert drawn(cohort, after=90, time_unit="days")[0].endpoint.outcome.tolist() == EVENT


def test_a_log_is_timed_with_each_patients_follow_up():
    files = [curves(), log(), clinical(**{"Follow-up (years)": [2] * len(IDS)})]
    cohort = read_cohort(files, choices=Choices(columns={"Grade": {"values": {"": 0}}}))
    timed = drawn(cohort, "CTCAE term == Cystitis and Grade >= 2", time="Follow-up (years)", horizon=1)[
        0
    ].endpoint
    np.testing.assert_allclose(timed.time, np.where(EVENT, 200 / 365.25, 2))


def test_rows_that_nothing_tells_apart_are_one_question():
    files = [curves(), by_month(heading="Round")]
    with pytest.raises(InputError, match="What are they"):
        read_cohort(files)
    cohort = read_cohort(files, choices=Choices(answers={"table:2:0:rows": "visits"}))
    assert drawn(cohort)[0].endpoint.outcome.tolist() == EVENT


def test_a_corrected_row_with_another_last_visit_is_no_visit():
    rows = [[patient, "2021-03-25", grade] for patient, grade, _ in PATIENTS]
    table = visits([["Patient ID", "Last visit", "Grade"], *rows, [IDS[0], "2021-04-25", 4]])
    with pytest.raises(InputError, match="P001: Several clinical rows disagree"):
        read_cohort([curves(), table])


def test_times_with_and_without_a_unit_are_not_mixed():
    cohort = read_cohort([curves(), by_month(), clinical(Followed=[700] * len(IDS))])
    with pytest.raises(InputError, match="time_unit"):
        drawn(cohort, time="Followed", horizon=365)
    timed = drawn(cohort, time="Followed", horizon=365, time_unit="days")[0].endpoint
    np.testing.assert_allclose(timed.time, np.where(EVENT, 0.75 * 365.25, 700))


def test_rows_that_were_chosen_one_by_one_stay_chosen():
    choices = Choices(answers={f"row:{patient}": "2:1" for patient in IDS})
    cohort = read_cohort([curves(), by_month()], choices=choices)
    assert (cohort.visits, cohort.clinical["Grade"].tolist()) == (None, GRADE)


def test_a_later_upload_corrects_and_adds_visits():
    corrected, other = (IDS[k] for k in np.flatnonzero(EVENT)[:2])
    later = visits([["Patient ID", "Month", "Grade"], [corrected, 9, 0], [other, 21, 0]])
    cohort, _ = assemble(merge_uploads(read_upload([curves(), by_month()]), read_upload([later])))
    assert len(cohort.visits) == 3 * len(IDS) + 1
    assert drawn(cohort)[0].endpoint.events == sum(EVENT) - 1


def test_the_command_line_takes_choices_and_a_window(tmp_path):
    for file in (curves(), log()):
        (tmp_path / file.name).write_bytes(file.read())
    arguments = ["fit", str(tmp_path), "--organ", "Bladder", "--outcome", "Grade >= 2", "--family", "linear"]
    arguments += [
        "--bootstrap",
        "0",
        "--after",
        "90",
        "--time-unit",
        "days",
        "--endpoint-name",
        "Late cystitis",
    ]
    result = CliRunner().invoke(app, [*arguments, "--choices", '{"answers": {"table:2:0:unlisted": "none"}}'])
    assert "Bladder: Late cystitis\nThe event is Grade >= 2 at any visit after 90 days" in result.output
    assert f"Counted: 60; Had the event: {sum(EVENT)}" in result.output
