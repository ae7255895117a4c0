"""Whether the finder's sets, and a model's objectives, deliver what they are chosen for."""

from bisect import bisect_left
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations, groupby, product
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.curve import Dvh
from isorisk.dvh.metrics import differential, geud
from isorisk.dvh_model import BEST_QUANTILE, fit_dvh_model
from isorisk.effects.answers import Question
from isorisk.effects.finder.search import LEAST_SHARE
from isorisk.effects.finder.suggestions import Suggestions
from isorisk.fitting import fit
from isorisk.limits.constraint import Constraint, DoseLimit, GeudLimit, parse_limit
from isorisk.model import Model
from isorisk.numerics.parallel import run_tasks
from isorisk.simulation import clinic
from isorisk.simulation.clinic import ClinicDesign, ClinicLimit, ClinicPatient, Optimiser
from isorisk.simulation.studies.replanning import COVARIATE, PATIENTS, Pool
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME

_MECHANISMS = ("parallel", "serial")
_CLINICS = (ClinicDesign("ellipse", False, 0.8), ClinicDesign("crescent", True, 0.8))
_POPULATION, _NEW_PATIENTS, _PATIENTS_A_FIT = 2000, 40, 4
_MOST_LIMITS, _HALF = 2, 0.5

Limits = tuple[ClinicLimit, ...]


class FinderRequest(NamedTuple):
    """A request to the finder."""

    by: Question
    min_share: float


_REQUESTS = [FinderRequest(by, share) for by in get_args(Question) for share in (LEAST_SHARE, _HALF)]


class Truth(NamedTuple):
    """What a set truly does: the share of plans that pass it, and its risk ratio by mechanism."""

    share: float
    ratios: dict[str, float]


@dataclass(frozen=True, eq=False)
class Clinic:
    """A clinic's plans, and its `patients` in the same order. The first few are never fitted: they are the new ones."""

    pool: Pool
    patients: list[ClinicPatient]
    _replanned: dict[Limits, Truth] = field(default_factory=dict)

    @classmethod
    def of(cls, design: ClinicDesign, seed: int, size: int = _POPULATION) -> "Clinic":
        rng = np.random.default_rng([seed, _POPULATION])
        patients = [ClinicPatient.draw(design, rng) for _ in range(size)]
        curves = [clinic.as_curve(Optimiser(each).first_plan) for each in patients]
        return cls(Pool.as_treated(design, patients, np.array(curves)), patients)

    @cached_property
    def optimisers(self) -> list[Optimiser]:
        """Those of the new patients."""
        return [Optimiser(each) for each in self.patients[:_NEW_PATIENTS]]

    def fit(self, mechanism: str, rng: np.random.Generator) -> tuple[Model, Cohort]:
        pool = self.pool
        rows = _NEW_PATIENTS + rng.choice(len(pool.curves) - _NEW_PATIENTS, PATIENTS, replace=False)
        events = rng.random(PATIENTS) < pool.risks(mechanism, pool.curves)[rows]
        clinical = pd.DataFrame({OUTCOME: 1.0 * events, COVARIATE: pool.covariate[rows]})
        cohort = Cohort.from_arrays(
            pool.dose_gy,
            {ORGAN: pool.curves[rows]},
            clinical,
            synthetic=True,
            anatomy=[pool.anatomy[k] for k in rows],
        )
        seed = int(rng.integers(2**31))
        # The answers take only the ensemble from a fit, so the quickest family serves.
        model = fit(
            cohort, ORGAN, OUTCOME, [COVARIATE], "linear", 1, seed, estimator="ensemble", spared=pool.spared
        )
        return model, cohort

    def risks(self, mechanism: str, rows: Sequence[int], plans: Sequence[Floats]) -> Floats:
        """The true risks of these patients under other plans, each the doses at the organ's points."""
        curves = self.pool.curves.copy()
        curves[list(rows)] = list(map(clinic.as_curve, plans))
        return self.pool.risks(mechanism, curves)[list(rows)]

    def replanned(self, limits: Limits) -> Truth:
        """Optimise the new patients' plans again to a set."""
        if limits not in self._replanned:
            plans, rows = [each.replan(limits) for each in self.optimisers], range(_NEW_PATIENTS)
            first = [each.first_plan for each in self.optimisers]
            share = np.mean([all(clinic.meets(limit, plan) for limit in limits) for plan in plans])
            ratios = {
                x: self.risks(x, rows, plans).mean() / self.risks(x, rows, first).mean() for x in _MECHANISMS
            }
            self._replanned[limits] = Truth(float(share), ratios)
        return self._replanned[limits]


def search_null_study(run: Run) -> StudyTable:
    """Measure how often the finder offers anything where dose has no effect."""
    (found,) = run.replicate(_offers_in_noise, [Clinic.of(_CLINICS[0], run.seed)])
    notes = [
        f"Synthetic cohorts of {PATIENTS}. Sets of up to {_MOST_LIMITS} limits, with no target and no least share.",
        "The finder offers nothing unless the permutation test shows a dose-response, so only those are searched.",
    ]
    columns = ["dose-response shown", *(f"offers by {by}" for by in get_args(Question))]
    title = f"The finder with no dose effect, {run.replicates} replicates"
    return StudyTable(title, columns, [list(map(_mean, zip(*found, strict=True)))], notes)


