"""Risk against a dose metric, against the predicted risk, and over time."""

import plotly.graph_objects as go

from isorisk.assessment.metric_response import MetricResponse
from isorisk.assessment.model_description import Validation
from isorisk.effects.answers import OverTime
from isorisk.figures.style import BLUE, GREY, ORANGE, banded, ends, figure, points
from isorisk.results import Interval


def dose_response_figure(found: MetricResponse) -> go.Figure:
    seen = points(
        [each.predicted for each in found.groups], [each.observed for each in found.groups], "Observed"
    )
    traces = [*banded(found.values, found.risks, "Model", BLUE), seen]
    note = "Among the patients as they were treated: this is not the effect of changing the metric."
    return figure(found, traces, f"{found.metric} ({found.unit})", "Risk (%)", note).update_yaxes(
        rangemode="tozero"
    )


def calibration_figure(validation: Validation, method: str) -> go.Figure:
    (scores,) = (each for each in validation.methods if each.method == method)
    predicted, observed = (
        [100 * each.predicted for each in scores.calibration],
        [each.observed for each in scores.calibration],
    )
    top = 1.05 * max(*predicted, *ends(observed)[2])
    perfect = go.Scatter(
        x=[0, top], y=[0, top], mode="lines", name="Perfect", line={"color": GREY, "dash": "dot"}
    )
    traces = [perfect, points(predicted, observed, "Groups of patients")]
    note = f"Each patient's risk is from fits that left them out, in {validation.folds} folds."
    return figure(validation, traces, "Predicted risk (%)", "Observed risk (%)", note)


def incidence_figure(found: OverTime, time_title: str) -> go.Figure:
    times, effect = [each.time for each in found.times], found.effect
    at_most = ", at most" if effect.replanned and effect.replanned.at_most else ""
    curves: list[tuple[str, list[Interval], str, str]] = [
        ("As treated", [each.ntcp_observed for each in found.times], GREY, "solid"),
        (f"Re-planned{at_most}", [each.replanned.ntcp for each in found.times], BLUE, "solid"),
        ("Like plans that met it", [each.ntcp_constrained for each in found.times], ORANGE, "dash"),
    ]
    traces = [trace for name, risks, *look in curves for trace in banded(times, risks, name, *look)]
    drawn = figure(found, traces, time_title, "Cumulative incidence (%)", effect.constraint)
    if found.note:
        start = max((each.time for each in found.times if not each.extrapolated), default=0)
        shade = {"fillcolor": GREY, "opacity": 0.15, "line_width": 0}
        drawn.add_vrect(start, times[-1], annotation_text="Extrapolated: no event was seen", **shade)
    return drawn.update_yaxes(rangemode="tozero")
