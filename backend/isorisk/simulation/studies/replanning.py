"""Whether the re-planning answer holds what an optimiser really delivers when a limit is imposed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from isorisk.anatomy.distances import Anatomy
from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.metrics import differential, geud
from isorisk.effects.answers import Basis, Effect
from isorisk.fitting import fit, prepare
from isorisk.limits.constraint import Constraint, DoseLimit
from isorisk.model import Model
from isorisk.numerics.parallel import run_tasks
from isorisk.results import Interval
from isorisk.simulation import clinic
from isorisk.simulation.clinic import ClinicDesign, ClinicLimit, ClinicPatient, Optimiser, OrganShape
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME

MECHANISMS = ("mean dose", "parallel", "serial", "threshold")
"""What the true risk follows. Each cohort takes one at random."""
VARIATIONS = (0.3, 0.8, 1.4)
PATIENTS = 400

_POOL, _PILOT = 600, 100
_EVENT_RATE, _COVARIATE_LOG_ODDS = 0.3, 0.5
COVARIATE, _OVERLAP = "large target", "overlap"
_COLUMNS = ["clinic", "basis", "spared given", "truth", "paper's", "re-planned", "rMSE", "coverage", "width"]
_COLUMNS += ["share error", "worst share error", "benefit"]


@dataclass(frozen=True, eq=False)
class Pool:
    """A clinic's patients, as treated and as re-optimised to each of some limits.

    Attributes:
        name: What a table calls it.
        spared: Whether its plans already tried to spare the organ.
        prescription_gy: The dose to its targets.
        dose_gy: The curves' doses.
        curves: Patients x doses, as treated.
        replanned: By the text of a limit or a set, the curves after re-optimising each plan that failed it.
        passing: By the same text, the share of plans that then pass.
        covariate: A yes/no covariate that raises both dose and risk.
        overlap: The share of each organ inside the target.
        anatomy: Each patient's distances.
    """

    name: str
    spared: bool
    prescription_gy: float
    dose_gy: Floats
    curves: Floats
    replanned: Mapping[str, Floats]
    passing: Mapping[str, float]
    covariate: Floats
    overlap: Floats
    anatomy: Sequence[Anatomy]

    @classmethod
    def as_treated(cls, design: ClinicDesign, patients: Sequence[ClinicPatient], curves: Floats) -> "Pool":
        """The pool of the synthetic clinic's patients, before any limit is imposed."""
        return cls(
            f"{'spared' if design.spared else 'unspared'} {design.shape}, variation {design.variation:g}",
            design.spared,
            clinic.PRESCRIPTION_GY,
            clinic.DOSE_GY,
            curves,
            {},
            {},
            np.array([patient.large_target for patient in patients], dtype=float),
            np.array([patient.overlap for patient in patients]),
            [patient.anatomy() for patient in patients],
        )

    def risks(self, mechanism: str, curves: Floats) -> Floats:
        """Each patient's true risk under these curves. Its log-odds rise by 1 for a deviation of the mechanism."""
        treated = self._damage(mechanism, self.curves)
        per_unit = 1 / treated.std() if treated.any() else 0.0
        on_covariate = _COVARIATE_LOG_ODDS * self.covariate
        shift = brentq(lambda x: expit(x + per_unit * treated + on_covariate).mean() - _EVENT_RATE, -200, 200)
        return np.asarray(expit(shift + per_unit * self._damage(mechanism, curves) + on_covariate))

    def _damage(self, mechanism: str, curves: Floats) -> Floats:
        centre, share = differential(self.dose_gy / self.prescription_gy, curves)
        if mechanism == "mean dose":
            return np.asarray(share @ centre)
        if mechanism == "parallel":
            return np.asarray(share @ (centre**4 / (centre**4 + 0.45**4)))
        if mechanism == "serial":
            return geud(centre, share, 6)
        if mechanism == "threshold":
            at = np.searchsorted(self.dose_gy, 2 / 3 * self.prescription_gy)
            treated = self.curves[:, at]
            return np.asarray(expit(3 * (curves[:, at] - np.median(treated)) / treated.std()))
        return np.zeros(len(curves))


