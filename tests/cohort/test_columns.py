"""How a column is read: spellings, units, missing codes, questions and choices."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from isorisk import ColumnChoice, InputError
from isorisk.cohort.variables import explain, read_column, with_choices
from isorisk.sample.covariates import read_covariate
from isorisk.sample.endpoints.expression import read_endpoint

NAN = np.nan
GRADES = [0, 1, 2, 3, 0, 1, 0, 2] * 3
AGES = list(range(50, 86))


def frame(name, cells, **choice):
    return with_choices(pd.DataFrame({name: cells}), {name: ColumnChoice(**choice)})


def read(name, cells, **choice):
    return read_column(frame(name, cells, **choice), name)


@pytest.mark.parametrize(
    "cells",
    [
        ["0", "I", "II", "III"],
        ["None", "Grade 1", "grade ii", "G3"],
        ["0 - None", "1 - Mild", "2 – Moderate", "3 = Severe; 7 or more stools"],
        ["0 (none)", "1 mild", "Moderate (2)", "Grade 3: severe"],
        ["none", "mild", "moderate", "severe"],
        ["-", "+", "++", "+++"],
        ["０", "Ⅰ", "Ⅱ°", "CTCAE grade 3"],
        ["keine", "leicht", "mäßig", "schwer"],
        ["Grade: 0", "°I", "2级", "CTCAE v5.0 Grade 3"],
        ["0", "1", "2a", "IIIb"],
    ],
)
@pytest.mark.parametrize("unknown", ["9 - Unknown", "NK", "not assessed", "999", "ND", "#REF!"])
def test_grades_in_any_spelling(cells, unknown):
    table = pd.DataFrame({"Grade": [*cells, unknown]})
    np.testing.assert_array_equal(read_endpoint(table, "Grade >= 2").outcome, [0, 0, 1, 1, NAN])
    np.testing.assert_array_equal(read_endpoint(table, "Grade == 2").outcome, [0, 0, 1, 0, NAN])
    np.testing.assert_array_equal(read_endpoint(table, f"Grade < {cells[1]}").outcome, [1, 0, 0, 0, NAN])


@pytest.mark.parametrize("stray", ["1-2", "II-III", "2?", "2*", ">2", "2 or 3"])
def test_a_grade_in_doubt_is_not_guessed(stray):
    table = pd.DataFrame({"Grade": [*map(str, GRADES), stray]})
    with pytest.raises(InputError, match="no order"):
        read_endpoint(table, "Grade >= 2")
    assert stray in read_endpoint(table, "Grade == 2").notes[0]


@pytest.mark.parametrize(
    ("no", "yes"),
    [("Unchecked", "Checked"), ("-", "+"), ("neg", "POS"), ("2 - No", "1 - Yes"), ("F", "T"), ("no", "x")],
)
def test_answers_in_any_spelling(no, yes):
    table = pd.DataFrame({"Tox": [no, yes, "9", no, "unk"]})
    for text in ("Tox", "Tox == yes", f"Tox == {yes}", f"Tox != {no}"):
        np.testing.assert_array_equal(read_endpoint(table, text).outcome, [0, 1, NAN, 0, NAN])


def test_every_kind_of_yes_counts_and_what_is_neither_is_named():
    table = pd.DataFrame({"Tox": ["no", "N", "yes", "Y", "yes.", "Yes (G3)", "1", "maybe"]})
    endpoint = read_endpoint(table, "Tox == yes")
    assert endpoint.outcome.tolist() == [0, 0, 1, 1, 1, 1, 1, 0]
    assert "'maybe'" in endpoint.notes[-1]


@pytest.mark.parametrize(
    "cells", [[1, 2], ["alive", "well"], ["affected", "unaffected"], ["yes", "no", "zero"]]
)
def test_no_hint_guesses_which_value_is_the_complication(cells):
    with pytest.raises(InputError, match=r"as in 'Tox [>=]= (VALUE|yes)'"):
        read_endpoint(pd.DataFrame({"Tox": cells}), "Tox")


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["M", "M", "m", "male", "F", "F", "Female", "w"], 2),
        (["Próstata", unicodedata.normalize("NFD", "Próstata"), "prostata", "Ano"], 2),
        (["post-op", "Post op", "postop", "definitive"], 2),
        (["II", "2", "2 - Moderate", "I"], 2),
        (["H", "M", "F"], 3),
        (["H", "Homme", "F", "Femme"], 2),
        (["M", "Mann", "♂", "W", "Frau"], 2),
        (["2-field", "2-arc", "3-field"], 3),
        (["Yes, former", "Yes, current", "No"], 3),
        (["ND", "SLNB", "none"], 3),
        (["HER2+", "HER2-"], 2),
        (["0", "1", "X"], 3),
        (["L", "Left", "R", "rt", "Bilateral"], 3),
        (["RT", "Right", "CRT"], 3),
        (["A", "B", "Adjuvant", "Boost"], 4),
        (["Mundhöhle", "Mundhoehle", "MundhÃ¶hle", "Larynx"], 2),
        (["Bauer", "Baur"], 2),
        (["3D-CRT", "3DCRT", "IMRT"], 2),
        (["1 - Male", "Male", "2 - Female", "F"], 2),
        (["Kind 2", "II", "Kind III", "3"], 2),
        (["no", "none", "cisplatin"], 2),
        (["no", "none", "yes", "other"], 4),
    ],
)
def test_only_spellings_of_one_thing_are_merged(cells, levels):
    column = read("Kind", cells)
    assert (column.kind, len(column.levels), column.missing.any()) == ("category", levels, False)


@pytest.mark.parametrize(
    ("name", "cells", "values", "unit"),
    [
        ("Age", ["65 y", "70y", "48 years", "55", "61,5 yrs"], [65, 70, 48, 55, 61.5], "years"),
        ("Rx", ["7800 cGy", "6000cGy", "60 Gy"], [78, 60, 60], "Gy"),
        ("Time (months)", ["2 y", "6 m", "18"], [24, 6, 18], "months"),
        ("pack_years", ["0", "12", "40"], [0, 12, 40], None),
    ],
)
def test_units_in_cells(name, cells, values, unit):
    column = read(name, cells)
    assert (column.kind, column.values.tolist(), column.unit, column.question) == (
        "number",
        values,
        unit,
        None,
    )


@pytest.mark.parametrize(
    ("name", "cells", "codes"),
    [
        ("GU grade", GRADES, [9, 99, 999, -1, -99, 88]),
        ("Proctitis", GRADES, [9, -9]),
        ("Diabetes", [0, 1] * 9, [9, -1]),
        ("Age", AGES, [999, -1, 888]),
        ("Time", [0.5, 3, 12, 30, 61], [999, -99]),
        ("PSA", [0.2, 4, 11, 160], [9999, -1]),
    ],
)
def test_codes_that_the_other_values_rule_out_are_unknown(name, cells, codes):
    column = read(name, [*cells, *codes])
    np.testing.assert_array_equal(column.values, [*cells, *[NAN] * len(codes)])
    assert (sorted(map(int, column.missing_codes)), column.question) == (sorted(codes), None)
    kept = read(name, [*cells, *codes], values={code: code for code in map(str, codes)})
    assert (kept.values.tolist(), kept.question) == ([*cells, *codes], None)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Age", [*AGES, 88, 92, 97, 99]),
        ("Gleason grade", [6, 7, 7, 8, 9, 9]),
        ("Positive nodes", [0, 0, 1, 2, 3, 9]),
        ("Months to grade 2", [1, 2, 3, 5, 9, 9]),
        ("Days", [*range(100, 1800, 70), 999]),
        ("Weight change", [0, 1, 2, 4, -1, -9]),
        ("SpO2", [95, 96, 97, 98, 98, 99, 99, 99, 100]),
        ("Adjuvant", [0] * 40 + [60, 240, 240]),
        ("Boost dose", [0, 0, 9, 10, 16]),
        ("Dose", [8, 9, 10, 60, 64, 66, 70, 74, 78]),
        ("Follow-up (months)", [0.4, *range(24, 60, 2)]),
        ("ADT", [4, 5, 6, 24, 28, 30, 32, 34, 36]),
        ("Cisplatin", [0, *range(100, 300, 10)]),
        ("Weight (change)", [0, -1, *range(2, 12)]),
        ("Weight loss", [-1, *range(12)]),
        ("Pain VAS", [*GRADES, 9]),
        ("Age", [3, *AGES]),
        ("Stools per day", [0, 1, 1, 2, 3, 9]),
    ],
)
def test_values_that_only_look_like_codes_stay(name, cells):
    column = read(name, cells)
    assert (column.values.tolist(), column.question, column.notes) == (cells, None, ())


@pytest.mark.parametrize(
    ("name", "cells", "code"),
    [
        ("Grade", [*GRADES, 45323], "stray_values"),
        ("Grade", [*GRADES, 23], "stray_values"),
        ("Diabetes", [0, 1] * 9 + [45323], "stray_values"),
        ("Age", [*AGES, 650], "stray_values"),
        ("Age", [*AGES, 0], "stray_values"),
        ("Age", [*AGES, 99, 99, 99], "possible_code"),
        ("Days", [*range(100, 1800, 70), 999, 999, 999], "possible_code"),
        ("Days", [*range(100, 1800, 70), 45323], "stray_values"),
        ("Smoker", [0, -1, 0, -1], "possible_code"),
        ("Tox", ["x", None, None], "blank_may_mean_none"),
        ("Grade", ["1", "2", "-", "-", None], "blank_may_mean_none"),
        ("Rx", [60, 78, 6000, 7800], "mixed_units"),
        ("Rx", ["60 Gy", "78 Gy", "7800"], "mixed_units"),
        ("Hb", [11.2, 12, 13.5, 14, 118, 125, 131, 140], "mixed_units"),
        ("LVEF", [0.55, 0.6, 48, 52, 55, 58, 61, 65], "mixed_units"),
        ("Weight", [*AGES, 0], "possible_code"),
        ("Xerostomia", [*GRADES, -2], "stray_values"),
        ("Diabetes", [0, 1] * 9 + [3, 3], "stray_values"),
        ("Age", [*AGES, 9], "stray_values"),
        ("BMI", [*range(18, 35), -2], "stray_values"),
        ("Prescribed dose", [60, 74, 78, 0], "possible_code"),
        ("Grade", [*GRADES, 1.2], "stray_values"),
        ("Proctitis", [*GRADES, 8], "stray_values"),
        ("Grade", ["1, None", "2, Grade 1", "3, Grade 2"], "labels_disagree"),
        ("PSA", ["1,234", "5", "7"], "ambiguous_number"),
        ("Grade", [*map(str, GRADES), "2024-02-01"], "mixed_column"),
        ("Age", [*map(str, AGES), ">89"], "mixed_column"),
    ],
)
def test_a_contradiction_is_a_question_that_each_option_settles(name, cells, code):
    with pytest.raises(InputError, match=name) as refusal:
        read_endpoint(frame(name, cells), f"{name} >= 1")
    assert refusal.value.code == code
    (reading,) = explain(frame(name, cells))
    assert reading.question.options
    for option in reading.question.options:
        assert read(name, cells, **option.choice.model_dump()).question is None


def test_a_choice_that_the_cells_contradict_is_a_question_too():
    assert "'high'" in read("PSA", ["4", "high"], kind="number").question.text
    first = read("Tox", [1, 2, 2], kind="yes/no").question.options[0]
    assert first.label == "1 is yes and 2 is no"
    assert read("Tox", [1, 2, 2], **first.choice.model_dump()).values.tolist() == [1, 0, 0]


def test_numbers_that_may_be_codes_for_categories():
    codes = [1, 2, 3, 4] * 3
    assert read_covariate(frame("Centre", codes), "Centre").levels == ("1", "2", "3", "4")
    assert read_covariate(frame("Centre", codes, kind="number"), "Centre").notes == ()
    assert read_covariate(frame("Smoking", codes), "Smoking").notes[0].code == "codes_as_number"
    assert read_covariate(frame("Smoking", codes, kind="category"), "Smoking").kind == "category"
    assert read_covariate(frame("cT", codes), "cT").notes == ()


def test_rare_levels_are_merged_by_choice():
    cells = ["Rectum"] * 6 + ["Rectun", "Anus", "Vulva"]
    column = read("Site", cells, values={"anus": "Other", "Vulva": "Other", "Rectun": "Rectum"})
    assert (column.levels, column.values.tolist()) == (("Other", "Rectum"), [1] * 7 + [0, 0])


def test_a_likely_typo_is_named():
    assert "'Prostat'" in read("Site", ["Prostate"] * 6 + ["Prostat", "Anus"]).notes[0]
    assert "'Current'" in read("Smoking", ["Current", "C", "Never"]).notes[0]


@pytest.mark.parametrize(
    "cells", [["Checked", "Unchecked"], ["I", "II", "III"], ["mild", "none"], ["24 months", "6 months"]]
)
def test_a_covariate_in_words_keeps_them_as_its_levels(cells):
    """A model's name rests on them."""
    column = read_covariate(frame("A", cells), "A")
    assert (column.kind, list(column.levels), column.values.tolist()) == (
        "category",
        cells,
        list(range(len(cells))),
    )


