"""What is doubted reaches the card, and models and structures are chosen by a rule that the card shows."""

import numpy as np
import pandas as pd
import pytest

import isorisk
from isorisk.ntcp.published.patient import read_answer
from isorisk.scorecards.assemble_card import make_scorecard
from isorisk.scorecards.card_models import OnOffer
from isorisk.scorecards.model_choice import Candidate
from isorisk.scorecards.plan_reading import named_files
from isorisk.scorecards.request import PatientQuestion
from tests.readers.dicom.synthetic import box, dose, structure_set
from tests.scorecards.courses import saved, table
from tests.service import synthetic


def risks(card):
    return {row.model_id: row for organ in card.organs for row in organ.risks}


def fitted(patients, clinical=None):
    rng = np.random.default_rng(0)
    tops, dose_gy = np.linspace(20, 70, patients), np.arange(0.0, 72)
    outcome = rng.random(patients) < ((tops - 20) / 50) ** 3
    columns = {"Toxicity": outcome.astype(int), **(clinical or {})}
    cohort = isorisk.Cohort.from_arrays(
        dose_gy, {"Bladder": np.clip(1 - dose_gy / tops[:, None], 0, 1)}, pd.DataFrame(columns)
    )
    return isorisk.fit(cohort, "Bladder", "Toxicity", covariates=list(clinical or ()), bootstrap=50)


@pytest.fixture(scope="module")
def sound():
    return fitted(200, {"Site": ["rare"] + ["one", "other"] * 99 + ["one"]})


def test_a_red_item_goes_with_the_risk_and_nothing_rests_on_it(tmp_path):
    model = fitted(15)
    card = isorisk.scorecard(
        saved(tmp_path, [table({"Bladder": 68}), table({"Bladder": 25})]), [model], "Bladder: NTCP <= 99%"
    )
    row = risks(card)[model.id]
    assert "events" in [item.check for item in row.red_items]
    assert (card.summary.verdict, row.differences[0].verdict) == ("cannot_tell", "inconclusive")
    assert "has a red item" in card.summary.text
    assert {cell.result for cell in card.organs[0].goals[0].plans} == {"cannot_tell"}
    assert not any(plan.objectives for plan in card.plans)
    assert next(item for item in model.trust().items if item.check == "calibration").status != "green"


def test_a_level_that_few_past_patients_have_gives_no_risk(sound, tmp_path):
    (file,) = saved(tmp_path, [table({"Bladder": 50})])
    rare, usual = (
        risks(isorisk.scorecard(file, [sound], patient={"Site": s}))[sound.id].plans[0]
        for s in ("rare", "one")
    )
    assert (rare.ntcp.estimate, rare.reason.code, usual.reason) == (None, "too_few_patients", None)
    with pytest.raises(isorisk.InputError, match="Fewer than 10 past patients"):
        isorisk.whole_plan(sound).compare(isorisk.read_dvhs(file), {"Site": "rare"})


def test_a_safer_plan_that_misses_a_top_goal_says_so_in_the_same_sentence(tmp_path):
    files = saved(tmp_path, [table({"Rectum": 80, "Tumour": 70}), table({"Rectum": 50, "Tumour": 56})])
    goals = "Tumour: Dmean >= 34Gy, priority 1\nRectum: Dmax <= 10Gy, priority 2"
    summary = isorisk.scorecard(files, protocol=goals, fractions=35).summary
    assert summary.text.startswith("Plan B is safer, but it fails Tumour Dmean >= 34Gy. ")
    assert summary.safer_misses_goal


def test_a_structure_outside_the_grid_keeps_its_goal_and_its_risk_with_that_reason(tmp_path):
    drawn = structure_set({"Box": box(), "Rectum": box(x=(30, 90))})
    card = isorisk.scorecard(saved(tmp_path, [dose(), drawn]), protocol="Rectum: V20Gy <= 10cc", fractions=30)
    (organ,) = card.organs
    assert {organ.goals[0].plans[0].reason.code, organ.risks[0].plans[0].reason.code} == {"outside_dose_grid"}


@pytest.mark.parametrize("size", ["1400.0", "1400.0 mL", "1400cc", "1400 cm³", "1400000 mm3"])
def test_a_heading_may_state_the_volume_with_its_unit(tmp_path, size):
    files = saved(tmp_path, [table({"liver": 60}, f"{{}} (2) (Volume: {size})")])
    assert isorisk.scorecard(files, protocol="Liver: CV15Gy >= 300cc").organs[0].goals[0].plans[
        0
    ].value == pytest.approx(350)


@pytest.mark.parametrize(
    "names",
    [
        ["Lungs-ITV"],
        ["Lung_Total - CTV"],
        ["Lungs minus PTV"],
        ["Poumon DT", "Poumon Gche"],
        ["POUMON_D", "POUMON_G"],
        ["L_Lung", "R_Lung"],
    ],
)
def test_lungs_as_clinics_name_them_get_their_risk(tmp_path, names):
    files = saved(tmp_path, [table(dict.fromkeys(names, 36), "{} (1) (Volume: 1500)")])
    (cell,) = risks(isorisk.scorecard(files, fractions=30))["lung_marks_2010"].plans
    assert list(cell.metrics.values()) == pytest.approx([18])
    assert [flag.code for flag in cell.flags] == ["stand_in_structure"] * (len(names) == 1)


