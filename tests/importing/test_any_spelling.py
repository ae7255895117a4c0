"""One cohort, written in many random ways, always gives the same model or a named cause."""

import random

import numpy as np
import pytest

from isorisk import InputError, fit, read_cohort
from tests.importing.clinic import AGE, DIABETES, GRADE, IDS, SEX, SIZE, cohort_with, curves, drawn, table
from tests.readers.synthetic import csv, source, xlsx

UNKNOWN_ROWS = {"Grade": (3, 17), "Age": (8,), "Diabetes": (25, 40)}
TRUTH = {"Grade": GRADE, "Age": AGE, "Sex": SEX, "Diabetes": DIABETES}
COVARIATES = ["Age", "Sex", "Diabetes"]
SEVERITIES = ["None", "Mild", "Moderate", "Severe"]
SPELLINGS = {
    "Grade": [
        int,
        "Grade {}".format,
        "G{}".format,
        lambda g: ["0", "I", "II", "III"][g],
        lambda g: f"{g} - {SEVERITIES[g]}",
        lambda g: f"{g} ({SEVERITIES[g].lower()})",
        lambda g: SEVERITIES[g],
    ],
    "Age": [int, "{} y".format, "{} years".format, "{}.0".format],
    "Sex": [str, str.lower, {"M": "Male", "F": "Female"}.get, {"M": "man", "F": "woman"}.get],
    "Diabetes": [
        int,
        *(
            pair.__getitem__
            for pair in [("no", "yes"), ("N", "Y"), ("Unchecked", "Checked"), ("FALSE", "TRUE")]
        ),
    ],
}
UNKNOWNS = ["", "NA", "NK", "unknown", "not recorded", "?", 999, -1, -99, "#N/A"]
# What no reader can undo, and the words in which it must be named.
DAMAGE = [
    ("Grade", 45323, "45323"),
    ("Grade", "1-2", "1-2"),
    ("Age", "2024-02-01", "date"),
    ("Age", 650, "650"),
]


def written_column(name, rng):
    styles = rng.sample(SPELLINGS[name], rng.choice([1, 1, 2, 3]))
    cells = [rng.choice(styles)(value) for value in TRUTH[name]]
    return [
        rng.choice(UNKNOWNS) if row in UNKNOWN_ROWS.get(name, ()) else cell for row, cell in enumerate(cells)
    ]


def written_file(name, columns, rng):
    heading, *rows = table(columns)
    rng.shuffle(rows)
    rows = [["Synthetic toxicity"], []] * rng.randint(0, 1) + [heading, *rows]
    form = rng.choice(["csv", "csv", "xlsx", "html"])
    if form == "xlsx":
        return source(f"{name}.xlsx", xlsx(Data=rows))
    if form == "html":
        lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) for row in rows)
        return source(f"{name}.xls", f"<table>{''.join(lines)}</table>")
    return source(f"{name}.csv", csv(rows, rng.choice(",;\t")).encode(rng.choice(["utf-8-sig", "utf-16"])))


def written_cohort(rng):
    """The files, and the words that a refusal must hold if they were damaged."""
    columns = {name: written_column(name, rng) for name in rng.sample(list(TRUTH), len(TRUTH))}
    cause = None
    if rng.random() < 0.2:
        name, columns[name][rng.randrange(SIZE)], cause = rng.choice(DAMAGE)
    if rng.random() < 0.5:
        columns["Death"] = rng.choices([0, "2022-05-01", ""], k=SIZE)
    ids = list(map(rng.choice([str, str.lower, lambda patient: f"P{int(patient[1:])}"]), IDS))
    numbers = [f"H{number}" for number in rng.sample(range(10**5, 10**6), SIZE)]
    layout = rng.choice(["one", "two IDs", "key table"])
    if layout == "key table":
        tables = [{"Patient ID": ids, "MRN": numbers}, {"MRN": numbers} | columns]
    else:
        tables = [({"MRN": numbers} if layout == "two IDs" else {}) | {"Study ID": ids} | columns]
    files = [curves(), *(written_file(f"table{k}", each, rng) for k, each in enumerate(tables))]
    return rng.sample(files, len(files)), cause


@pytest.fixture(scope="module")
def reference():
    def blanked(name):
        return ["" if row in UNKNOWN_ROWS.get(name, ()) else cell for row, cell in enumerate(TRUTH[name])]

    return cohort_with(**{name: blanked(name) for name in TRUTH})


def risk_ratio(cohort):
    return (
        fit(cohort, "Bladder", "Grade >= 2", COVARIATES, "linear", 0)
        .effect("V30Gy <= 40%")
        .model_based.estimate
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_same_model_or_a_named_cause(reference, seed):
    files, cause = written_cohort(random.Random(seed))
    cohort = read_cohort(files)
    if cause:
        with pytest.raises(InputError, match=cause):
            drawn(cohort, covariates=COVARIATES)
        return
    sample, expected = (drawn(each, covariates=COVARIATES)[0] for each in (cohort, reference))
    assert sample.size == SIZE - 5
    np.testing.assert_array_equal(sample.endpoint.outcome, expected.endpoint.outcome)
    np.testing.assert_array_equal(sample.volume, expected.volume)
    np.testing.assert_array_equal(sample.values, expected.values)
    if seed % 20 == 0:
        assert risk_ratio(cohort) == pytest.approx(risk_ratio(reference))
