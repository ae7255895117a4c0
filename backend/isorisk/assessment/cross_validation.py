"""Cross-validation by patient, of the whole-plan models and of the marginal structural model's families."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.assessment.model_description import FamilyDeviance, FamilyValidation, Validation
from isorisk.assessment.performance import Predictions, against_no_dose, few_events, performances
from isorisk.assessment.scores import deviance
from isorisk.effects.weighting.density import row_weights
from isorisk.notices import InputError
from isorisk.ntcp.ensemble.ensemble_fit import BRIEF, Sampling
from isorisk.ntcp.plan_predictions import Method
from isorisk.ntcp.training import FITTERS, Training, tail_warnings
from isorisk.numerics.once import once
from isorisk.numerics.parallel import run_tasks
from isorisk.numerics.regression import fit_plain, predict_plain
from isorisk.results import ModelLabels
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec
from isorisk.surface.families.by_name import check_families
from isorisk.surface.fitted import ESTIMATE, Fitted
from isorisk.surface.surface_fit import fit_surface

FOLDS, REPEATS = 10, 5
FAMILY_FOLDS = 5
QUICK_FAMILIES = ("smooth", "linear", "polynomial")
_STREAM = 10


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Cross-validated scores of one model, computed on first use and cached. `method` gives a plan's risk."""

    spec: FitSpec
    fitted: Fitted
    labels: ModelLabels
    method: Method
    _families: dict[str, FamilyDeviance] = field(default_factory=dict)

    @once
    def held_out(self) -> Predictions:
        """Each model's out-of-fold risks, as repeats x patients."""
        return held_out_risks(self.fitted.sample, self.spec.seed, ensemble=self.method == "ensemble")

    @property
    def headline(self) -> tuple[str, Floats]:
        """The method that gives a plan's risk, and its held-out risks."""
        return self.method, self.held_out[self.method]

    @once
    def plans(self) -> Validation:
        """Discrimination and calibration of the whole-DVH models."""
        sample, seed = self.fitted.sample, self.spec.seed
        return Validation(
            **self.labels,
            patients=sample.size,
            events=sample.endpoint.events,
            folds=FOLDS,
            repeats=REPEATS,
            methods=performances(sample, self.held_out, seed),
            warnings=few_events(sample) + tail_warnings(sample),
        )

    def families(self, families: Sequence[str] | None) -> FamilyValidation:
        """The surface's out-of-fold deviance in each family, ranked beside a model with no dose."""
        names = dict.fromkeys(families or (self.spec.family, *QUICK_FAMILIES))
        check_families(names)
        for name in names.keys() - self._families.keys():
            self._families[name] = family_deviance(self.spec, self.fitted, name)
        no_dose = no_dose_deviance(self.spec, self.fitted.sample)
        scores = {name: self._families[name].deviance for name in names} | {
            "no_dose": float(np.average(no_dose, weights=self.fitted.sample.endpoint.weight))
        }
        ranked = sorted(
            (name for name in scores if scores[name] is not None), key=lambda name: scores[name] or 0
        )
        return FamilyValidation(
            **self.labels,
            folds=FAMILY_FOLDS,
            no_dose_deviance=scores["no_dose"] or 0.0,
            families=[self._families[name] for name in names],
            ranking=ranked,
        )


def assign_folds(sample: Sample, folds: int, repeats: int, seed: int) -> Ints:
    """Each patient's fold, as repeats x patients. Events, non-events and the censored are each spread evenly."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, folds)))
    stratum = np.where(sample.endpoint.weight > 0, sample.endpoint.outcome, -1)
    return np.array(
        [np.lexsort((rng.random(sample.size), stratum)).argsort() % folds for _ in range(repeats)]
    )


def held_out_risks(sample: Sample, seed: int, ensemble: bool = False) -> Predictions:
    """Each patient's risk from fits that did not see them, with penalties and censoring re-estimated in each."""
    fold_of = assign_folds(sample, FOLDS, REPEATS, seed)
    training, own = _training(sample, fold_of, FOLDS)
    risks: Predictions = {
        method: fit(*training.arguments).risks(training.doses, training.covariates)[own]
        for method, fit in FITTERS.items()
    }
    risks = {**risks, "no_dose": no_dose_risks(training, training.covariates)[own]}
    if ensemble:
        tasks = [
            (row != fold, seed, len(row) * number + fold)
            for number, row in enumerate(fold_of)
            for fold in range(FOLDS)
        ]
        risks = {
            **risks,
            "ensemble": np.array(run_tasks(partial(_ensemble_fold, Sampling.of(sample)), tasks, local=True))[
                own
            ],
        }
    return risks


def risks_without(sample: Sample, groups: Sequence[Bools], seed: int, ensemble: bool) -> list[Floats]:
    """For each group, the patients' risks from a fit without it. Only those of its own patients are meant."""
    if not ensemble:
        trainings = (Training.of(sample, (~rows)[None].astype(np.uint8)) for rows in groups)
        return [
            FITTERS["functional"](*each.arguments).risks(each.doses, each.covariates)[0] for each in trainings
        ]
    tasks = [(~rows, seed, number) for number, rows in enumerate(groups)]
    return run_tasks(partial(_ensemble_fold, Sampling.of(sample)), tasks, local=True) if tasks else []


