"""Studies of the intervals and verdicts on organ-like cohorts."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import Effect
from isorisk.effects.effect import estimate_effect
from isorisk.fitting import fit
from isorisk.limits.constraint import Constraint
from isorisk.model import Model
from isorisk.sample.complete_cases import FEWEST_EVENTS
from isorisk.simulation.organs import HORIZON, MECHANISMS, TIME, OrganDesign
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME

RESAMPLES = 200
_DOSES_GY = (25, 40, 55)
_SHARES_MEETING = (0.15, 0.5, 0.85)
_NEAR_THRESHOLD = [Constraint(40, volume) for volume in (0.2, 0.25, 0.28, 0.3, 0.32, 0.35, 0.4, 0.5)]
_SIZES_AND_RATES = ((87, 0.1), (87, 0.4), (200, 0.2), (500, 0.1), (500, 0.4))
_SCENARIO_COLUMNS = ["family", "risk follows", "n", "events"]
_INTERVAL_COLUMNS = [
    *_SCENARIO_COLUMNS,
    *("unsupported", "bias", "worst bias", "coverage", "strict", "DR coverage"),
    *("benefit", "DR benefit", "model benefit", "width", "DR width"),
]
_NOTES = [
    f"Synthetic cohorts, {RESAMPLES} resamples. Nine constraints per cohort: at 25, 40 and 55 Gy, the limits that "
    "15% (strict), 50% and 85% of plans meet.",
    "Coverage, bias and width are of the risk ratio, where the verdict is not unsupported. DR is doubly robust.",
    "The worst bias is that of one constraint, among those answered in most cohorts.",
]


@dataclass(frozen=True)
class Scenario:
    design: OrganDesign
    patients: int
    family: str
    estimator: str | None = None

    @property
    def labels(self) -> list[str | float]:
        return [self.family, self.design.mechanism, self.patients, f"{self.design.event_rate:.0%}"]

    def fit(self, rng: np.random.Generator, bootstrap: int = RESAMPLES) -> Model:
        """Simulate a cohort and fit it. A cohort with too few events to fit is replaced by another."""
        while True:
            cohort = self.design.draw(self.patients, rng)
            if cohort.clinical[OUTCOME].sum() >= FEWEST_EVENTS:
                seed = int(rng.integers(2**31))
                options: dict[str, Any] = {"time": TIME, "horizon": HORIZON} if self.design.censored else {}
                return fit(
                    cohort,
                    ORGAN,
                    OUTCOME,
                    self.design.covariates,
                    self.family,
                    bootstrap,
                    seed,
                    estimator=self.estimator,
                    **options,
                )


@dataclass(frozen=True, eq=False)
class Scored:
    """Estimated risk ratios against the truth: the error, coverage, claim of benefit and interval width.

    Each array is replicates x constraints x (headline, doubly robust, model-based), with NaN where unsupported.
    """

    error: Floats
    covered: Floats
    claimed: Floats
    width: Floats


def coverage_study(run: Run) -> StudyTable:
    """Measure the risk ratio's bias and coverage across mechanisms, cohort sizes and event rates."""
    scenarios = [
        Scenario(OrganDesign(mechanism, rate), patients, family)
        for family, mechanism, (patients, rate) in product(run.families, MECHANISMS, _SIZES_AND_RATES)
    ]
    return _interval_table(f"Intervals on organ-like cohorts, {run.replicates} replicates", run, scenarios)


def limits_study(run: Run) -> StudyTable:
    """Measure coverage limit by limit, around the sharp threshold at V40Gy = 35% where it is hardest."""
    designs = [OrganDesign(*each) for each in (("threshold", 0.3), ("threshold", 0.15), ("mean dose", 0.3))]
    # The answers take only the ensemble from a fit, so the quickest family serves.
    scenarios = [Scenario(design, 150, "linear", "ensemble") for design in designs]
    rows: list[list[str | float]] = []
    for scenario, effects in zip(scenarios, run.replicate(_limits_trial, scenarios), strict=True):
        design = scenario.design
        truths = [
            design.true_risk_ratio(design.population.volume[:, int(limit.dose_gy)] <= limit.volume)
            for limit in _NEAR_THRESHOLD
        ]
        scored = score_against_truth(effects, truths)
        for k, limit in enumerate(_NEAR_THRESHOLD):
            means = [
                float(np.nanmean(each[:, k, 0])) for each in (scored.error, scored.covered, scored.width)
            ]
            rows.append([*scenario.labels[1:], limit.text, *(round(x, 3) for x in (truths[k], *means))])
    columns = [*_SCENARIO_COLUMNS[1:], "limit", "truth", "bias", "coverage", "width"]
    notes = ["Synthetic cohorts. Figures are of the risk ratio, where the verdict is not unsupported."]
    return StudyTable(f"Coverage limit by limit, {run.replicates} replicates", columns, rows, notes)


