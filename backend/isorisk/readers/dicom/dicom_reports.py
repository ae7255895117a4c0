"""Reads an upload's DICOM files, and gives a report for each."""

import contextlib
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from isorisk.anatomy.distances import Anatomy, StatedPlan
from isorisk.dvh.compositions import as_given
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice
from isorisk.readers.contents import Contents, SkipReason
from isorisk.readers.dicom.dose_grid import DoseGrid, added, over_phases, parse_dose, read_grid
from isorisk.readers.dicom.dose_summation import Delivery, deliveries, part_caution, size_caution
from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.dicom.geometry import find_targets, measure
from isorisk.readers.dicom.pairing import DOSE, PLAN, STRUCTURE_SET, Catalogue, Header, Pairing, read_header
from isorisk.readers.dicom.rt_plan import stated_phase
from isorisk.readers.dicom.stored_dvhs import stored_items
from isorisk.readers.dicom.structure_dvh import CurveMaker, Fate, grid_cautions
from isorisk.readers.dicom.structures import StructureSet, read_structure_set
from isorisk.readers.faults import bad_dose, damaged, over_limit, unopened

UNFORESEEN = "The DICOM file could not be read. Export it again, or export the DVH as text."

_FORMATS = {DOSE: "DICOM RT Dose", STRUCTURE_SET: "DICOM RT Structure Set", PLAN: "DICOM RT Plan"}
_PLAN_ONLY = "It holds no DVH: only its label, prescription, fractions and structure set's identity are used."
_SKIP_REASONS: dict[str, SkipReason] = {"empty": "empty", "outside_dose_grid": "outside_dose_grid"}


@dataclass(eq=False)
class DicomReport(Contents):
    """One file's result. Curves, outcomes and the grid's highest dose go on the RT Dose file's report."""

    outcomes: list[tuple[str, Fate]] = field(default_factory=list)
    max_dose_gy: float | None = None


def read_dicom(
    files: Sequence[tuple[str, Callable[[], bytes]]], *, max_voxels: int, anatomy: bool = False
) -> Iterator[DicomReport]:
    """One report per file, as each is finished. One course's dose and one structure set are in memory at a time.

    `files` are names with a function that gives the file's bytes, which may be called more than once. With
    `anatomy`, each structure set's distances to its targets are measured too.
    """
    headers, unused = _headers(files)
    yield from unused
    catalogue, sets = Catalogue(headers), _StructureSets(anatomy)
    doses = deliveries([header for header in headers if header.modality == DOSE], catalogue)
    for delivery, plan in zip(doses, _plan_names([each.dose for each in doses], catalogue), strict=True):
        yield from _delivery_reports(delivery, plan, catalogue, sets, max_voxels)
    for header in headers:
        if header.modality == PLAN:
            yield _skipped(header, _PLAN_ONLY, modality=PLAN)
        elif header.modality == STRUCTURE_SET:
            yield sets.report(header, catalogue.plans_on(header))


def sum_dicom(
    files: Sequence[tuple[str, Callable[[], bytes]]], sums: Sequence[Mapping[str, Phase]], *, max_voxels: int
) -> Iterator[DicomReport]:
    """A report on each of the `sums`, which has its phases by the name of their RT Dose's report.

    The curves are on the structure set of the last phase that is not an earlier course.
    """
    headers = _headers(files)[0]
    catalogue, sets = Catalogue(headers), _StructureSets(anatomy=False)
    by_name = {
        each.dose.name: each for each in deliveries([h for h in headers if h.modality == DOSE], catalogue)
    }
    for phases in sums:
        last = by_name[next(name for name, phase in reversed(list(phases.items())) if not phase.earlier)]
        try:
            with _faults_explained():
                grids = [
                    each
                    for name, phase in phases.items()
                    for each in _grids(by_name[name], phase, max_voxels)
                ]
        except InputError as error:
            yield DicomReport(last.dose.name, _FORMATS[DOSE], error=error.notice)
            continue
        yield _dose_report(Delivery(last.dose), over_phases(grids), "", catalogue, sets, max_voxels)


