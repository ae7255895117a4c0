"""`isorisk study`."""

from typing import Annotated

import typer

from isorisk.cli.output import JsonFlag, option, print_json, print_table, say
from isorisk.progress import progress_bar


def study(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The study to run. Leave it out to list them.")
    ] = None,
    replicates: int | None = option("N", "Simulated cohorts per setting. [default: the study's own]"),
    seed: int = option("N", "Fixes the result.", 0),
    family: list[str] | None = option("FAMILY", "A model family; repeat it for several."),
    as_json: JsonFlag = False,
) -> None:
    """Run a simulation study with a known truth and print its table."""
    from isorisk.simulation.studies import STUDIES, run_study

    if name is None:
        summaries = {key: each.summary for key, each in STUDIES.items()}
        if as_json:
            print_json(summaries)
        else:
            print_table(["Study", "What it shows"], list(summaries.items()), text_columns=2)
        return
    with progress_bar(f"Study {name}") as progress:
        table = run_study(name, replicates=replicates, seed=seed, families=family or None, progress=progress)
    if as_json:
        print_json({"title": table.title, "columns": table.columns, "rows": table.rows, "notes": table.notes})
        return
    say(f"{table.title}\n")
    print_table(table.columns, [[_cell(cell) for cell in row] for row in table.rows])
    if table.notes:
        say("\n" + "\n".join(table.notes))


def _cell(cell: str | float) -> str:
    return f"{cell:.4f}" if isinstance(cell, float) else str(cell)
