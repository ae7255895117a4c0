"""The CSV of Varian's DVH evaluator: a goal a row, with its metric in TG-263's syntax."""

import csv
import io
import re

from isorisk.limits.goal import Goal, Protocol, number_text
from isorisk.limits.grammar import parse_goal
from isorisk.notices import InputError, Notice
from isorisk.protocols.documents import Draft
from isorisk.protocols.formats.goal_conversion import cannot_hold, physical
from isorisk.protocols.formats.spreadsheet import Cell, inert, original, write_csv

_COLUMNS = (
    *("StructureName", "StructureCode", "Aliases", "DVHObjective", "Evaluator"),
    *("VariationAcceptable", "Priority", "Met", "Achieved"),
)
_FIELDS = {name.lower(): name for name in _COLUMNS} | {
    "structureid": "StructureName",
    "structureids": "StructureName",
    "structure": "StructureName",
    "structurecodes": "StructureCode",
    "codealiases": "CodeAliases",
    "evaluationpoint": "Evaluator",
    "idaliases": "Aliases",
    "variation": "VariationAcceptable",
}
_HEADING = re.compile(r"(?i)(?:^|[,;\t|])[ \"']*dvh[ _]?objective[ \"']*(?:[,;\t|]|$)")
_CODES_DROPPED = Notice("codes_not_kept", "Structure codes are not kept. Structures are matched by name.")


def recognises(text: str) -> bool:
    """Whether the text is this CSV.

    A plain line of goals may name a structure like one of its headings, but has a colon or a limit.
    """
    return any(_HEADING.search(line) and not re.search("[:<>≤≥]", line) for line in text.split("\n"))


def read(text: str) -> Draft:
    draft, lines = Draft("varian_csv"), text.split("\n")
    top = next(number for number, line in enumerate(lines) if recognises(line))
    separator = max(",;\t|", key=lines[top].count)
    rows = csv.reader(
        io.StringIO("\n".join(lines[top:])), delimiter=separator, skipinitialspace=True, strict=True
    )
    if any(re.search("[<>≤≥]", line) for line in lines[:top]):
        raise InputError(
            "There are goals above the row of headings. Move that row to the top.", "invalid_table"
        )
    try:
        heading_cells = [cell.strip() for cell in next(rows)]
        headings = _headings(heading_cells, draft)
        for row in rows:
            cells = [cell.strip() for cell in row]
            if any(cells) and cells != heading_cells:
                with draft.item(f"Line {top + rows.line_num}", " ".join(filter(None, cells))):
                    draft.goals.append(_goal(headings, cells, draft))
    except csv.Error:
        raise InputError(
            f"Line {top + rows.line_num} has a stray or unclosed quotation mark. Correct it.", "invalid_table"
        ) from None
    return draft


def held(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    if any(inert(cell) != cell for cell in (goal.structure, "|".join(goal.aliases))):
        text = "An apostrophe keeps a spreadsheet from running its name. Another program may keep the apostrophe."
        notes.append(Notice("name_escaped", text))
    if "," in goal.structure:
        raise cannot_hold(
            "Varian's reader splits a name at its comma, quoted or not. Give the structure another name."
        )
    if any("," in alias for alias in goal.aliases):
        notes.append(
            Notice("detail_left_out", "Written without its aliases that hold a comma.", details=["aliases"])
        )
    return physical(goal, protocol, notes).changed(
        aliases=[alias for alias in goal.aliases if "," not in alias]
    )


def write(protocol: Protocol) -> str:
    return write_csv(_COLUMNS, map(_row, protocol.goals)).decode()


def _headings(row: list[str], draft: Draft) -> list[str | None]:
    headings = [_FIELDS.get(re.sub(r"[\W_]", "", cell).lower()) for cell in row]
    known = [name for name in headings if name]
    if len(set(known)) < len(known) or not {"StructureName", "DVHObjective", "Evaluator"} <= set(known):
        raise InputError(
            "The table needs the columns StructureName, DVHObjective and Evaluator, and no column twice.",
            "invalid_table",
        )
    if others := [
        cell.strip()[:40] for cell, name in zip(row, headings, strict=True) if cell.strip() and not name
    ]:
        draft.warnings.append(
            Notice("columns_not_read", f"These columns were not read: {', '.join(others[:10])}.")
        )
    return headings


def _goal(headings: list[str | None], cells: list[str], draft: Draft) -> Goal:
    if any(cells[len(headings) :]):
        raise InputError(
            "the row has more cells than there are headings. Is a decimal comma unquoted?", "invalid_goal"
        )
    if len(cells) > len(headings) and cells[headings.index("Evaluator") + 1].isdigit():
        raise InputError("the row is longer than the headings. Is a decimal comma unquoted?", "invalid_goal")
    row = {name: cell for name, cell in zip(headings, cells, strict=False) if name}
    if row.get("StructureCode") or row.get("CodeAliases"):
        draft.warnings.append(_CODES_DROPPED)
    return parse_goal(
        draft.warnings,
        original(row.get("StructureName", "")),
        f"{row.get('DVHObjective', '')[:100]} {row.get('Evaluator', '')[:100]}",
        variation=row.get("VariationAcceptable", "")[:100],
        priority=row.get("Priority", ""),
        aliases=[alias for alias in original(row.get("Aliases", "")).split("|") if alias.strip()],
    )


def _row(goal: Goal) -> list[Cell]:
    metric = goal.metric[1:].title() if goal.at is None else goal.quantity
    variation = None if goal.variation is None else number_text(goal.variation, goal.unit)
    evaluator = goal.relation + number_text(goal.limit, goal.unit)
    names: list[Cell] = [goal.structure, None, "|".join(goal.aliases)]
    return [*names, f"{metric}[{goal.unit}]", evaluator, variation, goal.priority, None, None]
