"""Checks the arrays and the DataFrame that a Python caller builds a cohort from."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isorisk.arrays import Floats
from isorisk.cohort.patient_ids import in_clinical_order, index_ids
from isorisk.cohort.variables import choices_of, with_choices
from isorisk.dvh.curve import Dvh
from isorisk.dvh.units import LOWEST_UNLABELLED_CGY
from isorisk.notices import InputError, Notice, counted, listed, refusal
from isorisk.readers.curve_building import ROUNDING, never_rising
from isorisk.readers.tables.personal import dropped_columns, holds_names, is_personal

_invalid = refusal("invalid_arrays")
CUT_SHORT = "The curve stops above zero volume, so its tail is unknown and its mean dose is a lower bound."


def _floats(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise _invalid(f"{what} must be an array of numbers, with rows of equal length.") from None


def checked_doses(dose_gy: ArrayLike) -> Floats:
    dose = _floats(dose_gy, "dose_gy")
    if dose.ndim != 1 or len(dose) < 2:
        raise _invalid(f"dose_gy must be one row of at least two doses, not an array of shape {dose.shape}.")
    if not np.isfinite(dose).all() or dose[0] < 0 or (np.diff(dose) <= 0).any():
        raise _invalid("dose_gy must rise from 0 or more, with no dose repeated or missing.")
    if dose[-1] >= LOWEST_UNLABELLED_CGY:
        raise _invalid(f"The highest dose is {dose[-1]:,.0f} Gy. Is dose_gy in cGy? Divide it by 100.")
    return dose


def checked_clinical(clinical: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """A copy indexed by text IDs, with columns of floats or text and nothing personal."""
    if not isinstance(clinical, pd.DataFrame) or not len(clinical):
        raise _invalid("clinical must be a pandas DataFrame with one row per patient.")
    titles = [str(title) for title in clinical.columns]
    if repeated := {title for title in titles if titles.count(title) > 1}:
        raise _invalid(f"clinical has several columns called {listed(sorted(repeated))}. Rename them.")
    ids = index_ids(clinical.index)
    if len(set(ids)) < len(ids) or holds_names(str(clinical.index.name or ""), ids):
        text = "The index of clinical repeats or holds names, so patients are numbered by row, from 0."
        warnings.append(Notice("ids_assumed", text))
        ids = [str(row) for row in range(len(ids))]
    columns = {title: _column(clinical.iloc[:, k], warnings) for k, title in enumerate(titles)}
    texts = {
        title: [value for value in column if isinstance(value, str)] for title, column in columns.items()
    }
    if dropped := [title for title in titles if is_personal(title) or holds_names(title, texts[title])]:
        warnings.append(Notice("personal_columns", dropped_columns(dropped)))
    kept = {title: column for title, column in columns.items() if title not in dropped}
    table = pd.DataFrame(kept, index=pd.Index(ids, dtype=object, name="patient"))
    return with_choices(table, choices_of(clinical))


def checked_visits(visits: pd.DataFrame, clinical: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    if not isinstance(visits, pd.DataFrame) or visits.empty:
        raise _invalid("visits must be a pandas DataFrame with one row per visit, indexed by patient ID.")
    ids = pd.Index(index_ids(visits.index), dtype=object, name="patient")
    if len(unknown := ids.difference(clinical.index)):
        raise _invalid(
            f"The index of visits has IDs that clinical lacks: {listed(unknown, 3)}. Index both by ID."
        )
    if shared := [name for name in map(str, visits.columns) if name in clinical.columns]:
        raise _invalid(f"Both clinical and visits have the column {listed(shared)}. Rename or drop one.")
    return checked_clinical(visits.reset_index(drop=True), warnings).set_axis(ids)


def _column(series: "pd.Series[Any]", warnings: list[str]) -> np.ndarray:
    if pd.api.types.is_timedelta64_dtype(series):
        days = series.to_numpy() / np.timedelta64(1, "D")
        return np.array([np.nan if each != each else f"{each:.6f} days" for each in days], dtype=object)
    values = series.astype(object).where(series.notna(), np.nan).tolist()
    # pandas reads the texts of a SAS file as bytes.
    values = [value.decode(errors="replace") if isinstance(value, bytes) else value for value in values]
    if not all(isinstance(value, int | float | np.number | np.bool_) for value in values):
        return np.array([np.nan if v != v else str(v).strip() or np.nan for v in values], dtype=object)
    numbers = np.array(values, dtype=float)
    if np.isinf(numbers).any():
        warnings.append(
            Notice("read_as_blank", f"In column '{series.name}', an infinite value was read as blank.")
        )
    return np.where(np.isinf(numbers), np.nan, numbers)


def checked_volumes(
    organ: str, volume: ArrayLike, dose: Floats, clinical: pd.DataFrame, warnings: list[str]
) -> Floats:
    """Patients x doses as fractions, in the order of `clinical`."""
    if isinstance(volume, pd.DataFrame):
        volume = in_clinical_order(organ, volume, clinical, warnings)
    matrix = _floats(volume, f"The volume of {organ}")
    shape = (len(clinical), len(dose))
    if matrix.shape != shape:
        guess = " Is it transposed?" if matrix.shape == shape[::-1] else ""
        raise _invalid(f"The volume of {organ} has shape {matrix.shape}; patients x doses is {shape}.{guess}")
    if np.isnan(matrix).all():
        raise _invalid(f"The volume of {organ} is all NaN. Leave the organ out.")
    lowest, highest = np.nanmin(matrix), np.nanmax(matrix)
    if lowest < -ROUNDING:
        raise _invalid(f"The volume of {organ} falls to {lowest:g}. Use NaN for an unknown volume.")
    if highest > 1 + ROUNDING:
        guess = "percent? Divide it by 100" if highest <= 101 else "cm³? Divide each row by its total volume"
        raise _invalid(
            f"The volume of {organ} reaches {highest:g}, and must be a fraction. Is it in {guess}."
        )
    return np.clip(matrix, 0, 1)


def row_curves(
    organ: str, dose: Floats, matrix: Floats, ids: list[str], warnings: list[str]
) -> dict[int, Dvh]:
    """The curve of each row that has one. A row that rises a little is repaired in `matrix` too."""
    curves = {}
    risen, empty, cut_short = [], [], []
    for row, patient in enumerate(ids):
        known = ~np.isnan(matrix[row])
        if not known.any():
            empty.append(patient)
            continue
        repairs: list[str] = []
        try:
            matrix[row] = never_rising(dose, matrix[row], repairs)
        except InputError:
            guess = (
                "transposed or differential" if len(ids) == len(dose) else "differential, or in reverse order"
            )
            raise _invalid(
                f"The volume of {organ} rises with dose for patient {patient}, which a cumulative DVH cannot. "
                f"Is it {guess}?"
            ) from None
        own_dose, own_volume = dose[known], matrix[row, known]
        if own_dose[0] > 0:
            own_dose, own_volume = np.append(0.0, own_dose), np.append(1.0, own_volume)
        curves[row] = Dvh(patient, organ, own_dose, own_volume)
        if repairs:
            risen.append(patient)
        if curves[row].cut_short:
            cut_short.append(patient)
    for code, patients, message in (
        ("rises", risen, "The curve rises, and was held at its lowest earlier volume."),
        ("empty", empty, "The curve is all NaN. Left out."),
        ("cut_short", cut_short, CUT_SHORT),
    ):
        if patients:
            text = f"{organ}: {message} {counted(len(patients), 'patient')}: {listed(patients)}."
            warnings.append(Notice(code, text, organ=organ))
    return curves
