"""When two spellings are one patient's ID, and how a Python caller's rows are paired by them."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from isorisk.cohort.columns.spellings import written
from isorisk.notices import InputError, Notice, listed
from isorisk.readers.tables.headings import id_rank


def loose(patient: str) -> str:
    """The ID without case, spaces, leading zeros or the `.0` that a spreadsheet adds."""
    text = re.sub(r"^(\d+)[.,]0$", r"\1", "".join(patient.casefold().split()))
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text)


def index_ids(labels: Iterable[object]) -> list[str]:
    return ["/".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]


def in_clinical_order(
    organ: str, volume: pd.DataFrame, clinical: pd.DataFrame, warnings: list[str]
) -> pd.DataFrame:
    """Puts a caller's rows of volumes in the order of the clinical table.

    Rows are paired by ID wherever both sides have IDs. Pairing by position gets a warning, or is refused if
    it may be wrong.
    """
    own, theirs = index_ids(volume.index), index_ids(clinical.index)
    if own == theirs or len(own) != len(theirs):
        return volume
    default = [str(row) for row in range(len(own))]
    order = _order(own, theirs)
    if order and own == default:
        raise _unpaired(
            f"The volume of {organ} has a default index, and clinical has the same numbers in another order, as "
            "after sorting. To pair them by that index, pass volume.loc[clinical.index]."
        )
    if order:
        if set(own) != set(theirs):
            text = f"{organ}: IDs that differ only in case, spaces or leading zeros were matched."
            warnings.append(Notice("id_matched", text, organ=organ))
        return volume.iloc[order]
    for name, cells in clinical.items():
        # A column of row numbers would match a default index, or IDs from 1 to n, by chance.
        named = name == volume.index.name or (own != default and id_rank(str(name)) is not None)
        named |= not pd.api.types.is_numeric_dtype(cells)
        if named and (order := _order(own, [written(cell) for cell in cells.tolist()])):
            text = f"{organ}: the volume's rows were paired with clinical by its column '{name}'."
            warnings.append(Notice("id_matched", text, organ=organ))
            return volume.iloc[order]
    shared = set(map(_letters_and_digits, own)) & set(map(_letters_and_digits, theirs))
    pairs = zip(map(_letters_and_digits, own), map(_letters_and_digits, theirs), strict=True)
    if default not in (own, theirs) and any(a != b and (a in shared or b in shared) for a, b in pairs):
        unknown = [patient for patient in own if patient not in set(theirs)] or ["an ID that repeats"]
        raise _unpaired(
            f"The IDs of the volume of {organ} nearly match those of clinical, but in another order, and clinical "
            f"lacks {listed(unknown, 3)}. Give both the same IDs."
        )
    cause = "have different IDs" if default not in (own, theirs) else "do not both have IDs as their index"
    text = (
        f"{organ}: the volume and clinical {cause}, so they were paired by row order. "
        "If that is right, pass volume.to_numpy(); if not, index both by patient ID."
    )
    warnings.append(Notice("paired_by_row", text, organ=organ))
    return volume


def _unpaired(text: str) -> InputError:
    return InputError(f"{text} To pair them by row order, pass volume.to_numpy().", "invalid_arrays")


def _letters_and_digits(patient: str) -> str:
    """A key that is equal for similar IDs, such as `P-07` and `7`. It is too weak to pair them by."""
    return loose("".join(re.findall(r"\d+", loose(patient))) or re.sub(r"[\W_]", "", patient))


def _order(own: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """The row of `own` for each of `wanted`, if they pair one to one."""
    for spell in (str, loose):
        rows = {spell(patient): row for row, patient in enumerate(own)}
        if len(rows) == len(own) and rows.keys() == set(map(spell, wanted)):
            return [rows[spell(patient)] for patient in wanted]
    return None
