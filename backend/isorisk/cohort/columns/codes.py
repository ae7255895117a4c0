"""Numbers that are no measurement: codes for unknown, date serials, and values on another scale.

A code is read as unknown only where the rest of the column rules it out as a value. Short of that it is a question.
"""

import re
from collections.abc import Iterable

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.columns.column import Reading
from isorisk.cohort.columns.heading_hints import Role, is_prescription, role_of
from isorisk.cohort.columns.spellings import as_number, written
from isorisk.notices import counted, listed

_NINES = (9, 99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99)
# Registries also count down from the nines, for "not applicable" and "refused".
_COMPANIONS = (77, 88, 97, 98, 777, 888, 997, 998, 7777, 8888, 9998)
_NEGATIVE = (-1, -7, -8, -9, -77, -88, -98, -99, -888, -999, -9999, -99999, -9.9, -9.99, -99.9, -999.9)
USUAL_CODES = (*_NINES, *_COMPANIONS, *_NEGATIVE)
_KARNOFSKY = re.compile(r"(?i)(?<![a-z])(?:kps|karnofsky)")
_HIGHEST_GRADE = 5
_OLDEST_YEARS = 120
_FEWEST_FOR_A_RANGE = 8
SERIALS = (20_000, 60_000)
"""The numbers under which a spreadsheet keeps the days of 1954 to 2064."""


def are_date_serials(values: Floats) -> Bools:
    return np.asarray((values >= SERIALS[0]) & (values <= SERIALS[1]))


def without_codes(values: Floats, reading: Reading) -> Floats:
    """`values` with NaN for each code for unknown. A value that the physicist has confirmed is never a code."""
    vouched = [n for text in reading.choice.values.values() if text and (n := as_number(text)) is not None]
    role, known = role_of(reading.name), values[~np.isnan(values)]
    suspect = np.isin(known, USUAL_CODES) & ~np.isin(known, vouched)
    rest = known[~suspect]
    if not rest.size:
        return _only_codes(values, np.unique(known), reading) if role in ("grade", "other") else values
    codes = []
    for code in np.unique(known[suspect]).tolist():
        count = int((known == code).sum())
        if _is_ruled_out(code, count, rest, role):
            codes.append(code)
        elif _stands_out(code, count, known[known != code], rest, role):
            _ask_about_code(code, count, rest, reading)
        elif code in _NINES[1:] and code > 1.1 * rest.max() and role in ("age", "time"):
            reading.note(
                "possible_code", f"{written(code)} was read as a value. If it means unknown, say so."
            )
    if codes:
        coded = np.isin(values, codes)
        reading.missing_codes += map(written, codes)
        reading.note(
            "missing_codes",
            f"{_named(codes)} {'was' if len(codes) == 1 else 'were'} read as unknown, in "
            f"{counted(int(coded.sum()), 'cell')}, since the other values run from {_span(rest)}.",
        )
        values = np.where(coded, np.nan, values)
    known = values[~np.isnan(values)]
    _check_strays(known, vouched, role, reading)
    if 0 not in vouched:
        _check_zero(known, role, reading)
    if not reading.choice.unit:
        _check_scale(np.setdiff1d(known[known > 0], vouched), role, reading)
    return values


def _only_codes(values: Floats, distinct: Floats, reading: Reading) -> Floats:
    """Recognises a column of nothing but a code for unknown.

    A visit that nobody has reached yet may be one, and `max(...)` would count its code as a grade.
    """
    if not distinct.size or not np.isin(np.abs(distinct), (9, 99, 999, 9999)).all():
        return values
    reading.missing_codes += map(written, distinct.tolist())
    reading.note("missing_codes", f"it holds nothing but {_named(distinct.tolist())}, read as unknown.")
    return np.full(len(values), np.nan)


def _named(numbers: Iterable[float]) -> str:
    return listed(map(written, numbers), 5)


def _span(values: Floats) -> str:
    return f"{values.min():g} to {values.max():g}"


def _on_grade_scale(values: Floats) -> Bools:
    return np.isin(values, np.arange(_HIGHEST_GRADE + 1))


