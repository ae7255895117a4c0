"""What each DICOM file is, and which structure set belongs to which dose."""

import contextlib
import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from isorisk.dvh.course import scale_words
from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.faults import damaged, unpaired

DOSE, STRUCTURE_SET, PLAN = "RTDOSE", "RTSTRUCT", "RTPLAN"
MAX_SETS_PER_DOSE = 8

_WORD = re.compile(r"[^\W\d_]{2,}|\d{8}")
_RT_CLASS = "1.2.840.10008.5.1.4.1.1.481."
MODALITY_OF_CLASS = {
    _RT_CLASS + "2": DOSE,
    _RT_CLASS + "3": STRUCTURE_SET,
    _RT_CLASS + "5": PLAN,
    _RT_CLASS + "8": PLAN,
}
_LAST_NEEDED = {
    DOSE: "ReferencedStructureSetSequence",
    STRUCTURE_SET: "StructureSetROISequence",
    PLAN: "RTPlanLabel",
}


@dataclass(frozen=True, eq=False)
class Header:
    """The little that is kept of a file between the first look at it and reading it."""

    name: str
    read: Callable[[], bytes]
    modality: str
    patient: str = ""
    uid: str = ""
    study: str = ""
    label: str = ""
    digest: bytes = b""
    frames_of_reference: frozenset[str] = frozenset()
    plan_uids: tuple[str, ...] = ()
    structure_set_uids: tuple[str, ...] = ()
    summation: str = ""
    dose_type: str = ""
    groups: tuple[tuple[int | None, tuple[int, ...]], ...] = ()
    """The fraction groups that a dose refers to, each with its beams."""


@dataclass(frozen=True)
class Pairing:
    """A dose's structure sets. `numbers_hold` says that its stored DVHs' ROI numbers refer to that set."""

    structure_sets: tuple[Header, ...]
    numbers_hold: bool = False
    warnings: list[Notice] = field(default_factory=list)


def read_header(name: str, read: Callable[[], bytes]) -> Header:
    data = read()
    start = parse(data, through="Modality")
    modality = MODALITY_OF_CLASS.get(start.text("SOPClassUID")) or start.code("Modality")
    if modality not in _LAST_NEEDED:
        if not modality and b"1.2.840.10008.1.3.10" not in data[:1024]:
            raise damaged("The DICOM file does not say what it holds. It may be damaged: export it again.")
        return Header(name, read, modality or "DICOMDIR")
    file = parse(data, through=_LAST_NEEDED[modality])
    rois = file.items("StructureSetROISequence") if modality == STRUCTURE_SET else []
    if modality == STRUCTURE_SET and not rois:
        raise damaged("The structure set lists no structures or is cut short. Export it again.")
    # A structure set may also state its frame of reference only once, for the whole file.
    frames = {roi.text("ReferencedFrameOfReferenceUID") for roi in rois} - {""} or {
        each.text("FrameOfReferenceUID") for each in (file, *file.items("ReferencedFrameOfReferenceSequence"))
    }
    return Header(
        name,
        read,
        modality,
        patient=file.text("PatientID"),
        uid=file.text("SOPInstanceUID"),
        study=file.text("StudyInstanceUID"),
        label=_label(file),
        digest=hashlib.sha256(data).digest(),
        frames_of_reference=frozenset(frames - {""}),
        plan_uids=_references(file, "ReferencedRTPlanSequence"),
        structure_set_uids=_references(file, "ReferencedStructureSetSequence"),
        summation=file.code("DoseSummationType"),
        dose_type=file.code("DoseType"),
        groups=tuple(
            _group(group)
            for plan in file.items("ReferencedRTPlanSequence")
            for group in plan.items("ReferencedFractionGroupSequence")
        ),
    )


def _group(group: Elements) -> tuple[int | None, tuple[int, ...]]:
    number = group.number("ReferencedFractionGroupNumber")
    beams = (int(beam.number("ReferencedBeamNumber") or 0) for beam in group.items("ReferencedBeamSequence"))
    return None if number is None else int(number), tuple(beams)


def _label(file: Elements) -> str:
    label = file.text("RTPlanLabel") or file.text("StructureSetLabel") or file.text("SeriesDescription")
    return unless_identifying(label, file)


