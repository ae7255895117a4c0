"""Logs each request by its route, and answers an unexpected exception with a problem document."""

import logging
import time

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from isorisk.api.middleware.prometheus import Metrics
from isorisk.api.problems import problem
from isorisk.store.errors import DISK_FULL, is_disk_full, is_unreachable

logger = logging.getLogger(__name__)

_FAULT = "The request failed through a fault in isorisk. The server's log shows where; please report it."


class RequestLog:
    """Logs each request by its route's pattern, and never by the address as sent, which may hold anything that a
    user typed.
    """

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        status = 0

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, watch)
        except Exception as error:
            logger.exception("%s %s failed.", scope["method"], _route(scope))
            if not status:
                await _explained(error)(scope, receive, watch)
        # A drag sends dozens of requests a second, so only refusals of access and errors show at the usual level.
        level = logging.ERROR if status >= 500 else logging.INFO if status in (401, 403) else logging.DEBUG
        seconds, method, route = time.perf_counter() - started, scope["method"], _route(scope)
        self._metrics.observe(method, route, status, seconds)
        fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
        logger.log(level, "%s %s %d in %.3f s", *fields.values(), extra={"fields": fields})


def _explained(error: Exception) -> Response:
    if is_disk_full(error):
        return problem(507, DISK_FULL)
    if is_unreachable(error):
        return problem(503, "The database does not answer. Try again shortly, or check that it is running.")
    return problem(500, _FAULT)


def _route(scope: Scope) -> str:
    return getattr(scope.get("route"), "path", "(no route)")
