"""Signing in from a browser: a token is exchanged for a cookie that scripts cannot read."""

from datetime import timedelta

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from isorisk.api.dependencies import PublicServiceDep
from isorisk.api.middleware.guard import SESSION_COOKIE, SIGN_IN
from isorisk.api.problems import documented
from isorisk.service.access.actors import Actor
from isorisk.service.requests import Strict

router = APIRouter(prefix="/session", tags=["access"])


class SignIn(Strict):
    token: str = Field(
        max_length=200, description="As `isorisk token create` printed it.", examples=["isorisk_TOKEN"]
    )


@router.get("", responses=documented(401))
async def get_session(request: Request) -> Actor:
    """Who the server takes you for."""
    actor: Actor | None = request.state.actor
    if actor is None:
        raise HTTPException(401, SIGN_IN)
    return actor


@router.post("", responses=documented(400, 401, 422))
def sign_in(body: SignIn, request: Request, response: Response, service: PublicServiceDep) -> Actor:
    """Open a session. It ends when it expires, when you sign out, or when the token is revoked."""
    token = service.store.tokens.by_secret(body.token.strip())
    if token is None:
        raise HTTPException(401, "This token is unknown or was revoked. Check it, or ask for a new one.")
    lifetime = timedelta(hours=service.settings.session_hours)
    response.set_cookie(
        SESSION_COOKIE,
        service.store.tokens.open_session(token, lifetime),
        max_age=int(lifetime.total_seconds()),
        httponly=True,
        samesite="strict",
        secure="https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto")),
    )
    return Actor(token.name, token.role, "session")


@router.delete("", status_code=204)
def sign_out(request: Request, response: Response, service: PublicServiceDep) -> None:
    """End this browser's session."""
    if cookie := request.cookies.get(SESSION_COOKIE):
        service.store.tokens.close_session(cookie)
    response.delete_cookie(SESSION_COOKIE)
