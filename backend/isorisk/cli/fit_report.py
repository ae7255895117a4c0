"""What `isorisk fit` prints."""

from isorisk.assessment.diagnostics.positivity import Positivity
from isorisk.assessment.guard.guard_findings import Trust
from isorisk.assessment.model_description import ModelSummary
from isorisk.cli.output import print_table, say, warn
from isorisk.effects.answers import BothAnswers, ByGrade, Effect, OverTime, Replanned
from isorisk.model import Model
from isorisk.wording import MISSING, Shown, ShownRisks, ratio, shown, signed


def print_model(model: Model) -> None:
    spec, summary = model.spec, model.summary()
    say(f"{spec.organ}: {spec.endpoint}" + (" (synthetic cohort)" if summary.synthetic else ""))
    say(summary.definition)
    say(
        f"{summary.patients:,} patients, {summary.events:,} events"
        + (f", {summary.censored:,} lost to follow-up" if summary.censored else "")
    )
    say(
        f"Model {model.id}: {spec.family}, {spec.estimator} estimator, {spec.bootstrap:,} resamples, seed {spec.seed}"
    )
    say(f"Dose-response test: {summary.dose_response.message}")
    if spec.estimator == "ensemble":
        say(f"Drivers: {model.drivers().message}")
    say("; ".join(f"{step.label}: {step.patients:,}" for step in summary.flow))
    for exclusion in summary.exclusions:
        say(f"Left out, {exclusion.count} ({exclusion.reason}): {', '.join(exclusion.patients)}")
    if summary.covariate_effects:
        say()
        rows = [[name, *_cells(shown(odds, ratio))] for name, odds in summary.covariate_effects.items()]
        print_table(["Adjusted for", "Odds ratio", "95% interval"], rows)
    warn(summary.warnings)


def print_trust(trust: Trust) -> None:
    say(f"\nTrust: {trust.status}")
    for item in trust.items:
        say(f"{item.status:5}  {item.check.replace('_', '-').capitalize()}: {item.message}")


def print_effect(effect: BothAnswers, summary: ModelSummary) -> None:
    scale = "" if summary.dose_label == "Gy" else f" ({summary.dose_label})"
    among = f", for {effect.population}" if effect.population else ""
    say(f"\n{effect.constraint}{scale}{among}: {effect.verdict}")
    say(f"{effect.sentences.past_plans} {effect.reason}" if effect.sentences else effect.reason)
    rows = [
        ["NTCP now", *_cells(effect.shown.before)],
        *_risk_rows("NTCP under the constraint", effect.shown),
    ]
    print_table(["", "Estimate", "95% interval"], rows[:1] if effect.verdict == "unsupported" else rows)
    if effect.e_value.estimate is not None:
        limit = "" if effect.e_value.limit is None else f" ({effect.e_value.limit:.2f} for the interval)"
        say(f"E-value: {effect.e_value.estimate:.2f}{limit}")
    support = effect.support
    if support.patients_meeting is not None and support.share_meeting is not None:
        say(f"Past plans that met it: {support.patients_meeting:,} ({support.share_meeting:.0%})")
    if effect.mean_change:
        say(f"Change in the mean: {shown(effect.mean_change, '{:+.3g}'.format)}")
    for other in effect.other_organs:
        change, limits = _cells(shown(other.change_gy, lambda dose_gy: signed(dose_gy, 1)))
        say(f"In the plans that met it, {other.organ}'s mean dose differed by {change} Gy ({limits}).")
    warn(effect.warnings)
    if effect.replanned and effect.sentences:
        _print_replanned(effect.replanned, effect.sentences.replanning)
    if isinstance(effect, Effect) and effect.supported_part:
        print_effect(effect.supported_part, summary)


def _print_replanned(replanned: Replanned, sentence: str) -> None:
    say(f"\nRe-planning: {replanned.verdict}")
    say(f"{sentence} {replanned.reason}")
    if replanned.verdict != "unsupported":
        print_table(
            ["", "At most" if replanned.at_most else "Estimate", "Range"], _risk_rows("NTCP", replanned.shown)
        )
    say(" ".join(filter(None, [replanned.anatomy, replanned.advice])))
    warn(replanned.warnings)


def _risk_rows(name: str, risks: ShownRisks) -> list[list[str]]:
    figures = {name: risks.after, "Risk ratio": risks.ratio, "Change (points)": risks.change}
    return [[label, *_cells(figure)] for label, figure in figures.items()]


def print_levels(levels: OverTime | ByGrade) -> None:
    timed = hasattr(levels, "times")
    rows = []
    for each in getattr(levels, "times" if timed else "grades"):
        which = (each.time, each.at_risk) if timed else (each.grade, each.patients)
        risks = (each.shown.before.estimate, *_cells(each.shown.after), str(each.replanned.shown.after))
        rows.append([*(f"{number:g}" for number in which), *risks])
    say(f"\n{levels.effect.constraint}")
    first = ["By time", "At risk"] if timed else ["This or worse", "Patients"]
    print_table([*first, "NTCP now", "Like plans that met it", "95% interval", "Re-planned"], rows)


def print_positivity(panel: Positivity) -> None:
    source = (
        f"donors, and for the check from {panel.exposure_model}" if panel.by_donors else panel.exposure_model
    )
    say(f"\nPositivity of {panel.effect.constraint}, with weights from {source}")
    if panel.weights:
        size = panel.effect.support.effective_sample_size
        say(
            f"Weights from {panel.weights[0]:.2f} to {panel.weights[-1]:.2f}; effective sample size {size:.1f}"
        )
    if panel.truncation and "unsupported" not in (panel.effect.verdict, panel.truncation.without.verdict):
        uncapped = panel.truncation.without.shown.ratio.estimate
        say(
            f"Weights capped: {panel.truncation.weights_capped}. Without the cap the risk ratio is {uncapped}."
        )
    if panel.balance:
        rows = [[each.covariate, f"{each.before:+.2f}", f"{each.after:+.2f}"] for each in panel.balance]
        print_table(["Imbalance (SD)", "Before", "After"], rows)
    if panel.kinds:
        rows = [
            [kind.name + (" (too few)" if kind.too_few else ""), f"{kind.patients:,}", f"{kind.meeting:,}"]
            for kind in panel.kinds
        ]
        print_table(["Kind of patient", "Patients", "Met it"], rows)


def _cells(figure: Shown) -> tuple[str, str]:
    return figure.estimate, figure.range or MISSING
