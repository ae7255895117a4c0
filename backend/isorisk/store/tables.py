"""The database tables. A change here needs a migration in `migrations/versions/`."""

from datetime import UTC, datetime

import sqlalchemy as sa


class UtcTime(sa.TypeDecorator[datetime]):
    """A moment kept as UTC without a zone, since SQLite keeps none."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


class Name(sa.TypeDecorator[str]):
    """Text that a user may have typed. PostgreSQL refuses NUL, and both databases half a surrogate pair."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else value.replace("\0", "\ufffd").encode(errors="replace").decode()


def now() -> datetime:
    return datetime.now(UTC)


# SQLite can only alter a constraint that has a name.
metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)

cohorts = sa.Table(
    "cohorts",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("name", Name, nullable=False),
    sa.Column("synthetic", sa.Boolean, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
)

# A revision never changes. `file` holds its cohort, and `upload_file` the parsed curves and tables that `choices`
# made it from. Revisions that differ only in their choices share that file, and a simulated cohort has none.
# An upload sent with an Idempotency-Key leaves a hash of that key, and a hash of what it asked for.
cohort_revisions = sa.Table(
    "cohort_revisions",
    metadata,
    sa.Column("cohort_id", Name, sa.ForeignKey("cohorts.id"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("description", sa.JSON, nullable=False),
    sa.Column("file", sa.String(128), nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
    sa.Column("upload_file", sa.String(128)),
    sa.Column("upload_sha256", sa.String(64)),
    sa.Column("choices", sa.JSON(none_as_null=True)),
    sa.Column("review", sa.JSON(none_as_null=True)),
    sa.Column("request_key", sa.String(64)),
    sa.Column("request_digest", sa.String(64)),
)

# A model's row is also its job. `claim` names the one run that may report on it.
models = sa.Table(
    "models",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("spec", sa.JSON, nullable=False),
    sa.Column("status", sa.String(16), nullable=False, index=True),
    sa.Column("progress", sa.Float, nullable=False),
    sa.Column("claim", sa.String(32)),
    sa.Column("error", Name),
    sa.Column("cancelled", sa.Boolean, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("queued_at", UtcTime, nullable=False),
    sa.Column("summary", sa.JSON(none_as_null=True)),
    sa.Column("file", sa.String(128)),
    sa.Column("sha256", sa.String(64)),
    sa.Column("approval", sa.String(16), nullable=False),
    sa.Column("approval_by", Name),
    sa.Column("approval_at", UtcTime),
    sa.Column("first_approval_by", Name),
    sa.Column("first_approval_at", UtcTime),
    sa.Column("error_code", sa.String(64)),
)


# A model's id is a hash of its content, so cohorts with the same data share a model. `revision` is the cohort's
# newest revision that gives this model.
cohort_models = sa.Table(
    "cohort_models",
    metadata,
    sa.Column("cohort_id", Name, sa.ForeignKey("cohorts.id"), primary_key=True),
    sa.Column("model_id", Name, sa.ForeignKey("models.id"), primary_key=True, index=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
)

# A DVH model is fitted at once, so it has no job. `revision` is its cohort's newest revision that gives it.
dvh_models = sa.Table(
    "dvh_models",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("cohort_id", Name, sa.ForeignKey("cohorts.id"), nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("summary", sa.JSON, nullable=False),
    sa.Column("file", sa.String(128), nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("approval", sa.String(16), nullable=False),
    sa.Column("approval_by", Name),
    sa.Column("approval_at", UtcTime),
    sa.Column("first_approval_by", Name),
    sa.Column("first_approval_at", UtcTime),
)

# A version's `content` never changes.
protocol_versions = sa.Table(
    "protocol_versions",
    metadata,
    sa.Column("protocol_id", Name, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("content", sa.JSON, nullable=False),
    sa.Column("synthetic", sa.Boolean, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("created_by", Name, nullable=False),
    sa.Column("approval", sa.String(16), nullable=False),
    sa.Column("approval_by", Name),
    sa.Column("approval_at", UtcTime),
    sa.Column("first_approval_by", Name),
)

# `entry` is a model that a physicist added. For a model of the package, the row holds only their decision.
published_models = sa.Table(
    "published_models",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("entry", sa.JSON(none_as_null=True)),
    sa.Column("enabled", sa.Boolean, nullable=False),
    sa.Column("changed_by", Name, nullable=False),
    sa.Column("changed_at", UtcTime, nullable=False),
    sa.Column("first_approval_by", Name),
)

# Each save adds a row and the latest holds, so that a restore cannot bring back a name that was removed.
structure_names = sa.Table(
    "structure_names",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("organs", sa.JSON, nullable=False),
    sa.Column("saved_at", UtcTime, nullable=False),
)

# Files that no row owns: those being written, and those whose row is gone.
loose_files = sa.Table(
    "loose_files",
    metadata,
    sa.Column("file", sa.String(128), primary_key=True),
    sa.Column("remove_after", UtcTime, nullable=False),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("id", Name, primary_key=True),
    sa.Column("name", Name, nullable=False),
    sa.Column("role", sa.String(16), nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False, index=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revoked_at", UtcTime),
    sa.Column("expires_at", UtcTime),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("sha256", sa.String(64), primary_key=True),
    sa.Column("token_id", Name, sa.ForeignKey("tokens.id"), nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
    sa.Column("used_at", UtcTime),
)

# Triggers refuse UPDATE and DELETE. `number` orders this store's log; `id` knows an entry again in a backup.
audit = sa.Table(
    "audit",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("number", sa.Integer, nullable=False, index=True),
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("actor", Name, nullable=False),
    sa.Column("action", sa.String(32), nullable=False),
    sa.Column("subject", Name, nullable=False, index=True),
    sa.Column("details", sa.JSON, nullable=False),
)
