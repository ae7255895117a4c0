"""Takes a planner's question to its answers: which plans met it, and which estimator answers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, cast

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import Effect
from isorisk.effects.constraint_sets import OWN_ORGAN, ConstraintSet, compliance_with, read_protocol, together
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.ensemble import EnsembleEstimator, Posterior
from isorisk.effects.estimators.functional import FunctionalEstimator
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, replicate_weights
from isorisk.effects.estimators.interface import EffectLabels, Estimator, Intervention
from isorisk.effects.estimators.surface import SurfaceEstimator
from isorisk.effects.extrapolation import LastEvent
from isorisk.effects.other_organs import holding_others, shifts
from isorisk.effects.replanning.answer import Replanning
from isorisk.effects.replanning.reach import Reach, scenarios
from isorisk.effects.replanning.replanner import Replanner
from isorisk.effects.sentences import sentences
from isorisk.effects.tilting import acceptance
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.effects.weighting.inflated_beta import InflatedBeta
from isorisk.limits.constraint import Constraint
from isorisk.notices import InputError
from isorisk.ntcp.plan_models import PlanModels
from isorisk.numerics.once import once
from isorisk.results import ModelLabels
from isorisk.sample.endpoints.timed import TimedEndpoint
from isorisk.sample.population import Population
from isorisk.sample.sample import answerable, constraint_on_axis
from isorisk.sample.spec import FitSpec
from isorisk.surface.fitted import Fitted

ExposureName: TypeAlias = Literal["auto", "beta"]

_MOST_ORGAN_SETS_KEPT = 12
_MOST_GROUPS_LEFT_OUT = 3


@dataclass(frozen=True, eq=False)
class Interventions:
    """Prepares the questions that are put to one model, or to one view of it.

    Attributes:
        fitted: The surface, with the patients of this view.
        names: The model's organs, its own first.
        plain: The adjustment for the covariates alone.
        plan_models: The whole-DVH models of the whole cohort, among them the ensemble if it has one.
        subgroup: The patients that this view is narrowed to, if any.
        spec: What was fitted.
        reach: Gives how far the whole cohort's plans of an organ could be lowered, by the organ's index.
        narrowed: Gives the questions of the view that is narrowed by these further conditions.
        labels: The fields that name the model in every answer.
        warnings: What every answer must carry.
        has_surface: False at another horizon than the fit's own, where only the ensemble can answer.
        organs: The organs whose plans are redrawn. The others are held as they were.
    """

    fitted: Fitted
    names: list[str]
    plain: Adjustment
    plan_models: Callable[[], PlanModels]
    subgroup: Population | None
    spec: FitSpec
    reach: Callable[[int], Reach]
    narrowed: Callable[[tuple[str, ...]], "Interventions"]
    labels: ModelLabels
    warnings: tuple[str, ...]
    has_surface: bool = True
    organs: frozenset[int] = OWN_ORGAN
    _by_organs: dict[frozenset[int], "Interventions"] = field(default_factory=dict)
    _observed: dict[tuple[float, bytes], Floats] = field(default_factory=dict)

    @once
    def adjustment(self) -> Adjustment:
        """The adjustment for the covariates, and for the mean doses of any organs that are held."""
        if len(self.names) == 1:
            return self.plain
        return Adjustment.of(holding_others(self.fitted.sample, self.names, self.organs), self.plain.truncate)

    @once
    def posterior(self) -> Posterior:
        """The ensemble's draws over these patients. Raises `InputError` for a model with no ensemble."""
        rows = None if self.subgroup is None else self.subgroup.rows
        ensemble = self.plan_models().require_ensemble()
        return Posterior.of(ensemble, self.fitted, self.organs, self.adjustment.pool, self.spec.seed, rows)

    @once
    def replanning(self) -> Replanning:
        """What answers the second question of every limit, for these patients."""
        models, spared = self.plan_models(), self.spec.spared
        rows = np.arange(self.fitted.sample.size) if self.subgroup is None else self.subgroup.rows
        replanner = Replanner(
            models.ensemble_for_replanning, self.fitted, rows, self.reach, scenarios(spared)
        )
        return Replanning(replanner, spared, models.responds, bool(self.fitted.replicates))

    @once
    def last_event(self) -> LastEvent | None:
        """None unless the model is timed and has an ensemble, whose risks alone can run past the last event."""
        ensemble, endpoint = self.plan_models().ensemble, self.fitted.sample.endpoint
        if ensemble is None or not isinstance(endpoint, TimedEndpoint):
            return None
        return LastEvent.of(cast(TimedEndpoint, ensemble.endpoint), endpoint, self.posterior)

    @once
    def _cautions(self) -> tuple[str, ...]:
        """The model's warnings, and this horizon's."""
        if self.last_event and self.last_event.is_exceeded_by(self.posterior.baseline):
            return (*self.warnings, self.last_event.notice(self.spec))
        return self.warnings

    def answer(self, intervention: Intervention, *, with_supported_part: bool = True) -> Effect:
        """An intervention's effect, with what re-planning would deliver and any part of it that has support."""
        effect, limits = estimate_effect(intervention), intervention.limits
        if limits is None:
            return effect
        part = None
        if with_supported_part and effect.reason_code == "thin_groups":
            part = self._supported_part(intervention, limits.text)
        replanned = self.replanning.answer(limits, effect.ntcp_observed)
        told = sentences(effect, replanned, self.name(limits))
        return effect.model_copy(update={"replanned": replanned, "supported_part": part, "sentences": told})

    def read(self, constraint: str) -> ConstraintSet:
        """A constraint or a set as it was typed, with which of these patients' plans met it."""
        return together(read_protocol(self.fitted.sample, self.spec.organ, constraint))

    def estimator(self, surface: SurfaceEstimator | None, *, in_set: bool = False) -> Estimator:
        """Choose the estimator. `surface` is the surface at the question's dose, if it is a point on the plane.

        The ensemble answers everything. Without one the surface answers its own points, and the functional model
        the rest, and every limit that is shown `in_set`, so that the set's parts can be compared.
        """
        if self.plan_models().ensemble is None:
            return self._functional if surface is None or in_set else surface
        return EnsembleEstimator(
            lambda organs: self.for_organs(organs).posterior,
            surface if self.has_surface else None,
            self.plain if len(self.names) > 1 else None,
        )

    def for_organs(self, organs: frozenset[int]) -> "Interventions":
        """The same questions, when these organs are the ones redrawn."""
        if organs == self.organs:
            return self
        if organs not in self._by_organs and len(self._by_organs) >= _MOST_ORGAN_SETS_KEPT:
            self._by_organs.clear()
        return self._by_organs.setdefault(organs, replace(self, organs=organs, _by_organs={}))

    def at(self, dose_gy: float) -> SurfaceEstimator:
        """The surface, and the cohort's volumes, at one dose."""
        if not 0 <= dose_gy < 1000:
            low, high = self.fitted.sample.dose_gy[[0, -1]]
            raise InputError(
                f"The dose is {dose_gy:g}. Give it in Gy; this cohort's run from {low:g} to {high:g}.",
                "out_of_range",
            )
        return SurfaceEstimator(self.fitted, self._replicates, round(dose_gy, 6), self._observed)

    def limit(self, at: SurfaceEstimator, limit: float) -> Intervention:
        """The intervention of a volume limit at the dose of `at`."""
        sample = self.fitted.sample
        return self.frame(compliance_with(sample, constraint_on_axis(sample, at.dose_gy, limit)), at)

    def frame(
        self, limits: ConstraintSet, at: SurfaceEstimator | None = None, *, in_set: bool = False
    ) -> Intervention:
        """The intervention of a constraint or a set. Passing `at` spares working out its dose's surface again."""
        met, known, point = limits.plans.met, limits.plans.known, self._point(limits)
        labels: EffectLabels = {
            **self.labels,
            "constraint": limits.text,
            "limits": list(limits.limits),
            "dose_gy": limits.limit.dose_gy if isinstance(limits.limit, Constraint) else None,
            "volume": point.volume if point else None,
            "other_organs": [],
            "subgroup": self._conditions,
        }
        if len(limits.organs) < len(self.names) and met.any() and answerable(known):
            labels["other_organs"] = shifts(self.plain, self.names, limits.organs, met, known)
        estimator = self.estimator((at or self.at(point.dose_gy)) if point else None, in_set=in_set)
        warnings = (*estimator.warnings(self._cautions), *limits.warnings)
        return Intervention(
            met,
            known,
            self.for_organs(limits.organs).adjustment,
            estimator,
            labels,
            warnings,
            limits.remedy,
            limits.organs,
            limits=limits,
        )

    def weighted(self, limits: ConstraintSet, exposure: ExposureName, truncate: float | None) -> Intervention:
        """As `frame`, with another propensity model or another cap on the weights than the model's own."""
        if exposure not in ("auto", "beta") or not 0.5 <= (1 if truncate is None else truncate) <= 1:
            raise InputError(
                "exposure is 'auto' or 'beta', and truncate is a quantile from 0.5 to 1, such as 0.99.",
                "invalid_option",
            )
        adjustment = self.for_organs(limits.organs).adjustment
        adjustment = adjustment if truncate is None else replace(adjustment, truncate=truncate)
        if exposure == "beta":
            if (point := self._point(limits)) is None:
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
        return replace(self.frame(limits), adjustment=adjustment)

    def tilt(self, dose_gy: float, lower_by: float) -> Intervention:
        """The soft intervention that lowers the average volume at a dose by `lower_by`."""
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
        labels: EffectLabels = {
            **self.labels,
            "constraint": text,
            "limits": [],
            "dose_gy": at.dose_gy,
            "volume": None,
            "other_organs": [],
            "subgroup": self._conditions,
        }
        remedy = "" if sample.measured_doses is None else "Ask at a dose that the cohort's table measures."
        return Intervention(met, known, adjustment, self.estimator(at), labels, self._cautions, remedy)

    @property
    def _conditions(self) -> list[str]:
        return [] if self.subgroup is None else list(self.subgroup.conditions)

    def name(self, limits: ConstraintSet) -> str:
        """In a model of several organs, every limit says which it is on."""
        if len(self.names) == 1:
            return limits.text
        return " and ".join(f"{each.organ or self.names[0]}: {each.objective}" for each in limits.limits)

    def _supported_part(self, intervention: Intervention, constraint: str) -> Effect | None:
        """The effect among the patients who are left once the groups that seldom met it are set aside.

        It is the effect of an ordinary subgroup, so asking for that subgroup gives the same numbers.
        """
        conditions: tuple[str, ...] = ()
        for _ in range(_MOST_GROUPS_LEFT_OUT):
            overlap = intervention.adjustment.weigh(intervention.met, intervention.known).overlap
            if (condition := overlap.without_thinnest()) is None:
                return None
            conditions += (condition,)
            try:
                others = self.narrowed(conditions)
            except InputError:
                # Too few patients are left, or this kind of model answers for no subgroup.
                return None
            intervention = others.frame(others.read(constraint))
            effect = others.answer(intervention, with_supported_part=False)
            if effect.reason_code != "thin_groups":
                return None if effect.verdict == "unsupported" else effect
        return None

    def _point(self, limits: ConstraintSet) -> Constraint | None:
        """The constraint, if it is a single point on this model's dose-volume plane."""
        limit, absolute = limits.limit, self.fitted.sample.axis_cc is not None
        return limit if isinstance(limit, Constraint) and limit.absolute == absolute else None

    @once
    def _functional(self) -> FunctionalEstimator:
        return FunctionalEstimator(self.plan_models(), self.fitted)

    @once
    def _replicates(self) -> RiskDraws:
        fitted, examples = self.fitted, self.plain.pool.examples
        offsets, weight = as_odds(fitted.design[examples] @ fitted.beta.T), replicate_weights(fitted.counts)
        return RiskDraws(
            offsets, weight[:0], weight, np.ascontiguousarray(fitted.loadings[examples, 1:], np.float32)
        )
