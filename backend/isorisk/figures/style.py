"""What the figures share: a plain look that prints well, and colours that survive colour blindness."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from isorisk.arrays import Floats
from isorisk.results import Interval, ModelResult

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#555555"


def text(words: str) -> str:
    """Words for a title or a label. Plotly reads tags in them, so a user's own text is escaped."""
    return escape(words.replace("<=", "≤").replace(">=", "≥"), quote=False)


def figure(
    about: ModelResult, traces: Sequence[Any], x_title: str, y_title: str, note: str = ""
) -> go.Figure:
    """A figure whose title says whom and what it is about, and that its patients are synthetic if they are."""
    parts = (about.endpoint, about.population, "synthetic data" if about.synthetic else None)
    subtitle = f"<br><sup>{text(note)}</sup>" if note else ""
    return go.Figure(
        list(traces),
        {
            "template": "simple_white",
            "title": {"text": text(", ".join(filter(None, parts))) + subtitle, "font": {"size": 16}},
            "xaxis": {"title": {"text": text(x_title)}},
            "yaxis": {"title": {"text": text(y_title)}},
            "legend": {"orientation": "h", "y": -0.18},
            "width": 720,
            "height": 520,
        },
    )


def ends(intervals: Sequence[Interval], scale: float = 100) -> Floats:
    """The rows estimate, lower and upper, by default in percent. NaN stands for what the data cannot give."""
    rows = [(each.estimate, each.lower, each.upper) for each in intervals]
    return np.asarray(scale * np.array(rows, dtype=float).reshape(-1, 3).T)


def error_bars(estimate: Floats, lower: Floats, upper: Floats) -> dict[str, Any]:
    return {"array": upper - estimate, "arrayminus": estimate - lower, "thickness": 1.2, "width": 0}


def points(x: Sequence[float], risks: Sequence[Interval], name: str) -> go.Scatter:
    y = ends(risks)
    return go.Scatter(
        x=list(x), y=y[0], error_y=error_bars(*y), mode="markers", name=name, marker_color=ORANGE
    )


def banded(
    x: Sequence[float], risks: Sequence[Interval], name: str, colour: str, dash: str = "solid"
) -> list[go.Scatter]:
    """A line of risks over its 95% band."""
    estimate, lower, upper = ends(risks)
    along, known = np.array(x), np.isfinite(lower + upper)
    band = go.Scatter(
        x=np.append(along[known], along[known][::-1]),
        y=np.append(lower[known], upper[known][::-1]),
        mode="none",
        fill="toself",
        fillcolor=colour,
        opacity=0.15,
        showlegend=False,
        hoverinfo="skip",
    )
    return [
        band,
        go.Scatter(x=along, y=estimate, mode="lines", name=text(name), line={"color": colour, "dash": dash}),
    ]
