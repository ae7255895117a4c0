"""A reply as a planner may see it. Each result in it, at any depth, goes through the rule for its kind."""

from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel

from isorisk.effects.answers import Effect
from isorisk.effects.finder.suggestions import Suggestions
from isorisk.results import Interval, ModelResult
from isorisk.service.access.small_groups import SmallGroups
from isorisk.service.access.withholding import RULES, Rule, without_risks
from isorisk.service.context import Service
from isorisk.service.models.cache import ApprovedModels
from isorisk.service.models.populations import PopulationSize
from isorisk.wording import ShownRisks

Reply = TypeVar("Reply")

_PLAIN = frozenset({type(None), bool, int, float, str, Interval, ShownRisks})


def shown(service: Service, reply: Reply) -> Reply:
    """A reply with everything withheld that the caller's role may not see.

    The API passes every reply through this. Call it yourself only before turning results into text.
    """
    models, bands = service.cache, service.settings.planner_bands
    if not isinstance(models, ApprovedModels):
        return reply

    def screen(value: Any, source: ModelResult | None) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, dict):
            return {key: screen(each, source) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return value if _holds_numbers(value) else type(value)(screen(each, source) for each in value)
        if not isinstance(value, BaseModel):
            return value
        source = value if isinstance(value, ModelResult) else source
        value = value.model_copy(update={name: screen(each, source) for name, each in value})
        kind: type = type(value)
        if source is None or not (_rule_for(kind) or source.population):
            return value
        groups, rule = models.small_groups(source), _rule_for(kind)
        value = value.model_copy(update=rule(value, groups, bands) if rule else {})
        changes = {} if groups.risks_are_safe else without_risks(value)
        if isinstance(value, Effect) and not models.subgroups:
            changes["supported_part"] = None
        if isinstance(value, Suggestions) and not models.subgroups:
            changes["tiers"] = None
        return value.model_copy(update=changes)

    screened: Reply = screen(reply, None)
    return screened


@cache
def _rule_for(result: type) -> Rule | None:
    return next((rule for kind, rule in _RULES.items() if issubclass(result, kind)), None)


def _holds_numbers(values: list[Any] | tuple[Any, ...]) -> bool:
    """Whether this is a list or grid of numbers, which holds no result and need not be searched cell by cell."""
    first = next((each for each in values if each is not None), 0)
    return (
        _holds_numbers(first) and bool(first) if isinstance(first, list) else isinstance(first, int | float)
    )


def _population(size: PopulationSize, groups: SmallGroups, bands: bool) -> dict[str, Any]:
    return {} if groups.counts_are_safe else {"events": None}


_RULES = RULES | {PopulationSize: _population}
