"""Choosing the patients for one fit, and saying who was left out and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats, Ints
from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.grid import usual_reach
from isorisk.cohort.variables import Column, find_name, offer, read_column
from isorisk.notices import InputError
from isorisk.sample.covariates import Covariate, check_independent, encode, read_covariate
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.clock import Records
from isorisk.sample.endpoints.definition import EndpointOptions
from isorisk.sample.endpoints.expression import Evaluation
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.endpoints.outcomes import Outcomes, parse_endpoint, read_outcomes
from isorisk.sample.endpoints.timed import FollowUp, TimedEndpoint, check_follow_up
from isorisk.sample.follow_up import with_loss_model
from isorisk.sample.imputation import check_imputable, with_blanks_filled
from isorisk.sample.missingness import check_time_known, selection_warnings
from isorisk.sample.sample import LeftOut, Sample
from isorisk.sample.spec import FitSpec, Scale

FEWEST_PATIENTS = 10
FEWEST_EVENTS = 2
_BEYOND_USUAL = 1.05


@dataclass(frozen=True)
class SampleOptions:
    """The options of a fit that decide which patients and columns its sample has.

    `splines` names the covariates that enter as splines. `absolute_volume` measures volumes in cm³. Without
    `for_fit` the sample is for judging a model that exists, and may have few events or a short follow-up. Without
    `needs_curves`, mean doses alone will do.
    """

    splines: Sequence[str] = ()
    follow_up: FollowUp | None = None
    absolute_volume: bool = False
    scale: Scale = "binary"
    other_organs: Sequence[str] = ()
    endpoint: EndpointOptions = field(default_factory=EndpointOptions)
    where: str | None = None
    impute: bool = False
    for_fit: bool = True
    needs_curves: bool = True


def sample_options(spec: FitSpec) -> SampleOptions:
    return SampleOptions(
        spec.splines,
        spec.follow_up(),
        spec.volume_axis == "absolute",
        spec.scale,
        spec.other_organs,
        spec,
        spec.where,
        spec.missing == "impute",
    )


def find_organ(cohort: Cohort, organ: str) -> str:
    """The cohort's own spelling of an organ."""
    name = find_name(organ, cohort.organs)
    if name is None:
        raise InputError(f"The cohort has no organ {organ!r}. {offer(organ, cohort.organs)}", "unknown_organ")
    return name


def draw_sample(
    cohort: Cohort,
    organ: str,
    outcome: str,
    covariates: Sequence[str] = (),
    options: SampleOptions | None = None,
) -> Sample:
    """The patients of one fit. Everyone else is in `left_out`, under the first reason that applies."""
    options = options or SampleOptions()
    organ = find_organ(cohort, organ)
    curves = cohort.organs[organ]
    if options.needs_curves and curves.means_only:
        raise InputError(
            f"The cohort has only the mean doses of {organ}, and a fit needs curves. Add the DVHs, or validate a "
            "published model of mean dose.",
            "too_few_doses",
        )
    records = Records(cohort)
    endpoint = read_outcomes(records, outcome, options.follow_up, options.endpoint)
    columns = [read_covariate(cohort.clinical, records.of_patients(name).name) for name in covariates]
    for column in columns:
        if column.name in endpoint.columns and column.name not in endpoint.baselines:
            raise InputError(
                f"{column.name!r} is both a covariate and part of the outcome. Leave the covariate out.",
                "covariate_is_outcome",
                column=column.name,
            )

    index = cohort.clinical.index
    if options.follow_up and endpoint.time is not None:
        check_time_known(
            options.follow_up.column, endpoint.time, endpoint.outcome, index.isin(curves.patients)
        )
    blanks = {} if options.impute else {f"no value for {column.name}": column.missing for column in columns}
    unwanted = _outside_selection(records, options.where, outcome) if options.where else {}
    lacking = unwanted | endpoint.gaps | blanks
    gaps = {reason: set(index[gap]) for reason, gap in (lacking | endpoint.later_gaps).items()}
    others = [find_organ(cohort, name) for name in options.other_organs]
    gaps |= {f"no {name} curve": set(index) - _with_curve(cohort.organs[name]) for name in others}
    if options.absolute_volume:
        _check_has_volumes(cohort, organ)
        gaps[f"no {organ} volume in cm³"] = set(
            np.array(curves.patients, dtype=object)[~(curves.volume_cc > 0)]
        )
    patients, left_out = _complete_cases(cohort, organ, gaps)
    rows = index.get_indexer(pd.Index(patients))
    events = endpoint.outcome[rows]
    if options.follow_up and endpoint.time is not None:
        events = events * (endpoint.time[rows] <= options.follow_up.horizon)
    if options.for_fit or len(events) < FEWEST_EVENTS:
        if options.follow_up and events.sum() < FEWEST_EVENTS <= endpoint.outcome[rows].sum():
            raise _early_horizon(options, endpoint.outcome[rows].sum())
        _check_enough(outcome, events, left_out)

    splines = {read_column(cohort.clinical, name).name for name in options.splines}
    kept, values = _encode_all(columns, rows, splines)
    kept_endpoint = _kept_endpoint(endpoint, rows, events, options)
    by_patient = pd.Series(endpoint.outcome, index), pd.Series(curves.mean_gy, curves.patients)
    notes = [note for column in columns for note in column.notes]
    unintended = [group for group in left_out if group.reason not in list(unwanted)[:1]]
    shared = {"endpoint": kept_endpoint, "values": values, "covariates": kept}
    sample = replace(
        _organ_sample(cohort, organ, patients, options.absolute_volume, shared),
        left_out=left_out,
        definition=endpoint.definition,
        notes=(*endpoint.notes, *notes, *selection_warnings(unintended, patients, *by_patient)),
        others={name: _organ_sample(cohort, name, patients, False, shared) for name in others},
    )
    sample = with_blanks_filled(sample)
    if options.for_fit:
        check_independent(sample.covariates, sample.values)
    return with_loss_model(sample) if options.follow_up else sample


