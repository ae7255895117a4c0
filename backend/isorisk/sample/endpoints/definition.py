"""What an endpoint says beyond its condition: when it counts, where its times come from, and its name."""

from pydantic import BaseModel, ConfigDict, Field

from isorisk.cohort.visits import TimeUnit
from isorisk.notices import InputError
from isorisk.sample.endpoints.timed import FollowUp


class EndpointOptions(BaseModel):
    """An endpoint's timing and name: its follow-up, its window of visits, and the columns of its times."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time: str | None = Field(
        default=None,
        description="For censored follow-up: the column of times to the event or the last visit, or of each visit's.",
    )
    horizon: float | None = Field(
        default=None, gt=0, description="The endpoint is the event by this time, in the unit of `time`."
    )
    competing: str | None = Field(
        default=None,
        description="With `time`: a yes/no column or a comparison for a competing event, such as death.",
    )
    endpoint_name: str | None = Field(
        default=None, min_length=1, max_length=100, description="What to call it, such as `Hypothyroidism`."
    )
    time_unit: TimeUnit | None = Field(
        default=None,
        description="The unit of `horizon`, `after` and `within`. By default days for dates, else that of `time`.",
    )
    start: str | None = Field(
        default=None, description="The column of dates from which time runs. Other times may then be dates."
    )
    event_time: str | None = Field(
        default=None, description="The column of the event's time or date, if `time` holds the last visit's."
    )
    death_time: str | None = Field(
        default=None,
        description="The column of the time or date of death, blank for the living. It competes.",
    )
    visit_time: str | None = Field(
        default=None, description="The column of each visit's time or date, if several could be."
    )
    after: float | None = Field(default=None, ge=0, description="Only visits later than this count.")
    within: float | None = Field(default=None, gt=0, description="Only visits up to this time count.")
    persists: int = Field(default=1, ge=1, le=20, description="It must hold at this many visits in a row.")

    def follow_up(self) -> FollowUp | None:
        """The censored follow-up that these options describe, or None. Incomplete options are refused."""
        if bool(self.time) != bool(self.horizon):
            raise InputError(
                "Censored follow-up needs both a time column and a horizon. Give both, or neither.",
                "invalid_option",
            )
        if self.competing and not self.time:
            raise InputError(
                "A competing event needs follow-up times. Give `time` and `horizon` too.", "invalid_option"
            )
        return FollowUp(self.time, self.horizon, self.competing) if self.time and self.horizon else None

    @property
    def unit(self) -> TimeUnit | None:
        return self.time_unit or ("days" if self.start else None)

    @property
    def has_window(self) -> bool:
        return self.after is not None or self.within is not None

    def span(self, time: float) -> str:
        unit = self.unit or ""
        return f"{time:g} {unit[:-1] if time == 1 else unit}".strip()

    @property
    def window(self) -> str:
        """The window of visits in words, such as ` after 3 months`, with a leading space; or empty."""
        ends = (("after", self.after), ("within", self.within))
        return " and".join(f" {word} {self.span(time)}" for word, time in ends if time is not None)

    def titled(self, outcome: str) -> str:
        """The endpoint's title: its name, or its condition and window, followed by any horizon."""
        time, horizon = self.time, self.horizon
        run = f" at {self.persists} visits in a row" if self.persists > 1 else ""
        title = self.endpoint_name or f"{outcome}{run}{self.window}"
        if horizon is None:
            return title
        joint = " and" if self.has_window and not self.endpoint_name else ""
        return (
            f"{title}{joint} within {self.span(horizon)}" if self.unit else f"{title} by {time} = {horizon:g}"
        )
