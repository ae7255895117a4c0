import numpy as np

from isorisk.formats.upload_record import from_record, to_record
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from tests.readers.synthetic import WIDE, csv, source


def test_an_upload_opens_though_one_stored_curve_is_not_finite():
    meta, arrays = to_record(read_upload(source("a.csv", csv(WIDE))))
    arrays["volume"][:2] = np.nan, np.inf
    cohort, review = assemble(from_record(meta, arrays))
    assert cohort.organs["Bladder"].patients == ("P2", "P3", "P4")
    assert [finding.patients for finding in review.findings if finding.kind == "invalid"] == [["P1"]]
