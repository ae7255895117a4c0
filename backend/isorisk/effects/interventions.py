"""From what a planner asks to what the estimators need: who met it, and who answers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.constraint_sets import OWN_ORGAN, ConstraintSet, judge
from isorisk.effects.effect import Intervention
from isorisk.effects.estimators.ensemble import Posterior
from isorisk.effects.estimators.functional import FunctionalEffects
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, replicate_weights
from isorisk.effects.estimators.surface import DoseSlice
from isorisk.effects.other_organs import holding_others, shifts
from isorisk.effects.tilting import acceptance
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.effects.weighting.inflated_beta import InflatedBeta
from isorisk.limits.constraint import Constraint
from isorisk.notices import InputError
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.plan_models import PlanModels
from isorisk.numerics.once import once
from isorisk.results import ModelLabels
from isorisk.sample.population import Population
from isorisk.sample.sample import answerable, constraint_on_axis
from isorisk.surface.fitted import Fitted

ExposureName: TypeAlias = Literal["auto", "beta"]

_MOST_KEPT = 12


@dataclass(frozen=True, eq=False)
class Interventions:
    """Frames interventions for one model. Every answer carries `labels` and `warnings`.

    The `engine` is the ensemble, which answers everything. Or it is the functional model, which answers what
    is no point on the surface. `names` are the model's organs, of which `organs` are redrawn. `plain` adjusts for
    the covariates alone. At another horizon than its own a model has no surface.
    """

    fitted: Fitted
    names: list[str]
    plain: Adjustment
    engines: Callable[[frozenset[int], Adjustment], Posterior | FunctionalEffects]
    labels: ModelLabels
    warnings: tuple[str, ...]
    has_surface: bool = True
    organs: frozenset[int] = OWN_ORGAN
    _by_organs: dict[frozenset[int], "Interventions"] = field(default_factory=dict)
    _observed: dict[tuple[float, bytes], Floats] = field(default_factory=dict)

    @once
    def adjustment(self) -> Adjustment:
        if len(self.names) == 1:
            return self.plain
        return Adjustment.of(holding_others(self.fitted.sample, self.names, self.organs), self.plain.truncate)

    @once
    def engine(self) -> Posterior | FunctionalEffects:
        return self.engines(self.organs, self.adjustment)

    def for_organs(self, organs: frozenset[int]) -> "Interventions":
        if organs == self.organs:
            return self
        if organs not in self._by_organs and len(self._by_organs) >= _MOST_KEPT:
            self._by_organs.clear()
        return self._by_organs.setdefault(organs, replace(self, organs=organs, _by_organs={}))

    def at(self, dose_gy: float) -> DoseSlice:
        if not 0 <= dose_gy < 1000:
            low, high = self.fitted.sample.dose_gy[[0, -1]]
            raise InputError(
                f"The dose is {dose_gy:g}. Give it in Gy; this cohort's run from {low:g} to {high:g}.",
                "out_of_range",
            )
        return DoseSlice(self.fitted, self._replicates, round(dose_gy, 6), self._observed)

    def limit(self, at: DoseSlice, limit: float) -> Intervention:
        sample = self.fitted.sample
        return self.frame(judge(sample, constraint_on_axis(sample, at.dose_gy, limit)), at)

    def frame(
        self, asked: ConstraintSet, at: DoseSlice | None = None, *, surface: bool = True
    ) -> Intervention:
        """`at` is the constraint's dose, if its slice is at hand. Without `surface` the engine alone answers."""
        if asked.organs != self.organs:
            return self.for_organs(asked.organs).frame(asked, surface=surface)
        met, known, point = asked.plans.met, asked.plans.known, self._point(asked)
        labels: dict[str, Any] = {
            **self.labels,
            "constraint": asked.text,
            "limits": list(asked.limits),
            "dose_gy": asked.limit.dose_gy if isinstance(asked.limit, Constraint) else None,
        }
        if len(self.organs) < len(self.names) and met.any() and answerable(known):
            labels["other_organs"] = shifts(self.plain, self.names, self.organs, met, known)
        framed = Intervention(
            met, known, self.adjustment, None, None, labels, self.warnings + asked.warnings, asked.remedy
        )
        if point and surface:
            framed = self._on_surface(framed, at or self.at(point.dose_gy))
            framed = replace(framed, labels=labels | {"volume": point.volume})
        elif isinstance(self.engine, FunctionalEffects):
            labels, warnings = (
                labels | {"estimator": "functional"},
                (*self.engine.models.warnings, *asked.warnings),
            )
            return replace(framed, standardise=self.engine.standardise, labels=labels, warnings=warnings)
        return self._with_headline(framed)

    def weighted(self, asked: ConstraintSet, exposure: ExposureName, truncate: float | None) -> Intervention:
        """With other inverse weights than the model's own."""
        if exposure not in ("auto", "beta") or not 0.5 <= (1 if truncate is None else truncate) <= 1:
            raise InputError(
                "exposure is 'auto' or 'beta', and truncate is a quantile from 0.5 to 1, such as 0.99.",
                "invalid_option",
            )
        adjustment = self.for_organs(asked.organs).adjustment
        adjustment = adjustment if truncate is None else replace(adjustment, truncate=truncate)
        if exposure == "beta":
            if (point := self._point(asked)) is None:
                raise InputError(
                    "exposure='beta' models the volume at one dose, so it needs one constraint on the "
                    "model's own axis.",
                    "invalid_option",
                )
            top = self.fitted.sample.axis_top
            beta = InflatedBeta(
                adjustment.outcomes.columns, self.at(point.dose_gy).volume / top, point.volume / top
            )
            adjustment = replace(adjustment, exposure=beta)
        return replace(self.frame(asked), adjustment=adjustment)

    def tilt(self, dose_gy: float, lower_by: float) -> Intervention:
        sample, at = self.fitted.sample, self.at(dose_gy)
        metric = constraint_on_axis(sample, at.dose_gy, 0).text.partition(" <=")[0]
        scale, unit = (100, "points") if sample.axis_cc is None else (1, "cc")
        if not 0 < lower_by < sample.axis_top:
            example = "0.05 stands for 5 points" if sample.axis_cc is None else "it is in cm³"
            raise InputError(
                f"lower_by is {lower_by:g}. Give an amount between 0 and {sample.axis_top:g}: {example}.",
                "out_of_range",
            )
        text = f"Lower the average {metric} by {scale * lower_by:.6g} {unit}"
        # Truncation would undo the shift that was asked for.
        adjustment, known = replace(self.adjustment, truncate=None), at.measured
        met = (
            acceptance(at.volume, known, lower_by, adjustment) if answerable(known) else np.zeros(sample.size)
        )
        if met is None:
            raise InputError(
                f"{text}: past plans do not reach that far, since their average is "
                f"{scale * at.volume[known].mean():.3g} and the lowest "
                f"{scale * at.volume[known].min():.3g}. Ask for less.",
                "tilt_out_of_reach",
            )
        labels = {**self.labels, "constraint": text, "dose_gy": at.dose_gy}
        remedy = "" if sample.measured_doses is None else "Ask at a dose that the cohort's table measures."
        framed = Intervention(met, known, adjustment, None, None, labels, self.warnings, remedy)
        return self._with_headline(self._on_surface(framed, at))

    def _with_headline(self, asked: Intervention) -> Intervention:
        if not isinstance(self.engine, Posterior):
            return asked
        return replace(
            asked,
            headline=partial(self.engine.headline, asked.met, asked.known, None),
            labels=asked.labels | {"estimator": "ensemble"},
        )

    def _on_surface(self, asked: Intervention, at: DoseSlice) -> Intervention:
        """The surface is of one organ alone, so its own ratio knows nothing of the others."""
        if not self.has_surface:
            return asked
        if len(self.names) > 1:
            return replace(asked, standardise=lambda met, known, _: at.standardise(met, known, self.plain))
        reweighted = at.reweighted if self.fitted.reweighted else None
        return replace(asked, standardise=at.standardise, reweighted=reweighted)

    def _point(self, asked: ConstraintSet) -> Constraint | None:
        """The constraint, if it is a point on this model's plane."""
        on_axis = isinstance(asked.limit, Constraint) and asked.limit.absolute == (
            self.fitted.sample.axis_cc is not None
        )
        return asked.limit if on_axis and isinstance(asked.limit, Constraint) else None

    @once
    def _replicates(self) -> RiskDraws:
        fitted, examples = self.fitted, self.plain.pool.examples
        offsets, weight = as_odds(fitted.design[examples] @ fitted.beta.T), replicate_weights(fitted.counts)
        return RiskDraws(
            offsets, weight[:0], weight, np.ascontiguousarray(fitted.loadings[examples, 1:], np.float32)
        )


def engine(
    fitted: Fitted,
    chosen: Population | None,
    source: Ensemble | PlanModels,
    seed: int,
    organs: frozenset[int],
    adjustment: Adjustment,
) -> Posterior | FunctionalEffects:
    if isinstance(source, PlanModels):
        return FunctionalEffects(source, fitted)
    return Posterior.of(
        source, fitted, organs, adjustment.pool, seed, None if chosen is None else chosen.rows
    )
