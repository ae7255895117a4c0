"""What one cell can mean: unknown, yes or no, a number, a grade or a sex."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress

from isorisk.notices import listed


def _each(words: str) -> set[str]:
    return {word.strip() for word in words.split(",")}


DASHES = frozenset({"-", "--", "–", "—", "−"})
_UNKNOWN = _each(
    """na, n/a, n.a, nan, <na>, nat, null, missing, unknown, unk, unkn, nk, n/k, n.k, no data, no information,
    no info, don't know, do not know, dont know, k.a, keine angabe, unbekannt, inconnu, desconocido, sconosciuto,
    desconhecido, onbekend, lost to follow-up, lost to follow up, lost to fu, ltfu, unsure, not sure, nask, asku,
    (blank), <null>, \\n"""
)
_NOT_KNOWN = re.compile(
    r"not[ _-]?(?:known|recorded|available|assessed|assessable|evaluated|evaluable|reported|documented|stated"
    r"|specified|collected|graded|measured|seen)|[?.]*|\.[a-z]|#(?:n/a|nv|ref|value|div/0|name|num|null|wert|zahl|bezug|#+)[!?]?"
)
# Among names of categories these may be real: ND is a neck dissection too.
_UNKNOWN_AMONG_ANSWERS = _each(
    "nd, n.d, n/d, nr, n/r, ne, uk, u, dk, tbc, tbd, refused, pending, not done, not applicable, nvt, n.v.t"
)
_YES = _each("yes, y, true, ja, oui, si, sí, sim, wahr, 1")
_NO = _each("no, n, false, nein, nee, non, não, falsch, 0")
PLAIN_ANSWERS = frozenset(_YES | _NO)
_ANSWERS = dict.fromkeys(
    _YES
    | _each(
        "sì, vrai, verdadero, vero, checked, ticked, positive, pos, present, +, ✓, ✔, ☑, tak, да, 有, 是"
    ),
    1.0,
) | dict.fromkeys(
    _NO
    | _each("nao, faux, falso, unchecked, unticked, negative, neg, absent, not present, none, nil, ✗, ✘, ☐")
    | _each("nej, nei, nie, нет, 无, 無, 否"),
    0.0,
)
# A letter that is an answer only beside its opposite. F may be female, and S a size.
_PAIRED = {"t": "f", "j": "n", "s": "n"}
_MALE = _each(
    "m, h, ♂, male, man, men, mann, masculino, masculin, maschio, männlich, mannlich, männl, homme, hombre"
)
_FEMALE = _each(
    """f, w, v, ♀, female, woman, women, frau, femenino, feminino, feminin, femmina, weiblich, weibl, femme, mujer,
    vrouw"""
)
_SEXES = dict.fromkeys(_MALE, "male") | dict.fromkeys(_FEMALE, "female")
_SEVERITIES = {
    word: float(grade)
    for grade, words in enumerate(
        (
            "none, no, nil, absent, normal, no toxicity, keine, aucun, aucune, ninguna, nessuna",
            "mild, slight, leicht, léger, légère, leve, lieve",
            "moderate, mäßig, mässig, moderat, modéré, modérée, moderado, moderada, moderata",
            "severe, schwer, sévère, severo, severa, grave",
            "life-threatening, life threatening",
            "fatal",
        )
    )
    for word in _each(words)
}
_ROMAN = {"i": 1.0, "ii": 2.0, "iii": 3.0, "iv": 4.0, "v": 5.0}
_PREFIX = r"(?:grade|grado|grad|gr\.?|g)"
_GRADE = re.compile(rf"{_PREFIX}\s*([0-5])")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?")
_LABELLED = re.compile(
    rf"(?:(?:ctcae|ctc|rtog)(?: v\d(?:\.\d+)?)? )?(?:{_PREFIX}(?: ?[-:] |[ _-])?|°)?"
    r"(?P<number>-?\d{1,4}|iv|v|i{1,3})[°级級度]?"
    r"(?: ?[-–—:=,./)(\[] ?(?P<label>[^\W\d_].*?)[)\]]?| (?P<word>[^\W\d_][^\d]*))?"
)
_LABEL_FIRST = re.compile(rf"(?P<label>[^\W\d_][^\d]*?) ?[(\[](?:{_PREFIX} ?)?(?P<number>\d{{1,4}})[)\]]")
_QUALIFIED = re.compile(r"(?P<answer>[^\W\d_]+)(?: ?[(\[,;:]| [-–—] ).+")


def written(cell: object) -> str:
    """A cell's text, with accents composed and a whole number without its `.0`."""
    if isinstance(cell, float):
        return "" if not math.isfinite(cell) else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def key(cell: object) -> str:
    return written(cell).casefold()


def quoted(texts: Iterable[str], most: int = 5) -> str:
    return listed((repr(text[:40]) for text in texts), most)


