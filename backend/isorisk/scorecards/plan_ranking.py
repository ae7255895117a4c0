"""Which plan is safer and what it trades, in plain words. A difference counts by its own verdict."""

from collections.abc import Sequence
from itertools import combinations

from isorisk.notices import counted, listed
from isorisk.scorecards.card import GoalRow, PlanPair, RiskRow, ScorecardSummary
from isorisk.wording import risk_in_prose

_MOST_NAMED = 3


def summarise(
    labels: Sequence[str], rows: Sequence[RiskRow], goals: Sequence[GoalRow], *, synthetic_plans: bool = False
) -> ScorecardSummary:
    """Beside a real model, a synthetic one ranks only `synthetic_plans`."""
    on_goals = [_on_goals(label, k, goals) for k, label in enumerate(labels)] if goals else []
    scored = [row for row in rows if any(cell.ntcp.estimate is not None for cell in row.plans)]
    if not scored:
        reasons = {cell.reason.text for row in rows for cell in row.plans if cell.reason}
        lead = "There is no risk to show yet." if reasons else "No model applies to these plans."
        # One reason of several would pass for all that is missing.
        why = reasons if len(reasons) == 1 else ()
        return ScorecardSummary(verdict="no_risks", text=" ".join([lead, *why, *on_goals]))
    cautions = []
    if all(row.synthetic for row in scored):
        cautions.append("These risks come from a synthetic cohort, and say nothing of a real patient.")
    elif synthetic_plans and any(row.synthetic for row in scored):
        cautions.append(
            "Some of these risks come from a synthetic cohort, and say nothing of a real patient."
        )
    else:
        if any(row.synthetic for row in scored):
            cautions.append("Synthetic models do not count here.")
        rows = [row for row in rows if not row.synthetic]
    if doubted := [_named(row, rows) for row in rows if row.red_items and row in scored]:
        cautions.append(f"The model of {_joined(doubted)} has a red item, so its risks rank no plans.")
    if any(row.draft for row in rows if row in scored):
        cautions.append("Not every model behind this is approved.")
    if any(row.published and row.published.standing != "local" for row in rows if row in scored):
        cautions.append("Published models are used, which are not validated here and give no intervals.")
    if len(labels) == 1:
        return ScorecardSummary(verdict="one_plan", text=" ".join([_own_risks(rows), *on_goals, *cautions]))
    pairs = [_pair(labels, later, earlier, rows) for earlier, later in combinations(range(len(labels)), 2)]
    complete = all(cell.ntcp.estimate is not None for row in rows for cell in row.plans)
    verdict, safer, lead, told = _ranking(labels, pairs, complete)
    missed = _top_goals_missed(goals, labels.index(safer)) if safer else ""
    lead = f"{lead.removesuffix('.')}, but {missed}." if missed else lead
    text = " ".join([lead, *(pair.text for pair in told[:_MOST_NAMED]), *on_goals, *cautions])
    found = {
        "verdict": verdict,
        "safer": safer,
        "safer_misses_goal": bool(missed),
        "text": text,
        "pairs": pairs,
    }
    return ScorecardSummary.model_validate(found)


def _top_goals_missed(goals: Sequence[GoalRow], plan: int) -> str:
    """What a plan lacks of the goals with the highest priority. Where none has a priority, that is all of them."""
    first = min((row.goal.priority for row in goals if row.goal.priority is not None), default=None)
    for result, words in (("fail", "it fails {}"), ("cannot_tell", "{} cannot be judged")):
        own = [
            _short(row) for row in goals if row.goal.priority == first and row.plans[plan].result == result
        ]
        if own and (result == "fail" or first is not None):
            return words.format(listed(own, _MOST_NAMED))
    return ""


def _short(row: GoalRow) -> str:
    return row.goal.label.replace(": ", " ", 1)


def _ranking(
    labels: Sequence[str], pairs: list[PlanPair], complete: bool
) -> tuple[str, str | None, str, list[PlanPair]]:
    """The verdict, the safer plan, the first sentence and the pairs that bear it out.

    Unless the risks are `complete`, one more covariate or structure may overturn the ranking.
    """
    for label in labels:
        own = [pair for pair in pairs if label in (pair.plan, pair.reference)]
        if all(_winner(pair) == label for pair in own):
            claim = "safer" if len(labels) == 2 else "the safest"
            hedge = ", as far as the data can tell" if any(pair.untold for pair in own) else ""
            hedge = hedge if complete else " on the risks shown, but some are missing"
            return "safer", label, f"Plan {label} is {claim}{hedge}.", own
    beaten = {
        label
        for pair in pairs
        if _winner(pair)
        for label in (pair.plan, pair.reference)
        if label != _winner(pair)
    }
    trades = [
        pair for pair in pairs if pair.lower and pair.higher and not {pair.plan, pair.reference} & beaten
    ]
    if trades:
        lead = "Neither plan is safer" if len(labels) == 2 else "No plan is the safest"
        return "trade_off", None, f"{lead} on every risk.", trades
    lead = f"The data cannot tell which plan is {'safer' if len(labels) == 2 else 'the safest'}."
    return "cannot_tell", None, lead, sorted(pairs, key=lambda pair: not (pair.lower or pair.higher))


def _winner(pair: PlanPair) -> str | None:
    return None if bool(pair.lower) == bool(pair.higher) else pair.plan if pair.lower else pair.reference


