"""Cohorts and their revisions, models, the links between them, and files that no row owns."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "cohorts",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("synthetic", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_cohorts"),
    )
    op.create_table(
        "cohort_revisions",
        sa.Column("cohort_id", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("description", sa.JSON, nullable=False),
        sa.Column("file", sa.String(128), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("upload_file", sa.String(128)),
        sa.Column("upload_sha256", sa.String(64)),
        sa.Column("choices", sa.JSON),
        sa.Column("review", sa.JSON),
        sa.PrimaryKeyConstraint("cohort_id", "number", name="pk_cohort_revisions"),
        sa.ForeignKeyConstraint(["cohort_id"], ["cohorts.id"], name="fk_cohort_revisions_cohort_id"),
    )
    op.create_table(
        "models",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("progress", sa.Float, nullable=False),
        sa.Column("claim", sa.String(32)),
        sa.Column("error", sa.Text),
        sa.Column("cancelled", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("queued_at", sa.DateTime, nullable=False),
        sa.Column("summary", sa.JSON),
        sa.Column("file", sa.String(128)),
        sa.Column("sha256", sa.String(64)),
        sa.Column("approval", sa.String(16), nullable=False),
        sa.Column("approval_by", sa.Text),
        sa.Column("approval_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_models"),
    )
    op.create_index("ix_models_status", "models", ["status"])
    op.create_table(
        "cohort_models",
        sa.Column("cohort_id", sa.Text, nullable=False),
        sa.Column("model_id", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("cohort_id", "model_id", name="pk_cohort_models"),
        sa.ForeignKeyConstraint(["cohort_id"], ["cohorts.id"], name="fk_cohort_models_cohort_id"),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], name="fk_cohort_models_model_id"),
    )
    op.create_index("ix_cohort_models_model_id", "cohort_models", ["model_id"])
    op.create_table(
        "loose_files",
        sa.Column("file", sa.String(128), nullable=False),
        sa.Column("remove_after", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("file", name="pk_loose_files"),
    )
