"""Clinical tables as clinics keep them: joins, headings, workbooks, and who is left out."""

import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

from isorisk import Choices, Cohort, InputError, ReadOptions, fit, read_cohort, whole_plan
from isorisk.formats import cohort_record as cohort_format
from isorisk.formats import upload_record as upload_format
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from tests.importing.clinic import (
    AGE,
    DIABETES,
    EVENT,
    GRADE,
    IDS,
    SEX,
    SIZE,
    TOPS,
    clinical,
    cohort_with,
    curves,
    drawn,
    table,
    with_cells,
)
from tests.readers.synthetic import csv, saved, source, xlsx

NUMBERS = list(range(1, SIZE + 1))
SHUFFLED = np.random.default_rng(1).permutation(NUMBERS).tolist()
TWO_IDS = source("tox.csv", csv(table({"record_id": SHUFFLED, "study_id": NUMBERS, "Grade": GRADE})))


def codes(cohort):
    return {warning.code: warning for warning in cohort.warnings}


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book, book.active


def with_workbook(book):
    return read_cohort([curves(), source("tox.xlsx", saved(book))])


def test_of_two_id_columns_the_one_headed_like_the_curves_is_used():
    cohort = read_cohort([curves(NUMBERS, "Study ID"), TWO_IDS])
    assert cohort.clinical["Grade"].tolist() == GRADE
    assert all(name in codes(cohort)["id_ambiguous"] for name in ("record_id", "study_id"))


def test_two_id_columns_with_nothing_to_choose_by_are_a_question_that_survives_storage():
    files = [curves(NUMBERS), TWO_IDS]
    with pytest.raises(InputError, match="'record_id', 'study_id'") as refusal:
        read_cohort(files)
    upload = upload_format.from_record(*upload_format.to_record(read_upload(files)))
    assert not assemble(upload)[1].ready
    cohort, review = assemble(upload, Choices(answers={refusal.value.fields["question"]: "study_id"}))
    assert (review.ready, cohort.clinical["Grade"].tolist()) == (True, GRADE)
    chosen = read_cohort(files, options=ReadOptions(id_column="study_id"))
    assert chosen.clinical["Grade"].tolist() == GRADE


def test_a_second_id_beside_the_curves_raises_no_alarm_and_no_table_joins_by_the_wrong_one():
    heading, *rows = (line.split(",") for line in curves(NUMBERS, "record_id").read().decode().splitlines())
    both = source(
        "dvh.csv", csv([[*heading, "study_id"], *([*r, n] for r, n in zip(rows, SHUFFLED, strict=True))])
    )
    assert read_cohort(both).warnings == ()
    files = [both, source("tox.csv", csv(table({"study_id": SHUFFLED, "Grade": GRADE})))]
    (question,) = assemble(read_upload(files))[1].questions
    cohort = read_cohort(files, choices=Choices(answers={question.key: "study_id through study_id"}))
    assert cohort.clinical["Grade"].tolist() == GRADE


def test_a_row_without_the_joining_id_is_not_joined_by_its_other_id():
    rows = table({"record_id": [*NUMBERS[1:], 1], "study_id": with_cells(NUMBERS, ""), "Grade": GRADE})
    cohort = read_cohort([curves(NUMBERS, "study_id"), source("tox.csv", csv(rows))])
    assert cohort.clinical["Grade"].to_dict() == dict(zip(map(str, NUMBERS[1:]), GRADE[1:], strict=True))


@pytest.mark.parametrize(("in_key", "in_table"), [("MRN", "MRN"), ("Hospital number", "MRN"), ("Code", "ID")])
@pytest.mark.parametrize("order", [1, -1])
def test_a_key_table_joins_another(in_key, in_table, order):
    numbers = [f"H{70000 + k}" for k in SHUFFLED]
    grades = source("b.csv", csv(table({in_table: numbers[::-1], "Grade": GRADE[::-1]})))
    cohort = read_cohort([curves(), clinical("a.csv", **{in_key: numbers}), grades][::order])
    assert cohort.clinical["Grade"].tolist() == GRADE
    assert not {"no_curves", "no_outcome"} & codes(cohort).keys()


