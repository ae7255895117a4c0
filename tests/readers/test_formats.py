"""Each format, written here from a curve with a closed form."""

import numpy as np
import pytest

from isorisk.notices import InputError
from isorisk.readers.options import FileOptions
from isorisk.readers.registry import InputWarning, read_dvhs
from tests.readers.synthetic import (
    CC,
    DOSE,
    EXPORTS,
    PERCENT,
    eclipse,
    eclipse_block,
    eclipse_header,
    read,
    rows,
    source,
    truth,
)

CENTRES = DOSE[:-1] + 0.1
DENSITY = -np.diff(CC) / 0.2


def assert_is_the_known_curve(contents):
    assert contents.error is None
    curve = contents.curves[0]
    doses = np.array([0, 7.3, 20, 41, 60, 70])
    assert curve.volumes_at(doses) == pytest.approx(truth(doses), abs=1e-4)
    assert curve.mean_gy == pytest.approx(20, rel=1e-3)
    assert curve.warnings == ()
    return curve


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_format_is_recognised_by_its_content(name, encoding, line_end):
    contents = read(EXPORTS[name].replace("\n", line_end).encode(encoding), "misleading.xlsx")
    curve = assert_is_the_known_curve(contents)
    assert contents.format.startswith(name)
    assert curve.structure == ("(unnamed)" if name == "Pinnacle" else "Bladder")
    assert curve.patient == ("P1" if "P1" in EXPORTS[name] else "")


@pytest.mark.parametrize("name", ["Eclipse", "RayStation", "Monaco", "Oncentra", "Brainlab", "PlanIQ"])
def test_decimal_commas(name):
    assert_is_the_known_curve(read(EXPORTS[name].replace(".", ",")))


@pytest.mark.parametrize(
    "name", ["Monaco", "Oncentra", "Pinnacle", "Brainlab", "PlanIQ", "SlicerRT", "OnkoDICOM"]
)
def test_the_structures_volume(name):
    assert read(EXPORTS[name]).curves[0].volume_cc == pytest.approx(80)


def test_names_keep_the_words_that_belong_to_them():
    table = "Dose (Gy),Lung Total (%),Dose 50% (%),0.6cc (%),Volume_Cord\n" + rows(
        DOSE, *[PERCENT] * 4, separator=","
    )
    assert [c.structure for c in read(table).curves] == ["Lung Total", "Dose 50%", "0.6cc", "Cord"]
    assert [c.structure for c in read(EXPORTS["TomoTherapy"]).curves] == ["Bladder", "PTV 50"]


@pytest.mark.parametrize(
    ("kind", "heading", "columns"),
    [
        ("Cumulative", "Relative dose [%] Dose [cGy] Structure Volume [cm³]", (DOSE * 2, DOSE * 100, CC)),
        ("Cumulative", "Dose [Gy]   Relative dose [%] Structure Volume [cc]", (DOSE, DOSE * 2, CC)),
        ("Cumulative", "Relative dose [%] Structure Volume [cm³]", (DOSE * 2, CC)),
        ("Differential", "Dose [Gy] dVolume / dDose [cm³ / Gy]", (CENTRES, DENSITY)),
        ("Differential", "Dose [cGy] dVolume / dDose [cm³ / cGy]", (CENTRES * 100, DENSITY / 100)),
        (
            "Differential",
            "Relative dose [%] Dose [Gy] dVolume / dDose [cm³ / %]",
            (CENTRES * 2, CENTRES, DENSITY / 2),
        ),
    ],
)
def test_eclipse_columns(kind, heading, columns):
    text = eclipse_header("P1", kind) + eclipse_block("Bladder", rows(*columns), heading)
    assert assert_is_the_known_curve(read(text)).volume_cc == pytest.approx(80, rel=1e-4)


def test_eclipse_relative_dose_honours_the_prescription_isodose():
    header = eclipse_header("P1").replace("50.000", "40.000").replace("(%): 100.0", "(%): 80.0")
    block = eclipse_block("Bladder", rows(DOSE * 2, CC), "Relative dose [%] Structure Volume [cm³]")
    assert_is_the_known_curve(read(header + block))
    assert "reference_dose_gy" in read(block).error
    assert_is_the_known_curve(read(block, reference_dose_gy=50))


@pytest.mark.parametrize(
    "labels",
    [
        {
            "Structure:": "Struktur:",
            "Patient ID": "Patienten-ID",
            "Volume [": "Volumen [",
            "Dose [": "Dosis [",
        },
        {"Structure:": "Estructura:", "Patient ID": "ID de paciente", "Course": "Curso", "Dose [": "Dosis ["},
        {"Structure:": "Rakenne:", "Volume [": "Tilavuus [", "Dose [": "Annos [", "Plan:": "Suunnitelma:"},
    ],
)
def test_eclipse_in_other_languages(labels):
    text = eclipse(tops={"Bladder": 60, "Rectum: old": 50})
    for english, translated in labels.items():
        text = text.replace(english, translated)
    contents = read(text)
    assert assert_is_the_known_curve(contents).patient == "P1"
    assert contents.curves[1].structure == "Rectum: old"


