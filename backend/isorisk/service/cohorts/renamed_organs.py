"""An organ's name today. One that was renamed is known by the structures that were grouped under it."""

from collections.abc import Mapping
from typing import Any

from isorisk.cohort.variables import find_name
from isorisk.sample.spec import FitSpec
from isorisk.service.context import Service


def renames(earlier: Mapping[str, Any] | None, later: Mapping[str, Any] | None) -> dict[str, str]:
    """The new name of each organ of an earlier review that a later one lacks, where most of its curves went there."""
    groups = {each["name"]: each["structures"] for each in (later or {}).get("organs", ())}
    found = {}
    for organ in (earlier or {}).get("organs", ()):
        counts = organ["structures"]
        for name, structures in groups.items() if organ["name"] not in groups else ():
            if 2 * sum(counts.get(each, 0) for each in structures) > sum(counts.values()):
                found[organ["name"]] = name
    return found


def current_organ(service: Service, cohort_id: str, organ: str) -> str:
    """What the cohort's current revision calls an organ of any revision. An unknown name comes back as it is."""
    cohorts = service.store.cohorts
    current, *earlier = cohorts.history(cohort_id)
    for row in (current, *earlier):
        if name := find_name(organ, (each["name"] for each in row.description["organs"])):
            return (
                organ
                if row is current
                else renames(cohorts.review(row), cohorts.review(current)).get(name, organ)
            )
    return organ


def with_current_organs(service: Service, cohort_id: str, spec: FitSpec) -> FitSpec:
    organ, *others = (current_organ(service, cohort_id, name) for name in (spec.organ, *spec.other_organs))
    return spec.model_copy(update={"organ": organ, "other_organs": tuple(others)})
