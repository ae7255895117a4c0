"""What TRIPOD+AI asks a model's report to give: the cohort's characteristics, its size, and scores by subgroup."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from isorisk.arrays import Bools, Floats
from isorisk.assessment.model_description import Scores
from isorisk.assessment.performance import score_weights, scores_of
from isorisk.assessment.sample_size import SampleSize, sample_size
from isorisk.assessment.scores import deviance
from isorisk.results import Result
from isorisk.sample.complete_cases import FEWEST_EVENTS
from isorisk.sample.population import FEWEST_PATIENTS
from isorisk.sample.sample import Sample, is_discrete

SMALLEST_GROUP = FEWEST_PATIENTS
"""Planners read the report, and a smaller group could identify its patients."""

# A dose-response with a level, a steepness and a volume effect, as in Lyman's model. The ensemble has no count.
_DOSE_PARAMETERS = 3


class Quartiles(Result):
    name: str
    lower: float
    median: float
    upper: float


class Subgroup(Result):
    covariate: str
    label: str
    withheld: bool = Field(
        description="For a group under 10 patients, and for another whose count would give that one's away."
    )
    patients: int | None = None
    events: int | None = None
    scores: Scores | None = Field(default=None, description="Cross-validated; null with too few events.")


class CohortReport(Result):
    measurements: list[Quartiles] = Field(description="The doses and the continuous covariates.")
    subgroups: list[Subgroup] = Field(description="By level, or on either side of the median.")
    method: str = Field(description="Whose held-out risks the subgroups' scores are of.")
    sample_size: SampleSize


def cohort_report(sample: Sample, organ: str, method: str, risks: Floats, seed: int) -> CohortReport:
    """Describe the cohort and score its subgroups. `risks` are cross-validated, as repeats x patients."""
    measured = {f"{organ} volume (cm³)": sample.volume_cc}
    for name, each in {organ: sample, **sample.others}.items():
        measured[f"{name} mean dose ({each.dose_label})"] = each.mean_gy
        measured[f"{name} maximum dose ({each.dose_label})"] = each.max_gy
    measured |= {
        c.name: sample.values[:, j] for j, c in enumerate(sample.covariates) if not is_discrete(sample, j)
    }
    if (time := getattr(sample.endpoint, "time", None)) is not None:
        measured["Time to the event or the end of follow-up"] = time
    loss = np.average(deviance(risks, sample.endpoint.outcome).mean(axis=0), weights=sample.endpoint.weight)
    parameters = sample.design.shape[1] + _DOSE_PARAMETERS * (1 + len(sample.others))
    return CohortReport(
        measurements=[
            _quartiles(name, values)
            for name, values in measured.items()
            if np.isfinite(values).sum() >= SMALLEST_GROUP
        ],
        subgroups=[
            each for j in range(len(sample.covariates)) for each in _subgroups(sample, j, risks, seed)
        ],
        method=method,
        sample_size=sample_size(sample.endpoint, parameters, float(loss), risks[0]),
    )


def without_small_groups(scores: Scores) -> Scores:
    """The scores without their calibration groups, if any group is small enough to identify patients."""
    small = any(group.patients < SMALLEST_GROUP for group in scores.calibration)
    return scores.model_copy(update={"calibration": []}) if small else scores


def _quartiles(name: str, values: Floats) -> Quartiles:
    lower, median, upper = np.nanquantile(values, [0.25, 0.5, 0.75]).tolist()
    return Quartiles(name=name, lower=lower, median=median, upper=upper)


def _groups(sample: Sample, j: int) -> dict[str, Bools]:
    """Masks of patients by label: one for each level of covariate `j`, or one on each side of its median."""
    covariate, values = sample.covariates[j], sample.values[:, j]
    if is_discrete(sample, j):
        return {covariate.label(value): values == value for value in np.unique(values)}
    median = float(np.median(values))
    low = values < median if (values <= median).all() else values <= median
    below, above = ("<", ">=") if (values <= median).all() else ("<=", ">")
    return {f"{covariate.name} {below} {median:.4g}": low, f"{covariate.name} {above} {median:.4g}": ~low}


def _subgroups(sample: Sample, j: int, risks: Floats, seed: int) -> list[Subgroup]:
    """The counts and scores in each subgroup of covariate `j`, with small groups withheld."""
    groups, name = _groups(sample, j), sample.covariates[j].name
    hidden: dict[str, int] = {}
    # What is withheld can be found by subtraction, so together it must be a large enough group too.
    for label, size in sorted(
        ((label, int(rows.sum())) for label, rows in groups.items()), key=lambda x: x[1]
    ):
        if size < SMALLEST_GROUP or 0 < sum(hidden.values()) < SMALLEST_GROUP:
            hidden[label] = size
    found = []
    for label, rows in groups.items():
        if label in hidden:
            found.append(Subgroup(covariate=name, label=label, withheld=True))
            continue
        part, scores = sample.subset(np.flatnonzero(rows)), None
        if part.endpoint.minority_count >= FEWEST_EVENTS:
            part = replace(part, endpoint=part.endpoint.reweighted())
            scores = without_small_groups(scores_of(part, risks[:, rows], score_weights(part, seed)))
        counts = {"patients": part.size, "events": part.endpoint.events}
        found.append(Subgroup(covariate=name, label=label, withheld=False, scores=scores, **counts))
    return found
