"""The sampler as a model family."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from scipy.special import expit

from isorisk.arrays import Floats
from isorisk.numerics.splines import SplineBasis
from isorisk.progress import Progress, part_of
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import FamilyFit, FitData, FitStatistics
from isorisk.surface.families.rows import build_rows, row_logits
from isorisk.surface.sampler.chain import Schedule, run_chain
from isorisk.surface.sampler.convergence import assess
from isorisk.surface.sampler.draws import Draws, Grid
from isorisk.surface.sampler.estimate import (
    build_grid,
    candidate_volumes,
    choose_breaks,
    mean_risk_fit,
    profile_shares,
)
from isorisk.surface.sampler.table import build_table, row_weights

_PROCESSES = ("dose_axis", "volume_axis", "square")


@dataclass(frozen=True)
class Sampler:
    """A `Family`. λ is λ1(dose) + λ2(volume) when `additive`, and any surface monotone in both otherwise."""

    additive: bool
    chains: int = 4
    schedule: Schedule = field(default_factory=Schedule)

    def __call__(self, data: FitData, seed: np.random.SeedSequence, progress: Progress) -> FamilyFit:
        """The chains run one after another, since a bootstrap's thousand are what fills the cores."""
        table, grid = build_table(data, self.additive), build_grid(data, candidate_volumes(data))
        chains = [
            run_chain(
                table,
                grid,
                self.schedule,
                np.random.default_rng(
                    np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, chain))
                ),
                part_of(progress, chain / self.chains, (chain + 1) / self.chains),
            )
            for chain in range(self.chains)
        ]
        fine = mean_risk_fit(data, grid, chains)
        kept = choose_breaks(data, grid.volume, fine.surface)
        basis = SurfaceBasis(SplineBasis(data.dose_gy), SplineBasis(grid.volume[kept]))
        estimate = Coefficients(fine.beta, fine.surface[:, kept])
        convergence = assess(
            np.array([chain.deviance for chain in chains]), np.array([chain.probe_ntcp for chain in chains])
        )
        points = np.vstack([chain.members for chain in chains]).mean(axis=0)
        return FamilyFit(
            basis=basis,
            estimate=estimate,
            statistics=_statistics(data, basis, estimate, chains),
            refit=_Refit(self, data, basis.volume.breaks),
            warnings=convergence.warnings,
            details={
                "convergence": asdict(convergence),
                "schedule": self.schedule._asdict(),
                "mean_points": dict(zip(_PROCESSES, points.tolist(), strict=False)),
            },
        )


@dataclass(frozen=True, eq=False)
class _Refit:
    """One full-length chain from a flat surface, as in the paper."""

    sampler: Sampler
    data: FitData
    volume: Floats

    def __call__(self, weight: Floats, rng: np.random.Generator) -> Coefficients:
        data = replace(self.data, weight=weight)
        grid = Grid(self.volume, profile_shares(data), probes=np.empty(0, np.int64))
        draws = run_chain(build_table(data, self.sampler.additive), grid, self.sampler.schedule, rng)
        return mean_risk_fit(data, grid, [draws])


def _statistics(
    data: FitData, basis: SurfaceBasis, estimate: Coefficients, chains: Sequence[Draws]
) -> FitStatistics:
    """The deviance is the draws' mean, and k half its variance within a chain, so that chains do not add to k."""
    parameters = np.concatenate([estimate.surface.ravel(), estimate.beta])
    errors = expit(row_logits(build_rows(data, basis), parameters)) - data.outcome[:, None]
    deviance = float(np.mean([chain.deviance for chain in chains]))
    effective_parameters = float(np.mean([chain.deviance.var(ddof=1) / 2 for chain in chains]))
    return FitStatistics(
        brier=float(np.average(errors**2, weights=row_weights(data))),
        deviance=deviance,
        effective_parameters=effective_parameters,
        dic=deviance + effective_parameters,
    )
