"""Signing in and out, by token, session or proxy, and what the audit log keeps of it."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from datetime import timedelta

from isorisk.notices import CodedError, Notice
from isorisk.service.access.actors import Actor, ForbiddenError, proxy_actor, token_actor
from isorisk.service.settings import Settings
from isorisk.store.errors import is_disk_full, is_unreachable
from isorisk.store.store import Store

logger = logging.getLogger(__name__)

SIGN_IN = (
    "Sign in, or send a token in the header `Authorization: Bearer TOKEN`. A physicist can make you one."
)
_MINUTE = timedelta(minutes=1)


class SignInError(CodedError, RuntimeError):
    """The request has no valid token or session."""

    code = "sign_in_needed"


class SignIns:
    """Identifies each caller by token, session or proxy. A check is one read, since a drag sends dozens a
    second.
    """

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._tokens, self._audit = settings, store.tokens, store.audit
        self.lifetime = timedelta(hours=settings.session_hours)
        self._idle = timedelta(minutes=settings.idle_minutes) if settings.idle_minutes else None
        self._due: dict[Hashable, float] = {}
        self._lock = threading.Lock()

    def by_token(self, secret: str) -> Actor | None:
        return token_actor(self._tokens.by_secret(secret), "token")

    def by_session(self, secret: str, in_use: bool = True) -> Actor | None:
        """The user of a browser's session.

        `in_use` is false for a request that a page sends by itself.
        """
        token = self._tokens.by_session(secret, self._idle)
        if token and self._idle and in_use:
            self._once_in(min(self._idle / 10, _MINUTE), secret, lambda: self._tokens.mark_used(secret))
        return token_actor(token, "session")

    def by_proxy(self, peer: str, name: str, groups: str) -> Actor | None:
        """The user whom the proxy names.

        The proxy signs people in out of sight, so their first request in a session's lifetime is logged.
        """
        try:
            actor = proxy_actor(self._settings, peer, name, groups)
        except ForbiddenError:
            self._log_once_in(self.lifetime, f"{name} (proxy)", "sign-in refused", cause="in neither group")
            raise
        if actor:
            self._log_once_in(self.lifetime, actor.label, "signed in", role=actor.role)
        return actor

    def open_session(self, secret: str) -> tuple[Actor, str]:
        """Start a browser session for a token. Returns its holder, and the secret for their cookie."""
        token = self._tokens.by_secret(secret)
        if token is None:
            # Anyone can cause this entry, and none can be removed.
            self._log_once_in(_MINUTE, "unknown user", "sign-in refused", cause="no valid token")
            unknown = "This token is unknown or was revoked. Check it, or ask for a new one."
            raise SignInError(self.why_refused(secret, unknown))
        if token.role == "monitor":
            raise ForbiddenError(
                "This token reads the metrics and nothing else. Sign in with a planner's or a physicist's.",
                "monitoring_only",
            )
        actor = Actor(token.name, token.role, "session")
        return actor, self._tokens.open_session(token, self.lifetime, actor.label)

    def close_session(self, secret: str) -> None:
        actor = self.by_session(secret, in_use=False)
        self._tokens.close_session(secret, actor.label if actor else None)

    def why_refused(self, secret: str, otherwise: str = SIGN_IN) -> str:
        if expired_at := secret and self._tokens.expired_at(secret):
            text = f"This token expired on {expired_at:%Y-%m-%d at %H:%M} UTC. Ask a physicist for a new one."
            return Notice("token_expired", text, expired_at=expired_at.isoformat())
        return otherwise

    def _log_once_in(self, period: timedelta, who: str, action: str, **details: str) -> None:
        key = who, action, *details.values()
        self._once_in(period, key, lambda: self._audit.add(who, action, "access", **details))

    def _once_in(self, period: timedelta, key: Hashable, write: Callable[[], None]) -> None:
        """A store that cannot be written must not keep planners from reading it."""
        now = time.monotonic()
        with self._lock:
            if key in self._due and now < self._due[key]:
                return
            self._due = {each: due for each, due in self._due.items() if now < due}
            self._due[key] = now + period.total_seconds()
        try:
            write()
        except Exception as error:
            with self._lock:
                self._due[key] = now + min(period, _MINUTE).total_seconds()
            if not (is_disk_full(error) or is_unreachable(error)):
                raise
            logger.exception("A sign-in or a session's use could not be recorded.")
