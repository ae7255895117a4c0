"""A synthetic cohort of 60, and its clinical table to write in other ways."""

import numpy as np

from isorisk.fitting import prepare
from isorisk.importing.reading import read_cohort
from isorisk.sample.cautions import data_warnings
from isorisk.sample.spec import FitSpec
from tests.readers.synthetic import csv, source

SIZE = 60
_random = np.random.default_rng(5)
IDS = [f"P{k:03}" for k in range(1, SIZE + 1)]
TOPS = _random.uniform(30, 70, SIZE).round(3)
GRADE = np.clip(np.round((TOPS - 38) / 12 + _random.normal(0, 0.8, SIZE)), 0, 3).astype(int).tolist()
AGE = _random.integers(45, 88, SIZE).tolist()
SEX = _random.permutation(["M"] * 34 + ["F"] * 26).tolist()
DIABETES = _random.permutation([1] * 20 + [0] * 40).tolist()
EVENT = [int(grade >= 2) for grade in GRADE]
_DOSES = range(0, 75, 5)


def curves(ids=IDS, heading="Patient ID"):
    rows = [
        [p, *(round(100 * max(0, 1 - d / top), 2) for d in _DOSES)] for p, top in zip(ids, TOPS, strict=True)
    ]
    return source("dvh.csv", csv([[heading, *(f"Bladder_V{d}Gy (%)" for d in _DOSES)], *rows]))


def table(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def clinical(name="tox.csv", **columns):
    return source(name, csv(table({"Patient ID": IDS} | columns), separator=";"))


def cohort_with(choices=None, **columns):
    return read_cohort([curves(), clinical(**{"Grade": GRADE} | columns)], choices=choices)


def drawn(cohort, outcome="Grade >= 2", covariates=(), **options):
    """The sample of a fit, and its warnings about the data by code."""
    plan = prepare(
        cohort, FitSpec(organ="Bladder", outcome=outcome, covariates=covariates, family="linear", **options)
    )
    return plan.sample, {warning.code: warning for warning in data_warnings(plan.sample, plan.spec)}


def with_cells(values, *cells):
    """With these in place of the first few."""
    return [*cells, *values[len(cells) :]]
