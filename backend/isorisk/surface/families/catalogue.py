"""The model families by name."""

from functools import partial

from isorisk.surface.families.family import Family
from isorisk.surface.families.parametric import fit_parametric
from isorisk.surface.families.smooth import fit_smooth
from isorisk.surface.sampler.fitting import Sampler

FAMILIES: dict[str, Family] = {
    "smooth": fit_smooth,
    "linear": partial(fit_parametric, 1),
    "polynomial": partial(fit_parametric, 2),
    "additive": Sampler(additive=True),
    "bivariable": Sampler(additive=False),
}