def test_sheets_that_share_a_heading():
    acute = table({"ID": IDS, "Grade": GRADE[::-1], "Age": AGE})
    late = table({"ID": IDS, "Grade": GRADE, "Age": AGE})
    cohort = read_cohort([curves(), source("tox.xlsx", xlsx(Acute=acute, Late=late))])
    assert list(cohort.clinical) == ["Acute Grade", "Age", "Late Grade"]
    assert cohort.clinical["Late Grade"].tolist() == GRADE
    centres = xlsx(North=late[:31], South=late[:1] + late[31:])
    assert read_cohort([curves(), source("tox.xlsx", centres)]).clinical["Grade"].tolist() == GRADE


@pytest.mark.parametrize(
    "headings",
    [
        [["Patient ID", "Acute", "", "Late", ""], ["", "GI", "GU", "GI", "GU"]],
        [["", "Acute", "", "Late", ""], ["Patient ID", "GI", "GU", "GI", "GU"]],
        [["Patient ID", "Acute", "Acute", "Late", "Late"], ["", "GI", "GU", "GI", "GU"]],
    ],
)
def test_two_heading_rows(headings):
    body = [[patient, 0, 1, 0, grade] for patient, grade in zip(IDS, GRADE, strict=True)]
    cohort = read_cohort([curves(), source("tox.csv", csv(headings + body))])
    assert list(cohort.clinical) == ["Acute GI", "Acute GU", "Late GI", "Late GU"]
    assert (cohort.clinical["Late GU"].tolist(), cohort.warnings) == (GRADE, ())


def test_no_heading_row():
    cohort = read_cohort([curves(), source("tox.csv", csv(zip(IDS, GRADE, SEX, strict=True)))])
    assert (cohort.clinical["Column 2"].tolist(), list(codes(cohort))) == (GRADE, ["no_heading_row"])
    with pytest.raises(InputError, match="heading row"):
        read_cohort([curves(NUMBERS), source("tox.csv", csv(zip(NUMBERS, GRADE, strict=True)))])


def test_merged_cells_hold_for_all_their_rows():
    book, sheet = workbook(
        [["ID", "Centre", "Grade"], *zip(IDS, ["A", *[None] * 29, "B", *[None] * 29], GRADE, strict=True)]
    )
    sheet.merge_cells("B2:B31")
    sheet.merge_cells("B32:B61")
    assert with_workbook(book).clinical["Centre"].tolist() == ["A"] * 30 + ["B"] * 30
    sheet.append([None, None, 4])
    sheet.merge_cells("A61:A62")
    with pytest.raises(InputError, match="P060: Several clinical rows disagree"):
        with_workbook(book)


def test_ids_given_once_over_their_visits_lose_no_visit():
    rows = [row for patient in IDS for row in ([patient, 0], ["", 2])]
    with pytest.raises(InputError, match="several rows that differ for 60 patients"):
        read_cohort([curves(), source("tox.csv", csv([["ID", "Grade"], *rows]))])


def test_error_cells_formulas_with_no_value_and_hidden_rows_are_named():
    book, sheet = workbook(table({"ID": IDS, "Grade": with_cells(GRADE, "#DIV/0!", "=1+1")}))
    sheet.row_dimensions[7].hidden = True
    book.create_sheet("Codes", 0).append(["0 is none"])
    cohort = with_workbook(book)
    told = codes(cohort)
    assert "Sheet 2: 1 cell with an error" in told["error_cells"]
    assert (
        "B2" in told["error_cells"],
        "B3" in told["formula_without_value"],
        "row 7" in told["hidden_rows"],
    ) == (True,) * 3
    np.testing.assert_array_equal(cohort.clinical["Grade"], with_cells(GRADE, np.nan, np.nan))


