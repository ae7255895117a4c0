"""Fitting the surface and its bootstrap replicates."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from isorisk.arrays import Floats
from isorisk.numerics.parallel import one_blas_thread
from isorisk.numerics.resampling import resample
from isorisk.numerics.splines import SplineBasis
from isorisk.progress import Progress, ignore_progress, part_of
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.families.by_name import FAMILIES
from isorisk.surface.families.family import FitData
from isorisk.surface.fitted import Fitted, Layer
from isorisk.surface.layering import (
    FitReport,
    Layered,
    LayeredFit,
    as_layers,
    fit_along_modifier,
    fit_by_level,
)
from isorisk.surface.terms import Terms

_ESTIMATE_STREAM = 0
_ESTIMATE_SHARE = 0.05
_QUICK_SECONDS = 0.5


def fit_surface(
    sample: Sample,
    spec: FitSpec,
    terms: Terms,
    weigh: Callable[[Floats], Floats],
    progress: Progress = ignore_progress,
) -> tuple[Fitted, FitReport]:
    """Fit the surface to the patients, and again to each bootstrap resample of them.

    Args:
        sample: The patients.
        spec: Gives the family, the number of resamples and the seed.
        terms: How the covariates enter.
        weigh: Turns how often each patient was drawn into weights, by patient or by patient and dose.
        progress: Told the share of the work that is done.
    """
    estimated = _ESTIMATE_SHARE if spec.bootstrap else 1.0
    progress(0.0)
    started = time.perf_counter()
    with one_blas_thread():
        layered = _fit_layers(
            sample, spec, terms, weigh(np.ones(sample.size)), part_of(progress, 0, estimated)
        )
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
    return Fitted(
        sample, terms, layers, np.array([beta for beta, _ in fits]), counts, sample.values
    ), layered.report


def _fit_layers(
    sample: Sample, spec: FitSpec, terms: Terms, weight: Floats, progress: Progress
) -> LayeredFit:
    family = FAMILIES[spec.family]
    data = FitData(
        dose_gy=sample.dose_gy,
        volume=sample.axis_volume / sample.axis_top,
        outcome=sample.endpoint.outcome,
        covariates=terms.columns(sample.covariates, sample.values),
        weight=weight,
        covariate_names=terms.column_names(sample.covariates),
    )
    seed = np.random.SeedSequence(spec.seed, spawn_key=(_ESTIMATE_STREAM,))
    if terms.modifier is None:
        return as_layers(family(data, seed, progress))
    loadings = terms.loadings(sample.values)
    if terms.by_level:
        levels = dict(zip(terms.layer_names(sample.covariates), loadings.T, strict=True))
        return fit_by_level(family, data, levels, seed, progress)
    return fit_along_modifier(data, loadings, progress)


def _refit(
    refit: Callable[[Floats, np.random.Generator], Layered],
    weigh: Callable[[Floats], Floats],
    counts: Floats,
    rng: np.random.Generator,
) -> Layered:
    return refit(weigh(counts), rng)


def _on_axis(basis: SurfaceBasis, top: float) -> SurfaceBasis:
    """Families see volumes from 0 to 1; stretching the breaks puts their surface on an absolute axis."""
    return SurfaceBasis(basis.dose, SplineBasis(top * basis.volume.breaks, basis.volume.degree))
