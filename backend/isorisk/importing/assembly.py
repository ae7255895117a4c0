"""Joins an upload's curves to its clinical rows under the physicist's choices, and reviews the result."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from isorisk.cohort.cohort import Cohort, OrganCurves, count_included
from isorisk.cohort.grid import bounds_on_grid, dose_grid, on_grid, summaries
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import group_structures, organ_key, suggested_name
from isorisk.importing.checks import check_dose_scale, check_organ, report_curve_warnings
from isorisk.importing.clinical_rows import as_chosen, merge_tables
from isorisk.importing.conversion import in_eqd2, note_converted, note_mixed_fractions, with_planned_fractions
from isorisk.importing.findings import Findings
from isorisk.importing.identifiers import DEMO_ID_PREFIX, Roster, natural_order
from isorisk.importing.joining import by_curve_ids, with_sheets_apart
from isorisk.importing.mean_doses import organ_of_mean, organs_of_means
from isorisk.importing.plan_anatomy import CohortPlans
from isorisk.importing.rereading.chosen_readings import as_read_again
from isorisk.importing.review import Choices, Finding, FindingKind, OrganGroup, Review
from isorisk.importing.selection import Selection
from isorisk.importing.upload import Upload, UploadedCurve, UploadedTable
from isorisk.importing.visit_rows import merge_visits, split_visit_tables
from isorisk.notices import Notice, counted, joined, listed

_MOST_WARNINGS = 60

_ByOrgan = dict[str, dict[str, Dvh]]


def assemble(
    upload: Upload, choices: Choices | None = None, file_names: Mapping[int, str] | None = None
) -> tuple[Cohort | None, Review]:
    """Join an upload's curves to its clinical rows, and review the result.

    This is the second step of `read_cohort`. Call it again with other choices until the review is `ready`. A
    patient with an open question is left out. Raises InputError for a choice of EQD2 or of a reading that
    does not fit the data.

    Args:
        upload: The parsed files, from `read_upload`.
        choices: The decisions made so far, including the answers to an earlier review's questions.
        file_names: The files' real names by their numbers, for the review's messages. They may hold patients'
            names, so such a review may be shown but must not be stored. The cohort never holds them.

    Returns:
        The cohort, or None if nothing is usable; and the review.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> assembled, review = isorisk.assemble(isorisk.read_upload("patients.csv"))
        >>> review.ready, assembled.organs["Bladder"].patients
        (True, ('SYNTHETIC-001', 'SYNTHETIC-002'))
    """
    choices = choices or Choices()
    findings = Findings(choices.answers, file_names)
    upload = as_read_again(upload, choices.curves, findings)
    roster = Roster()
    tables, curves, ids = _join_ids(upload, choices, roster, findings)
    counts = Counter(curve.dvh.structure for curve in upload.curves)
    organ_of = _organs_in_use(counts, choices, findings)
    selection = Selection(upload, organ_of, choices.prefer_plan, findings)
    usable = {p: [curve for curve in own if curve.dvh.structure in organ_of] for p, own in curves.items()}
    chosen = {p: picked for p, own in usable.items() if own and (picked := selection.choose(p, own))}
    plans = CohortPlans.of(upload, curves, chosen, choices, findings)
    chosen = check_dose_scale(chosen, choices.dose_scale, findings)
    if means_only := _has_means_only(upload):
        listed_ids = {patient for table in tables for patient in table.rows.index} - set(choices.leave_out)
        chosen = {patient: {} for patient in sorted(listed_ids, key=natural_order)}
    split_tables = split_visit_tables(tables, chosen, upload, findings)
    tables = split_tables.tables
    clinical = merge_tables(tables, list(chosen), upload, findings)
    visits = merge_visits(split_tables, clinical, upload, findings)
    clinical = with_planned_fractions(clinical, plans.phases)
    clinical, readings = as_chosen(clinical, visits, split_tables.choices | choices.columns, findings)
    by_organ, organs = _organs(chosen, plans, choices, clinical, findings)
    organs = organs_of_means(clinical, findings) if means_only else organs
    _report_skipped(upload, ids, organ_of, by_organ, choices, findings)

    in_tables = {patient for table in tables for patient in table.rows.index} - set(choices.leave_out)
    no_outcome = [patient for patient in curves if patient not in in_tables]
    awaited = any(each.kind == "reading" and each.answer is None for each in findings.questions)
    no_curves = (
        [] if awaited or (means_only and organs) else sorted(in_tables - curves.keys(), key=natural_order)
    )
    if tables:
        findings.note("no_outcome", "There are curves but no clinical row, so no outcome.", no_outcome)
    elif not upload.tables:
        findings.add("no_outcome", "There is no clinical table, so there are no outcomes to fit. Add one.")
    findings.note("no_curves", "There is a clinical row but no curve.", no_curves)

    reviewed = _with_files(findings.all(), upload, file_names)
    unmatched = (no_outcome, no_curves) if tables and curves and len(no_outcome) == len(curves) else None
    error = _why_no_cohort(upload, bool(organs), unmatched, reviewed)
    cohort = None
    if error is None:
        messages = [f.notice(f.message) for f in _with_files(findings.all(), upload, None)]
        if len(messages) > _MOST_WARNINGS:
            more = f"The review has {len(messages) - _MOST_WARNINGS} more findings."
            messages[_MOST_WARNINGS:] = [Notice("more_findings", more)]
        converted = (
            {o: ab for o, ab in choices.eqd2.alpha_beta_gy.items() if o in organs} if choices.eqd2 else None
        )
        synthetic = any(
            each.startswith(DEMO_ID_PREFIX) for organ in organs.values() for each in organ.patients
        )
        cohort = Cohort(organs, clinical, tuple(messages), synthetic, converted, visits=visits)
    return cohort, Review(
        ready=error is None and all(question.answer for question in findings.questions),
        error=error,
        patients=len({patient for own in organs.values() for patient in own.patients}),
        files=[r.model_copy(update={"name": (file_names or {}).get(r.number, r.name)}) for r in upload.files],
        organs=_groups(counts, organ_of, by_organ),
        unused_structures=[name for name in counts if name not in organ_of],
        targets=plans.targets(),
        included=count_included(organs, clinical, visits),
        variables=[reading.name for reading in readings],
        columns=readings,
        matched_ids=roster.matched,
        patients_without_outcome=no_outcome,
        outcomes_without_patient=no_curves,
        questions=findings.questions,
        findings=reviewed,
    )


def _has_means_only(upload: Upload) -> bool:
    """Whether the files give mean doses and no curves. A file that could not be read may have held the curves."""
    if upload.curves or upload.kept or any(file.error for file in upload.files):
        return False
    return any(organ_of_mean(str(name)) for table in upload.tables for name in table.rows.columns)


def _join_ids(
    upload: Upload, choices: Choices, roster: Roster, findings: Findings
) -> tuple[list[UploadedTable], dict[str, list[UploadedCurve]], dict[str, str]]:
    """The tables and each patient's curves under one spelling of the IDs, and that spelling by ID as read."""
    as_read = dict.fromkeys(curve.dvh.patient for curve in upload.curves)
    as_read |= dict.fromkeys(item.patient for report in upload.files for item in report.skipped)
    corrected = {patient: choices.patient_ids.get(patient, patient) for patient in as_read}
    tables = []
    for table in by_curve_ids(upload, corrected.values(), choices.patient_ids, findings):
        rows = table.rows
        given = [choices.patient_ids.get(patient, patient) for patient in rows.index]
        spelt = roster.add(given)
        tables.append(replace(table, rows=rows.set_axis(pd.Index([spelt[p] for p in given], dtype=object))))
    # A later upload may spell an ID in another way than an earlier one, which is no ambiguity.
    by_batch = defaultdict(list)
    for curve in upload.curves:
        by_batch[upload.report(curve.file).batch].append(corrected[curve.dvh.patient])
    spelt = {}
    for batch in by_batch.values():
        spelt |= roster.add(batch)
    ids = {patient: spelt.get(right, right) for patient, right in corrected.items()}
    for other, patient in roster.matched.items():
        message = "IDs that differ only in case, spaces or leading zeros were matched."
        findings.note("id_matched", message, [patient], detail=f"also written {other}")
    message = (
        "IDs that differ only in case, spaces or leading zeros may be different patients, and stay apart."
    )
    findings.note("id_ambiguous", message, roster.ambiguous)
    curves = defaultdict(list)
    for curve in upload.curves:
        curves[ids[curve.dvh.patient]].append(curve)
    findings.note("left_out", "Left out by your choice.", [p for p in choices.leave_out if p in curves])
    if unknown := sorted({*choices.leave_out, *choices.dose_scale} - curves.keys()):
        findings.add("unused_choice", f"Your choices name patients who have no curves: {listed(unknown)}.")
    kept = sorted(curves.keys() - set(choices.leave_out), key=natural_order)
    return with_sheets_apart(tables, findings), {patient: curves[patient] for patient in kept}, ids


