"""When a token expires, when a session was last used, and the first of two approvers."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("tokens", sa.Column("expires_at", sa.DateTime))
    op.add_column("sessions", sa.Column("used_at", sa.DateTime))
    op.add_column("models", sa.Column("first_approval_by", sa.Text))
    op.add_column("models", sa.Column("first_approval_at", sa.DateTime))
