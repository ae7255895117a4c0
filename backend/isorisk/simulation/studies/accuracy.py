"""The paper's two simulation studies: how close each family's NTCP comes to the truth."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.fitting import fit
from isorisk.simulation.paper import STUDY_1, STUDY_2, PaperDesign
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME

_DOSE_GY, _LIMIT = 40.0, 0.8
_CONSTRAINT = f"V{_DOSE_GY:g}Gy <= {100 * _LIMIT:g}%"
_COLUMNS = ["|bias|", "MCSD", "rMSE", "MC error", "Brier", "stoch. bias", "stoch. rMSE"]
_NOTES = [
    "Synthetic cohorts. Errors are of the pointwise NTCP, per grid point across replicates, then averaged.",
    "MC error is the rMSE's jackknife standard error over replicates.",
    f"The stochastic estimand is the NTCP under {_CONSTRAINT}.",
]


@dataclass(frozen=True)
class _Scenario:
    design: PaperDesign
    patients: int
    family: str
    covariates: tuple[str, ...]


def study_1(run: Run) -> StudyTable:
    scenarios = [
        _Scenario(STUDY_1, patients, family, STUDY_1.covariates)
        for patients in (100, 500)
        for family in run.families
    ]
    rows = [[s.patients, s.family, *row] for s, row in zip(scenarios, _score(run, scenarios), strict=True)]
    return StudyTable(f"Study 1, {run.replicates} replicates", ["n", "family", *_COLUMNS], rows, _NOTES)


def study_2(run: Run) -> StudyTable:
    labelled = [
        ([confounding, family, "yes" if covariates else "no"], _Scenario(design, 500, family, covariates))
        for confounding, design in STUDY_2.items()
        for family in run.families
        for covariates in ((), design.covariates)
    ]
    scores = _score(run, [scenario for _, scenario in labelled])
    rows = [[*labels, *row] for (labels, _), row in zip(labelled, scores, strict=True)]
    columns = ["confounding", "family", "adjusted", *_COLUMNS]
    return StudyTable(f"Study 2, n = 500, {run.replicates} replicates", columns, rows, _NOTES)


def _trial(scenario: _Scenario, rng: np.random.Generator) -> tuple[Floats, float, float]:
    cohort = scenario.design.draw(scenario.patients, rng)
    seed = int(rng.integers(2**31))
    model = fit(cohort, ORGAN, OUTCOME, scenario.covariates, scenario.family, bootstrap=0, seed=seed)
    constrained = model.effect(_CONSTRAINT).ntcp_constrained.estimate
    ntcp = model.ntcp(*scenario.design.scoring_grid)
    return ntcp, model.report.statistics.brier, np.nan if constrained is None else constrained


def _score(run: Run, scenarios: list[_Scenario]) -> list[list[str | float]]:
    truths = {
        design: (design.true_ntcp(*design.scoring_grid), design.true_constrained_ntcp(_DOSE_GY, _LIMIT))
        for design in {scenario.design for scenario in scenarios}
    }
    rows: list[list[str | float]] = []
    for scenario, outcomes in zip(scenarios, run.replicate(_trial, scenarios), strict=True):
        ntcp, brier, constrained = (np.array(values) for values in zip(*outcomes, strict=True))
        truth, true_constrained = truths[scenario.design]
        missed = constrained - true_constrained
        stochastic = [np.nanmean(missed), np.sqrt(np.nanmean(missed**2))]
        figures = [*_errors((ntcp - truth)[:, ~np.isnan(truth)]), brier.mean(), *stochastic]
        rows.append([round(float(figure), 4) for figure in figures])
    return rows


def _errors(errors: Floats) -> list[float]:
    """From replicates x points: absolute bias, standard deviation, rMSE and the rMSE's standard error."""
    count, squares = len(errors), errors**2
    without_one = np.sqrt((squares.sum(axis=0) - squares) / (count - 1)).mean(axis=1)
    return [
        np.abs(errors.mean(axis=0)).mean(),
        errors.std(axis=0, ddof=1).mean(),
        np.sqrt(squares.mean(axis=0)).mean(),
        without_one.std() * np.sqrt(count - 1),
    ]
