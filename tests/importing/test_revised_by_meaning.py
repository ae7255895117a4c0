"""Revisions compare what cells mean, and tables are read as people really export them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from scipy.special import expit

import isorisk
from isorisk.fitting import prepare
from isorisk.sample.content import data_hash
from tests.growing import as_file, patients

TABLE = patients(48)
SPEC = isorisk.FitSpec(
    organ="Bladder",
    outcome="GU grade >= 2",
    covariates=["Age", "Smoker"],
    time="Visit date",
    start="RT start",
    horizon=300,
)


@pytest.fixture
def save(tmp_path):
    def saved(table):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(table.encode() if isinstance(table, str) else as_file(table))
        return path

    return saved


def spelt(table, rng):
    """The same table in one of the spellings that people use."""
    table, dates = table.copy(), str(rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y"]))
    for name in {"RT start", "Visit date"} & {*table.columns}:
        table[name] = pd.to_datetime(table[name]).dt.strftime(dates)
    if "Smoker" in table:
        table["Smoker"] = np.array([["0", "1"], ["no", "yes"], ["N", "Y"]][rng.integers(3)])[table["Smoker"]]
    if "GU grade" in table:
        table["GU grade"] = table["GU grade"].map(rng.choice(["{}", "{}.0", "G{}"]).format)
    return table.iloc[rng.permutation(len(table))]


@pytest.mark.parametrize("seed", range(12))
def test_the_same_data_in_any_order_of_quarters_corrections_and_spellings_give_the_same_sample(save, seed):
    rng = np.random.default_rng(seed)
    table = TABLE.assign(Smoker=rng.integers(2, size=48))
    visits = table.loc[table.index.repeat(3), ["Patient ID"]].assign(
        **{"GU grade": rng.choice([0, 0, 1, 1, 0, 2], 144)}
    )
    start = pd.to_datetime(table["RT start"].repeat(3)).to_numpy()
    visits["Visit date"] = start + pd.to_timedelta(np.tile([90, 200, 400], 48), "D")
    whole = isorisk.read_cohort([save(table), save(visits)])

    sends = []
    for turn, quarter in enumerate(rng.permutation(np.array_split(table.index, 4))):
        rows, seen = table.loc[quarter], visits.loc[quarter]
        wrong = (
            rows.assign(Age=rows["Age"] + 1),
            seen.assign(**{"GU grade": seen["GU grade"][::-1].to_numpy()}),
        )
        sends += (
            [(turn, wrong), (turn + rng.uniform(0.1, 4), (rows, seen))]
            if rng.random() < 0.7
            else [(turn, (rows, seen))]
        )
    upload = None
    for _, tables in sorted(sends, key=lambda send: send[0]):
        sent = isorisk.read_upload([save(spelt(each, rng)) for each in tables], earlier=upload)
        upload = sent if upload is None else isorisk.merge_uploads(upload, sent)
    revised, review = isorisk.assemble(upload)
    assert (review.ready, len(revised.visits)) == (True, 144)
    assert data_hash(prepare(revised, SPEC).sample) == data_hash(prepare(whole, SPEC).sample)


def test_a_redcap_form_that_was_never_filled_in_is_unknown_unless_no_form_is_ever_completed(save):
    seen = TABLE.index >= 18
    form = TABLE[["Patient ID", "Age"]].assign(
        baseline_complete=2, tox___1=1 * (seen & (TABLE.index % 3 == 0))
    )
    marked, unmarked = (
        isorisk.read_cohort([save(TABLE), save(form.assign(followup_complete=mark))])
        for mark in (2 * seen, 0)
    )
    assert (marked.clinical["tox___1"].isna().sum(), unmarked.clinical["tox___1"].isna().sum()) == (18, 0)
    assert "unfilled_form" in {each.code for each in marked.warnings} & {
        each.code for each in unmarked.warnings
    }


def test_volumes_that_pass_100_within_the_organs_size_are_cubic_centimetres(save):
    rng = np.random.default_rng(0)
    size, share = (
        np.append(rng.uniform(60, 150, 37), [260, 280, 300]),
        np.append(rng.uniform(0.1, 0.6, 37), [0.5] * 3),
    )
    points = {f"v{5 * k}_heart": (size * share**k).round(2) for k in range(1, 5)}
    table = pd.DataFrame({"Patient ID": range(40), "Grade": 0, "volume_heart": size.round(1), **points})
    (heart,) = isorisk.read_cohort(save(table)).organs.values()
    assert heart.volume[:, list(heart.dose_gy).index(5)] == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize("line", ["#Dose Units : cGy", "#DoseUnit:cGy", "# units: cGy", "#Dose_unit: cGy"])
def test_raystations_unit_line_is_read_however_it_is_spelt(tmp_path, line):
    rows = "".join(f"{3 * k}\t{100 - k / 0.3:.3f}\n" for k in range(31))
    (tmp_path / "plan.dvh").write_text(f"#PatientId:P1\n#RoiName:Lens_L\n{line}\n{rows}")
    assert isorisk.read_dvhs([tmp_path / "plan.dvh"])[0].mean_gy == pytest.approx(0.45)


def test_a_volume_column_may_name_the_organ_that_the_points_do_not(save):
    table = TABLE.rename(columns=lambda name: name.removeprefix("Bladder_")).assign(
        **{"Bladder volume (cc)": 92.4}
    )
    assert set(isorisk.read_cohort(save(table), organ="Bladder").organs["Bladder"].volume_cc) == {92.4}


@pytest.mark.parametrize(("ids", "dose"), [("Local ID", "Dose/fraction (Gy)"), ("Ref", "Dose per fraction")])
def test_a_dose_per_fraction_is_no_dose_axis(save, ids, dose):
    clinical = pd.DataFrame({ids: TABLE["Patient ID"], dose: np.resize([2.0, 2.12, 2.2], 48), "Tube": "N"})
    assert {dose, "Tube"} <= {*isorisk.read_cohort([save(TABLE), save(clinical)]).clinical.columns}


@pytest.mark.parametrize("slip", [1e-5, 10])
def test_one_dose_out_of_order_is_left_out_and_named(save, slip):
    dose = np.arange(0, 64.5, 0.5)
    table = pd.DataFrame(
        {"Dose (Gy)": np.where(dose == 35.5, slip * dose, dose), "Rectum (%)": 100 - dose / 0.64}
    )
    (curve,) = isorisk.read_dvhs([save(table)])
    assert curve.mean_gy == pytest.approx(32)
    assert "line 73" in curve.warnings[0]


@pytest.mark.parametrize(
    ("heading", "scale"), [("Lungs mean dose (Gy)", 1), ("Dmean_Lungs [cGy]", 100), ("Mean lungs dose", 1)]
)
def test_mean_doses_alone_validate_a_model_of_mean_dose_and_nothing_else(save, heading, scale):
    mean_gy = np.linspace(5, 30, 48)
    cohort = isorisk.read_cohort(save(TABLE[["Patient ID", "Toxicity"]].assign(**{heading: scale * mean_gy})))
    found = isorisk.validate_published("lung_marks_2010", cohort, "Toxicity", fractions=30)
    assert found.mean_predicted == pytest.approx(expit(-3.87 + 0.126 * mean_gy).mean())
    assert (
        "neumonitis"
        in isorisk.updated_model(isorisk.published_model("lung_marks_2010"), found, "keep").endpoint
    )
    with pytest.raises(isorisk.InputError, match="only the mean doses"):
        isorisk.fit(cohort, "Lungs", "Toxicity")
    with pytest.raises(isorisk.InputError, match="only the mean doses"):
        isorisk.validate_published("lung_burman_1991", cohort, "Toxicity", fractions=30)


def test_a_stray_text_among_mean_doses_is_named(save):
    table = TABLE[["Patient ID", "Toxicity"]].assign(**{"Lungs mean dose (Gy)": ["ca. 20", *range(1, 48)]})
    with pytest.raises(isorisk.InputError, match=r"ca\. 20"):
        isorisk.read_cohort(save(table))


def test_odd_values_get_a_question_or_a_note_that_says_where(save):
    odd = TABLE.assign(
        KPS=[99, *np.resize([70, 80, 90, 100], 47)],
        Age=[60, 0, *TABLE["Age"][2:]],
        Site=["Oropharinx"] * 4 + ["Oropharynx", "Larynx"] * 22,
        Grade=np.resize([1, 1, 1, 2, 3, 4], 48),
    )
    cohort = isorisk.read_cohort(save(odd))
    read = {each.name: each for each in cohort.readings()}
    assert "P0000" in read["KPS"].question.text
    assert "P0001" in read["Age"].question.text
    assert [note.code for note in read["Site"].notes] == ["similar_levels"]
    sample = prepare(cohort, isorisk.FitSpec(organ="Bladder", outcome="Grade >= 2")).sample
    assert [note.code for note in sample.notes] == ["grades_from_one"]


def test_rows_that_are_struck_through_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [list(TABLE.columns), *TABLE.to_numpy().tolist()]:
        book.active.append(row)
    book.active["A5"].font, book.active["A6"].font = Font(strike=True), Font(bold=True)
    book.save(tmp_path / "cohort.xlsx")
    (warning,) = [
        each for each in isorisk.read_cohort(tmp_path / "cohort.xlsx").warnings if each.code == "struck_rows"
    ]
    assert "row 5." in warning
