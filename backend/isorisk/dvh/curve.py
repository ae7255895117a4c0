"""One structure's cumulative dose-volume histogram."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats


@dataclass(frozen=True, eq=False)
class Dvh:
    """A cumulative DVH: `volume[k]` is the fraction of the structure receiving at least `dose_gy[k]`."""

    patient: str
    structure: str
    dose_gy: Floats
    volume: Floats
    volume_cc: float | None = None
    plan: str = ""
    source: str = ""
    warnings: tuple[str, ...] = ()

    def volume_at(self, dose_gy: float) -> float:
        """The fraction receiving at least this dose; NaN past the end of a curve that stops above zero."""
        tail = 0.0 if self.volume[-1] == 0 else np.nan
        return float(np.interp(dose_gy, self.dose_gy, self.volume, right=tail))

    @property
    def mean_gy(self) -> float:
        """The area under the curve; a lower bound when the curve stops above zero volume."""
        return float(self.dose_gy[0] + np.trapezoid(self.volume, self.dose_gy))
