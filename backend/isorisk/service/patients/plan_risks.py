"""One patient's uploaded plans under the whole-plan models. Nothing is stored, and no patient ID is returned."""

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated

from pydantic import BaseModel, Field

from isorisk.dvh.compositions import as_given
from isorisk.dvh.curve import Dvh
from isorisk.inputs import Strict
from isorisk.limits.goal import Fractions
from isorisk.notices import Notice, naming_place
from isorisk.ntcp.new_plan import MetricChoice
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.ntcp.plan_predictions import PlanComparison
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import Warned
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.matching import match_in
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.scorecards.plan_reading import ReadCurve, read_patient
from isorisk.service.context import Service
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
        read_patient(files, limits)
    plans: list[dict[str, Dvh]] = []
    fractions, read = [], []
    for number, export in enumerate(exports, start=1):
        with naming_place("Export", number):
            if max(export.files) >= len(files):
                raise bad_option(f"There is no file {max(export.files)}. Count the {len(files)} sent from 0.")
            own = read_patient([files[k] for k in dict.fromkeys(export.files)], limits)
            curves, warnings = own.curves, own.warnings
            names = [each.curve.structure for each in curves]
            chosen = _curves_by_organ(curves, export.structure, model.spec)
        if not chosen:
            text = f"No structure matches {model.spec.organ}. Choose the one to use."
            warnings.append(Notice("structure_unmatched", text))
        places = list(range(len(plans), len(plans) + len(chosen)))
        typed = export.fractions or question.fractions
        for plan, stated in chosen:
            plans.append(plan)
            fractions.append(stated or typed)
            if stated and typed and stated != typed:
                text = f"The RT Plan has {stated} fractions, and you gave {typed}. The RT Plan's are used."
                warnings.append(Notice("fractions_disagree", text))
        read.append(ReadExport(structures=list(dict.fromkeys(names)), plans=places, warnings=warnings))
    if not plans:
        return ComparedPlans(exports=read, comparison=None)
    metrics = MetricChoice(question.doses_gy, question.volumes, question.geud_a)
    # A structure that does not match the model's organ is here only because it was chosen by name.
    comparison = whole_plan(model).compare(
        plans, question.patient, fractions=fractions, metrics=metrics, any_structure=True
    )
    service.audit("plan evaluated", model_id, plans=len(plans))
    return ComparedPlans(exports=read, comparison=comparison)


def _curves_by_organ(
    read: Sequence[ReadCurve], structure: str | None, spec: FitSpec
) -> list[tuple[dict[str, Dvh], int | None]]:
    """For each plan in one export, the curves of the model's organs as a scorecard matches them, and its fractions.

    Where a scorecard would ask which of several structures is the model's own organ, each gets a risk here.
    """
    choices = {} if structure is None else {spec.organ: structure}
    found = []
    for _, curves in groupby(sorted(read, key=lambda each: each.plan), lambda each: each.plan):
        given = [
            each._replace(curve=each.curve if each.curve.composition else as_given(each.curve, each.phase))
            for each in curves
        ]
        plan = PatientPlan.of("", given, given[0].phase.fractions, structures=choices)
        others = {organ: match_in([organ], plan).structure for organ in spec.other_organs}
        shared = {organ: plan.curves[k] for organ, k in others.items() if k is not None}
        own = match_in([spec.organ], plan)
        positions = own.candidates if own.status == "ambiguous" else [own.structure]
        found += [({spec.organ: plan.curves[k]} | shared, plan.fractions) for k in positions if k is not None]
    if structure is not None and not found:
        raise bad_option(f"It has no structure {structure!r}. Leave the name out to see which it has.")
    return found
