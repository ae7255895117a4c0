"""A plan's course: its phases, their sum, and the doubts that hold every pass back."""

import numpy as np
import pytest

import isorisk
from isorisk.dvh.compositions import summed_dvhs
from isorisk.dvh.course import Phase
from isorisk.dvh.eqd2 import on_scale
from isorisk.formats import upload_record
from isorisk.notices import InputError
from tests.readers.dicom.synthetic import stored
from tests.scorecards.courses import (
    FIELDS,
    FRACTIONS,
    as_text,
    boost,
    by_phase,
    elective,
    eqd2,
    part,
    phase_plans,
    rt_dose,
    rt_plan,
    saved,
    structures,
    total,
    voxels,
)

COURSE = "Prescription: 70 Gy in 30 fractions\n"


@pytest.fixture
def score(tmp_path):
    def card(files, goals, **asked):
        return isorisk.scorecard(saved(tmp_path, files), protocol=goals, **{"published": {"ids": []}} | asked)

    return card


def cells(card, plan=0):
    rows = sorted((row for organ in card.organs for row in organ.goals), key=lambda row: row.position)
    return [row.plans[plan] for row in rows]


def doubts(card):
    return [[each.code for each in plan.course.doubts] for plan in card.plans]


@pytest.mark.parametrize("alpha_beta", [None, 2, 3, 10])
def test_summed_phases_agree_with_an_independent_sum_of_voxels(score, alpha_beta):
    scale = f" EQD2 <= 1{{}}, alpha/beta {alpha_beta}" if alpha_beta else " <= 1{}"
    metrics = ["Dmean", "D2%", "D50%", "D90%"]
    goals = [
        f"{name}: {metric}{scale.format('Gy')}" for name in ("Parotid_L", "Parotids") for metric in metrics
    ]
    card = score(by_phase(), COURSE + "\n".join([*goals, f"Parotid_L: V55Gy{scale.format('%')}"]))

    def truth(name, count):
        doses = [voxels(name, count)(field) for field in FIELDS]
        pairs = zip(doses, FRACTIONS, strict=True)
        return sum(d * (d / n + alpha_beta) / (2 + alpha_beta) if alpha_beta else d for d, n in pairs)

    left = truth("Parotid_L", 200_000)
    both = np.concatenate([left, truth("Parotid_R", 160_000)])
    expected = [value for d in (left, both) for value in (d.mean(), *np.quantile(d, [0.98, 0.5, 0.1]))]
    *found, volume = (cell.value for cell in cells(card))
    assert found == pytest.approx(expected, abs=0.15)
    assert volume == pytest.approx(100 * (left >= 55).mean(), abs=0.4)
    (plan,) = card.plans
    assert (plan.fractions, plan.prescription_gy, plan.course.summed, doubts(card)) == (
        30,
        70,
        "voxels",
        [[]],
    )
    assert plan.course.phases[1].origins == {"fractions": "rt_plan", "prescription_gy": "rt_plan"}
    assert not plan.objectives


def test_a_published_model_gets_the_same_eqd2_as_a_goal(score):
    model = isorisk.published_model("parotid_semenenko_2008")
    goal = f"Parotid_L: Dmean EQD2 <= 1Gy, alpha/beta {model.dose_scale.alpha_beta_gy}"
    card = score(by_phase(), COURSE + goal, published={"ids": [model.id]})
    (metric,) = card.organs[0].risks[0].plans[0].metrics.values()
    assert metric == pytest.approx(cells(card)[0].value, abs=0.05)


def by_beam():
    doses = [
        rt_dose(part(field, share), k, group=1, beam=10 + beam, DoseSummationType="BEAM")
        for k, field in enumerate(FIELDS)
        for beam, share in ((1, 0.3), (2, 0.7))
    ]
    return [structures(), *doses, *phase_plans(beams=(1, 2), ion=True)]


def with_stale_dvh():
    first = isorisk.Dvh("", "", np.sort(voxels("SpinalCord", 1000)(elective)), np.linspace(1, 0, 1000))
    stale = stored(0.5, 2.56 * first.volumes_at(np.arange(0, 60, 0.5)), roi=2)
    return [
        structures(),
        rt_dose(total, 0, 1, DoseSummationType="MULTI_PLAN", DVHSequence=[stale]),
        *phase_plans(),
    ]


