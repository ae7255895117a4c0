"""The library: the models that physicists added, and which models they enabled."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "published_models",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("entry", sa.JSON),
        sa.Column("enabled", sa.Boolean, nullable=False),
        sa.Column("changed_by", sa.Text, nullable=False),
        sa.Column("changed_at", sa.DateTime, nullable=False),
        sa.Column("first_approval_by", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_published_models"),
    )
