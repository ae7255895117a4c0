"""What would help most: the small, achievable step in one organ's curve that lowers this patient's risk most.

A step cools the tissue in one band of dose by a set amount, which tapers to nothing on either side. Every band is
scored beside the plan itself in the same draws, so a step's figures are those that such a plan would get.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.effects.estimators.donors import like_patients
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.new_plan import on_model_scale, plan_doses
from isorisk.numerics.resampling import percentile_interval
from isorisk.sample.population import FEWEST_PATIENTS, own_values
from isorisk.sample.sample import Sample
from isorisk.scorecards.card import DrawnCurve, HelpfulStep, RiskRow
from isorisk.scorecards.local_risks import AppliedModel
from isorisk.wording import risk_in_prose, shown_change

# Bands lie 5 Gy apart in an ordinary course, and a step is then 2 Gy.
_STEP_PER_SPACING = 0.4
_LEAST_SHARE = 0.1
_LEAST_DROP, _SLACK = 0.005, 0.005
LEAST_GAIN = 0.001
"""A smaller fall in risk is not worth telling a planner of."""
NO_DOSE_RESPONSE = "The cohort shows no dose-response, so it cannot say what would help."

_NO_STEP = {
    "flagged": "This plan is unlike the cohort's or incomplete, so the gain from a step cannot be told.",
    "no_dose_response": NO_DOSE_RESPONSE,
    "covariate_averaged": "A step is worked out for this patient's own values, and one of them is unknown.",
    "at_cohort_best": "Too few similar patients had a lower curve to show that a further step is within reach.",
    "no_gain": "No small step in this curve would lower the risk by as much as 0.1 points.",
}


@dataclass(frozen=True)
class Band:
    """Doses within `spacing_gy` of `dose_gy` fall by the whole step, and those two spacings further by none."""

    dose_gy: float
    spacing_gy: float

    @property
    def step_gy(self) -> float:
        return _STEP_PER_SPACING * self.spacing_gy

    def moved(self, dose_gy: Floats) -> Floats:
        """It keeps the doses' order, and leaves 0 Gy where it is."""
        taper = np.clip((3 - np.abs(dose_gy - self.dose_gy) / self.spacing_gy) / 2, 0, 1)
        return np.asarray(dose_gy - self.step_gy * np.minimum(taper, dose_gy / self.spacing_gy))

    def cooled(self, curve: Dvh) -> Dvh:
        cooled = replace(curve, dose_gy=self.moved(curve.dose_gy))
        mean_gy, max_gy = curve.stated_mean_gy, curve.stated_max_gy
        if mean_gy is None and max_gy is None:
            return cooled
        return replace(
            cooled,
            stated_mean_gy=mean_gy and mean_gy + cooled.mean_gy - curve.mean_gy,
            stated_max_gy=max_gy and float(self.moved(np.array(max_gy))),
        )


class _Option(NamedTuple):
    """`share` of similar patients were as low at the band's dose. `scaled` is `cooled` on the model's dose scale."""

    band: Band
    cooled: Dvh
    scaled: Dvh
    share: float


