"""The objectives that a scorecard offers the optimiser, from each model that gives a plan a risk."""

from isorisk.objectives.from_ensemble import PlanToImprove, objectives
from isorisk.objectives.from_published import published_objectives
from isorisk.objectives.objective import Objectives
from isorisk.scorecards.expected import Expectation
from isorisk.scorecards.local_risks import AppliedModel
from isorisk.scorecards.matching import Organ
from isorisk.scorecards.published_risks import AppliedPublished


def plan_objectives(
    applied: AppliedModel | AppliedPublished, plan: int, organ: Organ, expected: Expectation | None
) -> Objectives | None:
    """One model's objectives for an organ of a plan that it scored. None if it has nothing to ask of the organ."""
    best, curve = expected.best if expected and not expected.in_doubt else None, organ.curves[plan]
    # An optimiser works on one phase, and these would be for the whole course.
    if curve is None or not organ.plans[plan].is_one_dose:
        return None
    if isinstance(applied, AppliedPublished):
        matches = applied.matched.matches.items()
        name = next(name for name, match in matches if organ in map(applied.organs.of_model, match.names))
        return published_objectives(applied.matched.model, name, curve, best)
    model, own = applied.model, applied.plans[plan]
    if not model.plan_models.responds or applied.is_averaged:
        return None
    asked = PlanToImprove(
        applied.curves(plan),
        applied.organs.index(organ),
        applied.patient,
        own.fractions,
        own.prescription_gy,
        best,
    )
    return objectives(model.plan_models, model.spec.spared, model.labels, asked)
