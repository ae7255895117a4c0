"""isorisk: how a dose-volume constraint would change the risk of a radiotherapy complication.

Names load on first use, so that the command line starts without numba and pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from isorisk.errors import InputError
from isorisk.version import __version__

if TYPE_CHECKING:
    from isorisk.causal.fitting import fit
    from isorisk.causal.model import Model
    from isorisk.causal.results import Effect
    from isorisk.causal.spec import FitSpec
    from isorisk.causal.whole_plan.analysis import WholePlan, whole_plan
    from isorisk.causal.whole_plan.new_plan import MetricChoice
    from isorisk.cohort.cohort import Cohort
    from isorisk.cohort.reading import read_cohort
    from isorisk.cohort.review import Choices
    from isorisk.dvh.constraint import parse_constraint
    from isorisk.dvh.curve import Dvh
    from isorisk.readers.options import ReadOptions
    from isorisk.readers.registry import read_dvhs
    from isorisk.simulation.demo import demo_cohort

_HOMES = {
    "Choices": "cohort.review",
    "Cohort": "cohort.cohort",
    "Dvh": "dvh.curve",
    "Effect": "causal.results",
    "FitSpec": "causal.spec",
    "MetricChoice": "causal.whole_plan.new_plan",
    "Model": "causal.model",
    "ReadOptions": "readers.options",
    "WholePlan": "causal.whole_plan.analysis",
    "demo_cohort": "simulation.demo",
    "fit": "causal.fitting",
    "parse_constraint": "dvh.constraint",
    "read_cohort": "cohort.reading",
    "read_dvhs": "readers.registry",
    "whole_plan": "causal.whole_plan.analysis",
}

__all__ = [
    "Choices",
    "Cohort",
    "Dvh",
    "Effect",
    "FitSpec",
    "InputError",
    "MetricChoice",
    "Model",
    "ReadOptions",
    "WholePlan",
    "__version__",
    "demo_cohort",
    "fit",
    "parse_constraint",
    "read_cohort",
    "read_dvhs",
    "whole_plan",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'isorisk' has no attribute {name!r}")
    return getattr(import_module(f"isorisk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
