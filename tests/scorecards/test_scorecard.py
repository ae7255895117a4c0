"""The scorecard in Python, on the synthetic demo: bladder risk follows mean dose, and rectal risk the hottest 3%."""

import re
import zipfile

import numpy as np
import pytest

import isorisk
from isorisk.cli.scorecard import _print
from isorisk.results import Interval, NoticeInfo
from isorisk.scorecards.card import RiskCell, RiskDifference, RiskRow
from isorisk.scorecards.plan_ranking import summarise
from isorisk.scorecards.rounding import with_risk_figures
from isorisk.scorecards.steps import Band
from isorisk.simulation.demo import DEMO_SPECS
from isorisk.simulation.demo_plans import DEMO_PATIENT, DEMO_PROTOCOL, Shape, demo_plans, synthetic_export
from tests.service import synthetic

ORGAN, HOT = Shape(200, 0.2, 53, 2.2, 22), Shape(200, 0.35, 56, 2.2, 25)


@pytest.fixture(scope="module")
def models():
    cohort = isorisk.demo_cohort()
    fit = [
        isorisk.fit(
            cohort, s.organ, s.outcome, s.covariates, family="linear", estimator="ensemble", bootstrap=20
        )
        for s in DEMO_SPECS
    ]
    both = isorisk.fit(
        cohort,
        "Bladder",
        "Rectal bleeding",
        other_organs=["Rectum"],
        family="linear",
        estimator="ensemble",
        bootstrap=20,
    )
    return [*fit, both]


@pytest.fixture
def save(tmp_path):
    def save(*exports):
        paths = [tmp_path / str(number) / "SMITH_4711.txt" for number in range(len(exports))]
        for path, export in zip(paths, exports, strict=True):
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(export if isinstance(export, bytes) else synthetic_export("Plan", export, 0.5))
        return paths

    return save


def rows(card):
    return {row.model_id: row for organ in card.organs for row in organ.risks}


def test_a_first_call_judges_the_goals_and_says_what_it_needs(models, save):
    card = isorisk.scorecard(save(*demo_plans().values()), models[:2], DEMO_PROTOCOL)
    assert (card.complete, card.summary.verdict) == (False, "no_risks")
    assert [(need.name, need.kind, need.status) for need in card.needs] == [
        ("Age", "number", "missing"),
        ("Diabetes", "yes/no", "missing"),
        ("Anticoagulants", "yes/no", "missing"),
        ("Prescribed dose (Gy)", "number", "given"),
    ]
    assert [plan.goals for plan in card.plans] == [
        {"pass": 7, "variation": 1, "fail": 1, "cannot_tell": 0}
    ] * 2
    assert {cell.reason.code for row in rows(card).values() for cell in row.plans} == {"covariate_needed"}


def test_what_was_doubted_in_a_protocols_text_is_on_the_card(save):
    card = isorisk.scorecard(save({"Rectum": ORGAN}), [], "Rectum: D2 <= 60Gy")
    assert "volume_unit_assumed" in [each.code for each in card.notices]


def test_a_protocol_for_another_course_is_doubted(save):
    files = save(*demo_plans().values())

    def doubts(gy, **given):
        card = isorisk.scorecard(
            files, [], f"Prescription: {gy} Gy in 25 fractions\nPTV: D95% >= 95%", **given
        )
        return [each.code for each in card.notices]

    assert doubts(55) == []
    assert doubts(50) == ["prescription_differs"]
    assert doubts(50, prescription_gy=50) == ["prescription_disagrees", "prescription_differs"]
    assert doubts(55, fractions=20) == ["fractions_differ"]


