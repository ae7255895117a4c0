"""One curve per organ from a patient's curves, asking where there are several plans or structures."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.importing.findings import Findings
from isorisk.importing.review import Option
from isorisk.importing.upload import Upload, UploadedCurve, file_tag


@dataclass(frozen=True)
class Selection:
    """Picks one plan for each patient, and one curve of it for each organ, asking where there are several.

    `organs` gives the organ of each structure name in use.
    """

    upload: Upload
    organs: Mapping[str, str]
    prefer_plan: str | None
    findings: Findings

    def choose(self, patient: str, curves: list[UploadedCurve]) -> dict[str, Dvh]:
        by_organ = defaultdict(list)
        for curve in self._one_plan(patient, self._current(patient, curves)):
            by_organ[self._organ(curve)].append(curve)
        chosen = {organ: self._one_structure(patient, organ, own) for organ, own in by_organ.items()}
        return {organ: curve.dvh for organ, curve in chosen.items() if curve}

    @cached_property
    def _sums(self) -> dict[int, str]:
        """By the number of its report, whether a sum is surely of one course."""
        return {each.file: each.stated.summed for each in self.upload.plans if each.stated.summed}

    def _organ(self, curve: UploadedCurve) -> str:
        return self.organs[curve.dvh.structure]

    def _current(self, patient: str, curves: list[UploadedCurve]) -> list[UploadedCurve]:
        """The curves without duplicates, those that a later upload replaced, and a table's points beside a full
        curve.
        """
        full = {self._organ(curve) for curve in curves if not curve.points_only}
        alike = defaultdict(list)
        for curve in curves:
            if curve.points_only and self._organ(curve) in full:
                self.findings.note(
                    "replaced", "The full curve was used, not a table's DVH points.", [patient]
                )
            else:
                alike[curve.dvh.plan, self._organ(curve)].append(curve)
        current: list[UploadedCurve] = []
        for group in alike.values():
            latest = max(self.upload.report(curve.file).batch for curve in group)
            kept: list[UploadedCurve] = []
            for curve in sorted(group, key=lambda curve: -self.upload.report(curve.file).batch):
                earlier = self.upload.report(curve.file).batch < latest
                if not any(_same(curve.dvh, other.dvh) for other in kept):
                    if earlier:
                        self.findings.note("replaced", "Curves were replaced by a later upload's.", [patient])
                    else:
                        kept.append(curve)
                elif not earlier:
                    self.findings.note("duplicate", "Curves given twice were counted once.", [patient])
            current += kept
        return current

    def _one_plan(self, patient: str, curves: list[UploadedCurve]) -> list[UploadedCurve]:
        plans = self._plans(curves)
        partial = {key for key, own in plans.items() if any(curve.dvh.partial_course for curve in own)}
        scenarios = {key for key, own in plans.items() if any(curve.dvh.scenario for curve in own)}
        courses = [key for key in plans if key not in partial | scenarios]
        if len(courses) == 1 == len(plans):
            return curves
        if len(courses) == 1 and not partial and f"plan:{patient}" not in self.findings.answers:
            message = "Robustness scenarios were left out, and the plan in brackets was used."
            self.findings.note("left_out", message, [patient], detail=courses[0])
            return plans[courses[0]]
        options = [Option(key=key, label=self._describe(own), file=own[0].file) for key, own in plans.items()]
        wanted = (self.prefer_plan or "").casefold()
        preferred = [key for key in courses if wanted in plans[key][0].dvh.plan.casefold()]
        default = preferred[0] if len(preferred) == 1 else courses[0] if len(courses) == 1 else None
        sums = {key: kind for key in courses if (kind := self._sums.get(plans[key][0].file))}
        if not wanted and list(sums.values()) == ["sure"]:
            default = next(iter(sums))
        text = (
            "There are several doses, which may be phases of one course or rival plans."
            if sums
            else "There are several plans or exports."
            if courses
            else f"The dose is {'one beam or fraction' if partial else 'a robustness scenario'}, not the course."
        )
        chosen = self.findings.ask("plan", patient, text, options, default=default)
        if chosen in partial:
            self.findings.note(
                "curve_warning", "A single beam or fraction is used, by your choice.", [patient]
            )
        elif chosen in sums:
            self.findings.note("grouped", "Phases were summed voxel by voxel.", [patient], detail=chosen)
        elif chosen:
            message = "Of several plans, only the one in brackets was used."
            self.findings.note("left_out", message, [patient], detail=chosen)
        return plans[chosen] if chosen else []

    def _describe(self, plan: list[UploadedCurve]) -> str:
        first, highest = plan[0], max(curve.dvh.mean_gy for curve in plan)
        file = self.upload.label(first.file, self.findings.file_names)
        part = ", one beam or fraction only" if first.dvh.partial_course else ""
        return f"{first.dvh.plan or 'Unnamed plan'} in {file}, highest mean dose {highest:.1f} Gy{part}"

    def _plans(self, curves: list[UploadedCurve]) -> dict[str, list[UploadedCurve]]:
        """Groups a patient's curves into plans.

        Files with different organs of one plan belong together. Files that repeat an organ are rival plans.
        """
        labels = {curve.dvh.plan for curve in curves} - {""}
        only = labels.pop() if len(labels) == 1 else ""
        by_label = defaultdict(list)
        for curve in curves:
            by_label[curve.dvh.plan or only, curve.dvh.partial_course].append(curve)
        plans = defaultdict(list)
        for (label, partial), own in by_label.items():
            compete = len({(c.file, self._organ(c)) for c in own}) > len({self._organ(c) for c in own})
            by_file = compete or partial or (not label and bool(labels))
            for curve in own:
                plans[f"{label} {file_tag(curve.file)}".strip() if by_file else label].append(curve)
        return {key or "Unnamed plan": own for key, own in plans.items()}

    def _one_structure(self, patient: str, organ: str, curves: list[UploadedCurve]) -> UploadedCurve | None:
        if len(curves) == 1:
            return curves[0]
        keyed = {f"{curve.dvh.structure} ({k})": curve for k, curve in enumerate(curves, 1)}
        options = [
            Option(key=key, label=f"{c.dvh.structure}, mean dose {c.dvh.mean_gy:.1f} Gy")
            for key, c in keyed.items()
        ]
        exact = [key for key, curve in keyed.items() if curve.dvh.structure == organ]
        default = exact[0] if len(exact) == 1 else None
        chosen = self.findings.ask("structure", patient, "There are several curves.", options, organ, default)
        if chosen:
            message = "Of several structures in one plan, the one in brackets was used."
            self.findings.note("duplicate", message, [patient], organ, keyed[chosen].dvh.structure)
        return keyed[chosen] if chosen else None


def _same(a: Dvh, b: Dvh) -> bool:
    return np.array_equal(a.dose_gy, b.dose_gy) and np.array_equal(a.volume, b.volume)
