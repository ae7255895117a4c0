"""A model as JSON-ready values plus named arrays, which is how the store keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from isorisk.formats.archive import Record
from isorisk.notices import InputError, Notice
from isorisk.ntcp.ensemble.features import Features
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.ensemble.reversible_jump import Draws
from isorisk.numerics.splines import SplineBasis
from isorisk.sample.content import ARRAY_PREFIX, sample_content
from isorisk.sample.covariates import Covariate
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.endpoints.timed import TimedEndpoint
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.sample import LeftOut, Sample
from isorisk.sample.spec import FitSpec, stored_spec
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.families.family import FitStatistics
from isorisk.surface.fitted import Fitted, Layer
from isorisk.surface.layering import FitReport
from isorisk.surface.terms import Terms

FORMAT = 3
"""Formats 1 and 2 hold no anatomy or prescriptions. In 1 a warning is its text alone, and there is no ensemble."""

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


class ModelParts(NamedTuple):
    """Everything that a fit produced. A `Model` works out all its answers from these."""

    id: str
    spec: FitSpec
    fitted: Fitted
    report: FitReport
    ensemble: Ensemble | None


def sample_from_record(meta: Mapping[str, Any], arrays: Arrays) -> Sample:
    values = _with_tuples(meta) | _part(arrays, ARRAY_PREFIX)
    others = enumerate(values.pop("others", ()))
    values["others"] = {
        name: sample_from_record(own, _part(arrays, f"other{k}_")) for k, (name, own) in others
    }
    values["covariates"] = tuple(Covariate(**_with_tuples(each)) for each in meta["covariates"])
    values["left_out"] = tuple(LeftOut(**_with_tuples(each)) for each in meta["left_out"])
    kind = TimedEndpoint if "horizon" in values else GradedEndpoint if "cut" in values else Endpoint
    endpoint = kind(**{field.name: values.pop(field.name) for field in fields(kind) if field.name in values})
    return Sample(endpoint=endpoint, **values)


def encode(model: ModelParts) -> Record:
    """A model's parts as a record of the current format."""
    fitted = model.fitted
    sample, arrays = sample_content(fitted.sample)
    meta = {
        "format": FORMAT,
        "id": model.id,
        "spec": model.spec.model_dump(mode="json"),
        "sample": sample,
        "report": asdict(model.report)
        | {"warnings": [Notice.of(text).plain() for text in model.report.warnings]},
        "terms": asdict(fitted.terms),
        "reweighted": fitted.reweighted,
        "layer_degrees": [[layer.basis.dose.degree, layer.basis.volume.degree] for layer in fitted.layers],
    }
    for k, layer in enumerate(fitted.layers):
        arrays[f"dose_breaks_{k}"] = layer.basis.dose.breaks
        arrays[f"volume_breaks_{k}"] = layer.basis.volume.breaks
        arrays[f"surface_{k}"] = layer.surface
    if ensemble := model.ensemble:
        parts = {"design": dict(vars(ensemble.design)), "draws": ensemble.draws._asdict()}
        parts |= {"death": ensemble.death._asdict()} if ensemble.death else {}
        parts |= {f"features{k}": dict(vars(each)) for k, each in enumerate(ensemble.features)}
        sizes = [parts[f"features{k}"].pop("typical_size") for k in range(len(ensemble.features))]
        meta["ensemble"] = {
            "covariates": list(map(asdict, parts["design"].pop("covariates"))),
            "typical_sizes": sizes,
        }
        arrays |= {f"{part}_{name}": array for part, named in parts.items() for name, array in named.items()}
    return meta, arrays | {"beta": fitted.beta, "counts": fitted.counts}


def decode(meta: Mapping[str, Any], arrays: Arrays) -> ModelParts:
    """A model's parts, from a record of this or any earlier format."""
    if "kind" in meta:
        raise InputError("This is a DVH model. Open it with `load_dvh_model`.", "not_a_model")
    if meta["format"] > FORMAT:
        raise InputError(
            f"This model has format {meta['format']} and this release reads up to {FORMAT}. Upgrade isorisk.",
            "newer_format",
        )
    layers = tuple(
        Layer(
            SurfaceBasis(
                SplineBasis(arrays[f"dose_breaks_{k}"], on_dose),
                SplineBasis(arrays[f"volume_breaks_{k}"], on_volume),
            ),
            arrays[f"surface_{k}"],
        )
        for k, (on_dose, on_volume) in enumerate(meta["layer_degrees"])
    )
    sample, terms = sample_from_record(meta["sample"], arrays), Terms(**_with_tuples(meta["terms"]))
    reweighted = meta.get("reweighted", meta["format"] == 1)
    fitted = Fitted(sample, terms, layers, arrays["beta"], arrays["counts"], sample.values, reweighted)
    report = _with_tuples(meta["report"])
    report["statistics"] = FitStatistics(**report["statistics"])
    report["warnings"] = tuple(map(Notice.from_plain, report["warnings"]))
    return ModelParts(
        meta["id"],
        stored_spec(meta["spec"]),
        fitted,
        FitReport(**report),
        _ensemble(meta, arrays, sample),
    )


def _ensemble(meta: Mapping[str, Any], arrays: Arrays, sample: Sample) -> Ensemble | None:
    if (own := meta.get("ensemble")) is None:
        return None
    design = FlexibleDesign(
        tuple(Covariate(**_with_tuples(each)) for each in own["covariates"]), **_part(arrays, "design_")
    )
    features = (
        Features(**_part(arrays, f"features{k}_"), typical_size=size)
        for k, size in enumerate(own["typical_sizes"])
    )
    death = Draws(**_part(arrays, "death_")) if "death_beta" in arrays else None
    return Ensemble(sample.endpoint, design, tuple(features), Draws(**_part(arrays, "draws_")), death)


def _part(arrays: Arrays, prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def _with_tuples(values: Mapping[str, Any]) -> dict[str, Any]:
    """JSON turns tuples into lists."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}
