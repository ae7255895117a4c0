"""The simulation studies by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from isorisk.notices import InputError
from isorisk.progress import Progress, ignore_progress
from isorisk.simulation.studies import (
    accuracy,
    design,
    endpoints,
    estimators,
    intervals,
    real_cohorts,
    replanning,
)
from isorisk.simulation.studies import model_updating as published
from isorisk.simulation.studies import whole_plan_models as protocols
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.surface.families.by_name import check_families


@dataclass(frozen=True)
class Study:
    """A simulation study that `isorisk study` can run, with its default `replicates` and `families`."""

    summary: str
    run: Callable[[Run], StudyTable]
    replicates: int
    families: tuple[str, ...] = ("smooth",)


_QUICK_FAMILIES = ("linear", "polynomial", "smooth")

STUDIES = {
    "paper-1": Study(
        "The paper's first study: accuracy at n = 100 and 500.", accuracy.study_1, 300, _QUICK_FAMILIES
    ),
    "paper-2": Study(
        "The paper's second study: accuracy under confounding.", accuracy.study_2, 104, _QUICK_FAMILIES
    ),
    "ensemble": Study(
        "The ensemble against the surface estimator, under nine mechanisms.", estimators.ensemble_study, 100
    ),
    "replanning": Study("Re-planning against what an optimiser delivers.", replanning.replanning_study, 100),
    "replanning-null": Study(
        "False benefits from re-planning, with no dose effect.", replanning.null_study, 200
    ),
    "endpoints": Study(
        "Coverage with follow-up, death, grades and measurements.", endpoints.endpoints_study, 100
    ),
    "organs": Study("Whether an organ whose dose only goes along gets credit.", endpoints.organs_study, 100),
    "coverage": Study(
        "Coverage, false benefits, power and width on organ-like cohorts.", intervals.coverage_study, 100
    ),
    "limits": Study("Coverage limit by limit, around a sharp threshold.", intervals.limits_study, 200),
    "confounding": Study(
        "Bias and coverage with a strong continuous confounder.", intervals.confounding_study, 100
    ),
    "censoring": Study("Bias and coverage under censored follow-up.", intervals.censoring_study, 100),
    "search": Study(
        "Whether the finder manufactures a benefit where there is none.", design.search_null_study, 200
    ),
    "search-sets": Study("The finder's sets against the truly best ones.", design.search_study, 25),
    "objectives": Study(
        "A model's objectives in an optimiser, against simpler ones.", design.objectives_study, 25
    ),
    "monitor": Study(
        "False and true alarms of the monitor, over five years.", real_cohorts.monitor_study, 200
    ),
    "imputation": Study(
        "Imputing blank covariates against dropping patients.", real_cohorts.imputation_study, 100
    ),
    "protocol": Study("Coverage of a two-constraint set.", protocols.protocol_study, 200),
    "convergence": Study(
        "The headline and the MSM against the truth as cohorts grow.", protocols.convergence_study, 20
    ),
    "lkb": Study("Whether LKB recovers known parameters.", protocols.lkb_study, 100),
    "closed-test": Study(
        "Whether the closed test keeps a true published model.", published.closed_test_study, 1000
    ),
    "plans": Study("Differences between two plans of one patient.", estimators.plans_study, 100),
}


def run_study(
    name: str,
    replicates: int | None = None,
    seed: int = 0,
    families: Sequence[str] | None = None,
    progress: Progress = ignore_progress,
) -> StudyTable:
    if name not in STUDIES:
        raise InputError(f"There is no study {name!r}. Choose from: {', '.join(STUDIES)}.", "unknown_study")
    check_families(families or ())
    if (replicates is not None and replicates < 2) or seed < 0:
        raise InputError("A study needs at least 2 replicates and a seed of 0 or more.", "out_of_range")
    study = STUDIES[name]
    return study.run(Run(replicates or study.replicates, seed, tuple(families or study.families), progress))
