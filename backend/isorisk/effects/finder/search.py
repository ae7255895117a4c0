"""The search over limits and sets, and the critical value that allows for it.

Every round limit is scored. Sets grow a limit at a time: the best sets at each share of passing plans are screened with
every further limit, and the best of those are scored in turn.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from isorisk.arrays import Floats, Ints
from isorisk.effects.constraint_sets import ConstraintSet, together
from isorisk.effects.finder.rankings import Candidate, Ranking
from isorisk.effects.finder.round_limits import Ladder, ladders
from isorisk.numerics.parallel import run_tasks
from isorisk.numerics.resampling import Z_95
from isorisk.progress import Progress, part_of

LEAST_SHARE = 0.1
"""A limit that fewer plans would pass is not within reach."""

_SHARE_STEP = 0.025
_LEAST_FURTHER_GAIN = 0.01
_DRAWS, _STREAM = 2000, 2
_SHARE_OF_WORK_ON_SINGLES = 0.6


@dataclass(frozen=True, eq=False)
class Searched:
    """What a search up to one size of set found.

    Attributes:
        ranking: The answer that it went by.
        ladders: Every single limit that it tried.
        candidates: Those limits and sets that were scored in full.
        tried: How many limits and sets it looked at, the screened ones included.
        critical_value: What stands in for 1.96, so that the intervals of all the candidates hold at once.
    """

    ranking: Ranking
    ladders: list[Ladder]
    candidates: list[Candidate]
    tried: int
    critical_value: float | None


class Search:
    """One ranking's search, which goes on from where it stopped when larger sets are asked for."""

    def __init__(self, ranking: Ranking, *, every_kind: bool) -> None:
        self._ranking, self._every_kind = ranking, every_kind
        self._by_size: list[Searched] = []
        self._lock = threading.Lock()

    def up_to(self, most_limits: int, progress: Progress) -> Searched:
        with self._lock:
            stages = np.append(
                0, np.linspace(_SHARE_OF_WORK_ON_SINGLES, 1, most_limits) if most_limits > 1 else 1
            )
            for done in range(len(self._by_size), most_limits):
                report = part_of(progress, stages[done], stages[done + 1])
                self._by_size.append(self._larger_sets(report) if done else self._singles(report))
            return self._by_size[most_limits - 1]

    def _singles(self, progress: Progress) -> Searched:
        questions = self._ranking.interventions
        found = ladders(questions.fitted.sample, questions.names, every_kind=self._every_kind)
        scored = [one for each in run_tasks(self._down, found, progress, local=True) for one in each]
        return self._searched(found, scored, sum(map(len, found)))

    def _down(self, ladder: Ladder) -> list[Candidate]:
        """Score a ladder's limits until they are out of reach."""
        scored: list[Candidate] = []
        for limit in ladder:
            if (candidate := self._ranking.score(limit)) is None:
                continue
            if candidate.share < LEAST_SHARE or _at_floor(scored, candidate):
                break
            # Of two limits that the same plans pass, the stricter describes them better and gains no less.
            if scored and np.array_equal(scored[-1].passes, candidate.passes) and candidate.share < 1:
                scored.pop()
            scored.append(candidate)
        return scored

    def _larger_sets(self, progress: Progress) -> Searched:
        last, singles = self._by_size[-1], self._by_size[0].candidates
        smaller = [each for each in last.candidates if each.size == len(self._by_size)]
        ntcp, share = np.array([[each.ntcp, each.share] for each in smaller]).reshape(-1, 2).T
        bases = [smaller[k] for k in _best_at_each_share(ntcp, share)]
        if not bases:
            return last
        screened = run_tasks(lambda base: self._ranking.screen(base, singles), bases, local=True)
        ratio, share = np.array(screened).transpose(1, 0, 2)
        ratio[[[single.metrics <= base.metrics for single in singles] for base in bases]] = np.nan
        pairs = [divmod(k, len(singles)) for k in _best_at_each_share(ratio.ravel(), share.ravel()).tolist()]
        sets = {each.text: each for each in (self._joined(bases[i], singles[j]) for i, j in pairs)}
        scored = run_tasks(self._ranking.score, list(sets.values()), progress, local=True)
        larger = [each for each in scored if each and each.share >= LEAST_SHARE]
        return self._searched(
            last.ladders, last.candidates + larger, last.tried + int(np.isfinite(ratio).sum())
        )

    def _joined(self, base: Candidate, single: Candidate) -> ConstraintSet:
        """The set, with its limits in the order of the ladders: by organ, and volumes by dose before averages."""
        members = {*base.limits.members, *single.limits.members}
        return together(
            [each for ladder in self._by_size[0].ladders for each in ladder if each.members[0] in members]
        )

    def _searched(self, found: list[Ladder], candidates: list[Candidate], tried: int) -> Searched:
        seed = self._ranking.interventions.spec.seed
        z = critical_value([each.draws for each in candidates], seed) if candidates else None
        return Searched(self._ranking, found, candidates, tried, z)


def critical_value(draws: Sequence[Floats], seed: int) -> float:
    """The 97.5% point of the largest of some standardised estimates, as 1.96 is of one.

    They are taken as jointly normal, with the correlation of their paired `draws` on the scale of normal scores.
    """
    scores = ndtri(rankdata(draws, axis=1) / (len(draws[0]) + 1)).astype(np.float32)
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-6)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    largest = (scores @ rng.standard_normal((scores.shape[1], _DRAWS), dtype=np.float32)).max(axis=0)
    return max(float(np.quantile(largest, 0.975)), Z_95)


def _at_floor(looser: list[Candidate], candidate: Candidate) -> bool:
    """Whether most plans are pushed as far as they go already, so that a stricter limit only fails more of them."""
    if candidate.relief is None or len(looser) < 2 or candidate.share > 0.5:
        return False
    return looser[-1].ntcp - candidate.ntcp < _LEAST_FURTHER_GAIN * (looser[0].ntcp - candidate.ntcp)


def _best_at_each_share(risk: Floats, share: Floats) -> Ints:
    """The position of the lowest risk within each narrow band of the share."""
    usable = np.flatnonzero(np.isfinite(risk) & (share >= LEAST_SHARE))
    by_risk = usable[np.argsort(risk[usable], kind="stable")]
    return np.asarray(
        by_risk[np.unique((share[by_risk] / _SHARE_STEP + 1e-9).astype(int), return_index=True)[1]]
    )
