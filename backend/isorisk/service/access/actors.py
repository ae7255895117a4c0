"""Who is asking, and in what role."""

import getpass
import ipaddress
import unicodedata
from dataclasses import dataclass
from typing import Literal

from isorisk.notices import CodedError, InputError
from isorisk.service.settings import Settings
from isorisk.store.tokens import Role, Token, Tokens, same_name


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
    name = unicodedata.normalize("NFC", name)
    member_of = {unicodedata.normalize("NFC", group.strip()) for group in groups.split(",")}

    def is_in(group: str | None) -> bool:
        return group is not None and unicodedata.normalize("NFC", group) in member_of

    if is_in(settings.sso_physicist_group) or any(same_name(name, each) for each in settings.sso_physicists):
        return Actor(name, "physicist", "proxy")
    if not settings.sso_planner_group or is_in(settings.sso_planner_group):
        return Actor(name, "planner", "proxy")
    raise ForbiddenError(
        f"You are signed in as {name}, who is not in the planners' group, {settings.sso_planner_group}. "
        "Ask whoever runs isorisk to add you.",
        "not_in_group",
        group=settings.sso_planner_group,
    )


def check_can_sign_in(settings: Settings, tokens: Tokens) -> None:
    """Refuse to serve others when nobody could sign in, which means that access was never set up."""
    anyone = settings.sso_header or any(token.role != "monitor" for token in tokens.in_use())
    if settings.needs_login and not anyone:
        raise InputError(
            f"Serving on {settings.host} needs authentication, and none is set up. Make a token with "
            "`isorisk token create NAME --role physicist`, set up single sign-on, or serve on 127.0.0.1.",
            "no_access_set_up",
        )
