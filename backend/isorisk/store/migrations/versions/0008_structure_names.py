"""The department's own names for structures."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "structure_names",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("organs", sa.JSON, nullable=False),
        sa.Column("saved_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_structure_names"),
    )