def _outside_selection(records: Records, where: str, outcome: str) -> dict[str, Bools]:
    """Those who fail the condition `where`, and then those for whom it is unknown, each under their reason."""
    try:
        node = parse_endpoint(records, where)
        for name in node.columns:
            records.of_patients(name)
        holds = Evaluation(records.column, len(records.cohort.clinical)).truth(node)
    except InputError as error:
        raise error.at("Which patients to fit") from None
    own = parse_endpoint(records, outcome)
    if shared := sorted({*node.columns} & {*own.columns} - {*own.baselines}):
        raise InputError(
            f"{shared[0]!r} is part of the outcome, and choosing patients by it would bias every risk. Choose them "
            "by what was known before treatment.",
            "selected_by_outcome",
            column=shared[0],
        )
    return {
        f"no match to {node.text}": holds == 0,
        f"no value for {' or '.join(node.columns)}": np.isnan(holds),
    }


def _kept_endpoint(found: Outcomes, rows: Ints, events: Floats, options: SampleOptions) -> Endpoint:
    """The timed, binary or graded endpoint of the patients in `rows`."""
    if options.follow_up and found.time is not None and found.status is not None:
        if options.for_fit:
            check_follow_up(options.follow_up, found.time[rows], events)
        return TimedEndpoint.of(found.time[rows], found.status[rows], options.follow_up.horizon)
    if options.scale == "binary":
        return Endpoint(events)
    if found.measured is None:
        raise InputError(
            "A graded or continuous fit needs one comparison. Write 'max(GU, GI) >= 2' for 'GU >= 2 or GI >= 2'.",
            "invalid_scale",
        )
    name = ", ".join(found.columns)
    return GradedEndpoint.of(name, found.measured[rows], events, options.scale == "continuous")


def _organ_sample(
    cohort: Cohort, organ: str, patients: list[str], absolute: bool, shared: dict[str, Any]
) -> Sample:
    """A sample of one organ's curves. `shared` holds the fields that are the same for every organ."""
    curves = cohort.organs[organ]
    position = {patient: row for row, patient in enumerate(curves.patients)}
    rows = [position[patient] for patient in patients]
    doses = _known_doses(organ, curves, rows)
    return Sample(
        **shared,
        dose_gy=np.asarray(curves.dose_gy[doses], dtype=float),
        volume=np.clip(curves.volume[rows][:, doses], 0, 1).astype(float, order="C"),
        mean_gy=curves.mean_gy[rows],
        max_gy=curves.max_gy[rows],
        volume_cc=curves.volume_cc[rows],
        bounds=None if curves.bounds is None else curves.bounds[rows][..., doses],
        synthetic=cohort.synthetic,
        eqd2_alpha_beta=(cohort.eqd2_alpha_beta or {}).get(organ),
        axis_cc=_round_up(curves.volume_cc[rows].max()) if absolute else None,
    )


def _with_curve(curves: OrganCurves) -> set[str]:
    known = np.asarray(~np.isnan(curves.volume).all(axis=1))
    return {patient for patient, has in zip(curves.patients, known, strict=True) if has}


def fitted_patients(cohort: Cohort, organ: str, sample: Sample) -> list[str]:
    """The IDs behind a sample's rows, which the sample itself does not keep."""
    left_out = {patient for group in sample.left_out for patient in group.patients}
    return sorted(set(cohort.organs[organ].patients) - left_out, key=_id_order)


