"""One curve folded into rows: a cell's dose is its row's label plus its column's heading."""

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.numbers import parse_number
from isorisk.readers.tables.headings import id_rank
from isorisk.readers.tables.layouts.column_units import histogram_over, volumes
from isorisk.readers.tables.sheet import Table
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

LAYOUT = "folded table"


def folded_doses(table: Table, contents: Contents) -> Floats | None:
    """Each cell's dose, as rows x columns, if the table is one folded curve.

    In such a table each row starts one step after the last ends, which patients' IDs do not.
    """
    offsets = np.array(
        [parse_number(title, table.sheet.mark or ".") for title in table.headings[1:]], dtype=float
    )
    if len(offsets) < 3 or np.isnan(offsets).mean() > 0.3 or len(table.cells) < 2:
        return None
    if id_rank(table.headings[0]) is not None or contents.options.id_column == table.headings[0]:
        return None
    labels = table.try_numbers(0)[0]
    step = (labels[1] - labels[0]) / len(offsets)
    if not (step > 0 and np.allclose(np.diff(labels), labels[1] - labels[0], rtol=0.01)):
        return None
    # The rows' labels fix the step, so one damaged heading does not turn the columns into curves.
    even = step * np.arange(len(offsets))
    first = round(float(np.nanmedian(offsets - even)), 6)
    fits = np.abs(offsets - even - first) < 0.01 * step
    return (
        np.asarray(labels[:, None] + first + even)
        if fits.mean() > 0.7 and 0 <= first <= 1.01 * step
        else None
    )


def read_folded(table: Table, doses: Floats, contents: Contents) -> None:
    values, in_cells = volumes(table, range(1, len(table.headings)))
    dose, volume = doses.ravel(), values.ravel()
    label = " ".join([table.headings[0], *table.above])
    stated = dose_unit_in(label)
    # One % in the labels may be the volume's.
    doses_are = DoseLabel(None if stated == "%" else stated, float(dose[volume > 0].max(initial=0)))
    contents.assume(
        "The table was read as one curve folded into rows, each dose being its row's label plus its column's "
        "heading. If the rows are patients, head the first column 'Patient ID'.",
        "layout_assumed",
    )
    curve = WrittenCurve("", "", dose, volume, whole=len(dose) > MOST_TABLE_POINTS)
    contents.add([curve], Labels(doses_are, volume_unit_in(label + in_cells), histogram_over(table)))
