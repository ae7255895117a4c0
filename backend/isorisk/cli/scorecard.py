"""`isorisk scorecard`."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isorisk.cli.output import JsonFlag, fail, option, print_json, print_table, say, validated, warn
from isorisk.cli.stores import StoreOption, opened_service

if TYPE_CHECKING:
    from isorisk.limits.goal import Goal
    from isorisk.scorecards.card import GoalCell, Need, OrganCard, Scorecard

_FLAGS = {
    "targets_gy": "--target",
    "prescription_gy": "--prescription",
    "model_ids": "--model",
    "protocol_id": "--protocol",
}


def scorecard(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="One patient's exports or DICOM: files, folders or zips."),
    ],
    protocol: str | None = option("ID", "A stored protocol."),
    protocol_version: int | None = option("N", "Its version. [default: the approved one, else the newest]"),
    protocol_file: Path | None = option(
        "FILE", "A protocol that is not stored: lines, CSV or Eclipse's XML."
    ),
    model: list[str] | None = option("ID", "Repeat it for several. [default: each endpoint's current model]"),
    patient: list[str] | None = option("NAME=VALUE", "A covariate. Repeat it for several."),
    fractions: list[str] | None = option("[PLAN=]N", "The number of fractions, of every plan or as B=20."),
    prescription: list[str] | None = option(
        "[PLAN=]GY", "What goals in % refer to. [default: the protocol's]"
    ),
    phases: list[str] | None = option("N+N", "The doses of one plan, from 1. Repeat it for each plan."),
    earlier: list[str] | None = option(
        "N[=PERCENT]", "A dose of an earlier course, and how much has recovered."
    ),
    confirm: list[str] | None = option("PLAN=CODE", "A doubt on a plan's course that you have checked."),
    prefer: list[str] | None = option("ID", "A model that was passed over, to use after all."),
    structure: list[str] | None = option("ORGAN=NAME", "An organ's structure. With no name it is left out."),
    target: list[str] | None = option("NAME=GY", "A target's dose. With no dose it is no target."),
    published: list[str] | None = option(
        "ID", "A published model. Repeat it for several. [default: by organ]"
    ),
    site: str | None = option("SITE", "Leaves out the published models of other sites."),
    postoperative: Annotated[bool, typer.Option("--postoperative", help="For the Dutch models.")] = False,
    proton_plan: str | None = option("PLAN", "The proton plan's label, for the Dutch comparison."),
    no_models: Annotated[bool, typer.Option("--no-models", help="Judge the goals alone.")] = False,
    objectives: Path | None = option(
        "FOLDER", "Write each plan's objectives there, for RayStation and Eclipse."
    ),
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Score one patient's plans against a protocol and every model that applies."""
    from isorisk.protocols.protocol_files import read_protocol
    from isorisk.scorecards.assemble_card import make_scorecard
    from isorisk.scorecards.card_models import OnOffer
    from isorisk.scorecards.plan_reading import named_files
    from isorisk.scorecards.request import ScorecardRequest
    from isorisk.service.patients.stored_scorecard import score_plans

    if protocol and protocol_file:
        fail("Give --protocol or --protocol-file, not both.")
    reading = read_protocol(protocol_file) if protocol_file else None
    warn(reading.warnings if reading else ())
    own = reading.accepted() if reading else None
    options: dict[str, Any] = {
        "protocol_id": protocol,
        "protocol_version": protocol_version,
        "model_ids": [] if no_models else model or None,
        "patient": _pairs("--patient", patient),
        "structures": {organ: name or None for organ, name in _pairs("--structure", structure).items()},
        "targets_gy": {name: gy or None for name, gy in _pairs("--target", target).items()},
        "dvh_model_ids": [] if no_models else None,
        "plans": {},
        "course": _course(phases or [], earlier or [], confirm or []),
        "prefer": prefer or [],
        "published": {
            "ids": published or None,
            "site": site,
            "postoperative": postoperative,
            "proton_plan": proton_plan,
        },
    }
    for name, given in (("fractions", fractions), ("prescription_gy", prescription)):
        for label, _, value in (each.rpartition("=") for each in given or ()):
            (options["plans"].setdefault(label.strip().upper(), {}) if label else options)[name] = value
    request = validated(
        ScorecardRequest, options, lambda name: _FLAGS.get(name, f"--{name.replace('_', '-')}")
    )
    if no_models and protocol is None:
        card = make_scorecard(named_files(files), request, OnOffer(), own)
    else:
        with opened_service(store) as service:
            card = score_plans(service, named_files(files), request, own)
    warn(_cautions(card))
    if objectives:
        _write_scripts(card, objectives)
    if as_json:
        print_json(card)
    else:
        _print(card)


