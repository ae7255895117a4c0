import numpy as np
import pytest

from isorisk.dvh.curve import Dvh
from isorisk.importing.checks import check_dose_scale
from isorisk.importing.findings import Findings


@pytest.mark.parametrize(("between", "kind"), [([], "dose_scale"), (range(2, 12), "low_dose")])
def test_a_low_dose_suggests_a_wrong_unit_only_across_a_gap(between, kind):
    chosen = {
        str(k): {"Bladder": Dvh(str(k), "Bladder", np.array([0.0, top]), np.array([1.0, 0.0]))}
        for k, top in enumerate([0.6, *between, *[60] * 30])
    }
    findings = Findings({})
    assert check_dose_scale(chosen, {}, findings).keys() == chosen.keys()
    assert [(finding.kind, finding.patients) for finding in findings.all()] == [(kind, ["0"])]


@pytest.mark.parametrize(
    ("tops", "named"), [([0.6] * 20, 20), ([0.6] * 20 + [60] * 9, 20), ([1] * 20 + [6], 0)]
)
def test_a_wrong_unit_is_named_though_most_patients_share_it(tops, named):
    chosen = {
        str(k): {"Bladder": Dvh(str(k), "Bladder", np.array([0.0, top]), np.array([1.0, 0.0]))}
        for k, top in enumerate(tops)
    }
    findings = Findings({})
    check_dose_scale(chosen, {}, findings)
    assert sum(len(finding.patients) for finding in findings.all() if finding.kind == "dose_scale") == named
