"""Saving, listing, approving and exporting protocols. A planner sees approved versions only."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, Field

from isorisk.inputs import StoredId, Strict, examples
from isorisk.limits.goal import MOST_GOALS, Fractions, Goal, Label, Prescription, Protocol
from isorisk.notices import InputError, Notice
from isorisk.protocols.constraints import OrganConstraints, organ_constraints
from isorisk.protocols.documents import ProtocolReading, WrittenFormat, WrittenProtocol
from isorisk.protocols.formats import goal_lines as text
from isorisk.protocols.protocol_files import read_protocol, write_protocol
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import ApprovalInfo
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.context import Service
from isorisk.service.protocols.evidence import ProtocolEvidence, evidence_for
from isorisk.store.protocol_rows import ProtocolRow, version


class _Heading(Strict):
    """A protocol's name and course as the request gives them. They overrule those in the text or the file."""

    name: Label | None = None
    prescription_gy: Prescription | None = None
    fractions: Fractions | None = None

    def over(self, protocol: Protocol) -> Protocol:
        return protocol.changed(
            name=self.name, prescription_gy=self.prescription_gy, fractions=self.fractions
        )


class EvidenceSource(Strict):
    """The model whose answers are to be kept with a version, and the patients and time that they are for."""

    model_id: StoredId
    subgroup: list[Annotated[str, Field(max_length=500)]] = Field(default=[], max_length=100)
    horizon: float | None = None


class ProtocolContent(_Heading):
    """A protocol to save. Give either `text` or `goals`."""

    model_config = examples(
        {"name": "Pelvis", "text": "PTV: D95% >= 57Gy\nBladder: V40Gy <= 30%, variation 35%"}
    )

    text: str | None = Field(
        default=None, max_length=200_000, description="Lines of goals, or a pasted CSV or XML."
    )
    goals: list[Goal] | None = Field(default=None, min_length=1, max_length=MOST_GOALS)
    evidence: EvidenceSource | None = Field(
        default=None,
        description="By default a new version keeps the last one's, while its goals stand unchanged.",
    )


class ImportChoices(_Heading):
    preview: bool = Field(default=False, description="True reads the file and saves nothing.")
    partial: bool = Field(default=False, description="True saves the other goals although some were refused.")
    phase: str | None = Field(
        default=None, max_length=300, description="Of an Eclipse protocol that has several."
    )
    protocol_id: StoredId | None = Field(default=None, description="Save it as this protocol's next version.")


class PreviewedProtocol(ProtocolReading):
    text: str = Field(description="What was read, as lines that can be edited and sent again.")
    objectives: list[str] = Field(description="By goal, such as `V40Gy <= 30%`.")


class ProtocolVersion(BaseModel):
    version: int
    created_at: datetime
    created_by: str
    approval: ApprovalInfo


class ProtocolInfo(ProtocolVersion):
    """One version of a protocol."""

    id: str
    name: str
    synthetic: bool = Field(description="True for the demo's, whose goals are made up.")
    protocol: Protocol
    text: str = Field(description="The same as lines, which read back unchanged.")
    objectives: list[str] = Field(description="By goal, such as `V40Gy <= 30%`.")
    evidence: ProtocolEvidence | None = Field(
        default=None, description="What a model promised when it was saved."
    )
    versions: list[ProtocolVersion] = Field(description="Those that the caller may see, newest first.")


class ImportedProtocol(PreviewedProtocol):
    saved: ProtocolInfo | None = Field(description="Null for a preview.")


def preview(content: ProtocolContent) -> PreviewedProtocol:
    if (content.text is None) == (content.goals is None):
        raise bad_option("Give the goals as `text` or as `goals`, and not both.")
    if content.goals is None:
        return _previewed(read_protocol(content.text or ""), content)
    given = ProtocolReading(
        format="text", protocol=Protocol(goals=tuple(content.goals)), refused=[], warnings=[]
    )
    return _previewed(given, content)


def save(
    service: Service,
    protocol: Protocol,
    protocol_id: str | None = None,
    after: int | None = None,
    source: EvidenceSource | None = None,
) -> ProtocolInfo:
    """A new draft: a protocol of its own, or the next version of `protocol_id`, whose name it takes if it has none."""
    stored, by = service.store.protocols, service.actor.label
    evidence = _evidence(service, protocol, source) if source else None
    if protocol_id is None:
        if not protocol.name:
            raise InputError("A saved protocol needs a name. Give one that names no patient.", "name_needed")
        return get_protocol(service, stored.add(_content(protocol, evidence), by))
    newest = stored.versions(protocol_id)[0].content
    last, last_evidence = _read(newest)
    named = protocol.changed(name=protocol.name or last.name)
    if evidence is None and last_evidence and last_evidence.holds_for(named):
        evidence = last_evidence
    # An earlier release stored fewer fields, which must not make the same goals a new version.
    content = newest if (named, evidence) == (last, last_evidence) else _content(named, evidence)
    return get_protocol(service, protocol_id, stored.add_version(protocol_id, content, by, after))


def _evidence(service: Service, protocol: Protocol, source: EvidenceSource) -> ProtocolEvidence:
    model = service.cache.among(source.model_id, source.subgroup, {}, source.horizon)
    return evidence_for(protocol, model, service.store.models.get(source.model_id).owners[0].name)


