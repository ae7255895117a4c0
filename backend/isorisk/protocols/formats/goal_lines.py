"""Plain text with one goal a line: `Rectum: V40Gy <= 30%, variation 35%, priority 1`.

This format holds all that a protocol can.
"""

import json
import re

from isorisk.limits.goal import Goal, Protocol, number_text
from isorisk.limits.grammar import parse_dose_gy, parse_goal, whole_number
from isorisk.notices import refusal
from isorisk.protocols.documents import Draft

_invalid = refusal("invalid_goal")

_LONGEST_LINE = 12_000
_LONGEST_PART = 400
# An unclosed quote matches too, so that the rest of its line is scanned only once.
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+(?P<closed>")?')
_SLOT = re.compile("\0([0-9]+)\0")
_LIST_MARK = re.compile(r"^\s*(?:[-*•–·]|\d{1,2}[.)])\s+")
_ABOUT = re.compile(r"(protocol|prescription|fractions)\s*:\s*(.+)", re.IGNORECASE)
_COURSE = re.compile(r"(.+?)(?:\s{0,20}(?:in|/)\s*(\d+)\s*(?:fractions?|fx)\.?)?", re.IGNORECASE)
_METRIC_START = re.compile(
    r"(?<![^\s:,|])(?=(?:cv|dc|[vd])\s?_?[\d.,]|d?_?(?:mean|max|min)(?:imum)?(?:dose)?\b|g?eud|ntcp\b)",
    re.IGNORECASE,
)
_OPTION = re.compile(
    r"[\s,(]{1,20}(acceptable variation|variation|acceptable|priority|alpha/beta|α/β|also)\b\s*[:=]?\s*",
    re.IGNORECASE,
)
# Consensus tables give each limit's standing, which becomes its priority.
_STANDING = re.compile(
    r"[\[(] ?(?:(?P<must>mandatory|hard|required|absolute)|optimal|soft|ideal|preferred|desirable|optional)"
    r"(?: constraint)? ?[\])]",
    re.IGNORECASE,
)
_OPTION_NAMES = {"pri": "priority", "alp": "alpha_beta", "α/β": "alpha_beta", "als": "aliases"}
_RELATION = re.compile("[<>≤≥≦≧⩽⩾]")
_BARE_NAME = re.compile(r"(?!(?:protocol|prescription|fractions)$)[^\W\d_][\w +-]*", re.IGNORECASE)


def read(text: str) -> Draft:
    """Reads lines of goals. A goal with no structure takes that of the goal or heading before it.

    `#` starts a comment.
    """
    draft, structure = Draft("text"), ""
    for number, line in enumerate(text.split("\n"), start=1):
        place, quoted = f"Line {number}", list[str]()
        masked = _LIST_MARK.sub("", _masked(line[:_LONGEST_LINE], quoted))
        masked = re.split(r"(?:^|\s)#", masked, maxsplit=1)[0].strip()
        if not masked:
            continue
        if about := _ABOUT.fullmatch(masked[:_LONGEST_PART]):
            with draft.item(place, line.strip()):
                _read_about(draft, about[1].lower(), _unmasked(about[2], quoted))
            continue
        for part in filter(None, map(str.strip, masked.split(";"))):
            # A fault must not leave the goals after it to the structure before it.
            before, structure = structure, ""
            with draft.item(place, line.strip()):
                if len(part) > _LONGEST_PART or len(line) > _LONGEST_LINE:
                    raise _invalid("the line is too long for a goal.")
                if part.endswith(":") and not _RELATION.search(part):
                    structure = _unmasked(part[:-1], quoted)
                    continue
                structure, objective = _split(part, quoted, before)
                draft.goals.append(_goal(draft, structure, objective, quoted))
    return draft


def write(protocol: Protocol) -> str:
    lines = [f"Protocol: {_name(protocol.name)}"] if protocol.name else []
    if protocol.prescription_gy:
        lines.append(f"Prescription: {number_text(protocol.prescription_gy)} Gy")
    if protocol.fractions:
        lines.append(f"Fractions: {protocol.fractions}")
    return "\n".join([*lines, *map(_line, protocol.goals), ""])


def _masked(line: str, quoted: list[str]) -> str:
    """Sets quoted names aside, so that nothing in one is taken for syntax."""

    def set_aside(match: re.Match[str]) -> str:
        if not match["closed"]:
            return match[0]
        quoted.append(match[0])
        return f"\0{len(quoted) - 1}\0"

    return _QUOTED.sub(set_aside, line.replace("\0", " "))


def _unmasked(text: str, quoted: list[str]) -> str:
    if not (slot := _SLOT.fullmatch(text.strip())):
        return _SLOT.sub(lambda each: quoted[int(each[1])], text.strip())
    try:
        return str(json.loads(quoted[int(slot[1])]))
    except ValueError:
        raise _invalid("a quoted name has a stray backslash or tab. Write a backslash twice.") from None


def _read_about(draft: Draft, key: str, value: str) -> None:
    if getattr(draft, {"protocol": "name", "prescription": "prescription_gy"}.get(key, key)) is not None:
        raise _invalid(f"a protocol has one {key} line. Keep one, and give other dose levels in Gy.")
    if key == "protocol":
        draft.name = value
    elif key == "fractions":
        draft.fractions = whole_number(value, "number of fractions")
    elif course := _COURSE.fullmatch(value):
        draft.prescription_gy = parse_dose_gy(course[1])
        draft.fractions = whole_number(course[2], "number of fractions") if course[2] else draft.fractions


def _split(part: str, quoted: list[str], before: str) -> tuple[str, str]:
    """The structure, and the rest."""
    first = _RELATION.search(part)
    head = part[: first.start()] if first else ""
    # The last metric before the limit starts the objective, since a structure may be called `PTV D1` or `Lung V2`.
    start = max((found.start() for found in _METRIC_START.finditer(head, head.rfind(":") + 1)), default=None)
    if start is None:
        raise _invalid("this is not a goal. Write it like Rectum: V40Gy <= 30%, or start a remark with #.")
    structure = _unmasked(part[:start].rstrip(" \t:,|"), quoted) or before
    if not structure:
        raise _invalid("it names no structure. Write it like Rectum: V40Gy <= 30%.")
    return structure, part[start:]


def _goal(draft: Draft, structure: str, text: str, quoted: list[str]) -> Goal:
    standing = _STANDING.search(text)
    objective, *rest = _OPTION.split(_STANDING.sub("", text))
    names = [_OPTION_NAMES.get(key[:3].lower(), "variation") for key in rest[::2]]
    if len(set(names)) < len(names):
        raise _invalid("it gives the same thing twice. Keep one.")
    options = {name: value.strip(" ,)") for name, value in zip(names, rest[1::2], strict=True)}
    if not all(options.values()):
        raise _invalid("a variation, priority, α/β or alias has no value.")
    if standing:
        options.setdefault("priority", "1" if standing["must"] else "2")
    aliases = [_unmasked(alias, quoted) for alias in options.pop("aliases", "").split("|") if alias]
    return parse_goal(draft.warnings, structure, objective.rstrip(", "), aliases=aliases, **options)


def _name(name: str) -> str:
    return name if _BARE_NAME.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def _line(goal: Goal) -> str:
    parts = [f"{_name(goal.structure)}: {goal.objective}"]
    if goal.eqd2_alpha_beta:
        parts.append(f"alpha/beta {number_text(goal.eqd2_alpha_beta)}")
    if goal.variation is not None:
        parts.append(f"variation {number_text(goal.variation, goal.unit)}{goal.unit}")
    if goal.priority is not None:
        parts.append(f"priority {goal.priority}")
    if goal.aliases:
        parts.append("also " + "|".join(json.dumps(alias, ensure_ascii=False) for alias in goal.aliases))
    return ", ".join(parts)
