"""Numbers with units in their cells, such as `65 y` or `7800 cGy`, brought to one unit."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from isorisk.cohort.columns.codes import USUAL_CODES
from isorisk.cohort.columns.column import Reading
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.spellings import as_number, written
from isorisk.readers.numbers import decimal_mark_of, parse_number

# By unit: its spellings, what it measures and its size.
_UNITS = {
    "Gy": ("gy|gray", "dose", 1000.0),
    "cGy": ("cgy", "dose", 10.0),
    "mGy": ("mgy", "dose", 1.0),
    "years": (r"y|yrs?|years?|y/?o|y\.o|years? old|j|jahre?|ans?|años?|anos?|anni", "time", 365.25),
    "months": ("mos?|mths?|months?|monate?|mois|mes|meses|mesi", "time", 365.25 / 12),
    "weeks": ("w|wks?|weeks?|wochen?", "time", 7.0),
    "days": ("d|days?|tage?|jours?|días?|dias?", "time", 1.0),
    "kg": ("kgs?", "mass", 1.0),
    "lb": ("lbs?", "mass", 0.45359237),
    "m": ("m", "length", 1000.0),
    "cm": ("cm", "length", 10.0),
    "mm": ("mm", "length", 1.0),
    "cc": ("cc|ml|cm3|cm³", "volume", 1.0),
    "l": ("l", "volume", 1000.0),
    "%": ("%", "share", 1.0),
}
_OTHER_UNITS = re.compile(r"[mµμnpk]?(?:g|mol|i?u)(?:/\w+)+|[mµμn]g|g|mmhg|fx|fractions?|pack[ -]?years?|py")
_QUANTITY = re.compile(r"(?P<number>[-+−]?[\d.,]*\d) ?(?P<unit>[^\d\s.,].{0,14}?)?\.?")
_SAME_SCALE = 8


def _unit(text: str, heading: str) -> str | None:
    text = text.casefold()
    if text == "m" and role_of(heading) in ("age", "time"):
        return "months"
    known = next((unit for unit, (spellings, *_) in _UNITS.items() if re.fullmatch(spellings, text)), None)
    return known or (text if _OTHER_UNITS.fullmatch(text) else None)


def heading_unit(heading: str) -> str | None:
    """The unit that ends a heading, as in `Age (y)` or `dose_cGy`."""
    if re.search(r"(?i)pack[ _-]?y", heading):
        return None
    match = re.search(r"[(\[](?:in )?([^()\[\]]+)[)\]]$|(?<!\d)[ _]([^\W\d_]{2,})$", heading)
    return _unit(match[1] or match[2], heading) if match else None


def quantities_in(texts: Mapping[str, int], heading: str) -> dict[str, tuple[float, str]]:
    """The number and unit of each text that is a number. A bare number has an empty unit."""
    found = {text: (number, "") for text in texts if (number := as_number(text)) is not None}
    matches = {text: match for text in texts if text not in found and (match := _QUANTITY.fullmatch(text))}
    mark = decimal_mark_of([*found, *(match["number"] for match in matches.values())])
    for text, match in matches.items():
        number, unit = (
            parse_number(match["number"], mark),
            _unit(match["unit"], heading) if match["unit"] else "",
        )
        # Written together, a digit and a letter are more often a class, such as stage 4d or 3D planning.
        is_class = re.fullmatch(r"\d[dglwj]", text.casefold())
        if number is not None and unit is not None and not is_class:
            found[text] = number, unit
    return found


def in_one_unit(
    found: Mapping[str, tuple[float, str]], counts: Mapping[str, int], reading: Reading
) -> dict[str, float]:
    """Each text's number in the unit that was chosen, else in the heading's, else in Gy or the commonest."""
    used = Counter[str]()
    for text, (_, unit) in found.items():
        used[unit] += counts[text]
    named = [unit for unit, _ in used.most_common() if unit]
    numbers = {text: number for text, (number, _) in found.items()}
    if not named:
        return numbers
    chosen = reading.choice.unit and (_unit(reading.choice.unit, reading.name) or reading.choice.unit)
    stated = chosen or (reading.unit if len(named) > 1 or "" in used else None)
    target = reading.unit = stated or ("Gy" if "Gy" in named else named[0])
    if len({_UNITS[unit][1] if unit in _UNITS else unit for unit in (*named, target)}) > 1:
        units = " and ".join(dict.fromkeys((*named, target)))
        reading.ask("mixed_units", f"has values in {units}, which cannot be converted into each other.")
        return numbers
    for text, (number, unit) in found.items():
        if unit not in ("", target):
            numbers[text] = float(f"{number * _UNITS[unit][2] / _UNITS[target][2]:.12g}")
    if others := [unit for unit in named if unit != target]:
        reading.note("units_converted", f"values in {' and '.join(others)} were converted to {target}.")
    bare = [
        text
        for text, (number, unit) in found.items()
        if not unit and number > 0 and number not in USUAL_CODES
    ]
    if bare and not chosen:
        marked = [abs(numbers[text]) for text, (_, unit) in found.items() if unit]
        middle = float(np.median([numbers[text] for text in bare]))
        if (len(named) > 1 and not stated) or not min(marked) / _SAME_SCALE <= middle <= max(
            marked
        ) * _SAME_SCALE:
            alike = [u for u in _UNITS if target in _UNITS and _UNITS[u][1] == _UNITS[target][1]] or [target]
            reading.ask(
                "mixed_units",
                f"has values in {' and '.join(named)}, and bare numbers such as {written(numbers[bare[0]])} "
                "whose unit is in doubt.",
                *(reading.option(f"The bare numbers are in {unit}", {}, unit=unit) for unit in alike),
            )
    return numbers
