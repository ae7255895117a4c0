"""The key under which an upload was sent, so that a retry makes no second revision."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("cohort_revisions", sa.Column("request_key", sa.String(64)))
    op.add_column("cohort_revisions", sa.Column("request_digest", sa.String(64)))