def _organs_in_use(counts: Counter[str], choices: Choices, findings: Findings) -> dict[str, str]:
    grouped = group_structures(counts, choices.organs)
    wanted = None if choices.only_organs is None else set(choices.only_organs)
    organ_of = {
        name: organ for name, organ in grouped.items() if organ and (wanted is None or organ in wanted)
    }
    if unknown := sorted(
        (choices.organs.keys() - counts.keys()) | ((wanted or set()) - set(grouped.values()))
    ):
        findings.add("unused_choice", f"Your choices name structures that no file has: {listed(unknown)}.")
    members = defaultdict(list)
    for name, organ in organ_of.items():
        members[organ].append(name)
    for organ, names in members.items():
        if len(names) > 1:
            findings.add("grouped", f"{organ}: groups the structures {listed(names)}.", organ)
    return organ_of


def _by_organ(chosen: Mapping[str, dict[str, Dvh]]) -> _ByOrgan:
    """The organs that most patients have come first."""
    by_organ: _ByOrgan = defaultdict(dict)
    for patient, own in chosen.items():
        for organ, curve in own.items():
            by_organ[organ][patient] = curve
    return dict(sorted(by_organ.items(), key=lambda item: -len(item[1])))


def _organs(
    chosen: Mapping[str, dict[str, Dvh]],
    plans: CohortPlans,
    choices: Choices,
    clinical: pd.DataFrame,
    findings: Findings,
) -> tuple[_ByOrgan, dict[str, OrganCurves]]:
    """Each organ's curves on the chosen dose scale: one by one, and on one grid with their anatomy."""
    by_organ, eqd2 = _by_organ(chosen), {}
    if choices.eqd2 and by_organ:
        by_organ, fractions = in_eqd2(by_organ, choices.eqd2, clinical, plans.phases, findings)
        eqd2 = {organ: (fractions, alpha_beta) for organ, alpha_beta in choices.eqd2.alpha_beta_gy.items()}
    elif by_organ:
        note_mixed_fractions(clinical, findings)
        note_converted(plans.phases, findings)
    return by_organ, {
        name: plans.add_to(_organ_curves(name, own, findings), own, eqd2.get(name))
        for name, own in by_organ.items()
    }


