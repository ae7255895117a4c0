"""From what a planner asks to what the estimators need: who met it, and how to weight them."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from isorisk.dvh.constraint import on_dose_scale, parse_constraint
from isorisk.effects.dose_slice import DoseSlice
from isorisk.effects.effect import Intervention, Standardise
from isorisk.effects.tilting import acceptance
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.effects.weighting.inflated_beta import InflatedBeta
from isorisk.notices import InputError
from isorisk.sample.sample import answerable, constraint_on_axis
from isorisk.surface.fitted import Fitted

ExposureName: TypeAlias = Literal["auto", "beta"]
Asked: TypeAlias = tuple[Intervention, Adjustment, Standardise]
"""The arguments of `estimate_effect`."""


@dataclass(frozen=True, eq=False)
class Interventions:
    """Frames interventions for one model. Every answer carries `labels` and `warnings`."""

    fitted: Fitted
    adjustment: Adjustment
    labels: dict[str, Any]
    warnings: tuple[str, ...]

    def at(self, dose_gy: float) -> DoseSlice:
        if not 0 <= dose_gy < 1000:
            low, high = self.fitted.sample.dose_gy[[0, -1]]
            raise InputError(
                f"The dose is {dose_gy:g}. Give it in Gy; this cohort's run from {low:g} to {high:g}.",
                "out_of_range",
            )
        return DoseSlice(self.fitted, round(dose_gy, 6))

    def limit(self, at: DoseSlice, limit: float, warnings: tuple[str, ...] = ()) -> Asked:
        text = constraint_on_axis(self.fitted.sample, at.dose_gy, limit).text
        labels = self.labels | {"constraint": text, "dose_gy": at.dose_gy, "volume": limit}
        return (
            Intervention(at.meeting(limit), at.known, labels, self.warnings + warnings),
            self.adjustment,
            at.standardise,
        )

    def constraint(self, text: str, exposure: ExposureName, truncate: float | None) -> Asked:
        sample = self.fitted.sample
        parsed, warnings = on_dose_scale(parse_constraint(text), sample.eqd2_alpha_beta is not None)
        if parsed.absolute != (sample.axis_cc is not None):
            has, unit, other = (
                ("relative", "%", "absolute") if parsed.absolute else ("absolute", "cc", "relative")
            )
            raise InputError(
                f"Constraint {text!r}: this model's volumes are {has}. "
                f"Give the limit in {unit}, or fit a model whose volume axis is {other}.",
                "volume_axis",
            )
        if exposure not in ("auto", "beta") or not 0.5 <= (1 if truncate is None else truncate) <= 1:
            raise InputError(
                "exposure is 'auto' or 'beta', and truncate is a quantile from 0.5 to 1, such as 0.99.",
                "invalid_option",
            )
        at = self.at(parsed.dose_gy)
        intervention, adjustment, standardise = self.limit(at, parsed.volume, warnings)
        if truncate is not None:
            adjustment = replace(adjustment, truncate=truncate)
        if exposure == "beta":
            volume, limit = np.nan_to_num(at.volume) / sample.axis_top, parsed.volume / sample.axis_top
            adjustment = replace(
                adjustment, exposure=InflatedBeta(adjustment.outcomes.columns, volume, limit)
            )
        return intervention, adjustment, standardise

    def tilt(self, dose_gy: float, lower_by: float) -> Asked:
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
        adjustment = replace(self.adjustment, truncate=None)
        met = (
            acceptance(at.volume, at.known, lower_by, adjustment)
            if answerable(at.known)
            else np.zeros(sample.size)
        )
        if met is None:
            raise InputError(
                f"{text}: past plans do not reach that far, since their average is "
                f"{scale * np.nanmean(at.volume):.3g} and the lowest {scale * np.nanmin(at.volume):.3g}. Ask for less.",
                "tilt_out_of_reach",
            )
        labels = self.labels | {"constraint": text, "dose_gy": at.dose_gy}
        return Intervention(met, at.known, labels, self.warnings), adjustment, at.standardise
