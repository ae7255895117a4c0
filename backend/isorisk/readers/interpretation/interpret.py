"""Turns a file's curves as written into DVHs, under its options and the review's choices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from isorisk.notices import InputError, Notice, listed
from isorisk.readers.contents import Ambiguity, Contents
from isorisk.readers.curve_building import RawCurve, add_curve
from isorisk.readers.faults import damaged, no_curves
from isorisk.readers.interpretation.dose_unit import units_per_gy
from isorisk.readers.interpretation.dvh_points import point_curves
from isorisk.readers.interpretation.histogram import settle
from isorisk.readers.interpretation.part import AmbiguityError, Part
from isorisk.readers.options import AppliedOptions, CurveChoice
from isorisk.readers.written import DoseLabel, WrittenCurve


def add_interpretation(contents: Contents) -> None:
    """Builds the file's curves and adds them to `contents`. If any reading is ambiguous, it adds none."""
    contents.interpreted = found = interpret(contents.written, contents.options)
    contents.ambiguities = found.ambiguities
    if not found.ambiguities:
        contents.curves, found.curves = found.curves, []
    else:
        found.curves, found.skipped, found.warnings, found.assumptions = [], [], [], []
    contents.skipped += found.skipped
    contents.units += found.units
    contents.warnings += found.warnings
    contents.assumptions += found.assumptions
    contents.readings += found.readings


def interpret(
    written: Sequence[WrittenCurve], options: AppliedOptions, choices: Sequence[CurveChoice] = ()
) -> Contents:
    """Settles the units and kind of one file's curves, and builds them.

    A group whose reading is ambiguous gives an `Ambiguity` and no curve. Raises InputError if the file turns
    out to be damaged.
    """
    contents = Contents("", options=options)
    groups = defaultdict(list)
    highest: dict[DoseLabel, float] = defaultdict(float)
    for k, curve in enumerate(written):
        groups[curve.group].append(k)
        label = curve.labels.dose
        highest[label] = max(highest[label], float(np.nanmax(curve.dose, initial=0)))
    settled: dict[int, tuple[RawCurve, Part]] = {}
    # Damaged numbers may overflow on their way to the checks that refuse them.
    with np.errstate(all="ignore"):
        for places in groups.values():
            own = [written[k] for k in places]
            part = Part(contents, choices, own[0].sheet, own[0].labels.part)
            try:
                curves = _settled(own, highest[own[0].labels.dose], part, choices)
                settled |= {k: (curve, part) for k, curve in zip(places, curves, strict=True)}
            except AmbiguityError as error:
                if error.ambiguity not in contents.ambiguities:
                    contents.ambiguities.append(error.ambiguity)
        faults = [_build(written[k], *settled[k]) for k in sorted(settled)]
    if not (contents.curves or contents.ambiguities):
        contents.ambiguities += {
            ambiguity.part: ambiguity for ambiguity in reversed(faults) if ambiguity
        }.values()
    return contents


def _settled(
    curves: Sequence[WrittenCurve], highest: float, part: Part, choices: Sequence[CurveChoice]
) -> list[RawCurve]:
    labels = curves[0].labels

    def part_of(label: DoseLabel) -> Part:
        return Part(part.contents, choices, curves[0].sheet, label.part)

    if labels.points:
        return point_curves(curves, labels.points, part, part_of)
    label = labels.dose if labels.dose.highest is not None else replace(labels.dose, highest=highest)
    per_gy = units_per_gy(label, part_of(label))
    return settle([RawCurve.of(curve, per_gy) for curve in curves], labels, per_gy, part)


def _build(written: WrittenCurve, raw: RawCurve, part: Part) -> Ambiguity | None:
    """Adds the curve to the part's contents. Returns an ambiguity if it is invalid and another reading may not be."""
    contents, before = part.contents, len(part.contents.curves)
    add_curve(contents, raw)
    if len(contents.curves) > before:
        if written.labels.unfinished and contents.curves[-1].cut_short:
            raise damaged(
                f"The file ends in the middle of structure '{raw.structure}'. It is truncated. Export it again."
            )
        return None
    fault = contents.skipped[-1]
    advised = cast("list[str]", fault.message.fields.get("options", []))
    for option in ("histogram", "volume_unit"):
        if option in advised and option not in part.options.insisted:
            refusal = fault.as_refusal()
            return Ambiguity(option, part.name, Notice(refusal.code, refusal), refusal)
    return None


def refuse_if_nothing_read(contents: Contents) -> None:
    if contents.curves:
        return
    if invalid := [item for item in contents.skipped if item.reason == "invalid"]:
        raise InputError(invalid[0].as_refusal())
    if contents.skipped and not contents.tables:
        names = listed(dict.fromkeys(item.structure for item in contents.skipped))
        raise no_curves(f"Every structure is empty or outside the dose grid: {names}. Check the export.")
    if not contents.tables:
        raise no_curves("The file holds no DVH rows. It may be truncated. Export it again.")
