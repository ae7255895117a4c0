"""`isorisk published`. Nothing is stored."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isorisk.cli.cohort_options import CHOICES, OUTCOME, read_choices, with_endpoint_flags
from isorisk.cli.output import JsonFlag, fail, option, print_json, print_table, reporting_errors, say, warn

if TYPE_CHECKING:
    from isorisk.ntcp.published.published_model import PublishedModel
    from isorisk.results import Interval

app = typer.Typer(
    no_args_is_help=True, help="List, apply and validate published models.", rich_markup_mode=None
)

_Model = Annotated[
    str, typer.Argument(metavar="MODEL", help="An id from the list, or an entry's .json file.")
]
_Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="Files, folders or zips.")]
_STRUCTURE = "The structures of one of the model's organs, parted by commas; may be repeated."


@app.command("list")
@reporting_errors
def list_models(as_json: JsonFlag = False) -> None:
    """List the models that come with isorisk."""
    from isorisk.ntcp.published.library import published_models

    if as_json:
        print_json(published_models())
        return
    rows = [
        [
            each.id,
            each.endpoint,
            "historical" if each.historical else "" if each.confirmed else "single source",
        ]
        for each in published_models()
    ]
    print_table(["Model", "Endpoint", "Note"], rows, text_columns=3)


@app.command()
@reporting_errors
def quantec(organ: str | None = option("ORGAN", "Only this organ's."), as_json: JsonFlag = False) -> None:
    """List QUANTEC's constraints, with their published rates."""
    from isorisk.ntcp.published.quantec import quantec_constraints

    found = quantec_constraints(organ)
    if as_json:
        print_json(found)
        return
    rows = [[each.organ, each.constraint, each.endpoint, each.rate or "-", each.note] for each in found]
    print_table(["Organ", "Constraint", "Endpoint", "Rate", "Note"], rows, text_columns=5)


@app.command()
@reporting_errors
def ntcp(
    model: _Model,
    files: _Files,
    fractions: float | None = option("N", "The plan's number of fractions."),
    patient: list[str] | None = option("NAME=VALUE", "One of the model's inputs; may be repeated."),
    structure: list[str] | None = option("ORGAN=NAMES", _STRUCTURE),
    as_json: JsonFlag = False,
) -> None:
    """One plan's risk by a published model."""
    from isorisk.readers.registry import read_dvhs
    from isorisk.wording import percent

    entry = _load(model)
    risks = entry.risks(read_dvhs(files), _pairs("--patient", patient), fractions, _structures(structure))
    if as_json:
        print_json(risks)
        return
    say(
        f"{entry.name}: {entry.endpoint}"
        + ("" if entry.provenance else ". Published, and not validated here.")
    )
    for risk in risks:
        warn(risk.warnings)
        names = ", ".join(name for each in risk.structures.values() for name in each)
        number = (
            f"relative risk {risk.relative_risk:.2f}" if risk.ntcp is None else f"NTCP {percent(risk.ntcp)}"
        )
        say(f"{names}: {number}. {risk.conversion.text}")


@app.command()
@reporting_errors
@with_endpoint_flags
def validate(
    model: _Model,
    files: _Files,
    *,
    outcome: str = OUTCOME,
    endpoint: dict[str, Any],
    organ: str | None = option("ORGAN", "Names the curves that name no organ."),
    choices: str | None = CHOICES,
    fractions: str | None = option("N", "The number of fractions, or the column that holds it."),
    column: list[str] | None = option("NAME=COLUMN", "Where the cohort has an input; may be repeated."),
    assume: list[str] | None = option("NAME=VALUE", "An input's value for every patient; may be repeated."),
    structure: list[str] | None = option("ORGAN=NAMES", _STRUCTURE),
    save: Path | None = option("FILE", "Write the entry that the closed test recommends, as JSON."),
    as_json: JsonFlag = False,
) -> None:
    """Check a published model against a cohort, and say whether to keep, recalibrate or refit it."""
    from isorisk.assessment.published.validate_and_update import updated_model, validate_published
    from isorisk.importing.reading import read_cohort

    entry, cohort = _load(model), read_cohort(files, organ=organ, choices=read_choices(choices))
    found = validate_published(
        entry,
        cohort,
        outcome,
        **endpoint,
        fractions=int(fractions) if fractions and fractions.isdecimal() else fractions,
        columns=_pairs("--column", column),
        assume=_pairs("--assume", assume),
        structures=_structures(structure),
    )
    warn([*cohort.warnings, *found.warnings])
    if save:
        save.write_text(updated_model(entry, found).model_dump_json(indent=2), encoding="utf-8")
    if as_json:
        print_json(found)
        return
    say(f"{found.name} (synthetic data)" if found.synthetic else found.name)
    say(f"Its endpoint: {found.published_endpoint}\nYour endpoint: {found.endpoint}. {found.definition}")
    say("The advice below holds only if the two are the same.")
    say("; ".join(f"{step.label}: {step.patients:,}" for step in found.flow))
    say(found.conversion)
    say("".join(f"{name}: from {source}.\n" for name, source in found.columns.items()))
    say(f"Predicted {found.mean_predicted:.1%}, observed {found.observed_risk:.1%}.")
    labels = {"observed_to_expected": "Observed / expected", "calibration_slope": "Slope", "auc": "AUC"}
    rows = [
        [label, _interval(getattr(found.scores, name))]
        for name, label in (labels | {"brier": "Brier"}).items()
    ]
    print_table(["Score", "Estimate (95% interval)"], rows)
    say(f"\n{found.message}\n{found.sample_size.message}")


def _interval(each: "Interval") -> str:
    ends = ["-" if number is None else f"{number:.3f}" for _, number in each]
    return f"{ends[0]} ({ends[1]} to {ends[2]})"


def _load(model: str) -> "PublishedModel":
    from isorisk.ntcp.published.library import parse_model, published_model

    return parse_model(Path(model).read_bytes()) if model.endswith(".json") else published_model(model)


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    if not all(name and sign for name, sign, _ in pairs):
        fail(f"{flag} takes a name and a value. Write it like NAME=VALUE.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _structures(texts: list[str] | None) -> dict[str, list[str]]:
    pairs = _pairs("--structure", texts)
    return {
        organ: [name.strip() for name in names.split(",") if name.strip()] for organ, names in pairs.items()
    }
