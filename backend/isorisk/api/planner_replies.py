"""Puts every route's reply through the planner's view, so that a new route cannot leak by omission."""

import copy
import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, cast

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.roles import PLANNER_ROUTES
from isorisk.api.turns import DRAG_ROUTES, turn
from isorisk.service.access.planner_view import shown
from isorisk.service.context import Service


def screened(router: APIRouter) -> APIRouter:
    """A copy, to include in the app, whose planner routes withhold small groups."""
    result = APIRouter()
    for route in map(copy.copy, router.routes):
        if isinstance(route, APIRoute) and route.name in PLANNER_ROUTES:
            route.endpoint = _screening(route.endpoint)
        result.routes.append(route)
    return result


def _screening(endpoint: Callable[..., Any]) -> Callable[..., Any]:
    # Async, or FastAPI would send the reply to a second thread to be checked.
    async def plain(viewer: Service, **arguments: Any) -> Any:
        async with turn() if endpoint.__name__ in DRAG_ROUTES else nullcontext():
            return await run_in_threadpool(lambda: shown(viewer, endpoint(**arguments)))

    async def awaiting(viewer: Service, **arguments: Any) -> Any:
        return await run_in_threadpool(shown, viewer, await endpoint(**arguments))

    wrapper: Any = functools.wraps(endpoint)(awaiting if inspect.iscoroutinefunction(endpoint) else plain)
    del wrapper.__wrapped__
    own = inspect.signature(endpoint)
    viewer = inspect.Parameter("viewer", inspect.Parameter.KEYWORD_ONLY, annotation=ServiceDep)
    wrapper.__signature__ = own.replace(parameters=[*own.parameters.values(), viewer])
    return cast(Callable[..., Any], wrapper)
