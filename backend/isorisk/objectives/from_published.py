"""A published model's objective, where its formula reads an organ by a gEUD or by its mean dose."""

from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.ntcp.published.entry import Entry
from isorisk.ntcp.published.forms import LkbForm, LogisticForm
from isorisk.objectives.objective import (
    LARGEST_EXPONENT,
    LEVELS,
    Objectives,
    ReachSource,
    geud_levels,
    lower_of,
)


def published_objectives(model: Entry, organ: str, curve: Dvh, best: Dvh | None) -> Objectives | None:
    """The objective for the curve of one of the model's organs, or None if the formula reads it by other metrics."""
    form, a = model.equation, 1.0
    if isinstance(form, LkbForm):
        a = round(1 / form.n, 2)
    elif isinstance(form, LogisticForm):
        metrics = {term.metric for term in form.doses if organ in term.organs and term.coefficient > 0}
        if metrics != {"Dmean"}:
            return None
    used, warnings = min(max(a, 1.0), LARGEST_EXPONENT), list[str]()
    if used != a:
        text = f"The model's exponent is {a:g}, and {used:g} is the nearest that an optimiser takes."
        warnings.append(Notice("exponent_limited", text))
    scale = f", though the model reads it in {model.dose_scale.label}" if model.dose_scale.converts else ""
    reach: ReachSource = "anatomy" if best else "this_plan"
    return Objectives(
        **geud_levels(used, curve, lower_of(curve, best) if best else curve),
        model_id=model.id,
        synthetic=bool(model.provenance and model.provenance.synthetic),
        endpoint=model.endpoint,
        structure=curve.structure,
        reach=reach,
        text=f"This is the published model's own metric{scale}. {LEVELS[reach]}",
        warnings=warnings,
    )
