"""From what a planner asks to what the estimators need: who met it, and who answers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.dvh.constraint import Constraint
from isorisk.effects.constraint_sets import Judged, judge
from isorisk.effects.donors import RiskDraws, as_odds, replicate_weights
from isorisk.effects.dose_slice import DoseSlice
from isorisk.effects.effect import Headline, Intervention
from isorisk.effects.functional import FunctionalEffects
from isorisk.effects.posterior import Posterior
from isorisk.effects.tilting import acceptance
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.effects.weighting.inflated_beta import InflatedBeta
from isorisk.notices import InputError
from isorisk.sample.sample import answerable, constraint_on_axis
from isorisk.surface.fitted import Fitted

ExposureName: TypeAlias = Literal["auto", "beta"]


@dataclass(frozen=True, eq=False)
class Interventions:
    """Frames interventions for one model. Every answer carries `labels` and `warnings`.

    The `engine` is the ensemble, which answers everything. Or it is the functional model, which answers what
    is no point on the surface.
    """

    fitted: Fitted
    adjustment: Adjustment
    engine: Posterior | FunctionalEffects
    labels: dict[str, Any]
    warnings: tuple[str, ...]

    def at(self, dose_gy: float) -> DoseSlice:
        if not 0 <= dose_gy < 1000:
            low, high = self.fitted.sample.dose_gy[[0, -1]]
            raise InputError(
                f"The dose is {dose_gy:g}. Give it in Gy; this cohort's run from {low:g} to {high:g}.",
                "out_of_range",
            )
        return DoseSlice(self.fitted, self._replicates, round(dose_gy, 6))

    def limit(self, at: DoseSlice, limit: float) -> Intervention:
        sample = self.fitted.sample
        return self.frame(judge(sample, constraint_on_axis(sample, at.dose_gy, limit)), at)

    def frame(self, asked: Judged, at: DoseSlice | None = None, *, surface: bool = True) -> Intervention:
        """`at` is the constraint's dose, if its slice is at hand. Without `surface` the engine alone answers."""
        met, known, point = asked.plans.met, asked.plans.known, self._point(asked)
        labels = self.labels | {
            "constraint": asked.text,
            "dose_gy": asked.limit.dose_gy if isinstance(asked.limit, Constraint) else None,
        }
        framed = Intervention(
            met, known, self.adjustment, None, None, labels, self.warnings + asked.warnings, asked.remedy
        )
        if point and surface:
            framed = replace(
                framed,
                standardise=(at or self.at(point.dose_gy)).standardise,
                labels=labels | {"volume": point.volume},
            )
        elif isinstance(self.engine, FunctionalEffects):
            labels, warnings = (
                labels | {"estimator": "functional"},
                (*self.engine.models.warnings, *asked.warnings),
            )
            return replace(framed, standardise=self.engine.standardise, labels=labels, warnings=warnings)
        return self._with_headline(framed)

    def weighted(self, asked: Judged, exposure: ExposureName, truncate: float | None) -> Intervention:
        """With other inverse weights than the model's own."""
        if exposure not in ("auto", "beta") or not 0.5 <= (1 if truncate is None else truncate) <= 1:
            raise InputError(
                "exposure is 'auto' or 'beta', and truncate is a quantile from 0.5 to 1, such as 0.99.",
                "invalid_option",
            )
        adjustment = self.adjustment if truncate is None else replace(self.adjustment, truncate=truncate)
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
        labels = self.labels | {"constraint": text, "dose_gy": at.dose_gy}
        remedy = "" if sample.measured_doses is None else "Ask at a dose that the cohort's table measures."
        return self._with_headline(
            Intervention(met, known, adjustment, at.standardise, None, labels, self.warnings, remedy)
        )

    def _with_headline(self, asked: Intervention) -> Intervention:
        if not isinstance(self.engine, Posterior):
            return asked
        return replace(
            asked,
            headline=headline(self.engine, asked.met, asked.known),
            labels=asked.labels | {"estimator": "ensemble"},
        )

    def _point(self, asked: Judged) -> Constraint | None:
        """The constraint, if it is a point on this model's plane."""
        on_axis = isinstance(asked.limit, Constraint) and asked.limit.absolute == (
            self.fitted.sample.axis_cc is not None
        )
        return asked.limit if on_axis and isinstance(asked.limit, Constraint) else None

    @cached_property
    def _replicates(self) -> RiskDraws:
        fitted, examples = self.fitted, self.adjustment.pool.examples
        offsets, weight = as_odds(fitted.design[examples] @ fitted.beta.T), replicate_weights(fitted.counts)
        return RiskDraws(
            offsets, weight[:0], weight, np.ascontiguousarray(fitted.loadings[examples, 1:], np.float32)
        )


def headline(
    posterior: Posterior, met: Bools | Floats, known: Bools, before: Floats | None = None
) -> Headline:
    return lambda estimable: posterior.numbers(posterior.ratios(met, known)[0] if estimable else None, before)
