"""A published model, applied to one plan."""

import math
import re
import warnings as python_warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.published.dose_scale import (
    DoseConversion,
    check_fractions,
    converted_before,
    fractionation_warnings,
)
from isorisk.ntcp.published.entry import Entry
from isorisk.ntcp.published.forms import (
    BASELINE,
    INVERSE_LINK,
    Answers,
    ExcessRiskForm,
    PatientInput,
    volume_input,
)
from isorisk.ntcp.published.organ_matching import ChosenStructures, Match, highest_dose, organ_curve
from isorisk.ntcp.published.patient import Patient, read_answers
from isorisk.readers.registry import InputWarning
from isorisk.results import Result, Warned

Curves: TypeAlias = Iterable[Dvh] | Mapping[str, Dvh] | Dvh
Standing: TypeAlias = Literal["published", "historical", "local"]
Matches: TypeAlias = Mapping[str, Match]

_TARGET = re.compile(r"(?i)^[CGIP]TV")
_NEGLIGIBLE_SHARE, _LARGEST_UNKNOWN_SHARE = 0.001, 0.05
# In log-odds. A volume term this large leaves the dose no say.
_DECIDING_TERM = 10


class PublishedRisk(Result, Warned):
    """One plan's risk. It has no interval: the sources give no covariance to make one from."""

    published_id: str
    standing: Standing = Field(
        description="`local` was checked or updated on a cohort here. The others are not validated here."
    )
    ntcp: float | None = Field(description="Null for a relative risk with no baseline.")
    ntcp_without_dose: float | None = Field(description="The same patient's risk at 0 Gy.")
    relative_risk: float | None = None
    structures: dict[str, list[str]] = Field(
        description="By the model's organ, the structures that were used."
    )
    metrics: dict[str, float] = Field(description="What entered the formula, on the model's dose scale.")
    conversion: DoseConversion


@dataclass(frozen=True)
class Reading:
    """What a model takes from one plan and patient."""

    metrics: list[tuple[str, float]]
    answers: Answers
    warnings: list[Notice]
    by_phase: bool = False


