"""The cohort page's bands, and the review's account of how the curves were read."""

from playwright.sync_api import expect

from tests.api.client import upload


def test_a_flagged_curve_can_be_picked_out_and_the_reading_is_shown(page, rest):
    doses = range(5, 71, 5)
    lines = [
        ",".join(
            ["ID", "Toxicity", *(f"{organ} V{d}Gy (%)" for organ in ("Bladder", "Rectum") for d in doses)]
        )
    ]
    for k in range(30):
        curve = [100 * max(1 - (d / (40 + k)) ** 2, 0) for d in doses]
        scale = {3: 0, 7: 0.01}.get(k, 1)
        lines.append(",".join(map(str, [f"P{k}", k % 2, *(scale * v for v in curve), *curve])))
    cohort = upload(rest, {"synthetic.csv": "\n".join(lines).encode()}).raise_for_status().json()["id"]
    page.goto(f"/#/cohorts/{cohort}")
    expect(page.get_by_text("the 2 curves that the review flags")).to_be_visible()
    traces = page.locator(".plot-graph .scatterlayer .trace")
    expect(traces).to_have_count(7)
    page.get_by_label("Flagged curve").select_option("P3")
    expect(traces).to_have_count(6)
    page.get_by_label("Curves shown").select_option("Rectum")
    expect(traces).to_have_count(5)
    page.goto(f"/#/cohorts/{cohort}/review")
    expect(page.get_by_text("Bladder · Histogram: cumulative")).to_be_visible()

    page.get_by_label("Dose unit of Rectum").select_option("%")
    page.get_by_label("Dose at 100% (Gy) of Rectum").fill("50")
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_text("Rectum · Dose unit: %")).to_be_visible()
    expect(page.get_by_text("Unsaved choices")).to_be_hidden()
    for organ, step in (("Bladder", 5), ("Rectum", 2.5)):
        assert rest.get(f"/cohorts/{cohort}/curves", params={"organ": organ}).json()["dose_gy"][1] == step

    page.get_by_label("Dose at 100% (Gy) of Rectum").fill("")
    page.get_by_role("button", name="Save as revision 3").click()
    page.get_by_role("group", name="100% stands for").get_by_role("spinbutton").fill("80")
    page.get_by_role("button", name="Save as revision 4").click()
    expect(page.get_by_text("Rectum · Dose at 100% (Gy): 80")).to_be_visible()
