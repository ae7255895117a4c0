"""Curves as JSON, for programs that have them in memory. Every unit is in its field's name."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from isorisk.anatomy.distances import StatedPlan
from isorisk.dvh.course import Phase
from isorisk.inputs import Strict, refusing_invalid
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.options import VolumeUnit
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "JSON curves"

_Name = Annotated[str, Field(min_length=1, max_length=200)]
_Numbers = Annotated[
    list[Annotated[float, Field(ge=0, allow_inf_nan=False)]], Field(min_length=2, max_length=100_000)
]
_UNITS: dict[str, VolumeUnit] = {"volume_percent": "%", "volume_fraction": "fraction", "volume_cc": "cc"}


class JsonCurve(Strict):
    """A cumulative DVH in physical dose, with exactly one of the three lists of volumes."""

    structure: _Name
    dose_gy: _Numbers
    volume_percent: _Numbers | None = None
    volume_fraction: _Numbers | None = None
    volume_cc: _Numbers | None = None
    total_volume_cc: float | None = Field(default=None, gt=0, allow_inf_nan=False)

    @model_validator(mode="after")
    def _one_volume_for_each_dose(self) -> Self:
        given = [volumes for name in _UNITS if (volumes := getattr(self, name))]
        if [len(each) for each in given] != [len(self.dose_gy)]:
            raise ValueError(f"give one of {', '.join(_UNITS)}, with a volume for each dose")
        return self


class JsonPlan(Strict):
    name: _Name = Field(
        description="Tells the plan from the patient's others. It should not name the patient."
    )
    fractions: int | None = Field(default=None, ge=1, le=200)
    prescription_gy: float | None = Field(default=None, gt=0, le=200)
    curves: list[JsonCurve] = Field(min_length=1, max_length=500)


class JsonPlans(Strict):
    patient_id: _Name | None = Field(default=None, description="Needed only among many patients' files.")
    plans: list[JsonPlan] = Field(min_length=1, max_length=24)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        if len({plan.name for plan in self.plans}) < len(self.plans):
            raise ValueError("two plans have the same name")
        return self


def recognises(head: str) -> bool:
    return head.lstrip().startswith("{") and '"plans"' in head


def read(text: str, contents: Contents) -> None:
    with refusing_invalid("invalid_curves", "These are not curves as JSON."):
        given = JsonPlans.model_validate_json(text)
    patient, contents.format = given.patient_id or "", FORMAT
    for plan in given.plans:
        phase = Phase().told("export", fractions=plan.fractions)
        contents.plans.append(StatedPlan(patient, plan.name, plan.prescription_gy, phase=phase))
        for curve in plan.curves:
            (field,) = (name for name in _UNITS if getattr(curve, name))
            dose, volume = np.array(curve.dose_gy), np.array(getattr(curve, field))
            whole, size = len(dose) > MOST_TABLE_POINTS, curve.total_volume_cc
            written = WrittenCurve(patient, curve.structure, dose, volume, plan.name, whole, size)
            contents.add([written], Labels(DoseLabel("Gy"), _UNITS[field], "cumulative"))
