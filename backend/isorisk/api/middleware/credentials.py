"""Reads who sent a request from its headers: a token, a sign-on proxy's word, or a session's cookie."""

from fastapi import Request

from isorisk.service.access.actors import Actor
from isorisk.service.access.sign_ins import SignIns
from isorisk.service.settings import Settings

SESSION_COOKIE = "isorisk_session"


def caller(request: Request, settings: Settings, sign_ins: SignIns, in_use: bool) -> Actor | None:
    # A sign-on proxy may pass on a bearer token of its own, which is none of ours.
    if (secret := bearer_secret(request)) and (actor := sign_ins.by_token(secret)):
        return actor
    names, groups = (_texts(request, name) for name in (settings.sso_header, settings.sso_groups_header))
    # Two values mean that the proxy added its own to the client's.
    if request.client and len(names) == 1 and len(groups) <= 1:
        actor = sign_ins.by_proxy(request.client.host, names[0], "".join(groups))
        if actor:
            return actor
    cookie = session_secret(request)
    return sign_ins.by_session(cookie, in_use) if cookie else None


def bearer_secret(request: Request) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def session_secret(request: Request) -> str:
    """The session cookie's value. Of two with its name the first counts, since a browser puts this address's own
    before one set for the whole host.
    """
    for cookie in ";".join(request.headers.getlist("cookie")).split(";"):
        name, _, value = cookie.strip().partition("=")
        if name == SESSION_COOKIE:
            return value
    return ""


def _texts(request: Request, header: str | None) -> list[str]:
    """Headers are bytes, which Starlette reads as Latin-1. Most proxies send UTF-8, and some Windows-1252."""
    texts = []
    for value in request.headers.getlist(header) if header else ():
        sent = value.encode("latin-1")
        try:
            texts.append(sent.decode().strip())
        except UnicodeDecodeError:
            texts.append(sent.decode("cp1252", errors="replace").strip())
    return texts
