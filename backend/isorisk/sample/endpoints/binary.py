"""The binary endpoint, which every estimator can use: a yes or no for each patient, with a weight."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isorisk.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Endpoint:
    """A binary endpoint: `outcome` is 1 for the complication and 0 for none.

    The timed and graded endpoints are subclasses, so each can also be used as a binary one.
    """

    outcome: Floats

    @property
    def weight(self) -> Floats:
        """Each patient's weight in the likelihood: 1, unless follow-up is censored."""
        return np.ones(len(self.outcome))

    def resampled_weight(self, counts: Floats) -> Floats:
        """The weights in a resample or fold that includes each patient `counts` times."""
        return counts

    @property
    def followed(self) -> Bools:
        """The patients whose outcome is known."""
        return self.weight > 0

    @property
    def events(self) -> int:
        return int(self.outcome.sum())

    @property
    def minority_count(self) -> int:
        """The size of the smaller class: patients with the event, or patients known to be free of it."""
        return min(self.events, int(self.followed.sum()) - self.events)

    @property
    def risk(self) -> float:
        """The share with the event, allowing for those who were lost."""
        return float(np.average(self.outcome, weights=self.weight))

    @property
    def crude_risk(self) -> float:
        """The risk if censoring is independent of dose and covariates: Kaplan-Meier, or Aalen-Johansen."""
        return self.risk

    def subset(self, rows: Ints) -> Self:
        """These patients alone, with the weights that they have among all."""
        return replace(
            self, **{name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        )

    def reweighted(self) -> Self:
        """This endpoint with its censoring weights estimated among these patients alone."""
        return self
