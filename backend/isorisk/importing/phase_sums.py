"""Reads a cohort's files, and adds up each patient's doses that are, or may be, phases of one course.

The grids are not kept, so a sum has to be made now for the review to offer it.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from isorisk.anatomy.distances import StatedPlan, phase_of
from isorisk.anatomy.phases_or_rivals import Dose, group_doses
from isorisk.dvh.compositions import VoxelSum, gathered
from isorisk.dvh.course import Phase, total_of
from isorisk.dvh.curve import Dvh
from isorisk.progress import Progress
from isorisk.readers.contents import Contents
from isorisk.readers.limits import Limits
from isorisk.readers.options import ReadOptions
from isorisk.readers.registry import read_files, sum_phases
from isorisk.readers.sources import NamedFile, Paths, Source

_MOST_PHASES = 4
_STORED_BINS = (300, 30)


def read_with_sums(
    paths: Paths, options: ReadOptions | None, progress: Progress, limits: Limits
) -> Iterator[Contents]:
    """What each file holds, and then a report for each sum."""
    paths = paths if isinstance(paths, str | os.PathLike | Source | NamedFile) else list(paths)
    by_patient: dict[str, dict[str, Dose]] = defaultdict(dict)
    for file in read_files(paths, options, progress, limits=limits, anatomy=True):
        if len(file.plans) == 1 and (stated := file.plans[0]).frame and not file.curves[0].partial_course:
            phase = phase_of(stated.plan or "", stated)
            by_patient[stated.patient][file.name] = Dose.of(phase, file.curves, stated.frame)
        yield _for_storage(file)
    sums = [each for doses in by_patient.values() for each in _sums(doses)]
    for (phases, is_sure), file in zip(
        sums, sum_phases(paths, [phases for phases, _ in sums], limits), strict=True
    ):
        if file.curves:
            whole = total_of(list(phases.values()))
            name, patient = f"Sum of {whole.name}", file.curves[0].patient
            stated = StatedPlan(
                patient, name, whole.prescription_gy, phase=whole, summed="sure" if is_sure else "unsure"
            )
            curves = [replace(curve, plan=name) for curve in file.curves]
            yield _for_storage(
                Contents(file.name, "Sum of DICOM RT Doses", curves, units=file.units, plans=[stated])
            )


def _sums(doses: dict[str, Dose]) -> Iterator[tuple[dict[str, Phase], bool]]:
    """Each sum's phases by their file's name, and whether they are surely one course."""
    names, grouping = list(doses), group_doses(list(doses.values()))
    for positions, is_sure in (*((own, True) for own in grouping.plans), (grouping.unsure, False)):
        own = {names[k]: doses[names[k]] for k in positions}
        if 1 < len(own) <= _MOST_PHASES and len({dose.frame for dose in own.values()}) == 1:
            yield {name: dose.phase for name, dose in own.items()}, is_sure


def _for_storage(file: Contents) -> Contents:
    """A sum keeps fewer cells. Any other curve is told how it was given when the cohort is assembled."""

    def lighter(curve: Dvh) -> Dvh:
        if not isinstance(own := curve.composition, VoxelSum):
            return replace(curve, composition=None) if own else curve
        cells = gathered(own.cells[:, 0], own.cells[:, 1], own.cells[:, 2], _STORED_BINS).astype("float32")
        return replace(curve, composition=replace(own, cells=cells))

    file.curves = list(map(lighter, file.curves))
    return file
