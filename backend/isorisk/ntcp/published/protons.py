"""The Dutch model-based selection of head and neck patients for protons."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.cohort.variables import find_name
from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.ntcp.published.library import published_model
from isorisk.ntcp.published.organ_matching import ChosenStructures
from isorisk.ntcp.published.patient import Patient
from isorisk.ntcp.published.published_model import PublishedModel, PublishedRisk
from isorisk.results import Result, Warned

ProtonVerdict: TypeAlias = Literal["protons", "photons", "plan_protons"]

_THRESHOLD_BY_GRADE = {2: 0.10, 3: 0.05}
_SUMMED_THRESHOLD = 0.15
_MESSAGES = {
    (True, True): "The proton plan lowers the risk by enough to meet a threshold.",
    (True, False): "The proton plan meets none of these thresholds.",
    (False, True): "Protons could meet a threshold, so a proton plan is worth making.",
    (False, False): "Even no dose at all would meet none of these thresholds.",
}
_SUM_RULE = Notice(
    "summed_threshold",
    "The summed threshold for grade >= 2 has one source, on an earlier version of the protocol, and none is "
    "applied for grade >= 3. Check both against the protocol in force.",
)


class ProtonGain(Result):
    """The fall in risk from photons to protons, against its selection threshold."""

    difference: float | None = Field(description="The photon risk less the proton risk; null with one plan.")
    most_gain: float = Field(description="The photon risk less the risk at no dose.")
    threshold: float
    met: bool | None
    reachable: bool = Field(description="Whether `most_gain` meets the threshold.")


class ProtonEndpoint(Result):
    endpoint: str
    grade: int
    photon: PublishedRisk
    proton: PublishedRisk | None
    gain: ProtonGain


class ProtonComparison(Result, Warned):
    postoperative: bool
    endpoints: list[ProtonEndpoint]
    summed_grade_2: ProtonGain
    verdict: ProtonVerdict
    message: str


def dutch_models(postoperative: bool) -> list[tuple[int, PublishedModel]]:
    """The four models, with the grade of each."""
    setting = "postop" if postoperative else "primary"
    return [
        (grade, published_model(f"nipp_{name}_g{grade}_{setting}"))
        for name in ("xerostomia", "dysphagia")
        for grade in _THRESHOLD_BY_GRADE
    ]


def _own_risks(
    model: PublishedModel,
    curves: Sequence[Dvh],
    patient: Patient,
    fractions: float | None,
    structures: ChosenStructures,
) -> list[PublishedRisk]:
    """One model's risks, from only those of the patient's values and chosen structures that it uses."""
    keys = (find_name(each.name, patient) for each in model.inputs)
    chosen = {organ.name: structures[organ.name] for organ in model.organs if organ.name in structures}
    return model.risks(curves, {key: patient[key] for key in keys if key}, fractions, chosen)


def compare_protons(
    photon: Sequence[Dvh],
    proton: Sequence[Dvh] | None = None,
    *,
    patient: Patient,
    fractions: float | None = None,
    proton_fractions: float | None = None,
    postoperative: bool = False,
    structures: Mapping[str, Sequence[str]] | None = None,
) -> ProtonComparison:
    """Compare a photon and a proton plan by the Dutch model-based selection for head and neck cancer.

    Four published models give the risks of xerostomia and dysphagia, at grade 2 or more and grade 3 or more. The
    verdict is `protons` if the proton plan lowers a grade 2 risk by 10 percentage points, a grade 3 risk by 5, or
    the sum of the grade 2 risks by 15, and `photons` if not. Without a proton plan, it is `plan_protons` if
    removing all dose would meet a threshold. Check the thresholds against the protocol in force.

    Args:
        photon: The photon plan's curves.
        proton: The proton plan's curves, in RBE-weighted dose, if there is such a plan.
        patient: The patient's `baseline xerostomia`, `baseline dysphagia` and `tumour site`.
        fractions: The photon plan's number of fractions.
        proton_fractions: The proton plan's number of fractions, if it differs.
        postoperative: Whether to use the models for postoperative radiotherapy in place of those for primary.
        structures: For each of the models' organs, the structures that make it up. By default, found by name.

    Example:
        >>> import numpy as np
        >>> organs = ["Parotid_L", "Parotid_R", "Submandibulars", "Oral cavity"]
        >>> organs += ["PCM superior", "PCM middle", "PCM inferior"]
        >>> def plan(top_gy):
        ...     dose_gy, volume = np.array([0.0, top_gy]), np.array([1.0, 0.0])
        ...     return [isorisk.Dvh("SYNTHETIC", organ, dose_gy, volume) for organ in organs]
        >>> patient = {"baseline xerostomia": "a little", "baseline dysphagia": "grade 0-1"}
        >>> patient["tumour site"] = "pharynx"
        >>> isorisk.compare_protons(plan(70), plan(30), patient=patient, fractions=35).verdict
        'protons'
    """
    plans = [(photon, fractions), *([] if proton is None else [(proton, proton_fractions or fractions)])]
    risks = [
        [_own_risks(model, curves, patient, count, structures or {})[0] for curves, count in plans]
        for _, model in dutch_models(postoperative)
    ]
    return compare_risks(risks, postoperative)


def compare_risks(by_model: Sequence[Sequence[PublishedRisk]], postoperative: bool) -> ProtonComparison:
    """Apply the selection thresholds to risks that are already computed.

    `by_model` has, for each of `dutch_models`, the photon plan's risk and then the proton plan's if there is one.
    """
    endpoints, both = [], len(by_model[0]) > 1
    for (grade, model), own in zip(dutch_models(postoperative), by_model, strict=True):
        first, second = own[0], own[1] if both else None
        gain = _gain([(first, second)], _THRESHOLD_BY_GRADE[grade])
        endpoints.append(
            ProtonEndpoint(endpoint=model.endpoint, grade=grade, photon=first, proton=second, gain=gain)
        )
    summed = _gain([(each.photon, each.proton) for each in endpoints if each.grade == 2], _SUMMED_THRESHOLD)
    enough = any(
        gain.met if both else gain.reachable for gain in (summed, *(each.gain for each in endpoints))
    )
    risks = [risk for each in endpoints for risk in (each.photon, each.proton) if risk]
    return ProtonComparison(
        postoperative=postoperative,
        endpoints=endpoints,
        summed_grade_2=summed,
        verdict="photons" if not enough else "protons" if both else "plan_protons",
        message=_MESSAGES[both, enough],
        warnings=[*dict.fromkeys(each.notice() for risk in risks for each in risk.notices), _SUM_RULE],
    )


def _gain(pairs: Sequence[tuple[PublishedRisk, PublishedRisk | None]], threshold: float) -> ProtonGain:
    most = sum((first.ntcp or 0) - (first.ntcp_without_dose or 0) for first, _ in pairs)
    gaps = [(first.ntcp or 0) - (second.ntcp or 0) for first, second in pairs if second]
    return ProtonGain(
        difference=sum(gaps) if gaps else None,
        most_gain=most,
        threshold=threshold,
        met=sum(gaps) >= threshold if gaps else None,
        reachable=most >= threshold,
    )