def _headers(files: Sequence[tuple[str, Callable[[], bytes]]]) -> tuple[list[Header], list[DicomReport]]:
    """The headers of the files that can be used, and a report on each of the others."""
    originals: dict[bytes, Header] = {}
    unused = []
    for name, read in files:
        try:
            with _faults_explained():
                header = read_header(name, read)
        except InputError as error:
            unused.append(DicomReport(name, "DICOM", error=error.notice))
            continue
        if header.modality not in _FORMATS:
            unused.append(_skipped(header, "Skipped: only RT Dose and RT Structure Set files give DVHs."))
        elif originals.setdefault(header.digest, header) is not header:
            original = originals[header.digest].name
            unused.append(_skipped(header, f"Skipped: it is a copy of {original}.", file=original))
    return list(originals.values()), unused


@contextlib.contextmanager
def _faults_explained() -> Iterator[None]:
    """Turns an exception into a message about the file.

    One file must not stop an upload, and an exception that quotes it must not reach a log.
    """
    try:
        yield
    except InputError:
        raise
    except OSError:
        raise unopened("The file could not be opened. Copy it again.") from None
    except Exception:
        raise damaged(UNFORESEEN) from None


def _skipped(header: Header, why: str, **fields: str) -> DicomReport:
    kind = _FORMATS.get(header.modality, f"DICOM {header.modality}")
    return DicomReport(header.name, kind, warnings=[Notice("file_not_used", why, **fields)])


class _StructureSets:
    """Loads structure sets, keeping the latest for the same patient's next dose."""

    def __init__(self, anatomy: bool) -> None:
        self._wants_anatomy = anatomy
        self._measured: dict[tuple[Header, tuple[str, ...]], Anatomy | None] = {}
        self._latest: dict[Header, StructureSet] = {}
        self._errors: dict[Header, Notice | None] = {}

    def load(self, header: Header) -> StructureSet:
        if header not in self._latest and self._errors.get(header) is None:
            self._latest, self._errors[header] = {}, None
            try:
                with _faults_explained():
                    self._latest[header] = read_structure_set(parse(header.read(), "ROIContourSequence"))
            except InputError as error:
                self._errors[header] = error.notice
        if fault := self._errors[header]:
            text = f"Its structure set {header.name} cannot be read. {fault}"
            raise InputError(text, fault.code, file=header.name)
        return self._latest[header]

    def anatomy(self, header: Header, plans: Sequence[Header], warnings: list[Notice]) -> Anatomy | None:
        """A loaded set's anatomy under these plans' prescription. A fault in measuring it costs no curve."""
        if not self._wants_anatomy:
            return None
        try:
            with _faults_explained():
                if not (targets := find_targets(self.load(header), plans)):
                    return None
                key = header, tuple(target.name for target in targets)
                if key not in self._measured:
                    self._measured = {key: measure(self.load(header), targets)}
        except InputError as error:
            warnings.append(
                Notice("anatomy_not_measured", f"Distances to the targets were not measured. {error}")
            )
            return None
        if (found := self._measured[key]) is None:
            return None
        measured = {target.name for target in found.targets}
        return replace(found, targets=tuple(target for target in targets if target.name in measured))

    def report(self, header: Header, plans: Sequence[Header]) -> DicomReport:
        """The set's own report. One that no dose belongs to still gives the anatomy for a patient's DVH exports."""
        report = DicomReport(header.name, _FORMATS[STRUCTURE_SET], error=self._errors.get(header))
        if header in self._errors:
            return report
        if anatomy := self.anatomy(header, plans, report.warnings):
            return replace(report, plans=[StatedPlan(header.patient, None, anatomy=anatomy)])
        text = "Not used: no readable RT Dose file belongs to this structure set."
        if self._wants_anatomy and not report.warnings:
            text += " It has no target to measure distances to, such as a structure named PTV."
        return replace(report, warnings=[Notice("file_not_used", text), *report.warnings])


