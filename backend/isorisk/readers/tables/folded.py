"""One curve folded into rows: a cell's dose is its row's label plus its column's heading."""

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.contents import Contents
from isorisk.readers.curves import MOST_TABLE_POINTS, RawCurve
from isorisk.readers.interpretation.curves import Labels, add_curves
from isorisk.readers.numbers import header_number
from isorisk.readers.tables.headings import id_rank
from isorisk.readers.tables.quantities import histogram_over, volumes
from isorisk.readers.tables.sheet import Table
from isorisk.readers.units import dose_unit_in, units_per_gy, volume_unit_in

LAYOUT = "folded table"


def folded_doses(table: Table, contents: Contents) -> Floats | None:
    """Rows x columns, if each row starts one step after the last ends. Patients' IDs do not."""
    offsets = [header_number(title) for title in table.headings[1:]]
    if len(offsets) < 3 or None in offsets or len(table.cells) < 2:
        return None
    if id_rank(table.headings[0]) is not None or contents.options.id_column == table.headings[0]:
        return None
    doses = table.try_numbers(0)[0][:, None] + np.array(offsets, dtype=float)
    steps = np.diff(doses.ravel())
    return doses if steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01) else None


def read_folded(table: Table, doses: Floats, contents: Contents) -> None:
    columns, units = zip(*(volumes(table, k) for k in range(1, len(table.headings))), strict=True)
    dose, volume = doses.ravel(), np.column_stack(columns).ravel()
    label = " ".join([table.headings[0], *table.above])
    stated = dose_unit_in(label)
    # One % in the labels may be the volume's.
    per_gy = units_per_gy(None if stated == "%" else stated, float(dose[volume > 0].max(initial=0)), contents)
    contents.assume(
        "The table was read as one curve folded into rows, each dose being its row's label plus its column's "
        "heading. If the rows are patients, head the first column 'Patient ID'.",
        "layout_assumed",
    )
    raw = RawCurve("", "", dose / per_gy, volume, whole=len(dose) > MOST_TABLE_POINTS)
    add_curves([raw], Labels(volume_unit_in(label + units[0]), histogram_over(table)), contents)