def _pair(labels: Sequence[str], plan: int, reference: int, rows: Sequence[RiskRow]) -> PlanPair:
    found: dict[str, list[RiskRow]] = {
        name: [] for name in ("lower", "higher", "inconclusive", "extrapolated", "none")
    }
    for row in rows:
        verdicts = (
            each.verdict
            for each in row.differences
            if (each.plan, each.reference) == (labels[plan], labels[reference])
        )
        found[next(verdicts, "none")].append(row)
    # The sentence is about the plan that gains.
    turned = found["higher"] and not found["lower"]
    one, other = (reference, plan) if turned else (plan, reference)

    def size(row: RiskRow) -> float:
        return abs((row.plans[one].ntcp.estimate or 0) - (row.plans[other].ntcp.estimate or 0))

    def told(verdict: str, joint: str | None = None) -> list[str]:
        """The largest difference first."""
        texts = []
        for row in sorted(found[verdict], key=size, reverse=True):
            ends = [risk_in_prose(row.plans[k].ntcp.estimate) for k in (other, one)]
            texts.append(f"{_named(row, rows)} {joint.format(*ends) if joint else _moved(*ends)}")
        return texts

    def unranked(verdict: str) -> str:
        texts = told(verdict, "({} and {})")
        return _joined(texts) if len(texts) < _MOST_NAMED else counted(len(texts), "risk")

    parts = []
    if gains := told("higher" if turned else "lower"):
        if len(gains) > _MOST_NAMED + 1:
            gains[_MOST_NAMED:] = [f"{len(gains) - _MOST_NAMED} more"]
        # Every cost is named, however many there are.
        costs = (
            f", but raises that of {_joined(told('higher'))}" if found["lower"] and found["higher"] else ""
        )
        parts.append(
            f"Against plan {labels[other]}, plan {labels[one]} lowers the risk of {_joined(gains)}{costs}."
        )
    both = f"lans {labels[other]} and {labels[one]}"
    if found["inconclusive"]:
        parts.append(f"P{both} cannot be told apart on {unranked('inconclusive')}.")
    if found["extrapolated"]:
        parts.append(f"On {unranked('extrapolated')}, one of p{both} is flagged, so they are not ranked.")
    if found["none"]:
        parts.append(f"P{both} were not compared on {_joined([_named(row, rows) for row in found['none']])}.")
    ids = {verdict: [row.model_id for row in each] for verdict, each in found.items()}
    return PlanPair(
        plan=labels[plan],
        reference=labels[reference],
        lower=ids["lower"],
        higher=ids["higher"],
        untold=[*ids["inconclusive"], *ids["extrapolated"], *ids["none"]],
        text=" ".join(parts),
    )


def _moved(before: str, after: str) -> str:
    return f"by under 0.1 points (both {before})" if before == after else f"from {before} to {after}"


def _named(row: RiskRow, rows: Sequence[RiskRow]) -> str:
    shared = sum(each.endpoint == row.endpoint for each in rows) > 1
    of_one_organ = row.published and len(row.organs) == 1
    # The library's endpoints are written as titles.
    name = (
        row.endpoint[0].lower() + row.endpoint[1:]
        if row.published and row.endpoint[1:2].islower()
        else row.endpoint
    )
    return f"{name} ({row.organs[0]})" if shared or of_one_organ else name


def _own_risks(rows: Sequence[RiskRow]) -> str:
    """One plan's risks, the highest first. Several that are too small to show are counted."""

    def sized(*alike: RiskRow) -> str:
        flagged = sum(bool(row.plans[0].flags or row.red_items) for row in alike)
        mark = "" if not flagged else " (flagged)" if flagged == len(alike) else f" ({flagged} flagged)"
        return risk_in_prose(alike[0].plans[0].ntcp.estimate) + mark

    lacking = [_named(row, rows) for row in rows if row.plans[0].ntcp.estimate is None]
    named = [row for row in rows if row.plans[0].ntcp.estimate is not None]
    named.sort(key=lambda row: -(row.plans[0].ntcp.estimate or 0))
    small = [row for row in named[1:] if risk_in_prose(row.plans[0].ntcp.estimate) == risk_in_prose(0)]
    rest = ""
    if len(small) > 1:
        named = [row for row in named if row not in small]
        rest = f" The other {len(small)} are {sized(*small)}."
    rest += f" There is no risk yet for {listed(lacking, _MOST_NAMED)}." if lacking else ""
    return f"The risk of {_joined([f'{_named(row, rows)} is {sized(row)}' for row in named])}.{rest}"


def _on_goals(label: str, plan: int, goals: Sequence[GoalRow]) -> str:
    def having(result: str) -> list[str]:
        ordered = sorted(goals, key=lambda row: (row.goal.priority is None, row.goal.priority or 0))
        return [_short(row) for row in ordered if row.plans[plan].result == result]

    passed, failed, varied, untold = map(having, ("pass", "fail", "variation", "cannot_tell"))
    if len(passed) == len(goals):
        return f"Plan {label} meets every goal."
    parts = [f"Plan {label} meets {len(passed)} of {counted(len(goals), 'goal')}"]
    if failed:
        parts.append(f"it fails {listed(failed, _MOST_NAMED)}")
    if varied:
        parts.append(f"it is within the acceptable variation on {listed(varied, _MOST_NAMED)}")
    if untold:
        parts.append(f"{len(untold)} cannot be judged")
    return "; ".join(parts) + "."


def _joined(texts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
