"""Who is asking, and in what role."""

import getpass
import ipaddress
from dataclasses import dataclass
from typing import Literal

from isorisk.notices import CodedError, InputError
from isorisk.service.settings import Settings
from isorisk.store.tokens import Role, Token, Tokens


class ForbiddenError(CodedError, RuntimeError):
    """The caller's role does not allow this."""

    code = "forbidden"


@dataclass(frozen=True)
class Actor:
    """Who is asking. `via` is `local` when there is no login."""

    name: str
    role: Role
    via: Literal["local", "token", "session", "proxy"]

    @property
    def label(self) -> str:
        """The name in approvals and the audit log. A token may be named after anyone, so its kind shows."""
        return f"{self.name} ({'token' if self.via == 'session' else self.via})"


def local_actor() -> Actor:
    """Whoever runs this process: the only user when there is no login."""
    try:
        return Actor(getpass.getuser(), "physicist", "local")
    except (OSError, KeyError):
        return Actor("unknown user", "physicist", "local")


def token_actor(token: Token | None, via: Literal["token", "session"]) -> Actor | None:
    return None if token is None else Actor(token.name, token.role, via)


def proxy_actor(settings: Settings, peer: str, name: str, groups: str) -> Actor | None:
    """The user whom a single sign-on proxy names. From any other peer the headers mean nothing."""
    try:
        address = ipaddress.ip_address(peer)
    except ValueError:
        return None
    address = getattr(address, "ipv4_mapped", None) or address
    if not name or not any(address in network for network in settings.sso_proxies):
        return None
    in_group = settings.sso_physicist_group in {group.strip() for group in groups.split(",")}
    listed = name.casefold() in {physicist.casefold() for physicist in settings.sso_physicists}
    return Actor(name, "physicist" if in_group or listed else "planner", "proxy")


def check_can_sign_in(settings: Settings, tokens: Tokens) -> None:
    """Refuse to serve others when nobody could sign in, which means that access was never set up."""
    if settings.needs_login and not settings.sso_header and all(token.revoked_at for token in tokens.all()):
        raise InputError(
            f"Serving on {settings.host} needs authentication, and none is set up. Make a token with "
            "`isorisk token create NAME --role physicist`, set up single sign-on, or serve on 127.0.0.1.",
            "no_access_set_up",
        )
