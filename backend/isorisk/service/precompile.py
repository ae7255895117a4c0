"""Fills numba's cache by fitting every family once: `python -m isorisk.service.precompile`."""

from typing import get_args

from isorisk.fitting import prepare, run
from isorisk.model import Model
from isorisk.sample.spec import FamilyName
from isorisk.simulation.demo import DEMO_SPECS, demo_cohort
from isorisk.whole_plans import whole_plan

_FEW_RESAMPLES = 50


def exercise(model: Model) -> None:
    """Compute once what a planner's page asks for first."""
    model.surface()
    if constraint := model.summary().starting_constraint:
        model.effect(constraint)
        model.replanned_curves(constraint)


def precompile() -> None:
    cohort = demo_cohort()
    for family in get_args(FamilyName):
        run(prepare(cohort, DEMO_SPECS[0].model_copy(update={"family": family, "bootstrap": 2})))
    # Effects take other kernels for continuous covariates than for discrete ones, and the demo has both.
    for spec in DEMO_SPECS:
        model = run(prepare(cohort, spec.model_copy(update={"bootstrap": _FEW_RESAMPLES})))
        exercise(model)
        model.benefit_map()
    model.slices()
    run(prepare(cohort, DEMO_SPECS[0].model_copy(update={"scale": "graded", "bootstrap": 0})))
    run(prepare(cohort, DEMO_SPECS[0].model_copy(update={"modifier": "Diabetes", "bootstrap": 2}))).tilt(
        40, 0.05
    )
    whole_plan(model).lkb()


if __name__ == "__main__":
    precompile()
