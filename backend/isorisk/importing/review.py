"""What the physicist sees of an upload, and what they decide."""

from typing import Any, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from isorisk.anatomy.targets import DoseSource, TargetDose
from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.variables import ColumnReading
from isorisk.notices import UNCODED, Notice, Value
from isorisk.readers.contents import CurveReading, SkipReason
from isorisk.readers.options import CurveChoice
from isorisk.results import Warned

LEAVE_OUT = "leave out"
"""An answer that every question accepts."""

FindingKind: TypeAlias = Literal[
    "file_refused",
    "file_warning",
    "undecided",
    "column_question",
    "dose_scale",
    "no_outcome",
    "no_curves",
    "column",
    "visits",
    "id_matched",
    "id_ambiguous",
    "duplicate",
    "replaced",
    "left_out",
    "unused_choice",
    "grouped",
    "no_fractions",
    "mixed_fractions",
    SkipReason,
    "zero_dose",
    "cut_short",
    "rises",
    "mean_disagrees",
    "curve_warning",
    "same_curve",
    "outlier",
    "low_dose",
    "target",
]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _Coded(_Frozen):
    """A base for models with a `message` or an `error`, which keeps that notice's code and fields as data."""

    code: str | None = None
    fields: dict[str, Value] = {}

    @model_validator(mode="before")
    @classmethod
    def _with_code(cls, given: Any) -> Any:
        text = isinstance(given, dict) and given.get("message", given.get("error"))
        return {"code": Notice.of(text).code, "fields": Notice.of(text).fields} | given if text else given

    def notice(self, text: str) -> Notice:
        return Notice(self.code or UNCODED, text, **self.fields)


class Eqd2(_Frozen):
    """A request to convert some organs' doses to the equivalent dose in 2 Gy fractions (EQD2).

    Attributes:
        alpha_beta_gy: The α/β of each organ to convert.
        fractions_column: The clinical column that holds each patient's number of fractions.
        fractions: One number of fractions for all patients. With neither this nor `fractions_column`, each
            patient's RT Plans give the course.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> eqd2 = isorisk.Eqd2(alpha_beta_gy={"Bladder": 3}, fractions_column="Fractions")
        >>> isorisk.read_cohort("patients.csv", choices=isorisk.Choices(eqd2=eqd2)).eqd2_alpha_beta
        {'Bladder': 3.0}
    """

    alpha_beta_gy: dict[str, PositiveFloat] = Field(min_length=1, description="α/β by organ.")
    fractions_column: str | None = None
    fractions: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _one_source_of_fractions(self) -> Self:
        if self.fractions_column is not None and self.fractions is not None:
            raise ValueError("Give either fractions_column or fractions, or neither to go by the RT Plans.")
        return self


class Choices(_Frozen):
    """The physicist's decisions on how an upload becomes a cohort. They stay valid when more files are merged in.

    Attributes:
        organs: The organ that a structure name belongs to, or null to leave the structure out.
        only_organs: The only organs to keep.
        answers: The chosen option's key, by the key of a question in the review.
        prefer_plan: Of a patient's several plans, take the one whose label contains this text.
        patient_ids: The right ID for an ID as it was read.
        leave_out: The patients to leave out.
        dose_scale: A factor on a patient's doses: 0.01 where cGy was read as Gy, or 1 to confirm them.
        eqd2: Which organs' doses to convert to EQD2.
        columns: How to read a clinical column, by its name.
        curves: How to read the curves of some files.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> choices = isorisk.Choices(leave_out=["SYNTHETIC-002"])
        >>> isorisk.read_cohort("patients.csv", choices=choices).organs["Bladder"].patients
        ('SYNTHETIC-001',)
    """

    organs: dict[str, str | None] = Field(
        default_factory=dict, description="The organ of a structure name, or null to leave it out."
    )
    only_organs: list[str] | None = Field(default=None, description="Leave out every other organ.")
    answers: dict[str, str] = Field(default_factory=dict, description="An option's key by question key.")
    prefer_plan: str | None = Field(
        default=None, description="Of a patient's several plans, take the one whose label contains this text."
    )
    patient_ids: dict[str, str] = Field(default_factory=dict, description="The right ID for an ID as read.")
    leave_out: list[str] = Field(default_factory=list, description="Patients to leave out.")
    dose_scale: dict[str, PositiveFloat] = Field(
        default_factory=dict, description="By patient: 0.01 where cGy was read as Gy, 1 to confirm a dose."
    )
    eqd2: Eqd2 | None = None
    columns: dict[str, ColumnChoice] = Field(
        default_factory=dict, description="How to read a clinical column, by its name."
    )
    curves: list[CurveChoice] = Field(
        default_factory=list, description="How to read the curves of some files. A later entry overrules."
    )
    targets_gy: dict[str, TargetDose | None] = Field(
        default_factory=dict,
        description="By a target's name: its prescribed dose, or null if it is no target.",
    )