def _plan_names(doses: list[Header], catalogue: Catalogue) -> list[str]:
    """Names that tell one patient's doses apart. They never hold a file name, which may name the patient."""
    labels = [catalogue.label(dose) or "RT Dose" for dose in doses]
    keys = [(dose.patient, label) for dose, label in zip(doses, labels, strict=True)]
    totals = Counter(keys)
    seen: Counter[tuple[str, str]] = Counter()
    names = []
    for key in keys:
        seen[key] += 1
        names.append(key[1] if totals[key] == 1 else f"{key[1]} ({seen[key]})")
    return names


def _delivery_reports(
    delivery: Delivery, plan: str, catalogue: Catalogue, sets: _StructureSets, max_voxels: int
) -> Iterator[DicomReport]:
    try:
        with _faults_explained():
            grids = _grids(delivery, Phase(), max_voxels) if delivery.others else []
            total = over_phases(grids) if len(grids) > 1 else grids[0][0] if grids else None
    except InputError as error:
        remedy = f"The plan's parts were not added up. {error}"
        for place, dose in enumerate((delivery.dose, *delivery.others), start=1):
            alone = Delivery(dose, caution=part_caution(dose.summation, remedy))
            yield _dose_report(alone, None, f"{plan} (part {place})", catalogue, sets, max_voxels)
        return
    yield _dose_report(delivery, total, plan, catalogue, sets, max_voxels)
    for other in delivery.others:
        yield _skipped(other, f"Its dose was added to that of {delivery.dose.name}.", file=delivery.dose.name)


def _grids(delivery: Delivery, phase: Phase, max_voxels: int) -> list[tuple[DoseGrid, Phase]]:
    """A delivery's dose as one grid, or as one for each fraction group that has files of its own."""
    if not delivery.others:
        return [(read_grid(parse_dose(delivery.dose.read(), max_voxels), max_voxels), phase)]
    return [
        (
            _total_grid(delivery, doses, max_voxels),
            phase.model_copy(update={"fractions": count, "fractions_summed": None}),
        )
        for doses, count in delivery.by_fraction_group()
    ] or [(_total_grid(delivery, [delivery.dose, *delivery.others], max_voxels), phase)]


def _total_grid(delivery: Delivery, doses: Sequence[Header], max_voxels: int) -> DoseGrid:
    """The sum of the dose grids of a plan's parts. Raises InputError for parts that cannot be added up."""

    def grid_of(dose: Header) -> DoseGrid:
        if dose.frames_of_reference != delivery.dose.frames_of_reference:
            raise bad_dose("They lie in different frames of reference. Export the plan's total dose.")
        file = parse_dose(dose.read(), max_voxels)
        if file.code("DoseUnits") == "RELATIVE":
            raise bad_dose("Each is relative to a dose of its own. Export absolute dose in Gy.")
        return read_grid(file, max_voxels)

    total = grid_of(doses[0])
    for dose in doses[1:]:
        total = added(total, grid_of(dose))
        if sum(grid.dose_gy.size for grid in (total, *total.others)) > max_voxels:
            raise over_limit(
                f"Their grids differ and hold over {max_voxels:,} voxels. Export the total dose."
            )
    return total