def _course(phases: list[str], earlier: list[str], confirm: list[str]) -> dict[str, Any]:
    confirmed = defaultdict(list)
    for each in confirm:
        label, _, code = each.rpartition("=")
        confirmed[label.strip().upper() or "A"].append(code.strip())
    try:
        recovered = {
            int(dose) - 1: float(share or 0) / 100 for dose, _, share in (e.partition("=") for e in earlier)
        }
        summed = [[int(dose) - 1 for dose in each.split("+")] for each in phases]
    except ValueError:
        fail("Give doses by their numbers, as in --phases 1+2 or --earlier 1=25.")
    doses = {dose: {"earlier": True, "recovery": share} for dose, share in recovered.items()}
    return {"phases": summed, "doses": doses, "confirmed": confirmed}


def _write_scripts(card: "Scorecard", folder: Path) -> None:
    scripts = [script for plan in card.plans for script in plan.scripts]
    if not scripts:
        fail(
            "--objectives: no model gives these plans a risk, so there are no objectives. Run without it to see why."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for script in scripts:
        (folder / script.file_name).write_bytes(script.content.encode())
    warn(dict.fromkeys(text for script in scripts for text in script.warnings))


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    if any("=" not in each for each in given or ()):
        fail(f"{flag}: write it as a name, = and a value.")
    return {name.strip(): value.strip() for name, _, value in (each.partition("=") for each in given or ())}


def _cautions(card: "Scorecard") -> list[str]:
    found = list(card.warnings)
    for organ in card.organs:
        for plan, position in zip(card.plans, organ.structures, strict=True):
            own = [] if position is None else plan.structures[position].warnings
            found += [f"Plan {plan.label}, {organ.organ}: {text}" for text in own]
        flags = (flag.text for each in organ.expected if each for flag in each.flags)
        found += [f"{organ.organ}: {text}" for text in dict.fromkeys(flags)]
        for row in organ.risks:
            found += [f"{row.endpoint}: red item. {item.message}" for item in row.red_items]
            found += [f"{row.endpoint}: {text}" for text in row.warnings]
            found += [
                f"Plan {cell.plan}, {row.endpoint}: {flag.text}" for cell in row.plans for flag in cell.flags
            ]
    return found


def _print(card: "Scorecard") -> None:
    from isorisk.wording import fixed, shown

    say(card.summary.text)
    for need in (need for need in card.needs if need.status != "given"):
        say(f"Needed: {_asked(need)}")
    say()
    for plan in card.plans:
        doses = "+".join(str(position + 1) for position in plan.course.doses)
        course = [f"{plan.prescription_gy:g} Gy"] if plan.prescription_gy else []
        course += [f"{plan.fractions} fractions"] if plan.fractions else []
        say(f"Plan {plan.label}: {plan.name or 'unnamed'} ({', '.join([f'dose {doses}', *course])})")
        for doubt in plan.course.doubts:
            flag = "--phases" if doubt.code == "phases_or_rivals" else f"--confirm {plan.label}={doubt.code}"
            say(f"  In doubt: see {flag}")
    say()
    rows = [row for organ in card.organs for row in _rows(card, organ)]
    print_table(
        ["Organ", "Goal (margin) or risk (95% interval)", *(f"Plan {p.label}" for p in card.plans)], rows, 2
    )
    say()
    for organ in card.organs:
        cells: list[Any] = [cell for row in (*organ.goals, *organ.risks) for cell in row.plans]  # type: ignore[attr-defined]
        for text in dict.fromkeys(cell.reason.text for cell in cells if cell.reason):
            say(f"{organ.organ}: {text}")
        for text in dict.fromkeys(
            cell.conversion.text for row in organ.risks for cell in row.plans if cell.conversion
        ):
            say(f"{organ.organ}: {text}")
        for plan, expected in zip(card.plans, organ.expected, strict=False):
            if expected:
                mean_gy = shown(expected.mean_gy, lambda dose_gy: fixed(dose_gy, 1))
                say(
                    f"{organ.organ}, plan {plan.label}: past plans of such an anatomy had a mean of {mean_gy} Gy."
                )
        for step in organ.steps:
            change = "" if step.code else f" Change: {step.shown} points."
            say(f"{organ.organ}, plan {step.plan}: {step.text}{change}")
    for plan in card.plans:
        for each in plan.objectives:
            say(f"{each.structure}, plan {plan.label}: optimise to {', '.join(each.shown)}. {each.text}")
    say()
    _print_sources(card)


def _print_sources(card: "Scorecard") -> None:
    if card.protons:
        say(f"Dutch comparison: {card.protons.message}")
    if card.protons_need:
        say(f"Dutch comparison: not made. {card.protons_need.text}")
    for each in card.passed_over:
        say(f"Passed over, {each.id}: {each.reason.text}")
    if (used := card.protocol) and used.approval:
        say(f"Protocol {used.id}, version {used.version}: {used.name}, {used.approval.state}")
    for model in card.models:
        state = model.approval.state if model.approval else "not stored"
        kind = ", synthetic" if model.synthetic else ""
        unused = f". Not used: {model.unused.text}" if model.unused else ""
        say(f"Model {model.id}: {model.organ}, {model.endpoint}, {state}{kind}{unused}")


def _rows(card: "Scorecard", organ: "OrganCard") -> list[list[str]]:
    pairs = zip(card.plans, organ.structures, strict=True)
    rows = [
        [
            organ.organ,
            "structure",
            *("none" if k is None else plan.structures[k].structure for plan, k in pairs),
        ]
    ]
    rows += [["", row.text, *(_goal(cell, row.goal) for cell in row.plans)] for row in organ.goals]
    for row in organ.risks:
        scale = f", EQD2 with α/β {row.eqd2_alpha_beta:g}" if row.eqd2_alpha_beta else ""
        scale += f", {row.published.id}" if row.published else ""
        rows.append(["", f"{row.endpoint}{scale}", *(str(cell.shown) for cell in row.plans)])
        for reference in dict.fromkeys(each.reference for each in row.differences):
            found = {each.plan: str(each.shown) for each in row.differences if each.reference == reference}
            rows.append(
                ["", f"  less plan {reference}, points", *(found.get(plan.label, "") for plan in card.plans)]
            )
    return rows


def _goal(cell: "GoalCell", goal: "Goal") -> str:
    result = cell.result.replace("_", " ")
    if cell.outlook:
        result += f", {cell.outlook.verdict} for this anatomy"
    return result if cell.value is None else f"{cell.shown.value} {goal.unit} ({cell.shown.margin}) {result}"


def _asked(need: "Need") -> str:
    flag = (
        f'--patient "{need.name}=..."'
        if need.field == "patient"
        else _FLAGS.get(need.field, f"--{need.field}")
    )
    numbers = "a number" if need.minimum is None else f"from {need.minimum:g} to {need.maximum:g}"
    return f"{flag}, {' or '.join(need.levels) or numbers}"