class SkippedStructure(_Coded):
    patient: str
    structure: str
    reason: SkipReason
    message: str


class FileReport(_Coded, Warned):
    """What was read from one file, or why nothing was.

    `number` counts from 1 through the merged uploads, and `batch` says which of them held the file.
    """

    number: int
    batch: int
    name: str
    format: str
    units: list[str]
    readings: list[CurveReading] = Field(default=[], description="How its curves were understood, and why.")
    revisable: bool = Field(default=False, description="Whether `Choices.curves` can change its readings.")
    columns: list[str]
    curves: int
    patients: int
    clinical_rows: int
    skipped: list[SkippedStructure]
    error: str | None


class Finding(_Coded):
    """One check's result. `message` names the first few patients and `patients` all of them."""

    kind: FindingKind
    message: str
    organ: str | None = None
    patients: list[str] = Field(default_factory=list)
    files: list[int] = Field(default_factory=list)


class Option(_Frozen):
    key: str
    label: str
    file: int | None = Field(default=None, description="The number of the file that the label names.")


class Question(_Frozen):
    """A choice between a patient's plans, structures of one organ, or clinical rows; or about a table or curves."""

    key: str
    kind: Literal["plan", "structure", "row", "id", "table", "reading"]
    patient: str = Field(description="Empty for a question about a whole table, or about files' curves.")
    organ: str | None = None
    text: str
    options: list[Option]
    answer: str | None
    files: list[int] = Field(default=[], description="The files whose curves it is about.")
    unit: str | None = Field(default=None, description="If given, a number in this unit is an answer too.")

    @property
    def asked(self) -> str:
        """The question's text, preceded by the patient and organ that it is about."""
        whose = f"Patient {self.patient}{f', {self.organ}' if self.organ else ''}: "
        return f"{whose if self.patient else ''}{self.text}"

    def answers(self, most: int) -> str:
        """The answers that the question accepts, worded for a message. It lists `most` options at most."""
        if self.unit:
            return f"a number of {self.unit}, as text"
        return "one of: " + "; ".join(f"'{option.key}' ({option.label})" for option in self.options[:most])


class OrganGroup(_Frozen):
    name: str
    suggested_name: str | None = Field(description="The TG-263 name, if one is known.")
    structures: dict[str, int] = Field(description="The number of curves under each structure name.")
    patients: int


class TargetGroup(_Frozen):
    """The targets that have one name in the patients' structure sets."""

    name: str
    patients: int
    doses_gy: list[float] = Field(
        description="The distinct doses that they are taken to be prescribed, rising."
    )
    sources: list[DoseSource] = Field(description="Where those doses are from.")


class Review(_Coded):
    """The report on an upload: what was read, what was left out, and what the physicist still has to decide.

    Attributes:
        ready: Whether there is a cohort and no question is open.
        error: Why there is no cohort, if there is none.
        patients: The number of patients with at least one curve.
        included: The number with both a curve and a clinical row that is not blank.
        files: A report on each file.
        organs: Each organ, with the structure names that were grouped under it.
        unused_structures: The structure names that belong to no organ in use.
        variables: The names of the clinical columns.
        columns: How each of them was understood, and why.
        matched_ids: The ID that each other spelling of an ID was matched to.
        patients_without_outcome: The patients with curves but no clinical row.
        outcomes_without_patient: The patients with a clinical row but no curve.
        questions: The decisions to make, answered or not. `Choices.answers` answers them.
        findings: The results of the checks.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> _, review = isorisk.assemble(isorisk.read_upload("patients.csv"))
        >>> review.ready, review.included, review.unanswered
        (True, 2, [])
    """

    ready: bool
    error: str | None
    patients: int = Field(description="Patients with at least one curve.")
    included: int = Field(
        default=0, description="Patients with both a curve and a clinical row that is not blank."
    )
    files: list[FileReport]
    organs: list[OrganGroup]
    unused_structures: list[str]
    targets: list[TargetGroup] = Field(default=[], description="Those that distances were measured to.")
    variables: list[str]
    columns: list[ColumnReading] = Field(default=[], description="How each variable was understood, and why.")
    matched_ids: dict[str, str]
    patients_without_outcome: list[str]
    outcomes_without_patient: list[str]
    questions: list[Question]
    findings: list[Finding]

    @property
    def unanswered(self) -> list[Question]:
        return [question for question in self.questions if question.answer is None]
