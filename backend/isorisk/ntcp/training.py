"""The inputs for fitting the whole-plan models to a sample, or to its resamples or folds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.notices import Notice
from isorisk.ntcp.dose_bins import Doses, as_evidence
from isorisk.ntcp.functional_model import fit_functional
from isorisk.ntcp.lyman import fit_lkb
from isorisk.ntcp.mean_dose import fit_mean_dose
from isorisk.ntcp.plan_predictions import Method
from isorisk.sample.covariates import regression_columns
from isorisk.sample.sample import Sample, hot_tails, tails


class RiskModel(Protocol):
    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans."""


FITTERS: dict[Method, Callable[[Doses, Floats, Floats, Floats], RiskModel]] = {
    "functional": fit_functional,
    "lkb": fit_lkb,
    "mean_dose": fit_mean_dose,
}


@dataclass(frozen=True, eq=False)
class Training:
    """The arguments of every fitter. `weights` is fits x patients."""

    doses: Doses
    covariates: Floats
    outcome: Floats
    weights: Floats

    @classmethod
    def of(cls, sample: Sample, counts: Ints) -> "Training":
        weights = as_evidence(resampled_weights(sample, counts), counts.astype(float))
        return cls(doses_of(sample), standardised(sample, sample.values), sample.endpoint.outcome, weights)

    @property
    def arguments(self) -> tuple[Doses, Floats, Floats, Floats]:
        return self.doses, self.covariates, self.outcome, self.weights


def resampled_weights(sample: Sample, counts: Ints) -> Floats:
    """Fits x patients, with censoring estimated again in each."""
    return np.array([sample.endpoint.resampled_weight(row) for row in counts.astype(float)])


def doses_of(sample: Sample) -> Doses:
    size = None if sample.axis_cc is None else sample.volume_cc
    return Doses.of(sample.dose_gy, sample.volume, sample.mean_gy, size)


def standardised(sample: Sample, values: Floats) -> Floats:
    """The regression columns of any patients' covariate `values`, on the sample's own scale."""
    own = regression_columns(sample.covariates, sample.values)
    return np.asarray((regression_columns(sample.covariates, values) - own.mean(axis=0)) / own.std(axis=0))


def tail_warnings(sample: Sample) -> list[str]:
    """Warn of past curves that stop above zero volume."""
    dose_gy, volume = tails(sample)
    if not (cut := (volume > 0) & ~hot_tails(sample)).any():
        return []
    return [
        Notice(
            "curves_cut_short",
            f"{cut.sum()} of {sample.size} past curves stop above zero volume, the earliest at "
            f"{dose_gy[cut].min():g} Gy, "
            f"with up to {volume.max():.1%} of the organ left. The whole-plan models count that part at the dose "
            "where its curve stops.",
        )
    ]


def organ_doses(sample: Sample) -> list[Doses]:
    """The DVHs of each of the sample's organs, the main organ first."""
    return [doses_of(each) for each in (sample, *sample.others.values())]


def evidence(sample: Sample) -> Floats:
    """Each patient's weight in a binary likelihood of the full sample, scaled to the effective sample size."""
    return np.asarray(as_evidence(sample.endpoint.weight[None], np.ones((1, sample.size)))[0])