def per_fraction(**elements):
    return by_phase(
        fields=[part(field, 1 / n) for field, n in zip(FIELDS, FRACTIONS, strict=True)], **elements
    )


WAYS = {
    "by phase": by_phase,
    "by beam": by_beam,
    "by fraction group": lambda: [
        structures(),
        *(rt_dose(field, 0, group=k + 1, DoseSummationType="FRACTION") for k, field in enumerate(FIELDS)),
        rt_plan(0, "Both", FRACTIONS, 70),
    ],
    "in cGy": lambda: by_phase(DoseUnits="CGY", DoseGridScaling=1e-4),
    "whole": lambda: [structures(), rt_dose(total, 0, 1, DoseSummationType="MULTI_PLAN"), *phase_plans()],
    "whole, without plans": lambda: [structures(), rt_dose(total, 0, 1, DoseSummationType="MULTI_PLAN")],
    "stale": with_stale_dvh,
    "as EQD2": lambda: [structures(), rt_dose(eqd2(FIELDS, FRACTIONS, 3), DoseComment="EQD2, alpha/beta 3")],
    "as EQD2 by phase": lambda: by_phase(
        fields=[eqd2([f], [n], 3, [1]) for f, n in zip(FIELDS, FRACTIONS, strict=True)],
        DoseComment="EQD2 a/b=3",
    ),
    "as text": lambda: [as_text(elective, "Phase 1"), as_text(boost, "Phase 2")],
    "per fraction": per_fraction,
    "per fraction, said so": lambda: per_fraction(DoseSummationType="FRACTION_SESSION"),
    "one phase": lambda: [structures(), rt_dose(elective, 0), *phase_plans()],
    "one phase, without plans": lambda: [structures(), rt_dose(elective)],
}
ALWAYS_ANSWERED = ("by phase", "by beam", "by fraction group", "in cGy")


@pytest.mark.parametrize("way", WAYS)
def test_one_course_written_in_any_way_gives_the_same_results_or_a_named_cause(score, way):
    """Each limit lies a seeded distance on either side of the truth, from near it to far from it."""
    rng, goals, truths = np.random.default_rng(list(WAYS).index(way)), [], []
    for name in ("SpinalCord", "Parotid_L", "Parotid_R"):
        first, second = (voxels(name, 20_000)(field) for field in FIELDS)
        in_eqd2 = first * (first / 25 + 3) / 5 + second * (second / 5 + 3) / 5
        for doses, scale in ((first + second, ""), (in_eqd2, " EQD2")):
            for metric, value in (
                ("Dmean", doses.mean()),
                *((f"D{v}%", np.quantile(doses, 1 - v / 100)) for v in (2, 50)),
            ):
                for gap in rng.choice([-1, 1], 4) * 10 ** rng.uniform(-0.1, 1.3, 4):
                    goals.append(
                        f"{name}: {metric}{scale} <= {value + gap:.2f}Gy{scale and ', alpha/beta 3'}"
                    )
                    truths.append("pass" if gap > 0 else "fail")
    files = WAYS[way]()
    card = score([files[k] for k in rng.permutation(len(files))], COURSE + "\n".join(goals), fractions=30)
    found = [
        (cell, truth)
        for k in range(len(card.plans))
        for cell, truth in zip(cells(card, k), truths, strict=True)
    ]
    assert all(
        cell.result == truth or (cell.result == "cannot_tell" and cell.reason) for cell, truth in found
    )
    answered = np.mean([cell.result != "cannot_tell" for cell, _ in found])
    assert answered == 1 if way in ALWAYS_ANSWERED else answered < 1
    assert answered >= 0.3 or way.startswith(("per fraction", "one phase"))


def test_dvhs_alone_bound_every_way_that_the_phases_could_overlap():
    rng, dose_gy = np.random.default_rng(0), np.arange(0, 120, 0.1)

    def curve(doses):
        return isorisk.Dvh("", "Organ", dose_gy, (doses[:, None] >= dose_gy).mean(axis=0))

    for _ in range(8):
        first, second = (np.sort(top * rng.beta(*rng.uniform(0.4, 4, 2), 500)) for top in (50, 25))
        summed = summed_dvhs([curve(first), curve(second)], [Phase(), Phase()])
        low, high, *_ = on_scale(summed, None, None)
        for other in (second, second[::-1], rng.permutation(second), np.roll(second, 150)):
            true = curve(first + other)
            assert (low.volumes_at(dose_gy + 0.3) <= true.volume + 1e-9).all()
            assert (true.volumes_at(dose_gy + 0.3) <= high.volumes_at(dose_gy) + 1e-9).all()
        assert low.stated_mean_gy == pytest.approx((first + second).mean(), abs=0.1)
        assert high.max_gy == pytest.approx(first.max() + second.max(), abs=0.7)


