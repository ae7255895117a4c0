"""Eclipse's clinical protocols, which are read, and its clinical goals, which are read and written.

Varian publishes no meanings for the numeric codes. Public readers and writers disagree on some, so only the codes
on which they all agree are used.
"""

import re
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from isorisk.limits.goal import Goal, Protocol, checked, number_text
from isorisk.limits.grammar import whole_number
from isorisk.notices import InputError, Notice, listed, refusal
from isorisk.protocols.documents import Draft
from isorisk.protocols.formats import goal_conversion as restating

_disputed = refusal("disputed_code")
_unsupported = refusal("unsupported_goal")
_damaged = refusal("damaged_file")

_MEASURES = {2: ("V", "%"), 3: ("V", "Gy"), 4: ("D", "%"), 5: ("D", "cc"), 8: ("Dmean", None)}
# Eclipse words these as "more than" and "less than". Its codes for ≥ and ≤ are the disputed ones.
_RELATIONS = {0: ">=", 1: "<="}
# Varian names Modifier 3 the maximum and gives it no direction. Real protocols use it as an upper limit.
_ITEMS = {
    0: ("V", ">="),
    1: ("V", "<="),
    3: ("Dmax", "<="),
    7: ("Dmean", ">="),
    8: ("Dmean", "<="),
    9: ("Dmin", ">="),
    10: ("Dmax", "<="),
}
_MM3_PER_CC = 1000
# A total is stored as a fraction's dose times their number, so that 60 Gy may be 59.9999.
_DOSE_DECIMALS = 2
_MONTHS = "January February March April May June July August September October November December"
_RETYPE = "Look the goal up in Eclipse, and type it in."
_NEVER_MET = (
    'The only sure code is "more than", and no plan has more than 100%. Use 99.9%, or enter it there by hand.'
)
_IN_MM3 = "Eclipse is taken to keep an absolute volume in mm³, on the word of one public source. Check it."


def recognises(text: str) -> bool:
    return re.match(r"\s*<[?!A-Za-z]", text) is not None


def read(text: str, phase: str | None = None) -> Draft:
    """Reads a clinical protocol or a list of clinical goals.

    `phase` chooses among a clinical protocol's phases, whose doses are each for that phase alone.
    """
    root = _parsed(text)
    if root.tag not in ("DoseObjectives", "Protocol"):
        raise InputError(
            "This XML is neither Eclipse's clinical goals nor its clinical protocol.", "not_a_protocol"
        )
    draft = Draft("eclipse_goals" if root.tag == "DoseObjectives" else "eclipse_protocol")
    preview = root.find("Preview")
    draft.name = None if preview is None else preview.get("ID", "").strip() or None
    if root.tag == "Protocol":
        root = _phase(root.findall("Phases/Phase"), phase)
        if count := _text(root, "FractionCount"):
            draft.fractions = whole_number(count, "FractionCount") or None
    for number, item in enumerate(root.findall("Prescription/*"), start=1):
        codes = ", ".join(f"{child.tag} {child.text.strip()}" for child in item[:4] if child.text)
        with draft.item(f"Goal {number}", f"{item.get('ID', '')}: {codes}"):
            fields = _item(item) if item.tag == "Item" else _measure(item, draft)
            draft.goals.append(checked(Goal, structure=item.get("ID", ""), **fields))
    if root.find("Prescription/*/StructureCode") is not None:
        draft.warnings.append(
            Notice("codes_not_kept", "Structure codes are not kept. Structures are matched by name.")
        )
    return draft


