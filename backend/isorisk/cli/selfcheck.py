"""`isorisk selfcheck`."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version

import typer

from isorisk.cli.output import JsonFlag, print_json, print_table, say
from isorisk.progress import progress_bar
from isorisk.version import __version__


def selfcheck(as_json: JsonFlag = False) -> None:
    """Run known-answer cases on synthetic data, and print a pass or fail record for commissioning."""
    from isorisk.simulation.commissioning import run_checks

    with progress_bar("Checking") as progress:
        checks = run_checks(progress)
    passed = all(check.passed for check in checks)
    header = {
        "isorisk": __version__,
        "run_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "machine": f"{platform.node()}, {platform.platform()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy", "numba")},
    }
    if as_json:
        rows = [c._asdict() | {"passed": c.passed} for c in checks]
        print_json(header | {"passed": passed, "checks": rows})
    else:
        say("".join(f"{name}: {value}\n" for name, value in header.items()))
        cells = [
            [c.name, *("-" if n is None else f"{n:.6g}" for n in c[1:]), "pass" if c.passed else "FAIL"]
            for c in checks
        ]
        print_table(["Case (synthetic data)", "Expected", "Found", "Tolerance", "Result"], cells)
        say(f"\n{'PASS' if passed else 'FAIL'}: {sum(c.passed for c in checks)} of {len(checks)} cases.")
    if not passed:
        raise typer.Exit(1)
