"""Events, beside the number that a model expects in the follow-up that each patient has had so far."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammaincinv

from isorisk.arrays import Floats, Ints
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.timed import TimedEndpoint, cumulative_hazard

_SURE = 1e-6


@dataclass(frozen=True, eq=False)
class Accrued:
    """By patient: whether the `event` was seen, and how many were `expected`.

    Without follow-up times that is the risk. For a `timed` endpoint it is the cumulative hazard up to the event,
    death, the last visit or the horizon, so that a patient counts for as long as they were watched.
    """

    event: Floats
    expected: Floats
    timed: bool

    @classmethod
    def of(cls, endpoint: Endpoint, risk: Floats, reference: Endpoint) -> "Accrued":
        """`risk` is by the horizon. The `reference` cohort says how the hazard is spread over the time before it."""
        risk = np.clip(risk, _SURE, 1 - _SURE)
        if not (isinstance(endpoint, TimedEndpoint) and isinstance(reference, TimedEndpoint)):
            return cls(endpoint.outcome, risk, False)
        # Where death competes, the event's own hazard is higher than its incidence implies, by the reference's factor.
        so_far = cumulative_hazard(reference, np.minimum(endpoint.time, endpoint.horizon))
        share = so_far / -np.log1p(-np.clip(reference.crude_risk, _SURE, 1 - _SURE))
        return cls(endpoint.outcome, np.maximum(-np.log1p(-risk) * share, _SURE), True)

    def subset(self, rows: Ints) -> "Accrued":
        return replace(self, event=self.event[rows], expected=self.expected[rows])

    def log_likelihood(self, shift: Floats) -> Floats:
        """Shifts x patients, but for a constant, with each `shift` added to the log-odds or the log hazard."""
        shift = shift[:, None]
        if self.timed:
            return np.asarray(self.event * shift - self.expected * np.exp(shift))
        return np.asarray(self.event * shift - np.log1p(self.expected * np.expm1(shift)))

    def ratio(self) -> tuple[float, float, float]:
        """Observed over expected, and its exact 95% limits if the expected number were certain."""
        events, size, expected = float(self.event.sum()), len(self.event), float(self.expected.sum())
        if self.timed:
            lower, upper = gammaincinv(events, 0.025), gammaincinv(events + 1, 0.975)
        else:
            lower = size * betaincinv(events, size - events + 1, 0.025)
            upper = size * betaincinv(events + 1, size - events, 0.975) if events < size else size
        return events / expected, float(lower) / expected if events else 0.0, float(upper) / expected


def timing_deviation(endpoint: Endpoint, reference: Endpoint) -> float:
    """The standard deviation that short follow-up adds to the log of the expected number of events.

    The expectation then rests on the `reference` cohort's early events, which are fewer than all of them.
    """
    if not (isinstance(endpoint, TimedEndpoint) and isinstance(reference, TimedEndpoint)):
        return 0.0
    moments = reference.time[reference.outcome == 1]
    jumps = 1 / (reference.time >= moments[:, None]).sum(axis=1)
    watched = jumps * (endpoint.time >= moments[:, None]).sum(axis=1)
    return float(np.linalg.norm(watched / watched.sum() - jumps / jumps.sum())) if watched.any() else 0.0
