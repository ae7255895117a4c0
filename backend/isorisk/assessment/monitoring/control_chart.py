"""A risk-adjusted control chart that may be looked at after every patient.

Each patient adds Steiner's score (Biostatistics 2000;1:441), the log-likelihood ratio of a changed risk against the
model's. A CUSUM takes the best time for the change to have begun. This chart averages over those times, as Shiryaev
and Roberts do, and over the model's own uncertainty about the level of risk. That makes it a martingale with mean 1
while the model holds, so by Ville's inequality it ever reaches `LIMIT` with a chance of at most 1 / `LIMIT`.
"""

import numpy as np
from scipy.special import log_softmax, logsumexp

from isorisk.arrays import Floats
from isorisk.assessment.monitoring.accrual import Accrued

LIMIT = 20.0
TIMED_LIMIT = 30.0
"""With follow-up, each look redraws the whole chart, which gives a sound model more chances than Ville's inequality
counts. In simulation `LIMIT` then flags 5 to 6% of them."""

# The changes looked for, in the odds or the hazard, with their weights. The first about doubles a common risk.
_CHANGES = ((2.5, 0.8), (0.4, 0.2))
# The weight of a change before the first patient, and the number of patients over which half of the rest is spread.
_FROM_THE_START, _HALF_SPREAD = 0.5, 200
_DEVIATIONS = np.linspace(-4, 4, 33)


def log_evidence(accrued: Accrued, level_deviation: float) -> Floats:
    """After each patient, the log of how much likelier the outcomes are if the risk has changed than if it has not.

    `level_deviation` is the standard deviation of the model's overall log-odds, or log hazard.
    """
    levels = level_deviation * _DEVIATIONS
    unchanged = accrued.log_likelihood(levels)
    belief = log_softmax(unchanged.cumsum(axis=1) - _DEVIATIONS[:, None] ** 2 / 2, axis=0)
    still_to_come = (1 - _FROM_THE_START) * _HALF_SPREAD / (_HALF_SPREAD + np.arange(len(accrued.event)))
    starts_here = -np.diff(still_to_come, prepend=1.0)
    parts = [np.log(still_to_come)]
    for change, weight in _CHANGES:
        score = accrued.log_likelihood(levels + np.log(change)) - unchanged
        total = score.cumsum(axis=1)
        begun = total + np.logaddexp.accumulate(np.log(starts_here) - (total - score), axis=1)
        parts.append(np.log(weight) + logsumexp(belief + begun, axis=0))
    return np.asarray(logsumexp(parts, axis=0))
