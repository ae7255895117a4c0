"""The flags that `fit` and `published validate` share: how the cohort is read, and how its endpoint is built."""

import functools
import inspect
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from isorisk.cli.output import fail, option, validated

if TYPE_CHECKING:
    from isorisk.importing.review import Choices

OUTCOME = option("OUTCOME", 'A yes/no column, or a condition such as "GU grade >= 2".', ...)
CHOICES = option("JSON", 'The review\'s choices, such as {"columns": {"Grade": {"values": {"": 0}}}}.')

# The fields of `EndpointOptions`, which is too slow to import for `--help`.
_ENDPOINT = {
    "time": (str, "COLUMN", "For censored follow-up: the time to the event or last visit."),
    "horizon": (float, "T", "The endpoint is the event by this time, in --time's unit."),
    "competing": (str, "OUTCOME", "With --time: a yes/no column or a comparison, such as death."),
    "endpoint_name": (str, "NAME", "What to call the endpoint, such as Hypothyroidism."),
    "time_unit": (str, "UNIT", "days, weeks, months or years, for --horizon, --after and --within."),
    "start": (str, "COLUMN", "The dates from which time runs. Other times may then be dates."),
    "event_time": (str, "COLUMN", "The event's time or date, if --time is the last visit's."),
    "death_time": (str, "COLUMN", "The time or date of death, blank for the living."),
    "visit_time": (str, "COLUMN", "Each visit's time or date, if several columns could be."),
    "after": (float, "T", "Only visits later than this count."),
    "within": (float, "T", "Only visits up to this time count."),
    "persists": (int, "N", "The outcome must hold at this many visits in a row. [default: 1]"),
}


def with_endpoint_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts a flag for each option in place of the command's `endpoint`, which then gets those that were given."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        given = {name: value for name in _ENDPOINT if (value := options.pop(name)) is not None}
        command(**options, endpoint=given)

    parameters = []
    for each in inspect.signature(command).parameters.values():
        if each.name != "endpoint":
            parameters.append(each)
            continue
        parameters += [
            each.replace(name=name, annotation=kind | None, default=option(metavar, text))
            for name, (kind, metavar, text) in _ENDPOINT.items()
        ]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run


def as_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def read_choices(text: str | None) -> "Choices":
    from isorisk.importing.review import Choices

    try:
        choices = json.loads(text or "{}")
    except ValueError:
        choices = None
    if not isinstance(choices, dict):
        fail("""--choices: this is not a JSON object. Write it like '{"leave_out": ["P7"]}'.""")
    return validated(Choices, choices, lambda name: f"--choices: {name}")
