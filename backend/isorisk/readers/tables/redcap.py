"""REDCap exports an unticked box as 0, even on a form that nobody has filled in."""

import re

import pandas as pd

from isorisk.notices import counted
from isorisk.readers.contents import Contents

_CHECKBOX = re.compile(r"___\w+$|\(choice=")
_FORM_END = re.compile(r"_complete$|^Complete\?")
_UNTICKED, _INCOMPLETE = (0, "0", "Unchecked"), (0, "0", "Incomplete")
_MOST_BEGUN = 0.1


def without_unfilled_forms(frame: pd.DataFrame, contents: Contents) -> pd.DataFrame:
    """The table with blanks for the boxes of each form that is marked incomplete and holds nothing.

    Where forms with entries are often left incomplete too, the mark says nothing, and there is only a warning.
    """
    fields: list[str] = []
    for name in frame.columns:
        if not _FORM_END.search(name):
            fields.append(name)
            continue
        boxes, others = (
            [f for f in fields if _CHECKBOX.search(f)],
            [f for f in fields if not _CHECKBOX.search(f)],
        )
        is_first, fields = len(fields) == frame.columns.get_loc(name), []
        incomplete = frame[name].isin(_INCOMPLETE) | frame[name].isna()
        empty = (frame[boxes].isin(_UNTICKED) | frame[boxes].isna()).all(axis=1)
        # The columns before the first mark may belong to forms whose own marks were not exported.
        empty &= is_first or frame[others].isna().all(axis=1)
        if not boxes or not (unfilled := incomplete & empty & frame[boxes].notna().any(axis=1)).any():
            continue
        text = f"In {counted(int(unfilled.sum()), 'row')}, '{name}' says incomplete and no box is ticked"
        if incomplete.all() or (incomplete & ~empty).sum() > _MOST_BEGUN * incomplete.sum():
            contents.warn(
                "unfilled_form", f"{text}. That was read as no. If the form was never filled in, blank them."
            )
        else:
            frame.loc[unfilled.to_numpy(), boxes] = float("nan")
            contents.warn("unfilled_form", f"{text}, so those boxes were read as unknown and not as no.")
    return frame
