"""Known-answer cases for commissioning. Each answer comes from a formula or a simulated truth, never from isorisk."""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from isorisk.cohort.cohort import Cohort
from isorisk.fitting import fit
from isorisk.limits.constraint import parse_constraint
from isorisk.progress import Progress, ignore_progress
from isorisk.readers.registry import read_dvhs
from isorisk.simulation.organs import HORIZON, TIME, OrganDesign
from isorisk.simulation.paper import STUDY_1
from isorisk.simulation.published_cases import CASES
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort
from isorisk.surface.families.by_name import FAMILIES


class Check(NamedTuple):
    """One known-answer check: the value expected, the value that isorisk found, and the tolerance."""

    name: str
    expected: float
    found: float | None
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.found is not None and bool(abs(self.found - self.expected) <= self.tolerance)


@dataclass(frozen=True)
class _Group:
    """Patients with the same frailty and the same curve: a straight line from 100% at 0 Gy to 0 at 2 × mean."""

    frail: int
    mean_gy: float
    patients: int
    events: int


_GROUPS = (_Group(0, 15, 120, 12), _Group(0, 30, 80, 24), _Group(1, 15, 40, 8), _Group(1, 30, 160, 80))


def run_checks(progress: Progress = ignore_progress) -> list[Check]:
    """Run every commissioning case. One that raises is recorded as failed, and the rest still run."""
    cases: list[Callable[[], Iterator[Check]]] = [_reading, _grammar, _table, _censoring, _families, _organs]
    cases += [_published]
    checks: list[Check] = []
    for number, case in enumerate(cases, start=1):
        try:
            checks.extend(case())
        except Exception as error:
            checks.append(Check(f"{case.__name__.strip('_')} raised {type(error).__name__}", 0, None, 0))
        progress(number / len(cases))
    return checks


def _reading() -> Iterator[Check]:
    rows = "".join(f"{dose:>10}{100 - dose / 60:>20.6f}\n" for dose in range(0, 6001, 50))
    export = (
        "Patient ID: SYNTHETIC-1\nType: Cumulative Dose Volume Histogram\n\nPlan: Check\n\n"
        f"Structure: Organ\nVolume [cm³]: 120.0\n\nDose [cGy] Ratio of Total Structure Volume [%]\n{rows}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic.txt"
        path.write_text(export, encoding="utf-8")
        (curve,) = read_dvhs([path])
    yield Check("Eclipse export in cGy, uniform on 0-60 Gy: mean dose", 30, curve.mean_gy, 1e-4)
    yield Check("The same: V45Gy", 0.25, curve.volume_at(45), 1e-6)
    yield Check("The same: D10% in Gy", 54, curve.dose_at(0.1), 1e-4)
    yield Check("The same: gEUD with a = 2", 60 / math.sqrt(3), curve.geud(2), 0.01)


def _grammar() -> Iterator[Check]:
    constraint = parse_constraint("D27,5% < 4250 cGy")
    yield Check("D27,5% < 4250 cGy: dose in Gy", 42.5, constraint.dose_gy, 1e-9)
    yield Check("The same: volume", 0.275, constraint.volume, 1e-9)


def _published() -> Iterator[Check]:
    for case in CASES:
        yield Check(f"{case.published_id}: {case.label}", case.expected, case.found(), case.tolerance)


def _table_cohort() -> Cohort:
    dose_gy = np.arange(61.0)
    rows = [(g.frail, g.mean_gy, float(k < g.events)) for g in _GROUPS for k in range(g.patients)]
    clinical = pd.DataFrame(rows, columns=["frail", "mean", OUTCOME])
    volume = np.clip(1 - dose_gy / (2 * clinical[["mean"]].to_numpy()), 0, 1)
    return synthetic_cohort(dose_gy, {ORGAN: volume}, clinical)


def _table() -> Iterator[Check]:
    """Check a constraint's effect on a stratified table, whose risk ratio can be worked out by hand."""
    cohort = _table_cohort()
    model, again = (fit(cohort, ORGAN, OUTCOME, ["frail"], bootstrap=200) for _ in range(2))
    effect = model.effect("V20Gy <= 50%")
    # Half the patients are frail, and the risks at the lower dose are 12/120 and 8/40.
    ratio = (0.5 * 12 / 120 + 0.5 * 8 / 40) / (124 / 400)
    yield Check("Stratified table: plans meeting V20Gy <= 50%", 160, effect.support.patients_meeting, 0)
    yield Check("The same: doubly robust ratio", ratio, effect.doubly_robust.estimate, 1e-6)
    yield Check("The same: model's ratio", ratio, effect.risk_ratio.estimate, 0.08)
    yield Check("The same: verdict is benefit", 1, float(effect.verdict == "benefit"), 0)
    yield Check(
        "The same: V20Gy <= 10% is unsupported",
        1,
        float(model.effect("V20 < 10").verdict == "unsupported"),
        0,
    )
    yield Check("The same: a second fit is identical", 1, float(again.effect("V20Gy <= 50%") == effect), 0)


def _censoring() -> Iterator[Check]:
    """Check the observed risk of a censored cohort against the Kaplan-Meier formula."""
    cohort = OrganDesign("mean dose", 0.3, censored=True).draw(300, np.random.default_rng(0))
    table = cohort.clinical.sort_values(TIME)
    at_risk = np.arange(len(table), 0, -1)
    survival = np.prod(1 - (table[OUTCOME] * (table[TIME] <= HORIZON)).to_numpy() / at_risk)
    model = fit(cohort, ORGAN, OUTCOME, bootstrap=0, time=TIME, horizon=HORIZON)
    yield Check(
        "Censored cohort: Kaplan-Meier risk", float(1 - survival), model.summary().observed_risk, 1e-9
    )


def _families() -> Iterator[Check]:
    """Check each surface family against the true constrained NTCP of the paper's first simulation study."""
    cohort, truth = STUDY_1.draw(2000, np.random.default_rng(0)), STUDY_1.true_constrained_ntcp(40, 0.8)
    for family in FAMILIES:
        effect = fit(cohort, ORGAN, OUTCOME, STUDY_1.covariates, family, bootstrap=0).effect("V40Gy <= 80%")
        yield Check(
            f"Study 1, n = 2,000, {family}: constrained NTCP", truth, effect.ntcp_constrained.estimate, 0.05
        )


def _organs() -> Iterator[Check]:
    """Check the default model against the true risk ratio in a large, confounded, simulated cohort."""
    design = OrganDesign("mean dose", 0.25, age_confounds=True)
    model = fit(design.draw(5000, np.random.default_rng(0)), ORGAN, OUTCOME, design.covariates, bootstrap=0)
    truth = design.true_risk_ratio(design.population.volume[:, 40] <= 0.25)
    found = model.effect("V40Gy <= 25%").risk_ratio.estimate
    yield Check("Confounded organ, n = 5,000: risk ratio", truth, found, 0.08)
