"""A forest plot of constraints."""

import numpy as np
import plotly.graph_objects as go

from isorisk.effects.answers import Effects
from isorisk.figures.style import BLUE, GREY, ORANGE, ends, error_bars, figure, text
from isorisk.results import Interval

_APART = 0.15


def forest_figure(found: Effects) -> go.Figure:
    """Both risk ratios of each constraint. One that the data cannot answer keeps its row, and says so."""
    effects, rows = found.effects, np.arange(len(found.effects))
    at_most = ", at most" if any(each.replanned and each.replanned.at_most for each in effects) else ""
    answers = (
        (
            f"Re-planned{at_most}",
            [each.replanned.risk_ratio if each.replanned else Interval() for each in effects],
            BLUE,
            -1,
        ),
        ("Like plans that met it", [each.risk_ratio for each in effects], ORANGE, 1),
    )
    traces, lacking = [], []
    for name, ratios, colour, side in answers:
        x, y = ends(ratios, 1), rows + side * _APART
        marker = {"color": colour, "size": 9, "symbol": "square" if side < 0 else "circle-open"}
        traces.append(
            go.Scatter(x=x[0], y=y, error_x=error_bars(*x), mode="markers", marker=marker, name=name)
        )
        missing = {
            "text": "no answer",
            "x": 0,
            "xref": "paper",
            "showarrow": False,
            "font": {"color": colour},
        }
        lacking += [missing | {"y": at} for at in y[np.isnan(x[0])]]
    drawn = figure(found, traces, "Risk ratio, with its 95% range", "")
    drawn.add_vline(1, line={"color": GREY, "dash": "dot", "width": 1}, opacity=1)
    labels = [text(each.constraint) for each in effects]
    drawn.update_yaxes(tickvals=rows, ticktext=labels, range=[len(rows) - 0.5, -0.5])
    return drawn.update_layout(
        annotations=lacking, height=max(360, 200 + 50 * len(rows)), legend={"y": 1, "yanchor": "bottom"}
    )
