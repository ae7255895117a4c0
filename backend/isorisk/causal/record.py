"""A model as JSON-ready values plus named arrays, which is how the store keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isorisk.causal.fitted import Fitted, Layer
from isorisk.causal.model import Model
from isorisk.causal.spec import FitSpec
from isorisk.causal.summary import FitReport
from isorisk.causal.terms import Terms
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
    values: dict[str, Any] = dict(meta) | {
        name.removeprefix(_SAMPLE): arrays[name] for name in arrays if name.startswith(_SAMPLE)
    }
    values["covariates"] = tuple(Covariate(**_with_tuples(each)) for each in meta["covariates"])
    values["left_out"] = tuple(LeftOut(**_with_tuples(each)) for each in meta["left_out"])
    return Sample(**values)


def to_record(model: Model) -> Record:
    if model.population is not None:
        raise InputError("A subgroup's or a patient's view is not stored. Store the model that it came from.")
    fitted = model.fitted
    sample, arrays = sample_record(fitted.sample)
    meta = {
        "format": FORMAT,
        "id": model.id,
        "spec": model.spec.model_dump(mode="json"),
        "sample": sample,
        "report": asdict(model.report),
        "terms": asdict(fitted.terms),
        "layer_degrees": [[layer.basis.dose.degree, layer.basis.volume.degree] for layer in fitted.layers],
    }
    for k, layer in enumerate(fitted.layers):
        arrays[f"dose_breaks_{k}"] = layer.basis.dose.breaks
        arrays[f"volume_breaks_{k}"] = layer.basis.volume.breaks
        arrays[f"surface_{k}"] = layer.surface
    return meta, arrays | {"beta": fitted.beta, "counts": fitted.counts}


def from_record(meta: Mapping[str, Any], arrays: Arrays) -> Model:
    if meta["format"] > FORMAT:
        raise InputError(
            f"This model has format {meta['format']} and this release reads up to {FORMAT}. Upgrade isorisk."
        )
    layers = tuple(
        Layer(
            SurfaceBasis(
                Axis(arrays[f"dose_breaks_{k}"], on_dose), Axis(arrays[f"volume_breaks_{k}"], on_volume)
            ),
            arrays[f"surface_{k}"],
        )
        for k, (on_dose, on_volume) in enumerate(meta["layer_degrees"])
    )
    sample, terms = sample_from_record(meta["sample"], arrays), Terms(**_with_tuples(meta["terms"]))
    fitted = Fitted(sample, terms, layers, arrays["beta"], arrays["counts"], sample.values)
    report = _with_tuples(meta["report"])
    report["statistics"] = FitStatistics(**report["statistics"])
    return Model(meta["id"], FitSpec(**meta["spec"]), fitted, FitReport(**report))


def _with_tuples(values: Mapping[str, Any]) -> dict[str, Any]:
    """JSON turns tuples into lists."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}