def held(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    goal = restating.without_cold_volume(restating.physical(goal, protocol, notes), notes)
    if goal.limits_volume:
        goal = restating.with_dose_in_gy(goal, protocol, notes)
    goal = restating.dropping(restating.without_extremes(goal, notes), notes, "aliases")
    if goal.limits_volume and (goal.relation, goal.limit, goal.unit) == (">=", 100, "%"):
        raise restating.cannot_hold(_NEVER_MET)
    if goal.unit == "cc":
        notes.append(Notice("unit_assumed", _IN_MM3))
    if any(value is not None and round(value, 1) != value for value in (goal.at, goal.limit, goal.variation)):
        notes.append(Notice("may_be_rounded", "Eclipse may keep only one decimal place. Check it there."))
    return goal


def write(protocol: Protocol) -> str:
    now = datetime.now(UTC).astimezone()
    date = f" {_MONTHS.split()[now.month - 1]} {now:%d %Y %H:%M:%S}:{now.microsecond // 1000:03}"
    root = Element("DoseObjectives", Version="1.0")
    about = {"Version": "1.2", "ID": protocol.name or "isorisk", "Type": "DoseObjectives"}
    about |= {"ApprovalStatus": "Unapproved", "Diagnosis": "", "TreatmentSite": "", "AssignedUsers": ""}
    about |= {
        "Description": "Written by isorisk",
        "LastModified": date,
        "ApprovalHistory": f"Created [{date} ]",
    }
    SubElement(root, "Preview", about)
    prescription = SubElement(root, "Prescription", Version="1.10")
    codes = {meaning: code for code, meaning in _MEASURES.items()}
    modifiers = {relation: code for code, relation in _RELATIONS.items()}
    for goal in protocol.goals:
        scale = _MM3_PER_CC if goal.unit == "cc" else 1
        children = {
            "Type": codes[goal.metric, goal.at_unit],
            "Modifier": modifiers[goal.relation],
            "Value": number_text(goal.limit * scale),
            "TypeSpecifier": number_text(goal.at or 0),
            "ReportDQPValueInAbsoluteUnits": "false" if goal.unit == "%" else "true",
            "Priority": goal.priority,
            "VariationAcceptable": None if goal.variation is None else number_text(goal.variation * scale),
            "PrimaryClinicalGoal": "false",
        }
        item = SubElement(prescription, "MeasureItem", ID=goal.structure)
        for tag, value in children.items():
            if value is not None:
                SubElement(item, tag).text = str(value)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _parsed(text: str) -> Element:
    try:
        root: Element = fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise _damaged(
            "The XML declares a DTD or entities, which Eclipse never does. Export it again."
        ) from None
    except ParseError as error:
        raise _damaged(f"The XML is damaged or cut short: {error}. Export it again.") from None
    return root


def _phase(phases: list[Element], wanted: str | None) -> Element:
    chosen = [each for each in phases if wanted in (None, each.get("ID"))]
    if len(chosen) == 1:
        return chosen[0]
    names = [each.get("ID", "") for each in phases]
    if not names:
        raise InputError("The clinical protocol has no phase, and so no goals.", "no_goals")
    raise InputError(
        f"Each phase has doses of its own. Set `phase` to one of: {listed(names)}.",
        "phase_needed",
        phases=names,
    )


def _item(item: Element) -> dict[str, Any]:
    kind, modifier = _code(item, "Type"), _code(item, "Modifier")
    if modifier in (2, 4):
        raise _disputed(f"public sources disagree on what Modifier {modifier} means. {_RETYPE}")
    if kind != 0 or modifier not in _ITEMS:
        raise _unsupported(f"Type {kind} with Modifier {modifier} is no known limit on a DVH. {_RETYPE}")
    (metric, relation), dose_gy = _ITEMS[modifier], round(_number(item, "TotalDose"), _DOSE_DECIMALS)
    if metric != "V":
        return {"metric": metric, "relation": relation, "limit": dose_gy, "unit": "Gy"}
    limit = {"relation": relation, "limit": _number(item, "Parameter"), "unit": "%"}
    return {"metric": metric, "at": dose_gy, "at_unit": "Gy", **limit}


def _measure(item: Element, draft: Draft) -> dict[str, Any]:
    if item.tag != "MeasureItem":
        raise _unsupported(f"{item.tag[:40]} is no known kind of goal. {_RETYPE}")
    kind, modifier = _code(item, "Type"), _code(item, "Modifier")
    if kind in (6, 7):
        raise _disputed(
            f"public sources disagree on whether Type {kind} is the maximum or the minimum. {_RETYPE}"
        )
    if modifier in (3, 4):
        raise _disputed(f"public sources disagree on whether Modifier {modifier} is ≤ or ≥. {_RETYPE}")
    if kind not in _MEASURES or modifier not in _RELATIONS:
        what = {0: "a conformity index", 1: "a gradient measure"}.get(
            kind, f"Type {kind} with Modifier {modifier}"
        )
        raise _unsupported(f"{what} is no upper or lower limit on a DVH.")
    absolute = {"true": True, "1": True, "false": False, "0": False}.get(
        _text(item, "ReportDQPValueInAbsoluteUnits")
    )
    if absolute is None:
        raise _damaged(
            "ReportDQPValueInAbsoluteUnits is neither true nor false, so the limit's unit is unknown."
        )
    metric, at_unit = _MEASURES[kind]
    unit = "%" if not absolute else "cc" if metric == "V" else "Gy"
    scale = _MM3_PER_CC if unit == "cc" else 1
    if unit == "cc":
        draft.warnings.append(Notice("unit_assumed", _IN_MM3))
    return {
        "metric": metric,
        "at": _number(item, "TypeSpecifier") if at_unit else None,
        "at_unit": at_unit,
        "relation": _RELATIONS[modifier],
        "limit": _number(item, "Value") / scale,
        "unit": unit,
        "variation": _number(item, "VariationAcceptable") / scale
        if _text(item, "VariationAcceptable")
        else None,
        "priority": _code(item, "Priority") if _text(item, "Priority") else None,
    }


def _text(parent: Element, tag: str) -> str:
    found = parent.findall(tag)
    if len(found) > 1:
        raise _damaged(f"{tag} is given {len(found)} times.")
    return "".join(found[0].itertext()).strip().lower() if found else ""


def _code(item: Element, tag: str) -> int:
    return whole_number(_text(item, tag), tag)


def _number(item: Element, tag: str) -> float:
    text = _text(item, tag)
    if not re.fullmatch(r"(?:[0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,2})?", text):
        raise InputError(
            f"{tag} is {text[:20]!r}, which is not a number as Eclipse writes one.", "not_a_number"
        )
    return float(text)