def _organ_curves(organ: str, curves: Mapping[str, Dvh], findings: Findings) -> OrganCurves:
    own = list(curves.values())
    dose_gy = dose_grid(own)
    result = OrganCurves(
        tuple(curves), dose_gy, on_grid(own, dose_gy), *summaries(own), bounds_on_grid(own, dose_gy)
    )
    report_curve_warnings(organ, curves, findings)
    check_organ(organ, result, findings)
    return result


def _report_skipped(
    upload: Upload,
    ids: Mapping[str, str],
    organ_of: Mapping[str, str],
    by_organ: _ByOrgan,
    choices: Choices,
    findings: Findings,
) -> None:
    by_key = {organ_key(name): organ for name, organ in organ_of.items()}
    for item in (item for report in upload.files for item in report.skipped):
        patient = ids[item.patient]
        organ = organ_of.get(item.structure) or by_key.get(organ_key(item.structure))
        unwanted = organ is None and (choices.only_organs is not None or item.structure in choices.organs)
        if not (unwanted or patient in choices.leave_out or patient in by_organ.get(organ or "", {})):
            findings.note(
                item.reason, item.notice(f"{item.message} Left out."), [patient], organ or item.structure
            )


def _groups(counts: Counter[str], organ_of: Mapping[str, str], by_organ: _ByOrgan) -> list[OrganGroup]:
    members: dict[str, dict[str, int]] = {organ: {} for organ in by_organ}
    for name, organ in organ_of.items():
        members.setdefault(organ, {})[name] = counts[name]
    return [
        OrganGroup(
            name=organ,
            suggested_name=suggested_name(organ),
            structures=own,
            patients=len(by_organ.get(organ, ())),
        )
        for organ, own in members.items()
    ]


