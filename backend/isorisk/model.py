"""A fitted model, and the questions that it answers."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache
from itertools import starmap
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from isorisk.arrays import Bools, Floats
from isorisk.assessment.cross_validation import CrossValidation
from isorisk.assessment.diagnostics.atlas import Atlas, atlas
from isorisk.assessment.diagnostics.ordering import Ordering, ordering
from isorisk.assessment.diagnostics.positivity import Positivity, positivity
from isorisk.assessment.diagnostics.slice_overlay import Slices, slices
from isorisk.assessment.dose_response import dose_response, dose_response_warnings
from isorisk.assessment.drivers import Drivers, drivers
from isorisk.assessment.guard.guard_findings import Trust
from isorisk.assessment.guard.trust import TrustChecks
from isorisk.assessment.methods_text import methods_text
from isorisk.assessment.metric_response import metric_response
from isorisk.assessment.model_description import CohortCurves, DoseResponse, ModelSummary
from isorisk.assessment.monitoring.later_cohort import monitor
from isorisk.assessment.monitoring.monitor import Monitor
from isorisk.assessment.summary import cohort_curves, summarise
from isorisk.assessment.table_one import table_one
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.variables import find_name
from isorisk.dvh.curve import Dvh
from isorisk.effects.answers import (
    BenefitMap,
    ByGrade,
    Effect,
    Effects,
    OverTime,
    Profile,
    Question,
    ReplannedCurves,
)
from isorisk.effects.benefit_map import benefit_map
from isorisk.effects.by_time_or_grade import by_grade, over_time
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.interface import Intervention
from isorisk.effects.finder.choosing import Finder
from isorisk.effects.finder.suggestions import Request, Suggestions
from isorisk.effects.interventions import ExposureName, Interventions
from isorisk.effects.profile import profile
from isorisk.effects.replanning.pictures import replanned_curves, replanned_map
from isorisk.effects.replanning.reach import Reach
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.figures.contours import contour_figure
from isorisk.figures.forest import forest_figure
from isorisk.figures.risks import calibration_figure, dose_response_figure, incidence_figure
from isorisk.formats.archive import Record
from isorisk.formats.model_file import read_record, write_record
from isorisk.formats.model_record import Arrays, ModelParts, decode, encode
from isorisk.notices import InputError
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.new_plan import Plan, by_organ, other_organ
from isorisk.ntcp.plan_models import PlanModels
from isorisk.numerics.once import once
from isorisk.objectives.from_ensemble import PlanToImprove, objectives
from isorisk.objectives.objective import Objectives
from isorisk.progress import progress_bar
from isorisk.results import ModelLabels
from isorisk.sample.follow_up import at_horizon
from isorisk.sample.fractionation import stored_fractionation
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

_MOST_VIEWS_KEPT = 8


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fitted model of one complication's risk, and the questions that it answers. `fit` makes one.

    It is immutable. Volumes in and out are fractions of the organ, or cm³ for a model on an absolute axis. `among` and
    `at` give views of it, for some of its patients or another horizon, which answer the same questions.

    Attributes:
        id: A hash of the data and the specification, so the same fit always has the same name.
        spec: What was fitted.
        fitted: The patients, and the marginal structural surface with its bootstrap replicates.
        report: The fit's statistics and warnings.
        population: For a view from `among`, its patients in words.
        whole: For a view, the model that it was taken from.
        ensemble: The posterior over whole-DVH models that gives the answers. None if the surface gives them.
        chosen: For a view from `among`, its patients.

    Example:
        >>> model.spec.organ, model.endpoint
        ('Bladder', 'GU grade >= 2')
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
        """Write this fit to one file, for `isorisk.load_model`.

        The file holds patient data, unencrypted: each fitted patient's curves, outcome, follow-up and covariates with
        no ID, and the IDs of the patients who were left out. Share it only as you would share the cohort.

        Args:
            path: Where to write it. A file there is replaced.

        Example:
            >>> model.save("bladder.npz")
            >>> isorisk.load_model("bladder.npz").id == model.id
            True
        """
        write_record(to_record(self), Path(path).expanduser())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds the fit alone. What was worked out from it is worked out again."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.spec.family}, {self.spec.organ}, {self.spec.endpoint}>"

    @property
    def endpoint(self) -> str:
        """The outcome in words, with the horizon that this view answers for."""
        return self.labels["endpoint"]

    @property
    def warnings(self) -> list[str]:
        """What the fit found against its data or its own convergence."""
        return list(self.report.warnings)

    @progress_bar("Summarising the model")
    def summary(self) -> ModelSummary:
        """Who was fitted and who was left out, with the fit's statistics and warnings.

        Example:
            >>> summary = model.summary()
            >>> summary.patients > summary.events > 0, summary.dose_response.shown
            (True, True)
        """
        return summarise(
            self.spec, self.fitted, self.adjustment, self.report, self.dose_response, self.labels
        )

    @progress_bar("Checking the model")
    def trust(self, *, calibration: bool = True) -> Trust:
        """Whether to believe the model: each check as green, amber or red, with one plain sentence.

        Args:
            calibration: Whether to check calibration. It needs cross-validation, which takes seconds.

        Example:
            >>> checks = {item.check: item.status for item in model.trust(calibration=False).items}
            >>> checks["dose_response"]
            'green'
        """
        return self._cohort_model._trust.summary(calibration)

    def monitor(self, cohort: Cohort) -> Monitor:
        """Whether the model still holds, judged on the patients of a cohort whom it was not fitted to.

        It may be asked as often as the cohort grows: a model that holds is ever called drifted in at most 5% of
        histories. The model's own patients are known by their doses, and are passed over.

        Args:
            cohort: The model's cohort with its later patients, or those alone.

        Example:
            >>> model.monitor(cohort).patients
            0
        """
        return monitor(self.spec, self._cohort_model.plan_models, cohort)

    def among(self, subgroup: Sequence[str] | str = (), patient: PatientValues | None = None) -> "Model":
        """A view of the same fit that answers for a subgroup, or for one kind of patient.

        Args:
            subgroup: Conditions on the covariates, such as `Age >= 65`, all of which must hold.
            patient: Covariates' values, such as `{"Age": 70}`. Risks are taken at these values, and plans are
                redrawn from similar patients.

        Example:
            >>> model.among("Age >= 65").effect("V40Gy <= 30%").population
            'Age >= 65'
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
            whole=self._cohort_model,
            chosen=chosen,
        )

    def at(self, horizon: float) -> "Model":
        """A view of a timed fit that answers by another time. The contours stay those of the fit's own horizon.

        Args:
            horizon: The time, in the unit of the fit's own horizon.

        Example:
            >>> followed = cohort.clinical.assign(Years=[1 + k % 5 for k in range(len(cohort.clinical))])
            >>> curves = cohort.organs["Bladder"]
            >>> followed = isorisk.Cohort.from_arrays(curves.dose_gy, {"Bladder": curves.volume}, followed)
            >>> timed = isorisk.fit(followed, "Bladder", "GU grade >= 2", time="Years", horizon=4, bootstrap=0)
            >>> timed.at(2).effect("V40Gy <= 30%").horizon
            2.0
        """
        if horizon == self.labels["horizon"]:
            return self
        whole = self._cohort_model
        if self.spec.time:
            whole.plan_models.require_ensemble()
        sample = at_horizon(whole.fitted.sample, horizon)
        sample = sample if self.chosen is None else sample.subset(self.chosen.rows)
        return replace(self, fitted=replace(self.fitted, sample=sample), whole=whole)

    def ntcp(self, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """The surface, as doses x volumes: the risk if every plan had exactly this volume at this dose.

        Where no past plan passes it is an extrapolation; `supported` says where. It is NaN outside the cohort's doses.

        Args:
            dose_gy: One dose or several.
            volume: One volume or several.

        Example:
            >>> low, high = model.ntcp(40, [0.2, 0.5])[0]
            >>> bool(low < high)
            True
        """
        return pointwise_ntcp(self.fitted, dose_gy, volume)

    def supported(self, dose_gy: ArrayLike, volume: ArrayLike) -> Bools:
        """Whether past plans reach each point of the surface, as doses x volumes.

        A point is supported if its volume lies between the lowest and the highest that were seen at its dose.

        Args:
            dose_gy: One dose or several.
            volume: One volume or several.

        Example:
            >>> model.supported(60, [0.2, 1.0]).tolist()
            [[True, False]]
        """
        doses, volumes = checked_axes(self.fitted.sample, dose_gy, volume)
        return self._region.holds(doses[:, None], volumes)

    def effect(
        self, constraint: str, *, exposure: ExposureName = "auto", truncate: float | None = None
    ) -> Effect:
        """A constraint's two answers.

        The effect's own numbers are the risk if every plan were like the plans of similar patients that met the
        constraint. Its `replanned` is the risk if failing plans were pushed only until they pass, and no further
        than their anatomy allows, which is what a department gets when it adopts the constraint.

        Args:
            constraint: A limit such as `V40Gy <= 30%`, or a set such as `V40Gy <= 30%; Dmean <= 26Gy`.
            exposure: The propensity model behind the inverse weights. `beta` is the paper's inflated beta regression.
            truncate: Cap the inverse weights at this quantile of them, such as 0.99.

        Example:
            >>> effect = model.effect("V40Gy <= 30%")
            >>> effect.verdict, effect.risk_ratio.upper < 1
            ('benefit', True)
            >>> effect.replanned.share_meeting > effect.support.share_meeting
            True
        """
        return self.questions.answer(self._intervention(constraint, exposure, truncate))

    def effects(self, constraints: Sequence[str]) -> Effects:
        """The two answers of several constraints, each on its own. `to_frame` gives a row for each.

        Args:
            constraints: Limits or sets, each as for `effect`.

        Example:
            >>> table = model.effects(["V40Gy <= 30%", "Dmean <= 30Gy"]).to_frame()
            >>> table.constraint.tolist(), bool((table.risk_ratio_upper < 1).all())
            (['V40Gy <= 30%', 'Dmean <= 30Gy'], True)
        """
        asked = [constraints] if isinstance(constraints, str) else constraints
        return Effects(**self.labels, effects=list(map(self.effect, asked)))

    def tilt(self, dose_gy: float, lower_by: float) -> Effect:
        """The effect of a soft push in place of a hard limit: plans are redrawn so that one volume falls on average.

        Args:
            dose_gy: The dose at which the volume is lowered.
            lower_by: How far its average falls. 0.05 stands for 5 percentage points.

        Example:
            >>> model.tilt(40, 0.05).constraint
            'Lower the average V40Gy by 5 points'
        """
        return estimate_effect(self.questions.tilt(dose_gy, lower_by))

    def over_time(self, constraint: str) -> OverTime:
        """For a timed endpoint: the cumulative incidence now and under a constraint, with the numbers at risk.

        Args:
            constraint: A limit or a set, as for `effect`.

        Example:
            >>> followed = cohort.clinical.assign(Years=[1 + k % 5 for k in range(len(cohort.clinical))])
            >>> curves = cohort.organs["Bladder"]
            >>> followed = isorisk.Cohort.from_arrays(curves.dose_gy, {"Bladder": curves.volume}, followed)
            >>> timed = isorisk.fit(followed, "Bladder", "GU grade >= 2", time="Years", horizon=4, bootstrap=0)
            >>> first, *_, last = timed.over_time("V40Gy <= 30%").times
            >>> first.ntcp_observed.estimate < last.ntcp_observed.estimate
            True
        """
        return over_time(
            self.questions, self.questions.read(constraint), self._cohort_model.fitted.sample, self.chosen
        )

    def by_grade(self, constraint: str) -> ByGrade:
        """For a graded or continuous endpoint: the risk of each grade or worse, now and under a constraint.

        Args:
            constraint: A limit or a set, as for `effect`.

        Example:
            >>> graded = isorisk.fit(cohort, "Bladder", "GU grade >= 2", scale="graded", bootstrap=0)
            >>> [each.grade for each in graded.by_grade("V40Gy <= 30%").grades]
            [1.0, 2.0, 3.0]
        """
        return by_grade(self.questions, self.questions.read(constraint))

    def profile(self, dose_gy: float) -> Profile:
        """The effects of volume limits at one dose, from the strictest that a past plan met to the loosest.

        Args:
            dose_gy: The limits' dose.

        Example:
            >>> model.profile(40).effects[-1].reason_code
            'everyone_met'
        """
        return profile(self.questions, dose_gy)

    def drivers(self) -> Drivers:
        """Which features of the DVH carry the dose effect, how sure that is, and where they lie along the dose axis.

        Example:
            >>> round(sum(each.share.estimate for each in model.drivers().drivers), 2)
            1.0
        """
        whole = self._cohort_model
        ensemble = whole.plan_models.require_ensemble()
        return drivers(ensemble, whole.fitted, self.dose_response.shown, whole.labels, self._organs)

    @progress_bar("Computing the surface's band")
    def surface(self) -> SurfaceGrid:
        """The surface's NTCP, with its pointwise 95% band, on a grid of doses and volumes.

        Example:
            >>> grid = model.surface()
            >>> len(grid.ntcp) == len(grid.dose_gy)
            True
        """
        return self._surface

    def contours(self, levels: Sequence[float] | None = None) -> Contours:
        """The iso-probability lines of the surface.

        Args:
            levels: Their NTCPs. By default, round ones across the surface's range.

        Example:
            >>> [line.level for line in model.contours([0.2, 0.3]).contours]
            [0.2, 0.3]
        """
        return Contours(**self._surface_labels, contours=trace_contours(self.fitted, self._region, levels))

    def curves(self) -> CohortCurves:
        """The cohort's DVHs, each with its patient's outcome and no ID.

        Example:
            >>> len(model.curves().volume) == model.summary().patients
            True
        """
        return cohort_curves(self.fitted.sample, self.labels)

    @progress_bar("Mapping the benefit")
    def benefit_map(self, by: Question = "past_plans") -> BenefitMap:
        """The estimated effect of every volume limit on a grid. To pick one, use `find`, which allows for the search.

        Args:
            by: Which answer to map: `past_plans`, if every plan were like those that met the limit, or `replanning`.

        Example:
            >>> any(map(any, model.benefit_map().benefit))
            True
        """
        return self._replanned_map if _checked_question(by) == "replanning" else self._benefit_map

    def replanned_curves(self, constraint: str) -> ReplannedCurves:
        """The mean DVHs of the plans that fail a constraint: as treated, and after re-planning to it.

        Args:
            constraint: A limit or a set, as for `effect`.

        Example:
            >>> curves = model.replanned_curves("V40Gy <= 30%")
            >>> at_40 = curves.dose_gy.index(40)
            >>> curves.met[at_40] < curves.replanned[at_40] < curves.today[at_40]
            True
        """
        return replanned_curves(self.questions, self.questions.read(constraint))

    def find(
        self,
        target_ntcp: float | None = None,
        min_share: float | None = None,
        count: int = 3,
        *,
        most_limits: int | None = None,
        by: Question = "past_plans",
    ) -> Suggestions:
        """Design a protocol: the best limits at round numbers whose benefit holds after allowing for the search.

        If none meets the request, the result's `message` says why and `nearest` holds the one that came nearest.

        Args:
            target_ntcp: Ask for the fewest and easiest limits that reach this risk. By default, the lowest risk.
            min_share: The least share of plans that met a set, or by re-planning that would pass it.
            count: How many to suggest, each unlike the others.
            most_limits: Search sets of up to this many limits on volume, mean dose and gEUD, over all the model's
                organs. Without it each suggestion is one volume limit, with a place on the contours.
            by: Which answer to rank by: `past_plans`, if every plan were like those that met it, or `replanning`.

        Example:
            >>> best = model.find(target_ntcp=0.2, most_limits=2).suggestions[0]
            >>> best.effect.ntcp_constrained.estimate <= 0.2, best.simultaneous_risk_ratio.upper < 1
            (True, True)
        """
        request = Request(target_ntcp, min_share, count, most_limits, _checked_question(by))
        if not self.fitted.replicates:
            raise InputError(
                "This model has no intervals to search by. Fit it with bootstrap resamples.", "no_intervals"
            )
        with progress_bar("Searching the limits") as progress:
            return self.search.find(request, progress)

    def objectives(
        self,
        curve: Plan,
        patient: PatientValues | None = None,
        *,
        organ: str | None = None,
        fractions: float | None = None,
        prescription_gy: float | None = None,
        best: Dvh | None = None,
    ) -> Objectives:
        """The model as what an optimiser accepts, for one patient: a gEUD, or a few volume points, within reach.

        Args:
            curve: The present plan's curve, in physical dose. For several organs, a mapping from each to its curve.
            patient: The patient's value of every covariate of the model.
            organ: Which of the model's organs the objectives are for. By default, its own.
            fractions: The plan's number of fractions. A model in EQD2 needs it.
            prescription_gy: The plan's highest prescribed dose. By default, the cohort's usual one.
            best: The curve to aim at, such as a DVH model's `predict(anatomy).curve(0.1)`. Without it, or if past
                plans did not spare the organ, it is estimated from the cohort's plans and the shoulder of this one.

        Example:
            >>> curves = cohort.organs["Bladder"]
            >>> plan = isorisk.Dvh("", "Bladder", curves.dose_gy, curves.volume[0])
            >>> found = model.objectives(plan, {"Age": 70})
            >>> found.geud_a < 4, found.geud_fit > 0.9
            (True, True)
        """
        curves, name = by_organ(curve, self.spec), find_name(organ or self.spec.organ, self._organs)
        if name is None:
            raise InputError(
                f"This model has no organ {organ!r}. It has: {', '.join(self._organs)}.", "unknown_organ"
            )
        if wrong := next(filter(None, starmap(other_organ, curves.items())), None):
            raise InputError(wrong.reworded(f"{wrong} Give that organ's curve."))
        plan = PlanToImprove(
            curves, self._organs.index(name), patient or {}, fractions, prescription_gy, best
        )
        whole = self._cohort_model
        return objectives(whole.plan_models, self.spec.spared, whole.labels, plan)

    def positivity(
        self, constraint: str, *, exposure: ExposureName = "auto", truncate: float | None = None
    ) -> Positivity:
        """An effect with its weights, the covariate balance, and the kinds of patient who met the constraint.

        Args:
            constraint: A limit or a set, as for `effect`.
            exposure: The propensity model behind the inverse weights. `beta` is the paper's inflated beta regression.
            truncate: Cap the inverse weights at this quantile of them, such as 0.99.

        Example:
            >>> [each.covariate for each in model.positivity("V40Gy <= 30%").balance]
            ['Age']
        """
        intervention = self._intervention(constraint, exposure, truncate)
        return positivity(intervention, self.questions.answer(intervention))

    def atlas(self) -> Atlas:
        """Jackson's atlas of complication incidence: events among the plans that pass at or above each point.

        It is counted, with no model and no adjustment.

        Example:
            >>> model.atlas().patients[0][0] == model.summary().patients
            True
        """
        return atlas(self.fitted.sample, self.labels)

    def ordering(self) -> Ordering:
        """Whether the mean DVHs through ordered points are themselves ordered, as a monotone surface assumes.

        Example:
            >>> model.ordering().holds
            True
        """
        return ordering(self.fitted.sample, self.labels)

    @progress_bar("Fitting each dose")
    def slices(self, levels: Sequence[float] | None = None) -> Slices:
        """A separate monotone fit at each dose, and where each reaches the contours' levels. It checks the surface.

        Args:
            levels: The NTCPs to look for. By default, those of `contours`.

        Example:
            >>> [each.level for each in model.slices([0.2]).levels]
            [0.2]
        """
        return slices(
            self.fitted.sample, [contour.level for contour in self.contours(levels).contours], self.labels
        )

    def table_one(self) -> pd.DataFrame:
        """The whole cohort's covariates, doses and follow-up, in all and by outcome, as a paper's Table 1.

        Example:
            >>> model.table_one().loc["Patients", "All"]
            '400'
        """
        found = table_one(self._cohort_model.fitted.sample, self.spec.organ)
        return pd.DataFrame.from_dict(found.rows, orient="index", columns=found.columns)

    def methods(self) -> str:
        """A paragraph for a paper's methods, written from this fit's own settings.

        Example:
            >>> model.methods()
            'We analysed the dose-volume histograms (DVHs) of Bladder in 400 synthetic patients, ...'
        """
        return methods_text(
            self.spec, self._cohort_model.fitted.sample, self.report.details.get("definition", "")
        )

    def plot_contours(
        self, constraint: str | None = None, levels: Sequence[float] | None = None
    ) -> go.Figure:
        """A Plotly figure of the iso-probability contours.

        Args:
            constraint: A limit or a set, whose volume limits are marked.
            levels: The contours' NTCPs. By default, round ones.

        Example:
            >>> model.plot_contours("V40Gy <= 30%").data[-1].x
            (40.0,)
        """
        limits = self.questions.read(constraint).limits if constraint else ()
        return contour_figure(self.surface(), self.contours(levels), limits, self.fitted.sample.dose_label)

    def plot_dose_response(self, metric: str = "Dmean") -> go.Figure:
        """A Plotly figure of the whole cohort's risk along one metric: the model's, and the observed rates.

        Args:
            metric: Such as `Dmean`, `Dmax`, `V40Gy`, `D2%` or `gEUD(a=4)`.

        Example:
            >>> model.plot_dose_response("V40Gy").layout.xaxis.title.text
            'V40Gy (%)'
        """
        whole = self._cohort_model
        return dose_response_figure(metric_response(whole.plan_models, metric, whole.labels))

    @progress_bar("Cross-validating")
    def plot_calibration(self) -> go.Figure:
        """A Plotly figure of observed against cross-validated predicted risk, in the whole cohort.

        Example:
            >>> [trace.name for trace in model.plot_calibration().data]
            ['Perfect', 'Groups of patients']
        """
        validation = self._cohort_model.cross_validation
        return calibration_figure(validation.plans, validation.method)

    def plot_incidence(self, constraint: str) -> go.Figure:
        """For a timed endpoint, a Plotly figure of the cumulative incidence now and under a constraint.

        Args:
            constraint: A limit or a set, as for `effect`.

        Example:
            >>> import dataclasses
            >>> followed = cohort.clinical.assign(Years=[1 + k % 5 for k in range(len(cohort.clinical))])
            >>> followed = dataclasses.replace(cohort, clinical=followed, visits=None)
            >>> timed = isorisk.fit(followed, "Bladder", "GU grade >= 2", time="Years", horizon=4, bootstrap=0)
            >>> timed.plot_incidence("V40Gy <= 30%").layout.xaxis.title.text
            'Years'
        """
        unit = self.spec.unit
        return incidence_figure(self.over_time(constraint), f"Time ({unit})" if unit else str(self.spec.time))

    def plot_forest(self, constraints: Sequence[str]) -> go.Figure:
        """A Plotly forest plot of both risk ratios of several constraints.

        Args:
            constraints: Limits or sets, each as for `effect`.

        Example:
            >>> model.plot_forest(["V40Gy <= 30%", "Dmean <= 30Gy"]).layout.yaxis.ticktext
            ('V40Gy ≤ 30%', 'Dmean ≤ 30Gy')
        """
        return forest_figure(self.effects(constraints))

    @once
    def dose_response(self) -> DoseResponse:
        """The permutation test of any dose-response, in the whole cohort."""
        return self.whole.dose_response if self.whole else dose_response(self.adjustment, self.spec.seed)

    @property
    def labels(self) -> ModelLabels:
        """The fields that name this model in every result."""
        sample = self.fitted.sample
        horizon = getattr(sample.endpoint, "horizon", None)
        return {
            "model_id": self.id,
            "synthetic": sample.synthetic,
            "volume_unit": "fraction" if sample.axis_cc is None else "cc",
            "population": self.population,
            "horizon": horizon,
            "endpoint": self.spec.model_copy(update={"horizon": horizon}).endpoint,
        }

    @once
    def adjustment(self) -> Adjustment:
        """How the plans that met a constraint are made to stand for these patients."""
        return Adjustment.of(self.fitted.sample, self.spec.truncate)

    @once
    def questions(self) -> Interventions:
        """Prepares this model's or this view's interventions."""
        whole = self._cohort_model
        return Interventions(
            self.fitted,
            self._organs,
            self.adjustment,
            plan_models=lambda: whole.plan_models,
            subgroup=self.chosen,
            spec=self.spec,
            reach=whole._reach,
            narrowed=lru_cache(_MOST_VIEWS_KEPT)(self._narrowed),
            labels=self.labels,
            warnings=dose_response_warnings(self.dose_response) if self.fitted.replicates else (),
            has_surface=self.labels == self._surface_labels,
        )

    @once
    def search(self) -> Finder:
        """The searches that `find` chooses from."""
        return Finder(self.questions)

    @once
    def plan_models(self) -> PlanModels:
        """The models of one plan's risk from its whole DVH."""
        test = self.dose_response
        return PlanModels(
            self.fitted.sample,
            self.fitted.counts,
            test.shown,
            test.p_value,
            self.spec.modifier,
            self.ensemble,
            self.spec.seed,
            stored_fractionation(self.report.details),
            self.spec.where,
        )

    @once
    def cross_validation(self) -> CrossValidation:
        """Out-of-fold predictions and their scores."""
        return CrossValidation(self.spec, self.fitted, self.labels, self.plan_models.headline)

    @property
    def _cohort_model(self) -> "Model":
        """The model itself, or the one that this view was taken from."""
        return self.whole or self

    @property
    def _organs(self) -> list[str]:
        return [self.spec.organ, *self.spec.other_organs]

    @property
    def _surface_labels(self) -> ModelLabels:
        return self.labels | {"horizon": self.spec.horizon, "endpoint": self.spec.endpoint}

    def _narrowed(self, conditions: tuple[str, ...]) -> Interventions:
        """The questions of the view that has these conditions besides this view's own."""
        whole, horizon = self._cohort_model, self.labels["horizon"]
        own, patient = (self.chosen.conditions, self.chosen.patient) if self.chosen else ((), {})
        return (whole if horizon is None else whole.at(horizon)).among([*own, *conditions], patient).questions

    @once
    def _reach(self) -> Callable[[int], Reach]:
        """How far each organ's plans could be lowered, by the organ's index, worked out on first use."""
        sample = self.fitted.sample
        return cache(lambda organ: Reach.of([sample, *sample.others.values()][organ]))

    @once
    def _replanned_map(self) -> BenefitMap:
        return replanned_map(self.questions)

    def _intervention(self, constraint: str, exposure: ExposureName, truncate: float | None) -> Intervention:
        return self.questions.weighted(self.questions.read(constraint), exposure, truncate)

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


def _checked_question(by: Question) -> Question:
    if by not in ("past_plans", "replanning"):
        raise InputError(f"by is {by!r}. Give 'past_plans' or 'replanning'.", "invalid_option")
    return by


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model that was saved. Nothing in the file is run as code.

    Raises `InputError` for a file that is missing, damaged, not a model's, or from a newer release.

    Args:
        path: What `Model.save` wrote, or a file from a store's `models` folder.

    Example:
        >>> model.save("bladder.npz")
        >>> isorisk.load_model("bladder.npz").effect("V40Gy <= 30%") == model.effect("V40Gy <= 30%")
        True
    """
    return read_record(path, from_record)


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
