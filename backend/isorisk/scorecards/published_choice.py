"""Which library models a scorecard uses, and under which of its organs each reads a curve."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import Field

from isorisk.dvh.structure_names import are_one_organ, match_structure
from isorisk.inputs import Strict
from isorisk.notices import InputError, Notice
from isorisk.ntcp.new_plan import CONVENTIONAL_GY
from isorisk.ntcp.published.dose_scale import STEREOTACTIC_GY
from isorisk.ntcp.published.entry import PublishedId, Site
from isorisk.ntcp.published.forms import ExcessRiskForm
from isorisk.ntcp.published.library import published_models
from isorisk.ntcp.published.organ_matching import Match, ModelOrgan
from isorisk.ntcp.published.parts import Name
from isorisk.ntcp.published.protons import dutch_models
from isorisk.ntcp.published.published_model import PublishedModel

_RULE = (
    "you chose",
    "was checked on patients here",
    "suits the plans' fractionation",
    "was fitted to patients' curves",
    "is newer",
    "the library ranks first",
)


class PublishedChoices(Strict):
    ids: list[PublishedId] | None = Field(
        default=None,
        max_length=40,
        description="By default, the enabled ones where no local model is approved.",
    )
    site: Site | None = Field(default=None, description="Leaves out the models of other sites.")
    postoperative: bool = Field(default=False, description="For the Dutch head and neck models.")
    proton_plan: Name | None = Field(
        default=None,
        description="Its label. The first other plan is the photon plan of the Dutch comparison.",
    )
    removed: list[Name] = Field(default=[], max_length=20, description="Models' organs that count as 0 Gy.")


@dataclass(frozen=True, eq=False)
class MatchedModel:
    """A published model, or one side of it, matched to the plans. `matches` gives the structures that make up
    each of its organs.
    """

    model: PublishedModel
    matches: Mapping[str, Match]
    row_id: str

    @property
    def names(self) -> list[str]:
        return [name for match in self.matches.values() for name in match.names]

    def is_for(self, organs: Iterable[str]) -> bool:
        return any(
            match_structure(name, self.names)
            or any(_found(each, [name]) for each in self.model.organs if not each.each_side)
            for name in organs
        )


class Choice(NamedTuple):
    """The models to use, and each other that fits the structures with why it is not."""

    chosen: list[MatchedModel]
    passed_over: list[tuple[MatchedModel, Notice]]


def choose_published(
    newest_first: Sequence[PublishedModel],
    names: Sequence[str],
    choices: PublishedChoices,
    fractions_gy: Sequence[float] = (),
    prefer: Collection[str] = (),
) -> Choice:
    """The published models that apply to the structures in `names`, for plans with these doses a fraction.

    Unless the request names models, each complication of an organ gets one, by the order of `_RULE`.
    """
    if choices.ids is not None:
        asked = (side for model in newest_first for side in _matched_sides(model, names, choices.removed))
        return Choice([side for side in asked if side.names], [])
    other_setting = {model.id for _, model in dutch_models(not choices.postoperative)}
    built_in = {model.id for model in published_models()}

    def rank(model: PublishedModel) -> tuple[int, ...]:
        newness = len(newest_first) if model.id in built_in else newest_first.index(model)
        unsuited = _unsuited(model, max(fractions_gy, default=None))
        return (
            model.id not in prefer,
            model.provenance is None,
            unsuited,
            model.historical,
            newness,
            model.preference or 0,
        )

    chosen, passed_over = list[MatchedModel](), []
    for model in sorted((each for each in newest_first if each.id not in other_setting), key=rank):
        present = [bool(_found(organ, names)) for organ in model.organs]
        sides = _matched_sides(model, names, choices.removed) if present[0] or sum(present) > 1 else []
        if not sides or not sides[0].names:
            continue
        why = _not_by_default(model, choices.site, min(fractions_gy, default=None), model.id in built_in)
        winner = next((each.model for each in chosen if _is_rival(each, sides[0])), None)
        if model.id in prefer:
            why = None
        elif winner and not why:
            differing = (w for w, a, b in zip(_RULE, rank(winner), rank(model), strict=True) if a != b)
            why = Notice("other_model_used", f"{winner.name} is used, which {next(differing, _RULE[-1])}.")
        if why:
            passed_over.append((sides[0], why))
        else:
            chosen += sides
    # The rows keep the library's order of importance, whichever model gives each.
    chosen.sort(key=lambda each: (each.model.historical, each.model.preference or 0))
    return Choice(chosen, passed_over)


def _unsuited(model: PublishedModel, fraction_gy: float | None) -> int:
    """0 for a model of such plans, 1 for one that converts their dose, and 2 for one that does neither."""
    is_large = fraction_gy is not None and fraction_gy > CONVENTIONAL_GY[1]
    is_foreign = model.fractionation == ("conventional" if is_large else "hypofractionated")
    return 0 if not is_foreign else 1 if model.dose_scale.converts else 2


def _not_by_default(
    model: PublishedModel, site: Site | None, fraction_gy: float | None, built_in: bool
) -> Notice | None:
    """Why a model is used on request only, for these plans."""
    # A relative risk says little outside its own population, so it waits until the site is known.
    if model.site not in (None, site) and (site or isinstance(model.formula, ExcessRiskForm)):
        return Notice("other_site", f"It is for {model.site} plans.")
    if model.historical and fraction_gy and fraction_gy > STEREOTACTIC_GY:
        return Notice("outside_fractionation", "It is historical, and knows no stereotactic fractions.")
    return (
        Notice("on_request", "It is used on request only.") if built_in and model.preference is None else None
    )


def _is_rival(earlier: MatchedModel, later: MatchedModel) -> bool:
    one, other = earlier.model, later.model
    modern = other.historical and not one.historical and not isinstance(one.formula, ExcessRiskForm)
    same_organ = any(are_one_organ(a, b) for a in earlier.names for b in later.names)
    return same_organ and (modern or one.complication.casefold() == other.complication.casefold())


def _found(organ: ModelOrgan, names: Sequence[str]) -> list[Match]:
    """The structures that could be this organ. A wall and rival structures count too, so that the card shows why
    they are refused.
    """
    try:
        return organ.matches(names)
    except InputError as error:
        if error.code == "several_structures":
            return [Match((organ.name,))]
        return [Match((str(error.fields["structure"]),))] if error.code == "wall_for_solid" else []


def _matched_sides(model: PublishedModel, names: Sequence[str], removed: Sequence[str]) -> list[MatchedModel]:
    """Match a model's organs, once for each side that it scores separately.

    An organ that is not found goes by its own name, under which a structure can be chosen for it.
    """
    organs = [organ.name for organ in model.organs]
    sides, *rest = (
        [Match(())] if organ.name in removed else _found(organ, names) or [Match((organ.name,))]
        for organ in model.organs
    )
    return [
        MatchedModel(
            model,
            dict(zip(organs, [side, *(each[0] for each in rest)], strict=True)),
            f"{model.id}:{side.names[0]}" if len(sides) > 1 else model.id,
        )
        for side in sides
    ]
