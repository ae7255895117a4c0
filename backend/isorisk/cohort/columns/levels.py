"""The levels of a category: spellings of one thing become one level, and nothing else does."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping

from isorisk.cohort.columns.column import MOST_CATEGORIES, Reading
from isorisk.cohort.columns.spellings import (
    answers_in,
    as_sex,
    is_qualified,
    key,
    level_key,
    quoted,
)

_LIKELY_TYPO = 0.88


def group_levels(
    counts: Mapping[str, int], grades: Mapping[str, tuple[float, str]], reading: Reading
) -> dict[str, list[str]]:
    """The texts of each level, under its commonest spelling, in alphabetical order."""
    sexes = {text: sex for text in counts if (sex := as_sex(text))}
    # Beside H (hombre), M is mujer; and beside S and L it is medium.
    is_sex = len(set(sexes.values())) == 2 and all(len(text) > 1 or text in sexes for text in counts)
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
        if len(in_words) == 2 and text in answers and key(text) not in ("none", "nil"):
            return "answer", answers[text]
        return level_key(text)

    groups = defaultdict(list)
    for text, _ in Counter(counts).most_common():
        groups[meaning(text)].append(text)
    levels = {texts[0]: texts for texts in sorted(groups.values(), key=lambda texts: key(texts[0]))}
    if len(levels) <= MOST_CATEGORIES:
        merged = [texts for texts in levels.values() if len(set(map(key, texts))) > 1]
        if merged:
            told = "; ".join(f"{quoted(texts[1:])} as {texts[0]!r}" for texts in merged[:5])
            reading.note("spellings_merged", f"other spellings were read as one level: {told}.")
        sizes = {level: sum(counts[text] for text in texts) for level, texts in levels.items()}
        _note_typos({level: size for level, size in sizes.items() if level not in grades}, apart, reading)
    return levels


def _note_typos(sizes: Mapping[str, int], confirmed: set[str], reading: Reading) -> None:
    single_words = {key(level): level for level in sizes if level.isalpha() and len(level) > 4}
    for word, level in single_words.items():
        common = [other for other, name in single_words.items() if sizes[name] > max(2, 2 * sizes[level])]
        close = difflib.get_close_matches(word, common, 1, _LIKELY_TYPO)
        if close and sizes[level] <= 2 and word not in confirmed:
            reading.note(
                "similar_levels",
                f"{level!r} is a level of its own. If it means {single_words[close[0]]!r}, merge the two.",
            )
