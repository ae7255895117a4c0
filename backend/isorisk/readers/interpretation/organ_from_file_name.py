"""The organ that a file's name gives, and whether the `organ` option may overrule it."""

import re
from collections.abc import Iterable

from isorisk.dvh.structure_names import are_different_organs, organ_in, organ_key, suggested_name, words
from isorisk.readers.contents import SHEET_MARK, UNNAMED, Contents

# A file is as often named after the tumour's site as after the organ in it.
_TARGET_SITES = {"prostate", "prostata", "breast", "cervix"}
_COHORT_SITES = _TARGET_SITES | {"lung", "brain"}


def path_of(source: str) -> str:
    """The file's path without its extension, and with the sheet as a last part."""
    name, _, sheet = source.partition(SHEET_MARK)
    stem = re.sub(r"(?i)(\.(?:txt|dvh|csv|tsv|dcm|xls[xmb]?|ods|dat))+$", "", name)
    return f"{stem}/{sheet}" if sheet else stem


class OrganOption:
    """Names unnamed curves, but not those whose file, folder or sheet is named after another structure."""

    def __init__(self, file_names: Iterable[str]) -> None:
        self._paths = [path_of(name) for name in file_names]
        self._patterns: dict[str, list[re.Pattern[str]]] = {}

    def apply(self, contents: Contents) -> None:
        organ = (contents.options.organ or "").strip()
        sources = {curve.source for curve in contents.written if curve.structure == UNNAMED}
        if not (organ and sources):
            return
        if organ not in self._patterns:
            self._patterns[organ] = _patterns(organ, self._paths)
        patterns = self._patterns[organ] + _patterns(organ, map(path_of, sources - {contents.name}))
        for source in sorted(sources):
            path, own = path_of(source), [c for c in contents.labelled if c.source == source]
            insisted = "organ" in contents.options.insisted
            other = None if insisted else _other_structure(organ, path, patterns, len(own) > 1, contents)
            if other is None:
                _name(contents, source, organ)
            elif organ_in(other) is None:
                # The label is not repeated or kept as a structure's name, since it may be a patient's.
                _name(contents, source, None)
                contents.warn(
                    "other_organ",
                    f"Its name has another label where other files have '{organ}', so its curves were not "
                    "used. To use them, set `organ` for this file.",
                )


def _name(contents: Contents, source: str, organ: str | None) -> None:
    """None drops the source's unnamed curves."""
    named = {"structure": organ} if organ else None
    contents.relabel(lambda curve: named if (curve.structure, curve.source) == (UNNAMED, source) else {})


def _patterns(organ: str, paths: Iterable[str]) -> list[re.Pattern[str]]:
    """The names of the files that mention the organ, with any label in its place and any other numbers."""
    found = set()
    for path in paths:
        tail = "/".join(path.split("/")[-2:])
        last = tail.rpartition("/")[2]
        text = last if _mention(organ, last) else tail
        if mention := _mention(organ, text):
            before, _, after = (re.sub(r"\d+", r"\\d+", re.escape(part)) for part in text.partition(mention))
            found.add(rf"(?:^|/){before}([^/]*[^\W\d_][^/]*){after}$")
    return [re.compile(pattern, re.IGNORECASE) for pattern in sorted(found)[:20]]


def _mention(organ: str, text: str) -> str | None:
    if (known := organ_in(text)) and organ_key(known) == organ_key(organ):
        return known
    match = re.search(rf"(?i)(?<![^\W\d_]){re.escape(organ)}(?![^\W\d_])", text)
    return match[0] if match and known in (None, match[0]) else None


def _other_structure(
    organ: str, path: str, patterns: list[re.Pattern[str]], is_cohort: bool, contents: Contents
) -> str | None:
    last = path.rpartition("/")[2]
    if _mention(organ, last):
        return None
    for pattern in patterns:
        match = pattern.search(path)
        if match is None or _mention(organ, match[1]):
            continue
        # `Rectum.csv` says nothing of `P007.csv`, nor `Rectum/P1.csv` of `Rectum/site/P2.csv`.
        in_organs_folder = "/" in path[match.end(1) :] and _mention(organ, path[: match.start(1)])
        if organ_in(match[1]) or not (match[1] == last or in_organs_folder):
            return match[1]
    found = organ_in(last)
    if found and (patterns or _other_side(organ, found) or are_different_organs(organ, found)):
        if patterns or "".join(words(found)) not in (_COHORT_SITES if is_cohort else _TARGET_SITES):
            return found
        contents.warn(
            "organ_assumed",
            f"The curves are called '{organ}', as you asked. '{found}' in the file's name was taken for the "
            "tumour's site.",
        )
    return None


def _other_side(organ: str, found: str) -> bool:
    return {(suggested_name(name) or "")[-2:] for name in (organ, found)} == {"_L", "_R"}
