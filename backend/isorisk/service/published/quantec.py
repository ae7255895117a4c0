"""QUANTEC's constraints for a stored model's organs, with their effects in its cohort."""

from typing import Any

from pydantic import Field

from isorisk.effects.results import Effect
from isorisk.model import Model
from isorisk.notices import InputError, Notice
from isorisk.ntcp.published.quantec import QuantecConstraint, quantec_constraints, stand_in_warnings
from isorisk.results import NoticeInfo, Warned
from isorisk.sample.sample import Sample


class QuantecEffect(QuantecConstraint, Warned):
    structure: str = Field(description="The model's name for the organ.")
    on_plane: bool = Field(description="Whether `dose_gy` and `volume` are a point on this model's plot.")
    effect: Effect | None = Field(default=None, description="For the model's endpoint, which may be another.")
    refusal: NoticeInfo | None = None


def quantec_for(model: Model, with_effects: bool) -> list[QuantecEffect]:
    found, whole = [], model.fitted.sample
    for organ, sample in {model.spec.organ: whole, **whole.others}.items():
        for row in quantec_constraints(organ):
            own = organ == model.spec.organ
            text = row.constraint if own else f"{organ}: {row.constraint}"
            on_plane = (
                own and row.volume is not None and row.absolute == (model.spec.volume_axis == "absolute")
            )
            fields: dict[str, Any] = dict(row) | {
                "constraint": text,
                "structure": organ,
                "on_plane": on_plane,
                "warnings": [*stand_in_warnings(row, organ), *_scale_warnings(row, organ, sample, own)],
            }
            try:
                found.append(QuantecEffect(**fields, effect=model.effect(text) if with_effects else None))
            except InputError as error:
                found.append(QuantecEffect(**fields, refusal=NoticeInfo(**error.notice.plain())))
    return found


def _scale_warnings(row: QuantecConstraint, organ: str, sample: Sample, plotted: bool) -> list[Notice]:
    """A dose's EQD2 takes the number of fractions, which QUANTEC leaves open, so none is converted."""
    found = []
    if (ratio := sample.eqd2_alpha_beta) is not None:
        text = (
            f"QUANTEC's doses are physical, and this model has {organ} in EQD2 (α/β = {ratio:g} Gy). They are read "
            "as EQD2, unconverted. Where the organ gets under 2 Gy a fraction, that is a looser limit than QUANTEC's."
        )
        found.append(Notice("quantec_dose_scale", text, organ=organ, alpha_beta_gy=ratio))
    if plotted and row.volume is not None and row.absolute != (sample.axis_cc is not None):
        own, axis = ("cm³", "%") if row.absolute else ("%", "cm³")
        text = (
            f"QUANTEC gives a volume in {own}, and this model's plot is in {axis}, so it has no mark there. "
            "Each past plan is judged by its own organ's size."
        )
        found.append(Notice("quantec_volume_axis", text))
    return found