@pytest.mark.parametrize("cell", ["XFD1500", "Z9000"])
def test_a_far_cell_is_named_and_not_laid_out(cell):
    book, sheet = workbook(table({"ID": IDS, "Grade": GRADE}))
    sheet[cell] = "x"
    files = [curves(), source("tox.xlsx", saved(book))]
    tracemalloc.start()
    cohort = read_cohort(files)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (cohort.clinical["Grade"].tolist(), cell in codes(cohort)["stray_cell"]) == (GRADE, True)
    assert peak < 20e6


def test_a_far_cell_in_text_is_refused():
    with pytest.raises(InputError, match="stray cell"):
        read_cohort([curves(), source("tox.csv", "ID,Grade\n" + "P1,1\n" * 900 + "," * 16000 + "x\n")])


@pytest.mark.parametrize("cells", [(0, "2022-05-01"), ("1,234", 5), ("#REF!", "see notes")])
def test_a_column_that_nobody_uses_never_sinks_the_table(cells):
    sample, warnings = drawn(cohort_with(Other=with_cells(AGE, *cells)))
    assert (sample.endpoint.outcome.tolist(), warnings) == (EVENT, {})


def test_html_under_the_name_of_a_workbook():
    head = "<tr><th rowspan=2>Patient&nbsp;ID<th colspan='2'>Late</tr><tr><th>GI<th>GU"
    body = "".join(
        f"<tr><td>{p}</td><td>0</td><td><b>{g}</b></td></tr>" for p, g in zip(IDS, GRADE, strict=True)
    )
    cohort = read_cohort(
        [curves(), source("tox.xls", f"<html><style>td {{}}</style><table>{head}{body}</table>")]
    )
    assert cohort.clinical["Late GU"].tolist() == GRADE


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"$FL2@(#) SPSS", "SPSS"), (b"<stata_dta>", "Stata"), (b"r\x02\x01\x00", "Stata"), (b"RDX3\n", "an R")],
)
def test_a_statistics_packages_file_is_named(start, name):
    with pytest.raises(InputError, match=f"{name} data file.*CSV"):
        read_cohort([curves(), source("tox.dat", start + bytes(200) + b"x")])


def test_a_code_for_unknown_gives_the_model_that_a_blank_gives():
    cohorts = (cohort_with(Grade=with_cells(GRADE, cell)) for cell in ("", 999))
    blank, coded = (fit(cohort, "Bladder", "Grade >= 2", [], "linear", 0) for cohort in cohorts)
    assert blank.id == coded.id
    assert "missing_codes" in [each.code for each in coded.summary().notices]


def test_gy_and_cgy_in_one_column():
    sample, warnings = drawn(cohort_with(Rx=["78 Gy", "6000 cGy", "7000 cGy"] * 20), covariates=["Rx"])
    assert (sample.values[:3, 0].tolist(), list(warnings)) == ([78, 60, 70], ["units_converted"])


def test_a_blank_that_means_none_does_not_take_the_unknowns_with_it():
    ticks = with_cells(["x" if event else "" for event in EVENT], "NA", "unknown")
    cohort = cohort_with(Choices(columns={"tox": {"values": {"": "no"}}}), Tox=ticks)
    stored = cohort_format.from_record(*cohort_format.to_record(cohort))
    assert drawn(stored, "Tox")[0].endpoint.outcome.tolist() == EVENT[2:]


def test_being_left_out_with_the_outcome_or_the_dose_is_told():
    with_event = [
        "" if event and k % 2 else age for k, (age, event) in enumerate(zip(AGE, EVENT, strict=True))
    ]
    at_random = ["" if k % 5 == 0 else age for k, age in enumerate(AGE)]
    low_dose = ["" if top < 38 else grade for top, grade in zip(TOPS, GRADE, strict=True)]
    cohort = cohort_with(A=with_event, B=at_random, C=low_dose)
    assert "no value for A" in drawn(cohort, covariates=["A"])[1]["left_out_with_outcome"]
    assert list(drawn(cohort, covariates=["B"])[1]) == ["left_out"]
    assert "left_out_with_dose" in drawn(cohort, "C >= 2")[1]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([age if event else "" for age, event in zip(AGE, EVENT, strict=True)], "without the event"),
        ([45000 + age for age in AGE], "dates"),
    ],
)
def test_times_that_are_no_follow_up_are_refused(times, cause):
    with pytest.raises(InputError, match=cause):
        drawn(cohort_with(Time=times), time="Time", horizon=60)


