import csv
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import isorisk
from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.ntcp.published.library import parse_model
from isorisk.simulation.published_cases import CASES, uniform

RECTUM = isorisk.published_model("rectum_michalski_2010")
LUNG = isorisk.published_model("lung_marks_2010")


def rows(public_data, name):
    with (public_data / "published" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def ramp(structure, top_gy, volume_cc=None, **more):
    return Dvh("SYNTHETIC", structure, np.array([0.0, top_gy]), np.array([1.0, 0.0]), volume_cc, **more)


def codes(risk):
    return {notice.code for notice in risk.notices}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.published_id} {case.label}")
def test_known_answers_on_uniform_doses(case):
    assert case.found() == pytest.approx(case.expected, abs=case.tolerance)


@pytest.mark.public_data
def test_every_worked_example_is_a_case_of_the_selfcheck(public_data):
    examples = rows(public_data, "worked_examples.csv")
    assert len(examples) == 19
    for row in examples:
        numbers = set(map(float, re.findall(r"\d+(?:\.\d+)?", row["inputs"])))
        (case,) = (c for c in CASES if c.published_id == row["model"] and set(c.doses_gy.values()) <= numbers)
        assert case.found() == pytest.approx(float(row["recomputed"]), abs=1e-5), row


@pytest.mark.public_data
def test_every_parameter_is_that_of_the_source_table(public_data):
    table = rows(public_data, "models.csv")
    assert {model.id for model in isorisk.published_models()} == {row["id"] for row in table}
    for row in table:
        model, given = isorisk.published_model(row["id"]), json.loads(row["parameters"])
        form = model.formula
        assert (form.form, model.confirmed) == (row["form"], row["confirmed"] == "yes")
        assert model.historical == ("burman" in model.id)
        own = form.model_dump()
        if form.form == "logistic":
            terms = {t.label.replace(" minus GTV", ""): t.coefficient for t in form.doses} | form.factors
            own["terms"] = terms | {f"{organ} volume in cc": value for organ, value in form.volumes.items()}
        assert all(own[name] == value for name, value in given.items() if name != "x"), model.id


def test_a_curve_of_two_points_is_converted_bin_by_bin():
    mean_power, _ = quad(lambda dose: (dose * (dose / 20 + 3) / 5) ** (1 / 0.09) / 66, 0, 66)
    (risk,) = RECTUM.risks([ramp("rektum", 66)], fractions=20)
    assert risk.ntcp == pytest.approx(norm.cdf(mean_power**0.09, 76.9, 0.13 * 76.9), rel=1e-3)
    assert risk.conversion.applied
    assert "20 fractions" in risk.conversion.text
    assert "EQD2, with α/β = 3 Gy" in risk.conversion.text


def test_a_plan_that_may_be_in_eqd2_already_is_flagged():
    curve, effective = ramp("Rectum", 66), Notice("effective_dose", "This is effective dose.")
    plans = (curve, replace(curve, plan="Sum_EQD2"), replace(curve, warnings=(effective,)))
    flagged = ["converted_before" in codes(RECTUM.risks([each], fractions=33)[0]) for each in plans]
    assert flagged == [False, True, True]


def test_half_a_pair_one_gland_for_two_and_a_wild_volume_are_flagged():
    plan = [uniform(name, 20, 900) for name in ("Lung_L", "Lung_R", "Parotid_R", "Submandibulars")]
    lungs = (LUNG.risks(plan, {}, 30, {"Lungs": names})[0] for names in (["Lung_L"], ["Lung_L", "Lung_R"]))
    assert list(map(codes, lungs)) == [{"part_of_organ"}, set()]
    (risk,) = isorisk.published_model("nipp_xerostomia_g2_primary").risks(
        plan, {"baseline xerostomia": "none"}, 35, {"Parotid_L": ["Parotid_R"]}
    )
    assert codes(risk) == {"structure_used_twice"}
    thyroid = isorisk.published_model("thyroid_boomsma_2012")
    risks = (thyroid.risks([uniform("Thyroid", 50, size)], fractions=35)[0] for size in (30, 200))
    assert list(map(codes, risks)) == [set(), {"extreme_volume"}]


