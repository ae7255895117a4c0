"""Models that predict a DVH from anatomy."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "dvh_models",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("cohort_id", sa.Text, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("file", sa.String(128), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("approval", sa.String(16), nullable=False),
        sa.Column("approval_by", sa.Text),
        sa.Column("approval_at", sa.DateTime),
        sa.Column("first_approval_by", sa.Text),
        sa.Column("first_approval_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_dvh_models"),
        sa.ForeignKeyConstraint(["cohort_id"], ["cohorts.id"], name="fk_dvh_models_cohort_id"),
    )