def search_study(run: Run) -> StudyTable:
    """Compare the true benefit of the finder's set with that of the best set of its size."""
    rows: list[list[str | float]] = []
    for own in (Clinic.of(each, run.seed) for each in _CLINICS):
        by_mechanism = dict(zip(_MECHANISMS, run.replicate(partial(_find, own), _MECHANISMS), strict=True))
        for asked in _REQUESTS:
            truths = _truths(
                own, asked, {_lead(each[asked]) for found in by_mechanism.values() for each in found}
            )
            for mechanism, found in by_mechanism.items():
                figures = _delivered(mechanism, asked.min_share, [each[asked] for each in found], truths)
                rows.append([own.pool.name, mechanism, *asked, *figures])
    columns = [
        "clinic",
        "organ",
        "by",
        "least share",
        "offers",
        "best ratio",
        "delivered",
        "80% or more",
        "true share",
    ]
    notes = [
        f"Synthetic cohorts of {PATIENTS}. Asked: the lowest risk, by up to {_MOST_LIMITS} limits.",
        "Delivered is the true benefit of the first suggestion, or else the nearest, over that of the best such set.",
    ]
    return StudyTable(
        f"The finder's sets against the best, {run.replicates} replicates", columns, rows, notes
    )


def objectives_study(run: Run) -> StudyTable:
    """Close the loop: fit, take objectives for new patients, optimise their plans again, and find the true risk."""
    rows: list[list[str | float]] = []
    for own in (Clinic.of(each, run.seed) for each in _CLINICS):
        passed = _strictest_passed(
            own, [each for each in _singles(own) if isinstance(each[0], Constraint)], _HALF
        )
        for mechanism in _MECHANISMS:
            (trials,) = run.replicate(partial(_loop, own, _best_of(passed, mechanism, _HALF)[0]), [mechanism])
            figures = np.array(trials).mean(axis=1)
            errors = [(figures[:, 4] - figures[:, k]).std(ddof=1) / np.sqrt(len(figures)) for k in (1, 3)]
            rows.append(
                [own.pool.name, mechanism, *(round(float(x), 4) for x in (*figures.mean(axis=0), *errors))]
            )
    columns = ["clinic", "organ", "as treated", "best volume limit", "finder's", "mean dose", "objectives"]
    columns += ["no DVH model", "exponent", "by points", "met", "uneven: limit", "mean dose", "objectives"]
    columns += ["s.e. against limit", "against mean dose"]
    notes = [
        f"True mean risks of new synthetic patients, under models of cohorts of {PATIENTS}.",
        "Every plan covers 95% of the target with the prescription, and may be as uneven (D2% over D95%) as any other.",
        "The best volume limit is the truly best of those that half of plans pass, and the finder's is from the fit.",
        "The mean-dose objective aims at the same curve as the model's objectives.",
    ]
    return StudyTable(f"Objectives in an optimiser, {run.replicates} replicates", columns, rows, notes)


def _offers_in_noise(own: Clinic, rng: np.random.Generator) -> list[bool]:
    model = own.fit("none", rng)[0]
    shown = model.dose_response.shown
    return [
        shown,
        *(
            shown and bool(model.find(most_limits=_MOST_LIMITS, by=by).suggestions)
            for by in get_args(Question)
        ),
    ]


def _find(own: Clinic, mechanism: str, rng: np.random.Generator) -> dict[FinderRequest, Suggestions]:
    model = own.fit(mechanism, rng)[0]
    return {
        each: model.find(None, each.min_share, 1, most_limits=_MOST_LIMITS, by=each.by) for each in _REQUESTS
    }


def _loop(own: Clinic, best_limit: Limits, mechanism: str, rng: np.random.Generator) -> Floats:
    """New patients x the columns of `objectives_study`."""
    model, cohort = own.fit(mechanism, rng)
    dvh_model, found_limit = fit_dvh_model(cohort, ORGAN), _lead(model.find(None, _HALF, 1, by="replanning"))
    figures = []
    for row in rng.choice(_NEW_PATIENTS, _PATIENTS_A_FIT, replace=False).tolist():
        optimiser, curve = own.optimisers[row], Dvh("", ORGAN, own.pool.dose_gy, own.pool.curves[row])
        best = dvh_model.predict(own.pool.anatomy[row]).curve(BEST_QUANTILE)
        patient = {COVARIATE: own.pool.covariate[row]}
        found, rough = model.objectives(curve, patient, best=best), model.objectives(curve, patient)
        mean = DoseLimit("mean", found.mean_gy)
        limit_arms = ([(each, 1.0) for each in limits] for limits in (best_limit, found_limit))
        plans = [
            optimiser.optimise(each) for each in ([], *limit_arms, [(mean, 1.0)], found.limits, rough.limits)
        ]
        risks = [own.risks(mechanism, [row], [plan.organ_gy])[0] for plan in plans]
        met = all(clinic.meets(limit, plans[4].organ_gy) for limit, _ in found.limits)
        figures.append(
            [*risks, found.geud_a, found.use == "points", met, *(plans[k].unevenness for k in (1, 3, 4))]
        )
    return np.array(figures, dtype=float)