def _encode_all(
    columns: Sequence[Column], rows: Ints, splines: set[str]
) -> tuple[tuple[Covariate, ...], Floats]:
    """The covariates, and patients x covariates values with NaN for a blank."""
    covariates, values = [], np.full((len(rows), len(columns)), np.nan)
    for j, column in enumerate(columns):
        if (blank := column.missing[rows]).any():
            check_imputable(column.name, blank)
        covariate, values[~blank, j] = encode(column, column.values[rows][~blank], column.name in splines)
        covariates.append(covariate)
    return tuple(covariates), values


def _round_up(volume_cc: float) -> float:
    """To a multiple of half its leading power of ten, so that a grid over the axis has round steps."""
    step = 10 ** np.floor(np.log10(volume_cc)) / 2
    return float(step * np.ceil(volume_cc / step))


def _complete_cases(
    cohort: Cohort, organ: str, gaps: dict[str, set[str]]
) -> tuple[list[str], tuple[LeftOut, ...]]:
    """The patients with no missing data, and the others grouped by the first reason that excludes them."""
    curves = cohort.organs[organ]
    with_curve = _with_curve(curves)
    with_row = set(cohort.clinical.index)
    remaining = with_row | set(curves.patients)
    reasons = {
        f"no {organ} curve": remaining - with_curve,
        "no row in the clinical table": remaining - with_row,
    }
    left_out = []
    for reason, lacking in (reasons | gaps).items():
        if lost := remaining & lacking:
            left_out.append(LeftOut(reason, tuple(sorted(lost, key=_id_order))))
            remaining -= lost
    return sorted(remaining, key=_id_order), tuple(left_out)


def _id_order(patient: str) -> tuple[int, str]:
    """Puts 2 before 10, and so keeps the order when IDs gain leading zeros."""
    return len(patient), patient


def _check_has_volumes(cohort: Cohort, organ: str) -> None:
    """Point to a column of the organ's volumes that was not taken as such, for want of a unit."""
    name = find_name(f"{organ} volume", cohort.clinical.columns)
    if name and np.isnan(cohort.organs[organ].volume_cc).all():
        raise InputError(
            f"Column {name!r} has no unit, so it was not taken as the volume of {organ}. Head it '{name} (cc)', and "
            "upload the table again.",
            "too_few_patients",
            column=name,
        )


def _early_horizon(options: SampleOptions, events: float) -> InputError:
    horizon = options.endpoint.span(options.follow_up.horizon if options.follow_up else 0)
    return InputError(
        f"The horizon is {horizon}, and fewer than {FEWEST_EVENTS} of the {events:g} events come that early. Give a "
        "later `horizon`, or say its unit in `time_unit`.",
        "too_few_events",
    )


def _check_enough(text: str, outcome: Floats, left_out: Sequence[LeftOut]) -> None:
    if len(outcome) < FEWEST_PATIENTS:
        lost = "".join(f" {len(group.patients)} have {group.reason}." for group in left_out)
        raise InputError(
            f"Only {len(outcome)} patients have a curve, an outcome and every covariate, and a fit needs at "
            f"least {FEWEST_PATIENTS}.{lost} Add patients, fill the gaps, or drop the option that needs them.",
            "too_few_patients",
        )
    events = int(outcome.sum())
    if min(events, len(outcome) - events) < FEWEST_EVENTS:
        count = {0: "no events", 1: "only one event"}.get(events, f"{events} events")
        raise InputError(
            f"Outcome {text!r} has {count} among {len(outcome)} patients. A fit needs at least {FEWEST_EVENTS} "
            f"patients with the complication and {FEWEST_EVENTS} without. Choose another grade or add patients.",
            "too_few_events",
        )


def _known_doses(organ: str, curves: OrganCurves, rows: list[int]) -> Bools:
    """A mask of the grid doses to fit: those where some curve is known, up to the dose that most plans reach."""
    if curves.means_only:
        return np.ones(1, dtype=bool)
    volume = curves.volume[rows]
    doses = np.asarray(~np.isnan(volume).all(axis=0))
    if doses.sum() < 2:
        raise InputError(
            f"The {organ} curves have fewer than two doses. Load whole curves, or more V columns.",
            "too_few_doses",
        )
    if np.ptp([np.nanmin(volume[:, doses], axis=0), np.nanmax(volume[:, doses], axis=0)], axis=0).max() == 0:
        raise InputError(
            f"Every patient has the same {organ} curve, so no effect of dose can be seen. "
            "Check that each patient's own export was loaded.",
            "same_curves",
        )
    # The fits spread their knots over these doses, so neither zeros nor a few hot tails may stretch them.
    last = np.where(volume > 0, np.arange(len(doses)), 0).max(axis=1)
    reach_gy = curves.dose_gy[np.minimum(last + 1, len(doses) - 1)]
    end = np.searchsorted(curves.dose_gy, min(reach_gy.max(), _BEYOND_USUAL * usual_reach(reach_gy)))
    doses[max(end, np.flatnonzero(doses)[1]) + 1 :] = False
    return doses
