"""Fitting: from a cohort and a specification to a model."""

import hashlib
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from isorisk.arrays import Floats
from isorisk.causal.bootstrap import resample
from isorisk.causal.cautions import data_warnings
from isorisk.causal.density_weights import DensityWeights
from isorisk.causal.fitted import Fitted, Layer
from isorisk.causal.layering import Layered, LayeredFit, as_layers, fit_along_modifier, fit_by_level
from isorisk.causal.model import Model
from isorisk.causal.record import sample_record
from isorisk.causal.spec import FitSpec, make_spec
from isorisk.causal.terms import Terms, choose_terms
from isorisk.cohort.censoring import FollowUp
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.complete_cases import SampleOptions, draw_sample, find_organ
from isorisk.cohort.sample import Sample
from isorisk.cohort.variables import read_column
from isorisk.errors import InputError
from isorisk.models.families import FAMILIES
from isorisk.models.family import FitData
from isorisk.models.surface import Axis, SurfaceBasis
from isorisk.parallel import Progress, ignore_progress, one_blas_thread, part_of

ALGORITHM_VERSION = 1
"""Part of every model's name. Raise it when the same data and specification would give other numbers."""

_ESTIMATE_STREAM = 0
_ESTIMATE_SHARE = 0.05
_QUICK_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class FitPlan:
    """A checked request to fit, and the name that its model will have."""

    spec: FitSpec
    sample: Sample
    terms: Terms
    model_id: str


def fit(
    cohort: Cohort,
    organ: str,
    outcome: str,
    covariates: Sequence[str] | None = (),
    family: str = "smooth",
    bootstrap: int = 1000,
    seed: int = 0,
    *,
    progress: Progress = ignore_progress,
    **options: Any,
) -> Model:
    """Fit logit P(y = 1 | G(d) = g, x) = x'β + λ(d, g) for one organ and endpoint.

    The model is that of Tang, Liu, Hosni, Kim and Saarela, "A marginal structural model for normal tissue
    complication probability". `outcome` is a yes/no column or a comparison such as `GU grade >= 2`.
    `options` are the further fields of `FitSpec`. Raises `InputError` when the cohort cannot give this fit.
    """
    names = [covariates] if isinstance(covariates, str) else [] if covariates is None else list(covariates)
    spec = make_spec(
        organ=organ,
        outcome=outcome,
        covariates=names,
        family=family,
        bootstrap=bootstrap,
        seed=seed,
        **options,
    )
    return run(prepare(cohort, spec), progress)


def prepare(cohort: Cohort, spec: FitSpec) -> FitPlan:
    """Check the request against the cohort, and spell its names as the cohort does."""
    spec = _spelled(cohort, spec)
    if (spec.time is None) != (spec.horizon is None):
        raise InputError("Censored follow-up needs both a time column and a horizon. Give both, or neither.")
    if spec.marginal and (spec.modifier or not spec.covariates):
        raise InputError(
            "A covariate-marginal model needs covariates to weight by, and cannot have a modifier."
        )
    follow_up = FollowUp(spec.time, spec.horizon) if spec.time and spec.horizon else None
    options = SampleOptions(spec.splines, follow_up, spec.volume_axis == "absolute")
    sample = draw_sample(cohort, spec.organ, spec.outcome, spec.covariates, options)
    return FitPlan(spec, sample, choose_terms(sample, spec), _content_hash(spec, sample))


