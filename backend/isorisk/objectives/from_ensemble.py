"""A fitted model's objectives: the gEUD, or the few volumes, that follow its dose term most closely."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import eqd2_gy, physical_gy
from isorisk.dvh.metrics import geud
from isorisk.effects.replanning.reach import lowest_doses_gy
from isorisk.notices import InputError, Notice
from isorisk.ntcp import new_plan
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import organ_doses
from isorisk.objectives.objective import (
    LARGEST_EXPONENT,
    LEVELS,
    Objectives,
    ReachSource,
    VolumePoint,
    geud_levels,
    lower_of,
)
from isorisk.results import ModelLabels
from isorisk.sample.population import PatientValues, own_values
from isorisk.sample.sample import Sample
from isorisk.wording import whole_percent

_EXPONENTS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, LARGEST_EXPONENT)
_GOOD_FIT, _FAIR_FIT = 0.95, 0.8
# The smallest exponent that leaves at most this much more unexplained than the best is taken, since a large one
# costs the target more for its gain.
_AS_GOOD = 1.25
# A gEUD is soon met in its hot part. The mean dose of the same reachable curve keeps the rest of the organ falling.
_MEAN_WEIGHT = 0.3
_MOST_POINTS = 3
# A point must offer this share of the best point's gain, and have this much volume to lose.
_LEAST_GAIN, _LEAST_ROOM = 0.2, 0.005


@dataclass(frozen=True, eq=False)
class PlanToImprove:
    """One plan of one patient, in physical dose, and which of its organs the objectives are for.

    Attributes:
        curves: By the model's organs, its own first.
        organ: A position among them.
        patient: The patient's covariates.
        fractions: Needed by a model in EQD2.
        prescription_gy: By default, the cohort's usual one.
        best: The organ's curve in a good plan for this anatomy, if a DVH model gives one.
    """

    curves: Mapping[str, Dvh]
    organ: int
    patient: PatientValues
    fractions: float | None = None
    prescription_gy: float | None = None
    best: Dvh | None = None


def objectives(
    models: PlanModels, spared: bool | None, labels: ModelLabels, plan: PlanToImprove
) -> Objectives:
    """The objectives for one organ. Raises `InputError` for a plan that the model cannot score."""
    asked = _PlanUnderModel(models, plan, own_values(models.sample, plan.patient))
    curve, warnings = asked.curve, models.warnings + asked.flags()
    # The best past plans of an organ that nobody spared are far from what its anatomy allows.
    best = None if spared is False else plan.best
    within_reach = lower_of(curve, best) if best else asked.within_reach(spared)
    reach: ReachSource = "anatomy" if best else "cohort"
    term, past = asked.dose_term_of_past_plans()
    fits = [_explained(geud(past.centre_gy, past.share, a), term) for a in _EXPONENTS]
    a, geud_fit = next(
        each for each in zip(_EXPONENTS, fits, strict=True) if 1 - each[1] <= _AS_GOOD * (1 - max(fits))
    )
    points = asked.volume_points(within_reach)
    weighted = sum(each.weight * past.volume_at(each.dose_gy) * past.size for each in points)
    points_fit = _explained(np.asarray(weighted), term) if points else None
    by_points = geud_fit < min(_GOOD_FIT, points_fit or 0)
    fit = points_fit if by_points and points_fit else geud_fit
    if fit < _FAIR_FIT:
        text = "These objectives follow the model only loosely. Score the new plan before you prefer it."
        warnings.append(Notice("objectives_fit_poorly", text))
    subject = "These volumes explain" if by_points else f"This {'mean dose' if a == 1 else 'gEUD'} explains"
    return Objectives(
        **geud_levels(a, curve, within_reach),
        model_id=labels["model_id"],
        synthetic=labels["synthetic"],
        endpoint=labels["endpoint"],
        structure=curve.structure,
        use="points" if by_points else "geud",
        mean_weight=0 if by_points or a == 1 else _MEAN_WEIGHT,
        geud_fit=geud_fit,
        points=points,
        points_fit=points_fit,
        reach=reach,
        text=f"{subject} {whole_percent(fit)} of how the model's risk differs with dose between past plans. "
        + LEVELS[reach],
        warnings=warnings,
    )


@dataclass(frozen=True, eq=False)
class _PlanUnderModel:
    """A plan under one model. `values` is the patient's row of covariates."""

    models: PlanModels
    plan: PlanToImprove
    values: Floats

    @property
    def curve(self) -> Dvh:
        return list(self.plan.curves.values())[self.plan.organ]

    @property
    def _samples(self) -> list[Sample]:
        return [self.models.sample, *self.models.sample.others.values()]

    @property
    def _sample(self) -> Sample:
        return self._samples[self.plan.organ]

    def flags(self) -> list[str]:
        """What makes the model doubt this plan. Raises `InputError` for what stops it."""
        for sample, (organ, curve) in zip(self._samples, self.plan.curves.items(), strict=True):
            if why := new_plan.refusal(sample, self._scaled(curve)):
                raise InputError(why.at(organ))
        scaled = self._scaled(self.curve)
        return new_plan.range_flags(self._sample, scaled) + new_plan.gap_flags(self._sample, scaled)

    def within_reach(self, spared: bool | None) -> Dvh:
        """The curve that re-planning could reach, by what past plans show."""
        alpha_beta, prescription_gy = self._sample.eqd2_alpha_beta, self.plan.prescription_gy
        if alpha_beta and prescription_gy and self.plan.fractions:
            prescription_gy = float(eqd2_gy(np.array(prescription_gy), self.plan.fractions, alpha_beta))
        lowest_gy = lowest_doses_gy(
            self._sample, spared, self._scaled(self.curve), self.values, prescription_gy
        )
        return replace(self.curve, dose_gy=self._physical(lowest_gy), stated_mean_gy=None, stated_max_gy=None)

    def dose_term_of_past_plans(self) -> tuple[Floats, Doses]:
        """The organ's mean log-odds in each past plan, and those plans as physical dose in this plan's fractions."""
        doses = organ_doses(self.models.sample)
        term = self.models.ensemble_for_replanning.dose_terms(doses, [self.plan.organ]).mean(axis=0)
        own = doses[self.plan.organ]
        return term, replace(
            own, dose_gy=self._physical(own.dose_gy), centre_gy=self._physical(own.centre_gy)
        )

    def volume_points(self, within_reach: Dvh) -> list[VolumePoint]:
        """The doses at which moving toward the reachable curve gains most, weighted by the risk's slope there."""
        curve = lower_of(self.curve, self.curve)
        spacing_gy = 5.0 if curve.dose_gy[-1] >= 40 else 2.0 if curve.dose_gy[-1] >= 15 else 1.0
        doses_gy = np.arange(spacing_gy, curve.dose_gy[-1], spacing_gy)
        room = np.maximum(curve.volume - np.nan_to_num(within_reach.volumes_at(curve.dose_gy)), 0)
        windows = np.clip(1 - np.abs(curve.dose_gy - doses_gy[:, None]) / (2 * spacing_gy), 0, 1)
        lowered = np.maximum.accumulate((curve.volume - windows * room)[:, ::-1], axis=1)[:, ::-1]
        risks = self._risks([replace(curve, volume=each) for each in (curve.volume, *lowered)])
        gain, area = risks[0] - risks[1:], np.asarray(np.trapezoid(curve.volume - lowered, curve.dose_gy))
        now, aim = curve.volumes_at(doses_gy), np.nan_to_num(within_reach.volumes_at(doses_gy))
        gain[now - aim < _LEAST_ROOM] = 0
        chosen: list[int] = []
        for k in np.argsort(-gain, kind="stable").tolist():
            apart = all(abs(k - other) >= 2 for other in chosen)
            if len(chosen) < _MOST_POINTS and apart and gain[k] > _LEAST_GAIN * gain.max() > 0:
                chosen.append(k)
        slopes = gain[chosen] / area[chosen]
        points = (
            VolumePoint(
                dose_gy=doses_gy[k],
                volume=round(aim[k], 3),
                volume_now=round(now[k], 3),
                weight=max(round(slope / slopes.max(), 2), 0.01),
            )
            for k, slope in zip(chosen, slopes, strict=True)
        )
        return sorted(points, key=lambda each: each.dose_gy)

    def _risks(self, curves: list[Dvh]) -> Floats:
        """The patient's mean risk with each of these curves of the organ, the other organs as they are."""
        pairs = zip(self._samples, self.plan.curves.values(), strict=True)
        copies = np.zeros(len(curves), dtype=np.int64)
        doses = [new_plan.plan_doses(sample, self._scaled(curve)).subset(copies) for sample, curve in pairs]
        own, scaled = doses[self.plan.organ], list(map(self._scaled, curves))
        volumes = np.array([each.volumes_at(own.dose_gy) for each in scaled])
        doses[self.plan.organ] = Doses.of(
            own.dose_gy, volumes, np.array([each.mean_gy for each in scaled]), own.size
        )
        ensemble = self.models.ensemble_for_replanning
        return np.asarray(
            ensemble.risks(doses, self.values, self.models.sample.endpoint).mean(axis=0), dtype=float
        )

    def _scaled(self, curve: Dvh) -> Dvh:
        return new_plan.on_model_scale(self._sample, curve, self.plan.fractions)

    def _physical(self, dose_gy: Floats) -> Floats:
        alpha_beta, fractions = self._sample.eqd2_alpha_beta, self.plan.fractions
        return physical_gy(dose_gy, fractions, alpha_beta) if alpha_beta and fractions else dose_gy


def _explained(metric: Floats, term: Floats) -> float:
    """The share of the variance of `term` that the best rising function of `metric` explains."""
    _, group, counts = np.unique(metric.round(9), return_inverse=True, return_counts=True)
    rising = isotonic_regression(np.bincount(group, term) / counts, weights=counts).x[group]
    return round(float(1 - np.var(term - rising) / max(np.var(term), 1e-300)), 4)
