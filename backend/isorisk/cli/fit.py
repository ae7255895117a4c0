"""`isorisk fit`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from isorisk.cli.fit_report import print_effect, print_model, print_positivity
from isorisk.cli.output import JsonFlag, fail, print_json, progress_bar, refuse_options, say, warn


class Exposure(Enum):
    AUTO = "auto"
    BETA = "beta"


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="DVH exports and clinical tables: files, folders or zips."),
    ],
    organ: Annotated[
        str, typer.Option(metavar="ORGAN", help="The organ to fit. It also names curves that name no organ.")
    ],
    outcome: Annotated[
        str, typer.Option(metavar="OUTCOME", help='A yes/no column, or a comparison such as "GU grade >= 2".')
    ],
    covariate: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column to adjust for; may be repeated.")
    ] = None,
    constraint: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help='Such as "V40Gy <= 30%"; may be repeated.')
    ] = None,
    family: Annotated[
        str | None, typer.Option(metavar="FAMILY", help="The model family. [default: smooth]")
    ] = None,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Resamples; 0 gives no intervals. [default: 1000]")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Fixes the result. [default: 0]")] = None,
    time: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="For censored follow-up: the time to the event or last visit."),
    ] = None,
    horizon: Annotated[
        float | None,
        typer.Option(metavar="T", help="The endpoint is the event by this time, in --time's unit."),
    ] = None,
    volume_axis: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="relative, or absolute for limits in cc. [default: relative]"),
    ] = None,
    spline: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A number to adjust for by a spline; may be repeated."),
    ] = None,
    modifier: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A covariate that changes how dose acts.")
    ] = None,
    modifier_direction: Annotated[
        str | None,
        typer.Option(
            metavar="WAY", help="Whether risk is rising or falling in a numeric modifier. [default: rising]"
        ),
    ] = None,
    marginal: Annotated[bool, typer.Option("--marginal", help="Adjust by inverse weighting alone.")] = False,
    truncate: Annotated[
        float | None, typer.Option(metavar="Q", help="Cap inverse weights at this quantile, such as 0.99.")
    ] = None,
    subgroup: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT", help='Report effects among those with, say, "Age >= 65"; may be repeated.'
        ),
    ] = None,
    patient: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Report effects for a patient with this covariate; may be repeated."
        ),
    ] = None,
    exposure: Annotated[
        Exposure, typer.Option(help="The model behind the weights of constraints.")
    ] = Exposure.AUTO,
    tilt: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GY:BY", help="40:5 lowers the average V40Gy by 5 points, or cc; may be repeated."
        ),
    ] = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Add the ordering check and each constraint's positivity.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model and report what each constraint would change. Nothing is stored."""
    from pydantic import ValidationError

    from isorisk.dvh.constraint import parse_constraint
    from isorisk.fitting import prepare, run
    from isorisk.importing.reading import read_cohort
    from isorisk.sample.population import choose_population
    from isorisk.sample.spec import FitSpec

    options: dict[str, object] = {"organ": organ, "outcome": outcome, "covariates": covariate}
    options |= {"family": family, "bootstrap": bootstrap, "seed": seed, "time": time, "horizon": horizon}
    options |= {"volume_axis": volume_axis, "splines": spline, "marginal": marginal, "truncate": truncate}
    options |= {"modifier": modifier, "modifier_direction": modifier_direction}
    try:
        spec = FitSpec.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        refuse_options(error, lambda name: f"--{name.replace('_', '-')}")
    # A mistyped question should not cost a whole fit.
    constraints = [parse_constraint(text).text for text in constraint or []]
    tilts = [_read_tilt(text, spec.volume_axis == "absolute") for text in tilt or []]
    values = dict(map(_read_covariate, patient or []))
    cohort = read_cohort(files, organ=organ)
    warn(cohort.warnings)
    plan = prepare(cohort, spec)
    if subgroup or values:
        choose_population(plan.sample, subgroup or (), values)
    with progress_bar("Fitting") as progress:
        model = run(plan, progress)
    view = model.among(subgroup or (), values)
    effects = [view.effect(text, exposure=exposure.value) for text in constraints] + [
        view.tilt(*each) for each in tilts
    ]
    panels = [view.positivity(text, exposure=exposure.value) for text in constraints if diagnostics]
    if as_json:
        checks = {name: getattr(model, name)() for name in ("ordering", "atlas", "slices") if diagnostics}
        print_json(
            {
                "id": model.id,
                **model.spec.model_dump(mode="json"),
                "cohort_warnings": cohort.warnings,
                "summary": model.summary().model_dump(mode="json"),
                "effects": [effect.model_dump(mode="json") for effect in effects],
                **{name: check.model_dump(mode="json") for name, check in checks.items()},
                **(
                    {"positivity": [panel.model_dump(mode="json") for panel in panels]} if diagnostics else {}
                ),
            }
        )
        return
    print_model(model)
    if diagnostics:
        say(f"\nOrdering: {model.ordering().message}")
    for effect in effects:
        print_effect(effect, model.summary())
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
