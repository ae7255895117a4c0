"""One structure's cumulative dose-volume histogram."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from isorisk.arrays import Bools, Floats
from isorisk.dvh.metrics import differential, geud
from isorisk.notices import Notice, refusal

_out_of_range = refusal("out_of_range")
_invalid = refusal("invalid_curve")
_LARGEST_RISE = 0.1
_SAME_VOLUME = 1 - 5e-7
"""A sum of shares can fall this far short of the volume that it stands for."""

ROUNDING = 1e-9
"""Tables round volumes, and 0.3 must meet a limit of 30% after any conversion."""

WIDEST_BIN_GY = 2.5
# A table with a point every 5% of the volume follows the curve, however far apart their doses lie.
_NEGLIGIBLE_DROP, _LARGEST_DROP = 0.02, 0.05


class OnScale(NamedTuple):
    """A curve on one dose scale. With a `doubt` it is only known to lie between `low` and `high`.

    `near_low` says that the truth is usually near the lower curve, so that a model may take that.
    """

    low: "Dvh"
    high: "Dvh"
    doubt: Notice | None = None
    near_low: bool = False


class Composition(Protocol):
    """What a curve is made of, where it is not one physical dose in equal fractions."""

    def on_scale(self, alpha_beta_gy: float | None, fractions: float | None) -> OnScale:
        """The curve in EQD2, or with no α/β in physical dose. Raises `InputError` if that is not known."""


@dataclass(frozen=True, eq=False)
class Dvh:
    """A cumulative DVH: `volume[k]` is the fraction of the structure receiving at least `dose_gy[k]`.

    The curve is linear between points, and a dose given twice is a vertical drop. Raises InputError for
    volumes that are not fractions, for NaN or infinity, and for a curve that rises.

    Attributes:
        patient: The patient's ID.
        structure: The structure's name.
        dose_gy: The doses, which never fall.
        volume: The fraction at each dose, which never rises.
        volume_cc: The structure's volume, if known.
        plan: The plan's name.
        source: Where the curve was read from.
        warnings: What the reader had to assume.
        partial_course: Whether this is the dose of a single beam or fraction.
        stated_mean_gy: The full curve's mean dose, where these points are only a few of its own.
        stated_max_gy: The full curve's maximum dose, likewise.
        share_without_dose: The fraction outside the dose grid, where the dose is unknown.
        scenario: Whether this is a robustness scenario, and not the plan as delivered.
        composition: For a sum of phases, or a dose that is EQD2 already: what puts it on another dose scale.

    Example:
        >>> import numpy as np
        >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
        >>> curve.mean_gy
        30.0
    """

    patient: str
    structure: str
    dose_gy: Floats
    volume: Floats
    volume_cc: float | None = None
    plan: str = ""
    source: str = ""
    warnings: tuple[str, ...] = ()
    partial_course: bool = False
    stated_mean_gy: float | None = None
    stated_max_gy: float | None = None
    share_without_dose: float = 0.0
    scenario: bool = False
    composition: Composition | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        dose, volume = np.asarray(self.dose_gy, dtype=float), np.asarray(self.volume, dtype=float)
        if dose.ndim != 1 or dose.shape != volume.shape or not len(dose):
            raise _invalid(
                f"A curve needs one volume for each dose, not shapes {volume.shape} and {dose.shape}."
            )
        lowest, highest = volume.min(), volume.max()
        if not math.isfinite(lowest + highest + dose.sum()):
            raise _invalid("The curve holds NaN or infinity. Leave out the points that are unknown.")
        if highest > 1.01 or lowest < -0.01:
            guess = " Is it in percent? Divide it by 100." if 1.01 < highest <= 101 else ""
            worst = highest if highest > 1.01 else lowest
            raise _invalid(
                f"A curve's volume is a fraction from 0 to 1, and this one reaches {worst:g}.{guess}"
            )
        if (volume - np.minimum.accumulate(volume)).max() > _LARGEST_RISE or dose[0] > dose[-1]:
            raise _invalid("The curve rises with dose. Is it differential, or in reverse order?")

    @property
    def cut_short(self) -> bool:
        """Whether the curve stops above zero volume, which leaves its high-dose tail unknown."""
        return bool(self.volume[-1] > 0)

    def without_zero_tail(self) -> "Dvh":
        """The same curve, ending at its first point of zero volume.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60, 70]), np.array([1.0, 0, 0]))
            >>> curve.without_zero_tail().dose_gy.tolist()
            [0.0, 60.0]
        """
        end = max(np.count_nonzero(self.volume > 0) + 1, 2)
        return replace(self, dose_gy=self.dose_gy[:end], volume=self.volume[:end])

    def volumes_at(self, dose_gy: Floats) -> Floats:
        """The fraction receiving at least each dose; NaN past the end of a curve that is cut short.

        Args:
            dose_gy: An array of doses.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
            >>> curve.volumes_at(np.array([0.0, 30.0])).round(2).tolist()
            [1.0, 0.5]
        """
        volume = np.interp(dose_gy, self.dose_gy, self.volume, right=np.nan if self.cut_short else 0.0)
        # "At least" takes the top of a vertical drop, where np.interp takes the bottom.
        at = np.minimum(np.searchsorted(self.dose_gy, dose_gy), len(self.dose_gy) - 1)
        return np.where(self.dose_gy[at] == dose_gy, self.volume[at], volume)

    def volume_at(self, dose_gy: float) -> float:
        """The fraction receiving at least this dose; NaN past the end of a curve that is cut short.

        Args:
            dose_gy: The dose, such as 30 for V30Gy.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
            >>> round(curve.volume_at(30), 2)
            0.5
        """
        return float(self.volumes_at(np.array([dose_gy], dtype=float))[0])

    def bounds_at(self, dose_gy: Floats) -> tuple[Floats, Floats]:
        """The least and the most volume at each dose.

        They differ past the end of a curve that is cut short, and between a table's widely spaced points.

        Args:
            dose_gy: An array of doses.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
            >>> [bound.tolist() for bound in curve.bounds_at(np.array([30.0]))]
            [[0.0], [1.0]]
        """
        after = np.searchsorted(self.dose_gy, dose_gy - ROUNDING)
        doses = np.concatenate([[-np.inf], self.dose_gy, [np.inf]])
        volumes = np.concatenate([self.volume[:1], self.volume, [0.0]])
        above, below, volume = volumes[after], volumes[after + 1], self.volumes_at(dose_gy)
        measured = interpolates(doses[after + 1] - doses[after], above, below) | (
            doses[after + 1] - dose_gy <= ROUNDING
        )
        measured &= ~np.isnan(volume)
        return np.where(measured, volume, below), np.where(measured, volume, above)

    def dose_at(self, volume: float) -> float:
        """The highest dose that at least this fraction receives; NaN in the unknown tail of a curve cut short.

        Args:
            volume: A fraction from 0 to 1, such as 0.95 for D95%.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
            >>> curve.dose_at(0.5)
            30.0
        """
        if not 0 <= volume <= 1:
            raise _out_of_range(f"A volume is a fraction from 0 to 1, not {volume:g}. For D95%, give 0.95.")
        if volume == 0:
            return self.max_gy
        if 0 < volume - self.volume[0] < 1e-3 < volume:
            volume = float(self.volume[0])  # A start at 99.99% is a rounded whole.
        reached = int(np.count_nonzero(self.volume >= volume * _SAME_VOLUME))
        if reached == 0:
            return 0.0
        if reached == len(self.volume):
            return float(self.dose_gy[-1]) if volume >= self.volume[-1] else math.nan
        above, below = self.volume[reached - 1 : reached + 1]
        low, high = self.dose_gy[reached - 1 : reached + 1]
        return float(low + (high - low) * max(above - volume, 0) / (above - below))

    @property
    def mean_gy(self) -> float:
        """The area under the curve; a lower bound when the curve is cut short."""
        return float(self.dose_gy[0] + np.trapezoid(self.volume, self.dose_gy))

    @property
    def max_gy(self) -> float:
        """The dose at which the curve reaches zero volume; NaN when it is cut short."""
        return math.nan if self.cut_short else float(self.dose_gy[np.argmax(self.volume <= 0)])

    @property
    def min_gy(self) -> float:
        """The highest dose that the whole structure receives."""
        return float(self.dose_gy[np.count_nonzero(self.volume >= self.volume[0] * _SAME_VOLUME) - 1])

    def geud(self, a: float) -> float:
        """Niemierko's generalised equivalent uniform dose in Gy, (Σ vᵢ Dᵢᵃ)^(1/a), over bin centres.

        An unknown tail counts at the last dose, so the result is then a lower bound.

        Args:
            a: The exponent, which is not 0. 1 gives the mean dose.

        Example:
            >>> import numpy as np
            >>> curve = isorisk.Dvh("P1", "Rectum", np.array([0.0, 60.0]), np.array([1.0, 0.0]))
            >>> round(curve.geud(1), 1)
            30.0
        """
        if a == 0 or not math.isfinite(a):
            raise _out_of_range(f"The gEUD exponent must be a number other than 0, not {a:g}.")
        return float(geud(*differential(self.dose_gy, self.volume), a))


def interpolates(gap_gy: ArrayLike, above: Floats, below: Floats) -> Bools:
    """Whether two neighbouring points, with these volumes, measure the curve between them or only bound it."""
    drop = above - below
    return np.asarray(
        (np.asarray(gap_gy) <= WIDEST_BIN_GY)
        | (drop <= np.clip(above / 2, _NEGLIGIBLE_DROP, _LARGEST_DROP) + ROUNDING)
    )
