"""A model as JSON-ready values plus named arrays, which is how the store keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isorisk.causal.fitted import Fitted
from isorisk.causal.model import Model
from isorisk.causal.spec import FitSpec
from isorisk.causal.summary import FitReport
from isorisk.cohort.covariates import Covariate
from isorisk.cohort.sample import LeftOut, Sample
from isorisk.errors import InputError
from isorisk.models.family import FitStatistics
from isorisk.models.surface import Axis, SurfaceBasis

FORMAT = 1

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
Record: TypeAlias = tuple[dict[str, Any], dict[str, NDArray[Any]]]

_SAMPLE = "sample_"


def sample_record(sample: Sample) -> Record:
    values = {field.name: getattr(sample, field.name) for field in fields(sample)}
    arrays = {_SAMPLE + name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    meta = {
        name: value
        for name, value in values.items()
        if not isinstance(value, np.ndarray) and value is not None
    }
    meta["covariates"] = [asdict(covariate) for covariate in sample.covariates]
    meta["left_out"] = [asdict(group) for group in sample.left_out]
    return meta, arrays


def sample_from_record(meta: Mapping[str, Any], arrays: Arrays) -> Sample:
    values = dict(meta) | {
        name.removeprefix(_SAMPLE): arrays[name] for name in arrays if name.startswith(_SAMPLE)
    }
    values["covariates"] = tuple(Covariate(**_with_tuples(each)) for each in meta["covariates"])
    values["left_out"] = tuple(LeftOut(**_with_tuples(each)) for each in meta["left_out"])
    return Sample(**values)


def to_record(model: Model) -> Record:
    fitted = model.fitted
    sample, arrays = sample_record(fitted.sample)
    meta = {
        "format": FORMAT,
        "id": model.id,
        "spec": model.spec.model_dump(mode="json"),
        "sample": sample,
        "report": asdict(model.report),
        "degrees": [fitted.basis.dose.degree, fitted.basis.volume.degree],
    }
    breaks = {"dose_breaks": fitted.basis.dose.breaks, "volume_breaks": fitted.basis.volume.breaks}
    return meta, arrays | breaks | {"beta": fitted.beta, "surface": fitted.surface, "counts": fitted.counts}


def from_record(meta: Mapping[str, Any], arrays: Arrays) -> Model:
    if meta["format"] > FORMAT:
        raise InputError(
            f"This model has format {meta['format']} and this release reads up to {FORMAT}. Upgrade isorisk."
        )
    dose_degree, volume_degree = meta["degrees"]
    fitted = Fitted(
        sample=sample_from_record(meta["sample"], arrays),
        basis=SurfaceBasis(
            Axis(arrays["dose_breaks"], dose_degree), Axis(arrays["volume_breaks"], volume_degree)
        ),
        beta=arrays["beta"],
        surface=arrays["surface"],
        counts=arrays["counts"],
    )
    report = meta["report"]
    statistics = FitStatistics(**report["statistics"])
    return Model(
        meta["id"],
        FitSpec(**meta["spec"]),
        fitted,
        FitReport(statistics, report["details"], tuple(report["warnings"])),
    )


def _with_tuples(values: Mapping[str, Any]) -> dict[str, Any]:
    """JSON turns tuples into lists."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}
