"""`isorisk token`."""

from datetime import timedelta
from typing import Annotated, Literal

import typer

from isorisk.cli.output import fail, option, print_table, say
from isorisk.cli.stores import StoreOption, opened_store, read_settings

_LONGEST_NAME = 100
_MOST_DAYS = 36_500

Name = Annotated[
    str, typer.Argument(metavar="NAME", help="The person or tool that holds it, as the audit log shows.")
]


def create(
    name: Name,
    role: Annotated[
        Literal["planner", "physicist", "monitor"],
        typer.Option(help="What the holder may do. A monitor reads the metrics and nothing else."),
    ] = "planner",
    days: float | None = option("DAYS", "How long it lasts. [default: ISORISK_TOKEN_DAYS, or else for good]"),
    store: StoreOption = None,
) -> None:
    """Make a token and print it. Only its hash is kept, so it cannot be shown again."""
    if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        fail(f"A token's name is 1 to {_LONGEST_NAME} printable characters.")
    if days is not None and not 0 < days <= _MOST_DAYS:
        fail(f"--days must be above 0 and at most {_MOST_DAYS:,}.")
    days = days or read_settings().token_days
    with opened_store(store, create=True) as (opened, by):
        say(opened.tokens.create(name, role, by, timedelta(days=days) if days else None))
    lasting = f", for {days:g} day{'' if days == 1 else 's'}" if days else ""
    say(f"Made a {role}'s token for {name}{lasting}. Pass it on now: it cannot be shown again.", err=True)


def revoke(name: Name, store: StoreOption = None) -> None:
    """End a token and its browser sessions, at once."""
    with opened_store(store) as (opened, by):
        opened.tokens.revoke(name, by)
    say(f"Revoked the token of {name}.")


def show_all(store: StoreOption = None) -> None:
    """List the tokens."""
    with opened_store(store) as (opened, _):
        rows = [
            [
                each.name,
                each.role,
                *(
                    f"{at:%Y-%m-%d %H:%M}" if at else ""
                    for at in (each.created_at, each.revoked_at, each.expires_at)
                ),
            ]
            for each in opened.tokens.all()
        ]
    print_table(["Name", "Role", "Made (UTC)", "Revoked (UTC)", "Expires (UTC)"], rows, text_columns=5)
