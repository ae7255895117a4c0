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
    """Collects a review's findings and questions while a cohort is assembled, and looks up the answers.

    `file_names` are the real ones, and may appear in questions only. A message that has no code of its own
    gets its finding's kind as the code.
    """

    answers: Mapping[str, str]
    file_names: Mapping[int, str] | None = None
    questions: list[Question] = field(default_factory=list)
    _general: list[Finding] = field(default_factory=list)
    _by_patient: defaultdict[tuple[FindingKind, str | None, str], dict[str, str]] = field(
        default_factory=lambda: defaultdict(dict)
    )

    def add(self, kind: FindingKind, message: str, organ: str | None = None) -> None:
        """Records a finding that concerns no particular patient."""
        self._general.append(Finding(kind=kind, message=Notice.of(message, kind), organ=organ))

    def note(
        self,
        kind: FindingKind,
        message: str,
        patients: Iterable[str],
        organ: str | None = None,
        detail: str = "",
    ) -> None:
        """Records a finding about some patients, with `detail` shown beside their IDs.

        Patients with the same message share one finding.
        """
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
        """Records a question about a patient. Returns the chosen option's key, or None if open or left out."""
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
        """Like `ask`, for a table: which column joins it (a key that starts with `id:`), or what its rows are."""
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
        """Records a question on how to read some files' curves. Returns the answer, which may be to leave them out.

        With no `options`, the answer is a dose in Gy.
        """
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
        """Every finding, the most important first."""
        findings = list(self._general)
        for (kind, organ, message), patients in self._by_patient.items():
            named = listed(
                f"{patient} ({detail})" if detail else patient for patient, detail in patients.items()
            )
            text = f"{f'{organ}: ' if organ else ''}{message} {counted(len(patients), 'patient')}: {named}."
            told = Notice.of(message, kind).reworded(text)
            findings.append(Finding(kind=kind, message=told, organ=organ, patients=list(patients)))
        return sorted(findings, key=lambda finding: _IMPORTANCE[finding.kind])