class Setting(NamedTuple):
    """What a fit is told: of anatomy, and whether the organ was spared."""

    basis: Basis
    spared_given: bool


SETTINGS = [Setting(basis, True) for basis in get_args(Basis)]
SETTINGS += [Setting("geometry", False), Setting("shoulder", False)]


def replanning_study(run: Run) -> StudyTable:
    """Compare both answers with the truth in twelve clinics, for limits on volume, mean dose and sets."""
    kinds = product((True, False), get_args(OrganShape), VARIATIONS)
    designs = [ClinicDesign(shape, spared, variation) for spared, shape, variation in kinds]
    return compare_with_truth(run, run_tasks(partial(clinic_pool, seed=run.seed), designs))


def null_study(run: Run) -> StudyTable:
    """Measure how often re-planning is called a benefit where dose has no effect."""
    pools = [
        clinic_pool(ClinicDesign("ellipse", spared, VARIATIONS[1]), run.seed) for spared in (True, False)
    ]
    return compare_with_truth(run, pools, ("none",), SETTINGS[:1])


def clinic_pool(design: ClinicDesign, seed: int, size: int = _POOL) -> Pool:
    """Plan a clinic's patients, and plan them again under limits that from a quarter to three fifths of them meet."""
    rng = np.random.default_rng([seed, _POOL])
    patients = [ClinicPatient.draw(design, rng) for _ in range(size)]
    sets = _limits(np.array([Optimiser(patient).first_plan for patient in patients[:_PILOT]]))
    planned = [[each.first_plan, *map(each.replan, sets)] for each in map(Optimiser, patients)]
    first, *again = zip(*planned, strict=True)
    texts = ["; ".join(limit.text for limit in limits) for limits in sets]
    return replace(
        Pool.as_treated(design, patients, np.array(list(map(clinic.as_curve, first)))),
        replanned={
            text: np.array(list(map(clinic.as_curve, plans)))
            for text, plans in zip(texts, again, strict=True)
        },
        passing={
            text: float(np.mean([all(clinic.meets(limit, plan) for limit in limits) for plan in plans]))
            for text, limits, plans in zip(texts, sets, again, strict=True)
        },
    )


def _limits(dose_gy: Floats) -> list[tuple[ClinicLimit, ...]]:
    """Three limits on a volume, one on the mean and a set, from patients x the doses at the organ's points."""

    def on_volume(at_gy: float, share_meeting: float) -> Constraint:
        return Constraint(at_gy, round(float(np.quantile((dose_gy >= at_gy).mean(axis=1), share_meeting)), 2))

    def on_mean(share_meeting: float) -> DoseLimit:
        return DoseLimit("mean", round(float(np.quantile(dose_gy.mean(axis=1), share_meeting))))

    singles: list[ClinicLimit] = [on_volume(30, 0.4), on_volume(45, 0.25), on_volume(55, 0.5), on_mean(0.35)]
    return [*((each,) for each in singles), (on_volume(50, 0.5), on_mean(0.6))]


def compare_with_truth(
    run: Run,
    pools: Sequence[Pool],
    mechanisms: Sequence[str] = MECHANISMS,
    settings: Sequence[Setting] = SETTINGS,
) -> StudyTable:
    """Fit cohorts that are drawn from each pool, and score both answers against the re-optimised plans."""
    rows: list[list[str | float]] = []
    for pool, trials in zip(pools, run.replicate(partial(_trial, mechanisms, settings), pools), strict=True):
        for setting, scored in zip(settings, np.array(trials).swapaxes(0, 1), strict=True):
            rows.append(
                [pool.name, setting.basis, "yes" if setting.spared_given else "no", *_figures(scored)]
            )
    notes = [
        f"Synthetic cohorts of {PATIENTS}, with {_EVENT_RATE:.0%} events. Risk follows: {', '.join(mechanisms)}.",
        "Truth, paper's and re-planned are mean risk ratios. The rest is of the re-planning answer.",
        "Share error is in the share of plans that would pass: the mean of its size, and the worst bias of one limit.",
    ]
    return StudyTable(f"Re-planning against an optimiser, {run.replicates} replicates", _COLUMNS, rows, notes)


