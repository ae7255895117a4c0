"""The ensemble against the surface estimator, and the differences between plans, under many mechanisms."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.effects.answers import Effect
from isorisk.model import Model
from isorisk.simulation.organs import DOSE_GY, Mechanism, OrganDesign, Patients, draw_curves
from isorisk.simulation.studies.intervals import Scenario, constraints, past_plans_effect, score_against_truth
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN
from isorisk.whole_plans import whole_plan

_PAIRS = 10
_RESAMPLES = 100
_DESIGNS = [
    *(OrganDesign(mechanism, 0.3) for mechanism in get_args(Mechanism)),
    OrganDesign("mean dose", 0.3, confounder="curved"),
    OrganDesign("none", 0.3, confounder="curved"),
    OrganDesign("threshold", 0.3, confounder="site"),
    OrganDesign("none", 0.3, confounder="site"),
]
_RARE = [OrganDesign(mechanism, 0.06) for mechanism in ("threshold", "hot spot", "parallel", "none")]
SCENARIOS = [
    *((design, patients) for patients in (130, 400) for design in _DESIGNS),
    *((design, 400) for design in _RARE),
]
_LABELS = ["risk follows", "confounder", "n", "events"]


class _Trial(NamedTuple):
    ensemble: list[Effect]
    surface: list[Effect]
    suggested: float
    plans: list[list[float]]


def ensemble_study(run: Run) -> StudyTable:
    """Compare the ensemble's and the surface's risk ratios with the truth, under each dose-response mechanism."""
    scenarios = [Scenario(*each, family, "ensemble") for family in run.families for each in SCENARIOS]
    rows = []
    for scenario, trials in zip(scenarios, run.replicate(_effects_trial, scenarios), strict=True):
        truths = [truth for _, truth in constraints(scenario.design)]
        new, old = (
            score_against_truth([each.ensemble for each in trials], truths),
            score_against_truth([each.surface for each in trials], truths),
        )
        figures = [
            np.isnan(new.covered).mean(),
            *(np.nanmean(each[..., 0]) for each in (new.covered, new.claimed, old.claimed)),
        ]
        figures += [np.nanmean(each.width[..., 0]) for each in (new, old)]
        figures += [np.sqrt(np.nanmean(each.error[..., 0] ** 2)) for each in (new, old)]
        answered = np.isnan(new.covered[..., 0]).mean(axis=0) < 0.5
        figures.append(np.nanmean(new.covered[:, answered, 0], axis=0).min())
        plans = np.mean([trial.plans for trial in trials], axis=(0, 1))[[0, 3]]
        rows.append(_row(scenario, [*figures, *plans, np.mean([trial.suggested for trial in trials])]))
    paired = [f"{whose}{name}" for name in ("benefit", "width", "rMSE") for whose in ("", "surface ")]
    notes = [
        f"Synthetic cohorts, {_RESAMPLES} resamples. Nine constraints a cohort, as in the study `coverage`.",
        "Figures are of the headline risk ratio, where the verdict is not unsupported.",
        "Worst limit is the lowest coverage of one constraint, among those answered in most cohorts.",
        f"Plan coverage is of the difference between two new plans, {_PAIRS} pairs a cohort.",
        "Finder is the share of cohorts with no dose effect in which any constraint is offered.",
    ]
    columns = [
        *_LABELS,
        "unsupported",
        "coverage",
        *paired,
        "worst limit",
        "plan coverage",
        "ranked wrongly",
        "finder",
    ]
    return StudyTable(
        f"The ensemble against the surface estimator, {run.replicates} replicates", columns, rows, notes
    )


def plans_study(run: Run) -> StudyTable:
    """Measure the coverage of the difference in risk between two new plans, and how often they are misranked."""
    # Plans take only the ensemble from a fit, so the quickest family serves.
    scenarios = [Scenario(*each, "linear", "ensemble") for each in SCENARIOS]
    outcomes = run.replicate(_plans_trial, scenarios)
    rows = [
        _row(scenario, np.mean(each, axis=(0, 1))) for scenario, each in zip(scenarios, outcomes, strict=True)
    ]
    notes = [
        f"Synthetic cohorts, {_PAIRS} random pairs of plans each. Ranked and wrong are shares of all pairs."
    ]
    columns = [*_LABELS, "coverage", "width", "ranked", "ranked wrongly"]
    return StudyTable(f"Differences between two plans, {run.replicates} replicates", columns, rows, notes)


def _effects_trial(scenario: Scenario, rng: np.random.Generator) -> _Trial:
    model = scenario.fit(rng, _RESAMPLES)

    def effects(of: Model) -> list[Effect]:
        return [past_plans_effect(of, constraint.text) for constraint, _ in constraints(scenario.design)]

    suggested = (
        float(bool(model.find(count=1).suggestions)) if scenario.design.mechanism == "none" else np.nan
    )
    return _Trial(
        effects(model),
        effects(replace(model, ensemble=None)),
        suggested,
        _judge_plans(model, scenario.design, rng),
    )


def _plans_trial(scenario: Scenario, rng: np.random.Generator) -> list[list[float]]:
    return _judge_plans(scenario.fit(rng, bootstrap=1), scenario.design, rng)


def _judge_plans(model: Model, design: OrganDesign, rng: np.random.Generator) -> list[list[float]]:
    """Compare random pairs of new plans with the truth.

    Each row has whether the interval covers the true difference, its width, whether a verdict ranks the plans, and
    whether it ranks them wrongly.
    """
    predictor, outcomes = whole_plan(model), []
    patient = dict.fromkeys(design.covariates, 0.0)
    for pair in draw_curves(np.zeros(2 * _PAIRS), rng).reshape(_PAIRS, 2, -1):
        truth = float(np.diff(design.risk(Patients(pair, *np.zeros((3, 2)))))[0])
        (found,) = predictor.compare(
            [Dvh("", ORGAN, DOSE_GY, row) for row in pair], patient, checks=False
        ).differences
        lower, upper = found.difference.ensemble.lower or 0.0, found.difference.ensemble.upper or 0.0
        claim = {"lower": -1, "higher": 1}.get(found.verdict, 0)
        outcomes.append(
            [lower <= truth <= upper, upper - lower, claim != 0, claim != 0 and claim * truth <= 0]
        )
    return outcomes


def _row(scenario: Scenario, figures: Iterable[Any]) -> list[str | float]:
    design = scenario.design
    labels: list[str | float] = [
        design.mechanism,
        design.confounder or "",
        scenario.patients,
        f"{design.event_rate:.0%}",
    ]
    return [*labels, *(round(float(figure), 3) for figure in figures)]
