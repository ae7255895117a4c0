"""The library as this server has it: the package's models and the physicists' own, each enabled or not."""

from datetime import datetime

from pydantic import Field

from isorisk.ntcp.published.entry import Entry
from isorisk.ntcp.published.forms import PatientInput
from isorisk.ntcp.published.library import published_models
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.context import Service
from isorisk.store.errors import ConflictError
from isorisk.store.published_rows import LibraryRow, taken, unknown


class LibraryModel(Entry):
    built_in: bool
    enabled: bool = Field(
        description="Whether scorecards use it and planners see it. Until a physicist decides, a confirmed model "
        "of the package is enabled on a server with no login, and every other is not."
    )
    changed_by: str | None
    changed_at: datetime | None
    first_approval_by: str | None = Field(description="Where a server asks for two physicists, the first.")
    inputs: list[PatientInput]

    def model(self) -> PublishedModel:
        return PublishedModel.model_construct(**{name: getattr(self, name) for name in Entry.model_fields})


def _whole_library(service: Service) -> dict[str, LibraryModel]:
    rows = service.store.library.all()
    models = {model.id: model for model in published_models()}
    models |= {row.id: PublishedModel.model_validate(row.entry) for row in rows.values() if row.entry}
    return {name: _listed(service, model, rows.get(name)) for name, model in models.items()}


def _listed(service: Service, model: PublishedModel, row: LibraryRow | None) -> LibraryModel:
    return LibraryModel(
        **dict(model),
        built_in=row is None or row.entry is None,
        enabled=row.enabled if row else model.confirmed and not service.settings.needs_login,
        changed_by=row.changed_by if row else None,
        changed_at=row.changed_at if row else None,
        first_approval_by=row.first_approval_by if row else None,
        inputs=model.inputs,
    )


def list_library(service: Service) -> list[LibraryModel]:
    return [
        each for each in _whole_library(service).values() if each.enabled or service.actor.role == "physicist"
    ]


def by_state(service: Service) -> tuple[list[PublishedModel], list[PublishedModel]]:
    """The enabled models, the last enabled first, and the confirmed ones that are not enabled."""
    library = sorted(
        _whole_library(service).values(),
        key=lambda each: 0 if each.built_in or not each.changed_at else -each.changed_at.timestamp(),
    )
    waiting = [each.model() for each in library if not each.enabled and each.confirmed]
    return [each.model() for each in library if each.enabled], waiting


def get_entry(service: Service, published_id: str) -> LibraryModel:
    if (found := _whole_library(service).get(published_id)) is None:
        raise unknown()
    if not found.enabled and service.actor.role != "physicist":
        raise ForbiddenError("No physicist has enabled this model, and planners use enabled ones only.")
    return found


def add_entry(service: Service, entry: Entry) -> LibraryModel:
    if entry.id in _whole_library(service):
        raise taken(entry.id)
    content = entry.model_dump(mode="json")
    kept = {name: content[name] for name in ("formula", "dose_scale", "provenance")}
    service.store.library.add(entry.id, content, service.actor.label, **kept)
    return get_entry(service, entry.id)


def set_enabled(service: Service, published_id: str, enabled: bool) -> LibraryModel:
    built_in = get_entry(service, published_id).built_in
    service.store.library.set_enabled(
        published_id,
        enabled,
        service.actor.label,
        in_package=built_in,
        by_two=service.settings.second_approver,
    )
    return get_entry(service, published_id)


def delete_entry(service: Service, published_id: str) -> None:
    if get_entry(service, published_id).built_in:
        raise ConflictError("This model comes with isorisk, so it cannot be deleted. Disable it instead.")
    service.store.library.remove(published_id, service.actor.label)
