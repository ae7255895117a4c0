"""The demo's visits and deaths read by plain loops, and their incidence by lifelines."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
from lifelines import AalenJohansenFitter

TIMED = {
    "start": "RT end",
    "time": "Visit date",
    "death_time": "Date of death",
    "time_unit": "years",
    "horizon": 3,
}


def read_charts(demo):
    """By patient: the (day, urinary grade) of each visit, and the day of death."""
    found = []
    for patient, row in demo.clinical.iterrows():
        start, own = date.fromisoformat(row["RT end"]), demo.visits.loc[[patient]]
        days = [(date.fromisoformat(text) - start).days for text in own["Visit date"]]
        death = row["Date of death"]
        found.append(
            (
                list(zip(days, own["Urinary grade"], strict=True)),
                None if pd.isna(death) else (date.fromisoformat(death) - start).days,
            )
        )
    return found


def histories(charts, after_days=0):
    """Each patient's years to a grade of 2 (1), death (2) or the last visit (0), which is 0 if none counts."""
    ends = []
    for visits, death in charts:
        counted = [(day, grade) for day, grade in visits if day > after_days]
        onset = next((day for day, grade in counted if grade >= 2), None)
        ends.append((onset, 1) if onset else (death, 2) if death else (counted[-1][0] if counted else 0, 0))
    days, status = np.array(ends).T
    return days / 365.25, status


def aalen_johansen(years, status, at):
    """lifelines parts ties by a small random shift, so it is good to about 0.001."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Tied event times")
        curve = (
            AalenJohansenFitter(seed=0, calculate_variance=False).fit(years, status, 1).cumulative_density_
        )
    return curve.loc[:at].iloc[-1, 0]
