"""Small synthetic tables to fill in, one for each layout that needs no options."""

from typing import Literal, TypeAlias

Layout: TypeAlias = Literal["clinical", "long", "wide"]

_CLINICAL = "Toxicity grade,Age,Chemotherapy,Fractions"
_DOSES_GY = (0, 10, 20, 30, 40, 50, 60, 70)
_ROWS = (
    ("SYNTHETIC-001", "2,64,yes,30", (100, 92, 75, 58, 41, 26, 9, 0)),
    ("SYNTHETIC-002", "0,58,no,28", (100, 80, 52, 33, 18, 7, 0, 0)),
)


def template_csv(layout: Layout = "clinical") -> str:
    """Return the text of a small CSV table to fill in, with two synthetic patients as examples.

    Args:
        layout: `clinical` holds outcomes and covariates, to go with DVH exports. The other two hold the curves
            too: `long` has a row for each patient and dose, and `wide` a column for each dose.

    Example:
        >>> isorisk.template_csv("clinical").splitlines()[:2]
        ['Patient ID,Toxicity grade,Age,Chemotherapy,Fractions', 'SYNTHETIC-001,2,64,yes,30']
    """
    if layout == "long":
        lines = [f"Patient ID,Organ,Dose (Gy),Volume (%),{_CLINICAL}"]
        for patient, clinical, curve in _ROWS:
            lines += [f"{patient},Bladder,{d},{v},{clinical}" for d, v in zip(_DOSES_GY, curve, strict=True)]
    elif layout == "wide":
        lines = [",".join(("Patient ID", _CLINICAL, *(f"Bladder V{d}Gy (%)" for d in _DOSES_GY)))]
        lines += [",".join((patient, clinical, *map(str, curve))) for patient, clinical, curve in _ROWS]
    else:
        lines = [f"Patient ID,{_CLINICAL}", *(f"{patient},{clinical}" for patient, clinical, _ in _ROWS)]
    return "\r\n".join(lines) + "\r\n"
