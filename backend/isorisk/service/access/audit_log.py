"""The audit log as a physicist reads it."""

from dataclasses import dataclass

from isorisk.sample.spec import stored_spec
from isorisk.service.context import Service
from isorisk.store.audit import AuditRecord


@dataclass(frozen=True)
class AuditEntry(AuditRecord):
    """An entry of the audit log. One that asks for a fit also has that fit's endpoint in words."""

    endpoint_title: str | None


def audit_entries(service: Service, limit: int, before: int | None, subject: str | None) -> list[AuditEntry]:
    """The newest entries, with lower numbers than `before` and about `subject` if those are given."""
    return [
        AuditEntry(**vars(each), endpoint_title=_endpoint_title(each))
        for each in service.store.audit.entries(limit, before, subject)
    ]


def _endpoint_title(entry: AuditRecord) -> str | None:
    return stored_spec(entry.details["spec"]).endpoint if "spec" in entry.details else None
