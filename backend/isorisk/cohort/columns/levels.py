"""The levels of a category: spellings of one thing become one level, and nothing else does."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping

from isorisk.cohort.columns.column import MOST_CATEGORIES, Reading
from isorisk.cohort.columns.spellings import (
    answers_in,
    as_grade,
    as_sex,
    is_qualified,
    key,
    label_of,
    level_key,
    quoted,
)

LIKELY_TYPO = 0.88
_MOST_SPELLINGS = 5 * MOST_CATEGORIES
_SEX_LETTERS = ("mfw", "mv", "hf")
_SIDES = dict.fromkeys(("l", "lt", "left"), "left") | dict.fromkeys(("r", "rt", "right"), "right")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def group_levels(
    counts: Mapping[str, int], grades: Mapping[str, tuple[float, str]], reading: Reading
) -> dict[str, list[str]]:
    """The texts of each level, under its commonest spelling, in alphabetical order."""
    full = _in_full(counts, reading.name) if len(counts) <= _MOST_SPELLINGS else {}
    sexes = {text: sex for text in counts if (sex := as_sex(label_of(text) or text))}
    # Beside H (hombre), M is mujer; and beside S and L it is medium.
    letters = {key(text) for text in counts if len(text) == 1 and text.isalpha()}
    is_sex = len(set(sexes.values())) == 2 and any(letters <= set(own) for own in _SEX_LETTERS)
    answers = {text: answer for text, answer in answers_in(counts).items() if not is_qualified(text)}
    in_words = {answer for text, answer in answers.items() if not text[0].isdigit()}
    apart = {key(text) for text, meant in reading.choice.values.items() if meant and key(meant) == key(text)}

    def meaning(text: str) -> Hashable:
        if key(text) in apart:
            return "as written", key(text)
        if text in grades:
            return grades[text]
        if is_sex and text in sexes:
            return "sex", sexes[text]
        # Beside both yes and no, `none` is a third answer.
        if text in answers and (
            key(text) not in ("none", "nil") if len(in_words) == 2 else key(text) in ("no", "none", "nil")
        ):
            return "answer", answers[text]
        return level_key(full.get(text, text))

    groups = defaultdict(list)
    for text, _ in Counter(counts).most_common():
        groups[meaning(text)].append(text)
    levels = {texts[0]: texts for texts in sorted(groups.values(), key=lambda texts: key(texts[0]))}
    if len(levels) <= MOST_CATEGORIES:
        merged = [texts for texts in levels.values() if len(set(map(key, texts))) > 1]
        if merged:
            told = "; ".join(f"{quoted(texts[1:])} as {texts[0]!r}" for texts in merged[:5])
            reading.note("spellings_merged", f"other spellings were read as one level: {told}.")
        if is_sex and (codes := [level for level in levels if level in ("0", "1", "2")]):
            reading.note(
                "similar_levels", f"{quoted(codes)} stands apart. If that is a code for a sex, merge it."
            )
        sizes = {level: sum(counts[text] for text in texts) for level, texts in levels.items()}
        _note_typos({level: size for level, size in sizes.items() if level not in grades}, apart, reading)
    return levels


def _in_full(texts: Collection[str], heading: str) -> dict[str, str]:
    """What short or longer forms stand for: `L` beside `Left`, `1 - Male` beside `Male`, `II` beside `Stage 2`."""
    keys = {text: level_key(text) for text in texts}
    full = {text: label for text in texts if (label := label_of(text)) and level_key(label) in keys.values()}
    # RT is radiotherapy too, so a side is short for one only beside the other side.
    sides = {text: _SIDES[each] for text, each in keys.items() if each in _SIDES}
    full |= sides if len(set(sides.values())) == 2 else {}
    umlauts = {key(text).translate(_UMLAUTS): text for text in texts if not text.isascii()}
    full |= {text: umlauts[key(text)] for text in texts if key(text) in umlauts and text.isascii()}
    prefixes = "|".join(re.findall(r"[^\W\d_]+", key(heading)))
    numbers = {text: as_grade(re.sub(rf"^(?:{prefixes}) ?(?=[\div])", "", key(text))) for text in texts}
    # Two prefixes, as T1 and N1 under `T/N`, are two things.
    used = {match[1] for text in texts if (match := re.match(rf"({prefixes}) ?[\div]", key(text)))}
    if len(used) == 1 and all(numbers.values()):
        full |= {text: f"{number[0]:g} {number[1]}" for text, number in numbers.items() if number}
    return full


def _note_typos(sizes: Mapping[str, int], confirmed: set[str], reading: Reading) -> None:
    """Notes levels that look like typing slips, or a letter that starts one other level, as `C` does `Current`.

    Neither is merged, since it may be a real level.
    """
    words = {key(level): level for level in sizes if level.isalpha()}
    for word, level in words.items():
        if len(word) == 1:
            close = [other for other in words if len(other) > 2 and other[0] == word]
        else:
            common = [other for other, name in words.items() if sizes[name] > max(2, 2 * sizes[level])]
            # A slip that was copied down a column is repeated, and is still much the rarer spelling.
            common = [other for other in common if sizes[level] <= max(2, sizes[words[other]] / 4)]
            close = difflib.get_close_matches(word, common, 1, LIKELY_TYPO) if len(word) > 4 else []
        if len(close) == 1 and word not in confirmed:
            reading.note(
                "similar_levels",
                f"{level!r} is a level of its own. If it means {words[close[0]]!r}, merge the two.",
            )