def test_the_planner_is_asked_when_doses_may_be_phases_or_rivals(score):
    goal = "SpinalCord: Dmax <= 52Gy"
    card = score(by_phase(), goal)
    assert doubts(card) == [["phases_or_rivals"]] * 2
    assert ([cells(card, k)[0].result for k in (0, 1)], card.complete) == (["cannot_tell"] * 2, False)
    assert card.summary.text.startswith("The course of plan A and B is in doubt")
    rivals = score(by_phase(), goal, course={"phases": [[0], [1]]})
    assert [cells(rivals, k)[0].result for k in (0, 1)] == ["pass", "pass"]
    for summed in (
        score(by_phase(), goal, course={"phases": [[0, 1]]}),
        score(by_phase(("Neck", "Boost")), goal),
    ):
        assert (len(summed.plans), cells(summed)[0].result) == (1, "fail")


def test_like_doses_are_rivals_and_a_phase_may_be_shared(score):
    alike = [structures(), rt_dose(total), rt_dose(part(total, 0.99))]
    assert doubts(score(alike, COURSE + "SpinalCord: Dmax <= 70Gy")) == [[], []]
    files = [*by_phase(), rt_dose(part(boost, 0.98), 1, SeriesDescription="again")]
    assert doubts(score(files, COURSE + "SpinalCord: Dmax <= 70Gy")) == [["phases_or_rivals"]] * 3
    shared = score(files, COURSE + "SpinalCord: Dmax <= 70Gy", course={"phases": [[0, 1], [0, 2]]})
    assert cells(shared, 0)[0].value > cells(shared, 1)[0].value > 52


def test_a_disagreement_holds_passes_back_until_it_is_confirmed(score):
    files = [structures(), rt_dose(boost, 1), phase_plans()[1]]
    goals = "SpinalCord: Dmean EQD2 <= 30Gy, alpha/beta 3\nPTV: Dmean EQD2 <= 20Gy, alpha/beta 3"
    card = score(files, goals, fractions=39)
    assert [cell.result for cell in cells(card)] == ["cannot_tell", "fail"]
    assert cells(card)[1].value == pytest.approx(20 * (4 + 3) / 5, abs=0.1)
    assert "The RT Plan has 5 fractions, and you gave 39" in cells(card)[0].reason.text
    settled = score(files, goals, fractions=39, course={"confirmed": {"A": ["fractions_disagree"]}})
    assert [cell.result for cell in cells(settled)] == ["pass", "pass"]
    assert [each.code for each in settled.plans[0].course.confirmed] == ["fractions_disagree"]
    assert [need.status for need in score(files, goals).needs] == ["given"]


@pytest.mark.parametrize(
    ("heading", "asked"),
    [
        ("PTV", {"prescription_gy": 78}),
        ("PTV78", {}),
        ("PTV", {"fractions": 39}),
        ("PTV", {}),
        ("Body", {"prescription_gy": 78}),
    ],
)
def test_one_fraction_in_a_table_passes_nothing(score, heading, asked):
    rows = [f"{d / 10},{100 * (d <= 20)},{max(100 - 5 * d, 0)}" for d in range(23)]
    card = score(["\n".join([f"Dose (Gy),{heading} (%),Rectum (%)", *rows])], "Rectum: V60Gy <= 35%", **asked)
    assert (cells(card)[0].result, cells(card)[0].reason.code) == ("cannot_tell", "prescription_doubted")


def test_a_plans_total_that_is_far_below_its_prescription_is_not_the_course(tmp_path):
    curves = isorisk.read_dvhs(
        saved(tmp_path, [structures(), rt_dose(part(elective, 0.04), 0), phase_plans()[0]])
    )
    assert all(curve.partial_course for curve in curves)