def test_patients_included_have_curves_and_a_clinical_row():
    rows = table({"ID": [*IDS[:50], "X1"], "Grade": ["", *GRADE[:50]]})
    review = assemble(read_upload([curves(), source("tox.csv", csv(rows))]))[1]
    assert (review.patients, review.included) == (60, 49)


def test_a_cohort_from_arrays_is_guarded_and_takes_choices():
    organ = cohort_with().organs["Bladder"]
    frame = pd.DataFrame({"Grade": with_cells(GRADE, 999, 45323)})
    cohort = Cohort.from_arrays(organ.dose_gy, {"Bladder": organ.volume}, frame)
    with pytest.raises(InputError, match="45323"):
        drawn(cohort)
    sample, warnings = drawn(cohort.with_columns({"grade": {"values": {45323: None}}}))
    assert (sample.endpoint.outcome.tolist(), "999" in warnings["missing_codes"]) == (EVENT[2:], True)


def test_covariates_and_resamples_are_capped():
    cohort = cohort_with()
    with pytest.raises(InputError, match="at most 50"):
        drawn(cohort, covariates=[f"x{k}" for k in range(51)])
    with pytest.raises(InputError, match="resamples"):
        drawn(cohort, bootstrap=10**9)


def test_external_validation_reads_other_spellings_and_names_other_codings():
    chemo = [200 * each + age for each, age in zip(DIABETES, AGE, strict=True)]
    own = cohort_with(
        Sex=SEX, Chemo=chemo, Smoker=[("Unchecked", "Checked")[k % 4 == 0] for k in range(SIZE)]
    )
    model = fit(own, "Bladder", "Grade >= 2", ["Sex", "Chemo", "Smoker"], "linear", 0)
    alike = {
        "Sex": [{"M": "male", "F": "female"}[s] for s in SEX],
        "Chemo": chemo,
        "Smoker": [1, 0, 0, 0] * 15,
    }

    def differing(**changes):
        result = whole_plan(model).validate_on(cohort_with(**alike | changes))
        assert result.patients == SIZE
        return [each.fields["column"] for each in result.notices if each.code == "covariate_differs"]

    assert differing() == []
    assert differing(Chemo=DIABETES, Smoker=[0, 1, 1, 1] * 15) == ["Chemo", "Smoker"]


def test_numbers_under_any_heading_join_if_most_curves_have_them():
    numbers = [7000 + k for k in SHUFFLED]
    rows = table({"ID": NUMBERS, "Aria": numbers, "Grade": GRADE})
    cohort = read_cohort([curves(numbers), source("tox.csv", csv(rows))])
    assert cohort.clinical["Grade"].to_dict() == dict(zip(map(str, numbers), GRADE, strict=True))
    few = table({"ID": NUMBERS[:12], "Prostate": SHUFFLED[:12], "Grade": GRADE[:12]})
    assert read_cohort([curves(NUMBERS), source("tox.csv", csv(few))]).clinical["Grade"].count() == 12


def test_an_infinite_value_in_a_frame_is_named_and_sinks_nothing():
    organ = cohort_with().organs["Bladder"]
    frame = pd.DataFrame({"Grade": GRADE, "Ratio": with_cells(AGE, np.inf)})
    cohort = Cohort.from_arrays(organ.dose_gy, {"Bladder": organ.volume}, frame)
    assert ("Ratio" in codes(cohort)["read_as_blank"], cohort.clinical["Ratio"].count()) == (True, SIZE - 1)
