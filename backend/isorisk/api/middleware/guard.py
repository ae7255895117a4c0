"""What every request passes before a route: its host and origin, who sent it, and its size."""

from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from isorisk.api.problems import problem
from isorisk.readers.limits import MB
from isorisk.service.access.actors import Actor, local_actor, proxy_actor, token_actor
from isorisk.service.context import Service
from isorisk.service.settings import is_loopback

API_PREFIX = "/api/v1"
SESSION_COOKIE = "isorisk_session"
PUBLIC_PATHS = {f"{API_PREFIX}/{name}" for name in ("health", "ready", "session")}
SIGN_IN = (
    "Sign in, or send a token in the header `Authorization: Bearer TOKEN`. A physicist can make you one."
)

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")


class Guard:
    """Leaves the caller in `request.state.actor`: None only on the public paths."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._settings, self._tokens = app, service.settings, service.store.tokens
        self._local = local_actor()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        why = self._why_stranger(request)
        refusal = problem(403, why) if why else await self._identify(request)
        await (refusal or self._app)(scope, self._limited(request, receive), send)

    def _why_stranger(self, request: Request) -> str | None:
        """A web page elsewhere can make a browser send requests here, under its own name if it rebinds its DNS."""
        headers, settings = request.headers, self._settings
        host, allowed = headers.get("host", "").lower(), {name.lower() for name in settings.allowed_hosts}
        any_name_will_do = settings.needs_login and not allowed
        if not (any_name_will_do or is_loopback(_hostname(host)) or _hostname(host) in allowed):
            return "This server does not answer to that host name. Add it to ISORISK_ALLOWED_HOSTS."
        if not settings.needs_login and any(name in headers for name in _PROXY_HEADERS):
            return "This request came through a proxy, and login is off. Set ISORISK_LOGIN=true."
        origin = headers.get("origin", "").lower().partition("://")[2] if "origin" in headers else host
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            headers.get("sec-fetch-mode") != "navigate" or request.method != "GET"
        )
        if embedded or (origin != host and origin not in allowed):
            return "Another web site may not send requests to isorisk. Open isorisk's own page."
        return None

    async def _identify(self, request: Request) -> Response | None:
        path = request.scope["path"]
        request.state.actor = None
        if not path.startswith(API_PREFIX):
            return None
        if not self._settings.needs_login:
            request.state.actor = self._local
        else:
            request.state.actor = await run_in_threadpool(self._signed_in, request)
        if request.state.actor is None and path not in PUBLIC_PATHS:
            return problem(401, SIGN_IN)
        return None

    def _signed_in(self, request: Request) -> Actor | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        # A sign-on proxy may pass on a bearer token of its own, which is none of ours.
        if scheme.lower() == "bearer" and (
            actor := token_actor(self._tokens.by_secret(secret.strip()), "token")
        ):
            return actor
        settings = self._settings
        # Two values mean that the proxy added its own to the client's.
        names, groups = (
            request.headers.getlist(name or "") for name in (settings.sso_header, settings.sso_groups_header)
        )
        if request.client and len(names) == 1 and len(groups) <= 1:
            actor = proxy_actor(settings, request.client.host, names[0].strip(), "".join(groups))
            if actor:
                return actor
        cookie = request.cookies.get(SESSION_COOKIE)
        return token_actor(self._tokens.by_session(cookie), "session") if cookie else None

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
    """On every response, errors included. The API's may hold patient data, so no cache keeps them."""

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


def _hostname(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