def _bare(text: str) -> str:
    """The text without a full stop, and with the signs of East Asian keyboards and Roman numerals in ASCII."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".!")


def is_unknown(text: str, *, among_answers: bool = False) -> bool:
    """Whether a cell says that its value is unknown, as `9 - Unknown` does.

    Some abbreviations count only `among_answers`, numbers or grades.
    """
    bare = _bare(text)
    if match := _LABELLED.fullmatch(bare) or _LABEL_FIRST.fullmatch(bare):
        bare = match["label"] or match.groupdict().get("word") or bare
    return (
        bare in _UNKNOWN
        or bool(_NOT_KNOWN.fullmatch(bare))
        or (among_answers and bare in _UNKNOWN_AMONG_ANSWERS)
    )


def as_number(cell: object) -> float | None:
    """A cell's number or grade (`2`, `Grade 2`, `G2`), or None."""
    text = key(cell)
    if grade := _GRADE.fullmatch(text):
        return float(grade[1])
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def as_answer(cell: object) -> float | None:
    """1 for a yes, 0 for a no, or None. `1 - Yes` and `Yes (G3)` go by their word."""
    bare = _bare(key(cell))
    if (match := _LABELLED.fullmatch(bare)) and (label := match["label"] or match["word"]):
        # `65 y` is an age.
        bare = label if match["number"] in ("0", "1", "2") and (match["label"] or len(label) > 1) else bare
    elif (match := _QUALIFIED.fullmatch(bare)) and "?" not in bare:
        bare = match["answer"] if match["answer"] in PLAIN_ANSWERS else bare
    elif (number := as_number(bare)) in (0, 1) and _NUMBER.fullmatch(bare):
        return number
    return _ANSWERS.get(bare)


def is_qualified(text: str) -> bool:
    """Whether an answer says more than yes or no, as `Yes, former` does."""
    return _QUALIFIED.fullmatch(_bare(text)) is not None


def answers_in(texts: Collection[str]) -> dict[str, float]:
    """The answer of each text that has one, given the others in its column."""
    keys = {text: _bare(text) for text in texts}
    answers = {text: answer for text in texts if (answer := as_answer(text)) is not None}
    own: dict[str, float] = dict.fromkeys(DASHES, 0.0) if "+" in keys.values() else {}
    for yes, no in _PAIRED.items():
        if {yes, no} <= set(keys.values()):
            own |= {yes: 1.0, no: 0.0}
    # Beside another yes, an X may be the "cannot be assessed" of TNM.
    if 1 not in answers.values():
        own["x"] = 1.0
    return answers | {text: own[each] for text, each in keys.items() if each in own}


def as_grade(text: str) -> tuple[float, str] | None:
    """The number of `II`, `2 - Moderate`, `None` or `++`, and whatever its label adds to that number."""
    bare = _bare(text)
    if (number := as_number(bare)) is not None:
        return number, ""
    if bare in _SEVERITIES:
        return _SEVERITIES[bare], ""
    if bare in DASHES or re.fullmatch(r"\+{1,4}", bare):
        return float(bare.count("+")), ""
    if match := re.fullmatch(rf"(?:{_PREFIX} ?)?([0-5]|iv|i{{1,3}})([abc])", bare):
        return _ROMAN.get(match[1]) or float(match[1]), match[2]
    match = _LABELLED.fullmatch(bare) or _LABEL_FIRST.fullmatch(bare)
    if match is None or match.groupdict().get("word") not in (None, *_SEVERITIES):
        return None
    label = match["label"] or ""
    if label in _ROMAN or (
        match["number"] in _ROMAN and label and label not in _SEVERITIES and " " not in bare
    ):
        return None  # The range `II-III`, or a word such as `I-ray`.
    return _ROMAN.get(match["number"]) or float(match["number"]), "" if label in _SEVERITIES else label


def label_of(text: str) -> str | None:
    """The `male` of `1 - Male` or `Male (1)`."""
    match = _LABELLED.fullmatch(bare := _bare(text)) or _LABEL_FIRST.fullmatch(bare)
    return match["label"] if match else None


def is_severity(text: str) -> bool:
    """Whether the text is a word such as `moderate`, whose grade depends on the scale."""
    return _SEVERITIES.get(_bare(text), 0) > 0


def as_sex(text: str) -> str | None:
    return _SEXES.get(_bare(text)) or _SEXES.get(level_key(text))


def level_key(text: str) -> str:
    """A key that is equal for spellings that differ in case, accents, a full stop or the joints between words."""
    # Rows may be pasted from a UTF-8 file that was opened as Windows text.
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", _bare(text)))
    return re.sub(r"(?<=\w[^\W\d_])[ _-]+(?=[^\W\d_]{2})|(?<=[^\W\d_])[ _](?=\d)", "", plain)