def test_every_risk_is_the_comparisons_own_and_the_demo_is_a_trade(models, save):
    files = save(*demo_plans().values())
    card = isorisk.scorecard(files, models, patient=DEMO_PATIENT)
    plans = [{curve.structure: curve for curve in isorisk.read_dvhs(file)} for file in files]
    for model in models:
        patient = {name: DEMO_PATIENT[name] for name in model.spec.covariates}
        own, row = isorisk.whole_plan(model).compare(plans, patient, checks=False), rows(card)[model.id]
        assert [cell.ntcp for cell in row.plans] == [plan.ntcp.ensemble for plan in own.plans]
        assert row.differences[0].difference == own.differences[0].difference.ensemble
        first, second = (cell.ntcp.estimate for cell in row.plans)
        assert row.differences[0].difference.estimate == pytest.approx(second - first, abs=1e-7)
    assert card.summary.verdict == "trade_off"
    assert card.summary.pairs[0].higher == [models[0].id]
    assert "synthetic" in card.summary.text


def test_the_step_finds_what_drives_each_risk_and_scores_as_a_plan(models, save):
    (file,) = save({"Bladder": ORGAN, "Rectum": ORGAN})
    card = isorisk.scorecard(file, models[:2], patient=DEMO_PATIENT)
    bladder, rectum = (organ.steps[0] for organ in card.organs)
    assert bladder.dose_gy <= 30 < 45 <= rectum.dose_gy
    curve = isorisk.read_dvhs(file)[1]
    stepped = Band(rectum.dose_gy, 5).cooled(curve)
    found = isorisk.whole_plan(models[1]).compare([curve, stepped], {"Anticoagulants": "yes"}, checks=False)
    assert dict(found.differences[0].difference.ensemble) == pytest.approx(dict(rectum.change), abs=1e-6)
    assert 0 < curve.max_gy - stepped.max_gy <= 2.001
    alike = isorisk.demo_cohort().clinical["Anticoagulants"].isin([1, "yes"]).to_numpy()
    past = models[1].fitted.sample.volume_at(rectum.dose_gy)[alike]
    assert rectum.share_reached == pytest.approx(np.mean(past <= rectum.volume_after), abs=0.01)


def test_no_step_is_offered_past_the_cohorts_best_or_outside_it(models, save):
    files = save({"Bladder": Shape(200, 0.04, 45, 3, 13)}, {"Bladder": Shape(200, 0.99, 66, 1)})
    steps = isorisk.scorecard(files, models[:1], patient=DEMO_PATIENT).organs[0].steps
    assert [(step.code, step.change.estimate) for step in steps] == [
        ("at_cohort_best", None),
        ("flagged", None),
    ]


@pytest.mark.parametrize("middle_gy", [5, 15, 60])
def test_a_step_keeps_doses_in_order_and_never_raises_one(middle_gy):
    dose_gy = np.arange(0, 80, 0.1)
    moved = Band(middle_gy, 5).moved(dose_gy)
    assert (np.diff(moved) > 0).all()
    assert (moved[0], (dose_gy - moved).min(), (dose_gy - moved).max()) == pytest.approx((0, 0, 2))


def test_a_doubtful_structure_is_shown_and_can_be_chosen(models, save):
    files = save(
        {"Bladder_Wall": ORGAN}, {"Blase": ORGAN, "BLADDER_1": HOT}, {"bladder": HOT, "Bladder_1": ORGAN}
    )
    ask = {"models": models[:1], "protocol": "Bladder: Dmean <= 30Gy", "patient": DEMO_PATIENT}
    card = isorisk.scorecard(files, **ask)
    found = [(match.status, match.structure, match.candidates) for match in card.matches[0].plans]
    assert found == [("unmatched", None, [0]), ("ambiguous", None, [0, 1]), ("matched", 0, [0, 1])]
    assert [cell.result for cell in card.organs[0].goals[0].plans] == ["cannot_tell", "cannot_tell", "fail"]
    assert card.summary.verdict == "cannot_tell"
    card = isorisk.scorecard(files, **ask, plans={"B": {"structures": {"bladder": "Blase"}}})
    assert [(d.plan, d.reference, d.verdict) for d in card.organs[0].risks[0].differences] == [
        ("C", "B", "higher")
    ]
    assert card.summary.safer is None
    for wrong in ({"Bladder": "No such"}, {"Heart": "Blase"}):
        with pytest.raises(isorisk.InputError, match="structures"):
            isorisk.scorecard(files, **ask, structures=wrong)


