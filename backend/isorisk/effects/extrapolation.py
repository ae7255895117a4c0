"""Risks by a time later than any event that the cohort saw.

The ensemble's last piece of hazard runs on to the end of follow-up, so its risk keeps rising where Kaplan and
Meier's stays level.
"""

from dataclasses import dataclass

from isorisk.effects.estimators.ensemble import Posterior
from isorisk.notices import Notice
from isorisk.sample.endpoints.timed import EVENT, TimedEndpoint
from isorisk.sample.spec import FitSpec

# Nearly every horizon lies a little after the last event. A rise of under half a point is not worth a warning.
_LEAST_RISE = 0.005


@dataclass(frozen=True)
class LastEvent:
    """The time of a cohort's last event, and the average risk by then."""

    time: float
    risk: float

    @classmethod
    def of(cls, cohort: TimedEndpoint, view: TimedEndpoint, posterior: Posterior) -> "LastEvent":
        """The hazard rests on the whole `cohort`'s events, whichever patients the `view` and its posterior hold."""
        time = float(cohort.time[cohort.ended == EVENT].max())
        return cls(time, posterior.at(TimedEndpoint.of(view.time, view.ended, time)).baseline)

    def is_exceeded_by(self, risk: float | None) -> bool:
        """Whether an average risk owes a visible part of itself to the time after the last event."""
        return risk is not None and risk - self.risk > _LEAST_RISE

    def notice(self, spec: FitSpec) -> Notice:
        about = float(f"{self.time:.2g}")
        when = spec.span(about) if spec.unit else f"{spec.time} = {about:g}"
        return Notice(
            "after_last_event",
            f"No patient had the complication after about {when}. Later risks are an extrapolation: they assume "
            "that it goes on occurring.",
        )
