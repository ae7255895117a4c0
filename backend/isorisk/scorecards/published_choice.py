"""Which library models a scorecard uses, and under which of its organs each reads a curve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from pydantic import Field

from isorisk.dvh.structure_names import are_different_organs, match_structure, organ_in
from isorisk.inputs import Strict
from isorisk.notices import InputError
from isorisk.ntcp.published.entry import PublishedId, Site
from isorisk.ntcp.published.forms import ExcessRiskForm
from isorisk.ntcp.published.organ_matching import Match, ModelOrgan
from isorisk.ntcp.published.parts import Name
from isorisk.ntcp.published.protons import dutch_models
from isorisk.ntcp.published.published_model import PublishedModel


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


def choose_published(
    library: Sequence[PublishedModel], names: Sequence[str], choices: PublishedChoices
) -> list[MatchedModel]:
    """The published models that apply to the structures in `names`. Unless the request names models, each
    complication gets its preferred one.
    """
    if choices.ids is not None:
        return [
            side for model in library for side in _matched_sides(model, names, choices.removed) if side.names
        ]
    other_setting = {model.id for _, model in dutch_models(not choices.postoperative)}
    usable = [model for model in library if model.id not in other_setting and _fits_site(model, choices.site)]
    chosen: list[MatchedModel] = []
    for model in sorted(usable, key=lambda each: (each.historical, each.preference, each.provenance is None)):
        present = [bool(_found(organ, names)) for organ in model.organs]
        if present[0] or sum(present) > 1:
            sides = _matched_sides(model, names, choices.removed)
            chosen += [] if any(_outranks(earlier, sides[0]) for earlier in chosen) else sides
    return [each for each in chosen if each.names]


def _fits_site(model: PublishedModel, site: Site | None) -> bool:
    """Whether a model may be chosen by default for this treatment site.

    A relative risk says little outside its own population, so it waits until the site is known.
    """
    unsaid = site is None and not isinstance(model.formula, ExcessRiskForm)
    return model.preference is not None and (unsaid or model.site in (None, site))


def _outranks(earlier: MatchedModel, later: MatchedModel) -> bool:
    one, other = earlier.model, later.model
    modern = other.historical and not one.historical and not isinstance(one.formula, ExcessRiskForm)
    same_organ = any(
        a == b or (organ_in(a) and organ_in(b) and not are_different_organs(a, b))
        for a in earlier.names
        for b in later.names
    )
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
