"""What routes ask for."""

from typing import Annotated

from fastapi import Depends, Request

from isorisk.api.roles import MONITOR_ROUTES, PLANNER_ROUTES
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.context import Service


# These are async, since FastAPI would spend a worker thread on a plain function.
async def _public_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _service(request: Request) -> Service:
    service = (await _public_service(request)).acting_for(request.state.actor)
    route = request.scope["route"].name
    if service.actor.role == "monitor" and route not in MONITOR_ROUTES:
        raise ForbiddenError("This token reads the metrics and nothing else.", "monitoring_only")
    if route not in PLANNER_ROUTES:
        service.require_physicist()
    return service


AUTHORISED = Depends(_service)

ServiceDep = Annotated[Service, AUTHORISED]
"""The service, acting for the caller, once their role is known to allow the route."""

PublicServiceDep = Annotated[Service, Depends(_public_service)]
"""For the routes that answer before sign-in."""