def test_paired_organs_combine_by_volume():
    (risk,) = LUNG.risks([uniform("Left lung", 30, 1000), ramp("Lung_R", 20, 3000)], fractions=30)
    assert risk.metrics == {"Dmean Lungs": pytest.approx(15)}
    assert risk.structures == {"Lungs": ["Left lung", "Lung_R"]}
    kidneys = [uniform("Kidney_L", 30, 100), uniform("Kidney_R", 10, 300)]
    (risk,) = isorisk.published_model("kidney_burman_1991").risks(kidneys, fractions=25)
    assert risk.metrics["gEUD Kidneys"] == pytest.approx(
        (30 ** (1 / 0.7) / 4 + 0.75 * 10 ** (1 / 0.7)) ** 0.7
    )
    assert (risk.standing, codes(risk)) == ("historical", {"historical_model"})


def test_each_gland_has_its_own_risk():
    model, glands = (
        isorisk.published_model("parotid_dijkema_2010"),
        [uniform("Parotid_R", 39.9), ramp("L parotid", 9)],
    )
    left, right = model.risks(glands, fractions=35)
    assert (left.structures, right.ntcp) == ({"Parotid": ["L parotid"]}, pytest.approx(0.5))
    with pytest.raises(isorisk.InputError, match="each side"):
        model.ntcp(glands)


CUT = Dvh("SYNTHETIC", "Rectum", np.array([0.0, 50]), np.array([1, 0.3]))


@pytest.mark.parametrize(
    ("published_id", "curves", "options", "code"),
    [
        (RECTUM.id, [ramp("Rectal wall", 70)], {}, "wall_for_solid"),
        (RECTUM.id, {"Rectum": ramp("Rectum_Wall", 70)}, {}, "wall_for_solid"),
        (RECTUM.id, [ramp("RWall", 70)], {"structures": {"Rectum": ["RWall"]}}, "wall_for_solid"),
        (RECTUM.id, [ramp("Bladder", 70)], {"structures": {"Rectum": ["Bladder"]}}, "different_organ"),
        ("anorectum_bleeding_peeters_2006", [ramp("Rectum", 70)], {}, "solid_for_wall"),
        (RECTUM.id, [ramp("Bladder", 70), ramp("opt Rectum", 70)], {}, "missing_structure"),
        (RECTUM.id, [ramp("Rectum", 70), ramp("Rectum", 60, plan="B")], {}, "several_plans"),
        (RECTUM.id, [ramp("Rectum", 2, partial_course=True)], {}, "partial_course"),
        (RECTUM.id, [ramp("Rectum", 70, share_without_dose=0.2)], {}, "outside_dose_grid"),
        (RECTUM.id, [ramp("Rectum_1", 70), ramp("Rectum_2", 60)], {}, "several_structures"),
        (RECTUM.id, [CUT], {}, "cut_short"),
        (RECTUM.id, [ramp("Rectum", 70)], {"fractions": math.nan}, "invalid_fractions"),
        (LUNG.id, [ramp("Lung_L", 20, 900)], {}, "missing_structure"),
        (LUNG.id, [ramp("Lung_L", 20), ramp("Lung_R", 30)], {}, "volumes_needed"),
        (LUNG.id, [ramp("Lungs", 54)], {"fractions": 3}, "outside_fractionation"),
        ("thyroid_boomsma_2012", [ramp("Thyroid", 60)], {}, "input_needed"),
        ("thyroid_boomsma_2012", [ramp("Thyroid", 60, 15_000)], {}, "invalid_answer"),
        ("heart_darby_2013", [ramp("Heart", 9)], {}, "input_needed"),
        (
            "oesophagus_huang_2012",
            [ramp("Esophagus", 9)],
            {"patient": {"concurrent chemotherapy": 2}},
            "invalid_answer",
        ),
        (
            "lung_appelt_2014",
            [ramp("Lungs", 9)],
            {"patient": {"former smoker": 1, "current smoker": "yes"}},
            "invalid_answer",
        ),
    ],
)
def test_what_would_give_a_wrong_risk_is_refused(published_id, curves, options, code):
    with pytest.raises(isorisk.InputError) as refusal:
        isorisk.published_model(published_id).ntcp(curves, **options)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("published_id", "curves", "fractions", "expected"),
    [
        (RECTUM.id, [ramp("Rectum", 80), ramp("PTV", 82)], 39, set()),
        (RECTUM.id, [ramp("Rectum", 20)], 39, set()),
        (RECTUM.id, [ramp("Rectum", 20), ramp("PTV", 62)], 20, {"outside_fractionation"}),
        (RECTUM.id, [ramp("Rectum", 20), ramp("PTV", 70)], 60, {"outside_fractionation"}),
        (RECTUM.id, [ramp("Rectum", 80)], None, {"fractions_unknown"}),
        ("liver_child_a_xu_2006", [ramp("Liver", 50)], 25, {"outside_fractionation"}),
        (
            "lung_appelt_2014",
            [ramp("Lungs", 60)],
            30,
            {"stand_in_structure", "factor_assumed", "single_source"},
        ),
    ],
)
def test_doubts_are_flagged(published_id, curves, fractions, expected):
    assert codes(isorisk.published_model(published_id).risks(curves, fractions=fractions)[0]) == expected


