"""PRIMO text: `# key: value` lines, then each structure's table between two dotted lines."""

import re
from dataclasses import dataclass, field

from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged, no_unit, not_a_dvh
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.numbers import header_number
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.unit_labels import GY_PER, dose_unit_in, per_dose_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "PRIMO"

_DOTS = re.compile(r"^#[ \t]*\.{3,}[ \t]*$", re.MULTILINE)
_COLUMN = re.compile(r"[^\[\]]{1,80}\[[^\[\]]{0,40}\]")


@dataclass
class _Block:
    name: str
    lines: list[Line] = field(default_factory=list)
    rows: NumericBlock | None = None
    dotted: int = 0

    def find(self, word: str) -> tuple[float | None, str]:
        """The number on the line whose key starts with this word, and the key."""
        line = next((line for line in self.lines if line.value and _key(line).startswith(word)), None)
        return (header_number(line.value.split()[0]), line.key) if line else (None, "")


def recognises(head: str) -> bool:
    return bool(re.search(r"^#[ \t]*Structure:", head, re.MULTILINE) and _DOTS.search(head))


def _key(line: Line) -> str:
    return line.key.lstrip("# \t")


def read(text: str, contents: Contents) -> None:
    header: dict[str, str] = {}
    blocks: list[_Block] = []
    for item in scan(text):
        if isinstance(item, NumericBlock):
            if not blocks or blocks[-1].rows is not None:
                raise stray_rows(item)
            blocks[-1].rows = item
        elif _key(item) == "structure":
            blocks.append(_Block(item.value))
        elif not blocks:
            header[_key(item)] = item.value
        elif _DOTS.match(item.text):
            blocks[-1].dotted += 1
        elif not blocks[-1].dotted:
            blocks[-1].lines.append(item)
    for block in blocks:
        _add_block(block, header, contents)


def _add_block(block: _Block, header: dict[str, str], contents: Contents) -> None:
    if block.dotted < 2:
        raise damaged(
            f"The PRIMO table of '{block.name}' is not closed. The file is truncated. Export it again."
        )
    if block.rows is None:
        contents.skip("", block.name, "empty")
        return
    heading = next((line.text for line in reversed(block.lines) if line.text), "")
    titles = _COLUMN.findall(heading)
    if "ev/g" in heading.lower():
        raise no_unit(
            "This PRIMO dose is in eV/g, which cannot be turned into Gy. Calibrate it and export again."
        )
    doses = {dose_unit_in(t): k for k, t in enumerate(titles) if "dose" in t.lower() and not per_dose_in(t)}
    unit = next((unit for unit in (*GY_PER, "%") if unit in doses), None)
    volumes = [k for k in range(len(titles)) if k not in doses.values()]
    if unit is None or not volumes:
        raise not_a_dvh(f"The PRIMO table of '{block.name}' has no dose or no volume column. Export a DVH.")
    table, title = block.rows.values(len(titles)), titles[volumes[-1]]
    mean, mean_key = block.find("ave")
    same_unit = dose_unit_in(mean_key) == unit
    scale = 1 if same_unit else GY_PER.get(dose_unit_in(mean_key) or "")
    curve = WrittenCurve(
        "",
        block.name,
        table[:, doses[dose_unit_in(unit)]],
        table[:, volumes[-1]],
        plan=header.get("project", ""),
        volume_cc=block.find("volume")[0],
        stated_mean=mean * scale if mean is not None and scale else None,
    )
    kind = histogram_in(f"{header.get('type', '')} {title}")
    label = DoseLabel(dose_unit_in(unit))
    contents.add(
        [curve],
        Labels(label, volume_unit_in(title), kind, per_dose_in(title), statistics_in_gy=not same_unit),
    )
