"""Logs each request by its route, and answers an unexpected exception with a problem document."""

import logging
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from isorisk.api.problems import problem
from isorisk.store.errors import DISK_FULL, is_disk_full

logger = logging.getLogger(__name__)

_FAULT = "The request failed through a fault in isorisk. The server's log shows where; please report it."


class RequestLog:
    """The log holds the route's pattern, never the address as sent, which may hold anything a user typed."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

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
                answer = problem(507, DISK_FULL) if is_disk_full(error) else problem(500, _FAULT)
                await answer(scope, receive, watch)
        # A drag sends dozens of requests a second, so only server errors show at the usual level.
        level = logging.ERROR if status >= 500 else logging.DEBUG
        milliseconds = 1000 * (time.perf_counter() - started)
        logger.log(level, "%s %s %d in %.0f ms", scope["method"], _route(scope), status, milliseconds)


def _route(scope: Scope) -> str:
    return getattr(scope.get("route"), "path", "(no route)")
