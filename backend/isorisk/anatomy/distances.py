"""One patient's anatomy, as histograms of each structure's distances to the targets. It holds no coordinates."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isorisk.anatomy.regions import Region, points_in_mask
from isorisk.anatomy.targets import Target, TargetDose
from isorisk.arrays import Floats
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.inputs import Strict, refusing_invalid
from isorisk.notices import InputError, Notice, listed, refusal

_invalid = refusal("invalid_anatomy")

_EDGES = np.linspace(0, 1, 201) ** 1.5
BIN_SHARES = np.diff(_EDGES)
"""The share of a structure in each bin of its histogram. The bins nearest the targets are the finest."""

_COVERED = 0.95
_DOSES_DISAGREE = 0.15
_VOLUMES_DISAGREE, _END_SLICES_CC = 0.2, 1.0


class Distances(NamedTuple):
    """One structure's joint histogram of distances. Bins run from its part nearest the targets to the furthest.

    Attributes:
        volume_cc: The structure's volume.
        surface_mm: Bins x targets: the distance to each target's surface, negative inside it.
        beyond_mm: Bins x targets: the distance beyond each target's last slice, negative between its ends.
    """

    volume_cc: float
    surface_mm: Floats
    beyond_mm: Floats

    @classmethod
    def of(cls, volume_cc: float, surface_mm: Floats, beyond_mm: Floats) -> "Distances":
        """From points x targets, for points that are spread evenly through the structure."""
        nearest_first = np.argsort(surface_mm.min(axis=1), kind="stable")
        middles = nearest_first[((_EDGES[:-1] + BIN_SHARES / 2) * len(nearest_first)).astype(int)]
        return cls(
            volume_cc, *(each[middles].round(1).astype(np.float32) for each in (surface_mm, beyond_mm))
        )

    @classmethod
    def measured(cls, volume_cc: float, points_mm: Floats, targets: Iterable[Region]) -> "Distances":
        surface_mm, beyond_mm = np.array([target.distances_mm(points_mm) for target in targets]).transpose(
            1, 2, 0
        )
        return cls.of(volume_cc, surface_mm, beyond_mm)


class _Given(Strict):
    targets_gy: dict[str, TargetDose | None]


@dataclass(frozen=True, eq=False, repr=False)
class Anatomy:
    """How far each of one patient's structures lies from the targets. Make one with `from_masks` or `read_anatomy`.

    It keeps histograms of distances, and no contour or coordinate.

    Attributes:
        targets: The targets with their doses. One without a dose counts for nothing.
        structures: By name, the distances of every structure, the targets included.

    Example:
        >>> [(target.name, target.dose_gy) for target in anatomy.targets]
        [('PTV', 55.0)]
    """

    targets: tuple[Target, ...]
    structures: Mapping[str, Distances]

    @classmethod
    def from_masks(
        cls, masks: Mapping[str, ArrayLike], spacing_mm: ArrayLike, targets_gy: Mapping[str, float]
    ) -> "Anatomy":
        """Measure a patient's anatomy from masks on one grid of voxels.

        Args:
            masks: By structure, a three-dimensional array that is true inside it. The last axis runs along the
                patient. An empty one is left out.
            spacing_mm: A voxel's size along the three axes.
            targets_gy: The prescribed dose of each target. One that this patient lacks is left out.

        Example:
            >>> import numpy as np
            >>> x = np.indices((40, 10, 10))[0]
            >>> masks = {"PTV70": x < 20, "Parotid_L": x >= 15}
            >>> slabs = isorisk.Anatomy.from_masks(masks, (2, 2, 2), {"PTV70": 70})
            >>> round(slabs.share_within("Parotid_L", 0), 2)
            0.2
        """
        drawn, spacing = _checked_masks(masks, spacing_mm)
        with refusing_invalid("invalid_anatomy"):
            doses = _Given.model_validate({"targets_gy": targets_gy}).targets_gy
        targets = [
            Target(name=name, dose_gy=gy, source="chosen")
            for name, gy in doses.items()
            if gy and name in drawn
        ]
        if not targets:
            raise _invalid(f"targets_gy names no mask that has voxels. Choose among: {listed(drawn, 30)}.")
        regions = [Region.of_mask(drawn[target.name], spacing) for target in targets]
        structures = {
            name: Distances.measured(
                float(np.count_nonzero(mask) * spacing.prod() / 1000), points_in_mask(mask, spacing), regions
            )
            for name, mask in drawn.items()
        }
        return cls(tuple(targets), structures)

    def __repr__(self) -> str:
        return f"<Anatomy: {len(self.structures)} structures, of which {len(self.targets)} are targets>"

    def share_within(self, organ: str, distance_mm: float) -> float:
        """The share of an organ that lies within a distance of any target: its overlap volume histogram.

        Args:
            organ: Its name, in any usual spelling.
            distance_mm: 0 gives the overlap itself, and a negative distance what lies that deep inside.

        Example:
            >>> 0 < anatomy.share_within("Bladder", 0) < anatomy.share_within("Bladder", 10) < 1
            True
        """
        if (found := find_structure(self, organ)) is None:
            raise InputError(
                f"No single structure is {organ}. There are: {listed(self.structures, 30)}.",
                "structure_unmatched",
            )
        counted = [target.dose_gy is not None or target.source is None for target in self.targets]
        return float(BIN_SHARES @ (found.surface_mm[:, counted] <= distance_mm).any(axis=1))

    def with_doses(self, targets_gy: Mapping[str, float | None]) -> "Anatomy":
        """The same anatomy with some targets' doses corrected.

        Args:
            targets_gy: By name, a target's dose, or None if it is no target. Other names are ignored.

        Example:
            >>> anatomy.with_doses({"PTV": 60}).targets[0].dose_gy
            60.0
        """
        with refusing_invalid("invalid_anatomy"):
            doses = _Given.model_validate({"targets_gy": targets_gy}).targets_gy
        targets = (
            Target(name=each.name, dose_gy=doses[each.name], source="chosen") if each.name in doses else each
            for each in self.targets
        )
        return replace(self, targets=tuple(targets))


class StatedPlan(NamedTuple):
    """What a file says of one plan, beside its curves.

    Attributes:
        patient: The patient's ID.
        plan: The plan's name, as its curves have it. None for a structure set that came without a dose.
        prescription_gy: The prescribed dose, if an export states it.
        anatomy: The distances, if there is a structure set with a target.
        phase: How the dose was given, as far as the files say.
        frame: Equal for dose grids in one frame of reference. None without a grid.
        summed: For a sum that isorisk made: whether its doses are surely phases of one course.
    """

    patient: str
    plan: str | None
    prescription_gy: float | None = None
    anatomy: Anatomy | None = None
    phase: Phase | None = None
    frame: str | None = None
    summed: Literal["sure", "unsure"] | None = None


SEVERAL_STRUCTURE_SETS = Notice(
    "several_structure_sets",
    "There are several structure sets and no dose says which is the plan's, so none is used. Send one.",
)


def phase_of(plan: str, stated: StatedPlan | None) -> Phase:
    """How a plan's dose was given: what its file states, and the dose scale that its name gives."""
    phase = (stated and stated.phase) or Phase()
    phase = phase.told("export", prescription_gy=stated.prescription_gy if stated else None)
    return phase.with_scale_in(plan, "export").model_copy(update={"name": plan})