def run(plan: FitPlan, progress: Progress = ignore_progress) -> Model:
    spec, sample = plan.spec, plan.sample
    density = DensityWeights.of(sample, spec.truncate) if spec.marginal else None
    weigh = partial(_weights, sample, density)
    estimated = _ESTIMATE_SHARE if spec.bootstrap else 1.0
    progress(0.0)
    started = time.perf_counter()
    with one_blas_thread():
        layered = _fit_layers(plan, weigh(np.ones(sample.size)), part_of(progress, 0, estimated))
        # Slow replicates go one to a task, so that progress moves and a cancel acts soon.
        per_task = 10 if time.perf_counter() - started < _QUICK_SECONDS else 1
        refit = partial(_refit, layered.refit, weigh)
        counts, replicates = resample(
            refit, sample.size, spec.bootstrap, spec.seed, part_of(progress, estimated, 1), per_task
        )
    fits = [layered.estimate, *replicates]
    layers = tuple(
        Layer(_on_axis(basis, sample.axis_top), np.array([surfaces[k] for _, surfaces in fits]))
        for k, basis in enumerate(layered.bases)
    )
    counts = np.vstack([np.ones(sample.size, dtype=np.uint8), counts])
    fitted = Fitted(sample, plan.terms, layers, np.array([beta for beta, _ in fits]), counts, sample.values)
    warnings = (*data_warnings(sample, spec), *layered.report.warnings)
    return Model(plan.model_id, spec, fitted, replace(layered.report, warnings=warnings))


def _spelled(cohort: Cohort, spec: FitSpec) -> FitSpec:
    """A spline or a modifier is a covariate too, whether or not it was listed as one."""

    def spell(*names: str) -> list[str]:
        return [read_column(cohort.clinical, name).name for name in names]

    covariates, splines = spell(*spec.covariates), list(dict.fromkeys(spell(*spec.splines)))
    modifier = spell(spec.modifier) if spec.modifier else []
    spelled = {
        "organ": find_organ(cohort, spec.organ),
        "covariates": covariates
        + [name for name in dict.fromkeys(splines + modifier) if name not in covariates],
        "splines": splines,
        "modifier": modifier[0] if modifier else None,
        "time": spell(spec.time)[0] if spec.time else None,
    }
    return FitSpec.model_validate({name: getattr(spec, name) for name in FitSpec.model_fields} | spelled)


def _fit_layers(plan: FitPlan, weight: Floats, progress: Progress) -> LayeredFit:
    sample, terms, family = plan.sample, plan.terms, FAMILIES[plan.spec.family]
    data = FitData(
        dose_gy=sample.dose_gy,
        volume=sample.axis_volume / sample.axis_top,
        outcome=sample.outcome,
        covariates=terms.columns(sample.covariates, sample.values),
        weight=weight,
        covariate_names=terms.column_names(sample.covariates),
    )
    seed = np.random.SeedSequence(plan.spec.seed, spawn_key=(_ESTIMATE_STREAM,))
    if terms.modifier is None:
        return as_layers(family(data, seed, progress))
    loadings = terms.loadings(sample.values)
    if terms.by_level:
        levels = dict(zip(terms.layer_names(sample.covariates), loadings.T, strict=True))
        return fit_by_level(family, data, levels, seed, progress)
    return fit_along_modifier(data, loadings, progress)


def _weights(sample: Sample, density: DensityWeights | None, counts: Floats) -> Floats:
    """Every weight that is itself estimated is estimated again from these counts."""
    weight = sample.resampled_weight(counts)
    return weight if density is None else weight[:, None] * density(counts)


def _refit(
    refit: Callable[[Floats, np.random.Generator], Layered],
    weigh: Callable[[Floats], Floats],
    counts: Floats,
    rng: np.random.Generator,
) -> Layered:
    return refit(weigh(counts), rng)


def _on_axis(basis: SurfaceBasis, top: float) -> SurfaceBasis:
    """Families see volumes from 0 to 1; stretching the breaks puts their surface on an absolute axis."""
    return SurfaceBasis(basis.dose, Axis(top * basis.volume.breaks, basis.volume.degree))


def _content_hash(spec: FitSpec, sample: Sample) -> str:
    """Options at their defaults are left out, so a release that adds an option renames no model."""
    meta, arrays = sample_record(sample)
    named = [ALGORITHM_VERSION, spec.model_dump(mode="json", exclude_defaults=True), meta]
    digest = hashlib.sha256(json.dumps(named, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        # Rounding lets a table and its exports name the same model; NaN and -0 have several encodings.
        plain = np.nan_to_num(array.round(9), nan=-1e300) + 0.0
        digest.update(f"{name}{array.shape}".encode() + plain.astype("<f8").tobytes())
    return digest.hexdigest()[:24]
