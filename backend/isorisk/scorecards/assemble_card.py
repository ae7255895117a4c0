"""Puts a scorecard together. Python, REST and the command line all come through `make_scorecard`."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, get_args

from isorisk.dvh_model import DvhModel
from isorisk.limits.goal import Goal, Protocol, checked
from isorisk.limits.goal_evaluation import Evaluation, GoalOutcome, evaluate_goal, limit_point
from isorisk.model import Model
from isorisk.notices import Notice
from isorisk.ntcp.published.library import published_model, published_models
from isorisk.objectives.objective import Objectives
from isorisk.objectives.scripts import objective_scripts
from isorisk.protocols.documents import ProtocolReading
from isorisk.protocols.protocol_files import read_protocol
from isorisk.readers.limits import DEFAULT_LIMITS, Limits
from isorisk.readers.sources import NamedFile, Source
from isorisk.scorecards import needs
from isorisk.scorecards.best_plans import best_plan
from isorisk.scorecards.card import (
    GoalCell,
    GoalRow,
    OrganCard,
    ProtocolUsed,
    RiskRow,
    Scorecard,
    ScorecardSummary,
    ScoredPlan,
)
from isorisk.scorecards.card_models import CardModels, OnOffer
from isorisk.scorecards.expected import DvhCandidate, Expectations
from isorisk.scorecards.limit_checks import held_back
from isorisk.scorecards.local_risks import AppliedModel, info
from isorisk.scorecards.matching import Organ
from isorisk.scorecards.model_choice import Candidate
from isorisk.scorecards.patient_plans import PatientPlan, sort_into_plans
from isorisk.scorecards.plan_objectives import plan_objectives
from isorisk.scorecards.plan_ranking import summarise
from isorisk.scorecards.plan_reading import PlanStructure, named_files, read_patient
from isorisk.scorecards.published_risks import (
    proton_comparison,
    published_inputs,
)
from isorisk.scorecards.request import PatientQuestion
from isorisk.scorecards.risk_goals import evaluate_risk_goal, rows_for
from isorisk.scorecards.rounding import with_goal_figures
from isorisk.scorecards.steps import helpful_step


def scorecard(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    models: Iterable[Model | DvhModel] = (),
    protocol: Protocol | str | Path | None = None,
    *,
    patient: Mapping[str, bool | float | str | None] | None = None,
    fractions: int | None = None,
    prescription_gy: float | None = None,
    structures: Mapping[str, str | None] | None = None,
    plans: Mapping[str, Mapping[str, Any]] | None = None,
    together: Sequence[Sequence[int]] = (),
    published: Mapping[str, Any] | None = None,
    targets_gy: Mapping[str, float | None] | None = None,
    course: Mapping[str, Any] | None = None,
    prefer: Sequence[str] = (),
) -> Scorecard:
    """Score one patient's plans: each goal of a protocol, and the risk under each model that applies.

    What is left out is not an error: the result's `needs` lists it.

    Args:
        files: The patient's DVH exports or DICOM, as files, folders or zips.
        models: Fitted models of risk, and DVH models. Unless one is synthetic, organs with no model of risk get
            the confirmed published ones.
        protocol: A protocol, its text, or the `Path` of its file.
        patient: The covariates that the models ask for, such as `{"Age": 70}`.
        fractions: The number of fractions, which goals and models in EQD2 need. By default, the RT Plan's.
        prescription_gy: What goals in % refer to. By default, the files' or else the protocol's.
        structures: By organ, its structure's name where that does not match by itself, or None to leave it out.
        plans: One plan's own values, by its label, as in `{"B": {"fractions": 20}}`.
        together: The positions of each plan's files, where plans come as a file for each structure.
        published: Narrows the published models, as in `{"site": "prostate"}`.
        targets_gy: For DVH models: by a target's name, its dose where the files do not state it rightly.
        course: How the doses make up plans, where the files leave that open. `{"phases": [[0, 1]]}` sums two of
            the result's `doses`, `{"doses": {0: {"earlier": True, "recovery": 0.25}}}` marks an earlier course, and
            `{"confirmed": {"A": ["fractions_differ"]}}` settles a doubt.
        prefer: The ids of models in the result's `passed_over` to use after all.

    Example:
        >>> from pathlib import Path
        >>> lines = ["Dose (Gy),Bladder (%)", *(f"{dose},{100 - 2 * dose}" for dose in range(51))]
        >>> _ = Path("plan.csv").write_text("\\n".join(lines))
        >>> card = isorisk.scorecard("plan.csv", [model], "Bladder: V40Gy <= 30%", patient={"Age": 70})
        >>> card.complete, card.plans[0].goals["pass"]
        (True, 1)
    """
    given: dict[str, Any] = {
        "patient": patient,
        "structures": structures,
        "plans": plans,
        "published": published,
    }
    given |= {"targets_gy": targets_gy, "course": course, "prefer": prefer}
    question = checked(
        PatientQuestion,
        **{name: value for name, value in given.items() if value},
        fractions=fractions,
        prescription_gy=prescription_gy,
        together=together,
    )
    goals = read_protocol(protocol) if isinstance(protocol, str | Path) else protocol
    paths = [files] if isinstance(files, str | os.PathLike) else files
    models = list(models)
    candidates = [Candidate.of(model) for model in models if isinstance(model, Model)]
    dvh_models = [DvhCandidate.of(model) for model in models if isinstance(model, DvhModel)]
    on_trial = any(each.about.synthetic for each in candidates)
    library = [each for each in published_models() if each.confirmed and not on_trial]
    if question.published.ids is not None:
        library = [published_model(each) for each in dict.fromkeys(question.published.ids)]
    return make_scorecard(named_files(paths), question, OnOffer(candidates, library, dvh_models), goals)


def make_scorecard(
    files: Sequence[NamedFile | Source],
    question: PatientQuestion,
    offer: OnOffer,
    given: Protocol | ProtocolReading | None,
    stored: ProtocolUsed | None = None,
    limits: Limits = DEFAULT_LIMITS,
    *,
    advice: bool = True,
) -> Scorecard:
    """Build the scorecard of these files. Without `advice` it has no steps and no objectives."""
    protocol = given.accepted() if isinstance(given, ProtocolReading) else given
    read = read_patient(files, limits, anatomy=bool(offer.dvh_models))
    found = sort_into_plans(read, question, protocol, offer.own_names)
    plans, goals = found.plans, protocol.goals if protocol else ()
    on_trial = read.synthetic or bool(stored and stored.synthetic)
    models = CardModels(
        offer, plans, [goal for goal in goals if not goal.limits_risk], question, on_trial=on_trial
    )
    organs, rows = models.organs, models.rows
    real_risks = any(not each.candidate.about.synthetic for each in models.local)
    expected = Expectations(
        offer.dvh_models, organs, real_risks=not offer.asked_for and (real_risks or not on_trial)
    )
    goal_rows = [
        _risk_goal_row(position, goal, rows, plans)
        if goal.limits_risk
        else _goal_row(position, goal, organs[goal.structure], expected)
        for position, goal in enumerate(goals)
    ]
    asked = [one for each in models.local for one in each.inputs]
    asked += published_inputs(models.entries, models.published, question.published)
    wanted = needs.covariate_needs(asked) + needs.course_needs(
        [each.model for each in models.local],
        protocol,
        plans,
        [each.matched.row_id for each in models.published],
    )
    cards = [_organ_card(organ, goal_rows, models, expected, advice) for organ in organs.all()]
    cards += _cards_of_unmodelled_risks(goal_rows, cards, len(plans))
    protons = proton_comparison(models.entries, plans, question.published)
    return Scorecard(
        made_at=datetime.now(UTC),
        synthetic=any(row.synthetic for row in rows)
        or any(each.synthetic and not each.unused for each in expected.models)
        or bool(stored and stored.synthetic),
        complete=all(need.status == "given" for need in wanted) and not any(plan.doubt for plan in plans),
        summary=_summary(plans, models, goal_rows, read.synthetic),
        needs=wanted,
        doses=found.doses,
        plans=[
            _scored(
                plan, [row.plans[k] for row in goal_rows], _objectives(k, models, expected) if advice else []
            )
            for k, plan in enumerate(plans)
        ],
        matches=organs.described(),
        organs=[
            card
            for card in cards
            if card.goals or card.expected or any(card.organ in row.organs for row in rows)
        ],
        protocol=stored or (ProtocolUsed(name=protocol.name) if protocol else None),
        models=models.used,
        passed_over=models.passed_over,
        dvh_models=expected.models,
        protons=None if isinstance(protons, Notice) else protons,
        protons_need=info(protons) if isinstance(protons, Notice) else None,
        warnings=[
            *_doubts(plans),
            *read.warnings,
            *(each.notice() for each in (given.notices if isinstance(given, ProtocolReading) else ())),
            *found.warnings,
            *organs.warnings(),
            *needs.unused_answers(asked, question.patient),
        ],
    )


def _doubts(plans: Sequence[PatientPlan]) -> list[Notice]:
    """Each doubt on a course once, with the plans that it is about."""
    labels = defaultdict(list)
    for plan in plans:
        for each in plan.course.doubts:
            labels[each.notice()].append(plan.label)
    return [doubt.at(f"Plan{'s' * (len(own) > 1)} {', '.join(own)}") for doubt, own in labels.items()]


def _summary(
    plans: Sequence[PatientPlan], models: CardModels, goals: list[GoalRow], synthetic: bool
) -> ScorecardSummary:
    summary = summarise([plan.label for plan in plans], models.rows, goals, synthetic_plans=synthetic)
    parts = [summary.text]
    if unsettled := [plan.label for plan in plans if plan.doubt]:
        so = "so no goal passes until it is settled" if goals else "so settle it first"
        parts.insert(0, f"The course of plan {' and '.join(unsettled)} is in doubt, {so}.")
    if models.could_be_enabled and not models.rows:
        parts.append("Published models would apply, and a physicist can enable them under Published models.")
    return summary.model_copy(update={"text": " ".join(parts)})


def _goal_row(position: int, goal: Goal, organ: Organ, expected: Expectations) -> GoalRow:
    cells = []
    for k, (plan, curve) in enumerate(zip(organ.plans, organ.curves, strict=True)):
        if curve is None:
            found, point = Evaluation("cannot_tell", reason=organ.why_not(k)), None
        else:
            found = evaluate_goal(goal, curve, prescription_gy=plan.prescription_gy, fractions=plan.fractions)
            point = limit_point(goal, curve, plan.prescription_gy)
        drawn = dict(zip(("dose_gy", "volume"), point or (), strict=False))
        outlook = usual.outlook(goal) if (usual := expected.of(organ, k)) else None
        cells.append(_goal_cell(plan, found).model_copy(update=drawn | {"outlook": outlook}))
    return _row_of(position, goal, organ.name, cells)


def _risk_goal_row(position: int, goal: Goal, risks: list[RiskRow], plans: list[PatientPlan]) -> GoalRow:
    named = rows_for(goal, risks)
    cells = [_goal_cell(plan, evaluate_risk_goal(goal, named, k)) for k, plan in enumerate(plans)]
    return _row_of(position, goal, named[0].organs[0] if named else goal.structure, cells)


def _goal_cell(plan: PatientPlan, found: Evaluation) -> GoalCell:
    found = held_back(found, plan)
    reason = info(found.reason) if found.reason else None
    return GoalCell(
        plan=plan.label, result=found.result, value=found.value, margin=found.margin, reason=reason
    )


def _row_of(position: int, goal: Goal, organ: str, cells: list[GoalCell]) -> GoalRow:
    first = cells[0].value
    cells[1:] = [
        cell
        if first is None or cell.value is None
        else cell.model_copy(update={"change": cell.value - first})
        for cell in cells[1:]
    ]
    text = goal.label if goal.limits_risk and goal.structure != organ else goal.objective
    return GoalRow(position=position, organ=organ, text=text, goal=goal, plans=with_goal_figures(goal, cells))


def _cards_of_unmodelled_risks(goals: list[GoalRow], cards: list[OrganCard], plans: int) -> list[OrganCard]:
    """A goal on a risk that no model gives has no organ to stand under, and must still be seen."""
    homeless = [row for row in goals if not any(row.organ == card.organ for card in cards)]
    return [
        OrganCard(
            organ=name,
            structures=[None] * plans,
            goals=[r for r in homeless if r.organ == name],
            risks=[],
            steps=[],
        )
        for name in dict.fromkeys(row.organ for row in homeless)
    ]


def _organ_card(
    organ: Organ, goals: list[GoalRow], models: CardModels, expected: Expectations, advice: bool
) -> OrganCard:
    steps = []
    for model, row in models.scored if advice else ():
        for k, plan in enumerate(organ.plans):
            if not _can_advise(row, k, organ) or not plan.is_one_dose:
                continue
            if usual := expected.of(organ, k):
                steps.append(best_plan(model, row, k, organ, usual))
            elif isinstance(model, AppliedModel):
                steps.append(helpful_step(model, row, k, model.organs.index(organ)))
    return OrganCard(
        organ=organ.name,
        structures=[match.structure for match in organ.matches],
        goals=[row for row in goals if row.organ == organ.name],
        risks=[row for row in models.rows if row.organs[0] == organ.name],
        steps=steps,
        expected=expected.drawn(organ),
    )


def _can_advise(row: RiskRow, plan: int, organ: Organ) -> bool:
    """Advice rests on a risk of this organ. A lack of dose-response has its own words, and other red items none."""
    trusted = all(item.check == "dose_response" for item in row.red_items)
    return organ.name in row.organs and row.plans[plan].ntcp.estimate is not None and trusted


def _objectives(plan: int, models: CardModels, expected: Expectations) -> list[Objectives]:
    found = (
        plan_objectives(model, plan, organ, expected.of(organ, plan))
        for organ in models.organs.all()
        for model, row in models.scored
        if _can_advise(row, plan, organ) and not organ.plans[plan].doubt_on_dose
    )
    return list(filter(None, found))


def _scored(plan: PatientPlan, cells: list[GoalCell], objectives: list[Objectives]) -> ScoredPlan:
    return ScoredPlan(
        label=plan.label,
        name=plan.name,
        course=plan.course,
        files=plan.files,
        fractions=plan.fractions,
        prescription_gy=plan.prescription_gy,
        structures=[PlanStructure.of(curve) for curve in plan.curves],
        goals={result: sum(cell.result == result for cell in cells) for result in get_args(GoalOutcome)},
        targets=list(plan.anatomy.targets) if plan.anatomy else [],
        objectives=objectives,
        scripts=objective_scripts(objectives, plan.label),
    )