def _content(protocol: Protocol, evidence: ProtocolEvidence | None) -> dict[str, Any]:
    """A version as it is stored."""
    return protocol.model_dump(mode="json") | (
        {"evidence": evidence.model_dump(mode="json")} if evidence else {}
    )


def _read(content: dict[str, Any]) -> tuple[Protocol, ProtocolEvidence | None]:
    fields = dict(content)
    evidence = fields.pop("evidence", None)
    return Protocol.model_validate(fields), ProtocolEvidence.model_validate(evidence) if evidence else None


def import_file(service: Service, files: Sequence[NamedFile], choices: ImportChoices) -> ImportedProtocol:
    """Read an uploaded protocol file.

    The file's name is never used, since it may be a patient's.
    """
    if len(files) > 1:
        raise bad_option(f"There are {len(files)} files. Import one protocol at a time.")
    read = _previewed(read_protocol(files[0].path, phase=choices.phase), choices)
    saved = (
        None
        if choices.preview
        else save(service, read.accepted(partial=choices.partial), choices.protocol_id)
    )
    return ImportedProtocol(**dict(read), saved=saved)


def list_protocols(service: Service) -> list[ProtocolInfo]:
    """Every protocol in order of name, each at the version that `get_protocol` gives."""
    by_id = defaultdict(list)
    for row in _visible(service, service.store.protocols.all()):
        by_id[row.protocol_id].append(row)
    found = [_info(service, _current(rows), rows) for rows in by_id.values()]
    return sorted(found, key=lambda each: (each.synthetic, each.name.casefold(), each.id))


def get_protocol(service: Service, protocol_id: str, number: int | None = None) -> ProtocolInfo:
    """One version of a protocol: by default the approved one, or else the newest."""
    rows = service.store.protocols.versions(protocol_id)
    row, visible = _current(rows) if number is None else version(rows, number), _visible(service, rows)
    if row not in visible:
        state = "is a draft" if row.approval == "draft" else "has been retired"
        raise ForbiddenError(
            f"This protocol {state}, and planners use approved ones only. Choose one from the list."
        )
    return _info(service, row, visible)


def approve(service: Service, protocol_id: str, number: int, replace: bool) -> ProtocolInfo:
    service.store.protocols.approve(
        protocol_id, number, service.actor.label, replace, service.settings.second_approver
    )
    return get_protocol(service, protocol_id, number)


def retire(service: Service, protocol_id: str, number: int) -> ProtocolInfo:
    service.store.protocols.retire(protocol_id, number, service.actor.label)
    return get_protocol(service, protocol_id, number)


def export(service: Service, protocol_id: str, number: int | None, format: WrittenFormat) -> WrittenProtocol:
    found = get_protocol(service, protocol_id, number)
    written = write_protocol(found.protocol, format)
    service.audit("protocol exported", found.id, version=found.version, format=format, goals=written.written)
    if found.approval.state == "approved":
        return written
    warnings = [Notice("not_approved", "This version of the protocol is not approved.")]
    warnings += [each.notice() for each in written.notices]
    return written.model_validate(written.model_dump(exclude={"notices"}) | {"warnings": warnings})


def constraints_for(
    service: Service, protocol_id: str, number: int | None, model_id: str
) -> OrganConstraints:
    protocol, model = get_protocol(service, protocol_id, number).protocol, service.cache.get(model_id)
    organs = [model.spec.organ, *model.spec.other_organs]
    return organ_constraints(protocol, organs, model.fitted.sample.eqd2_alpha_beta)


def _previewed(read: ProtocolReading, heading: _Heading) -> PreviewedProtocol:
    protocol = heading.over(read.protocol) if read.protocol else None
    return PreviewedProtocol(
        **dict(read.model_copy(update={"protocol": protocol})),
        text=text.write(protocol) if protocol else "",
        objectives=[goal.objective for goal in protocol.goals] if protocol else [],
    )


def _visible(service: Service, rows: Sequence[ProtocolRow]) -> list[ProtocolRow]:
    return [row for row in rows if service.actor.role == "physicist" or row.approval == "approved"]


def _current(newest_first: Sequence[ProtocolRow]) -> ProtocolRow:
    return next((row for row in newest_first if row.approval == "approved"), newest_first[0])


def _version(service: Service, row: ProtocolRow) -> ProtocolVersion:
    approval = ApprovalInfo(
        state=row.approval,
        by=row.approval_by,
        at=row.approval_at,
        needs_two=service.settings.second_approver,
        first_by=row.first_approval_by,
    )
    return ProtocolVersion(
        version=row.number, created_at=row.created_at, created_by=row.created_by, approval=approval
    )


def _info(service: Service, row: ProtocolRow, visible: Sequence[ProtocolRow]) -> ProtocolInfo:
    protocol, evidence = _read(row.content)
    return ProtocolInfo(
        **dict(_version(service, row)),
        id=row.protocol_id,
        name=protocol.name or "",
        synthetic=row.synthetic,
        protocol=protocol,
        text=text.write(protocol),
        objectives=[goal.objective for goal in protocol.goals],
        evidence=evidence,
        versions=[_version(service, each) for each in visible],
    )
