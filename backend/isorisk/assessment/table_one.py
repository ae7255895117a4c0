"""A paper's Table 1: the patients, in all and by outcome."""

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.results import Result
from isorisk.sample.endpoints.timed import TimedEndpoint
from isorisk.sample.sample import Sample, is_discrete


class TableOne(Result):
    """`rows` holds, by characteristic, a cell under each of `columns`."""

    columns: list[str]
    rows: dict[str, list[str]]


def table_one(sample: Sample, organ: str) -> TableOne:
    """Numbers as a median with quartiles, and levels as a count with its share. An imputed value counts as missing."""
    endpoint = sample.endpoint
    had, followed = endpoint.outcome == 1, endpoint.followed
    groups = {"All": np.ones(sample.size, dtype=bool), "With the event": had, "Without it": followed & ~had}
    groups |= {"Censored": ~followed} if not followed.all() else {}
    rows = {"Patients": [f"{own.sum():,}" for own in groups.values()]}

    def add_number(name: str, values: Floats) -> None:
        if np.isfinite(values).any():
            rows[f"{name}, median (IQR)"] = [_quartiles(values[own]) for own in groups.values()]

    def add_count(name: str, holds: Bools, known: Bools) -> None:
        rows[f"{name}, n (%)"] = [_share(holds[own & known]) for own in groups.values()]

    for j, covariate in enumerate(sample.covariates):
        blank = np.zeros(sample.size, dtype=bool) if sample.imputed is None else sample.imputed[:, j] == 1
        values = np.where(blank, np.nan, sample.values[:, j])
        if not is_discrete(sample, j):
            add_number(covariate.name, values)
        for level in np.unique(values[~blank]) if is_discrete(sample, j) else ():
            add_count(covariate.label(level), values == level, ~blank)
        if blank.any():
            add_count(f"{covariate.name} missing", blank, groups["All"])
    for name, own in {organ: sample, **sample.others}.items():
        add_number(f"{name} volume (cm³)", own.volume_cc)
        add_number(f"{name} mean dose ({own.dose_label})", own.mean_gy)
        add_number(f"{name} maximum dose ({own.dose_label})", own.max_gy)
    if isinstance(endpoint, TimedEndpoint):
        add_number("Time to the event or the end of follow-up", endpoint.time)
    return TableOne(columns=list(groups), rows=rows)


def _quartiles(values: Floats) -> str:
    if not np.isfinite(values).any():
        return ""
    quartiles = np.nanquantile(values, [0.5, 0.25, 0.75])
    median, lower, upper = (
        f"{each:.3g}" if np.abs(quartiles).max() < 10 else f"{each:.1f}" for each in quartiles
    )
    return f"{median} ({lower} to {upper})"


def _share(holds: Bools) -> str:
    return f"{holds.sum():,} ({100 * holds.mean():.0f})" if len(holds) else ""