def unless_identifying(text: str, file: Elements) -> str:
    """A text of this file. If someone typed the patient's name or birth date into it, only its dose scale is left."""
    private = _WORD.findall(f"{file.text('PatientName')} {file.text('PatientBirthDate')}".casefold())
    words = _WORD.findall(text.casefold())
    named = any(part in words or (len(part) > 3 and part in text.casefold()) for part in private)
    return scale_words(text) if named else text


def _references(file: Elements, keyword: str) -> tuple[str, ...]:
    return tuple(filter(None, (item.text("ReferencedSOPInstanceUID") for item in file.items(keyword))))


class Catalogue:
    """The structure sets and plans of an upload, looked up from a dose."""

    def __init__(self, headers: Sequence[Header]) -> None:
        self._sets: dict[str, list[Header]] = defaultdict(list)
        self._plans: dict[tuple[str, str], Header] = {}
        for header in headers:
            if header.modality == PLAN:
                self._plans[header.patient, header.uid] = header
            elif header.modality == STRUCTURE_SET:
                for key in (header.frames_of_reference | {header.uid}) - {""}:
                    self._sets[key].append(header)

    def plans(self, dose: Header) -> list[Header]:
        return [self._plans[key] for uid in dose.plan_uids if (key := (dose.patient, uid)) in self._plans]

    def label(self, dose: Header) -> str:
        """What a dose is called: the labels of its plans, or else its own. Empty if neither has one."""
        return " + ".join(plan.label for plan in self.plans(dose) if plan.label) or dose.label

    def plans_on(self, structure_set: Header) -> list[Header]:
        """The patient's plans that refer to this structure set."""
        own = (plan for (patient, _), plan in self._plans.items() if patient == structure_set.patient)
        return [plan for plan in own if structure_set.uid and structure_set.uid.encode() in plan.read()]

    def pair(self, dose: Header) -> Pairing:
        """Finds the structure sets that belong to a dose.

        They share its frame of reference, and are narrowed by patient ID, by the dose's or plan's reference,
        and by study. The patient ID comes first because an anonymiser may give every patient the same UIDs.
        """
        # An RT Dose that holds only DVHs need not have a frame of reference.
        keys = (*dose.frames_of_reference, *dose.structure_set_uids)
        found = list(dict.fromkeys(each for key in keys for each in self._sets.get(key, [])))
        found = [each for each in found if each.patient == dose.patient] or found
        named = dose.structure_set_uids or self._named_by_plans(dose, found)
        referred = [each for each in found if each.uid in named]
        found = referred or [each for each in found if each.study == dose.study] or found
        if not found:
            raise unpaired(
                "No readable RT Structure Set shares this dose's frame of reference. "
                "Add the structure set that the plan was made on."
            )
        if len({each.patient for each in found}) > 1 or len(found) > MAX_SETS_PER_DOSE:
            raise unpaired(
                f"{len(found)} structure sets fit this dose and nothing says which is its own. "
                "Keep only the right one, or add the RT Plan."
            )
        warnings = []
        if found[0].patient != dose.patient:
            text = (
                f"Its patient ID ({dose.patient or 'blank'}) differs from that of {found[0].name} "
                f"({found[0].patient or 'blank'}). Check that they are one patient."
            )
            warnings.append(Notice("ids_differ", text, file=found[0].name))
        if len(found) > 1:
            text = (
                f"{len(found)} structure sets fit this dose, so each is listed as a plan of its own. "
                "Choose one, or add the RT Plan."
            )
            warnings.append(Notice("several_structure_sets", text))
        elif named and not referred:
            text = (
                f"The structure set that it refers to is missing, so {found[0].name} is used, which "
                "shares its frame of reference. Check that these are the plan's contours."
            )
            warnings.append(Notice("structure_set_assumed", text, file=found[0].name))
        return Pairing(tuple(found), len(found) == 1 and bool(referred or not named), warnings)

    def _named_by_plans(self, dose: Header, found: list[Header]) -> tuple[str, ...]:
        """The structure sets that the dose's plans refer to.

        The reference stands after all the beams, so a plan is parsed that far only when it is needed.
        """
        keyword = "ReferencedStructureSetSequence"
        named: list[str] = []
        for plan in self.plans(dose):
            with contextlib.suppress(InputError, OSError):
                data = plan.read()
                if len(found) != 1 or found[0].uid.encode() not in data:
                    named += _references(parse(data, keyword), keyword)
                else:
                    named.append(found[0].uid)
        return tuple(named)
