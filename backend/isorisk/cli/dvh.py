"""`isorisk dvh`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isorisk.cli.output import JsonFlag, fail, print_json, print_table, say, warn
from isorisk.notices import Notice

if TYPE_CHECKING:
    from isorisk.dvh.curve import Dvh
    from isorisk.readers.contents import Contents

_TEXT = {"patient": "Patient", "plan": "Plan", "structure": "Structure"}
_METRICS: dict[str, tuple[str, Callable[["Dvh"], float | None]]] = {
    "volume_cc": ("Volume (cc)", lambda curve: curve.volume_cc),
    "min_gy": ("Min (Gy)", lambda curve: curve.min_gy),
    "mean_gy": ("Mean (Gy)", lambda curve: curve.mean_gy),
    "max_gy": ("Max (Gy)", lambda curve: curve.max_gy),
    "d95_gy": ("D95% (Gy)", lambda curve: curve.dose_at(0.95)),
    "d50_gy": ("D50% (Gy)", lambda curve: curve.dose_at(0.5)),
    "d2_gy": ("D2% (Gy)", lambda curve: curve.dose_at(0.02)),
}


def dvh(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="DVH exports: files, folders or zips.")],
    as_json: JsonFlag = False,
) -> None:
    """List the curves in DVH exports, with their metrics and warnings."""
    from isorisk.readers.registry import read_files

    curves, errors = [], []
    for file in read_files(files):
        curves += [_describe(curve, file) for curve in file.curves]
        errors += [Notice.of(file.error).at(file.name)] if file.error else []
        warn(f"{file.name}: {warning}" for warning in file.warnings)
        warn(f"{file.name}, {item.patient} {item.structure}: {item.message}" for item in file.skipped)
        for curve in file.curves:
            warn(f"{file.name}, {curve.patient} {curve.structure}: {warning}" for warning in curve.warnings)
    if curves and as_json:
        print_json(curves)
    elif curves:
        _print_curves(curves)
    if errors:
        fail(errors[0].reworded("\n".join(errors)))
    if not curves:
        fail("The files hold no DVH curves. Give a planning system's export or a DVH table.", "no_curves")


def _describe(curve: "Dvh", file: "Contents") -> dict[str, Any]:
    metrics = {name: measure(curve) for name, (_, measure) in _METRICS.items()}
    return {
        "file": file.name,
        **{name: getattr(curve, name) for name in _TEXT},
        **{name: None if value is None or math.isnan(value) else value for name, value in metrics.items()},
        "cut_short": curve.cut_short,
        "partial_course": curve.partial_course,
        "warnings": [*file.warnings, *curve.warnings],
        "notices": [Notice.of(text).plain() for text in (*file.warnings, *curve.warnings)],
        "readings": [reading.model_dump() for reading in file.readings],
    }


def _print_curves(curves: list[dict[str, Any]]) -> None:
    rows = [
        [*(curve[name] for name in _TEXT), *(_cell(curve, name) for name in _METRICS)] for curve in curves
    ]
    print_table([*_TEXT.values(), *(title for title, _ in _METRICS.values())], rows, text_columns=len(_TEXT))
    if any(curve["cut_short"] for curve in curves):
        say("\n>= marks a curve that stops above zero volume, so that its mean is only a lower bound.")


def _cell(curve: dict[str, Any], name: str) -> str:
    bound = ">=" if name == "mean_gy" and curve["cut_short"] else ""
    if curve[name] is None:
        return "n/a"
    return f"{bound}{curve[name]:{'.2g' if 0 < curve[name] < 0.005 else '.2f'}}"
