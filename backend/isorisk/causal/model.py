"""A fitted model, and the questions that it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isorisk.arrays import Bools, Floats
from isorisk.causal.adjustment import Adjustment
from isorisk.causal.dose_slice import DoseSlice
from isorisk.causal.effect import Question, estimate_effect
from isorisk.causal.fitted import Fitted
from isorisk.causal.plane import Region, as_grid, ntcp_band, plane_axes, trace_contours
from isorisk.causal.results import (
    BenefitMap,
    CohortCurves,
    Contours,
    Effect,
    ModelSummary,
    Profile,
    Suggestions,
    SurfaceGrid,
)
from isorisk.causal.search import MAP_LIMITS, Search, search, suggest, survey
from isorisk.causal.spec import FitSpec
from isorisk.causal.summary import FitReport, cohort_curves, summarise
from isorisk.dvh.constraint import Constraint, on_dose_scale, parse_constraint
from isorisk.errors import InputError

MOST_SUGGESTIONS = 10
_PROFILE_LIMITS = 21


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A marginal structural model for one organ and endpoint. It is immutable, and `id` names its content."""

    id: str
    spec: FitSpec
    fitted: Fitted
    report: FitReport

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.spec.family}, {self.spec.organ}, {self.spec.outcome}>"

    @property
    def warnings(self) -> list[str]:
        return list(self.report.warnings)

    def summary(self) -> ModelSummary:
        """Who was fitted and who was left out, fit statistics and warnings."""
        return summarise(self.fitted, self.report, self.labels)

    def ntcp(self, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """Doses x volumes: the risk if every plan had exactly this volume fraction at this dose.

        Where no past plan passes it is an extrapolation; `supported` says where. NaN outside the cohort's doses.
        """
        doses, volumes = _checked_axes(dose_gy, volume)
        ntcp = self.fitted.ntcp(doses, volumes)
        low, high = self.fitted.sample.dose_gy[[0, -1]]
        ntcp[(doses < low - 1e-9) | (doses > high + 1e-9)] = np.nan
        return ntcp

    def supported(self, dose_gy: ArrayLike, volume: ArrayLike) -> Bools:
        """Doses x volumes: whether the volume lies between the lowest and highest observed at the dose."""
        doses, volumes = _checked_axes(dose_gy, volume)
        return self._region.holds(doses[:, None], volumes)

    def effect(self, constraint: str) -> Effect:
        """What would change if every plan had to meet a constraint such as `V40Gy <= 30%`."""
        parsed, warnings = on_dose_scale(parse_constraint(constraint), self._eqd2)
        if parsed.absolute:
            raise InputError(
                f"Constraint {constraint!r}: this model's volumes are relative. Give the limit in %."
            )
        return self._effect(self._at(parsed.dose_gy), parsed.volume, warnings)

    def profile(self, dose_gy: float) -> Profile:
        """The effects of volume limits across the range that past plans cover at one dose."""
        low, high = self.fitted.sample.dose_gy[[0, -1]]
        if not 0 <= dose_gy < np.inf:
            raise InputError(f"A profile needs a dose in Gy; this cohort's run from {low:g} to {high:g}.")
        at = self._at(round(dose_gy, 6))
        volumes = at.volume[at.known]
        quantiles = np.quantile(volumes, np.linspace(0, 1, _PROFILE_LIMITS)) if volumes.size else volumes
        limits = np.unique(np.ceil((1000 * quantiles).round(6)) / 1000)
        return Profile(**self.labels, dose_gy=dose_gy, effects=[self._effect(at, float(q)) for q in limits])

    def surface(self) -> SurfaceGrid:
        """The NTCP with its pointwise band on a grid."""
        return self._surface

    def contours(self, levels: Sequence[float] | None = None) -> Contours:
        """Iso-probability lines at these NTCPs, or at round ones across the surface's range."""
        return Contours(**self.labels, contours=trace_contours(self.fitted, self._region, levels))

    def curves(self) -> CohortCurves:
        """The cohort's DVHs by outcome."""
        return cohort_curves(self.fitted.sample, self.labels)

    def benefit_map(self) -> BenefitMap:
        """The estimated effect of every constraint. To pick one from it, use `find`."""
        return self._benefit_map

    def find(
        self, target_ntcp: float | None = None, min_share: float | None = None, count: int = 3
    ) -> Suggestions:
        """The best constraints whose benefit holds under a band that is simultaneous over all searched.

        `target_ntcp` asks for the easiest that reach it; `min_share` is the share of past plans that must meet them.
        """
        for name, share in (("target_ntcp", target_ntcp), ("min_share", min_share)):
            if share is not None and not 0 <= share <= 1:
                raise InputError(f"{name} is {share:g}. Give a fraction from 0 to 1: 0.2 stands for 20%.")
        if not 1 <= count <= MOST_SUGGESTIONS:
            raise InputError(f"count is {count}. Ask for 1 to {MOST_SUGGESTIONS} constraints.")
        if not self.fitted.replicates:
            raise InputError("This model has no intervals to search by. Fit it with bootstrap resamples.")
        found = self.search
        best = suggest(found, lambda dose, limit: self._effect(self._at(dose), limit), target_ntcp, min_share)
        suggestions = list(islice(best, count))
        return Suggestions(
            **self.labels,
            suggestions=suggestions,
            constraints_searched=len(found.candidates),
            critical_value=found.critical_value,
            message=found.message(bool(suggestions)),
        )

    @property
    def labels(self) -> dict[str, Any]:
        """The fields that name this model in every result."""
        return {"model_id": self.id, "synthetic": self.fitted.sample.synthetic}

    @cached_property
    def adjustment(self) -> Adjustment:
        return Adjustment.of(self.fitted.sample)

    @property
    def _eqd2(self) -> bool:
        return self.fitted.sample.eqd2_alpha_beta is not None

    def _at(self, dose_gy: float) -> DoseSlice:
        return DoseSlice(self.fitted, self.adjustment, dose_gy)

    def _effect(self, at: DoseSlice, limit: float, warnings: tuple[str, ...] = ()) -> Effect:
        text = Constraint(at.dose_gy, limit, eqd2=self._eqd2).text
        labels = self.labels | {"constraint": text, "dose_gy": at.dose_gy, "volume": limit}
        return estimate_effect(
            Question(at.meeting(limit), at.known, labels, warnings), self.adjustment, at.standardise
        )

    @cached_property
    def _region(self) -> Region:
        return Region.of(self.fitted.sample)

    @cached_property
    def _surface(self) -> SurfaceGrid:
        dose_gy, volume = plane_axes(self.fitted.sample)
        ntcp = self.fitted.ntcp(dose_gy, volume)
        lower, upper = ntcp_band(self.fitted, dose_gy, volume, ntcp)
        lowest, highest = as_grid(np.array(self._region.edges(dose_gy)))
        return SurfaceGrid(
            **self.labels,
            dose_gy=dose_gy.tolist(),
            volume=volume.tolist(),
            ntcp=as_grid(ntcp),
            lower=as_grid(lower),
            upper=as_grid(upper),
            supported=self.supported(dose_gy, volume).tolist(),
            lowest_volume=lowest,
            highest_volume=highest,
        )

    @cached_property
    def _benefit_map(self) -> BenefitMap:
        landscape = survey(self.fitted, self.adjustment)
        return BenefitMap(
            **self.labels,
            dose_gy=landscape.dose_gy.tolist(),
            volume=MAP_LIMITS.tolist(),
            risk_ratio=as_grid(landscape.risk_ratio),
            ntcp_constrained=as_grid(landscape.ntcp_constrained),
            share_meeting=as_grid(landscape.share_meeting),
            supported=landscape.supported.tolist(),
        )

    @cached_property
    def search(self) -> Search:
        return search(self.fitted, self.adjustment, self.spec.seed)


def _checked_axes(dose_gy: ArrayLike, volume: ArrayLike) -> tuple[Floats, Floats]:
    try:
        doses, volumes = (np.ravel(np.asarray(values, dtype=float)) for values in (dose_gy, volume))
    except (TypeError, ValueError):
        raise InputError("dose_gy and volume must be numbers, or lists of numbers.") from None
    if not (doses.size and volumes.size and np.isfinite(doses).all()):
        raise InputError("dose_gy and volume each need at least one number, and no blanks.")
    if not ((volumes >= 0) & (volumes <= 1)).all():
        raise InputError("volume is a fraction from 0 to 1. If these are percentages, divide them by 100.")
    return doses, volumes
