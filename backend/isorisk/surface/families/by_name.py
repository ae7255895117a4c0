"""The model families by name."""

from collections.abc import Iterable
from functools import partial

from isorisk.notices import InputError
from isorisk.surface.families.family import Family
from isorisk.surface.families.parametric import fit_parametric
from isorisk.surface.families.smooth import fit_smooth
from isorisk.surface.sampler.sampler_family import Sampler

FAMILIES: dict[str, Family] = {
    "smooth": fit_smooth,
    "linear": partial(fit_parametric, 1),
    "polynomial": partial(fit_parametric, 2),
    "additive": Sampler(additive=True),
    "bivariable": Sampler(additive=False),
}


def check_families(names: Iterable[str]) -> None:
    if unknown := set(names) - FAMILIES.keys():
        raise InputError(
            f"There is no family {min(unknown)!r}. Choose from: {', '.join(FAMILIES)}.", "unknown_family"
        )
