"""QUANTEC's constraints for a stored model's organs, with their effects in its cohort."""

from typing import Any

from pydantic import Field

from isorisk.effects.results import Effect
from isorisk.model import Model
from isorisk.notices import InputError
from isorisk.ntcp.published.quantec import QuantecConstraint, quantec_constraints
from isorisk.results import NoticeInfo


class QuantecEffect(QuantecConstraint):
    structure: str = Field(description="The model's name for the organ.")
    on_plane: bool = Field(description="Whether `dose_gy` and `volume` are a point on this model's plot.")
    effect: Effect | None = Field(default=None, description="For the model's endpoint, which may be another.")
    refusal: NoticeInfo | None = None


def quantec_for(model: Model, with_effects: bool) -> list[QuantecEffect]:
    found = []
    for organ in (model.spec.organ, *model.spec.other_organs):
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
            }
            try:
                found.append(QuantecEffect(**fields, effect=model.effect(text) if with_effects else None))
            except InputError as error:
                found.append(QuantecEffect(**fields, refusal=NoticeInfo(**error.notice.plain())))
    return found
