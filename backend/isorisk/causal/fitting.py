"""Fitting: from a cohort and a specification to a model."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isorisk.causal.bootstrap import resample
from isorisk.causal.cautions import data_warnings
from isorisk.causal.fitted import Fitted
from isorisk.causal.model import Model
from isorisk.causal.record import sample_record
from isorisk.causal.spec import FitSpec, make_spec
from isorisk.causal.summary import FitReport
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.sample import Sample, draw_sample, find_organ
from isorisk.models.families import FAMILIES
from isorisk.models.family import FitData
from isorisk.parallel import Progress, ignore_progress, one_blas_thread, part_of

ALGORITHM_VERSION = 1
"""Part of every model's name. Raise it when the same data and specification would give other numbers."""

_ESTIMATE_STREAM = 0
_ESTIMATE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class FitPlan:
    """A checked request to fit, and the name that its model will have."""

    spec: FitSpec
    sample: Sample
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
    """Check the request against the cohort, and spell its organ and covariates as the cohort does."""
    sample = draw_sample(cohort, spec.organ, spec.outcome, spec.covariates)
    fields = {name: getattr(spec, name) for name in FitSpec.model_fields}
    spelled = {"organ": find_organ(cohort, spec.organ), "covariates": [c.name for c in sample.covariates]}
    spec = FitSpec(**(fields | spelled))
    return FitPlan(spec, sample, _content_hash(spec, sample))


def run(plan: FitPlan, progress: Progress = ignore_progress) -> Model:
    spec, sample = plan.spec, plan.sample
    data = FitData(
        sample.dose_gy,
        sample.volume,
        sample.outcome,
        sample.design,
        np.ones(sample.size),
        sample.column_names,
    )
    estimated = _ESTIMATE_SHARE if spec.bootstrap else 1.0
    progress(0.0)
    with one_blas_thread():
        seed = np.random.SeedSequence(spec.seed, spawn_key=(_ESTIMATE_STREAM,))
        family = FAMILIES[spec.family](data, seed, part_of(progress, 0, estimated))
        counts, replicates = resample(
            family.refit, sample.size, spec.bootstrap, spec.seed, part_of(progress, estimated, 1)
        )
    fits = [family.estimate, *replicates]
    fitted = Fitted(
        sample=sample,
        basis=family.basis,
        beta=np.array([each.beta for each in fits]),
        surface=np.array([each.surface for each in fits]),
        counts=np.vstack([np.ones(sample.size, dtype=np.uint8), counts]),
    )
    report = FitReport(family.statistics, family.details, (*data_warnings(sample, spec), *family.warnings))
    return Model(plan.model_id, spec, fitted, report)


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
