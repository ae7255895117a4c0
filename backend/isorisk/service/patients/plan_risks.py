"""One patient's uploaded plans under the whole-plan models. Nothing is stored, and no patient ID is returned."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BaseModel, Field

from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.limits.goal import Fractions
from isorisk.notices import Notice
from isorisk.ntcp.new_plan import MetricChoice
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.ntcp.plan_predictions import PlanComparison
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import Warned
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.plan_reading import read_plan
from isorisk.service.context import Service
from isorisk.service.protocols.pinned_constraints import naming_place
from isorisk.service.requests import Strict
from isorisk.whole_plans import whole_plan

_MOST_METRICS = 50


class PlanExport(Strict):
    """Files that are read together, such as an RT Dose and its structure set."""

    files: list[Annotated[int, Field(ge=0)]] = Field(
        min_length=1, description="Positions in the upload, from 0."
    )
    structure: str | None = Field(
        default=None, description="The organ's name here, if it does not match by itself."
    )
    fractions: Fractions | None = Field(default=None, description="For an EQD2 model, where exports differ.")


class PlansQuestion(Strict):
    patient: dict[str, bool | float | str] = Field(default={}, description="Every covariate of the model.")
    exports: list[PlanExport] = Field(
        default=[], max_length=MOST_PLANS, description="By default, one of all files."
    )
    fractions: Fractions | None = Field(
        default=None, description="An EQD2 model needs the number of fractions."
    )
    horizon: float | None = Field(default=None, description="For a timed model; by default, its own.")
    doses_gy: list[Annotated[float, Field(ge=0)]] | None = Field(
        default=None, max_length=_MOST_METRICS, description="Where to report Vx."
    )
    volumes: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        default=list(MetricChoice.volumes),
        max_length=_MOST_METRICS,
        description="Where to report Dx, as fractions.",
    )
    geud_a: float | None = Field(default=None, ge=-100, le=100, description="By default, LKB's 1/n.")


class ReadExport(Warned):
    structures: list[str] = Field(description="Every structure in it.")
    plans: list[int] = Field(description="Its curves of the organ, as positions in the comparison's `plans`.")


class ComparedPlans(BaseModel):
    exports: list[ReadExport]
    comparison: PlanComparison | None = Field(description="Null when no export has a curve of the organ.")


def compare_plans(
    service: Service, model_id: str, files: Sequence[NamedFile], question: PlansQuestion
) -> ComparedPlans:
    model, limits = service.cache.among(model_id, (), {}, question.horizon), service.settings.limits
    exports = question.exports or [PlanExport(files=list(range(len(files))))]
    if len(exports) > 1:
        # Read together once, which refuses the plans of two different patients.
        read_plan(files, limits)
    plans: list[dict[str, Dvh]] = []
    fractions, read = [], []
    for number, export in enumerate(exports, start=1):
        with naming_place("Export", number):
            if max(export.files) >= len(files):
                raise bad_option(f"There is no file {max(export.files)}. Count the {len(files)} sent from 0.")
            curves, warnings = read_plan([files[k] for k in dict.fromkeys(export.files)], limits)
            names = [curve.structure for curve in curves]
            chosen = _chosen(names, export.structure, model.spec.organ)
        if not chosen:
            text = f"No structure matches {model.spec.organ}. Choose the one to use."
            warnings.append(Notice("structure_unmatched", text))
        places = list(range(len(plans), len(plans) + len(chosen)))
        read.append(ReadExport(structures=list(dict.fromkeys(names)), plans=places, warnings=warnings))
        plans += [_with_other_organs(curves[k], curves, model.spec) for k in chosen]
        fractions += [export.fractions or question.fractions] * len(chosen)
    if not plans:
        return ComparedPlans(exports=read, comparison=None)
    metrics = MetricChoice(question.doses_gy, question.volumes, question.geud_a)
    # A structure that does not match the model's organ is here only because it was chosen by name.
    comparison = whole_plan(model).compare(
        plans, question.patient, fractions=fractions, metrics=metrics, any_structure=True
    )
    service.audit("plan evaluated", model_id, plans=len(plans))
    return ComparedPlans(exports=read, comparison=comparison)


def _with_other_organs(own: Dvh, curves: Sequence[Dvh], spec: FitSpec) -> dict[str, Dvh]:
    """The same plan's curves of the model's other organs, each where just one matches."""
    same = [curve for curve in curves if curve.plan == own.plan]
    found = {
        organ: match_structure(organ, [curve.structure for curve in same]) for organ in spec.other_organs
    }
    return {spec.organ: own} | {organ: same[each[0]] for organ, each in found.items() if len(each) == 1}


def _chosen(names: Sequence[str], structure: str | None, organ: str) -> list[int]:
    if structure is None:
        return sorted(match_structure(organ, names))
    if structure not in names:
        raise bad_option(f"It has no structure {structure!r}. Leave the name out to see which it has.")
    return [k for k, name in enumerate(names) if name == structure]
