"""What a library entry holds: the content of a file in `models/`, or of a physicist's request."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, JsonValue, model_validator

from isorisk.ntcp.published.dose_scale import DoseScale, Fractionation
from isorisk.ntcp.published.forms import D50Form, ExcessRiskForm, Formula, LkbForm, LogisticForm
from isorisk.ntcp.published.organ_matching import ModelOrgan
from isorisk.ntcp.published.parts import Name, Part, Prose

Site: TypeAlias = Literal["head and neck", "lung", "breast", "liver", "prostate", "other"]
UpdateMethod: TypeAlias = Literal["keep", "intercept", "recalibrate", "refit"]
PublishedId = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_]{0,79}$")]


class SourceCohort(Part):
    """The stored cohort that a model was updated on and how it was read, so that the model can be monitored."""

    cohort_id: Name
    revision: int = Field(ge=1, lt=2**31)
    spec: dict[Name, JsonValue] = Field(description="The patients and their endpoint, as for a fit.")
    inputs: dict[Name, JsonValue] = Field(description="Where the cohort holds what the model needs.")


class Provenance(Part):
    """How a model was checked or updated on a local cohort. It holds counts, and nothing of any patient."""

    based_on: PublishedId
    method: UpdateMethod
    recommended: UpdateMethod = Field(description="What the closed test chose.")
    cohort_name: Prose
    synthetic: bool
    patients: int = Field(ge=0)
    events: int = Field(ge=0)
    data_hash: Name
    version: Name
    warning_codes: tuple[Name, ...] = Field(default=(), max_length=50)
    source: SourceCohort | None = None


class Entry(Part):
    """The stored description of a published model: its formula, organs, dose scale and source."""

    id: PublishedId
    name: Name
    endpoint: Name
    complication: Name = Field(description="Models of one organ with the same word here are rivals.")
    organs: tuple[ModelOrgan, ...] = Field(min_length=1, max_length=8)
    formula: Formula
    exclusive: tuple[Name, ...] = Field(
        default=(), max_length=20, description="Yes/no inputs of which at most one can hold."
    )
    dose_scale: DoseScale = Field(description="`{}` is physical dose.")
    fractionation: Fractionation = Field(description="That of the plans behind the model.")
    site: Site | None = Field(default=None, description="Null for any.")
    population: Name
    citation: Prose = Field(min_length=1)
    checked: Prose = Field(min_length=1, description="How its numbers were checked.")
    confirmed: bool = Field(default=False, description="Two unrelated sources agree on its numbers.")
    historical: bool = False
    preference: int | None = Field(
        default=0,
        ge=0,
        le=9,
        description="A scorecard uses the lowest among rivals. Null is on request only.",
    )
    caution: Prose = Field(default="", description="Shown with every risk.")
    notes: Prose = ""
    provenance: Provenance | None = None

    @property
    def equation(self) -> LkbForm | LogisticForm | ExcessRiskForm:
        """The formula in the form that is evaluated: a D50 form is rewritten as a logistic one."""
        form = self.formula
        return form.as_logistic(self.organs[0].name) if isinstance(form, D50Form) else form

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names, form = [organ.name for organ in self.organs], self.equation
        used = {names[0]}
        if isinstance(form, LogisticForm):
            used = {*form.volumes, *(organ for term in form.doses for organ in term.organs)}
        if sorted(used) != sorted(names):
            raise ValueError(f"the formula uses {sorted(used)}, and organs must list just those, once each")
        if len(names) > 1 and any(organ.each_side for organ in self.organs):
            raise ValueError("each_side is for a model of one organ")
        if not set(self.exclusive) <= {each.name for each in form.inputs if each.kind == "yes/no"}:
            raise ValueError("exclusive may name only the formula's yes/no inputs")
        return self