def _with_files(findings: list[Finding], upload: Upload, names: Mapping[int, str] | None) -> list[Finding]:
    """Refused files first. Files' warnings, which can be many, follow what concerns patients."""
    shared: defaultdict[tuple[FindingKind, Notice], list[int]] = defaultdict(list)
    for report in upload.files:
        if report.error:
            shared["file_refused", report.notice(report.error)].append(report.number)
        for warning in report.notices:
            shared["file_warning", warning.notice()].append(report.number)
    refused, warned = list[Finding](), list[Finding]()
    for (kind, message), numbers in shared.items():
        files = listed((upload.label(number, names) for number in numbers), 5)
        where = f"{counted(len(numbers), 'file')}, {files}" if len(numbers) > 1 else files
        text = f"{where} could not be read. {message}" if kind == "file_refused" else f"{where}: {message}"
        finding = Finding(kind=kind, message=message.reworded(text, files=numbers[:5]), files=numbers)
        (refused if kind == "file_refused" else warned).append(finding)
    return [*refused[:20], *findings, *refused[20:], *warned]


def _why_no_cohort(
    upload: Upload,
    has_curves: bool,
    unmatched: tuple[list[str], list[str]] | None,
    findings: Sequence[Finding],
) -> Notice | None:
    """`unmatched` is the IDs of the curves and those of the tables, when they have none in common."""
    refused = [f.notice(f.message) for f in findings if f.kind == "file_refused"]
    if not has_curves and not upload.curves and (refused or not upload.kept):
        hint = "The files hold no DVH curves. Add the exports, or a table with doses or columns such as V5, V10, V20."
        unusable = [f.notice(f.message) for f in findings if f.code == "not_mean_doses"]
        return joined([*refused, *unusable][:5] or [Notice("no_curves", hint)])
    if not has_curves:
        kinds = ("undecided", "dose_scale", "left_out", "unused_choice")
        reasons = [f.notice(f.message) for f in findings if f.kind in kinds]
        return joined([Notice("no_curves", "No curve is left."), *reasons[:3]])
    if not upload.tables and refused:
        return joined([Notice("no_outcome", "There is no clinical table."), *refused[:5]])
    if upload.tables and unmatched:
        text = (
            f"No patient ID of the curves ({listed(unmatched[0], 3)}) is in the clinical table "
            f"({listed(unmatched[1], 3)}). Use the same IDs in both, or set id_column."
        )
        return joined([Notice("no_ids_match", text, options=["id_column"]), *refused[:3]])
    return None
