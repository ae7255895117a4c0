"""A fitted model, and the questions that it answers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from isorisk.arrays import Bools, Floats
from isorisk.assessment.cross_validation import CrossValidation
from isorisk.assessment.diagnostics.atlas import Atlas, atlas
from isorisk.assessment.diagnostics.ordering import Ordering, ordering
from isorisk.assessment.diagnostics.positivity import Positivity, positivity
from isorisk.assessment.diagnostics.slice_overlay import Slices, slices
from isorisk.assessment.dose_response import dose_response, doubts
from isorisk.assessment.drivers import Drivers, drivers
from isorisk.assessment.guard.guard_findings import Trust
from isorisk.assessment.guard.trust import TrustChecks
from isorisk.assessment.model_description import CohortCurves, DoseResponse, ModelSummary
from isorisk.assessment.summary import cohort_curves, summarise
from isorisk.effects.answers import BenefitMap, ByGrade, Effect, OverTime, Profile, Suggestions
from isorisk.effects.by_time_or_grade import by_grade, no_ensemble, over_time
from isorisk.effects.constraint_sets import ConstraintSet, read_protocol, together
from isorisk.effects.effect import Intervention, estimate_effect
from isorisk.effects.interventions import ExposureName, Interventions, engine
from isorisk.effects.search import Search, benefit_map, search, suggest
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.formats.archive import Record
from isorisk.formats.model_file import read_model, write_model
from isorisk.formats.model_record import Arrays, ModelParts, decode, encode
from isorisk.notices import InputError
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.plan_models import PlanModels
from isorisk.numerics.once import once
from isorisk.results import ModelLabels
from isorisk.sample.follow_up import at_horizon
from isorisk.sample.population import PatientValues, Population, choose_population
from isorisk.sample.spec import FitSpec
from isorisk.surface.fitted import Fitted
from isorisk.surface.layering import FitReport
from isorisk.surface.plane import (
    Contours,
    Region,
    SurfaceGrid,
    checked_axes,
    pointwise_ntcp,
    surface_grid,
    trace_contours,
)

_PROFILE_LIMITS = 21


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A marginal structural model for one organ and endpoint. It is immutable, and `id` names its content.

    Volumes in and out are fractions, or cm³ for a model on an absolute axis. `whole` is set on the views that
    `among` and `at` return, and `population` and `chosen` on those of `among`.
    """

    id: str
    spec: FitSpec
    fitted: Fitted
    report: FitReport
    population: str | None = None
    whole: "Model | None" = None
    ensemble: Ensemble | None = None
    chosen: Population | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this fit to one file, such as `bladder.npz`, for `isorisk.load_model`. A file there is replaced.

        The file holds patient data, unencrypted: each fitted patient's curves, outcome, follow-up and covariates with
        no ID, and the IDs of the patients who were left out. Share it only as you would share the cohort.
        """
        write_model(_parts_of(self), Path(path).expanduser())

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.spec.family}, {self.spec.organ}, {self.spec.endpoint}>"

    @property
    def endpoint(self) -> str:
        """The outcome in words, with the horizon that this view answers for."""
        return self.spec.model_copy(update={"horizon": self.labels["horizon"]}).endpoint

    @property
    def warnings(self) -> list[str]:
        return list(self.report.warnings)

    def summary(self) -> ModelSummary:
        """Who was fitted and who was left out, fit statistics and warnings."""
        return summarise(
            self.spec, self.fitted, self.adjustment, self.report, self.dose_response, self.labels
        )

    def trust(self, *, calibration: bool = True) -> Trust:
        """Whether to believe the whole model. `calibration` needs cross-validation, which takes seconds."""
        return (self.whole or self)._trust.summary(calibration)

    def among(self, subgroup: Sequence[str] | str = (), patient: PatientValues | None = None) -> "Model":
        """The same fit for a subgroup such as `Age >= 65`, or for a patient such as `{"Age": 70}`.

        For a patient, risks are taken at those covariates, and plans are redrawn from similar patients.
        """
        if not subgroup and not patient:
            return self
        if self.spec.marginal or self.chosen is not None:
            raise InputError(
                "Only a whole model with covariates in its surface can be narrowed. Use the default fit.",
                "whole_model_needed",
            )
        conditions = [subgroup] if isinstance(subgroup, str) else subgroup
        chosen = choose_population(self.fitted.sample, conditions, patient or {})
        return replace(
            self,
            fitted=self.fitted.among(chosen.rows, chosen.values),
            population=chosen.label,
            whole=self.whole or self,
            chosen=chosen,
        )

    def at(self, horizon: float) -> "Model":
        """The same timed fit by another time. The contours stay those of the fit's own horizon."""
        if horizon == self.labels["horizon"]:
            return self
        if self.ensemble is None and self.spec.time:
            raise no_ensemble()
        whole = self.whole or self
        sample = at_horizon(whole.fitted.sample, horizon)
        sample = sample if self.chosen is None else sample.subset(self.chosen.rows)
        return replace(self, fitted=replace(self.fitted, sample=sample), whole=whole)

    def ntcp(self, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """Doses x volumes: the risk if every plan had exactly this volume at this dose.

        Where no past plan passes it is an extrapolation; `supported` says where. NaN outside the cohort's doses.
        """
        return pointwise_ntcp(self.fitted, dose_gy, volume)

    def supported(self, dose_gy: ArrayLike, volume: ArrayLike) -> Bools:
        """Doses x volumes: whether the volume lies between the lowest and highest observed at the dose."""
        doses, volumes = checked_axes(self.fitted.sample, dose_gy, volume)
        return self._region.holds(doses[:, None], volumes)

    def effect(
        self, constraint: str, *, exposure: ExposureName = "auto", truncate: float | None = None
    ) -> Effect:
        """What would change if every plan had to meet a constraint, or a set such as `V40Gy <= 30%; Dmean <= 26Gy`.

        `exposure="beta"` takes the inverse weights from an inflated beta model, and `truncate` caps them at a quantile.
        """
        return estimate_effect(self._framed(constraint, exposure, truncate))

    def tilt(self, dose_gy: float, lower_by: float) -> Effect:
        """What would change if the average volume at a dose fell by `lower_by`, with no hard limit."""
        return estimate_effect(self.questions.tilt(dose_gy, lower_by))

    def over_time(self, constraint: str) -> OverTime:
        """For a timed endpoint: the cumulative incidence now and under a constraint, with the numbers at risk."""
        return over_time(
            self.questions, self._judged(constraint), (self.whole or self).fitted.sample, self.chosen
        )

    def by_grade(self, constraint: str) -> ByGrade:
        """For a graded or continuous endpoint: the risk of each grade or worse, now and under a constraint."""
        return by_grade(self.questions, self._judged(constraint))

    def profile(self, dose_gy: float) -> Profile:
        """The effects of volume limits across the range that past plans cover at one dose."""
        at = self.questions.at(dose_gy)
        effects = [
            estimate_effect(self.questions.limit(at, limit)) for limit in at.spanning_limits(_PROFILE_LIMITS)
        ]
        return Profile(**self.labels, dose_gy=dose_gy, effects=effects)

    def drivers(self) -> Drivers:
        """Which features of the DVH carry the dose effect, how sure that is, and where they lie along the dose axis."""
        if self.ensemble is None:
            raise no_ensemble()
        whole = self.whole or self
        return drivers(self.ensemble, whole.fitted, self.dose_response.shown, whole.labels, self._organs)

    def surface(self) -> SurfaceGrid:
        """The NTCP with its pointwise band on a grid."""
        return self._surface

    def contours(self, levels: Sequence[float] | None = None) -> Contours:
        """Iso-probability lines at these NTCPs, or at round ones across the surface's range."""
        return Contours(**self._surface_labels, contours=trace_contours(self.fitted, self._region, levels))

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
        if not self.fitted.replicates:
            raise InputError(
                "This model has no intervals to search by. Fit it with bootstrap resamples.", "no_intervals"
            )
        return suggest(self.search, self.questions, target_ntcp, min_share, count)

    def positivity(
        self, constraint: str, *, exposure: ExposureName = "auto", truncate: float | None = None
    ) -> Positivity:
        """An effect with its weights, the covariate balance, and the kinds of patient who met it."""
        return positivity(self._framed(constraint, exposure, truncate))

    def atlas(self) -> Atlas:
        """Jackson's atlas: the incidence among plans that pass at or above each point."""
        return atlas(self.fitted.sample, self.labels)

    def ordering(self) -> Ordering:
        """Whether mean DVHs through ordered points are ordered, as a monotone surface assumes."""
        return ordering(self.fitted.sample, self.labels)

    def slices(self, levels: Sequence[float] | None = None) -> Slices:
        """A separate monotone fit at each dose, and where each reaches the contours' levels."""
        return slices(
            self.fitted.sample, [contour.level for contour in self.contours(levels).contours], self.labels
        )

    @once
    def dose_response(self) -> DoseResponse:
        """The permutation test of any dose-response, in the whole cohort."""
        return self.whole.dose_response if self.whole else dose_response(self.adjustment, self.spec.seed)

    @property
    def labels(self) -> ModelLabels:
        """The fields that name this model in every result."""
        sample = self.fitted.sample
        return {
            "model_id": self.id,
            "synthetic": sample.synthetic,
            "volume_unit": "fraction" if sample.axis_cc is None else "cc",
            "population": self.population,
            "horizon": getattr(sample.endpoint, "horizon", None),
        }

    @once
    def adjustment(self) -> Adjustment:
        return Adjustment.of(self.fitted.sample, self.spec.truncate)

    @once
    def questions(self) -> Interventions:
        doubt, whole = doubts(self.dose_response) if self.fitted.replicates else (), self.whole or self
        engines = partial(
            engine, self.fitted, self.chosen, self.ensemble or whole.plan_models, self.spec.seed
        )
        on_surface = self.labels == self._surface_labels
        return Interventions(
            self.fitted, self._organs, self.adjustment, engines, self.labels, doubt, on_surface
        )

    @once
    def search(self) -> Search:
        return search(self.questions, self.spec.seed)

    @once
    def plan_models(self) -> PlanModels:
        test = self.dose_response
        return PlanModels(
            self.fitted.sample,
            self.fitted.counts,
            test.shown,
            test.p_value,
            self.spec.modifier,
            self.ensemble,
        )

    @once
    def cross_validation(self) -> CrossValidation:
        return CrossValidation(self.spec, self.fitted, self.labels)

    @property
    def _organs(self) -> list[str]:
        return [self.spec.organ, *self.spec.other_organs]

    @property
    def _surface_labels(self) -> ModelLabels:
        return self.labels | {"horizon": self.spec.horizon}

    def _judged(self, constraint: str) -> ConstraintSet:
        return together(read_protocol(self.fitted.sample, self.spec.organ, constraint))

    def _framed(self, constraint: str, exposure: ExposureName, truncate: float | None) -> Intervention:
        return self.questions.weighted(self._judged(constraint), exposure, truncate)

    @once
    def _trust(self) -> TrustChecks:
        return TrustChecks(self.questions, self.report, self.dose_response, self.cross_validation)

    @once
    def _region(self) -> Region:
        # Unless a modifier shapes it, a view's surface rests on every patient's plan.
        return self.whole._region if self.whole and not self.spec.modifier else Region.of(self.fitted.sample)

    @once
    def _surface(self) -> SurfaceGrid:
        return surface_grid(self.fitted, self._region, self._surface_labels)

    @once
    def _benefit_map(self) -> BenefitMap:
        return benefit_map(self.questions)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open what `Model.save` wrote, or a file from a store's `models` folder. Nothing in it is run as code.

    Raises `InputError` for a file that is missing, damaged, not a model's, or from a newer release.
    """
    return _from_parts(read_model(path))


def to_record(model: Model) -> Record:
    """A model as the store keeps it."""
    return encode(_parts_of(model))


def from_record(meta: Mapping[str, Any], arrays: Arrays) -> Model:
    """The model that `to_record` gave, in this or an earlier release."""
    return _from_parts(decode(meta, arrays))


def _parts_of(model: Model) -> ModelParts:
    if model.whole is not None:
        raise InputError(
            "A view of a model is not stored. Store the model that it came from.", "whole_model_needed"
        )
    return ModelParts(model.id, model.spec, model.fitted, model.report, model.ensemble)


def _from_parts(parts: ModelParts) -> Model:
    return Model(parts.id, parts.spec, parts.fitted, parts.report, ensemble=parts.ensemble)
