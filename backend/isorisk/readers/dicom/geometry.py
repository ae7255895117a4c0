"""A structure set's anatomy: its targets with their doses, and every structure's distances to them."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence

from isorisk.anatomy.distances import Anatomy, Distances
from isorisk.anatomy.regions import Region, points_in_boxes
from isorisk.anatomy.targets import Target, dose_in_name, target_names
from isorisk.notices import InputError
from isorisk.readers.dicom.elements import parse
from isorisk.readers.dicom.pairing import Header
from isorisk.readers.dicom.sampling import Bars, cut_into_bars
from isorisk.readers.dicom.structures import Structure, StructureSet, to_solid
from isorisk.readers.faults import over_limit

MOST_TARGETS = 25
MOST_PAIRS = 1500
"""Of a structure and a target, in one structure set."""

_MOST_BARS = 5_000_000
_HIGHEST_GY = 250
_SINGLE_SLICE_MM = 2.5


def find_targets(structure_set: StructureSet, plans: Sequence[Header]) -> list[Target]:
    """The structures that the RT Plan prescribes to or that are named as targets, each with its dose if that is stated.

    Several plans make up a sum whose doses no single prescription gives, so then only the names count.
    """
    drawn = _drawn(structure_set)
    prescriptions = list(_prescriptions(plans[0])) if len(plans) == 1 else []
    by_plan = {
        structure.name: dose_gy
        for number, description, dose_gy in prescriptions
        for structure in drawn
        if (structure.number == number if number is not None else structure.name.casefold() == description)
    }
    names = list(dict.fromkeys([*by_plan, *target_names([structure.name for structure in drawn])]))
    if len(names) == 1 and len(doses := {dose_gy for *_, dose_gy in prescriptions}) == 1:
        by_plan[names[0]] = doses.pop()

    def target(name: str) -> Target:
        if name in by_plan:
            return Target(name=name, dose_gy=by_plan[name], source="plan")
        dose_gy = dose_in_name(name)
        return Target(name=name, dose_gy=dose_gy, source="name" if dose_gy else None)

    return list(map(target, names))


def measure(structure_set: StructureSet, targets: Sequence[Target]) -> Anatomy | None:
    """Every structure's distances to the targets, or None if no target encloses any volume."""
    drawn = {structure.name: structure for structure in _drawn(structure_set)}
    if len(targets) > MOST_TARGETS or len(targets) * len(drawn) > MOST_PAIRS:
        raise over_limit(
            f"It has {len(drawn):,} structures and {len(targets):,} targets. The limit is {MOST_TARGETS} targets, "
            f"and {MOST_PAIRS:,} pairs of a structure and a target. Export fewer."
        )
    frame = drawn[targets[0].name].frame_of_reference
    solids = dict(
        _solids([each for each in drawn.values() if each.frame_of_reference == frame], structure_set)
    )
    regions = {
        target: Region.of_boxes(solids[target.name].boxes, solids[target.name].axes)
        for target in targets
        if target.name in solids
    }
    regions = {target: region for target, region in regions.items() if region.mask.any()}
    if not regions:
        return None
    structures = {
        name: Distances.measured(bars.volume_cc, points_in_boxes(bars.boxes) @ bars.axes, regions.values())
        for name, bars in solids.items()
    }
    return Anatomy(tuple(regions), structures)


def _drawn(structure_set: StructureSet) -> list[Structure]:
    """The structures with contours. Of two with one name, neither could be told from the other."""
    drawn = [each for each in structure_set.structures if each.contours and not each.fault]
    counts = Counter(each.name for each in drawn)
    return [each for each in drawn if counts[each.name] == 1]


def _solids(structures: Sequence[Structure], structure_set: StructureSet) -> Iterator[tuple[str, Bars]]:
    allowed = _MOST_BARS
    for structure in structures:
        if allowed < 0:
            raise over_limit("Its contours are too many or too intricate. Export fewer structures.")
        try:
            bars = cut_into_bars(to_solid(structure, structure_set.slices_mm, _SINGLE_SLICE_MM))
        except InputError:
            # Its DVH meets the same fault, and reports it.
            allowed -= _MOST_BARS // 10
            continue
        allowed -= len(bars.boxes)
        if bars.volume_cc > 1e-6:
            yield structure.name, bars


def _prescriptions(plan: Header) -> Iterator[tuple[float | None, str, float]]:
    """The ROI number, the description and the dose of each prescription to a target (DICOM PS3.3, C.8.8.10)."""
    with contextlib.suppress(InputError, OSError):
        for item in parse(plan.read(), "DoseReferenceSequence").items("DoseReferenceSequence"):
            dose_gy = item.number("TargetPrescriptionDose")
            if item.code("DoseReferenceType") != "ORGAN_AT_RISK" and dose_gy and 0 < dose_gy <= _HIGHEST_GY:
                yield (
                    item.number("ReferencedROINumber"),
                    item.text("DoseReferenceDescription").casefold(),
                    dose_gy,
                )