def helpful_step(applied: AppliedModel, row: RiskRow, plan: int, organ: int) -> HelpfulStep:
    """The best small step for a plan that has an NTCP in `row`. `organ` is a position among the model's organs."""
    cell, sample, fractions = row.plans[plan], applied.model.fitted.sample, applied.plans[plan].fractions
    about: dict[str, Any] = {"plan": cell.plan, "model_id": row.model_id, "endpoint": row.endpoint}
    if cell.flags or not applied.model.plan_models.responds:
        return _none("flagged" if cell.flags else "no_dose_response", about)
    if applied.is_averaged:
        return _none("covariate_averaged", about)
    samples, curves = (sample, *sample.others.values()), list(applied.curves(plan).values())
    curve = curves[organ].without_zero_tail()
    doses = [
        plan_doses(own, on_model_scale(own, each, fractions))
        for own, each in zip(samples, curves, strict=True)
    ]
    base, values = doses[organ], own_values(sample, applied.patient)
    alike = like_patients(samples[organ], values)
    if not (options := list(_within_reach(samples[organ], curve, float(base.size[0]), fractions, alike))):
        return _none("at_cohort_best", about)
    # The plan as it is comes first, and every other organ is held as it is.
    doses = [each.subset(np.zeros(len(options) + 1, dtype=np.int64)) for each in doses]
    scaled = [on_model_scale(samples[organ], curve, fractions), *(option.scaled for option in options)]
    volumes = np.array([each.volumes_at(base.dose_gy) for each in scaled])
    means = np.array([each.stated_mean_gy or each.mean_gy for each in scaled])
    doses[organ] = Doses.of(base.dose_gy, volumes, means, doses[organ].size)
    risks = applied.model.plan_models.predictor().risks(doses, values)
    best = int(np.argmin(risks[0, 1:]))
    after, change = (
        percentile_interval(risks[:, best + 1]),
        percentile_interval(risks[:, best + 1] - risks[:, 0]),
    )
    if (change.estimate or 0) > -LEAST_GAIN:
        return _none("no_gain", about)
    band, cooled, _, share = options[best]
    before, lowered, drawn = curve.volume_at(band.dose_gy), cooled.volume_at(band.dose_gy), thin(cooled)
    # A lower curve never has a higher risk, so only a gain of some size shows that the step matters.
    sure = change.upper is not None and change.upper <= -LEAST_GAIN
    return HelpfulStep(
        **about,
        text=f"Taking {band.step_gy:g} Gy off the part of {applied.organs[organ].name} near {band.dose_gy:g} Gy "
        f"(V{band.dose_gy:g}Gy from {before:.1%} to {lowered:.1%}) {'would' if sure else 'might'} lower the risk of "
        f"{row.endpoint} from {risk_in_prose(cell.ntcp.estimate)} to {risk_in_prose(after.estimate)}. "
        f"Of the {len(alike):,} past patients most like this one, {share:.0%} were that low there.",
        dose_gy=band.dose_gy,
        lower_by_gy=band.step_gy,
        volume_before=before,
        volume_after=lowered,
        share_reached=round(share, 2),
        ntcp_after=after,
        change=change,
        shown=shown_change(cell.ntcp, after, change),
        verdict="lower" if sure else "inconclusive",
        curve=DrawnCurve(dose_gy=drawn.dose_gy.tolist(), volume=drawn.volume.tolist()),
    )


def _none(code: str, about: dict[str, Any]) -> HelpfulStep:
    return HelpfulStep(**about, text=_NO_STEP[code], code=code)


def _within_reach(
    sample: Sample, curve: Dvh, size: float, fractions: int | None, alike: Ints
) -> Iterator[_Option]:
    """The steps that enough of the `alike` patients matched at their dose, and that stay above the lowest plan."""
    top_gy = curve.dose_gy[-1]
    spacing = 5.0 if top_gy >= 40 else 2.5 if top_gy >= 15 else 1.0
    now = on_model_scale(sample, curve, fractions).volumes_at(sample.dose_gy) * size
    floor = np.minimum(np.nanmin(sample.axis_volume, axis=0) - _SLACK * sample.axis_top, now - 1e-9)
    middles = np.arange(spacing, min(top_gy, 200), spacing)
    if not len(middles):
        return
    on_scale = on_model_scale(sample, Dvh("", "", middles, np.zeros(len(middles))), fractions).dose_gy
    for dose_gy, model_gy, before in zip(middles, on_scale, curve.volumes_at(middles), strict=True):
        band = Band(float(dose_gy), spacing)
        cooled = band.cooled(curve)
        lowered = cooled.volume_at(band.dose_gy)
        share = float(np.mean(sample.axis_volume_at(float(model_gy))[alike] <= lowered * size))
        if before - lowered >= _LEAST_DROP and share >= max(_LEAST_SHARE, FEWEST_PATIENTS / len(alike)):
            scaled = on_model_scale(sample, cooled, fractions)
            # A curve that stops early must still reach every dose that it did, or its gain would be made up.
            if (np.isnan(now) | (scaled.volumes_at(sample.dose_gy) * size >= floor)).all():
                yield _Option(band, cooled, scaled, share)