class PublishedModel(Entry):
    """An NTCP model from the literature, which gives a plan's risk from its DVHs.

    Get one from `published_model`, or from `updated_model` for a local update.

    Attributes:
        id: The name by which `published_model` finds it.
        name: Its title.
        endpoint: The complication that it predicts, as its authors defined it.
        complication: A short name that models of the same complication of an organ share.
        organs: The organs whose curves it needs.
        formula: Its form, such as LKB or logistic, and its parameters.
        inputs: The facts about the patient that it needs.
        exclusive: The yes/no inputs of which at most one can hold.
        dose_scale: The dose that the formula takes: physical, or converted by the linear-quadratic model.
        fractionation: That of the plans that it was fitted to: `conventional`, `hypofractionated` or `any`.
        site: The tumour site that it is for, or None for any.
        population: The patients that it was fitted to.
        citation: Its source.
        checked: How its numbers were checked.
        confirmed: Whether two unrelated sources agree on its numbers.
        historical: Whether it was fitted to clinicians' estimates of tolerance, and not to patients' curves.
        preference: Among models of one complication, a scorecard uses the lowest. None is on request only.
        caution: A warning that is shown with every risk.
        notes: Further remarks.
        provenance: How it was checked or updated on a local cohort, if it was.
        standing: `published`, `historical`, or `local` if it has a provenance.

    Example:
        >>> rectum = isorisk.published_model("rectum_michalski_2010")
        >>> rectum.formula.form, rectum.dose_scale.label
        ('lkb', 'EQD2, with α/β = 3 Gy')
    """

    @property
    def inputs(self) -> list[PatientInput]:
        """The facts about the patient that the model needs, beside the dose."""
        return self.equation.inputs

    @property
    def standing(self) -> Standing:
        return "local" if self.provenance else "historical" if self.historical else "published"

    def ntcp(
        self,
        curves: Curves,
        patient: Patient | None = None,
        fractions: float | None = None,
        structures: ChosenStructures | None = None,
    ) -> float:
        """One plan's probability of the complication, as a single number.

        Each warning that `risks` would return is issued as an `InputWarning`. Use `risks` for a model that gives a
        risk for each side, or only a relative risk.

        Args:
            curves: One plan's curves in physical dose: a curve, a list, or a mapping from structure name to curve.
            patient: The patient's value for each of the model's `inputs`. A yes/no that is left out counts as no.
            fractions: The plan's number of fractions. Without it, doses are taken to be on the model's scale already.
            structures: For each of the model's organs, the structures that make it up. By default, found by name.

        Example:
            >>> import numpy as np
            >>> uniform = isorisk.Dvh("SYNTHETIC", "Rectum", np.array([0.0, 70, 70]), np.array([1.0, 1, 0]))
            >>> round(isorisk.published_model("rectum_michalski_2010").ntcp(uniform, fractions=35), 3)
            0.245
        """
        risk, *others = self.risks(curves, patient, fractions, structures)
        if others:
            text = f"{self.name} gives a risk for each side. Give one side's curve, or ask for `risks`."
            raise InputError(text, "several_structures")
        if risk.ntcp is None:
            text = f"{self.name} gives a relative risk. For an absolute one, give the patient's {BASELINE!r}."
            raise InputError(text, "input_needed", inputs=[BASELINE])
        for warning in risk.notices:
            python_warnings.warn(InputWarning(warning.notice()), stacklevel=2)
        return risk.ntcp

    def risks(
        self,
        curves: Curves,
        patient: Patient | None = None,
        fractions: float | None = None,
        structures: ChosenStructures | None = None,
    ) -> list[PublishedRisk]:
        """One plan's risk, with the structures, metrics, dose conversion and warnings behind it.

        The list has one item, or one for each side where the model treats left and right separately.

        Args:
            curves: One plan's curves in physical dose: a curve, a list, or a mapping from structure name to curve.
            patient: The patient's value for each of the model's `inputs`. A yes/no that is left out counts as no.
            fractions: The plan's number of fractions. Without it, doses are taken to be on the model's scale already.
            structures: For each of the model's organs, the structures that make it up. By default, found by name.

        Example:
            >>> import numpy as np
            >>> uniform = isorisk.Dvh("SYNTHETIC", "Rectum", np.array([0.0, 60, 60]), np.array([1.0, 1, 0]))
            >>> (risk,) = isorisk.published_model("rectum_michalski_2010").risks(uniform, fractions=20)
            >>> round(risk.ntcp, 2), round(risk.metrics["gEUD Rectum"])
            (0.31, 72)
        """
        plan = self._plan(curves)
        found = self.matches([curve.structure for curve in plan], structures)
        return [
            self._risk(each, self.read(plan, each, patient or {}, fractions), fractions) for each in found
        ]

    def matches(self, names: Sequence[str], structures: ChosenStructures | None = None) -> list[Matches]:
        """Find which of a plan's structures make up each of the model's organs.

        The list has one mapping from organ to structures, or one for each side where the model treats left and
        right separately. An organ that cannot be found raises `InputError`.

        Args:
            names: The names of the plan's structures.
            structures: For any of the model's organs, the structures to use in place of those found by name.

        Example:
            >>> (found,) = isorisk.published_model("rectum_michalski_2010").matches(["PTV", "RECTUM"])
            >>> found["Rectum"].names
            ('RECTUM',)
        """
        chosen, organs = structures or {}, [organ.name for organ in self.organs]
        if strangers := chosen.keys() - set(organs):
            text = f"This model has no organ {listed(sorted(strangers))}. It has: {listed(organs)}."
            raise InputError(text, "unknown_organ")
        first, *rest = (organ.matches(names, chosen.get(organ.name)) for organ in self.organs)
        return [dict(zip(organs, [side, *(each[0] for each in rest)], strict=True)) for side in first]

    def read(
        self, plan: Sequence[Dvh], matches: Matches, patient: Patient, fractions: float | None
    ) -> Reading:
        """Extract what the formula needs from one plan and patient: the dose metrics and the patient's values.

        This is the step of `risks` before the formula is applied. It also checks the curves and the fractionation.

        Args:
            plan: One plan's curves, in physical dose.
            matches: One item of what `matches` returned for the plan's structures.
            patient: The patient's value for each of the model's `inputs`.
            fractions: The plan's number of fractions, or None to leave its doses unconverted.

        Example:
            >>> import numpy as np
            >>> uniform = isorisk.Dvh("SYNTHETIC", "Rectum", np.array([0.0, 60, 60]), np.array([1.0, 1, 0]))
            >>> rectum = isorisk.published_model("rectum_michalski_2010")
            >>> reading = rectum.read([uniform], rectum.matches(["Rectum"])[0], {}, 20)
            >>> [(name, round(dose_gy)) for name, dose_gy in reading.metrics]
            [('gEUD Rectum', 72)]
        """
        check_fractions(fractions)
        parts = {organ: [_only(plan, name) for name in match.names] for organ, match in matches.items()}
        used = [curve for each in parts.values() for curve in each]
        if len({(curve.patient, curve.plan) for curve in used}) > 1:
            raise InputError("The organs' curves are of different plans. Give one plan's.", "several_plans")
        physical = {organ: organ_curve(organ, each) for organ, each in parts.items()}
        curves = {organ: self.dose_scale.convert(curve, fractions) for organ, curve in physical.items()}
        answers, input_warnings = read_answers(self.inputs, patient, curves)
        if sum(answers[name] == 1 for name in self.exclusive) > 1:
            text = f"At most one of these can hold: {listed(self.exclusive)}."
            raise InputError(text, "invalid_answer", inputs=list(self.exclusive))
        metrics = self.equation.dose_metrics(curves)
        if unknown := [label for label, value in metrics if math.isnan(value)]:
            text = (
                f"The curve stops above zero volume, so {listed(unknown)} is unknown. Export the whole curve."
            )
            raise InputError(text, "cut_short")
        means_only = all("Dmean " in label for label, _ in metrics) or getattr(self.formula, "n", None) == 1
        targets = [highest_dose(curve) for curve in plan if _TARGET.match(curve.structure)]
        organ_gy = max(map(highest_dose, physical.values()))
        warnings = [
            *(warning for match in matches.values() for warning in match.warnings),
            *(warning for curve in used for warning in _incomplete(curve)),
            *(w for curve in curves.values() for w in _tail(curve, means_only)),
            *_used_twice(used),
            *_deciding_volumes(getattr(self.formula, "volumes", {}), answers),
            *converted_before(self.dose_scale, fractions, used),
        ]
        by_phase = any(curve.composition for curve in used)
        if fractions is not None or not by_phase:
            warnings += fractionation_warnings(
                self.fractionation, self.dose_scale, fractions, organ_gy, max(targets, default=None)
            )
        return Reading(metrics, answers, warnings + input_warnings, by_phase)

    @property
    def cautions(self) -> list[Notice]:
        """The warnings about the model itself, which go with every risk that it gives."""
        found = [Notice("model_caution", self.caution)] if self.caution else []
        if self.provenance:
            if self.provenance.synthetic:
                text = "This model was updated on a synthetic cohort. It is not for patients."
                found.append(Notice("synthetic_model", text))
            return found
        if not self.confirmed:
            text = "This model's numbers rest on a single source. Check them against its paper."
            found.append(Notice("single_source", text))
        if self.historical:
            text = "A historical model, fitted to clinicians' estimates of tolerance and not to patients' curves."
            found.append(Notice("historical_model", text))
        return found

    def _plan(self, curves: Curves) -> list[Dvh]:
        """The plan's nominal curves as a list, without those of robustness scenarios."""
        if isinstance(curves, Mapping):
            for organ in self.organs:
                if (given := curves.get(organ.name)) and re.search("(?i)wall", given.structure):
                    organ.check_drawn_alike(given.structure)
            curves = [replace(curve, structure=name) for name, curve in curves.items()]
        return [curve for curve in ([curves] if isinstance(curves, Dvh) else curves) if not curve.scenario]

    def _risk(self, matches: Matches, reading: Reading, fractions: float | None) -> PublishedRisk:
        form, doses = self.equation, np.array([value for _, value in reading.metrics])
        ntcp = without_dose = relative = None
        if isinstance(form, ExcessRiskForm):
            relative = 1 + form.per_gy * float(doses[0])
            if BASELINE in reading.answers:
                without_dose = float(reading.answers[BASELINE])
                ntcp = min(without_dose * relative, 1.0)
        else:
            rows = np.array(
                [[1, *each, *form.patient_columns(reading.answers)] for each in (doses, 0 * doses)]
            )
            ntcp, without_dose = INVERSE_LINK[form.link](rows @ form.coefficients).tolist()
        return PublishedRisk(
            published_id=self.id,
            standing=self.standing,
            ntcp=ntcp,
            ntcp_without_dose=without_dose,
            relative_risk=relative,
            structures={organ: list(match.names) for organ, match in matches.items()},
            metrics=dict(reading.metrics),
            conversion=DoseConversion.of(self.dose_scale, fractions, by_phase=reading.by_phase),
            warnings=[*reading.warnings, *self.cautions],
        )