def _trial(
    mechanisms: Sequence[str], settings: Sequence[Setting], pool: Pool, rng: np.random.Generator
) -> Floats:
    """Settings x limits x what `_scores` gives, for one cohort."""
    mechanism = mechanisms[int(rng.integers(len(mechanisms)))]
    rows = rng.choice(len(pool.curves), PATIENTS, replace=False)
    risks = pool.risks(mechanism, pool.curves)
    clinical = pd.DataFrame(
        {OUTCOME: 1.0 * (rng.random(PATIENTS) < risks[rows]), COVARIATE: pool.covariate[rows]}
    )
    arrays = pool.dose_gy, {ORGAN: pool.curves[rows]}, clinical.assign(**{_OVERLAP: pool.overlap[rows]})
    plain = Cohort.from_arrays(*arrays, synthetic=True)
    measured = Cohort.from_arrays(*arrays, synthetic=True, anatomy=[pool.anatomy[row] for row in rows])
    # The answers take only the ensemble from a fit, so the quickest family serves.
    model = fit(
        plain, ORGAN, OUTCOME, [COVARIATE], "linear", 1, int(rng.integers(2**31)), estimator="ensemble"
    )
    effects = {text: model.effect(text) for text in pool.replanned}
    truths = {
        text: pool.risks(mechanism, curves).mean() / risks.mean() for text, curves in pool.replanned.items()
    }
    scores = []
    for setting in settings:
        told = _told(model, measured if setting.basis == "geometry" else plain, pool, setting)
        scores.append([_scores(told, effects[text], truths[text], pool.passing[text]) for text in effects])
    return np.array(scores, dtype=float)


def _told(model: Model, cohort: Cohort, pool: Pool, setting: Setting) -> Model:
    """The model that a fit would give under this setting. Anatomy enters no model of risk, so none is refitted."""
    options = {
        "anatomy": (_OVERLAP,) if setting.basis == "columns" else (),
        "prescription_gy": None if setting.basis == "none" else pool.prescription_gy,
        "spared": pool.spared if setting.spared_given else None,
    }
    plan = prepare(cohort, model.spec.model_copy(update=options))
    return replace(model, spec=plan.spec, fitted=replace(model.fitted, sample=plan.sample))


def _scores(model: Model, effect: Effect, truth: float, passing: float) -> list[float | None]:
    questions = model.questions
    found = questions.replanning.answer(questions.read(effect.constraint), Interval())
    ratio, share = found.risk_ratio, np.nan if found.share_meeting is None else found.share_meeting
    ends = [ratio.estimate, ratio.lower, ratio.upper]
    return [truth, effect.risk_ratio.estimate, *ends, share - passing, found.verdict == "benefit"]


def _figures(scored: Floats) -> list[float]:
    """From cohorts x limits x what `_scores` gives."""
    truth, papers, estimate, lower, upper, share_error, benefit = np.moveaxis(scored, -1, 0)
    figures = [
        *map(np.nanmean, (truth, papers, estimate)),
        np.sqrt(np.nanmean((estimate - truth) ** 2)),
        ((lower <= truth + 1e-9) & (truth - 1e-9 <= upper))[~np.isnan(estimate)].mean(),
        np.nanmean(upper - lower),
        np.nanmean(np.abs(share_error)),
        max(np.nanmean(share_error, axis=0), key=abs),
        benefit.mean(),
    ]
    return [round(float(figure), 3) for figure in figures]
