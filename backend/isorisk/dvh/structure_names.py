"""Which structure names mean the same organ.

Two names agree when they differ only in case, separators, the spelling of the side, a known synonym or a
copy's `_1`. Every other word counts, so a wall, a margin or a cropped organ stays apart from the organ.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

from isorisk.dvh.tg263 import BOWEL_PARTS, PAIRED, PART_OF, STANDARD_NAME

_SIDES = dict.fromkeys(
    (
        "left",
        "lft",
        "lt",
        "l",
        "links",
        "li",
        "gauche",
        "gche",
        "gch",
        "g",
        "izq",
        "izda",
        "izdo",
        "sx",
        "sn",
        "esq",
        "venstre",
    ),
    "L",
)
_SIDES |= dict.fromkeys(
    (
        "right",
        "rgt",
        "rt",
        "r",
        "rechts",
        "re",
        "droit",
        "droite",
        "dt",
        "dte",
        "drt",
        "d",
        "der",
        "dcha",
        "dcho",
        "dx",
        "dir",
    ),
    "R",
)
# These change what is meant: `Cord+1` is a margin, `Lung-GTV` a difference, `Heart~` a part.
_OPERATORS = re.compile(r"[+~%*<>&!/']|^_|-(?= *(?:[A-Za-z]?[Tt][Vv]|\d))")
# Higher numbers are as likely to be a margin in millimetres.
_COPY_NUMBERS = (["1"], ["2"])
_TARGET = re.compile(r"(?<![A-Za-z])[CGIP]TV\d{0,4}(?![A-Za-z])", re.IGNORECASE)


_LESS_TARGET = re.compile(r"(?i)[ _]{0,3}(?:[-–−!]|minus|sub|sans|ohne|excl)[ _]{0,3}(?=i?[cgip]tv)")


@lru_cache(maxsize=8192)
def suggested_name(structure: str) -> str | None:
    """The TG-263 name, where the structure is a known organ or its planning margin."""
    parts, side = _without_side(words(structure))
    operators = _OPERATORS.findall(structure)
    margin = ""
    if "prv" in parts or operators == ["+"]:
        numbers = [part for part in parts if part.isdigit()]
        if len(numbers) > 1 or operators not in ([], ["+"]):
            return None
        margin = f"_PRV{numbers[0].zfill(2) if numbers else ''}"
        parts = [part for part in parts if part not in ("prv", "mm", *numbers)]
    elif operators:
        return None
    elif parts[-1:] in _COPY_NUMBERS:
        parts = parts[:-1]
    name, side = _look_up("".join(parts), side)
    if name is None or (name in PAIRED) != bool(side):
        return None
    return name + margin + (f"_{side}" if side else "")


def _without_side(parts: list[str]) -> tuple[list[str], str]:
    sides = [part for part in parts if part in _SIDES]
    if len(sides) != 1 or "".join(parts) in STANDARD_NAME:
        return parts, ""
    return [part for part in parts if part not in _SIDES], _SIDES[sides[0]]


def _look_up(joined: str, side: str) -> tuple[str | None, str]:
    if joined in STANDARD_NAME or side:
        return STANDARD_NAME.get(joined), side
    # In `LTLUNG` and `lungl` nothing marks where the side ends.
    for word, found in _SIDES.items():
        for rest in (joined.removeprefix(word), joined.removesuffix(word)):
            if STANDARD_NAME.get(rest) in PAIRED:
                return STANDARD_NAME[rest], found
    return None, ""


@lru_cache(maxsize=8192)
def organ_key(structure: str) -> str:
    """A key that is equal for names that mean the same organ."""
    if standard := suggested_name(structure):
        return standard
    if (organ := less_target(structure)) and (standard := suggested_name(organ)):
        return f"{standard}-{''.join(words(_LESS_TARGET.split(structure[:200])[-1]))}"
    parts, side = _without_side(words(structure))
    joined = "".join(f"<{part}>" if part.isdigit() else part for part in parts)
    return "|".join((joined or structure, side, *_OPERATORS.findall(structure)))


def less_target(structure: str) -> str | None:
    """`Lungs` for `Lungs-ITV` or `Lungs minus GTV`: the organ from which a target was taken away."""
    organ, *target = _LESS_TARGET.split(structure[:200])
    return organ if len(target) == 1 and organ else None


def by_own_names(structures: Sequence[str], own_names: Mapping[str, str]) -> dict[str, str]:
    """The organ of each structure that bears one of the department's `own_names`, unless that organ is drawn too."""
    organs = {own_name_key(name): organ for name, organ in own_names.items()}
    found = {name: organs[key] for name in structures if (key := own_name_key(name)) in organs}
    others = [name for name in structures if name not in found]
    return {name: organ for name, organ in found.items() if not match_structure(organ, others)}