def _is_ruled_out(code: float, count: int, rest: Floats, role: Role) -> bool:
    # Date serials among grades must not hide the codes among them.
    usual = rest[~are_date_serials(rest)] if np.median(rest) < SERIALS[0] / 10 else rest
    low, high = usual.min(), usual.max()
    if code < 0:
        if code <= -77:
            return bool(low > code / 3)
        # Beside 0 alone, -1 is the yes of some databases. Beside 0 and 1 it may be the third step of a scale.
        is_step = code == -1 and high <= 1 and role != "grade" and count > len(rest) / 4
        return bool(low >= 0 and low < high and role != "change" and not is_step)
    if _on_grade_scale(usual).all():
        if code == 9:
            is_scale = role in ("grade", "other") or (role == "rank" and low <= 1 and high <= 4)
            is_month = role == "time" and count > len(rest) / 3  # Of visits at months 0, 1 and 9.
            return bool((high <= 1 and not is_month) or (is_scale and low < high))
        return bool(high > 0 and (code in _NINES or role not in ("dose", "time"))) or role == "grade"
    if role == "age" and code > _OLDEST_YEARS >= high:
        return True
    return bool(
        code in _NINES[1:] and code >= 3 * high > 0 and (count > 1 or code >= 999 or code >= 5 * high)
    )


def _stands_out(code: float, count: int, others: Floats, rest: Floats, role: Role) -> bool:
    """Whether a possible code is repeated beyond the end of the other values, or is a spike among them."""
    if code < 0:
        return bool(rest.min() >= 0 and role != "change" and (rest.min() == 0 or code != -1))
    if code not in _NINES[1:]:
        return False
    if code > 1.1 * rest.max():
        return count > 1 or code >= 2 * rest.max()
    commonest = np.unique(others[others != 0], return_counts=True)[1].max(initial=0)
    return bool(count >= max(3, 3 * commonest) and len(np.unique(others)) > 10)


def _ask_about_code(code: float, count: int, rest: Floats, reading: Reading) -> None:
    text = written(code)
    options = [reading.option(f"{text} means unknown", {text: None})]
    if code == -1 and not rest.any():
        options.append(reading.option("-1 means yes", {text: "1"}))
    reading.ask(
        "possible_code",
        f"holds {text} in {counted(count, 'cell')}, and otherwise runs from {_span(rest)}. "
        f"Is {text} a code for unknown?",
        *options,
        reading.option(f"{text} is a real value", {text: text}),
    )


def _check_strays(known: Floats, vouched: list[float], role: Role, reading: Reading) -> None:
    """Asks about a few values that cannot be what all the others are."""
    graded = _on_grade_scale(known)
    mostly_graded = graded.mean() >= 0.7 and len(np.unique(known[graded])) > 1
    serials = are_date_serials(known)
    # Under a heading that says nothing, 0 to 3 and an 8 may be a count, which matters less in a covariate.
    perhaps_counts = False
    if role == "grade" and mostly_graded:
        # Some scales have half grades. `1,2` is no such thing.
        stray, what = (known < 0) | (known > _HIGHEST_GRADE) | (known % 0.5 != 0), "grades"
    elif role == "age" and 10 <= np.median(known) <= 100 and reading.unit in (None, "years"):
        adults = np.quantile(known, 0.3) >= 18 and not ((known > 0) & (known < 15)).any()
        far_below = np.isin(known, (1, 9)) & ((known >= 25) | np.isin(known, (0, 1, 9))).all()
        stray, what = (known < 0) | (known > _OLDEST_YEARS) | ((known == 0) & adults) | far_below, "ages"
    elif _KARNOFSKY.search(reading.name) and known.size and (known % 10 == 0).mean() >= 0.7:
        stray, what = (known % 5 != 0) | (known < 0) | (known > 100), "scores in steps of 10"
    elif role == "body" and 0 < (known < 0).mean() < 0.3:
        stray, what = known < 0, "values"
    elif role == "other" and _is_third_answer(known):
        stray, what = known > 1, "values"
    elif mostly_graded and role in ("other", "rank") and (known[~graded] >= 50).all():
        stray, what = ~graded, "values"
    elif mostly_graded and role == "other" and _are_digit_codes(known[~graded], known[graded].max()):
        stray, what, perhaps_counts = ~graded, "values", known[graded].max() > 1
    elif 0 < serials.mean() < 0.5 and known[~serials].max() < SERIALS[0] / (2 if role == "time" else 10):
        stray, what = serials, "values"
    else:
        return
    stray &= ~np.isin(known, vouched)
    if not stray.any():
        return
    numbers = np.unique(known[stray]).tolist()
    cause = " A spreadsheet has probably turned a value into a date." if (stray & serials).any() else ""
    reading.ask(
        "stray_values",
        f"holds {_named(numbers)} in {counted(int(stray.sum()), 'cell')}, among {what} from "
        f"{_span(known[~stray])}.{cause}",
        reading.option("These are unknown", dict.fromkeys(map(written, numbers))),
        reading.option("These are real values", {written(n): written(n) for n in numbers}),
        outcome_only=bool(perhaps_counts),
    )


