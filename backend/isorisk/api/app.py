"""Puts the routes, the pages and the error handling together."""

from typing import Any

from fastapi import FastAPI

from isorisk.api.dependencies import AUTHORISED
from isorisk.api.middleware.guard import API_PREFIX, PUBLIC_PATHS, Guard, SecurityHeaders
from isorisk.api.middleware.prometheus import Metrics
from isorisk.api.middleware.request_log import RequestLog
from isorisk.api.pages import serve_pages
from isorisk.api.planner_replies import screened
from isorisk.api.problems import Problem, documented, handle_errors
from isorisk.api.roles import PLANNER_ROUTES
from isorisk.api.routes import PRIVATE_ROUTERS, PUBLIC_ROUTERS
from isorisk.api.uploads import SCHEMA_REFERENCE
from isorisk.service.access.sign_ins import SignIns
from isorisk.service.context import Service
from isorisk.service.jobs.readiness import Readiness
from isorisk.version import __version__

_DESCRIPTION = """\
Upload a cohort, fit a model per organ, and ask what a dose-volume constraint would do to the complication risk.

Doses are Gy. Volumes, risks and shares are fractions from 0 to 1. A number that the data cannot give is `null`.
Errors are RFC 9457 problem documents. On 127.0.0.1 there is no login; elsewhere, send a token.

Not CE-marked or FDA-cleared: for research and evaluation. Clinical use needs the institution's own commissioning.
"""


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI collects only the schemas of `application/json` responses, so add the problem's, and the roles."""
        document = super().openapi()
        problem = Problem.model_json_schema(ref_template=SCHEMA_REFERENCE)
        document["components"]["schemas"].update(problem.pop("$defs"), Problem=problem)
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                _name_form_schemas(operation, document["components"]["schemas"])
            for operation in () if path in PUBLIC_PATHS else operations.values():
                operation["security"] = [{"token": []}]
                operation["x-least-role"] = (
                    "planner" if operation["operationId"] in PLANNER_ROUTES else "physicist"
                )
        return document


def _name_form_schemas(operation: dict[str, Any], schemas: dict[str, Any]) -> None:
    """Moves the schemas of an upload's JSON among the named ones, from which clients generate types."""
    content = operation.get("requestBody", {}).get("content", {})
    if "title" in (body := content.get("application/json", {})).get("schema", {}) and len(content) > 1:
        body["schema"] = _named(body["schema"], schemas)
    form = content.get("multipart/form-data")
    for field in form["schema"]["properties"].values() if form else ():
        if "title" in field.get("contentSchema", {}):
            field["contentSchema"] = _named(field["contentSchema"], schemas)


def _named(own: dict[str, Any], schemas: dict[str, Any]) -> dict[str, str]:
    """A reference to a schema, which is added to the named ones with those that it defines."""
    for name, schema in (own.pop("$defs", {}) | {own["title"]: own}).items():
        schemas.setdefault(name, schema)
    return {"$ref": SCHEMA_REFERENCE.format(model=own["title"])}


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
    app.state.service, app.state.metrics = service, Metrics()
    app.state.readiness = Readiness(service)
    app.state.sign_ins = SignIns(service.settings, service.store)
    # The last one added is the first to see a request.
    app.add_middleware(Guard, settings=service.settings, sign_ins=app.state.sign_ins)
    app.add_middleware(RequestLog, metrics=app.state.metrics)
    app.add_middleware(SecurityHeaders)
    handle_errors(app)
    for router in PUBLIC_ROUTERS:
        app.include_router(router, prefix=API_PREFIX, responses=documented(403, 413, 500, 503))
    for router in PRIVATE_ROUTERS:
        responses = documented(401, 403, 413, 500, 503)
        app.include_router(
            screened(router), prefix=API_PREFIX, responses=responses, dependencies=[AUTHORISED]
        )
    serve_pages(app)
    return app
