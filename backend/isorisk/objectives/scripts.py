"""Scripts that add objectives to the open plan in RayStation or Eclipse. Names are only string literals in them."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Literal, NamedTuple, TypeAlias

from pydantic import Field

from isorisk.limits.constraint import Constraint, GeudLimit
from isorisk.notices import Notice
from isorisk.objectives.objective import Objectives
from isorisk.results import Result, Warned

PlanningSystem: TypeAlias = Literal["raystation", "eclipse"]

_UNTRIED = Notice(
    "format_untried", "Neither script was tried in a planning system. Check every objective there."
)
_SYNTHETIC = Notice(
    "synthetic_model", "These objectives come from a synthetic cohort. They are not for patients."
)


class ObjectiveScript(Result, Warned):
    """A script's text, to be saved as it is."""

    system: PlanningSystem
    file_name: str
    content: str
    written: int = Field(description="How many objectives it holds.")


class _Row(NamedTuple):
    """One objective. `parameter` is a gEUD's exponent, or a point's volume in percent."""

    structure: str
    kind: Literal["geud", "point"]
    parameter: float
    dose_gy: float
    weight: float


def objective_scripts(objectives: Sequence[Objectives], plan: str) -> list[ObjectiveScript]:
    """A script for each planning system, or none with no objectives. `plan` is a scorecard's label."""
    if not (rows := _rows(objectives)):
        return []
    warnings = [_UNTRIED, *([_SYNTHETIC] if any(each.synthetic for each in objectives) else [])]
    # The prefix keeps escapes meaningful in the IronPython 2 of older releases of RayStation.
    in_python = [f"    (u{row.structure!a}, {', '.join(map(repr, row[1:]))})," for row in rows]
    # A string of JSON with only ASCII in it is a literal of C# too.
    in_csharp = [f"            new Wanted({', '.join(map(json.dumps, row))})," for row in rows]
    written: list[tuple[PlanningSystem, str, str, list[str]]] = [
        ("raystation", "py", "#", in_python),
        ("eclipse", "cs", "//", in_csharp),
    ]
    return [
        ObjectiveScript(
            system=system,
            file_name=f"isorisk-objectives-plan-{plan}.{suffix}",
            content="".join(f"{comment} {each}\n" for each in warnings)
            + (files("isorisk.objectives") / f"{system}.{suffix}.txt")
            .read_text("utf-8")
            .replace("OBJECTIVES_HERE", "\n".join(lines)),
            written=len(rows),
            warnings=list(warnings),
        )
        for system, suffix, comment, lines in written
    ]


def _rows(objectives: Sequence[Objectives]) -> list[_Row]:
    """Where two models ask for the same metric of a structure, the stricter level stands for both."""
    rows = [
        _Row(each.structure, "point", round(100 * limit.volume, 1), limit.dose_gy, weight)
        if isinstance(limit, Constraint)
        else _Row(
            each.structure, "geud", limit.a if isinstance(limit, GeudLimit) else 1.0, limit.dose_gy, weight
        )
        for each in objectives
        for limit, weight in each.limits
    ]

    def metric(row: _Row) -> tuple[str, str, float]:
        return row.structure, row.kind, row.dose_gy if row.kind == "point" else row.parameter

    return [min(each for each in rows if metric(each) == key) for key in dict.fromkeys(map(metric, rows))]
