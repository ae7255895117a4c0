"""An upload's DICOM files to one report each."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from isorisk.notices import InputError
from isorisk.readers.dicom.curves import CurveMaker
from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.dicom.grid import DoseGrid, read_grid
from isorisk.readers.dicom.pairing import DOSE, PLAN, STRUCTURE_SET, Catalogue, Header, Pairing, read_header
from isorisk.readers.dicom.report import DicomReport
from isorisk.readers.dicom.stored import stored_items
from isorisk.readers.dicom.structures import StructureSet, read_structure_set

UNFORESEEN = "The DICOM file could not be read. Export it again, or export the DVH as text."

_FORMATS = {DOSE: "DICOM RT Dose", STRUCTURE_SET: "DICOM RT Structure Set", PLAN: "DICOM RT Plan"}
_WHOLE_COURSE = ("PLAN", "MULTI_PLAN")
_PARTS_OF_A_COURSE = {
    "BEAM": "one beam",
    "BEAM_SESSION": "one beam in one fraction",
    "BRACHY": "one brachytherapy setup",
    "BRACHY_SESSION": "one brachytherapy setup in one fraction",
    "CONTROL_POINT": "part of one beam",
    "FRACTION": "one fraction or fraction group",
    "FRACTION_SESSION": "one fraction",
    "RECORD": "one treatment record",
}


def read_dicom(files: Sequence[tuple[str, Callable[[], bytes]]], *, max_voxels: int) -> Iterator[DicomReport]:
    """One report per file, as each is finished. One dose grid and one structure set are in memory at a time.

    `files` are names with a function that gives the file's bytes, which may be called more than once.
    """
    originals: dict[bytes, Header] = {}
    for name, read in files:
        try:
            with _faults_explained():
                header = read_header(name, read)
        except InputError as error:
            yield DicomReport(name, "DICOM", error=str(error))
            continue
        if header.modality not in _FORMATS:
            yield _skipped(header, "Skipped: only RT Dose and RT Structure Set files give DVHs.")
        elif originals.setdefault(header.digest, header) is not header:
            yield _skipped(header, f"Skipped: it is a copy of {originals[header.digest].name}.")
    headers = list(originals.values())
    catalogue, sets = Catalogue(headers), _StructureSets()
    doses = sorted((header for header in headers if header.modality == DOSE), key=lambda dose: dose.patient)
    for dose, plan in zip(doses, _plan_names(doses, catalogue), strict=True):
        yield _dose_report(dose, plan, catalogue, sets, max_voxels)
    for header in headers:
        if header.modality == PLAN:
            yield _skipped(
                header, "It holds no DVH: only its label and its structure set's identity are used."
            )
        elif header.modality == STRUCTURE_SET:
            yield sets.report(header)


@contextlib.contextmanager
def _faults_explained() -> Iterator[None]:
    """One file must not sink an upload, and an exception that quotes it must not reach a log."""
    try:
        yield
    except InputError:
        raise
    except OSError:
        raise InputError("The file could not be opened. Copy it again.") from None
    except Exception:
        raise InputError(UNFORESEEN) from None


def _skipped(header: Header, why: str) -> DicomReport:
    return DicomReport(header.name, _FORMATS.get(header.modality, f"DICOM {header.modality}"), warnings=[why])


class _StructureSets:
    """Loads structure sets, keeping the latest for the same patient's next dose."""

    def __init__(self) -> None:
        self._latest: dict[Header, StructureSet] = {}
        self._errors: dict[Header, str | None] = {}

    def load(self, header: Header) -> StructureSet:
        if header not in self._latest and self._errors.get(header) is None:
            self._latest, self._errors[header] = {}, None
            try:
                with _faults_explained():
                    self._latest[header] = read_structure_set(parse(header.read(), "ROIContourSequence"))
            except InputError as error:
                self._errors[header] = str(error)
        if error_text := self._errors[header]:
            raise InputError(f"Its structure set {header.name} cannot be read. {error_text}")
        return self._latest[header]

    def report(self, header: Header) -> DicomReport:
        if header not in self._errors:
            return _skipped(header, "Not used: no readable RT Dose file belongs to this structure set.")
        return DicomReport(header.name, _FORMATS[STRUCTURE_SET], error=self._errors[header])