def _dose_report(
    delivery: Delivery,
    total: DoseGrid | None,
    plan: str,
    catalogue: Catalogue,
    sets: _StructureSets,
    max_voxels: int,
) -> DicomReport:
    """The report on one RT Dose file. `total` is the sum of the delivery's grids, where it has several."""
    dose = delivery.dose
    report = DicomReport(dose.name, _FORMATS[DOSE])
    try:
        with _faults_explained():
            file = parse_dose(dose.read(), max_voxels)
            if dose.dose_type == "ERROR":
                raise bad_dose(
                    "The file holds a dose difference or uncertainty, not a dose. Export the plan's dose."
                )
            grid = total or _usable_grid(file, max_voxels, report.warnings)
            report.max_dose_gy = grid.max_gy if grid else None
            caution = delivery.caution or (size_caution(delivery, file, grid.max_gy) if grid else None)
            cautions = [caution] if caution else []
            report.warnings[:0] = [*cautions, *(grid_cautions(file) if grid else ())]
            phase = stated_phase(dose, file, delivery.schemes, plan)
            if total and delivery.others:
                text = f"The doses of the plan's {len(delivery.others) + 1} files were added up to give the course."
                if total.others:
                    text += " Their grids differ, so the dose is known only where all of them reach."
                report.warnings.append(Notice("doses_added", text))
            stored = {} if total else stored_items(file)
            pairing = catalogue.pair(dose)
            report.warnings.extend(pairing.warnings)
            for place, header in enumerate(pairing.structure_sets, start=1):
                choice = (
                    f" on structure set {place} {header.label}" if len(pairing.structure_sets) > 1 else ""
                )
                report.curves += [
                    replace(
                        # A sum of fraction groups knows how each was given.
                        curve
                        if curve.composition and (phase.scale == "physical" or not delivery.others)
                        else as_given(curve, phase),
                        patient=dose.patient or header.patient,
                        plan=(plan + choice).strip(),
                        source=dose.name,
                        warnings=(*cautions, *curve.warnings),
                        partial_course=caution is not None and caution.code == "partial_course",
                    )
                    for curve in _curves(report, dose, file, grid, pairing, sets.load(header), dict(stored))
                ]
                report.plans.append(
                    StatedPlan(
                        dose.patient or header.patient,
                        (plan + choice).strip(),
                        anatomy=sets.anatomy(header, catalogue.plans(dose), report.warnings),
                        phase=phase,
                        frame=_frame(dose) if grid else None,
                    )
                )
    except InputError as error:
        return replace(report, curves=[], plans=[], outcomes=[], skipped=[], error=error.notice)
    if not report.curves:
        text = "No structure gives a curve. The warnings say why for each."
        return replace(report, skipped=[], error=Notice("no_curves", text))
    # With a patient to list them under, the structures that gave no curve need no warning.
    skipped = [replace(item, patient=report.curves[0].patient) for item in report.skipped]
    warnings = [warning for warning in report.warnings if warning.code != "no_curve"]
    return replace(report, skipped=skipped, warnings=warnings, units=["dose in Gy"])


def _frame(dose: Header) -> str:
    """Equal for doses in one frame of reference. It is stored, so it is not the UID itself."""
    return hashlib.sha256(" ".join(sorted(dose.frames_of_reference)).encode()).hexdigest()[:16]


def _usable_grid(file: Elements, max_voxels: int, warnings: list[Notice]) -> DoseGrid | None:
    """The grid; or None where it cannot be used but stored DVHs may be."""
    try:
        return read_grid(file, max_voxels)
    except InputError as error:
        if not file.items("DVHSequence"):
            raise
        if file.raw("PixelData") or error.code == "over_limit":
            warnings.append(Notice("grid_not_used", f"Only the stored DVHs are read. {error}"))
        return None


def _curves(
    report: DicomReport,
    dose: Header,
    file: Elements,
    grid: DoseGrid | None,
    pairing: Pairing,
    structure_set: StructureSet,
    items: dict[float | None, list[Elements]],
) -> Iterator[Dvh]:
    if items and not pairing.numbers_hold:
        items = {}
        text = "The stored DVHs are not used: their ROI numbers may mean other structures in this set."
        report.warnings.append(Notice("stored_dvhs_not_used", text))
    known = {structure.number for structure in structure_set.structures} - {None}
    if strays := sum(len(items.pop(number)) for number in items.keys() - known):
        text = f"Stored DVHs left out, as they belong to no single structure of the set: {strays}."
        report.warnings.append(Notice("stored_dvhs_not_used", text))
    maker = CurveMaker(structure_set, file, grid, dose.frames_of_reference)
    for structure in structure_set.structures:
        result = maker.result(structure, items.get(structure.number, []))
        report.outcomes.append((structure.name, result.outcome))
        if result.curve:
            yield result.curve
        else:
            reason = _SKIP_REASONS.get(result.outcome, "invalid")
            report.warnings.append(Notice("no_curve", f"{structure.name} has no curve. {result.reason}"))
            report.skip("", structure.name, reason, result.reason)
