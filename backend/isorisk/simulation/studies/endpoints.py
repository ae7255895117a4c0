"""Cohorts with a known truth for follow-up, death, grades, measurements and two organs, and their study."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.special import expit, logit, ndtr

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import Cohort
from isorisk.effects.answers import Effect
from isorisk.fitting import fit
from isorisk.model import Model
from isorisk.simulation.organs import (
    DOSE_GY,
    HORIZON,
    TIME,
    Mechanism,
    OrganDesign,
    Patients,
    damage,
    draw_curves,
)
from isorisk.simulation.studies.intervals import constraints, past_plans_effect, score_against_truth
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort

EndpointKind: TypeAlias = Literal["binary", "graded", "continuous", "timed", "death", "two organs"]

NEIGHBOUR = "Neighbour"
# A year: the loss of the hotter and the cooler half of plans, and the death of frail patients and the rest.
_HOT_LOSS, _COOL_LOSS, _FRAIL_DEATH, _FIT_DEATH = 0.30, 0.08, 0.25, 0.1
_LAST_VISIT = 6.0
_GRADE_CUTS = (-1.3, 0.0, 1.4)
_FLOW_NOISE, _FLOW_SCALE = 1.7, 0.35
# Gives the two organs' mean doses a correlation of 0.5.
_NEIGHBOUR_OVERLAP = 0.55
_OPTIONS: dict[EndpointKind, dict[str, Any]] = {
    "binary": {"outcome": "grade >= 2"},
    "graded": {"outcome": "grade >= 2", "scale": "graded"},
    "continuous": {"outcome": "flow <= 1", "scale": "continuous"},
    "timed": {"outcome": OUTCOME, "time": TIME, "horizon": HORIZON},
    "death": {"outcome": OUTCOME, "time": TIME, "horizon": HORIZON, "competing": "died"},
    "two organs": {"outcome": "grade >= 2", "other_organs": [NEIGHBOUR]},
}


@dataclass(frozen=True)
class EndpointDesign:
    """Grades follow proportional odds. The flow is log-normal, and so is not what the fit assumes."""

    kind: EndpointKind
    mechanism: Mechanism
    patients: int = 400

    @property
    def organ(self) -> OrganDesign:
        return OrganDesign(self.mechanism, 0.3)

    def draw(self, rng: np.random.Generator) -> Cohort:
        cohort, size = self.organ.draw(self.patients, rng), self.patients
        volume, frail = cohort.organs[ORGAN].volume, cohort.clinical["frail"].to_numpy()
        log_odds, mean_gy = (
            logit(self.organ.risk(Patients(volume, frail, *np.zeros((2, size))))),
            damage("mean dose", volume),
        )
        onset, death = rng.exponential(1 / _event_rate(log_odds)), rng.exponential(1 / _death_rate(frail))
        death = death if self.kind == "death" else np.full(size, np.inf)
        lost = np.minimum(
            rng.exponential(1 / np.where(mean_gy > np.median(mean_gy), _HOT_LOSS, _COOL_LOSS)), _LAST_VISIT
        )
        time = np.minimum.reduce([onset, death, lost])
        columns = {
            OUTCOME: 1.0 * (onset == time),
            TIME: time,
            "died": 1.0 * (death == time),
            "grade": 1.0 * np.digitize(log_odds + rng.logistic(size=size), _GRADE_CUTS),
            "flow": np.exp(-_FLOW_SCALE * (log_odds + _FLOW_NOISE * rng.standard_normal(size))),
        }
        neighbour = draw_curves(_NEIGHBOUR_OVERLAP * (mean_gy - mean_gy.mean()) / mean_gy.std(), rng)
        return synthetic_cohort(
            DOSE_GY, {ORGAN: volume, NEIGHBOUR: neighbour}, cohort.clinical.assign(**columns)
        )

    def fit(self, rng: np.random.Generator, bootstrap: int = 1, family: str = "linear") -> Model:
        """The ensemble takes nothing from the surface or its resamples, so by default they are the quickest."""
        options: dict[str, Any] = _OPTIONS[self.kind] | {
            "bootstrap": bootstrap,
            "family": family,
            "estimator": "ensemble",
        }
        return fit(self.draw(rng), ORGAN, covariates=["frail"], seed=int(rng.integers(2**31)), **options)

    def true_risk_ratio(self, met: Bools) -> float:
        after, before = self.organ.true_means(met, self._risk)
        return after / before

    def true_mean_change(self, met: Bools) -> float:
        after, before = self.organ.true_means(met, lambda log_odds, _: np.exp(-_FLOW_SCALE * log_odds))
        return float((after - before) * np.exp((_FLOW_SCALE * _FLOW_NOISE) ** 2 / 2))

    def _risk(self, log_odds: Floats, frail: Floats) -> Floats:
        if self.kind == "death":
            rate, either = _event_rate(log_odds), _event_rate(log_odds) + _death_rate(frail)
            return np.asarray(rate / either * -np.expm1(-either * HORIZON))
        return np.asarray(ndtr(log_odds / _FLOW_NOISE) if self.kind == "continuous" else expit(log_odds))


def _event_rate(log_odds: Floats) -> Floats:
    return np.asarray(np.logaddexp(0, log_odds) / HORIZON)


def _death_rate(frail: Floats) -> Floats:
    return np.where(frail > 0, _FRAIL_DEATH, _FIT_DEATH)


def endpoints_study(run: Run) -> StudyTable:
    kinds: tuple[EndpointKind, ...] = ("binary", "graded", "continuous", "timed", "death")
    mechanisms: tuple[Mechanism, ...] = ("threshold", "parallel", "none")
    designs = [EndpointDesign(kind, mechanism) for kind in kinds for mechanism in mechanisms]
    rows: list[list[str | float]] = []
    for design, effects in zip(designs, run.replicate(_trial, designs), strict=True):
        volume = design.organ.population.volume
        meeting = [volume[:, int(each.dose_gy)] <= each.volume for each, _ in constraints(design.organ)]
        scored = score_against_truth(effects, list(map(design.true_risk_ratio, meeting)))
        figures: list[Any] = [
            np.nanmean(each[..., 0]) for each in (scored.covered, scored.claimed, scored.width, scored.error)
        ]
        truths = list(map(design.true_mean_change, meeting)) if design.kind == "continuous" else []
        changes = [
            (each.mean_change, truth) for row in effects for each, truth in zip(row, truths, strict=False)
        ]
        covered = [(change.lower or 0) <= truth <= (change.upper or 0) for change, truth in changes if change]
        figures += [np.nanmean(scored.claimed[..., 1]), np.mean(covered) if covered else np.nan]
        rows.append([design.kind, design.mechanism, *(round(float(figure), 3) for figure in figures)])
    notes = [
        "Synthetic cohorts of 400 patients, and nine constraints a cohort. Figures are of the risk ratio.",
        "In timed cohorts the hotter half of plans is lost at 0.30 a year and the rest at 0.08. DR is doubly robust.",
    ]
    columns = [
        "endpoint",
        "risk follows",
        "coverage",
        "benefit",
        "width",
        "bias",
        "DR benefit",
        "mean change coverage",
    ]
    return StudyTable(f"Kinds of endpoint, {run.replicates} replicates", columns, rows, notes)


def organs_study(run: Run) -> StudyTable:
    mechanisms: tuple[Mechanism, ...] = ("mean dose", "threshold")
    designs = [EndpointDesign("two organs", mechanism, 700) for mechanism in mechanisms]
    rows: list[list[str | float]] = [
        [design.mechanism, *np.mean(trials, axis=0).round(3).tolist()]
        for design, trials in zip(designs, run.replicate(_organs_trial, designs), strict=True)
    ]
    columns = [
        "risk follows",
        "correlation",
        "cause: benefit",
        "neighbour: benefit",
        "neighbour alone",
        "cause ranked first",
    ]
    notes = [
        "Synthetic cohorts of 700 patients. The constraint is V40Gy <= 30%, on the cause and on its neighbour.",
        "Neighbour alone is the share of cohorts in which a model of that organ by itself finds a benefit.",
    ]
    return StudyTable(f"Two organs and one cause, {run.replicates} replicates", columns, rows, notes)


def _trial(design: EndpointDesign, rng: np.random.Generator) -> list[Effect]:
    model = design.fit(rng)
    return [past_plans_effect(model, constraint.text) for constraint, _ in constraints(design.organ)]


def _organs_trial(design: EndpointDesign, rng: np.random.Generator) -> list[float]:
    cohort, asked = design.draw(rng), "V40Gy <= 30%"
    quick: dict[str, Any] = {
        "covariates": ["frail"],
        "family": "linear",
        "bootstrap": 1,
        "estimator": "ensemble",
    }
    both, alone = (
        fit(cohort, ORGAN, **_OPTIONS["two organs"], **quick),
        fit(cohort, NEIGHBOUR, "grade >= 2", **quick),
    )
    effects = [
        past_plans_effect(*each) for each in ((both, asked), (both, f"{NEIGHBOUR}: {asked}"), (alone, asked))
    ]
    alike = np.corrcoef(cohort.organs[ORGAN].mean_gy, cohort.organs[NEIGHBOUR].mean_gy)[0, 1]
    return [alike, *(each.verdict == "benefit" for each in effects), both.drivers().organs[0].organ == ORGAN]
