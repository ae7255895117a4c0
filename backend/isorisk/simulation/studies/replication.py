"""What every study shares: its settings, its replicates' seeds and its table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from isorisk.numerics.parallel import run_tasks
from isorisk.progress import Progress, ignore_progress

Scenario = TypeVar("Scenario")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class StudyTable:
    title: str
    columns: list[str]
    rows: list[list[str | float]]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Run:
    """A study's settings: its number of replicates, its seed, and the model families to fit."""

    replicates: int
    seed: int
    families: tuple[str, ...]
    progress: Progress = ignore_progress

    def replicate(
        self, trial: Callable[[Scenario, np.random.Generator], Outcome], scenarios: Sequence[Scenario]
    ) -> list[list[Outcome]]:
        """For each scenario, the result of `trial` in each replicate.

        A replicate has the same random numbers in every scenario, so comparisons between scenarios are paired.
        """
        tasks = [(scenario, number) for scenario in scenarios for number in range(self.replicates)]
        outcomes = run_tasks(partial(_seeded, trial, self.seed), tasks, self.progress)
        return [outcomes[start : start + self.replicates] for start in range(0, len(tasks), self.replicates)]


def _seeded(
    trial: Callable[[Scenario, np.random.Generator], Outcome], seed: int, task: tuple[Scenario, int]
) -> Outcome:
    return trial(task[0], np.random.default_rng([seed, task[1]]))
