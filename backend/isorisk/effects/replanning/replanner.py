"""The risk of the re-planned curves, in the ensemble's draws.

This is a modified treatment policy (Haneuse and Rotnitzky, Stat Med 2013;32:5260): each patient's new curve is a
function of their own. Each draw is paired with one scenario of how planners behave, so the range holds the doubt
about the planners as well as about the dose-response.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isorisk.arrays import Floats, Ints
from isorisk.effects.constraint_sets import ConstraintSet
from isorisk.effects.replanning.pushing import Floors, Pushed
from isorisk.effects.replanning.reach import LEAST_EXPLAINED, Reach, Scenario
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.ensemble.atoms import dose_terms
from isorisk.ntcp.ensemble.link import Link
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.once import once
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.surface.fitted import Fitted

_DRAWS_PER_SCENARIO = 25
# Scenarios take turns through a larger cohort, which bounds the work. Their differences then stand for its sampling.
_MOST_PATIENTS_PER_SCENARIO = 160


class Change(NamedTuple):
    """What re-planning does to the cases, before any endpoint is chosen.

    Attributes:
        log_odds: Draws x patients: the change in the linear predictor.
        costs: The same, for the hot spots and displaced dose that pushing may cause.
        share_passing: By scenario, the share of plans that pass every limit.
        pushed: By organ, the new curves.
    """

    log_odds: Floats
    costs: Floats
    share_passing: Floats
    pushed: dict[int, Pushed]


class Ratios(NamedTuple):
    """By draw: the risk ratio of re-planning, without the costs that it may have and with them."""

    plain: Floats
    with_costs: Floats


class AsTreated(NamedTuple):
    """The `link` to one endpoint for the cases, and their `risks` as treated, as draws x patients."""

    link: Link
    risks: Floats


@dataclass(frozen=True, eq=False)
class Replanner:
    """Re-plans the patients of one model, or of one view of it.

    Attributes:
        ensemble: The posterior of the whole cohort.
        fitted: The patients, and the covariates at which their risks are taken.
        cohort_rows: Each patient's row in the whole cohort.
        reach: Gives an organ's `Reach` in the whole cohort, by the organ's index.
        scenarios: How planners might behave.
    """

    ensemble: Ensemble
    fitted: Fitted
    cohort_rows: Ints
    reach: Callable[[int], Reach]
    scenarios: list[Scenario]
    _organs: dict[int, tuple[Floors, Floats, Floats]] = field(default_factory=dict)

    def change(self, limits: ConstraintSet) -> Change:
        """Re-plan every failing plan to a constraint or a set."""
        log_odds, costs = np.zeros((2, *self._log_odds.shape))
        passes, by_organ = np.ones(self._patients.size, dtype=bool), {}
        for organ in sorted(limits.organs):
            floors, today, heating = self._organ(organ)
            pushed = by_organ[organ] = floors.push([each for each in limits.members if each.organ == organ])
            gain = self._dose_terms(organ, pushed.doses, pushed.changed, today) - today
            log_odds += gain
            if self.reach(organ).explained >= LEAST_EXPLAINED:
                costs += heating * self._by_draw(pushed.strain)
            else:
                # At worst every failing plan is at its floor already, so pushing it has all the costs and no gain.
                costs += heating * self._by_draw(pushed.strain > 0) - gain
            passes &= pushed.passes
        return Change(log_odds, costs, passes.reshape(self._patients.shape).mean(axis=1), by_organ)

    def ratios(self, change: Change, endpoint: Endpoint | None = None) -> Ratios:
        """The risk ratio at a grade or horizon: by default, the sample's own."""
        link, before = self._as_treated if endpoint is None else self._at(endpoint)
        after, total = self._log_odds + change.log_odds, before.sum(axis=1)
        return Ratios(*(link.risks(each).sum(axis=1) / total for each in (after, after + change.costs)))

    def risks_by_case(self, change: Change | None = None) -> Floats:
        """Each case's mean risk over its scenario's draws: after a change, or as treated."""
        link, risks = self._as_treated
        risks = risks if change is None else link.risks(self._log_odds + change.log_odds)
        return np.asarray(risks.reshape(len(self.scenarios), _DRAWS_PER_SCENARIO, -1).mean(axis=1).ravel())

    def luck(self, ratios: Ratios) -> Floats:
        """By draw, the logarithm of its benefit over the median of its scenario's. A benefit is minus a log ratio."""
        logs = np.log(np.maximum(-np.log(ratios.plain), 1e-9)).reshape(len(self.scenarios), -1)
        return np.asarray((logs - np.median(logs, axis=1, keepdims=True)).ravel())

    def floors(self, organ: int) -> Floors:
        """An organ's cases, with their curves as treated and their floors."""
        return self._organ(organ)[0]

    @once
    def _patients(self) -> Ints:
        """Scenarios x patients. Each scenario's are evenly spread from the coolest plan to the hottest."""
        order = np.argsort(organ_doses(self.fitted.sample)[0].mean_gy, kind="stable")
        count, size = len(self.scenarios), min(len(order), _MOST_PATIENTS_PER_SCENARIO)
        # The turn at which a scenario starts changes from one stretch of the cohort to the next.
        start = (np.arange(count)[:, None] + 7 * np.arange(size)) % count + 0.5
        return np.asarray(order[((np.arange(size) + start / count) * len(order) / size).astype(int)])

    @once
    def _draws(self) -> Ints:
        """Scenarios x draws: which of the ensemble's each scenario takes, from all over its chains."""
        count = len(self.scenarios) * _DRAWS_PER_SCENARIO
        spread = np.linspace(0, len(self.ensemble.draws.beta) - 1, count).astype(int)
        return np.ascontiguousarray(spread.reshape(_DRAWS_PER_SCENARIO, -1).T)

    @once
    def _terms(self) -> Floats:
        return np.asarray(self.ensemble.draws.terms[self._draws])

    @once
    def _log_odds(self) -> Floats:
        """Draws x patients: the linear predictor as treated. Each draw has its own scenario's patients."""
        offsets = self.ensemble.offsets(self.fitted.values)
        total = offsets[self._draws.reshape(-1, 1), self._by_draw(self._patients)]
        for organ, doses in enumerate(organ_doses(self.fitted.sample)):
            total += self._dose_terms(organ, doses.subset(self._patients.ravel()))
        return np.asarray(total)

    @once
    def _as_treated(self) -> AsTreated:
        return self._at(self.fitted.sample.endpoint)

    def _at(self, endpoint: Endpoint) -> AsTreated:
        link, draws = self.ensemble.link(self.fitted.values, endpoint), self._draws.ravel()
        if link.surviving.size:
            own = self._by_draw(self._patients).T, draws
            link = link._replace(surviving=link.surviving[own], competing=link.competing[own])
        link = link._replace(factor=link.factor[draws])
        return AsTreated(link, link.risks(self._log_odds))

    def _organ(self, organ: int) -> tuple[Floors, Floats, Floats]:
        """An organ's floors, its dose terms as treated, and what a full push's costs would add to them."""
        if organ not in self._organs:
            sample = [self.fitted.sample, *self.fitted.sample.others.values()][organ]
            floors = Floors.of(
                self.reach(organ), self.scenarios, self._patients, self.cohort_rows, sample.volume_cc
            )
            today = self._dose_terms(organ, floors.today)
            cost = np.repeat([each.cost for each in self.scenarios], _DRAWS_PER_SCENARIO)[:, None]
            self._organs[organ] = floors, today, cost * (self._dose_terms(organ, floors.heated()) - today)
        return self._organs[organ]

    def _dose_terms(
        self, organ: int, doses: Doses, cases: Ints | None = None, others: Floats | None = None
    ) -> Floats:
        """Draws x patients: one organ's part of the linear predictor, for the curves of these `cases`, or of all.

        Any other case takes its value from `others`.
        """
        count, size = self._patients.shape
        cases = np.arange(count * size) if cases is None else cases
        terms = np.zeros((count * _DRAWS_PER_SCENARIO, size)) if others is None else others.copy()
        wanted = self.ensemble.organ_of == organ
        values = np.zeros((len(wanted), len(cases)))
        values[wanted] = self.ensemble.features[organ].values(doses)
        edges = np.searchsorted(cases, size * np.arange(count + 1))
        for k, by_scenario in enumerate(terms.reshape(count, -1, size)):
            own = slice(edges[k], edges[k + 1])
            if own.start < own.stop:
                found = dose_terms(np.ascontiguousarray(values[:, own]), self._terms[k], wanted)
                by_scenario[:, cases[own] - k * size] = found
        return terms

    def _by_draw(self, by_case: NDArray[Any]) -> NDArray[Any]:
        """A value for each case, repeated for each draw of its scenario."""
        return np.repeat(by_case.reshape(self._patients.shape), _DRAWS_PER_SCENARIO, axis=0)
