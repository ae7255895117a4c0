"""API tokens, and the browser sessions opened with them. Only their hashes are stored.

Both are 256 random bits, so a fast hash is enough: there is nothing to guess.
"""

import hashlib
import secrets
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, TypeAlias

import sqlalchemy as sa

from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
from isorisk.store.tables import UtcTime, now, sessions, tokens

Role: TypeAlias = Literal["planner", "physicist", "monitor"]


@dataclass(frozen=True)
class Token:
    id: str
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None
    expires_at: datetime | None


_ALL = sa.select(*(tokens.c[name] for name in Token.__annotations__))
_NOW = sa.bindparam("now", callable_=now, type_=UtcTime)
_ACTIVE = _ALL.where(
    tokens.c.revoked_at.is_(None), tokens.c.expires_at.is_(None) | (tokens.c.expires_at > _NOW)
)
_BY_SECRET = _ACTIVE.where(tokens.c.sha256 == sa.bindparam("sha256"))
_BY_SESSION = _ACTIVE.join(sessions).where(
    sessions.c.sha256 == sa.bindparam("sha256"), sessions.c.expires_at > _NOW
)
_BY_LIVE_SESSION = _BY_SESSION.where(sessions.c.used_at > sa.bindparam("since"))


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, name: str, role: Role, by: str, lifetime: timedelta | None = None) -> str:
        """Make a token and return its secret, which is not stored and cannot be had again."""
        secret = f"isorisk_{secrets.token_urlsafe(32)}"
        made = now()
        token = Token(secrets.token_hex(4), name, role, made, None, made + lifetime if lifetime else None)
        expiry = {"expires_at": token.expires_at.isoformat(timespec="seconds")} if token.expires_at else {}
        with self._database.writing() as connection:
            if connection.execute(_ACTIVE.where(tokens.c.name == name)).first():
                raise ConflictError(
                    f"A token named {name!r} is in use. Revoke it first, or choose another name."
                )
            connection.execute(tokens.insert().values(sha256=_hash(secret), **vars(token)))
            record(connection, by, "token created", token.id, name=name, role=role, **expiry)
        return secret

    def revoke(self, name: str, by: str) -> None:
        """End a token and its sessions."""
        with self._database.writing() as connection:
            token = connection.execute(_ACTIVE.where(tokens.c.name == name)).first()
            if token is None:
                raise NotFoundError(f"No token named {name!r} is in use. `isorisk token list` shows them.")
            connection.execute(tokens.update().where(tokens.c.id == token.id).values(revoked_at=now()))
            record(connection, by, "token revoked", token.id, name=name)

    def all(self) -> list[Token]:
        return [Token(*row) for row in self._database.rows(_ALL.order_by(tokens.c.created_at))]

    def in_use(self) -> list[Token]:
        return [Token(*row) for row in self._database.rows(_ACTIVE)]

    def by_secret(self, secret: str) -> Token | None:
        return self._one(_BY_SECRET, sha256=_hash(secret))

    def expired_at(self, secret: str) -> datetime | None:
        token = self._one(_ALL.where(tokens.c.sha256 == _hash(secret), tokens.c.expires_at <= _NOW))
        return token.expires_at if token else None

    def by_session(self, secret: str, longest_idle: timedelta | None = None) -> Token | None:
        if longest_idle:
            return self._one(_BY_LIVE_SESSION, sha256=_hash(secret), since=now() - longest_idle)
        return self._one(_BY_SESSION, sha256=_hash(secret))

    def open_session(self, token: Token, lifetime: timedelta, by: str) -> str:
        secret = secrets.token_urlsafe(32)
        times = {"used_at": now(), "expires_at": now() + lifetime}
        with self._database.writing() as connection:
            connection.execute(sessions.delete().where(sessions.c.expires_at <= now()))
            connection.execute(sessions.insert().values(sha256=_hash(secret), token_id=token.id, **times))
            record(connection, by, "signed in", token.id, role=token.role)
        return secret

    def mark_used(self, secret: str) -> None:
        with self._database.writing() as connection:
            connection.execute(sessions.update().filter_by(sha256=_hash(secret)).values(used_at=now()))

    def close_session(self, secret: str, by: str | None) -> None:
        """End a browser's session.

        `by` is None for a session that had already ended.
        """
        with self._database.writing() as connection:
            token_id = connection.scalar(sa.select(sessions.c.token_id).filter_by(sha256=_hash(secret)))
            connection.execute(sessions.delete().filter_by(sha256=_hash(secret)))
            if by and token_id:
                record(connection, by, "signed out", token_id)

    def _one(self, query: sa.Executable, **values: object) -> Token | None:
        return next((Token(*row) for row in self._database.rows(query, **values)), None)


def same_name(one: str, other: str) -> bool:
    """Whether two names are the same, whatever their case and however their accents are encoded."""
    return len({unicodedata.normalize("NFD", name).casefold() for name in (one, other)}) == 1


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
