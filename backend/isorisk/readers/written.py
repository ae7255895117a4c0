"""Curves as their file writes them: numbers and labels, before any unit or kind is settled."""

from dataclasses import dataclass, field

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.readers.options import DoseUnit, Histogram, VolumeUnit


@dataclass(frozen=True)
class DoseLabel:
    """What a file states about a set of doses, such as their unit.

    `part` names them where other doses in the file may have another unit. `highest` is the dose by whose size
    a missing unit is guessed; None takes the highest of the file's doses with this label. `reference_gy` is
    the dose that the file gives for 100%. In a wide table, `columns` are the positions within the V or D
    series that the label applies to.
    """

    unit: DoseUnit | None = None
    highest: float | None = None
    reference_gy: float | None = None
    reference_guessed: bool = False
    may_be_relative: bool = False
    part: str = ""
    columns: tuple[int, ...] = ()


@dataclass(frozen=True)
class PointLabels:
    """The headings of a wide table. `statistics` are those of its mean, min and max columns, or empty.

    `percent_may_be_volume` is for `V20%`, and `sizes_in_cc` says that the organs' volumes have a unit.
    """

    v_doses: tuple[DoseLabel, ...]
    d_doses: tuple[DoseLabel, ...]
    d_percents: tuple[float, ...]
    statistics: tuple[str, ...]
    percent_may_be_volume: bool
    sizes_in_cc: bool


@dataclass(frozen=True)
class Labels:
    """What a file states about a group of curves: their units and kind of histogram.

    `part` names the group where the file has several. A density's volumes are `per_dose`: a dose unit, or
    `dose` for the doses' own. `usually_bins` marks a format that does not state its kind, but is differential
    unless a script has summed it. `unfinished` says that the file ends in the middle of a line.
    """

    dose: DoseLabel = DoseLabel()
    volume_unit: VolumeUnit | None = None
    histogram: Histogram | None = None
    per_dose: str = ""
    part: str = ""
    usually_bins: bool = False
    lower_edges: bool = False
    statistics_in_gy: bool = False
    unfinished: bool = False
    points: PointLabels | None = None


@dataclass(frozen=True, eq=False, slots=True)
class WrittenCurve:
    """One curve's numbers exactly as its file gives them, in whatever unit. NaN is a blank cell.

    Curves of one `group` share their labels, and their units are settled together. `whole` says that the
    format lists every bin, where a table may list a few points. `stated_mean` and `stated_max` are in the
    unit of `dose`, unless the labels say Gy. `beside` holds a wide table's D series and then its mean,
    minimum and maximum. `sheet` is 0 unless several sheets hold curves. If the curve was thinned for storage,
    `rows` are the original positions of the points that were kept.
    """

    patient: str
    structure: str
    dose: Floats
    volume: Floats
    plan: str = ""
    whole: bool = True
    volume_cc: float | None = None
    stated_mean: float | None = None
    stated_max: float | None = None
    warnings: tuple[str, ...] = ()
    share_without_dose: float = 0.0
    scenario: bool = False
    partial_course: bool = False
    beside: Floats = field(default_factory=lambda: np.empty(0))
    labels: Labels = Labels()
    group: int = 0
    sheet: int = 0
    source: str = ""
    rows: Ints | None = None
