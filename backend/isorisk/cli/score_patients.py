"""`isorisk score-patients`."""

from pathlib import Path
from typing import Annotated

import typer

from isorisk.cli.output import JsonFlag, option, print_json, validated, warn
from isorisk.cli.stores import StoreOption, opened_service
from isorisk.notices import counted


def score_patients(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="Many patients' exports or DICOM, and a table of their covariates."
        ),
    ],
    protocol: str | None = option("ID", "A stored protocol."),
    model: list[str] | None = option("ID", "Repeat it for several. [default: each endpoint's current model]"),
    fractions: int | None = option("N", "For those whose files and table give no number of fractions."),
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Score many patients, and print a row of CSV for each plan. One at fault stops no other."""
    from isorisk.scorecards.plan_reading import named_files
    from isorisk.scorecards.request import ScorecardRequest
    from isorisk.service.patients import stored_scorecard

    options = {"protocol_id": protocol, "model_ids": model or None, "fractions": fractions}
    request = validated(ScorecardRequest, options, lambda name: f"--{name.partition('_')[0]}")
    with opened_service(store) as service:
        found = stored_scorecard.score_patients(service, named_files(files), request)
    if failed := sum(row.error is not None for row in found.rows):
        warn([f"{counted(failed, 'row')} could not be scored. See the column 'error'."])
    if as_json:
        print_json(found)
    else:
        typer.echo(stored_scorecard.patients_csv(found), nl=False)