def dose_levels_gy(anatomy: Anatomy) -> list[float]:
    """The distinct prescribed doses, rising."""
    return sorted({target.dose_gy for target in anatomy.targets if target.dose_gy})


def find_structure(anatomy: Anatomy, name: str, volume_cc: float | None = None) -> Distances | None:
    """The one structure of this name or organ. A known `volume_cc` must agree, or it is another drawing of it."""
    names = list(anatomy.structures)
    alike = [name] if name in names else [names[k] for k in match_structure(name, names)]
    if len(alike) != 1:
        return None
    found = anatomy.structures[alike[0]]
    allowed_cc = _VOLUMES_DISAGREE * found.volume_cc + _END_SLICES_CC
    return None if volume_cc and abs(volume_cc - found.volume_cc) > allowed_cc else found


def with_plan_doses(anatomy: Anatomy, curves: Sequence[Dvh]) -> Anatomy:
    """Give each target whose dose is not stated its own D95% in a plan, to the nearest half Gy.

    One that gets under half the dose of the hottest is an organ with a target's name, and stays without a dose.
    """
    covered = _covered_gy(anatomy, curves)
    least_gy = max(covered.values(), default=0) / 2

    def completed(target: Target) -> Target:
        dose_gy = round(2 * covered.get(target.name, 0)) / 2
        if target.source is not None or dose_gy <= least_gy:
            return target
        return Target(name=target.name, dose_gy=dose_gy, source="dose")

    return replace(anatomy, targets=tuple(map(completed, anatomy.targets)))


def contradicted_targets(anatomy: Anatomy, curves: Sequence[Dvh]) -> list[Notice]:
    """A warning for each target whose dose in a plan is far from the dose that it is said to be prescribed."""
    covered, top_gy = _covered_gy(anatomy, curves), max(dose_levels_gy(anatomy), default=0)
    return [
        Notice(
            "target_dose_differs",
            f"{target.name} is taken to be prescribed {target.dose_gy:g} Gy, and its D95% is {found_gy:.1f} Gy.",
            target=target.name,
        )
        for target in anatomy.targets
        if target.dose_gy
        and (found_gy := covered.get(target.name)) is not None
        # A lower dose level may lie wholly inside a higher one.
        and not (1 - _DOSES_DISAGREE) * target.dose_gy <= found_gy <= (1 + _DOSES_DISAGREE) * top_gy
    ]


def with_names_cut(anatomy: Anatomy, hide: Callable[[str], str]) -> Anatomy:
    """The anatomy with `hide` applied to its structures' names, which someone typed."""
    targets = tuple(each.model_copy(update={"name": hide(each.name)}) for each in anatomy.targets)
    return Anatomy(targets, {hide(name): each for name, each in anatomy.structures.items()})


def _covered_gy(anatomy: Anatomy, curves: Sequence[Dvh]) -> dict[str, float]:
    names = {target.name for target in anatomy.targets}
    found = {curve.structure: curve.dose_at(_COVERED) for curve in curves if curve.structure in names}
    return {name: dose_gy for name, dose_gy in found.items() if np.isfinite(dose_gy)}


def _checked_masks(
    masks: Mapping[str, ArrayLike], spacing_mm: ArrayLike
) -> tuple[dict[str, np.ndarray], Floats]:
    try:
        spacing = np.broadcast_to(np.asarray(spacing_mm, dtype=float), 3)
        arrays = {str(name): np.asarray(mask, dtype=bool) for name, mask in masks.items()}
    except (AttributeError, TypeError, ValueError):
        raise _invalid("Give the masks by name, as arrays, and spacing_mm as three numbers.") from None
    if not ((spacing >= 0.05) & (spacing <= 50)).all():
        raise _invalid(f"spacing_mm is {spacing.tolist()}. Give a voxel's three sizes in millimetres.")
    shapes = {mask.shape for mask in arrays.values()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 3:
        raise _invalid(
            f"The masks have the shapes {listed(sorted(shapes))}. Give all on one grid of three axes."
        )
    return {name: mask for name, mask in arrays.items() if mask.any()}, spacing
