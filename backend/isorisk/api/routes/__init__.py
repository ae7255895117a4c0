"""A routes file per resource."""

from isorisk.api.routes import (
    cohort_curves,
    cohorts,
    comparisons,
    diagnostics,
    dvh_models,
    effects,
    governance,
    health,
    inbox,
    models,
    plans,
    protocols,
    published_models,
    report,
    scorecards,
    session,
    structure_names,
    validation,
    views,
    whole_plan,
)

PUBLIC_ROUTERS = (health.router, session.router)
PRIVATE_ROUTERS = (
    *(each.router for each in (cohorts, models, effects, views, diagnostics, comparisons, plans)),
    *(each.router for each in (whole_plan, validation, report, governance)),
    *(each.router for each in (protocols, structure_names, scorecards, inbox)),
    cohort_curves.router,
    published_models.router,
    dvh_models.router,
    health.metrics_router,
)
