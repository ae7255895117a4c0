"""The synthetic pelvic cohort that the app opens on."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.sample.spec import FitSpec
from isorisk.simulation.organs import DOSE_GY, damage, draw_curves
from isorisk.simulation.spheres import with_sphere_anatomy
from isorisk.simulation.synthetic_cohort import synthetic_cohort

DEMO_NAME = "Synthetic pelvis demo"
DEMO_SPECS = (
    FitSpec(organ="Bladder", outcome="GU grade >= 2", covariates=("Age", "Diabetes"), spared=True),
    FitSpec(organ="Rectum", outcome="Rectal bleeding", covariates=("Anticoagulants",), spared=True),
)
_PATIENTS = 400
_VISIT_MONTHS = np.array([0, 1, 6, 12, 18, 24, 36, 48, 60])


def demo_cohort() -> Cohort:
    """Generate the synthetic pelvic cohort of 400 patients that the app opens on. No patient is real.

    Its true dose-responses are known: `GU grade` follows the bladder's mean dose, and `Rectal bleeding` the dose to
    the hottest 3% of the rectum. At the follow-up visits, `Urinary grade` follows the bladder's mean dose and
    `Diarrhoea grade` the bowel's. The bowel's dose is correlated with the bladder's, and death depends on age
    alone. Each patient has an anatomy of spheres that explains most of their curves.
    Every call gives the same cohort.

    Example:
        >>> demo = isorisk.demo_cohort()
        >>> len(demo.clinical), sorted(demo.organs), demo.synthetic
        (400, ['Bladder', 'Bowel', 'Rectum'], True)
    """
    rng = np.random.default_rng(0)
    age = np.clip(rng.normal(68, 8, _PATIENTS), 45, 88).round()
    diabetes, anticoagulants = rng.random((2, _PATIENTS)) < [[0.25], [0.3]]
    bladder = draw_curves((age - 68) / 30, rng)
    rectum = draw_curves(0.2 * anticoagulants - 0.4, rng)
    urinary = 0.13 * (damage("mean dose", bladder) - 27) + 0.03 * (age - 68) + 0.6 * diabetes
    severity = urinary + rng.logistic(size=_PATIENTS)
    bleeding = expit(0.17 * (damage("hot spot", rectum) - 56) + 0.8 * anticoagulants - 1.9)
    clinical = pd.DataFrame(
        {
            "GU grade": np.digitize(severity, [0.0, 1.5, 3.5]).astype(float),
            "Rectal bleeding": np.where(rng.random(_PATIENTS) < bleeding, "yes", "no"),
            "Age": age,
            "Diabetes": np.where(diabetes, "yes", "no"),
            "Anticoagulants": np.where(anticoagulants, "yes", "no"),
        }
    )
    later = np.random.default_rng(1)
    bowel = draw_curves((damage("mean dose", bladder) - 27) / 12 - 0.8, later)
    digestive = 0.11 * (damage("mean dose", bowel) - 24)
    dates, visits = _follow_up({"Urinary grade": urinary, "Diarrhoea grade": digestive}, age, later)
    organs = {"Bladder": bladder, "Rectum": rectum, "Bowel": bowel}
    cohort = synthetic_cohort(DOSE_GY, organs, clinical.assign(**dates))
    return replace(
        cohort,
        organs=with_sphere_anatomy(cohort.organs),
        visits=visits.set_axis(cohort.clinical.index[visits.index]),
    )


def _follow_up(
    harms: dict[str, Floats], age: Floats, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    """The dates of treatment and death, and the visits until death or loss, indexed by the patient's row."""
    start = np.datetime64("2015-01-01") + rng.integers(0, 4 * 365, _PATIENTS)
    death = 60 + rng.exponential(16 * 365 * np.exp(-0.07 * (age - 68)))
    lost = np.minimum(60 + rng.exponential(12 * 365, _PATIENTS), 5.2 * 365)
    days = np.round(_VISIT_MONTHS * 30.44 + rng.uniform(-10, 10, (_PATIENTS, len(_VISIT_MONTHS))))
    days[:, 0] = -56
    grades = {}
    for name, harm in harms.items():
        onset = rng.exponential(7 * 365 * np.exp(-harm))[:, None]
        late = (days > onset) * (2.2 + rng.exponential(0.6, (_PATIENTS, 1)))
        acute = (_VISIT_MONTHS == 1) * (0.9 + 0.3 * harm[:, None])
        grades[name] = np.clip(np.floor(late + acute + rng.normal(0.4, 0.45, days.shape)), 0, 4)
    row, visit = np.nonzero(days < np.minimum(death, lost)[:, None])
    visit_dates = (start[row] + days[row, visit].astype(int)).astype(str).astype(object)
    columns = {"Visit date": visit_dates} | {name: each[row, visit] for name, each in grades.items()}
    death_dates = (start + np.ceil(np.minimum(death, lost)).astype(int)).astype(str).astype(object)
    death_dates[death > lost] = np.nan
    return {"RT end": start.astype(str), "Date of death": death_dates}, pd.DataFrame(columns, index=row)