def _lead(found: Suggestions) -> Limits:
    lead = found.suggestions[0] if found.suggestions else found.nearest
    limits = [parse_limit(each.text) for each in lead.effect.limits] if lead else []
    return tuple(each for each in limits if isinstance(each, ClinicLimit))


def _delivered(
    mechanism: str, share: float, found: list[Suggestions], truths: dict[Limits, Truth]
) -> list[float]:
    best, chosen = (
        truths[_best_of(truths, mechanism, share)[0]].ratios[mechanism],
        [truths[_lead(x)] for x in found],
    )
    delivered = np.array([1 - each.ratios[mechanism] for each in chosen]) / (1 - best)
    offers = [bool(each.suggestions) for each in found]
    return list(map(_mean, [offers, best, delivered, delivered >= 0.8, [each.share for each in chosen]]))


def _best_of(truths: dict[Limits, Truth], mechanism: str, share: float) -> list[Limits]:
    """The sets that this share of plans truly pass, the lowest true risk first."""
    return sorted((x for x in truths if truths[x].share >= share), key=lambda x: truths[x].ratios[mechanism])


def _truths(own: Clinic, asked: FinderRequest, chosen: set[Limits]) -> dict[Limits, Truth]:
    """The truth of the chosen sets and of their rivals: by past plans every pair, and else the best limits' pairs."""
    singles = _singles(own)
    if asked.by == "past_plans":
        met = {limit: _meeting(own.pool, limit) for limits in (*singles, *chosen) for limit in limits}
        likely = [limits for limits in singles if met[limits[0]].mean() >= asked.min_share]
        sets = {*likely, *(one + other for one, other in combinations(likely, 2))}
        meeting = ((each, np.all([met[limit] for limit in each], axis=0)) for each in sets | chosen)
        risks = {mechanism: own.pool.risks(mechanism, own.pool.curves) for mechanism in _MECHANISMS}
        return {
            each: _past_truth(own.pool, risks, x)
            for each, x in meeting
            if each in chosen or x.mean() >= asked.min_share
        }
    truths = _strictest_passed(own, singles, asked.min_share)
    leading = [_best_of(truths, mechanism, asked.min_share)[:3] for mechanism in _MECHANISMS]
    rest = sorted(chosen | {one + other for each in leading for one, other in combinations(each, 2)}, key=str)
    return truths | dict(zip(rest, run_tasks(own.replanned, rest, local=True), strict=True))


def _singles(own: Clinic) -> list[Limits]:
    volumes = product(range(20, 70, 10), np.arange(1, 19) / 20)
    limits: list[ClinicLimit] = [Constraint(dose_gy, volume) for dose_gy, volume in volumes]
    limits += [DoseLimit("mean", dose_gy) for dose_gy in range(6, 56, 2)]
    limits += [GeudLimit(a, dose_gy) for a, dose_gy in product((4, 8, 16), range(30, 66, 2))]
    return [(each,) for each in limits if _meeting(own.pool, each).mean() < 0.9]


def _meeting(pool: Pool, limit: ClinicLimit) -> Bools:
    if isinstance(limit, Constraint):
        return np.asarray(pool.curves[:, round(limit.dose_gy)] <= limit.volume + 1e-9)
    a = limit.a if isinstance(limit, GeudLimit) else 1.0
    return np.asarray(geud(*differential(pool.dose_gy, pool.curves), a) <= limit.dose_gy)


def _past_truth(pool: Pool, risks: dict[str, Floats], met: Bools) -> Truth:
    """Within each level of the covariate, every patient has the mean risk of those who met the set."""
    strata = [pool.covariate == level for level in (0, 1)]
    ratios = {
        mechanism: float(sum(each.mean() * risk[each & met].mean() for each in strata) / risk.mean())
        for mechanism, risk in risks.items()
    }
    return Truth(float(met.mean()), ratios)


def _strictest_passed(own: Clinic, singles: Sequence[Limits], share: float) -> dict[Limits, Truth]:
    """The truths met on the way to the strictest limit on each metric that this share passes, by bisection."""

    def bisected(ladder: list[Limits]) -> dict[Limits, Truth]:
        found: dict[Limits, Truth] = {}
        bisect_left(ladder, True, key=lambda each: found.setdefault(each, own.replanned(each)).share >= share)
        return found

    ladders = [list(each) for _, each in groupby(singles, lambda limits: limits[0].text.partition(" <=")[0])]
    return dict(ChainMap(*run_tasks(bisected, ladders, local=True)))


def _mean(values: object) -> float:
    array = np.array(values, dtype=float)
    return round(float(array.mean()), 3) if array.size else np.nan
