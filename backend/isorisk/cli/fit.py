"""`isorisk fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isorisk.cli.output import JsonFlag, print_json, print_table, progress_bar, refuse_options, say, warn

if TYPE_CHECKING:
    from isorisk.causal.model import Model
    from isorisk.causal.results import Effect, Interval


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
    as_json: JsonFlag = False,
) -> None:
    """Fit a model and report what each constraint would change. Nothing is stored."""
    from pydantic import ValidationError

    from isorisk.causal.fitting import prepare, run
    from isorisk.causal.spec import FitSpec
    from isorisk.cohort.reading import read_cohort
    from isorisk.dvh.constraint import parse_constraint

    options: dict[str, object] = {"organ": organ, "outcome": outcome, "covariates": covariate}
    options |= {"family": family, "bootstrap": bootstrap, "seed": seed}
    try:
        spec = FitSpec.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        refuse_options(error, lambda name: f"--{name}")
    # A mistyped constraint should not cost a whole fit.
    constraints = [parse_constraint(text).text for text in constraint or []]
    cohort = read_cohort(files, organ=organ)
    warn(cohort.warnings)
    with progress_bar("Fitting") as progress:
        model = run(prepare(cohort, spec), progress)
    effects = [model.effect(text) for text in constraints]
    if as_json:
        print_json(
            {
                "id": model.id,
                **model.spec.model_dump(mode="json"),
                "cohort_warnings": cohort.warnings,
                "summary": model.summary().model_dump(mode="json"),
                "effects": [effect.model_dump(mode="json") for effect in effects],
            }
        )
        return
    _print_model(model)
    for effect in effects:
        _print_effect(effect, model.summary().dose_label)
    if not effects and (example := model.summary().starting_constraint):
        say(f'\nAdd --constraint "{example}" to see what a constraint would change.')


def _print_model(model: "Model") -> None:
    spec, summary = model.spec, model.summary()
    say(f"{spec.organ}: {spec.outcome}" + (" (synthetic cohort)" if summary.synthetic else ""))
    say(f"{summary.patients:,} patients, {summary.events:,} events")
    say(f"Model {model.id}: {spec.family}, {spec.bootstrap:,} resamples, seed {spec.seed}")
    for exclusion in summary.exclusions:
        say(f"Left out, {exclusion.count} ({exclusion.reason}): {', '.join(exclusion.patients)}")
    if summary.covariate_effects:
        say()
        rows = [[name, *_numbers(ratio, "{:.2f}")] for name, ratio in summary.covariate_effects.items()]
        print_table(["Adjusted for", "Odds ratio", "95% interval"], rows)
    warn(summary.warnings)


def _print_effect(effect: "Effect", dose_label: str) -> None:
    say(f"\n{effect.constraint}{'' if dose_label == 'Gy' else f' ({dose_label})'}: {effect.verdict}")
    say(effect.reason)
    rows = [
        ["NTCP now", *_numbers(effect.ntcp_observed, "{:.1%}")],
        ["NTCP under the constraint", *_numbers(effect.ntcp_constrained, "{:.1%}")],
        ["Risk ratio", *_numbers(effect.risk_ratio, "{:.2f}")],
        ["Change in NTCP", *_numbers(effect.risk_difference, "{:+.1%}")],
    ]
    print_table(["", "Estimate", "95% interval"], rows)
    support = effect.support
    if support.patients_meeting is not None and support.share_meeting is not None:
        say(f"Past plans that met it: {support.patients_meeting:,} ({support.share_meeting:.0%})")
    warn(effect.warnings)


def _numbers(interval: "Interval", pattern: str) -> tuple[str, str]:
    estimate, lower, upper = (
        "n/a" if number is None else pattern.format(number)
        for number in (interval.estimate, interval.lower, interval.upper)
    )
    return estimate, "n/a" if interval.lower is None and interval.upper is None else f"{lower} to {upper}"
