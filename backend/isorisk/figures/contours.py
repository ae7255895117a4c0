"""The iso-probability contours, with a constraint."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from isorisk.figures.style import BLUE, GREY, ORANGE, figure, text
from isorisk.limits.sets import LimitData
from isorisk.surface.plane import Contours, SurfaceGrid


def contour_figure(
    surface: SurfaceGrid, contours: Contours, limits: Sequence[LimitData], dose_label: str
) -> go.Figure:
    """The contours inside the region that past plans reach. A set's limits are marked where they have a place."""
    in_cc = surface.volume_unit == "cc"
    scale, dose = 1 if in_cc else 100, np.array(surface.dose_gy)
    low, high = scale * np.array([surface.lowest_volume, surface.highest_volume], dtype=float)
    known = np.isfinite(low + high)
    traces = [
        go.Scatter(
            x=np.append(dose[known], dose[known][::-1]),
            y=np.append(low[known], high[known][::-1]),
            mode="none",
            fill="toself",
            fillcolor=GREY,
            opacity=0.1,
            name="Reached by past plans",
        )
    ]
    labels = []
    for contour in (each for each in contours.contours if each.lines):
        name, longest = f"{100 * contour.level:g}%", max(contour.lines, key=lambda line: len(line.dose_gy))
        for line in contour.lines:
            volume = scale * np.array(line.volume)
            traces.append(
                go.Scatter(
                    x=line.dose_gy, y=volume, mode="lines", line_color=BLUE, name=name, showlegend=False
                )
            )
        middle = len(longest.dose_gy) // 2
        place = {"x": longest.dose_gy[middle], "y": scale * longest.volume[middle]}
        labels.append(place | {"text": name, "showarrow": False, "bgcolor": "white", "font": {"color": BLUE}})
    for limit in limits:
        if limit.metric == "V" and limit.organ is None and (limit.volume_unit == "cc") == in_cc:
            marker = {"color": ORANGE, "size": 13, "symbol": "triangle-down"}
            at = {"x": [limit.dose_gy], "y": [scale * (limit.volume or 0)]}
            traces.append(go.Scatter(**at, mode="markers", marker=marker, name=text(limit.text)))
    note = "Each line is the average risk if every plan had that volume at that dose."
    drawn = figure(surface, traces, f"Dose ({dose_label})", f"Volume ({'cm³' if in_cc else '%'})", note)
    return drawn.update_layout(annotations=labels)