@pytest.mark.parametrize(
    ("text", "scale", "alpha_beta"),
    [
        ("EQD2, alpha/beta 3", "eqd2", 3),
        ("Sum_EQD2_ab2.5", "eqd2", 2.5),
        ("EQD2 (α/β = 10 Gy)", "eqd2", 10),
        ("eqd2", "eqd2", None),
        ("EQD2 a/b 3 and a/b 10", "eqd2", None),
        ("BED3", "bed", 3),
        ("Prostate bed 66", "physical", None),
        ("PROSTATE BED 66", "physical", None),
    ],
)
def test_a_label_names_its_dose_scale(text, scale, alpha_beta):
    phase = Phase().with_scale_in(text, "export")
    assert (phase.scale, phase.alpha_beta_gy) == (scale, alpha_beta)


def test_a_converted_dose_answers_for_its_own_alpha_beta_alone(score):
    files = [structures(), rt_dose(lambda *at: 42.0, DoseComment="EQD2")]
    goals = "\n".join(
        f"SpinalCord: Dmean{each}"
        for each in (" <= 60Gy", *(f" EQD2 <= 60Gy, alpha/beta {r}" for r in (3, 10)))
    )
    assert [cell.reason.code for cell in cells(score(files, goals, fractions=5))][:2] == [
        "not_physical",
        "alpha_beta_needed",
    ]
    _, own, other = cells(score(files, goals, fractions=5, course={"doses": {0: {"alpha_beta_gy": 3}}}))
    assert (own.value, other.reason.code) == (pytest.approx(42, abs=0.01), "other_alpha_beta")
    as_bed = {"doses": {0: {"scale": "bed", "alpha_beta_gy": 3}}}
    assert cells(score(files, goals, course=as_bed))[1].value == pytest.approx(42 / (1 + 2 / 3), abs=0.01)


def test_an_earlier_course_counts_for_organs_as_far_as_it_has_not_worn_off(score):
    goals = "SpinalCord: Dmean EQD2 <= 60Gy, alpha/beta 2\nPTV: D95% >= 95%"
    card = score(by_phase(), goals, course={"doses": {0: {"earlier": True, "recovery": 0.25}}})
    first, second = (voxels("SpinalCord")(field) for field in FIELDS)
    expected = (0.75 * first * (first / 25 + 2) + second * (second / 5 + 2)).mean() / 4
    assert [cell.value for cell in cells(card)] == pytest.approx([expected, 100], abs=0.3)
    assert (card.plans[0].fractions, doubts(card)) == (5, [[]])


def test_doses_in_two_frames_of_reference_are_not_summed(score):
    other = [rt_dose(boost, 1, FrameOfReferenceUID="2.25.77"), structures()]
    other[1].SOPInstanceUID = "2.25.78"
    for roi in other[1].StructureSetROISequence:
        roi.ReferencedFrameOfReferenceUID = "2.25.77"
    files = [structures(), rt_dose(elective, 0), *other, *phase_plans()]
    assert doubts(score(files, COURSE + "SpinalCord: Dmax <= 70Gy")) == [["phases_or_rivals"]] * 2
    with pytest.raises(InputError, match="no registration"):
        score(files, None, course={"phases": [[0, 1]]})


def test_a_cohort_gets_each_patients_eqd2_from_the_rt_plans(tmp_path):
    def of(patient, files):
        for file in files:
            file.PatientID = patient
        return files

    files = [
        *of("P1", by_phase(("Neck", "Boost"))),
        *of("P2", by_phase()),
        *of("P3", [structures(), rt_dose(boost, 1), phase_plans()[1]]),
        *of("P4", WAYS["as EQD2"]()),
        "ID,Toxicity\nP1,1\nP2,0\nP3,0\nP4,1\n",
    ]
    upload = upload_record.from_record(*upload_record.to_record(isorisk.read_upload(saved(tmp_path, files))))
    choices = isorisk.Choices(eqd2=isorisk.Eqd2(alpha_beta_gy={"Parotid_L": 3}))
    (question,) = isorisk.assemble(upload, choices)[1].unanswered
    assert (question.patient, "phases" in question.text) == ("P2", True)
    answers = {question.key: "Sum of Elective + Second"}
    cohort, _ = isorisk.assemble(upload, choices.model_copy(update={"answers": answers}))
    first, second = (voxels("Parotid_L")(field) for field in FIELDS)
    alone = (second * (second / 5 + 3) / 5).mean()
    both = (first * (first / 25 + 3) / 5).mean() + alone
    assert cohort.organs["Parotid_L"].mean_gy == pytest.approx([both, both, alone, both], abs=0.25)
    assert cohort.clinical["Fractions in RT Plan"].tolist()[:3] == [30, 30, 5]
