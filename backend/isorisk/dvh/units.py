"""What the size of a dose says about its unit."""

from typing import Literal

from isorisk.arrays import Floats

HIGHEST_UNLABELLED_GY = 90
LOWEST_UNLABELLED_CGY = 500
HIGHEST_DOSE_GY = 1e6
"""Far above even the voxel that holds a brachytherapy source."""


def unit_by_size(dose: float) -> Literal["Gy", "cGy"] | None:
    """The unit of an unlabelled dose, going by its size. None for a dose that could be in either."""
    return "Gy" if dose <= HIGHEST_UNLABELLED_GY else "cGy" if dose >= LOWEST_UNLABELLED_CGY else None


def usual_highest(maxima: Floats) -> float:
    """The highest of the patients' doses, leaving aside a few in cGy among many in Gy, for the review to find."""
    in_gy = maxima[maxima <= HIGHEST_UNLABELLED_GY]
    in_cgy = (maxima >= LOWEST_UNLABELLED_CGY).sum()
    mixed = len(in_gy) > in_cgy and len(in_gy) + in_cgy == len(maxima)
    return float((in_gy if mixed else maxima).max(initial=0))
