"""Knowledge-based planning: the DVH that a department's plans usually give an organ of this anatomy."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from isorisk.anatomy.descriptors import describe_organ
from isorisk.anatomy.distances import Anatomy, Distances, find_structure
from isorisk.anatomy.regression import VOLUMES, WIDTHS, DvhRegression, Forecast
from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.curve import Dvh
from isorisk.formats.archive import Record, pack
from isorisk.formats.model_file import read_record, write_record
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.results import Result, Warned
from isorisk.sample.complete_cases import find_organ

FORMAT = 1
KIND = "dvh model"
FEWEST_PLANS = 20
BEST_QUANTILE = 0.1
"""A plan among the department's best is one that only this share of its plans would beat."""

# The work grows with the cube of the plans, and more than this add little.
_MOST_PLANS = 1000
_OTHER_PRESCRIPTION, _OTHER_SIZE = 1.1, 1.25
_LEAST_EXPLAINED = 0.4


class DvhModelSummary(Result, Warned):
    """How well anatomy predicts an organ's DVH. Each plan was predicted from all the others."""

    organ: str
    synthetic: bool
    patients: int = Field(description="Those with both a complete curve and a known anatomy.")
    mean_error_gy: float = Field(description="How far off the mean dose was, on average.")
    error_without_anatomy_gy: float = Field(description="The same for the cohort's average mean dose.")
    explained: float = Field(description="The share of the variance in mean dose that anatomy explains.")
    prescription_gy: tuple[float, float] = Field(description="The lowest and the highest in the cohort.")


@dataclass(frozen=True, eq=False, repr=False)
class DvhPrediction:
    """The DVHs that one patient's organ would usually get. They show past practice, not a physical limit.

    Attributes:
        organ: The model's organ.
        volume_cc: Its volume in this patient.
        prescription_gy: This patient's highest prescribed dose.
        warnings: Why this anatomy is unlike the cohort's, if it is. The prediction is then an extrapolation.

    Example:
        >>> expected = isorisk.fit_dvh_model(cohort, "Bladder").predict(anatomy)
        >>> expected.warnings, expected.prescription_gy
        ((), 55.0)
    """

    organ: str
    volume_cc: float
    prescription_gy: float
    warnings: tuple[Notice, ...]
    _forecast: Forecast

    def curve(self, quantile: float = 0.5) -> Dvh:
        """The DVH that this share of the department's plans would stay below, for such an anatomy.

        Args:
            quantile: Between 0 and 1. 0.05 and 0.95 bound the 90% band, and 0.1 is a plan among the best.

        Example:
            >>> expected = isorisk.fit_dvh_model(cohort, "Bladder").predict(anatomy)
            >>> expected.curve(0.05).mean_gy < expected.curve(0.5).mean_gy < expected.curve(0.95).mean_gy
            True
        """
        if not 0 < quantile < 1:
            raise InputError(f"The quantile is {quantile:g}. Give a share between 0 and 1.", "out_of_range")
        dose_gy = np.append(0.0, self.prescription_gy * self._forecast.doses(quantile)[::-1])
        volume = np.append(1.0, VOLUMES[::-1])
        return Dvh("", self.organ, dose_gy, volume, self.volume_cc, warnings=self.warnings)


