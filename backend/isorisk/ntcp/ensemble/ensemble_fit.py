"""Sampling the ensemble's posterior in several chains, and checking that they agree."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.ensemble.atoms import Dictionary, dictionary
from isorisk.ntcp.ensemble.features import Features
from isorisk.ntcp.ensemble.likelihood import GRADED, TIMED, Observed, observe
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.ensemble.reversible_jump import MOST_TERMS, Draws, Problem, run_chain
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.logistic import fit_logistic, predict_each
from isorisk.numerics.mixing import mixing
from isorisk.numerics.parallel import run_tasks
from isorisk.progress import Progress, ignore_progress
from isorisk.sample.endpoints.timed import COMPETING, EVENT, TimedEndpoint
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.imputation import imputations
from isorisk.sample.sample import Sample

INTERCEPT_DEVIATION = 5.0
_STREAM = 4
_CHECKED_PATIENTS = 40
_LARGEST_R_HAT = 1.1


class Schedule(NamedTuple):
    """How long the ensemble's chains run.

    `draws` are kept from each chain. `thin` and `burn_in` count sweeps, of 12 proposals and one a column.
    """

    chains: int = 4
    draws: int = 200
    thin: int = 8
    burn_in: int = 400


FULL = Schedule()
BRIEF = Schedule(chains=1, draws=100, thin=4, burn_in=200)
"""Enough for a posterior mean, as cross-validation needs."""
IMPUTING = Schedule(chains=20, draws=40, burn_in=200)
"""A chain for each imputation, and as many draws in all as `FULL` has."""


@dataclass(frozen=True, eq=False)
class Sampling:
    """All that the chains need from a sample apart from its outcomes, so that folds can share it."""

    sample: Sample
    doses: list[Doses]
    design: FlexibleDesign
    features: tuple[Features, ...]
    atoms: Dictionary

    @classmethod
    def of(cls, sample: Sample) -> "Sampling":
        doses = organ_doses(sample)
        features = tuple(map(Features.of, doses))
        values = [each.values(own) for each, own in zip(features, doses, strict=True)]
        return cls(
            sample,
            doses,
            FlexibleDesign.of(sample),
            features,
            dictionary(values, [each.prior for each in features]),
        )

    def fit(
        self,
        counts: Floats,
        seed: np.random.SeedSequence,
        schedule: Schedule = FULL,
        progress: Progress = ignore_progress,
        imputed: Sequence[Floats] = (),
    ) -> Ensemble:
        """The posterior given the patients whose count is 1. With `imputed`, each chain has its own covariates."""
        endpoint, columns = (
            self.sample.endpoint,
            list(map(self.design.columns, imputed or [self.sample.values])),
        )
        precision = np.append(INTERCEPT_DEVIATION, self.design.deviation) ** -2.0

        def sampled(cause: int, most_terms: int, progress: Progress) -> Draws:
            posed = [pose(self.atoms, observe(endpoint, counts, cause), each, precision) for each in columns]
            tasks = list(zip(cycle(posed), seed.spawn(schedule.chains), strict=False))
            chains = run_tasks(partial(_chain, schedule, most_terms), tasks, progress)
            return Draws(*map(np.concatenate, zip(*chains, strict=True)))

        draws, dying = (
            sampled(EVENT, MOST_TERMS, progress),
            isinstance(endpoint, TimedEndpoint) and COMPETING in endpoint.ended,
        )
        return Ensemble(
            endpoint,
            self.design,
            self.features,
            draws,
            sampled(COMPETING, 0, ignore_progress) if dying else None,
        )


def fit_ensemble(sample: Sample, seed: int, progress: Progress = ignore_progress) -> Ensemble:
    """The posterior. Where covariates are blank, the draws are pooled over imputations."""
    sampling, everyone = Sampling.of(sample), np.ones(sample.size)
    seeds = np.random.SeedSequence(seed, spawn_key=(_STREAM,))
    if sample.imputed is None:
        return sampling.fit(everyone, seeds, FULL, progress)
    imputed = imputations(sample, IMPUTING.chains, np.random.default_rng(seeds))
    return sampling.fit(everyone, seeds, IMPUTING, progress, imputed)


def pose(atoms: Dictionary, observed: Observed, columns: Floats, precision: Floats) -> tuple[Problem, Floats]:
    """The problem and a start for β. A pilot fit on the first feature shapes the proposals, and nothing else."""
    pilot_columns, pilot_precision = np.vstack([columns, atoms.values[:1]]), np.append(precision, 1.0)
    pilot = fit_logistic(
        pilot_columns, observed.outcome, observed.weight, pilot_precision, np.zeros(len(pilot_columns))
    )
    risk = predict_each(pilot_columns, pilot[None])[0]
    information = observed.weight * risk * (1 - risk)
    if observed.kind == GRADED:
        information = observed.weight * (1 - ((np.bincount(observed.level) / len(risk)) ** 3).sum()) / 3
    elif observed.kind == TIMED:
        # The rates hold the level of the hazard.
        information, pilot[0] = observed.weight * risk, 0.0
    covariance = np.linalg.inv(columns * information @ columns.T + np.diag(precision))
    projector, strides = covariance @ (columns * information), np.linalg.cholesky(covariance).T
    stride = float(1 / np.sqrt(information.sum() + 2))
    problem = Problem(atoms, observed, columns, precision, projector, np.ascontiguousarray(strides), stride)
    return problem, pilot[:-1] + pilot[-1] * projector @ atoms.values[0]


def agreement(ensemble: Ensemble, sample: Sample) -> tuple[dict[str, float], tuple[str, ...]]:
    """How well the chains agree on the risks of patients across the range of mean dose, and any warning."""
    doses = organ_doses(sample)
    rows = np.argsort(doses[0].mean_gy)[np.linspace(0, sample.size - 1, _CHECKED_PATIENTS).astype(int)]
    risks = ensemble.risks([each.subset(rows) for each in doses], sample.values[rows]).T.reshape(
        len(rows), FULL.chains, -1
    )
    r_hat, size = np.array([astuple(mixing(each)) for each in risks]).T
    found = {"r_hat": float(np.quantile(r_hat, 0.9)), "effective_draws": float(np.quantile(size, 0.1))}
    text = (
        f"The ensemble's chains disagree on the patients' risks (R-hat {found['r_hat']:.2f}), so its intervals are "
        "rough. Fit again with another seed, and compare."
    )
    return found, (Notice("chains_disagree", text, r_hat=found["r_hat"]),) * (found["r_hat"] > _LARGEST_R_HAT)


def _chain(
    schedule: Schedule, most_terms: int, task: tuple[tuple[Problem, Floats], np.random.SeedSequence]
) -> Draws:
    (problem, start), seed = task
    return run_chain(
        problem._replace(most_terms=most_terms), start, np.random.default_rng(seed), *schedule[1:]
    )
