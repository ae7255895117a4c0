"""Which of one patient's plans have their dose, plan and structure set, and what the others still lack."""

from collections.abc import Sequence
from dataclasses import dataclass

from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.dose_summation import Delivery, deliveries
from isorisk.readers.dicom.pairing import DOSE, PLAN, STRUCTURE_SET, Catalogue, Header


@dataclass(frozen=True)
class Completeness:
    """The labels of the complete plans, the `files` that they are made of, and what is `missing` from the rest."""

    plans: list[str]
    files: list[Header]
    missing: list[Notice]


def completeness(headers: Sequence[Header]) -> Completeness:
    """Follows the references from each dose to its plans and its structure set."""
    catalogue = Catalogue(headers)
    doses = deliveries([each for each in headers if each.modality == DOSE], catalogue)
    # A system may send each beam's dose beside the plan's total, which is then the one to use.
    with_total = {each.dose.plan_uids for each in doses if not each.caution}
    labels, files, missing = list[str](), list[Header](), list[Notice]()
    for delivery in doses:
        if delivery.caution and delivery.dose.plan_uids in with_total:
            continue
        plans = catalogue.plans(delivery.dose)
        label = catalogue.label(delivery.dose)
        structure_sets = _structure_sets(delivery.dose, catalogue)
        if lacking := _lacking(delivery, label, plans, structure_sets):
            missing += lacking
        else:
            labels.append(label or "RT Dose")
            files += [delivery.dose, *delivery.others, *plans, *structure_sets]
    missing += _without_dose(headers)
    return Completeness(labels, list(dict.fromkeys(files)), list(dict.fromkeys(missing)))


def _structure_sets(dose: Header, catalogue: Catalogue) -> Sequence[Header]:
    """The dose's own. Another in the same frame of reference will not do, since its own may be on the way."""
    try:
        pairing = catalogue.pair(dose)
    except InputError:
        return ()
    assumed = any(each.code == "structure_set_assumed" for each in pairing.warnings)
    return () if assumed else pairing.structure_sets


def _lacking(
    delivery: Delivery, label: str, plans: Sequence[Header], structure_sets: Sequence[Header]
) -> list[Notice]:
    lacking = []
    if len(plans) < len(delivery.dose.plan_uids):
        lacking.append(_awaited(PLAN, f"The RT Plan of {_named('a dose', label)}"))
    elif delivery.caution:
        lacking.append(delivery.caution.at(label or "A dose"))
    if not structure_sets:
        lacking.append(_awaited(STRUCTURE_SET, f"The RT Structure Set of {_named('a dose', label)}"))
    return lacking


def _without_dose(headers: Sequence[Header]) -> list[Notice]:
    dosed = {uid for each in headers if each.modality == DOSE for uid in each.plan_uids}
    modalities = {each.modality for each in headers}
    lacking = [
        _awaited(DOSE, f"The RT Dose of {_named('a plan', each.label)}")
        for each in headers
        if each.modality == PLAN and each.uid not in dosed
    ]
    if modalities == {STRUCTURE_SET}:
        lacking += [_awaited(PLAN, "An RT Plan"), _awaited(DOSE, "An RT Dose")]
    elif modalities == {PLAN}:
        lacking.append(_awaited(STRUCTURE_SET, "The RT Structure Set"))
    return lacking


def _named(otherwise: str, label: str) -> str:
    return f"“{label}”" if label else otherwise


def _awaited(modality: str, what: str) -> Notice:
    return Notice("not_yet_received", f"{what} has not arrived.", modality=modality)
