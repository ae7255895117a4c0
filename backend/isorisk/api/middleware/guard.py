"""What every request passes before a route: its host and origin, who sent it, and its size."""

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from isorisk.api.middleware.credentials import bearer_secret, caller
from isorisk.api.middleware.strangers import why_stranger
from isorisk.api.problems import problem
from isorisk.readers.limits import MB
from isorisk.service.access.actors import ForbiddenError, local_actor
from isorisk.service.access.sign_ins import SignIns
from isorisk.service.settings import Settings

API_PREFIX = "/api/v1"
PUBLIC_PATHS = {f"{API_PREFIX}/{name}" for name in ("health", "ready", "session")}
# These must answer while the database is frozen, so nobody is looked up for them.
_PROBES = {f"{API_PREFIX}/{name}" for name in ("health", "ready")}
# An open page asks this twice a minute by itself, which must not keep its session alive.
_POLLED = ("GET", f"{API_PREFIX}/models")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Identifies the caller and limits a body's size, before any route runs.

    It leaves the caller in `request.state.actor`, which is None only on the public paths.
    """

    def __init__(self, app: ASGIApp, settings: Settings, sign_ins: SignIns) -> None:
        self._app, self._settings, self._sign_ins = app, settings, sign_ins
        self._local = local_actor()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        why = why_stranger(request, self._settings)
        refusal = problem(403, why) if why else await self._identify(request)
        await (refusal or self._app)(scope, self._limited(request, receive), send)

    async def _identify(self, request: Request) -> Response | None:
        request.state.actor = None
        if not request.scope["path"].startswith(API_PREFIX) or request.scope["path"] in _PROBES:
            return None
        if self._settings.needs_login:
            return await run_in_threadpool(self._sign_in, request)
        request.state.actor = self._local
        return None

    def _sign_in(self, request: Request) -> Response | None:
        path = request.scope["path"]
        try:
            actor = caller(request, self._settings, self._sign_ins, in_use=(request.method, path) != _POLLED)
        except ForbiddenError as error:
            return problem(403, error.notice)
        request.state.actor = actor
        if actor is None and path not in PUBLIC_PATHS:
            return problem(401, self._sign_ins.why_refused(bearer_secret(request)))
        return None

    def _limited(self, request: Request, receive: Receive) -> Receive:
        """An upload's route sets `request.state.streaming` and applies its own, larger limit."""
        limit_mb, received = self._settings.max_request_mb, 0
        declared = request.headers.get("content-length", "")

        def check(size: int) -> None:
            if size > limit_mb * MB and not getattr(request.state, "streaming", False):
                raise HTTPException(413, f"The request is larger than {limit_mb} MB. Send it in parts.")

        async def limited() -> Message:
            nonlocal received
            check(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            return message

        return limited


class SecurityHeaders:
    """Adds the security headers to every response, errors included. The API's replies may hold patient data, so
    no cache may keep them.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        await self._app(scope, receive, with_headers)