def _plan_names(doses: list[Header], catalogue: Catalogue) -> list[str]:
    """Names that tell one patient's doses apart. They never hold a file name, which may name the patient."""
    labels = [
        " + ".join(plan.label for plan in catalogue.plans(dose) if plan.label) or dose.label or "RT Dose"
        for dose in doses
    ]
    keys = [(dose.patient, label) for dose, label in zip(doses, labels, strict=True)]
    totals = Counter(keys)
    seen: Counter[tuple[str, str]] = Counter()
    names = []
    for key in keys:
        seen[key] += 1
        names.append(key[1] if totals[key] == 1 else f"{key[1]} ({seen[key]})")
    return names


def _dose_report(
    dose: Header, plan: str, catalogue: Catalogue, sets: _StructureSets, max_voxels: int
) -> DicomReport:
    report = DicomReport(dose.name, _FORMATS[DOSE])
    try:
        with _faults_explained():
            file = parse(dose.read(), through="PixelData")
            cautions = _cautions(file)
            report.warnings.extend(cautions)
            grid = _usable_grid(file, max_voxels, report.warnings)
            report = replace(report, max_dose_gy=grid.max_gy if grid else None)
            pairing = catalogue.pair(dose)
            report.warnings.extend(pairing.warnings)
            for place, header in enumerate(pairing.structure_sets, start=1):
                first = len(report.curves)
                _add_curves(report, dose, file, grid, pairing, sets.load(header))
                choice = (
                    f" on structure set {place} {header.label}" if len(pairing.structure_sets) > 1 else ""
                )
                report.curves[first:] = [
                    replace(
                        curve,
                        patient=dose.patient or header.patient,
                        plan=(plan + choice).strip(),
                        source=dose.name,
                        warnings=(*cautions, *curve.warnings),
                        partial_course=file.code("DoseSummationType") not in _WHOLE_COURSE,
                    )
                    for curve in report.curves[first:]
                ]
    except InputError as error:
        return replace(report, curves=[], outcomes=[], error=str(error))
    if not report.curves:
        return replace(report, error="No structure gives a curve. The warnings say why for each.")
    return report


def _cautions(file: Elements) -> list[str]:
    """What holds for every curve of this dose."""
    summation, dose_type = file.code("DoseSummationType"), file.code("DoseType")
    if dose_type == "ERROR":
        raise InputError(
            "The file holds a dose difference or uncertainty, not a dose. Export the plan's dose."
        )
    cautions = []
    if summation in _PARTS_OF_A_COURSE:
        cautions.append(
            f"This is the dose of {_PARTS_OF_A_COURSE[summation]}, so it may not be the whole course. "
            "Export the plan's total dose."
        )
    elif summation not in _WHOLE_COURSE:
        cautions.append(
            "The file does not say that this is the dose of the whole course. Check it before use."
        )
    if dose_type == "EFFECTIVE":
        cautions.append("This is effective dose (weighted by RBE or fractionation), not physical dose.")
    return cautions


def _usable_grid(file: Elements, max_voxels: int, warnings: list[str]) -> DoseGrid | None:
    """The grid; or None where it cannot be used but stored DVHs may be."""
    try:
        return read_grid(file, max_voxels)
    except InputError as error:
        if not file.items("DVHSequence"):
            raise
        if file.raw("PixelData"):
            warnings.append(f"Only the stored DVHs are read. {error}")
        return None


def _add_curves(
    report: DicomReport,
    dose: Header,
    file: Elements,
    grid: DoseGrid | None,
    pairing: Pairing,
    structure_set: StructureSet,
) -> None:
    items = stored_items(file)
    if items and not pairing.numbers_hold:
        items = {}
        report.warnings.append(
            "The stored DVHs are not used: their ROI numbers may mean other structures in this set."
        )
    known = {structure.number for structure in structure_set.structures} - {None}
    if strays := sum(len(items.pop(number)) for number in items.keys() - known):
        report.warnings.append(
            f"Stored DVHs left out, as they belong to no single structure of the set: {strays}."
        )
    maker = CurveMaker(structure_set, grid, dose.frames_of_reference)
    for structure in structure_set.structures:
        result = maker.result(structure, items.get(structure.number, []))
        report.outcomes.append((structure.name, result.outcome))
        if result.curve:
            report.curves.append(result.curve)
        else:
            report.warnings.append(f"{structure.name} has no curve. {result.reason}")