def test_eclipse_comparison_keeps_plans_apart():
    text = eclipse() + eclipse_block("Bladder", rows(DOSE, 100 * truth(DOSE, 30)), plan="Sum: 1+2")
    assert [(c.plan, round(c.mean_gy)) for c in read(text).curves] == [
        ("C1 / Pelvis", 20),
        ("C1 / Sum: 1+2", 10),
    ]


def test_empty_outside_and_zero_dose_are_three_outcomes():
    text = (
        eclipse_header("P1")
        + eclipse_block("Empty", "")
        + eclipse_block("Outside", rows([0, 1], [0, 0]), extra="Dose Cover.[%]: 0.0\n")
        + eclipse_block("Spared", rows([0, 0.01], [100, 0]))
    )
    contents = read(text)
    assert [(s.structure, s.reason) for s in contents.skipped] == [
        ("Empty", "empty"),
        ("Outside", "outside_dose_grid"),
    ]
    assert [(c.structure, c.mean_gy) for c in contents.curves] == [("Spared", pytest.approx(0.005))]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (eclipse(extra="Mean Dose [Gy]: 26.0\n"), "disagrees with the curve's, 20 Gy. Was the file edited?"),
        (eclipse(extra="Mean Dose [cGy]: 20.0\n"), "Are Gy and cGy mixed up?"),
        (eclipse(extra="Dose Cover.[%]: 80.0\n"), "Only 80% of the structure"),
        (eclipse(dose=DOSE[:151]), "stops at 30 Gy with 25% of the volume left. Its tail is unknown"),
        (eclipse().replace("\n30 25\n", "\n30 28\n"), "rises by 2.7 percentage points at 30 Gy"),
        (eclipse(scale=100), "Is the dose in cGy?"),
        (EXPORTS["RayStation"].replace("grid: 0%", "grid: 12 %"), "12% of the structure lies outside"),
    ],
    ids=range(7),
)
def test_a_doubtful_curve_is_read_with_a_warning(text, warning):
    (curve,) = read(text).curves
    assert warning in " ".join(curve.warnings)


def test_the_stated_maximum_ends_a_curve_whose_last_bin_is_not_empty():
    (curve,) = read(eclipse(dose=DOSE[:281], extra="Max Dose [Gy]: 56.1\n")).curves
    assert (curve.volume_at(57), curve.warnings) == (0, ())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (eclipse(dose=DOSE[200:]), "low-dose rows are missing. The file is truncated"),
        (eclipse(extra="Max Dose [Gy]: 60\n").partition("\n30 25\n")[0] + "\n30 2", "ends in the middle"),
        (eclipse().replace("\n30 25\n", "\n30\n"), "Line 171 has 1 numbers where 2 belong"),
        (eclipse().replace("\n30 25\n", "\n30 25.mai\n"), "Line 171 holds '25.mai', a date"),
        (eclipse().replace("\n0 100\n", "\n0 1.okt\n"), "a date"),
        (eclipse("P1") + eclipse("P2"), "starts a second patient"),
        (EXPORTS["RayStation"].replace("cGy", "keV/µm"), "LET histogram"),
        (EXPORTS["Pinnacle"][:-200], "truncated"),
        ("Structure,Volume (cc),Mean dose (Gy)\nBladder,80,20\n", "summary of each structure"),
        (b"%PDF-1.7 synthetic", "a PDF"),
        (b"", "empty"),
        ("Dear colleague,\nthe exports follow.\n", "not a DVH export"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=r"^bad\.txt: ") as refusal:
        read_dvhs(source("bad.txt", content))
    assert cause in str(refusal.value)


def test_a_differential_pinnacle_curve_is_told_by_its_shape():
    text = "NumberOfPoints = 4;\nPoints[] ={\n500,0,\n1500,10,\n2500,30,\n3500,0\n};\n"
    contents = read(text)
    assert "read as differential" in contents.warnings[1]
    assert (contents.curves[0].volume_at(20), contents.curves[0].volume_cc) == (0.75, 40)


def test_brainlabs_reference_dose_is_flagged_until_it_is_given():
    assert "100% was taken to be 50 Gy" in read(EXPORTS["Brainlab"]).warnings[0]
    given = read(EXPORTS["Brainlab"], reference_dose_gy=25)
    assert (given.warnings, round(given.curves[0].mean_gy)) == ([], 10)


def test_only_an_option_for_the_file_overrules_its_stated_unit():
    mislabelled = eclipse(scale=100)
    assert read(mislabelled, dose_unit="cGy").curves[0].mean_gy > 1000
    assert_is_the_known_curve(read(mislabelled, "a/b.txt", files={"*.txt": FileOptions(dose_unit="cGy")}))


def test_one_bad_file_among_good_ones_is_a_warning():
    with pytest.warns(InputWarning, match=r"bad\.txt: The file is empty"):
        assert len(read_dvhs([source("good.txt", eclipse()), source("bad.txt", "")])) == 1
