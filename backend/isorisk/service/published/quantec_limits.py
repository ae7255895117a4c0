"""QUANTEC's constraints for a stored model's organs, with their effects in its cohort."""

from typing import Any

from pydantic import Field

from isorisk.effects.answers import Effect
from isorisk.limits.goal import Protocol
from isorisk.model import Model
from isorisk.notices import InputError, Notice
from isorisk.ntcp.published.quantec import QuantecConstraint, quantec_constraints, stand_in_warnings
from isorisk.protocols.protocol_files import read_protocol
from isorisk.results import NoticeInfo, Result, Warned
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
    """Warn where QUANTEC's physical doses meet a model in EQD2.

    A dose's EQD2 takes the number of fractions, which QUANTEC leaves open, so none is converted.
    """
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


_STRUCTURES = {
    "brain": "Brain Brainstem OpticChiasm OpticNrv_L OpticNrv_R Cochlea_L Cochlea_R",
    "head and neck": "SpinalCord Brainstem Parotids Musc_Constrict Larynx Cochlea_L Cochlea_R",
    "thorax": "SpinalCord Lungs Esophagus Heart Pericardium",
    "abdomen": "SpinalCord Liver-GTV Kidneys Stomach Bag_Bowel",
    "prostate": "Rectum Bladder PenileBulb Bag_Bowel",
}
# The bladder's maximum is for bladder cancer. The lungs' lower means are points on a curve, and not limits.
_NOT_GOALS = {("Bladder", "Dmax <= 65Gy"), ("Lungs", "Dmean <= 7Gy"), ("Lungs", "Dmean <= 13Gy")}


class StartingProtocol(Result):
    protocol: Protocol
    sources: list[QuantecConstraint]
    """By goal: its published endpoint, rate and note."""


def starting_protocols() -> list[StartingProtocol]:
    """QUANTEC's limits as one protocol for each site, for conventional fractions. Of several limits on one
    quantity, the strictest is kept.
    """
    found = []
    for site, structures in _STRUCTURES.items():
        rows = [(name, row) for name in structures.split() for row in _strictest(name)]
        reading = read_protocol("\n".join(f"{name}: {row.constraint}" for name, row in rows))
        protocol = reading.accepted().changed(name=f"QUANTEC, {site}, conventional fractions")
        found.append(StartingProtocol(protocol=protocol, sources=[row for _, row in rows]))
    return found


def _strictest(structure: str) -> list[QuantecConstraint]:
    chosen: dict[str, QuantecConstraint] = {}
    for row in sorted(quantec_constraints(structure), key=lambda row: row.dose_gy):
        if (structure, row.constraint) not in _NOT_GOALS:
            chosen.setdefault(row.constraint.split()[0], row)
    return list(chosen.values())
