"""Formats known from descriptions only, and exports that have been through a spreadsheet."""

import csv as csv_module
import io

import numpy as np
import pytest

from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from tests.readers.synthetic import (
    CC,
    DOSE,
    EXPORTS,
    NAME,
    PERCENT,
    csv,
    eclipse,
    read,
    rows,
    source,
    truth,
    xlsx,
)
from tests.readers.test_formats import assert_is_the_known_curve

XIO = (
    f"XiO Dose Volume Histogram\nP1\n{NAME}\nBladder\n2.00\tmm resolution\n300\tbins\n01/02/2020 10:20\n"
    "Min. Bin Dose (cGy),  Bin Volume (cc)\n" + rows(100 * DOSE[:-1], -np.diff(CC), separator=",  ")
)
PRIMO = (
    "# Project: Pelvis\n# Date: 01.02.2020\n# Type: Cumulative\n#\n# Structure: Bladder\n# Volume [cm3]: 80\n"
    "# Ave. Dose [Gy]: 20 (0.1)\n# Dose [Gy]\tRel. dose [%]\tVolume [%]\n# ......\n"
    + rows(DOSE, 2 * DOSE, PERCENT, separator="\t")
    + "# ......\n"
)
SLICER = "Bladder_DvhArray Dose (Gy),Bladder_DvhArray Value (% of 80.0 cc)\n" + rows(
    DOSE, PERCENT, separator=","
)
IN_CC = "#RoiName:Bladder\n#Unit: Gy\n#Volume unit: cc\n#Roi volume: 80\n#Mean dose: 20\n" + rows(DOSE, CC)


@pytest.mark.parametrize("text", [XIO, XIO.replace(",  ", ","), PRIMO, SLICER, IN_CC], ids=range(5))
def test_the_known_curve(text):
    contents = read(text)
    curve = assert_is_the_known_curve(contents)
    assert (curve.structure, curve.volume_cc, contents.warnings) == (
        "Bladder",
        pytest.approx(80, rel=1e-4),
        [],
    )
    assert NAME not in curve.plan


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (XIO[: XIO.rindex("\n", 0, -500)], "declares 300 bins"),
        (XIO + XIO.replace("P1", "P2"), "second patient"),
        (PRIMO.removesuffix("# ......\n"), "truncated"),
        (PRIMO.replace("[Gy]", "[eV/g]"), "eV/g"),
        (IN_CC.replace("#Volume unit: cc\n", ""), "volume_unit"),
    ],
    ids=range(5),
)
def test_a_fault_is_named(text, cause):
    assert cause in read(text).error


def test_a_folded_table_is_one_curve_and_numbered_patients_are_not():
    folded = [["cGy", *range(0, 200, 20)], *([200 * r, *80 * truth(2 * r + DOSE[:10])] for r in range(31))]
    assert assert_is_the_known_curve(read(csv(folded))).volume_cc == 80
    folded[0][3] = "#DIV/0!"
    assert_is_the_known_curve(read(csv(folded)))
    patients = read(csv([["", 0, 20, 40], *([k, 100, 50 + k, 0] for k in (1, 2, 3))]))
    assert len(patients.curves) == 3


@pytest.mark.parametrize("name", ["Eclipse", "RayStation", "Monaco", "Oncentra", "XiO", "PRIMO"])
@pytest.mark.parametrize("form", ["commas", "semicolons", "quoted lines", "xlsx"])
def test_an_export_saved_again_by_a_spreadsheet(name, form):
    text = (EXPORTS | {"XiO": XIO, "PRIMO": PRIMO})[name]
    table = [[line] if form == "quoted lines" else line.split("\t") for line in text.splitlines()]
    stream, width = io.StringIO(), max(2, *map(len, table))
    writer = csv_module.writer(
        stream, delimiter=";" if form == "semicolons" else ",", quoting=int(form == "quoted lines")
    )
    writer.writerows(row if form == "quoted lines" else row + [""] * (width - len(row)) for row in table)
    contents = read(xlsx(Export=table) if form == "xlsx" else stream.getvalue())
    assert (assert_is_the_known_curve(contents).structure, contents.format) == ("Bladder", name)


@pytest.mark.parametrize(
    ("label", "partial", "scenario"),
    [
        ("Beam dose - B1", True, False),
        ("Fraction dose", True, False),
        ("Beam set dose: A", False, False),
        ("Perturbed dose: 3%", False, True),
    ],
)
def test_raystations_dose_name(label, partial, scenario):
    (curve,) = read(EXPORTS["RayStation"].replace("Plan dose: Pelvis", label)).curves
    assert (curve.partial_course, curve.scenario) == (partial, scenario)


@pytest.mark.parametrize("own_plan_line", ["", "Plan: Pelvis\n"])
def test_eclipse_scenarios_keep_their_labels_and_give_way_to_the_plan(own_plan_line):
    text = eclipse()
    for label, top in (("U1", 54), ("U2", 48)):
        block = (
            eclipse(tops={"Bladder": top}).partition("Structure:")[2].replace("Plan: Pelvis\n", own_plan_line)
        )
        text += f"Uncertainty plan: {label} (variation of plan: Pelvis)\nStructure:{block}"
    found = [(c.scenario, "U1" in c.plan, round(c.mean_gy)) for c in read(text).curves]
    assert found == [(False, False, 20), (True, True, 18), (True, False, 16)]
    cohort, review = assemble(read_upload(source("a.txt", text)))
    assert (review.questions, cohort.organs["Bladder"].mean_gy.round().tolist()) == ([], [20])


def test_an_export_that_a_spreadsheet_split_at_its_spaces():
    text = EXPORTS["RayStation"].replace("Plan dose", "Beam dose")
    contents = read(xlsx(Export=[line.split() for line in text.splitlines()]))
    assert (contents.curves[0].partial_course, contents.assumptions) == (True, [])
