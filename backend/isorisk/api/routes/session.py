"""Signing in from a browser: a token is exchanged for a cookie that scripts cannot read."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from isorisk.api.middleware.credentials import SESSION_COOKIE, bearer_secret, session_secret
from isorisk.api.problems import documented
from isorisk.inputs import Strict
from isorisk.service.access.actors import Actor
from isorisk.service.access.sign_ins import SignInError, SignIns

router = APIRouter(prefix="/session", tags=["access"])


class SignIn(Strict):
    token: str = Field(
        max_length=200, description="As `isorisk token create` printed it.", examples=["isorisk_TOKEN"]
    )


async def _sign_ins(request: Request) -> SignIns:
    sign_ins: SignIns = request.app.state.sign_ins
    return sign_ins


SignInsDep = Annotated[SignIns, Depends(_sign_ins)]


@router.get("", responses=documented(401))
def get_session(request: Request, sign_ins: SignInsDep) -> Actor:
    """Who the server takes you for."""
    actor: Actor | None = request.state.actor
    if actor is None:
        raise SignInError(sign_ins.why_refused(bearer_secret(request)))
    return actor


@router.post("", responses=documented(400, 401, 422))
def sign_in(body: SignIn, request: Request, response: Response, sign_ins: SignInsDep) -> Actor:
    """Open a session. It ends when it expires or lies idle, when you sign out, or with its token."""
    actor, secret = sign_ins.open_session(body.token.strip())
    _set_cookie(request, response, secret, int(sign_ins.lifetime.total_seconds()))
    return actor


@router.delete("", status_code=204)
def sign_out(request: Request, response: Response, sign_ins: SignInsDep) -> None:
    """End this browser's session."""
    if secret := session_secret(request):
        sign_ins.close_session(secret)
    _set_cookie(request, response, "", 0)


def _set_cookie(request: Request, response: Response, secret: str, seconds: int) -> None:
    response.set_cookie(
        SESSION_COOKIE,
        secret,
        max_age=seconds,
        # With none, a browser takes the folder of the address that it called (RFC 6265, 5.1.4). That is the API's,
        # under whatever sub-path, so the other applications on a host never get the cookie.
        path=None,
        httponly=True,
        samesite="strict",
        secure="https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto"))
        or request.headers.get("origin", "").startswith("https:"),
    )
