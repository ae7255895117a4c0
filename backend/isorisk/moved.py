"""The import paths of release 0.1.0, which keep working."""

from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# An old module, and the modules where its names are now.
_MOVED = {
    "causal": "",
    "causal.fitting": "fitting",
    "causal.model": "model",
    "causal.results": "results effects.results surface.results assessment.results",
    "causal.spec": "sample.spec",
    "causal.whole_plan": "",
    "causal.whole_plan.analysis": "whole_plans assessment.cross_validation",
    "causal.whole_plan.new_plan": "ntcp.new_plan",
    "causal.whole_plan.results": "ntcp.results effects.results assessment.results",
    "cohort.upload_record": "store.formats.upload",
    "errors": "notices",
} | {
    f"cohort.{name}": f"importing.{name}" for name in ("assembly", "reading", "review", "template", "upload")
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return (
            ModuleSpec(name, self, is_package=not _MOVED[rest])
            if package == "isorisk" and rest in _MOVED
            else None
        )

    def exec_module(self, module: ModuleType) -> None:
        for home in _MOVED[module.__name__.partition(".")[2]].split():
            names: dict[str, Any] = vars(import_module(f"isorisk.{home}"))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})
