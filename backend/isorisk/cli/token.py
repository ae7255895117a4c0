"""`isorisk token`."""

from typing import Annotated, Literal

import typer

from isorisk.cli.output import fail, print_table, say
from isorisk.cli.stores import StoreOption, opened_store

_LONGEST_NAME = 100

Name = Annotated[
    str, typer.Argument(metavar="NAME", help="The person or tool that holds it, as the audit log shows.")
]


def create(
    name: Name,
    role: Annotated[
        Literal["planner", "physicist"], typer.Option(help="What the holder may do.")
    ] = "planner",
    store: StoreOption = None,
) -> None:
    """Make a token and print it. Only its hash is kept, so it cannot be shown again."""
    if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        fail(f"A token's name is 1 to {_LONGEST_NAME} printable characters.")
    with opened_store(store, create=True) as (opened, by):
        say(opened.tokens.create(name, role, by))
    say(f"Made a {role}'s token for {name}. Pass it on now: it cannot be shown again.", err=True)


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
                *(f"{at:%Y-%m-%d %H:%M}" if at else "" for at in (each.created_at, each.revoked_at)),
            ]
            for each in opened.tokens.all()
        ]
    print_table(["Name", "Role", "Made (UTC)", "Revoked (UTC)"], rows, text_columns=4)
