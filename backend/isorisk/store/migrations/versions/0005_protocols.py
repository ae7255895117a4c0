"""Protocols, a row for each version."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "protocol_versions",
        sa.Column("protocol_id", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("content", sa.JSON, nullable=False),
        sa.Column("synthetic", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("approval", sa.String(16), nullable=False),
        sa.Column("approval_by", sa.Text),
        sa.Column("approval_at", sa.DateTime),
        sa.Column("first_approval_by", sa.Text),
        sa.PrimaryKeyConstraint("protocol_id", "number", name="pk_protocol_versions"),
    )