def own_model(source, name, **changed):
    return isorisk.published_model(source).model_copy(
        update={"id": name, "name": name, "preference": None} | changed
    )


def card_of(files, *own, **asked):
    library = [*own, *(each for each in isorisk.published_models() if each.confirmed)]
    return make_scorecard(named_files(files), PatientQuestion(**asked), OnOffer(library=library), None)


def test_the_best_suited_and_newest_model_is_used_and_the_others_can_be_chosen(tmp_path):
    files = saved(tmp_path, [table({"Lungs": 50, "Heart": 20})])
    newer, older = (own_model("lung_marks_2010", name) for name in ("newer", "older"))
    sabr = own_model("lung_marks_2010", "sabr", fractionation="hypofractionated")

    def used(*own, **asked):
        return [name for name in risks(card_of(files, *own, **asked)) if name != "heart_burman_1991"]

    assert (used(fractions=30), used(fractions=5)) == (["lung_marks_2010"], ["lung_seppenwoolde_2003"])
    assert used(sabr, newer, older, fractions=30) == ["newer"]
    assert used(newer, older, sabr, fractions=5) == ["sabr"]
    assert used(newer, older, fractions=30, prefer=["lung_marks_2010"]) == ["lung_marks_2010"]
    why = {each.id: each.reason.text for each in card_of(files, newer, older, sabr, fractions=5).passed_over}
    assert why["older"] == "sabr is used, which suits the plans' fractionation."
    assert "knows no stereotactic" in why["heart_burman_1991"]


def test_of_two_local_models_the_one_of_the_plans_schedule_goes_before_the_newer(tmp_path):
    cohort = synthetic.cohort()
    cohort.clinical["Fractions"] = np.resize([5.0, 39.0], len(cohort.clinical))
    short, long = (
        isorisk.fit(
            cohort, "Bladder", "Toxicity", family="linear", bootstrap=20, where=f"Fractions == {count}"
        )
        for count in (5, 39)
    )
    files, offer = (
        saved(tmp_path, [table({"Bladder": 50})]),
        OnOffer(list(map(Candidate.of, (short, long))), asked_for=False),
    )

    def choice(**asked):
        card = make_scorecard(named_files(files), PatientQuestion(**asked), offer, None)
        (other,) = card.passed_over
        return list(risks(card)), other.name.rpartition(" ")[2], other.reason.text.rpartition("which ")[2]

    assert choice(fractions=39) == ([long.id], "5", "suits the plans' fractionation.")
    for asked in ({"fractions": 5}, {"fractions": 15}, {}):
        assert choice(**asked) == ([short.id], "39", "is newer.")
    assert choice(fractions=39, prefer=[short.id]) == ([short.id], "39", "you chose.")


def test_one_part_of_the_bowel_leaves_another_its_risk(tmp_path):
    source = isorisk.published_model("small_intestine_burman_1991")
    duodenum = source.organs[0].model_copy(update={"name": "Duodenum", "also": (), "stand_ins": ()})
    own = own_model(source.id, "duodenum", organs=(duodenum,), historical=False)
    card = card_of(saved(tmp_path, [table({"Duodenum": 50, "Small bowel": 45})]), own, fractions=25)
    assert set(risks(card)) == {"duodenum", source.id}


@pytest.mark.public_data
def test_a_protocol_never_removes_a_risk(public_data):
    def scored(protocol):
        card = isorisk.scorecard(
            next(public_data.glob("exports/*/prostate_reldose.dvh.txt")), protocol=protocol, fractions=38
        )
        return sorted(
            (name.partition(":")[0], row.plans[0].ntcp.estimate) for name, row in risks(card).items()
        )

    protocol = isorisk.read_protocol(public_data / "protocols" / "clinical_protocol_prostate.xml").accepted(
        partial=True
    )
    assert scored(protocol) == scored(None)
    assert [name for name, _ in scored(None)].count("femoral_head_burman_1991") == 2


def test_the_dutch_comparison_says_what_it_needs_and_takes_volumes_from_the_other_plan(tmp_path):
    organs = [
        "Parotid_L",
        "Parotid_R",
        "Submandibulars",
        "Oral cavity",
        "PCM superior",
        "PCM middle",
        "PCM inferior",
    ]
    patient = {"baseline xerostomia": "a little", "baseline dysphagia": "grade 0-1", "tumour site": "pharynx"}

    def card(*tables):
        return isorisk.scorecard(
            saved(tmp_path, tables), patient=patient, fractions=35, published={"proton_plan": "B"}
        )

    photons = table(dict.fromkeys(organs, 70), "{} (1) (Volume: 25)")
    assert card(photons, table(dict.fromkeys(organs, 30))).protons.verdict == "protons"
    lacking = card(photons, table(dict.fromkeys(organs[:-1], 30)))
    assert lacking.protons is None
    assert lacking.protons_need.text.startswith("Plan B: No structure matches")


def test_an_age_of_700_is_refused():
    age = (
        isorisk.published_model("thyroid_boomsma_2012")
        .inputs[0]
        .model_copy(update={"name": "Age (years)", "organ": None})
    )
    with pytest.raises(isorisk.InputError, match="from 0 to 120"):
        read_answer(age, 700)
