"""Collects the findings and questions of one review."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from isorisk.importing.review import LEAVE_OUT, Finding, FindingKind, Option, Question
from isorisk.notices import Notice, counted, listed
from isorisk.readers.numbers import parse_number

_IMPORTANCE = {kind: rank for rank, kind in enumerate(get_args(FindingKind))}


@dataclass
class Findings:
    """`file_names` are the real ones, and may appear in questions only. A plain text's code is its kind."""

    answers: Mapping[str, str]
    file_names: Mapping[int, str] | None = None
    questions: list[Question] = field(default_factory=list)
    _general: list[Finding] = field(default_factory=list)
    _by_patient: defaultdict[tuple[FindingKind, str | None, str], dict[str, str]] = field(
        default_factory=lambda: defaultdict(dict)
    )

    def add(self, kind: FindingKind, message: str, organ: str | None = None) -> None:
        self._general.append(Finding(kind=kind, message=Notice.of(message, kind), organ=organ))

    def note(
        self,
        kind: FindingKind,
        message: str,
        patients: Iterable[str],
        organ: str | None = None,
        detail: str = "",
    ) -> None:
        """Patients with the same message share one finding. `detail` is shown beside these patients' IDs."""
        for patient in patients:
            self._by_patient[kind, organ, message][patient] = detail

    def ask(
        self,
        kind: Literal["plan", "structure", "row"],
        patient: str,
        text: str,
        options: Sequence[Option],
        organ: str | None = None,
        default: str | None = None,
    ) -> str | None:
        """The key of the option chosen; None if the question is open or the answer is to leave out."""
        key = ":".join(filter(None, (kind, patient, organ)))
        offered, answer = self._offer(key, options, default)
        self.questions.append(
            Question(
                key=key, kind=kind, patient=patient, organ=organ, text=text, options=offered, answer=answer
            )
        )
        if answer is None:
            self.note("undecided", f"{text} Left out until you choose.", [patient], organ)
        elif answer == LEAVE_OUT:
            self.note("left_out", "Left out by your choice.", [patient], organ)
        return None if answer == LEAVE_OUT else answer

    def ask_about_table(
        self, key: str, text: str, options: Sequence[Option], default: str | None = None
    ) -> str | None:
        """As `ask`, for the column that a table is joined by, whose key starts with `id:`, or what its rows are."""
        offered, answer = self._offer(key, options, default)
        kind: Literal["id", "table"] = "id" if key.startswith("id:") else "table"
        self.questions.append(
            Question(key=key, kind=kind, patient="", text=text, options=offered, answer=answer)
        )
        if answer is None:
            what = "choose its ID column" if kind == "id" else "say what its rows are"
            self.add("undecided", f"A clinical table is left out until you {what}.")
        elif answer == LEAVE_OUT:
            self.add("left_out", "A clinical table was left out by your choice.")
        return None if answer == LEAVE_OUT else answer

    def ask_about_curves(
        self, key: str, text: str, options: Sequence[Option], files: list[int], default: str | None
    ) -> str | None:
        """The answer, which may be to leave them out. With no `options` it is a dose in Gy."""
        offered, answer = self._offer(key, options, default)
        dose_gy = None if options else parse_number(self.answers.get(key, "").removesuffix("Gy"))
        answer = f"{dose_gy:g}" if dose_gy and dose_gy > 0 else answer
        self.questions.append(
            Question(
                key=key,
                kind="reading",
                patient="",
                text=text,
                options=offered,
                answer=answer,
                files=files,
                unit=None if options else "Gy",
            )
        )
        return answer

    def _offer(
        self, key: str, options: Sequence[Option], default: str | None
    ) -> tuple[list[Option], str | None]:
        """The options with that of leaving out, and the answer if it is one of them."""
        offered = [*options, Option(key=LEAVE_OUT, label="Leave out")]
        return offered, next((each.key for each in offered if each.key == self.answers.get(key)), default)

    def all(self) -> list[Finding]:
        """The most important first."""
        findings = list(self._general)
        for (kind, organ, message), patients in self._by_patient.items():
            named = listed(
                f"{patient} ({detail})" if detail else patient for patient, detail in patients.items()
            )
            text = f"{f'{organ}: ' if organ else ''}{message} {counted(len(patients), 'patient')}: {named}."
            told = Notice.of(message, kind).reworded(text)
            findings.append(Finding(kind=kind, message=told, organ=organ, patients=list(patients)))
        return sorted(findings, key=lambda finding: _IMPORTANCE[finding.kind])
