"""Settles the unit of the doses: by the user's options, else their label, else their size."""

from isorisk.dvh.units import unit_by_size
from isorisk.readers.interpretation.part import Part
from isorisk.readers.unit_labels import GY_PER
from isorisk.readers.written import DoseLabel


def units_per_gy(label: DoseLabel, part: Part, what: str = "The dose", *, checked: bool = False) -> float:
    """How many of the doses' unit make 1 Gy. Raises AmbiguityError if the unit cannot be settled.

    `checked` says that each curve will be set against a stated mean dose, so that taking it for Gy needs no warning.
    """
    unit, why = part.settled("dose_unit", label.unit)
    highest = label.highest or 0.0
    if unit is None:
        why = "it has no unit, and its size fits no other"
        if (unit := unit_by_size(highest)) is None:
            raise part.ambiguity(
                "dose_unit",
                "unit_unknown",
                f"{what} has no unit and reaches {highest:g}, which could be Gy, cGy or % of the prescription.",
                "Put the unit in the heading, as in 'Dose (Gy)', or set `dose_unit`.",
            )
        if not (checked and unit == "Gy"):
            part.assume(
                f"{what} has no unit and was read as {unit}, going by its size. If not, set `dose_unit`."
            )
    elif label.may_be_relative and 98 <= highest <= 130 and "dose_unit" not in part.options.insisted:
        part.assume(
            f"The highest dose is {highest:g} Gy. Monaco can label a relative dose Gy: if this one is in %, "
            "set `dose_unit` and `reference_dose_gy` for this file."
        )
    part.contents.note_unit(f"dose in {unit}")
    part.understand("dose_unit", unit, why)
    return 100 / _reference_gy(label, part, what) if unit == "%" else 1 / GY_PER[unit]


def _reference_gy(label: DoseLabel, part: Part, what: str) -> float:
    reference_gy, why = part.options.reference_dose_gy, part.users_word("reference_dose_gy")
    overruled = reference_gy and (label.reference_guessed or "reference_dose_gy" in part.options.insisted)
    if label.reference_gy and label.reference_gy > 0 and not overruled:
        reference_gy, why = label.reference_gy, "the file says so"
        if label.reference_guessed:
            why = "it stands over the dose column"
            part.assume(
                f"100% was taken to be {reference_gy:g} Gy, the value over the dose column. Check this against "
                "the plan, and confirm or correct it by setting `reference_dose_gy`."
            )
    if reference_gy is None:
        raise part.ambiguity(
            "reference_dose_gy",
            "unit_unknown",
            f"{what} is in % and the file does not give the dose that 100% stands for.",
            "Export absolute dose, or set `reference_dose_gy`.",
        )
    part.understand("reference_dose_gy", f"{reference_gy:g}", why)
    return reference_gy
