"""Fitting a family as one layer, as one per level of a modifier, or as layers along a continuous one."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.progress import Progress, part_of
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import Family, FamilyFit, FitData, FitStatistics, Refit
from isorisk.surface.families.smooth import fit_smooth_layers

Layered: TypeAlias = tuple[Floats, list[Floats]]
"""One fit: the β of all layers in one vector, and a surface per layer."""


@dataclass(frozen=True)
class FitReport:
    """What a fit says about itself: its statistics, what only its family reports, and its warnings."""

    statistics: FitStatistics
    details: dict[str, Any]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LayeredFit:
    """A fit of one or more layers: each one's basis, the estimate, and how to fit a bootstrap resample."""

    bases: list[SurfaceBasis]
    estimate: Layered
    refit: Callable[[Floats, np.random.Generator], Layered]
    report: FitReport


def as_layers(fit: FamilyFit, layers: int = 1) -> LayeredFit:
    """A family's fit as layers. With several, its volume axis holds them interleaved."""
    return LayeredFit(
        bases=[fit.basis] * layers,
        estimate=_split(fit.estimate, layers),
        refit=partial(_refit_and_split, fit.refit, layers),
        report=FitReport(fit.statistics, fit.details, fit.warnings),
    )


def fit_along_modifier(data: FitData, loadings: Floats, progress: Progress) -> LayeredFit:
    """One smooth fit whose layers rise along a continuous modifier. `loadings` is patients x layers."""
    return as_layers(fit_smooth_layers(data, loadings, progress), loadings.shape[1])


def fit_by_level(
    family: Family, data: FitData, levels: dict[str, Floats], seed: np.random.SeedSequence, progress: Progress
) -> LayeredFit:
    """A separate fit for each level, which `levels` marks by patient with 1 and 0."""
    fits = [
        family(replace(data, weight=data.weight * member), own_seed, part_of(progress, k / 2, (k + 1) / 2))
        for k, (member, own_seed) in enumerate(zip(levels.values(), seed.spawn(2), strict=True))
    ]
    statistics = np.array([astuple(fit.statistics) for fit in fits])
    brier = np.average(statistics[:, 0], weights=[data.weight @ member for member in levels.values()])
    named = dict(zip(levels, fits, strict=True))
    return LayeredFit(
        bases=[fit.basis for fit in fits],
        estimate=_join([fit.estimate for fit in fits]),
        refit=partial(_refit_each, [fit.refit for fit in fits], list(levels.values())),
        report=FitReport(
            FitStatistics(float(brier), *statistics[:, 1:].sum(axis=0).tolist()),
            {"levels": {name: fit.details for name, fit in named.items()}},
            tuple(
                Notice.of(text).reworded(f"{name}: {text}", level=name)
                for name, fit in named.items()
                for text in fit.warnings
            ),
        ),
    )


def _split(fit: Coefficients, layers: int) -> Layered:
    return fit.beta, [fit.surface[:, layer::layers] for layer in range(layers)]


def _join(fits: Sequence[Coefficients]) -> Layered:
    return np.concatenate([fit.beta for fit in fits]), [fit.surface for fit in fits]


def _refit_and_split(refit: Refit, layers: int, weight: Floats, rng: np.random.Generator) -> Layered:
    return _split(refit(weight, rng), layers)


def _refit_each(
    refits: list[Refit], members: list[Floats], weight: Floats, rng: np.random.Generator
) -> Layered:
    return _join([refit(weight * member, rng) for refit, member in zip(refits, members, strict=True)])