def _only(plan: Sequence[Dvh], name: str) -> Dvh:
    curve, *others = (curve for curve in plan if curve.structure == name)
    if others:
        text = f"{len(others) + 1} curves are called {name}. Give the curves of one plan."
        raise InputError(text, "several_plans")
    return curve


def _used_twice(used: Sequence[Dvh]) -> list[Notice]:
    twice = [name for name, count in Counter(curve.structure for curve in used).items() if count > 1]
    text = f"{listed(twice)} stands for more than one of the model's organs. Check that it is near enough to each."
    return [Notice("structure_used_twice", text)] if twice else []


def _deciding_volumes(per_cc: Mapping[str, float], answers: Answers) -> list[Notice]:
    """Warn of an organ volume whose term in the log-odds is so large that dose hardly matters."""
    sizes = {organ: float(answers[volume_input(organ)]) for organ in per_cc}
    return [
        Notice(
            "extreme_volume",
            f"At {size:.4g} cm³, the volume of {organ} decides this risk at any dose. Check its contour and unit.",
        )
        for organ, size in sizes.items()
        if abs(per_cc[organ] * size) > _DECIDING_TERM
    ]


def _incomplete(curve: Dvh) -> list[Notice]:
    """Refuse a curve of part of the course, and check the share of the organ outside the dose grid."""
    if curve.partial_course:
        text = f"{curve.structure} has the dose of one beam or fraction. Give the whole course."
        raise InputError(text, "partial_course")
    share = curve.share_without_dose
    return _unknown_part(
        share, "outside_dose_grid", f"{share:.1%} of {curve.structure} is outside the dose grid"
    )


def _tail(curve: Dvh, means_only: bool) -> list[Notice]:
    """Check the volume left where a curve stops. It does not matter if only a stated mean dose is needed."""
    share = 0.0 if means_only and curve.stated_mean_gy is not None else float(curve.volume[-1])
    return _unknown_part(
        share, "cut_short", f"The curve of {curve.structure} stops at {share:.1%} of its volume"
    )


def _unknown_part(share: float, code: str, text: str) -> list[Notice]:
    """Warn if the dose to a small share of the organ is unknown, and refuse if the share is large."""
    if share > _LARGEST_UNKNOWN_SHARE:
        raise InputError(f"{text}, so its dose is not known. Export the whole organ's dose.", code)
    return [Notice(code, f"{text}, so the risk may be too low.")] if share > _NEGLIGIBLE_SHARE else []
