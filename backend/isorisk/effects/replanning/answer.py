"""The re-planning answer as a planner gets it: its ranges, its verdict, and what it knows of anatomy."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import Basis, Replanned, ReplannedRisks, Verdict
from isorisk.effects.constraint_sets import ConstraintSet
from isorisk.effects.replanning.reach import LEAST_EXPLAINED, SHOULDER
from isorisk.effects.replanning.replanner import Change, Ratios, Replanner
from isorisk.effects.weighting.support import LEAST_EFFECTIVE_SIZE
from isorisk.notices import Notice
from isorisk.numerics.resampling import Z_95
from isorisk.results import Interval
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.sample import answerable
from isorisk.wording import ShownRisks

_MOST_EXTRAPOLATED = 0.1
# The priors shrink a large benefit, so the lower tail is the longer, as in the other answer.
_TAILS = (0.02, 0.025)
_BEST_FIRST: tuple[Basis, ...] = ("geometry", "columns", "shoulder", "none")

_KNOWN: dict[Basis, str] = {
    "geometry": "Anatomy is known from each organ's distances to the targets",
    "columns": "Anatomy is known from the cohort's columns",
    "shoulder": "Anatomy is inferred from how much of the organ gets the prescribed dose",
}
_PRACTICE = {
    True: "Past plans already tried to spare the organ.",
    False: "Past plans did not try to spare the organ.",
    None: "It is not known whether past plans tried to spare the organ, so the range covers both cases.",
}
_REASONS = {
    "everyone_met": "Every past plan already met this, so none would be re-planned.",
    "no_intervals": "There is no interval, so chance cannot be ruled out. Fit with bootstrap resamples.",
    "no_dose_response": "This cohort shows no dose-response, so it cannot show that re-planning would help.",
    "anatomy_unknown": "Too little is known of anatomy to say how much of this re-planning would deliver.",
    "below_no_change": "The whole range lies below no change.",
    "includes_no_change": "The range includes no change, so re-planning may deliver nothing.",
    "curves_undecided": "Too many curves do not say whether their plans met this.",
    "too_few_met": "Too few past plans met this, and too little is known of anatomy to say if others could.",
}
_EXTRAPOLATED = Notice(
    "replanned_outside_range",
    "Many of the re-planned curves would be cooler than any past plan, so their risk is an extrapolation.",
)
_AT_SHOULDER = Notice(
    "limit_at_shoulder",
    "This limit is near the prescribed dose, where the curves cannot tell anatomy from planning. "
    "Re-planning may deliver more than this.",
)


class Knowledge(NamedTuple):
    """What is known of the anatomy of the organs that a set names. The least known of them counts."""

    basis: Basis
    explained: float
    has_prescription: bool

    @property
    def at_most(self) -> bool:
        return self.explained < LEAST_EXPLAINED


@dataclass(frozen=True, eq=False)
class Replanning:
    """Answers what re-planning would deliver, for one model or one view of it.

    Attributes:
        replanner: Gives the new curves and their risks.
        spared: Whether past plans tried to spare the organs.
        responds: Whether the cohort shows a dose-response. A monotone model finds a benefit in noise, and this
            answer has no correcting step, so without one no range may exclude no change.
        intervals: False for a fit that asked for none.
    """

    replanner: Replanner
    spared: bool | None
    responds: bool
    intervals: bool

    def answer(
        self, limits: ConstraintSet, observed: Interval, others: ConstraintSet | None = None
    ) -> Replanned:
        """The answer for a constraint or set, in a cohort whose risk as treated is `observed`.

        With `others`, some of the set's limits, the ratio and the difference are from re-planning to those alone.
        """
        known = self.knowledge(limits)
        about: dict[str, Any] = {
            "basis": known.basis,
            "at_most": known.at_most,
            "spared": self.spared,
            "anatomy": _anatomy(known, self.spared),
            "advice": _advice(known, self.spared),
        }
        if code := self.lacking_support(limits):
            return Replanned(
                **about, verdict="unsupported", reason=_REASONS[code], reason_code=code, warnings=[]
            )
        change = self.replanner.change(limits)
        risks = self.risks(limits, change, observed, others=others)
        verdict, code = self.verdict(limits, risks.risk_ratio)
        today, shares = float(limits.plans.met.mean()), change.share_passing
        return Replanned(
            **dict(risks),
            **about,
            verdict=verdict,
            reason=_REASONS[code],
            reason_code=code,
            share_meeting=share_passing(limits, change),
            share_meeting_range=(
                today if known.at_most else max(today, shares.min()),
                max(today, shares.max()),
            ),
            mean_change=None if others else self._mean_change(limits, change),
            warnings=self._cautions(limits, change),
        )

    def lacking_support(self, limits: ConstraintSet) -> str | None:
        """Why there is no answer, as a reason's code. Where anatomy bounds the push, no past plan need have passed."""
        if not answerable(limits.plans.known):
            return "curves_undecided"
        few = limits.plans.met.sum() < min(LEAST_EFFECTIVE_SIZE, len(limits.plans.met))
        return "too_few_met" if few and self.knowledge(limits).at_most else None

    def risks(
        self,
        limits: ConstraintSet,
        change: Change,
        observed: Interval,
        endpoint: Endpoint | None = None,
        others: ConstraintSet | None = None,
    ) -> ReplannedRisks:
        """The re-planned risks at one grade or horizon, by default the model's own."""
        draws = self.replanner.ratios(change, endpoint)
        total = ratio = self._ratio(limits, draws)
        start = 1.0
        if others is not None:
            before = self.replanner.ratios(self.replanner.change(others), endpoint)
            start = float(before.plain.mean())
            added = Ratios(*(after / was for after, was in zip(draws, before, strict=True)))
            ratio = self._ratio(limits, added, float(draws.plain.mean()) / start)
        if observed.estimate is None:
            return ReplannedRisks(risk_ratio=ratio)
        was = observed.estimate * start
        difference = {end: None if each is None else was * (each - 1) for end, each in _ends(ratio).items()}
        ntcp, difference_of_risks = _product(observed, total), Interval(**difference)
        before_it = observed if others is None else Interval(estimate=was)
        shown = ShownRisks.of(before_it, ntcp, difference_of_risks, ratio)
        return ReplannedRisks(ntcp=ntcp, risk_ratio=ratio, risk_difference=difference_of_risks, shown=shown)

    def simultaneous(self, limits: ConstraintSet, observed: Interval, z: float) -> tuple[Interval, Interval]:
        """The risk ratio and the NTCP, with `z` in place of 1.96 to allow for a search.

        A search can pick a lucky dose-response, and not a lucky planner, so draws widen around their own scenario.
        """
        draws = self.replanner.ratios(self.replanner.change(limits))
        wider = draws.plain ** np.exp((z / Z_95 - 1) * self.replanner.luck(draws))
        ratio = self._ratio(
            limits, Ratios(wider, wider * draws.with_costs / draws.plain), float(draws.plain.mean())
        )
        return ratio, _product(observed, ratio)

    def verdict(self, limits: ConstraintSet, ratio: Interval) -> tuple[Verdict, str]:
        """The verdict on a supported answer, and the code of its reason."""
        if limits.plans.met.all():
            return "inconclusive", "everyone_met"
        if ratio.upper is None:
            return "inconclusive", "no_intervals"
        if not self.responds:
            return "inconclusive", "no_dose_response"
        if self.knowledge(limits).at_most:
            return "inconclusive", "anatomy_unknown"
        return ("benefit", "below_no_change") if ratio.upper < 1 else ("inconclusive", "includes_no_change")

    def _ratio(self, limits: ConstraintSet, draws: Ratios, estimate: float | None = None) -> Interval:
        """The mean ratio in its range. Only the upper end counts the costs, so that estimates stay in order."""
        # Rounding hides the last bits of a sum, which could put a stricter limit above a looser one.
        estimate = round(float(draws.plain.mean()) if estimate is None else estimate, 9)
        if not self.intervals:
            return Interval(estimate=estimate)
        lower, upper = np.sort(draws.plain), np.sort(draws.with_costs)
        # Where it is not known whether the organ was spared, each case has half the draws, and keeps its own tails.
        low, high = (int(tail * len(lower) / (2 if self.spared is None else 1)) for tail in _TAILS)
        no_change = 1.0 if not self.responds or self.knowledge(limits).at_most else 0.0
        return Interval(
            estimate=estimate,
            lower=min(round(lower[low], 9), estimate),
            upper=max(round(upper[-1 - high], 9), estimate, no_change),
        )

    def _mean_change(self, limits: ConstraintSet, change: Change) -> Interval | None:
        """For a measurement: the change in its mean, from the change in the risk of each of its bins or worse."""
        endpoint = self.replanner.fitted.sample.endpoint
        if not isinstance(endpoint, GradedEndpoint) or not endpoint.stretch:
            return None
        bins = [endpoint.at(cut) for cut in range(1, len(endpoint.means))]
        weights = endpoint.stretch * np.diff(endpoint.means) * [each.crude_risk for each in bins]
        ratios = np.array([self.replanner.ratios(change, each) for each in bins])
        # The weighted mean of the bins' ratios has a ratio's range, and the change is proportional to it less 1.
        ratio = self._ratio(limits, Ratios(*np.average(ratios, axis=0, weights=weights)))
        estimate, *ends = (
            None if each is None else weights.sum() * (each - 1) for each in _ends(ratio).values()
        )
        lower, upper = ends if weights.sum() > 0 else ends[::-1]
        return Interval(estimate=estimate, lower=lower, upper=upper)

    def knowledge(self, limits: ConstraintSet) -> Knowledge:
        reaches = [self.replanner.reach(organ) for organ in limits.organs]
        return Knowledge(
            max((each.basis for each in reaches), key=_BEST_FIRST.index),
            min(each.explained for each in reaches),
            self.replanner.fitted.sample.prescription_gy is not None,
        )

    def _cautions(self, limits: ConstraintSet, change: Change) -> list[str]:
        found: list[str] = []
        for organ, pushed in change.pushed.items():
            coolest_gy = self.replanner.reach(organ).doses.mean_gy.min()
            if (pushed.doses.mean_gy < coolest_gy).sum() > _MOST_EXTRAPOLATED * len(pushed.passes):
                found.append(_EXTRAPOLATED)
        for member in limits.members:
            reach = self.replanner.reach(member.organ)
            if reach.basis == "shoulder" and member.limit.kind in ("V", "CV") and not member.plans.met.all():
                shoulders_gy = SHOULDER * np.median(reach.target_gy, axis=0)
                if (np.abs(member.limit.dose_gy / shoulders_gy - 1) < 1 - SHOULDER).any():
                    found.append(_AT_SHOULDER)
        return list(dict.fromkeys(found))