def _are_digit_codes(values: Floats, highest: float) -> bool:
    """Single digits that stand apart from the scale, above or below it."""
    above = np.isin(values, (7, 8, 9)) & (values - highest >= 3)
    return bool((above | np.isin(values, range(-9, -1))).all())


def _is_third_answer(known: Floats) -> bool:
    others = np.unique(known[(known != 0) & (known != 1)])
    return len(others) == 1 and others[0] in (3, 4, 5, 6) and 1 < (known > 1).sum() < (known == 1).sum() / 3


def _check_zero(known: Floats, role: Role, reading: Reading) -> None:
    """Asks about zeros where none can be, as in a weight or a prescription.

    A spreadsheet gives 0 for a blank cell that a formula refers to.
    """
    count, rest = int((known == 0).sum()), known[known != 0]
    if not 0 < count < len(rest):
        return
    measured = role == "body" and len(np.unique(rest)) >= _FEWEST_FOR_A_RANGE and rest.min() >= rest.max() / 8
    if measured or (is_prescription(reading.name) and rest.min() >= 5):
        _ask_about_code(0, count, rest, reading)


def _factor_between(low: Floats, high: Floats, role: Role) -> int | None:
    """The power of ten by which two clusters differ, if only their units can explain it."""
    if role == "dose":
        return 100 if high[0] > 20 * low[-1] and low[0] / 2 <= np.median(high) / 100 <= 2 * low[-1] else None
    factor = 10 ** round(np.log10(np.median(high) / np.median(low)))
    # Times and counts have real clusters far apart, as have short and long courses of a drug.
    if factor not in {"body": (10, 100, 1000), "other": (100, 1000)}.get(role, ()):
        return None
    # A skewed measurement, such as PSA, has far values too, but no two narrow clusters.
    scaled = np.append(low, high / factor)
    narrow = len(scaled) >= _FEWEST_FOR_A_RANGE and scaled.max() <= 5 * scaled.min()
    return int(factor) if narrow and high[0] >= 4 * low[-1] else None


def _check_scale(distinct: Floats, role: Role, reading: Reading) -> None:
    """Asks about a column that seems to mix two units: Gy and cGy, fractions and percent, or g/dl and g/l."""
    if len(distinct) < 2:
        return
    cut = int(np.argmax(distinct[1:] / distinct[:-1])) + 1
    low, high = distinct[:cut], distinct[cut:]
    if (factor := _factor_between(low, high, role)) is None:
        return
    reading.ask(
        "mixed_units",
        f"has values from {_span(low)} and from {_span(high)}. Are they in two units"
        f"{', such as Gy and cGy' if role == 'dose' else ''}?",
        reading.option(
            f"Divide the large values by {factor}", {written(n): f"{n / factor:.12g}" for n in high.tolist()}
        ),
        reading.option(
            f"Multiply the small values by {factor}", {written(n): f"{n * factor:.12g}" for n in low.tolist()}
        ),
        reading.option("They are in one unit", {written(n): written(n) for n in high.tolist()}),
    )
