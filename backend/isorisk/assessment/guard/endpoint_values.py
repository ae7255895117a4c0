"""Which of a column's values an endpoint counts as yes, as no and as missing."""

from collections import Counter

import numpy as np
import pandas as pd

from isorisk.assessment.guard.results import EndpointValues, ValueCount
from isorisk.sample.endpoints.expression import read_endpoint

_MOST_VALUES = 10


def endpoint_values(clinical: pd.DataFrame, outcome: str) -> EndpointValues:
    """From the table's own cells, so that a misread spelling shows under the wrong heading."""
    endpoint = read_endpoint(clinical, outcome)
    cells, had = clinical[endpoint.column], endpoint.outcome
    yes, no, missing = (_counted(cells[rows].tolist()) for rows in (had == 1, had == 0, np.isnan(had)))
    return EndpointValues(column=endpoint.column, yes=yes, no=no, missing=missing)


def _counted(cells: list[str | float]) -> list[ValueCount]:
    numbers = sorted(cell for cell in cells if not isinstance(cell, str) and not pd.isna(cell))
    counts = Counter(f"{number:g}" for number in numbers)
    if len(counts) > _MOST_VALUES:
        counts = Counter({f"{numbers[0]:g} to {numbers[-1]:g}": len(numbers)})
    texts = Counter(cell.strip() for cell in cells if isinstance(cell, str)).most_common()
    counts.update(dict(texts[:_MOST_VALUES]))
    counts[f"{len(texts) - _MOST_VALUES} more"] += sum(count for _, count in texts[_MOST_VALUES:])
    counts[""] += len(cells) - counts.total()
    return [ValueCount(value=value, patients=count) for value, count in counts.items() if count]
