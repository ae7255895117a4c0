"""What visits cannot see: a death before the first or long after the last, and a run that the last leaves open."""

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats
from isorisk.notices import Notice, counted

_LONG_SHARE_OF_HORIZON, _USUAL_INTERVAL = 1 / 3, 0.95
_NOTABLE_SHARE = 0.02


def first_chance(visits: pd.DataFrame, persists: int) -> float:
    """The median time at which patients have had enough visits for the event to show."""
    return float(visits["time"][visits.groupby("patient").cumcount() == persists - 1].median())


def late_deaths(unwatched: Floats, visits: pd.DataFrame | None, horizon: float) -> list[Notice]:
    """`unwatched` is the time from the last visit to a competing death or the horizon, and NaN for the others."""
    usual = np.nan if visits is None else visits.groupby("patient")["time"].diff().quantile(_USUAL_INTERVAL)
    count = int((unwatched > np.fmax(usual, _LONG_SHARE_OF_HORIZON * horizon)).sum())
    if count < _NOTABLE_SHARE * len(unwatched):
        return []
    text = (
        f"{counted(count, 'patient')} died long after the last visit, and counted as free of the event until then "
        "though nobody looked, so the risks may be too low. To count such a patient as lost, blank the time of death."
    )
    return [Notice("death_long_after_visit", text, count=count)]


def open_runs(visits: pd.DataFrame, lost: Bools, horizon: float) -> list[Notice]:
    """`lost` marks those with neither the event nor a death."""
    last = visits.groupby("patient").last()
    count = int(((last["holds"] == 1) & (last["time"] <= horizon) & lost[last.index]).sum())
    if not count:
        return []
    text = (
        f"{counted(count, 'patient')} met the condition at the last visit, with too few after it to show that it "
        "persists. That is not counted as an event, so the risks may be too low."
    )
    return [Notice("persistence_unconfirmed", text, count=count)]
