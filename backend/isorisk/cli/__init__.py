"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

from typing import Annotated

import typer

from isorisk.cli import protocol, published_commands, token
from isorisk.cli.backup import backup, restore, verify
from isorisk.cli.demo_files import demo_files
from isorisk.cli.dvh import dvh
from isorisk.cli.fit import ask, fit
from isorisk.cli.output import reporting_errors
from isorisk.cli.score_patients import score_patients
from isorisk.cli.scorecard import scorecard
from isorisk.cli.selfcheck import selfcheck
from isorisk.cli.serve import serve
from isorisk.cli.study import study
from isorisk.version import __version__

# Typer's own tracebacks can print local variables, which hold patient data.
app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

for command in (
    serve,
    dvh,
    fit,
    ask,
    scorecard,
    score_patients,
    demo_files,
    study,
    selfcheck,
    backup,
    restore,
    verify,
):
    app.command()(reporting_errors(command))

tokens = typer.Typer(no_args_is_help=True, help="Make, list and revoke API tokens.", rich_markup_mode=None)
for name, action in (("create", token.create), ("list", token.show_all), ("revoke", token.revoke)):
    tokens.command(name)(reporting_errors(action))
app.add_typer(tokens, name="token")
app.add_typer(published_commands.app, name="published")

protocols = typer.Typer(
    no_args_is_help=True, help="Convert, save and approve protocols.", rich_markup_mode=None
)
for name, step in (
    ("convert", protocol.convert),
    ("import", protocol.save),
    ("list", protocol.show_all),
    ("approve", protocol.approve),
    ("retire", protocol.retire),
    ("export", protocol.export),
):
    protocols.command(name)(reporting_errors(step))
app.add_typer(protocols, name="protocol")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"isorisk {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """See how a dose-volume constraint would change the risk of a radiotherapy complication."""