def test_a_bare_number_comes_with_a_python_warning():
    with pytest.warns(isorisk.InputWarning, match="7.0 Gy a fraction"):
        assert RECTUM.ntcp([uniform("Rectum", 35)], patient={}, fractions=5) == pytest.approx(
            0.24503, abs=1e-5
        )


@pytest.mark.parametrize(
    "change",
    [
        {"formula": {"form": "lkb", "td50_gy": 7690, "m": 0.13, "n": 0.09}},
        {"formula": {"form": "python", "code": "1"}},
        {"formula": {"form": "logistic", "intercept": 0, "doses": [{"organs": ["Heart"], "coefficient": 1}]}},
        {"organs": [{"name": "Rectum"}, {"name": "Bladder"}]},
        {"dose_scale": {"alpha_beta_gy": 3}},
        {"id": "../x"},
    ],
)
def test_an_entry_is_validated(change):
    assert parse_model(RECTUM.model_dump_json().encode()) == RECTUM
    with pytest.raises(isorisk.InputError, match="not a valid model"):
        parse_model(json.dumps(RECTUM.model_dump() | change).encode())


def head_and_neck(scale):
    doses = {"Parotid_L": 25, "Parotid_R": 16, "SMG_L": 60, "SMG_R": 40, "Cavity_Oral": 40}
    doses |= {"Musc_Constrict_S": 55, "PCM_Mid": 50, "PCM inferior": 35}
    return [uniform(name, scale * dose) for name, dose in doses.items()]


def test_the_dutch_comparison_against_its_formula():
    patient = {"baseline xerostomia": "a little", "baseline dysphagia": "grade 0-1", "tumour site": "pharynx"}

    def dry(scale):
        return 1 / (1 + math.exp(2.2951 - 0.495 - 0.0996 * 9 * math.sqrt(scale) - 0.0182 * 50 * scale))

    alone = isorisk.compare_protons(head_and_neck(1), patient=patient, fractions=35)
    assert [each.gain.threshold for each in alone.endpoints] == [0.1, 0.05, 0.1, 0.05]
    assert alone.endpoints[0].gain.most_gain == pytest.approx(dry(1) - dry(0))
    assert (alone.verdict, alone.summed_grade_2.difference) == ("plan_protons", None)
    assert isorisk.compare_protons(head_and_neck(0.02), patient=patient).verdict == "photons"
    slight, summed = (
        isorisk.compare_protons(head_and_neck(1), head_and_neck(scale), patient=patient)
        for scale in (0.95, 0.82)
    )
    assert slight.endpoints[0].gain.difference == pytest.approx(dry(1) - dry(0.95))
    assert (slight.verdict, summed.verdict) == ("photons", "protons")
    assert not any(each.gain.met for each in summed.endpoints)
    with pytest.raises(isorisk.InputError, match="baseline xerostomia"):
        isorisk.compare_protons(head_and_neck(1), patient={})


def test_quantec_goes_by_the_organ_under_any_name():
    assert [row.constraint for row in isorisk.quantec_constraints("rektum")][:1] == ["V50Gy <= 50%"]
    assert isorisk.quantec_constraints("Rectum_Wall") == isorisk.quantec_constraints("Lung_L") == []
    assert [row.rate for row in isorisk.quantec_constraints("Parotid_L")] == ["under 20%"]
    # Every curve meets a limit of 100%.
    assert all(row.volume < 1 for row in isorisk.quantec_constraints() if row.volume and not row.absolute)


@pytest.mark.public_data
def test_quantec_has_the_numbers_of_the_source_table(public_data):
    (loops,) = isorisk.quantec_constraints("Small bowel")
    assert loops.constraint == "V15Gy <= 120cc"
    for own, row in zip(
        [each for each in isorisk.quantec_constraints() if each != loops],
        rows(public_data, "quantec_constraints.csv"),
        strict=True,
    ):
        limit, rate = (sorted(re.findall(r"[\d.]+", row[name])) for name in ("constraint", "expected_rate"))
        assert sorted(re.findall(r"[\d.]+", own.constraint.replace("99.9", "100"))) == limit
        assert (sorted(re.findall(r"[\d.]+", own.rate or "")), own.endpoint) == (rate, row["endpoint"])