def confounding_study(run: Run) -> StudyTable:
    scenarios = [
        Scenario(OrganDesign(mechanism, 0.25, age_confounds=True), patients, family)
        for family, mechanism, patients in product(run.families, MECHANISMS, (500, 1500))
    ]
    return _interval_table(f"A strong continuous confounder, {run.replicates} replicates", run, scenarios)


def censoring_study(run: Run) -> StudyTable:
    scenarios = [
        Scenario(OrganDesign(mechanism, 0.3, censored=True), 300, family)
        for family, mechanism in product(run.families, MECHANISMS)
    ]
    return _interval_table(f"Censored follow-up, {run.replicates} replicates", run, scenarios)


@cache
def constraints(design: OrganDesign) -> list[tuple[Constraint, float]]:
    """The constraints to ask about, each with its true risk ratio."""
    found = []
    for dose_gy, share in product(_DOSES_GY, _SHARES_MEETING):
        volume = design.population.volume[:, dose_gy]
        limit = round(float(np.quantile(volume, share)), 4)
        found.append((Constraint(dose_gy, limit), design.true_risk_ratio(volume <= limit)))
    return found


def score_against_truth(effects: list[list[Effect]], truths: list[float]) -> Scored:
    """Compare replicates x constraints effects with each constraint's true ratio."""
    methods = [[(e.risk_ratio, e.doubly_robust, e.model_based) for e in row] for row in effects]
    values = np.array(
        [[[(i.estimate, i.lower, i.upper) for i in e] for e in row] for row in methods], dtype=float
    )
    estimate, lower, upper = np.moveaxis(values, -1, 0)
    answered = np.where(
        [[[effect.verdict != "unsupported"] for effect in row] for row in effects], 1.0, np.nan
    )
    truth = np.array(truths)[:, None]
    return Scored(
        error=answered * (estimate - truth),
        covered=answered * ((lower <= truth) & (truth <= upper)),
        claimed=answered * (upper < 1),
        width=answered * (upper - lower),
    )


def past_plans_effect(model: Model, constraint: str) -> Effect:
    """The paper's answer alone, which spares a study of it the work of re-planning."""
    questions = model.questions
    return estimate_effect(questions.weighted(questions.read(constraint), "auto", None))


def _limits_trial(scenario: Scenario, rng: np.random.Generator) -> list[Effect]:
    model = scenario.fit(rng, bootstrap=1)
    return [past_plans_effect(model, limit.text) for limit in _NEAR_THRESHOLD]


def _effects_trial(scenario: Scenario, rng: np.random.Generator) -> list[Effect]:
    model = scenario.fit(rng)
    return [past_plans_effect(model, constraint.text) for constraint, _ in constraints(scenario.design)]


def _interval_table(title: str, run: Run, scenarios: list[Scenario]) -> StudyTable:
    truths = [[truth for _, truth in constraints(scenario.design)] for scenario in scenarios]
    scored = [
        score_against_truth(*pair)
        for pair in zip(run.replicate(_effects_trial, scenarios), truths, strict=True)
    ]
    rows = [[*scenario.labels, *_figures(each)] for scenario, each in zip(scenarios, scored, strict=True)]
    no_effect = [
        each for scenario, each in zip(scenarios, scored, strict=True) if scenario.design.mechanism == "none"
    ]
    worst = np.concatenate([np.nan_to_num(each.claimed[..., 0]) for each in no_effect]).mean(axis=0).max()
    note = f"With no effect, the constraint most often called a benefit was so in {worst:.1%} of cohorts."
    return StudyTable(title, _INTERVAL_COLUMNS, rows, [*_NOTES, note])


def _figures(scored: Scored) -> list[str | float]:
    def mean(values: Floats) -> float:
        known = values[~np.isnan(values)]
        return round(float(known.mean()), 3) if known.size else np.nan

    return [
        mean(np.isnan(scored.covered).astype(float)),
        mean(scored.error[..., 0]),
        max(
            (mean(errors) for errors in scored.error[..., 0].T if np.isnan(errors).mean() < 0.5),
            key=abs,
            default=np.nan,
        ),
        mean(scored.covered[..., 0]),
        mean(scored.covered[:, :: len(_SHARES_MEETING), 0]),
        mean(scored.covered[..., 1]),
        *(mean(scored.claimed[..., method]) for method in range(3)),
        *(mean(scored.width[..., method]) for method in range(2)),
    ]
