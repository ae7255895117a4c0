"""The endpoint that every estimator can use: a yes or a no for each patient, and what each counts for."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isorisk.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Endpoint:
    """`outcome` is 1 for the complication and 0 for none. Richer endpoints extend this, and keep that view."""

    outcome: Floats

    @property
    def weight(self) -> Floats:
        """What each patient's outcome counts for."""
        return np.ones(len(self.outcome))

    def resampled_weight(self, counts: Floats) -> Floats:
        """`weight` for a resample or a fold with these counts."""
        return counts

    @property
    def followed(self) -> Bools:
        """The patients whose outcome is known."""
        return self.weight > 0

    @property
    def events(self) -> int:
        return int(self.outcome.sum())

    @property
    def rarer(self) -> int:
        """The events, or the patients known to be free of one, whichever are fewer."""
        return min(self.events, int(self.followed.sum()) - self.events)

    @property
    def risk(self) -> float:
        """The share with the event, allowing for those who were lost."""
        return float(np.average(self.outcome, weights=self.weight))

    @property
    def crude_risk(self) -> float:
        """The same, as if loss were unrelated to dose and covariates: Kaplan and Meier's, or Aalen and Johansen's."""
        return self.risk

    def subset(self, rows: Ints) -> Self:
        """These patients alone, with the weights that they have among all."""
        return replace(
            self, **{name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        )

    def reweighted(self) -> Self:
        """With the weights estimated among these patients alone."""
        return self
