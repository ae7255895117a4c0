"""`isorisk fit`, and `isorisk ask` for a fit that was saved."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

from isorisk.cli.cohort_options import CHOICES, OUTCOME, as_flag, read_choices, with_endpoint_flags
from isorisk.cli.output import JsonFlag, fail, option, print_json, say, validated, warn
from isorisk.notices import Notice

if TYPE_CHECKING:
    from isorisk.model import Model

_CONSTRAINT = option("TEXT", 'Such as "V40Gy <= 30%", or a set parted by ";". May be repeated.')
_SUBGROUP = option("TEXT", 'Report effects among those with, say, "Age >= 65"; may be repeated.')
_PATIENT = option("NAME=VALUE", "Report effects for a patient with this covariate; may be repeated.")
_TILT = option("GY:BY", "40:5 lowers the average V40Gy by 5 points, or cc; may be repeated.")
_Exposure = Annotated[
    Literal["auto", "beta"], typer.Option(help="The model behind the weights of constraints.")
]
_Diagnostics = Annotated[
    bool, typer.Option("--diagnostics", help="Add the ordering check and each constraint's positivity.")
]
_Trust = Annotated[
    bool, typer.Option("--trust", help="Add the trust summary, whose calibration takes seconds.")
]


class _Asked(NamedTuple):
    """The questions that both commands put to a model."""

    constraints: list[str]
    subgroup: list[str]
    patient: dict[str, str]
    tilts: list[tuple[float, float]]
    exposure: Literal["auto", "beta"]
    diagnostics: bool
    trust: bool


@with_endpoint_flags
def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="DVH exports and clinical tables: files, folders or zips."),
    ],
    *,
    organ: str = option("ORGAN", "The organ to fit. It also names curves that name no organ.", ...),
    outcome: str = OUTCOME,
    endpoint: dict[str, Any],
    covariate: list[str] | None = option("COLUMN", "A column to adjust for; may be repeated."),
    constraint: list[str] | None = _CONSTRAINT,
    family: str | None = option("FAMILY", "The model family. [default: smooth]"),
    estimator: str | None = option("NAME", "ensemble or surface. [default: ensemble, for the smooth family]"),
    bootstrap: int | None = option("N", "Resamples; 0 gives no intervals. [default: 1000]"),
    seed: int | None = option("N", "Fixes the result. [default: 0]"),
    scale: str | None = option(
        "SCALE", "binary, or graded or continuous for the whole column. [default: binary]"
    ),
    other_organ: list[str] | None = option("ORGAN", "A further organ for the ensemble; may be repeated."),
    choices: str | None = CHOICES,
    anatomy: list[str] | None = option(
        "COLUMN", "A column such as the overlap with the target; may be repeated."
    ),
    prescription: str | None = option(
        "GY", "Such as 70, 70/63/56 or a column. [default: as the files state it]"
    ),
    spared: Annotated[
        bool | None,
        typer.Option("--spared/--not-spared", help="Whether past plans tried to spare the organ."),
    ] = None,
    where: str | None = option("TEXT", 'Fit only the patients with, say, "Fractions >= 30".'),
    missing: str | None = option(
        "WAY", "drop or impute, for a patient with a blank covariate. [default: drop]"
    ),
    volume_axis: str | None = option("AXIS", "relative, or absolute for limits in cc. [default: relative]"),
    spline: list[str] | None = option("COLUMN", "A number to adjust for by a spline; may be repeated."),
    modifier: str | None = option("COLUMN", "A covariate that changes how dose acts."),
    modifier_direction: str | None = option(
        "WAY",
        "Whether risk is rising or falling in a numeric modifier; auto asks the data. [default: rising]",
    ),
    marginal: Annotated[bool, typer.Option("--marginal", help="Adjust by inverse weighting alone.")] = False,
    truncate: float | None = option("Q", "Cap inverse weights at this quantile, such as 0.99."),
    subgroup: list[str] | None = _SUBGROUP,
    patient: list[str] | None = _PATIENT,
    exposure: _Exposure = "auto",
    tilt: list[str] | None = _TILT,
    diagnostics: _Diagnostics = False,
    trust: _Trust = False,
    save: Path | None = option(
        "FILE", "Write the fit to this file, for `isorisk ask`. It holds patient data."
    ),
    as_json: JsonFlag = False,
) -> None:
    """Fit a model and report what each constraint would change. Nothing is stored, but with --save."""
    from isorisk.effects.constraint_sets import read_protocol, together
    from isorisk.fitting import prepare, run
    from isorisk.importing.reading import read_cohort
    from isorisk.sample.population import choose_population
    from isorisk.sample.spec import FitSpec

    options: dict[str, object] = {"organ": organ, "outcome": outcome, "covariates": covariate}
    options |= {"family": family, "bootstrap": bootstrap, "seed": seed}
    options |= {"volume_axis": volume_axis, "splines": spline, "marginal": marginal, "truncate": truncate}
    options |= {"modifier": modifier, "modifier_direction": modifier_direction, "estimator": estimator}
    options |= {"scale": scale, "other_organs": other_organ, "where": where, "missing": missing}
    options |= {"anatomy": anatomy, "prescription_gy": prescription, "spared": spared}
    spec = validated(FitSpec, options | endpoint, as_flag)
    tilts = [_read_tilt(text, spec.volume_axis == "absolute") for text in tilt or []]
    values = dict(map(_read_covariate, patient or []))
    cohort = read_cohort(files, organ=organ, choices=read_choices(choices))
    warn(cohort.warnings)
    plan = prepare(cohort, spec)
    # A mistyped question should not cost a whole fit.
    constraints = [
        together(read_protocol(plan.sample, plan.spec.organ, text)).text for text in constraint or []
    ]
    if subgroup or values:
        choose_population(plan.sample, subgroup or (), values)
    model = run(plan)
    if save:
        model.save(save)
    asked = _Asked(constraints, subgroup or [], values, tilts, exposure, diagnostics, trust)
    _report(model, asked, cohort.warnings, as_json)


def ask(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A fit that `isorisk fit --save` or Python wrote.")
    ],
    *,
    constraint: list[str] | None = _CONSTRAINT,
    subgroup: list[str] | None = _SUBGROUP,
    patient: list[str] | None = _PATIENT,
    tilt: list[str] | None = _TILT,
    exposure: _Exposure = "auto",
    diagnostics: _Diagnostics = False,
    trust: _Trust = False,
    as_json: JsonFlag = False,
) -> None:
    """Report what each constraint would change, from a saved fit."""
    from isorisk.model import load_model

    model = load_model(file)
    tilts = [_read_tilt(text, model.spec.volume_axis == "absolute") for text in tilt or []]
    values = dict(map(_read_covariate, patient or []))
    _report(
        model,
        _Asked(constraint or [], subgroup or [], values, tilts, exposure, diagnostics, trust),
        (),
        as_json,
    )


def _report(model: "Model", asked: _Asked, cohort_warnings: Sequence[str], as_json: bool) -> None:
    from isorisk.cli.fit_report import print_effect, print_levels, print_model, print_positivity, print_trust

    (constraints, subgroup, values, tilts, exposure, diagnostics, trust), spec = asked, model.spec
    view = model.among(subgroup, values)
    effects = [view.effect(text, exposure=exposure) for text in constraints] + [
        view.tilt(*each) for each in tilts
    ]
    panels = [view.positivity(text, exposure=exposure) for text in constraints if diagnostics]
    over_time = [view.over_time(text) for text in constraints if spec.time and model.ensemble]
    by_grade = [view.by_grade(text) for text in constraints if spec.scale != "binary"]

    if as_json:
        checks = {name: getattr(model, name)() for name in ("ordering", "atlas", "slices") if diagnostics}
        results = {"summary": model.summary(), "effects": effects, **checks}
        results |= {"drivers": model.drivers()} if model.ensemble else {}
        results |= {name: each for name, each in (("over_time", over_time), ("by_grade", by_grade)) if each}
        results |= {"positivity": panels} if diagnostics else {}
        results |= {"trust": model.trust()} if trust else {}
        notices = [Notice.of(text).plain() for text in cohort_warnings]
        about = {
            "id": model.id,
            **dict(model.spec),
            "cohort_warnings": cohort_warnings,
            "cohort_notices": notices,
        }
        print_json(about | results)
        return
    print_model(model)
    if trust:
        print_trust(model.trust())
    if diagnostics:
        say(f"\nOrdering: {model.ordering().message}")
    for effect in effects:
        print_effect(effect, model.summary())
    for curve in over_time:
        print_levels(curve)
    for grades in by_grade:
        print_levels(grades)
    for panel in panels:
        print_positivity(panel)
    if not effects and (example := model.summary().starting_constraint):
        say(f'\nAdd --constraint "{example}" to see what a constraint would change.')


def _read_tilt(text: str, absolute: bool) -> tuple[float, float]:
    try:
        dose_gy, by = map(float, text.split(":"))
    except ValueError:
        fail(
            f"--tilt: {text!r} is not two numbers. Write 40:5 to lower the average V40Gy by 5 points, or cc."
        )
    if not (by > 0 and (absolute or by < 100)):
        fail(f"--tilt: {text!r} asks for {by:g}. Give an amount above 0, and under 100 if it is in points.")
    return dose_gy, by if absolute else by / 100


def _read_covariate(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name:
        fail(f"--patient: {text!r} does not name a covariate and its value. Write it like Age=70.")
    return name.strip(), value.strip()
