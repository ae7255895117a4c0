"""The model families by name."""

from functools import partial

from isorisk.models.family import Family
from isorisk.models.parametric import fit_parametric
from isorisk.models.sampler.fitting import Sampler
from isorisk.models.smooth import fit_smooth

FAMILIES: dict[str, Family] = {
    "smooth": fit_smooth,
    "linear": partial(fit_parametric, 1),
    "polynomial": partial(fit_parametric, 2),
    "additive": Sampler(additive=True),
    "bivariable": Sampler(additive=False),
}