@dataclass(frozen=True, eq=False, repr=False)
class DvhModel:
    """Predicts one organ's DVH from a patient's anatomy. `fit_dvh_model` makes one.

    Attributes:
        organ: As the cohort names it.
        synthetic: Whether its patients are simulated.
        prescription_gy: Each past plan's highest prescribed dose.
        regression: The past plans, with no IDs.

    Example:
        >>> isorisk.fit_dvh_model(cohort, "Bladder")
        <DvhModel ...: Bladder, 400 plans>
    """

    organ: str
    synthetic: bool
    prescription_gy: Floats
    regression: DvhRegression

    @cached_property
    def id(self) -> str:
        """A hash of its data, so the same fit always has the same name."""
        return hashlib.sha256(pack(to_record(self))).hexdigest()[:24]

    def __repr__(self) -> str:
        return f"<DvhModel {self.id}: {self.organ}, {counted(len(self.prescription_gy), 'plan')}>"

    def predict(self, anatomy: Anatomy, structure: str | None = None) -> DvhPrediction:
        """The DVHs that the department's plans usually give an organ of this anatomy.

        Args:
            anatomy: One patient's, from `read_anatomy` or `Anatomy.from_masks`.
            structure: The organ's name there, if it does not match by itself.

        Example:
            >>> expected = isorisk.fit_dvh_model(cohort, "Bladder").predict(anatomy)
            >>> 15 < expected.curve(0.5).mean_gy < 40
            True
        """
        if (found := find_structure(anatomy, structure or self.organ)) is None:
            raise InputError(
                f"No single structure is {structure or self.organ}. Name one of: {listed(anatomy.structures, 30)}.",
                "structure_unmatched",
            )
        return prediction(self, anatomy, found)

    def summary(self) -> DvhModelSummary:
        """How many plans it rests on, and how well it predicts each from all the others.

        Example:
            >>> summary = isorisk.fit_dvh_model(cohort, "Bladder").summary()
            >>> summary.mean_error_gy < summary.error_without_anatomy_gy
            True
        """
        regression = self.regression
        mean_gy, error_gy = (
            each @ WIDTHS * self.prescription_gy for each in (regression.doses, regression.held_out_errors)
        )
        explained = max(1 - float(np.mean(error_gy**2)) / max(float(mean_gy.var()), 1e-12), 0)
        text = (
            f"Anatomy explains only {explained:.0%} of the variation in mean dose, so the band is wide, and the "
            "best plans may have had an easier anatomy. Check the targets and their doses in the review."
        )
        return DvhModelSummary(
            organ=self.organ,
            synthetic=self.synthetic,
            patients=len(mean_gy),
            mean_error_gy=np.abs(error_gy).mean(),
            error_without_anatomy_gy=np.abs(mean_gy - mean_gy.mean()).mean(),
            explained=explained,
            prescription_gy=(self.prescription_gy.min(), self.prescription_gy.max()),
            warnings=[Notice("anatomy_explains_little", text)] if explained < _LEAST_EXPLAINED else [],
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this model to one file, for `isorisk.load_dvh_model`. It holds each past plan's curve, with no ID.

        Args:
            path: Where to write it. A file there is replaced.

        Example:
            >>> isorisk.fit_dvh_model(cohort, "Bladder").save("bladder-dvh.npz")
            >>> isorisk.load_dvh_model("bladder-dvh.npz").organ
            'Bladder'
        """
        write_record(to_record(self), Path(path).expanduser())


def fit_dvh_model(cohort: Cohort, organ: str) -> DvhModel:
    """Learn from a cohort's plans which DVH an organ gets, given its distances to the targets. It needs no outcomes.

    Args:
        cohort: One with anatomy, from DICOM structure sets or `Cohort.from_arrays`. Its doses must be physical.
        organ: The organ to predict.

    Example:
        >>> isorisk.fit_dvh_model(cohort, "Rectum").summary().patients
        400
    """
    organ = find_organ(cohort, organ)
    curves = cohort.organs[organ]
    if organ in (cohort.eqd2_alpha_beta or {}):
        raise InputError(
            f"This cohort's doses to {organ} are EQD2, and a DVH model predicts physical dose. "
            "Fit it on a cohort that is not converted.",
            "dose_scales_differ",
        )
    descriptors = np.full((len(curves.patients), 1), np.nan) if curves.anatomy is None else curves.anatomy
    rows = np.flatnonzero(np.isfinite(descriptors[:, 0] + curves.max_gy))
    if len(rows) < FEWEST_PLANS:
        raise InputError(
            f"{counted(len(rows), 'patient')} have both a complete curve of {organ} and its distances to a target, "
            f"and a DVH model needs {FEWEST_PLANS}. Add their DICOM structure sets, and check the targets in the "
            "review.",
            "too_little_anatomy",
        )
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_PLANS)).astype(int)]
    past = [Dvh("", organ, curves.dose_gy, np.nan_to_num(curves.volume[row])) for row in rows]
    dose_gy = np.array([[curve.dose_at(volume) for volume in VOLUMES] for curve in past])
    dose_gy[:, 0] = curves.max_gy[rows]
    dose_gy = np.fmin.accumulate(dose_gy, axis=1)
    prescription_gy = descriptors[rows, 0]
    regression = DvhRegression(descriptors[rows, 1:], dose_gy / prescription_gy[:, None])
    return DvhModel(organ, cohort.synthetic, prescription_gy, regression)


def load_dvh_model(path: str | os.PathLike[str]) -> DvhModel:
    """Open a DVH model that was saved. Nothing in the file is run as code.

    Args:
        path: What `DvhModel.save` wrote.

    Example:
        >>> isorisk.fit_dvh_model(cohort, "Rectum").save("rectum-dvh.npz")
        >>> isorisk.load_dvh_model("rectum-dvh.npz").summary().patients
        400
    """
    return read_record(path, from_record)


def prediction(model: DvhModel, anatomy: Anatomy, organ: Distances) -> DvhPrediction:
    """What `DvhModel.predict` gives, for a structure that has been found already."""
    if (described := describe_organ(anatomy, organ)) is None:
        raise InputError(
            f"No dose is known for {listed(target.name for target in anatomy.targets)}. Give each target's dose.",
            "target_dose_needed",
        )
    prescription_gy, forecast = float(described[0]), model.regression.forecast(described[1:])
    lowest_gy, highest_gy = model.prescription_gy.min(), model.prescription_gy.max()
    reasons = []
    if not lowest_gy / _OTHER_PRESCRIPTION <= prescription_gy <= highest_gy * _OTHER_PRESCRIPTION:
        theirs = f"{lowest_gy:g}" if lowest_gy == highest_gy else f"{lowest_gy:g} to {highest_gy:g}"
        reasons.append(f"the prescription is {prescription_gy:g} Gy, and theirs was {theirs} Gy")
    sizes = model.regression.descriptors[:, :2].T
    for what, own, past in zip((model.organ, "the treated volume"), described[1:3], sizes, strict=True):
        if not past.min() - np.log(_OTHER_SIZE) <= own <= past.max() + np.log(_OTHER_SIZE):
            reasons.append(f"{what} is {'larger' if own > past.max() else 'smaller'} than any of theirs")
    if forecast.novelty > 1 and not reasons:
        reasons.append(f"in none of them did {model.organ} lie like this beside the targets")
    text = f"This anatomy is unlike the cohort's: {'; '.join(reasons)}. The expected DVH is an extrapolation."
    warnings = (Notice("unlike_anatomy", text),) if reasons else ()
    return DvhPrediction(model.organ, organ.volume_cc, prescription_gy, warnings, forecast)


def to_record(model: DvhModel) -> Record:
    """A DVH model as the store keeps it."""
    meta = {"kind": KIND, "format": FORMAT, "organ": model.organ, "synthetic": model.synthetic}
    regression = model.regression
    arrays = {"descriptors": regression.descriptors, "doses": regression.doses}
    return meta, arrays | {"prescription_gy": model.prescription_gy}


def from_record(meta: Mapping[str, Any], arrays: Mapping[str, Floats]) -> DvhModel:
    if meta.get("kind") != KIND:
        raise InputError("This is not a DVH model. Open a model of risk with `load_model`.", "not_a_model")
    if meta["format"] > FORMAT:
        raise InputError("This DVH model was saved by a newer isorisk. Upgrade isorisk.", "newer_format")
    regression = DvhRegression(arrays["descriptors"], arrays["doses"])
    return DvhModel(meta["organ"], meta["synthetic"], arrays["prescription_gy"], regression)
