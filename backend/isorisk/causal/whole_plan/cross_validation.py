"""Cross-validation by patient, of the whole-plan models and of the marginal structural model's families."""

from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.causal.fitted import ESTIMATE, Fitted
from isorisk.causal.fitting import FitPlan, run
from isorisk.causal.model import Model
from isorisk.causal.whole_plan.fits import FITTERS, Training
from isorisk.causal.whole_plan.performance import Predictions, against_no_dose
from isorisk.causal.whole_plan.results import FamilyDeviance
from isorisk.cohort.sample import Sample
from isorisk.errors import InputError
from isorisk.models.whole_plan.regression import fit_plain, predict_plain
from isorisk.models.whole_plan.scores import deviance

FOLDS, REPEATS = 10, 5
FAMILY_FOLDS = 5
_STREAM = 10


def deal(sample: Sample, folds: int, repeats: int, seed: int) -> Ints:
    """Repeats x patients: each one's fold. Events, non-events and the censored are each spread evenly."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, folds)))
    kind = np.where(sample.weight > 0, sample.outcome, -1)
    return np.array([np.lexsort((rng.random(sample.size), kind)).argsort() % folds for _ in range(repeats)])


def held_out_risks(sample: Sample, seed: int) -> Predictions:
    """Each patient's risk from fits that did not see them, with penalties and censoring re-estimated in each."""
    training, own = _training(sample, deal(sample, FOLDS, REPEATS, seed), FOLDS)
    risks: Predictions = {
        method: fit(*training.arguments).risks(training.doses, training.covariates)[own]
        for method, fit in FITTERS.items()
    }
    return {**risks, "no_dose": no_dose_risks(training, training.covariates)[own]}


def no_dose_risks(training: Training, covariates: Floats) -> Floats:
    """Fits x patients with these covariates."""
    return predict_plain(
        fit_plain(training.covariates, training.outcome, training.weights).coefficients, covariates
    )


def no_dose_deviance(model: Model) -> Floats:
    """By patient, held out. A covariate-marginal model is set against one risk for all."""
    sample = model.fitted.sample
    training, own = _training(sample, deal(sample, FAMILY_FOLDS, 1, model.spec.seed), FAMILY_FOLDS)
    if model.spec.marginal:
        training = replace(training, covariates=training.covariates[:, :0])
    return deviance(no_dose_risks(training, training.covariates)[own][0], sample.outcome)


def family_deviance(model: Model, family: str) -> FamilyDeviance:
    """The model's own specification with this family, fitted afresh to each fold's training patients."""
    sample, terms = model.fitted.sample, model.fitted.terms
    if terms.modifier is not None and not terms.by_level and family != "smooth":
        return FamilyDeviance(family=family, message="Only the smooth family takes a continuous modifier.")
    spec = model.spec.model_copy(update={"family": family, "bootstrap": 0})
    fold_of, held_out = deal(sample, FAMILY_FOLDS, 1, spec.seed)[0], np.empty(sample.size)
    for fold in range(FAMILY_FOLDS):
        kept, left = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        part = sample.subset(kept)
        if part.censoring_weight is not None:
            part = replace(part, censoring_weight=part.resampled_weight(np.ones(part.size)))
        try:
            fitted = run(FitPlan(spec, part, terms, model.id)).fitted
        except (InputError, ArithmeticError, np.linalg.LinAlgError):
            return FamilyDeviance(family=family, message="It could not be fitted without one of the folds.")
        held_out[left] = surface_deviance(fitted, sample.subset(left))
    return against_no_dose(family, sample, held_out, no_dose_deviance(model))


def surface_deviance(fitted: Fitted, others: Sample) -> Floats:
    """By patient of `others`: the mean deviance over the model's doses at which their curve is known."""
    applied, rows = replace(fitted, sample=others, values=others.values), []
    for dose_gy in fitted.sample.dose_gy:
        volume = others.axis_volume_at(dose_gy)
        risk = applied.patient_risks(dose_gy, np.nan_to_num(volume), ESTIMATE)[0]
        rows.append(np.where(np.isnan(volume), np.nan, deviance(risk, others.outcome)))
    return np.asarray(np.nanmean(rows, axis=0))


def _training(sample: Sample, fold_of: Ints, folds: int) -> tuple[Training, tuple[Ints, Ints]]:
    """A fit per repeat and fold, and the index that picks each patient's held-out fit in each repeat."""
    counts = (fold_of[:, None] != np.arange(folds)[:, None]).reshape(-1, sample.size).astype(np.uint8)
    return Training.of(sample, counts), (
        folds * np.arange(len(fold_of))[:, None] + fold_of,
        np.arange(sample.size),
    )
