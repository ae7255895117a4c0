"""What a physicist can tell the readers when detection cannot decide."""

from fnmatch import fnmatchcase
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

DoseUnit: TypeAlias = Literal["Gy", "cGy", "mGy", "%"]
VolumeUnit: TypeAlias = Literal["fraction", "%", "cc", "mm3"]
Histogram: TypeAlias = Literal["cumulative", "differential"]


class FileOptions(BaseModel):
    """How to read one file. Anything left out is detected.

    Attributes:
        organ: The name for curves that have none.
        dose_unit: The unit of the doses. `%` is a share of `reference_dose_gy`.
        volume_unit: The unit of the volumes.
        reference_dose_gy: The dose that 100% stands for.
        histogram: Whether the curves are cumulative or differential.
        encoding: The code page of text that is not Unicode. Windows-1252 is assumed without it.
        decimal_mark: The decimal mark, which settles numbers such as 1,234.
        sheet: The only sheet of a workbook to read.
        header_row: The row of the headings, counted from 1.
        id_column: The heading of the patient IDs.
        dose_column: The heading of the doses.
        organ_column: The heading of the organ names.
        volume_columns: The headings of the volumes.
        columns_are: Whether the columns beside a single dose column stand for patients or for structures.

    Example:
        >>> options = isorisk.ReadOptions(files={"*.csv": isorisk.FileOptions(dose_unit="cGy")})
        >>> options.for_file("rectum.csv").dose_unit, options.for_file("rectum.txt").dose_unit
        ('cGy', None)
    """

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
    """How to read again the curves of files that were already uploaded. Anything left out stays as it was.

    Attributes:
        files: The files, by their numbers in the review.
        part: Only this sheet, organ or group of columns, as the file's `readings` name it.
        histogram: Whether the curves are cumulative or differential.
        dose_unit: The unit of the doses.
        volume_unit: The unit of the volumes.
        reference_dose_gy: The dose that 100% stands for.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("long"), newline="")
        >>> relative = isorisk.CurveChoice(files=[1], dose_unit="%", reference_dose_gy=50)
        >>> halved = isorisk.read_cohort("patients.csv", choices=isorisk.Choices(curves=[relative]))
        >>> halved.organs["Bladder"].max_gy.tolist()
        [35.0, 30.0]
    """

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
        """The options that this choice sets, each with its value."""
        return [(name, value) for name, value in self if name not in ("files", "part") and value is not None]


class AppliedOptions(FileOptions):
    """The options that apply to one file.

    `insisted` names those that were given for this very file, and so overrule what the file states.
    """

    insisted: frozenset[str] = frozenset()


class ReadOptions(FileOptions):
    """How to read the files of an upload. It has every field of `FileOptions`, and exceptions for single files.

    A unit given here applies where a file states none, and a column where a table has it.

    Attributes:
        files: Options by a file's name or a pattern such as `*.csv`. These overrule what the files state.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("P1.csv").write_text(isorisk.template_csv("long").replace("Dose (Gy)", "Dose"), newline="")
        >>> options = isorisk.ReadOptions(dose_unit="%", reference_dose_gy=50)
        >>> isorisk.read_dvhs("P1.csv", options)[0].max_gy
        35.0
    """

    files: dict[str, FileOptions] = Field(default_factory=dict)

    def for_file(self, name: str) -> AppliedOptions:
        """The options for the file of this name: the upload's, overruled by each pattern that it matches."""
        own: dict[str, object] = {}
        for pattern, options in self.files.items():
            if any(pattern == n or fnmatchcase(n, pattern) for n in (name, name.rsplit("/", 1)[-1])):
                own |= options.model_dump(exclude_none=True)
        shared = self.model_dump(exclude={"files"})
        return AppliedOptions.model_validate(shared | own | {"insisted": frozenset(own)})
