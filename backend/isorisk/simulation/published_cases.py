"""Known answers of published models on uniform doses: closed forms, and values that their sources give."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.ntcp.published.library import published_model
from isorisk.ntcp.published.patient import Patient

_ORGAN_CC = 15.0


def uniform(structure: str, dose_gy: float, volume_cc: float | None = _ORGAN_CC) -> Dvh:
    """A synthetic structure that has one dose throughout."""
    return Dvh("SYNTHETIC", structure, np.array([0, dose_gy, dose_gy]), np.array([1.0, 1, 0]), volume_cc)


@dataclass(frozen=True)
class Case:
    """A known answer: the risk that a published model should give for uniform doses to its organs."""

    published_id: str
    doses_gy: Mapping[str, float]
    expected: float
    fractions: float | None = None
    patient: Patient = field(default_factory=dict)
    tolerance: float = 2e-5

    @property
    def label(self) -> str:
        doses = "/".join(f"{dose:.4g}" for dose in self.doses_gy.values())
        return f"{doses} Gy" + (f" in {self.fractions:g}" if self.fractions else "")

    def found(self) -> float | None:
        curves = [uniform(*each) for each in self.doses_gy.items()]
        return published_model(self.published_id).risks(curves, self.patient, self.fractions)[0].ntcp


def _logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


def _lyman(dose_gy: float, td50_gy: float, m: float) -> float:
    return NormalDist(td50_gy, m * td50_gy).cdf(dose_gy)


_SMOKER, _CHEMOTHERAPY, _LATE_STAGE = {"current smoker": 1}, {"concurrent chemotherapy": 1}, {"cT3 or cT4": 1}
_GLANDS = {"Parotid_L": 25, "Parotid_R": 16, "Submandibulars": 50}
_SWALLOWING = {"Oral cavity": 40, "PCM superior": 55, "PCM middle": 50, "PCM inferior": 35}

CASES = (
    # Each form and dose scale against its closed form. 60 Gy in 20 is 72 Gy EQD2 at α/β = 3.
    Case("rectum_michalski_2010", {"Rectum": 60}, _lyman(72, 76.9, 0.13), 20),
    Case("liver_primary_dawson_2002", {"Liver-GTV": 30}, _lyman(30 * 4.5 / 4, 39.8, 0.12), 15),
    Case("thyroid_boomsma_2012", {"Thyroid": 40}, _logistic(0.011 + 0.062 * 40 - 0.19 * _ORGAN_CC)),
    Case("lung_appelt_2014", {"Lungs-GTV": 20}, _logistic(4 * 1.19 * (20 / 34.4 - 1)), 35),
    Case("heart_darby_2013", {"Heart": 5}, 0.04 * (1 + 0.074 * 5), patient={"baseline risk": 0.04}),
    Case(
        "nipp_xerostomia_g2_primary",
        _GLANDS,
        _logistic(-2.2951 + 0.0996 * (5 + 4) + 0.0182 * 50 + 0.495),
        patient={"baseline xerostomia": "a little"},
    ),
    Case(
        "nipp_dysphagia_g2_primary",
        _SWALLOWING,
        _logistic(-4.0536 + 0.03 * 40 + 0.0236 * 55 + 0.0095 * 50 + 0.0133 * 35 - 0.6281),
        patient={"baseline dysphagia": "grade 0-1", "tumour site": "pharynx"},
    ),
    # The values that CERR's own tests expect.
    Case("rectum_michalski_2010", {"Rectum": 35}, 0.24503, 5),
    Case("lung_appelt_2014", {"Lungs-GTV": 34.4}, 0.5, 35),
    Case("lung_appelt_2014", {"Lungs-GTV": 37.8547}, 0.5, 35, _SMOKER),
    Case("lung_appelt_2014", {"Lungs-GTV": 31.9303}, 0.5, 35, _SMOKER | {"pulmonary comorbidity": 1}),
    Case("oesophagus_huang_2012", {"Oesophagus": 29.2318}, 0.63916, 15, _CHEMOTHERAPY),
    Case("oesophagus_huang_2012", {"Oesophagus": 14.6125}, 0.36051, 15, _CHEMOTHERAPY),
    Case("oesophagus_wijsman_2015", {"Oesophagus": 54.8547}, 0.5),
    Case("oesophagus_wijsman_2015", {"Oesophagus": 44.5641}, 0.5, patient={"female": 1}),
    Case("oesophagus_wijsman_2015", {"Oesophagus": 46.359}, 0.5, patient=_LATE_STAGE),
    Case("oesophagus_wijsman_2015", {"Oesophagus": 21.1928}, 0.05, patient=_LATE_STAGE),
    # The rounded rates of QUANTEC's table, and of Dijkema's abstract.
    *(
        Case("lung_marks_2010", {"Lungs": dose}, rate, tolerance=0.02)
        for dose, rate in ((7, 0.05), (13, 0.1), (20, 0.2), (24, 0.3), (27, 0.4))
    ),
    Case("parotid_dijkema_2010", {"Parotid": 25}, 0.17, tolerance=0.01),
    Case("parotid_dijkema_2010", {"Parotid": 30}, 0.26, tolerance=0.01),
)
