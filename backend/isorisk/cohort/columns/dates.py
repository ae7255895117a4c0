"""Dates, in the spellings that people use and as a spreadsheet numbers them.

Whether 03/04/2020 is in March or April is settled by the rest of its column, or else asked.
"""

import re
from collections.abc import Collection, Mapping
from datetime import date

import numpy as np

from isorisk.cohort.columns.codes import SERIALS
from isorisk.cohort.columns.column import Column, DateOrder, Reading
from isorisk.cohort.columns.spellings import as_answer, key, level_key, quoted

_EPOCH = date(1899, 12, 30).toordinal()
_ORDERS: dict[DateOrder, str] = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_CLOCK = re.compile(
    r"(?:[ t:]|, )\d{1,2}(?:[:h]\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?$"
)
_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?(?:\2|月) ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\d{6})?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er)?", r"(?P<month>[^\W\d_]{3,10})"
_NAMED = [
    re.compile(r"(?: de | of |[-/., ]*)".join(parts))
    for parts in (
        (_DAY, _MONTH, r"(?P<year>\d{4}|\d\d)"),
        (_MONTH, _DAY + r"\b", r"(?P<year>\d{4}|\d\d)"),
        (r"(?P<year>\d{4})", _MONTH, _DAY),
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?[.,]? ")
_PLACEHOLDER = re.compile(
    r"[0/.:_ -]{3,}|-1|-?9{2,}|\d\d?[-/.]\d\d?[-/.](?:1899|1900|2099|2999|9999)"
    r"|(?:1899|1900|2099|2999|9999)[-/.]\d\d[-/.]\d\d|1970-01-01|0?1[-/.]0?1[-/.]1970"
)
_FEWEST_FOR_A_PATTERN = 5


def as_serial(day: date) -> float:
    return float(day.toordinal() - _EPOCH)


def as_date(serial: float) -> date:
    return date.fromordinal(int(serial) + _EPOCH)


def plain_date(text: str) -> float | None:
    """The serial of a date that can be read in one way only, such as 2021-03-25."""
    meant = set(_meanings(text).values())
    return meant.pop() if len(meant) == 1 else None


def is_placeholder(text: str) -> bool:
    """What databases and spreadsheets write for no date: `00/00/0000`, `1900-01-01`, `31/12/9999`."""
    return _PLACEHOLDER.fullmatch(_CLOCK.sub("", text.casefold())) is not None


def says_no_date(text: str) -> bool:
    return as_answer(text) == 0 or key(text) == "alive"


def undated_cells(column: Column) -> list[str]:
    """In a column of dates, what is neither a date, a blank nor a word for none."""
    days = column.values if column.days is None else column.days
    unread = np.unique(column.values[np.isnan(days) & ~column.missing])
    cells = [column.levels[int(each)] if column.levels else f"{each:g}" for each in unread]
    return [cell for cell in cells if not says_no_date(cell)]


def _serial(year: str, month: str | int, day: str) -> float | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        serial = date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
    return float(serial) if SERIALS[0] <= serial <= SERIALS[1] else None


def _month(name: str) -> int:
    plain = level_key(name)
    return next((k for k, names in enumerate(_MONTHS, 1) if plain.startswith(tuple(names.split()))), 0)


def _meanings(text: str) -> dict[DateOrder, float]:
    """The day that a cell stands for under each order in which it is a date."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", text.casefold()))
    found: dict[DateOrder, float | None] = {}
    if match := _NUMBERS.fullmatch(text):
        a, mark, b, c = match.groups()
        if len(a) == 4:
            found = dict.fromkeys(_ORDERS, _serial(a, b, c))
        else:
            found = {"dmy": _serial(c, b, a), "mdy": _serial(c, a, b)}
            found |= {"ymd": _serial(a, b, c)} if mark == "-" else {}
    elif match := _COMPACT.fullmatch(text):
        found = dict.fromkeys(_ORDERS, _serial(*match.groups()))
    elif (match := _SERIAL.fullmatch(text)) and SERIALS[0] <= int(match[1]) <= SERIALS[1]:
        found = dict.fromkeys(_ORDERS, float(match[1]))
    elif match := next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None):
        found = dict.fromkeys(_ORDERS, _serial(match["year"], _month(match["month"]), match["day"]))
    return {order: day for order, day in found.items() if day is not None}


def read_dates(texts: Collection[str], reading: Reading) -> dict[str, float]:
    """The serial of each of a column's distinct texts that is a date; nothing unless most of them are."""
    meanings = {text: found for text in texts if (found := _meanings(text))}
    if not meanings or len(meanings) < len(texts) / 2:
        return {}
    chosen = reading.choice.date_order
    orders = [chosen] if chosen else [o for o in _ORDERS if all(o in each for each in meanings.values())]
    options = {order: reading.option(label, {}, date_order=order) for order, label in _ORDERS.items()}
    if not orders:
        first = (next((t for t, each in meanings.items() if o not in each), "") for o in ("mdy", "dmy"))
        text = f"has dates with the day first and with the month first: {quoted(first)}."
        reading.ask("mixed_dates", text)
        orders = ["dmy"]
    elif unsure := [text for text, each in meanings.items() if len({each.get(o) for o in orders}) > 1]:
        text = f"holds dates such as {quoted(unsure[:1])}. Which comes first, the day or the month?"
        reading.ask("ambiguous_dates", text, *(options[order] for order in orders))
    elif not chosen and _half_converted(meanings):
        text = (
            "has dates as text only where the day is past the 12th. A spreadsheet has probably converted the "
            "others, and exchanged their day and month."
        )
        reading.ask("mixed_dates", text, reading.option("They are right", {}, date_order=orders[0]))
    return {text: each[orders[0]] for text, each in meanings.items() if orders[0] in each}


def _half_converted(meanings: Mapping[str, Mapping[DateOrder, float]]) -> bool:
    converted = [each["dmy"] for each in meanings.values() if len(each) == len(_ORDERS)]
    left = sum(len(each) == 1 for each in meanings.values())
    return (
        min(len(converted), left) >= _FEWEST_FOR_A_PATTERN
        and len(converted) + left == len(meanings)
        and all(as_date(serial).day <= 12 for serial in converted)
        and any(as_date(serial).day != as_date(serial).month for serial in converted)
    )
