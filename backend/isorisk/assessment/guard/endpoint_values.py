"""Which of a column's values an endpoint counts as yes, as no and as missing."""

from collections import Counter

import numpy as np
import pandas as pd

from isorisk.assessment.guard.results import EndpointValues, ValueCount
from isorisk.cohort.cohort import Cohort
from isorisk.sample.endpoints.clock import Records
from isorisk.sample.endpoints.expression import Evaluation
from isorisk.sample.endpoints.outcomes import parse_endpoint

_MOST_VALUES = 10


def endpoint_values(cohort: Cohort, outcome: str) -> EndpointValues | None:
    """From the table's cells, so that a misread spelling shows under the wrong heading. None for several columns."""
    records = Records(cohort)
    node = parse_endpoint(records, outcome)
    if node.kind != "simple" or (name := node.column) is None:
        return None
    cells = (records.visits if records.by_visit(name) else cohort.clinical)[name]
    if (days := records.column(name).days) is not None:
        cells = cells.astype(object).mask(~np.isnan(days), "a date")
    had = Evaluation(records.column, len(cells)).truth(node)
    yes, no, missing = (_counted(cells[rows].tolist()) for rows in (had == 1, had == 0, np.isnan(had)))
    return EndpointValues(column=name, yes=yes, no=no, missing=missing)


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