def test_a_goal_on_both_sides_combines_them_unless_the_plan_has_its_own(save):
    sides = {"Lt Lung": Shape(100, 0.2, 53, 2.2, 22), "LUNG_R": Shape(300, 0.6, 56, 2.2, 25)}
    files = save(sides, sides | {"Lungs": ORGAN}, {"LUNG_R": HOT})
    card = isorisk.scorecard(files, protocol="Lungs: V20Gy <= 30%; Dmean <= 20Gy\nLung: Dmean <= 20Gy")
    assert [[match.name for match in organ.plans] for organ in card.matches[:2]] == [
        ["Lt Lung + LUNG_R", "Lungs", None],
        [None] * 3,
    ]
    left, right = isorisk.read_dvhs(files[0])
    assert [row.plans[0].value for row in card.organs[0].goals] == pytest.approx(
        [25 * left.volume_at(20) + 75 * right.volume_at(20), (left.mean_gy + 3 * right.mean_gy) / 4], abs=0.05
    )
    assert card.plans[0].structures[2].notices[0].code == "combined_by_volume"


def test_the_command_prints_differences_that_add_up(models, save, capsys):
    card = isorisk.scorecard(save(*demo_plans().values()), models[:1], patient=DEMO_PATIENT)
    (risk,) = card.organs[0].risks
    risk.plans[:] = [
        RiskCell(plan=p, ntcp=Interval(estimate=x)) for p, x in zip("AB", (0.1004, 0.1216), strict=True)
    ]
    exact = Interval(estimate=0.0212, lower=0.021, upper=0.0214)
    risk.differences[0] = risk.differences[0].model_copy(update={"difference": exact})
    card.organs[0].risks[0] = with_risk_figures(risk)
    _print(card)
    assert re.search(
        r"10\.0% +12\.2%\s+less plan A, points +\+2\.2 \(\+2\.1 to \+2\.2\)", capsys.readouterr().out
    )


def test_plans_come_in_one_file_or_a_file_each_or_a_file_per_structure(save, tmp_path):
    def shape(*files, **options):
        return [(plan.files, len(plan.structures)) for plan in isorisk.scorecard(files, **options).plans]

    first, second = demo_plans().values()
    assert shape(*save(first + second.split(b"Histogram")[1])) == [([0], 8), ([0], 8)]
    apart = save({"Bladder": ORGAN}, {"Rectum": ORGAN}, {"Bladder": HOT}, {"Rectum": HOT})
    assert shape(*apart[:2]) == [([0, 1], 2)]
    assert shape(*apart) == [([k], 1) for k in range(4)]
    assert shape(*apart, together=[[0, 3], [1, 2]]) == [([0, 3], 2), ([1, 2], 2)]
    with zipfile.ZipFile(tmp_path / "plans.zip", "w") as archive:
        for k in (0, 2):
            archive.write(apart[k], f"{k}.txt")
    assert shape(tmp_path / "plans.zip") == [([0], 1), ([0], 1)]


def test_an_eqd2_model_asks_for_fractions_and_shows_the_converted_curve(save, tmp_path):
    (tmp_path / "cohort.csv").write_bytes(synthetic.table())
    choices = isorisk.Choices(eqd2=isorisk.Eqd2(alpha_beta_gy={"Bladder": 3}, fractions=30))
    cohort = isorisk.read_cohort([tmp_path / "cohort.csv"], choices=choices)
    model, files = (
        isorisk.fit(cohort, "Bladder", "Toxicity", family="linear", bootstrap=0),
        save({"Bladder": HOT}, {"Bladder": HOT}),
    )
    (need,) = isorisk.scorecard(files, [model]).needs
    assert (need.field, need.status, need.models[0].model_id) == ("fractions", "missing", model.id)
    card = isorisk.scorecard(files, [model], fractions=30, plans={"B": {"fractions": 15}})
    row, top = card.organs[0].risks[0], card.plans[0].structures[0].max_gy
    assert [cell.eqd2.dose_gy[-1] for cell in row.plans] == pytest.approx(
        [top * (top / n + 3) / 5 for n in (30, 15)]
    )
    assert row.plans[0].ntcp.estimate < row.plans[1].ntcp.estimate
    assert card.organs[0].steps[0].ntcp_after.estimate < row.plans[0].ntcp.estimate