def test_a_number_beside_yes_and_no_is_a_question():
    assert read("Diabetes", ["yes", "no", "no", "2"]).question.code == "stray_values"


def test_a_misspelling_of_the_outcomes_level_is_named_and_its_neighbours_are_not():
    terms = ["Late necrosis", "Late necrois", "No late necrosis", "Class II", "Class III"]
    table = pd.DataFrame({"Term": terms})
    (note,) = read_endpoint(table, "Term == Late necrosis").notes
    assert ("'Late necrois'" in note, "No late" in note) == (True, False)
    assert read_endpoint(table, "Term == Class II").notes == ()


def test_a_threshold_inside_a_grade_does_not_count_all_of_it():
    table = pd.DataFrame({"Clavien": ["II", "IIIa", "IIIb", "IV"]})
    with pytest.raises(InputError, match="'Clavien == IIIb or Clavien > 3'"):
        read_endpoint(table, "Clavien >= IIIb")
    assert read_endpoint(table, "Clavien == IIIb or Clavien > 3").outcome.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("none", ["00/00/0000", "1900-01-01 00:00:00", "31/12/9999", "999"])
def test_a_placeholder_among_dates_is_no_date_and_is_named(none):
    column = read("Death", ["Thu, 25 March 2021", "44281", none])
    np.testing.assert_array_equal(column.days, [44280, 44281, NAN])
    assert (column.missing[2], column.question, none in column.notes[0]) == (True, None, True)


def test_a_list_of_values_is_not_taken_for_a_decimal():
    with pytest.raises(InputError, match="'GU == 2 or GU == 3'"):
        read_endpoint(pd.DataFrame({"GU": GRADES}), "GU == 2,3")


def test_codes_beside_the_sexes_are_named():
    assert "'1', '2'" in read("Sex", ["M", "F", "1", "2"]).notes[0]


@pytest.mark.parametrize("cell", ["25 de marzo de 2021", "20210325093000", "25/03/2021 09h30"])
def test_further_spellings_of_a_date(cell):
    assert read("Seen", [cell]).days.tolist() == [44280]
