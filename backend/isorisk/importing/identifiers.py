"""Matches patient IDs that were written differently, only where there can be no doubt."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from isorisk.cohort.patient_ids import loose

DEMO_ID_PREFIX = "SYNTHETIC-DEMO-"
"""Files have no other way to say that they are the demo's, whose models must never pass for real ones."""


def natural_order(patient: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts P2 before P10."""
    parts = re.split(r"([0-9]+)", patient.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if k % 2 else (0, p) for k, p in enumerate(parts)], patient


@dataclass
class Roster:
    """The patient IDs seen so far, against which other spellings of them are matched.

    `matched` maps each other spelling to its ID. `ambiguous` lists the spellings that could not be matched
    safely.
    """

    spellings: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    matched: dict[str, str] = field(default_factory=dict)
    ambiguous: list[str] = field(default_factory=list)

    def add(self, ids: Iterable[str]) -> dict[str, str]:
        """Take in the IDs of one source, and return the roster's spelling of each."""
        groups = defaultdict(list)
        for patient in dict.fromkeys(ids):
            groups[loose(patient)].append(patient)
        result: dict[str, str] = {}
        for key, group in groups.items():
            known = self.spellings[key]
            new = [patient for patient in group if patient not in known]
            result |= {patient: patient for patient in group}
            if new and len(known) == len(group) == 1:
                result[new[0]] = self.matched[new[0]] = known[0]
            else:
                self.ambiguous += new if len(known) + len(new) > 1 else []
                known += new
        return result

    def named_in(self, path: str) -> str | None:
        """The ID that is this file's name or a folder's, or else the only one that is part of them."""
        parts = path.split("/")[::-1]
        found = [self._longest_in(part) for part in parts]
        exact = [ids for part, ids in zip(parts, found, strict=True) if ids and loose(part) == loose(ids[0])]
        ids = exact[0] if exact else list({patient for ids in found for patient in ids})
        return ids[0] if len(ids) == 1 else None

    def _longest_in(self, text: str) -> list[str]:
        spans = [match.span() for match in re.finditer(r"[^\W\d_]+|\d+", text[:200])][:12]
        found = {
            (start, end): [text[start:end]] if text[start:end] in known else known
            for k, (start, _) in enumerate(spans)
            for _, end in spans[k:]
            if (known := self.spellings.get(loose(text[start:end])))
        }
        outermost = [s for s in found if not any(t != s and t[0] <= s[0] and s[1] <= t[1] for t in found)]
        # In `0042_plan2` with IDs 2 and 42, and in `2024_0042`, there is no telling which number is the ID.
        numbers = {loose(n) for n in re.findall(r"\d+", text)}
        sure = [
            s for s in outermost if not text[s[0] : s[1]].isdigit() or len(numbers) == 1 or s[1] - s[0] > 4
        ]
        return list(dict.fromkeys(patient for span in sure for patient in found[span]))
