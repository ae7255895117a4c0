"""What a physicist can tell the readers when detection cannot decide."""

from fnmatch import fnmatchcase
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

DoseUnit: TypeAlias = Literal["Gy", "cGy", "mGy", "%"]
VolumeUnit: TypeAlias = Literal["fraction", "%", "cc", "mm3"]
Histogram: TypeAlias = Literal["cumulative", "differential"]


class FileOptions(BaseModel):
    """How to read a file. Anything left out is detected."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    organ: str | None = Field(default=None, description="The name for curves that have none.")
    dose_unit: DoseUnit | None = None
    volume_unit: VolumeUnit | None = None
    reference_dose_gy: float | None = Field(default=None, gt=0, description="The dose that 100% stands for.")
    histogram: Histogram | None = None
    encoding: (
        Literal["cp932", "cp949", "cp950", "gbk", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254"] | None
    ) = Field(default=None, description="The code page of text that is not Unicode.")
    decimal_mark: Literal[".", ","] | None = None
    sheet: str | None = Field(default=None, description="The only sheet of a workbook to read.")
    header_row: int | None = Field(default=None, ge=1, description="The row of the headings, counted from 1.")
    id_column: str | None = None
    dose_column: str | None = None
    organ_column: str | None = None
    volume_columns: tuple[str, ...] | None = None
    columns_are: Literal["patients", "structures"] | None = Field(
        default=None, description="What the columns beside a single dose column stand for."
    )


class CurveChoice(BaseModel):
    """How to read the curves of files that were uploaded before. Anything left out stays as it was understood."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    files: list[PositiveInt] = Field(min_length=1, description="By their numbers in the review.")
    part: str | None = Field(
        default=None, description="Only this part of each file, as its `readings` name it."
    )
    histogram: Histogram | None = None
    dose_unit: DoseUnit | None = None
    volume_unit: VolumeUnit | None = None
    reference_dose_gy: float | None = Field(default=None, gt=0, description="The dose that 100% stands for.")

    @property
    def made(self) -> list[tuple[str, str | float]]:
        return [(name, value) for name, value in self if name not in ("files", "part") and value is not None]


class AppliedOptions(FileOptions):
    """The options that apply to one file. `insisted` names those that were given for this very file."""

    insisted: frozenset[str] = frozenset()


class ReadOptions(FileOptions):
    """Options for a whole upload.

    A unit given here applies where a file states none, and a column where a table has it. An entry of
    `files`, keyed by a file's name or a pattern such as `*.csv`, overrules what its files state.
    """

    files: dict[str, FileOptions] = Field(default_factory=dict)

    def for_file(self, name: str) -> AppliedOptions:
        own: dict[str, object] = {}
        for pattern, options in self.files.items():
            if any(pattern == n or fnmatchcase(n, pattern) for n in (name, name.rsplit("/", 1)[-1])):
                own |= options.model_dump(exclude_none=True)
        shared = self.model_dump(exclude={"files"})
        return AppliedOptions.model_validate(shared | own | {"insisted": frozenset(own)})