def test_no_covariate_name_or_id_is_in_a_reply_or_an_error(models, save):
    export = synthetic_export("Smith 4711-X", {"Bladder": ORGAN, "PTV Smith": HOT}, 0.5)
    export = export.replace(b"Synthetic, Demo", b"Smith, Test").replace(b"SYNTHETIC-DEMO", b"4711-X")
    card = isorisk.scorecard(
        save(export, b"not an export"), models[:1], patient={"Age": 123.456, "Diabetes": "Zzz"}
    )
    assert [need.status for need in card.needs] == ["refused", "refused"]
    texts, rows_lost = [card.model_dump_json()], export.split(b"\r\n")
    for damaged in (
        b"\r\n".join(rows_lost[:13] + rows_lost[90:]),
        export.replace(b"       10 ", b"      -10 "),
        b"PK\x03\x04",
    ):
        with pytest.raises(isorisk.InputError, match="File 1") as caught:
            isorisk.scorecard(save(damaged))
        texts.append(str(caught.value))
    assert not [word for word in ("smith", "4711-x", "123.456", "zzz") if word in " ".join(texts).lower()]


def row(name, *verdicts, synthetic=False):
    """The verdicts of B against A, then of C against A and against B."""
    labels = "AB" if len(verdicts) == 1 else "ABC"
    differences = [
        RiskDifference(plan=plan, reference=reference, difference=Interval(), verdict=verdict, reason="")
        for (plan, reference), verdict in zip(("BA", "CA", "CB"), verdicts, strict=False)
    ]
    plans = [RiskCell(plan=label, ntcp=Interval(estimate=0.1 * k + 0.1)) for k, label in enumerate(labels)]
    about = {
        "source": "local",
        "model_id": name,
        "endpoint": name,
        "organs": ["Organ"],
        "synthetic": synthetic,
    }
    return RiskRow(**about, plans=plans, differences=differences, warnings=[])


def unscored(name):
    reason = NoticeInfo(code="missing_covariates", text=f"Give {name}.", fields={})
    plans = [RiskCell(plan=label, ntcp=Interval(), reason=reason) for label in "AB"]
    return row(name, "lower").model_copy(update={"plans": plans, "differences": []})


def test_one_plans_risks_come_highest_first_and_the_negligible_are_counted():
    flag = NoticeInfo(code="extrapolated", text="", fields={})
    given = [
        row(name, "lower").model_copy(
            update={"plans": [RiskCell(plan="A", ntcp=Interval(estimate=risk), flags=[flag] * (name == "c"))]}
        )
        for name, risk in zip("abcde", (0.02, 1e-5, 0.0, 0.3, None), strict=True)
    ]
    assert summarise("A", given, []).text == (
        "The risk of d is 30.0% and a is 2.0%. The other 2 are under 0.1% (1 flagged). There is no risk yet for e."
    )


def test_a_card_with_no_risk_says_why_only_if_there_is_one_reason():
    assert summarise("AB", [], []).text == "No model applies to these plans."
    assert summarise("AB", [unscored("x")], []).text == "There is no risk to show yet. Give x."
    assert summarise("AB", [unscored("x"), unscored("y")], []).text == "There is no risk to show yet."