def _ensemble_fold(sampling: Sampling, task: tuple[Bools, int, int]) -> Floats:
    """The posterior mean risk of each patient who is left out. The dictionary is shared, and has seen no outcome."""
    kept, seed, number = task
    fit = sampling.fit(
        kept.astype(float), np.random.SeedSequence(seed, spawn_key=(_STREAM, 0, number)), BRIEF
    )
    risks, left = np.full(len(kept), np.nan), np.flatnonzero(~kept)
    risks[left] = fit.risks(
        [each.subset(left) for each in sampling.doses], sampling.sample.values[left]
    ).mean(axis=0)
    return risks


def no_dose_risks(training: Training, covariates: Floats) -> Floats:
    """The risks of patients with these covariates under a regression with no dose, as fits x patients."""
    return predict_plain(fit_plain(training.covariates, training.outcome, training.weights), covariates)


def no_dose_deviance(spec: FitSpec, sample: Sample) -> Floats:
    """Each patient's out-of-fold deviance with no dose. A covariate-marginal model is set against one risk for all."""
    training, own = _training(sample, assign_folds(sample, FAMILY_FOLDS, 1, spec.seed), FAMILY_FOLDS)
    if spec.marginal:
        training = replace(training, covariates=training.covariates[:, :0])
    risk = no_dose_risks(training, training.covariates)[own][0]
    return deviance(_away_from_certainty(risk, sample.size), sample.endpoint.outcome)


def family_deviance(spec: FitSpec, fitted: Fitted, family: str) -> FamilyDeviance:
    """The model's own specification with this family, fitted afresh to each fold's training patients."""
    sample, terms = fitted.sample, fitted.terms
    if terms.modifier is not None and not terms.by_level and family != "smooth":
        return FamilyDeviance(family=family, message="Only the smooth family takes a continuous modifier.")
    spec = spec.model_copy(update={"family": family, "bootstrap": 0})
    fold_of, no_dose = assign_folds(sample, FAMILY_FOLDS, 1, spec.seed)[0], no_dose_deviance(spec, sample)
    fold_of, held_out = np.where(_level_in_one_fold(sample, fold_of), -1, fold_of), no_dose.copy()
    for fold in range(FAMILY_FOLDS):
        kept, left = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        part = sample.subset(kept)
        part = replace(part, endpoint=part.endpoint.reweighted())
        try:
            refitted, _ = fit_surface(part, spec, terms, row_weights(part, spec))
        except (InputError, ArithmeticError, np.linalg.LinAlgError):
            return FamilyDeviance(family=family, message="It could not be fitted without one of the folds.")
        held_out[left] = surface_deviance(refitted, sample.subset(left))
    return against_no_dose(family, sample, held_out, no_dose)


def surface_deviance(fitted: Fitted, others: Sample) -> Floats:
    """By patient of `others`: the mean deviance over the model's doses at which their curve is known."""
    applied, rows = replace(fitted, sample=others, values=others.values), []
    for dose_gy in fitted.sample.dose_gy:
        volume = others.axis_volume_at(dose_gy)
        risk = applied.patient_risks(dose_gy, np.nan_to_num(volume), ESTIMATE)[0]
        risk = _away_from_certainty(risk, fitted.sample.size + others.size)
        rows.append(np.where(np.isnan(volume), np.nan, deviance(risk, others.endpoint.outcome)))
    return np.asarray(np.nanmean(rows, axis=0))


def _level_in_one_fold(sample: Sample, fold_of: Ints) -> Bools:
    """The patients of any level that lies wholly in one fold. No fit could predict them, so none is held out."""
    alone = np.zeros(sample.size, dtype=bool)
    for covariate, values in zip(sample.covariates, sample.values.T, strict=True):
        for level in np.unique(values) if covariate.kind != "number" else ():
            alone |= (values == level) & (np.ptp(fold_of[values == level]) == 0)
    return alone


def _away_from_certainty(risk: Floats, patients: int) -> Floats:
    """Keep risks at least half a patient's share from 0 and from 1.

    A rare level with no event in the training folds gives a risk of 0, and its one event would decide the ranking.
    """
    return np.clip(risk, 0.5 / patients, 1 - 0.5 / patients)


def _training(sample: Sample, fold_of: Ints, folds: int) -> tuple[Training, tuple[Ints, Ints]]:
    """A fit per repeat and fold, and the index that picks each patient's held-out fit in each repeat."""
    counts = (fold_of[:, None] != np.arange(folds)[:, None]).reshape(-1, sample.size).astype(np.uint8)
    return Training.of(sample, counts), (
        folds * np.arange(len(fold_of))[:, None] + fold_of,
        np.arange(sample.size),
    )
