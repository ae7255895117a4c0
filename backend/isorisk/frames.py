"""Results as tables. pandas takes a while to load, so `results` imports this only when a table is asked for."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import pandas as pd

_OF_THE_MODEL = ("model_id", "version", "volume_unit")
_LABELS = ("synthetic", "endpoint", "horizon", "population")


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested values as one row. An interval becomes `name`, `name_lower` and `name_upper`, and lists are left out."""
    row = {}
    for name, value in values.items():
        key = prefix.rstrip("_") if name == "estimate" and prefix else prefix + name
        if name == "warnings":
            row[key] = " ".join(value)
        elif isinstance(value, Mapping) and name != "shown":
            row |= flattened(value, f"{key}_")
        elif not isinstance(value, Mapping | list | tuple):
            row[key] = value
    return row


def frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows)).infer_objects()


def as_html(title: str, facts: Mapping[str, Any], rows: pd.DataFrame | None) -> str:
    """A result for a notebook: its own values, and under them any rows. All of its text is escaped."""
    told = {
        name: value for name, value in facts.items() if value not in (None, "") and name not in _OF_THE_MODEL
    }
    tables = [
        pd.DataFrame({"": pd.Series({name: _cell(value) for name, value in told.items()}, dtype=object)})
    ]
    if rows is not None:
        tables.append(
            rows.drop(columns=[*_OF_THE_MODEL, *(name for name in _LABELS if name in facts)], errors="ignore")
            .dropna(axis=1, how="all")
            .map(_cell)
        )
    with pd.option_context("display.max_colwidth", None):
        return f"<strong>{escape(title)}</strong>" + "".join(
            table.to_html() for table in tables if table.size
        )


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.3g}" if isinstance(value, float) else str(value)
