"""Puts the routes, the pages and the error handling together."""

from typing import Any

from fastapi import FastAPI

from isorisk.api.pages import serve_pages
from isorisk.api.problems import Problem, documented, handle_errors
from isorisk.api.request_log import RequestLog
from isorisk.api.routes import (
    cohorts,
    comparisons,
    diagnostics,
    effects,
    health,
    models,
    plans,
    report,
    validation,
    views,
    whole_plan,
)
from isorisk.service.context import Service
from isorisk.version import __version__

API_PREFIX = "/api/v1"

_DESCRIPTION = """\
Upload a cohort, fit a model per organ, and ask what a dose-volume constraint would do to the complication risk.

Doses are Gy. Volumes, risks and shares are fractions from 0 to 1. A number that the data cannot give is `null`.
Errors are RFC 9457 problem documents.

Not CE-marked or FDA-cleared: for research and evaluation. Clinical use needs the institution's own commissioning.
"""


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI collects only the schemas of `application/json` responses, so add the problem's."""
        document = super().openapi()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"].update(problem.pop("$defs"), Problem=problem)
        return document


def create_app(service: Service) -> FastAPI:
    """The web application over an open service."""
    app = _App(
        title="isorisk",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        # FastAPI's own telemetry would hand error texts, which may name patients, to any exporter present.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.add_middleware(RequestLog)
    handle_errors(app)
    for resource in (
        health,
        cohorts,
        models,
        effects,
        views,
        diagnostics,
        comparisons,
        plans,
        whole_plan,
        validation,
        report,
    ):
        app.include_router(resource.router, prefix=API_PREFIX, responses=documented(500))
    serve_pages(app)
    return app
