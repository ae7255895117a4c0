"""What would help most: the small, achievable step in one organ's curve that lowers this patient's risk most.

A step cools the tissue in one band of dose by a set amount, which tapers to nothing on either side. Every band is
tried, and the best is then scored as a plan of its own, so its figures are those that any such plan would get.
"""

from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.ntcp.comparison import own_values
from isorisk.ntcp.doses import Doses
from isorisk.ntcp.new_plan import on_model_scale, plan_doses
from isorisk.ntcp.training import standardised
from isorisk.sample.population import FEWEST_PATIENTS
from isorisk.sample.sample import Sample
from isorisk.service.patients.scorecard.results import DrawnCurve, HelpfulStep, RiskRow
from isorisk.service.patients.scorecard.risks import AppliedModel
from isorisk.service.patients.scorecard.summary import percent

# Bands lie 5 Gy apart in an ordinary course, and a step is then 2 Gy.
_STEP_PER_SPACING = 0.4
_LEAST_SHARE = 0.1
_LEAST_DROP, _SLACK = 0.005, 0.005
_LEAST_GAIN = 0.001

_NO_STEP = {
    "flagged": "This plan is unlike the cohort's or incomplete, so the gain from a step cannot be told.",
    "no_dose_response": "The cohort shows no dose-response, so it cannot say what would help.",
    "at_cohort_best": "Too few past plans were lower than this one to show that a further step is within reach.",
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


def helpful_step(applied: AppliedModel, row: RiskRow, plan: int, organ: int) -> HelpfulStep:
    """For a plan that has an NTCP in `row`. `organ` is a position among the model's."""
    model, curves, fractions = applied.model, applied.curves(plan), applied.plans[plan].fractions
    name, cell = applied.candidate.organs[organ], row.plans[plan]

    def none(code: str) -> HelpfulStep:
        return HelpfulStep(
            plan=cell.plan, model_id=row.model_id, endpoint=row.endpoint, text=_NO_STEP[code], code=code
        )

    if cell.flags or not model.plan_models.responds:
        return none("flagged" if cell.flags else "no_dose_response")
    best = _best_band(applied, plan, organ)
    if best is None:
        return none("at_cohort_best")
    (band, share), curve = best, curves[name]
    cooled = band.cooled(curve)
    found = applied.compare([curves, curves | {name: cooled}], [fractions] * 2)
    if found.plans[1].flags or not found.differences:
        return none("at_cohort_best")
    after, difference = getattr(found.plans[1].ntcp, found.estimator), found.differences[0]
    change = getattr(difference.difference, found.estimator)
    if change.estimate > -_LEAST_GAIN:
        return none("no_gain")
    before, lowered, drawn = curve.volume_at(band.dose_gy), cooled.volume_at(band.dose_gy), thin(cooled)
    verb = "would" if difference.verdict == "lower" else "might"
    return HelpfulStep(
        plan=cell.plan,
        model_id=row.model_id,
        endpoint=row.endpoint,
        text=f"Taking {band.step_gy:g} Gy off the part of {applied.organs[organ].name} near {band.dose_gy:g} Gy "
        f"(V{band.dose_gy:g}Gy from {before:.1%} to {lowered:.1%}) {verb} "
        f"lower the risk of {row.endpoint} from {percent(cell.ntcp.estimate)} to {percent(after.estimate)}. "
        f"{share:.0%} of past plans were that low there.",
        dose_gy=band.dose_gy,
        lower_by_gy=band.step_gy,
        volume_before=before,
        volume_after=lowered,
        share_reached=round(share, 2),
        ntcp_after=after,
        change=change,
        verdict=difference.verdict,
        curve=DrawnCurve(dose_gy=drawn.dose_gy.tolist(), volume=drawn.volume.tolist()),
    )


def _best_band(applied: AppliedModel, plan: int, organ: int) -> tuple[Band, float] | None:
    """With the share of past plans that were as low at its dose. All bands are scored at once, on the thinned curve."""
    sample, fractions = applied.model.fitted.sample, applied.plans[plan].fractions
    samples, curves = (
        (sample, *sample.others.values()),
        [thin(curve) for curve in applied.curves(plan).values()],
    )
    doses = [
        plan_doses(own, on_model_scale(own, curve, fractions))
        for own, curve in zip(samples, curves, strict=True)
    ]
    own, curve, base = samples[organ], curves[organ], doses[organ]
    top_gy = curve.without_zero_tail().dose_gy[-1]
    spacing = 5.0 if top_gy >= 40 else 2.5 if top_gy >= 15 else 1.0
    floor = np.nanmin(own.axis_volume, axis=0) - _SLACK * own.axis_top
    reachable, volumes, means = [], [], []
    now = base.volume[0] * base.size[0]
    for dose_gy in np.arange(spacing, min(top_gy, 200), spacing):
        band = Band(float(dose_gy), spacing)
        cooled = band.cooled(curve)
        lowered = cooled.volume_at(band.dose_gy)
        if not curve.volume_at(band.dose_gy) - lowered >= _LEAST_DROP:
            continue
        scaled = on_model_scale(own, cooled, fractions)
        on_axis = scaled.volumes_at(own.dose_gy) * base.size[0]
        below_all = on_axis < np.minimum(floor, np.interp(own.dose_gy, base.dose_gy, now) - 1e-9)
        share = _share_as_low(own, band.dose_gy, lowered * base.size[0], fractions)
        if not below_all.any() and share >= max(_LEAST_SHARE, FEWEST_PATIENTS / own.size):
            reachable.append((band, share))
            volumes.append(scaled.volumes_at(base.dose_gy))
            means.append(scaled.stated_mean_gy or scaled.mean_gy)
    if not reachable:
        return None
    doses = [each.subset(np.zeros(len(reachable), dtype=np.int64)) for each in doses]
    doses[organ] = Doses.of(base.dose_gy, np.array(volumes), np.array(means), doses[organ].size)
    return reachable[int(np.argmin(_risks(applied, doses)))]


def _share_as_low(sample: Sample, physical_gy: float, volume: float, fractions: int | None) -> float:
    point = on_model_scale(sample, Dvh("", "", np.array([physical_gy]), np.zeros(1)), fractions)
    return float(np.mean(sample.axis_volume_at(float(point.dose_gy[0])) <= volume))


def _risks(applied: AppliedModel, doses: list[Doses]) -> Floats:
    """The headline's estimate for each of these plans."""
    model, sample = applied.model, applied.model.fitted.sample
    values = own_values(sample, applied.patient)
    if model.ensemble:
        return np.asarray(np.median(model.ensemble.risks(doses, values, sample.endpoint), axis=0))
    return np.asarray(model.plan_models.functional.risks(doses[0], standardised(sample, values))[0])