@pytest.mark.parametrize(
    ("given", "verdict", "safer", "words"),
    [
        (
            [row("x", "higher")],
            "safer",
            "A",
            "Against plan B, plan A lowers the risk of x from 20.0% to 10.0%.",
        ),
        ([row("x", "lower"), row("y", "inconclusive")], "safer", "B", "as far as the data can tell"),
        ([row("x", "lower"), unscored("y")], "safer", "B", "on the risks shown, but some are missing."),
        ([row("x", "lower"), row("y", "higher")], "trade_off", None, "but raises that of y"),
        (
            [row("x", "inconclusive"), row("y", "extrapolated")],
            "cannot_tell",
            None,
            "cannot be told apart on x",
        ),
        ([row("x", "inconclusive"), row("y", "lower", synthetic=True)], "cannot_tell", None, "do not count"),
        (
            [row(name, "lower" if name < "f" else "higher") for name in "abcdefghij"],
            "trade_off",
            None,
            "and 2 more, but raises that of f from 10.0% to 20.0%, g from 10.0% to 20.0%, h from 10.0% to 20.0%, i",
        ),
        ([row("x", "lower", "lower", "lower")], "safer", "C", "the safest"),
        ([row("x", "lower", "lower", "inconclusive")], "cannot_tell", None, "plan C lowers"),
    ],
)
def test_the_sentence_claims_only_what_the_intervals_show(given, verdict, safer, words):
    summary = summarise([cell.plan for cell in given[0].plans], given, [])
    assert (summary.verdict, summary.safer) == (verdict, safer)
    assert words in summary.text


def test_a_goal_on_a_risk_is_judged_by_the_cards_own_model(models, save):
    files = save({"Bladder": ORGAN}, {"Bladder": HOT})
    cells = rows(isorisk.scorecard(files, models[:1], patient=DEMO_PATIENT))[models[0].id].plans
    low, high = (100 * cell.ntcp.estimate for cell in cells)
    text = f"Bladder: NTCP <= {(low + high) / 2:.1f}%\nGU grade: NTCP <= 1%\nXerostomia: NTCP <= 99%"
    bladder, unmodelled = isorisk.scorecard(files, models[:1], text, patient=DEMO_PATIENT).organs
    assert [[(cell.result, cell.value) for cell in row.plans] for row in bladder.goals] == [
        [("pass", low), ("fail", high)],
        [("fail", low), ("fail", high)],
    ]
    assert {(cell.result, cell.reason.code) for cell in unmodelled.goals[0].plans} == {
        ("cannot_tell", "model_needed")
    }
    unanswered = isorisk.scorecard(files, models[:1], "Bladder: NTCP <= 99%").organs[0].goals[0].plans[0]
    assert (unanswered.result, unanswered.reason.code) == ("cannot_tell", "covariate_needed")


def test_a_card_has_the_objectives_that_each_model_gives_alone(models, save):
    (file,) = save({"Bladder": HOT, "Rectum": ORGAN})
    curves = {curve.structure: curve for curve in isorisk.read_dvhs(file)}
    (plan,) = isorisk.scorecard(file, models[:1], patient=DEMO_PATIENT).plans
    patient = {name: DEMO_PATIENT[name] for name in models[0].spec.covariates}
    assert plan.objectives == [
        models[0].objectives(curves["Bladder"], patient, prescription_gy=plan.prescription_gy)
    ]
    assert [each.system for each in plan.scripts] == ["raystation", "eclipse"]
    (lkb,) = (
        isorisk.scorecard(file, fractions=35, published={"ids": ["rectum_michalski_2010"]})
        .plans[0]
        .objectives
    )
    assert (lkb.geud_a, lkb.reach) == (round(1 / 0.09, 2), "this_plan")
    assert lkb.geud_gy == pytest.approx(curves["Rectum"].geud(1 / 0.09), abs=0.06)


def test_a_synthetic_model_ranks_synthetic_plans_beside_real_models():
    summary = summarise(
        "AB", [row("x", "inconclusive"), row("y", "lower", synthetic=True)], [], synthetic_plans=True
    )
    assert (summary.verdict, summary.safer) == ("safer", "B")
    assert "Some of these risks come from a synthetic cohort" in summary.text
