"""Plots as files that can be read with no page around them."""

import struct
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from tests.browser.workspace import Workspace

pytestmark = pytest.mark.browser

SVG = "{http://www.w3.org/2000/svg}"
DARK_THEME_INK = ["#e3e8ef", "rgb(227, 232, 239)", "rgb(155, 167, 184)", "rgb(23, 28, 37)", "#74aefc"]


def download(plot, kind):
    plot.get_by_role("button", name="Download the plot").click()
    with plot.page.expect_download() as saved:
        plot.get_by_role("button", name=kind).click()
    return saved.value.suggested_filename, saved.value.path().read_bytes()


def texts(drawing):
    return ["".join(each.itertext()) for each in ElementTree.fromstring(drawing).iter(f"{SVG}text")]


def test_the_contours_leave_a_dark_page_on_white_with_all_that_lies_over_them(page, rest, demo):
    page.emulate_media(color_scheme="dark")
    model = demo["Bladder"] | {"organ": "<b>Bladder</b> & ../wall"}
    page.route(f"**/models/{model['id']}", lambda route: route.fulfill(json=model))
    Workspace(page, rest, model["id"]).open(constraint="V40Gy <= 30%")
    expect(page.locator(".replanned-legend")).to_be_visible()
    plot = page.locator(".map > .stage")

    name, drawing = download(plot, "SVG")
    assert name == "isorisk-synthetic-data-b-bladder-b-wall-gu-grade-ge-2-risk-contours.svg"
    said = texts(drawing)
    assert {"<b>Bladder</b> & ../wall · GU grade ≥ 2", "Synthetic data.", "Dose (Gy)", "Volume (%)"} < set(
        said
    )
    assert {"V40Gy ≤ 30%", "NTCP at exactly this volume", "re-planned"} < set(said)
    assert said.count("20%") == 2, "on its contour, and in the key"
    assert not any(colour in drawing.decode() for colour in DARK_THEME_INK)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    root = ElementTree.fromstring(drawing)
    (handle,) = (each for each in root.iter(f"{SVG}circle") if each.get("fill") == "#1660c4")
    axes = root.find(f".//{SVG}clipPath[@id='inside-axes']/{SVG}rect")
    top_gy = demo["Bladder"]["summary"]["dose_range_gy"][1]
    assert float(handle.get("cx")) == pytest.approx(float(axes.get("width")) * 40 / top_gy)
    assert float(handle.get("cy")) == pytest.approx(float(axes.get("height")) * 0.7)

    png_name, png = download(plot, "PNG")
    assert png_name == name.replace(".svg", ".png")
    assert struct.unpack(">II", png[16:24]) == tuple(
        3 * int(each) for each in root.get("viewBox").split()[2:]
    )

    _, strip = download(page.get_by_role("group", name="What drives the risk"), "SVG")
    assert {"Dose (Gy)", "Share of the dose effect per Gy"} < set(texts(strip))


def test_a_scorecards_dvh_names_its_plans_and_goals_and_not_its_patient(page):
    page.goto("/#/")
    page.get_by_role("button", name="Try two synthetic plans").click()
    name, drawing = download(page.locator(".dvhs figure", has_text="Bladder"), "SVG")
    said = " ".join(texts(drawing))
    assert name == "isorisk-synthetic-data-scorecard-dvh-of-bladder.svg"
    assert all(part in said for part in ("Plan A, Bladder", "Plan B, Bladder", "V40Gy ≤ 30%: plan A"))
    assert "demo patient" not in said