def share_passing(limits: ConstraintSet, change: Change) -> float:
    """The share of plans that would pass. A large cohort's scenarios see a part each, so today's share is its floor."""
    return float(max(limits.plans.met.mean(), change.share_passing.mean()))


def _ends(interval: Interval) -> dict[str, float | None]:
    return {"estimate": interval.estimate, "lower": interval.lower, "upper": interval.upper}


def _product(risk: Interval, ratio: Interval) -> Interval:
    """A risk times a ratio. Their margins add in quadrature on the log scale, as the two are nearly independent."""
    if not risk.estimate or ratio.estimate is None:
        return Interval(estimate=risk.estimate)
    estimate = risk.estimate * ratio.estimate
    if risk.lower is None or risk.upper is None or ratio.lower is None or ratio.upper is None:
        return Interval(estimate=estimate)
    ends: Floats = np.array([[risk.lower, risk.upper], [ratio.lower, ratio.upper]])
    below, above = np.hypot(*np.log(np.maximum(ends, 1e-12) / [[risk.estimate], [ratio.estimate]]))
    return Interval(
        estimate=estimate, lower=estimate * np.exp(-below), upper=min(estimate * np.exp(above), 1)
    )


def _anatomy(known: Knowledge, spared: bool | None) -> str:
    if known.basis == "none":
        return "Nothing is known of anatomy, so every failing plan is taken to just pass."
    explains = f"which with the covariates explains {known.explained:.0%} of the variation in mean dose"
    if known.at_most:
        return f"{_KNOWN[known.basis]}, {explains}. That is too little to tell anatomy from planning."
    return f"{_KNOWN[known.basis]}, {explains}. {_PRACTICE[spared]}"


def _advice(known: Knowledge, spared: bool | None) -> str | None:
    steps = []
    if not known.has_prescription:
        steps.append("give the prescribed dose")
    if known.basis in ("none", "shoulder") or known.at_most:
        steps.append("name a column of the organ's overlap with the target, or upload DICOM structure sets")
    if spared is None:
        steps.append("say whether past plans tried to spare the organ")
    return f"To sharpen this, fit again and {'; '.join(steps)}." if steps else None
