"""What a restore must not undo. The audit log knows of deletions and retirements that the rows no longer show."""

from typing import Any, TypeAlias

import sqlalchemy as sa

from isorisk.store.tables import (
    audit,
    cohort_models,
    cohorts,
    dvh_models,
    metadata,
    models,
    protocol_versions,
    published_models,
    tokens,
)

RowsByTable: TypeAlias = dict[sa.Table, list[dict[str, Any]]]

# By the log's action, the table whose `id` is the entry's subject.
_DELETIONS = {
    "cohort deleted": cohorts,
    "model deleted": models,
    "DVH model deleted": dvh_models,
    "published model deleted": published_models,
}
UNLINKED = "model taken from cohort"


def without_deleted(connection: sa.Connection, rows: RowsByTable) -> RowsByTable:
    """A backup's rows, less what the store has deleted since and all that hangs on that."""
    known = {entry["id"] for entry in rows[audit]}
    logged = connection.execute(
        audit.select().where(audit.c.action.in_([*_DELETIONS, UNLINKED, "protocol deleted"]))
    )
    later = [entry for entry in logged if entry.id not in known]
    gone = {(_DELETIONS[entry.action], entry.subject) for entry in later if entry.action in _DELETIONS}
    unlinked = {(entry.details["cohort"], entry.subject) for entry in later if entry.action == UNLINKED}
    links = [
        link
        for link in rows[cohort_models]
        if (link["cohort_id"], link["model_id"]) not in unlinked and (cohorts, link["cohort_id"]) not in gone
    ]
    # A model lives only as long as a cohort has it.
    owned = {link["model_id"] for link in links}
    gone |= {(models, row["id"]) for row in rows[models] if row["id"] not in owned}

    deleted = {entry.subject for entry in later if entry.action == "protocol deleted"}
    versions = [row for row in rows[protocol_versions] if row["protocol_id"] not in deleted]

    kept = rows | {cohort_models: links, protocol_versions: versions}
    for table in (table for table in metadata.sorted_tables if table in rows):
        kept[table] = [row for row in kept[table] if (table, row.get("id")) not in gone]
        for key in table.foreign_keys:
            parents = {None, *(row[key.column.name] for row in kept[key.column.table])}
            kept[table] = [row for row in kept[table] if row[key.parent.name] in parents]
    return kept


def keep_withdrawals(connection: sa.Connection) -> None:
    """Once both logs are merged: retire and revoke again whatever either log has withdrawn."""
    for table, action in ((models, "model retired"), (dvh_models, "DVH model retired")):
        retirements = (
            sa.select(audit.c.subject, audit.c.actor, audit.c.at)
            .join(table, table.c.id == audit.c.subject)
            .where(
                audit.c.action == action, audit.c.at >= table.c.approval_at, table.c.approval == "approved"
            )
        )
        for model_id, by, at in connection.execute(retirements.order_by(audit.c.at)).all():
            retire = table.update().values(approval="retired", approval_by=by, approval_at=at)
            retire = retire.values(first_approval_by=None, first_approval_at=None)
            connection.execute(retire.filter_by(id=model_id))
    disabled = sa.select(audit.c.subject, audit.c.actor, audit.c.at).filter_by(
        action="published model disabled"
    )
    for published_id, by, at in connection.execute(disabled).all():
        disable = published_models.update().values(enabled=False, changed_by=by, changed_at=at)
        connection.execute(disable.filter_by(id=published_id).where(published_models.c.changed_at < at))
    revocations = sa.select(audit.c.subject, audit.c.at).filter_by(action="token revoked")
    for token_id, at in connection.execute(revocations).all():
        connection.execute(tokens.update().filter_by(id=token_id, revoked_at=None).values(revoked_at=at))