def own_name_key(name: str) -> str:
    """Case, spaces and underscores do not count."""
    return re.sub(r"[ _]", "", name).casefold()


def is_known_organ(name: str) -> bool:
    return suggested_name(name) is not None or "".join(words(name)) in STANDARD_NAME


def _known_runs(text: str) -> list[str]:
    spans = [match.span() for match in re.finditer(r"[^\W\d_]+|\d+", text[:200])][:16]
    runs = [text[start:end] for k, (start, _) in enumerate(spans) for _, end in spans[k : k + 4]]
    return [run for run in runs if is_known_organ(run) and not re.search(r"[ _.-]\d+$", run)]


@lru_cache(maxsize=8192)
def organ_in(text: str) -> str | None:
    """The organ that a text names: the longest run of words that is a known organ, or else a target.

    It includes the organ's side, wall or margin.
    """
    if not (known := _known_runs(text)):
        return match[0] if (match := _TARGET.search(text)) else None
    organ = max(known, key=len)
    qualified = re.search(rf"(?i){re.escape(organ)}[ _+-]*(?:wall|prv|[cgip]tv|opt|crop|ring)[^\W_]*", text)
    return qualified[0] if qualified else organ


def _anatomy(name: str) -> set[str]:
    """The organs that a name mentions, whatever their side, wall or margin."""
    standard = {suggested_name(run) or STANDARD_NAME["".join(words(run))] for run in _known_runs(name)}
    bare = {re.sub(r"(?:_PRV\d*)?(?:_[LR])?$", "", each) for each in standard}
    return {PART_OF.get(each, each) for each in bare} or ({"target"} if _TARGET.search(name) else set())


def are_different_organs(first: str, second: str) -> bool:
    """Whether two names surely mean different organs: both are known, and of unrelated anatomy."""
    one, other = _anatomy(first), _anatomy(second)
    return bool(one and other and one.isdisjoint(other))


def are_one_organ(first: str, second: str) -> bool:
    """Whether two names are one organ, however it is drawn. Two parts of the bowel are not."""
    if first == second:
        return True
    parts = [suggested_name(organ_in(name) or "") for name in (first, second)]
    if all(part in BOWEL_PARTS for part in parts):
        return parts[0] == parts[1]
    return bool(_anatomy(first) & _anatomy(second))


def is_anatomical(name: str) -> bool:
    return bool(_anatomy(name)) or any(len(word) > 3 and word in _SIDES for word in words(name))


def match_structure(organ: str, structure_names: Sequence[str]) -> list[int]:
    """The indices of the structures that are this organ, the closest spelling first."""
    found = [k for k, name in enumerate(structure_names) if organ_key(name) == organ_key(organ)]

    def distance(k: int) -> tuple[bool, bool, bool]:
        name = structure_names[k]
        return name != organ, name.casefold() != organ.casefold(), _is_copy(name)

    return sorted(found, key=distance)


def _is_copy(name: str) -> bool:
    return words(name)[-1:] in _COPY_NUMBERS


def group_structures(counts: Counter[str], chosen: Mapping[str, str | None]) -> dict[str, str | None]:
    """The organ of each structure name: the physicist's choice, else its group's commonest spelling."""
    groups = defaultdict(list)
    for name in counts:
        if name not in chosen:
            groups[organ_key(name)].append(name)
    organs = {name: (chosen[name] or "").strip() or None for name in counts if name in chosen}
    for names in groups.values():
        best = min(names, key=lambda name: (_is_copy(name), -counts[name], not name.istitle(), name))
        organs |= dict.fromkeys(names, best)
    return organs


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, ...]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def words(text: str) -> list[str]:
    """Lower-case words and numbers, without accents, split at capitals too."""
    return list(_split(text[:200]))
