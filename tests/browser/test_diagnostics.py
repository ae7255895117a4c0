"""The Diagnostics and Families tabs, against what REST says."""

import pytest
from playwright.sync_api import expect

from isorisk.surface.sampler.convergence import Mixing
from tests.browser.accessibility import check_both_looks

pytestmark = pytest.mark.browser

LIMIT = "V45Gy <= 150cc"


def ratio(effect, name="risk_ratio"):
    return "{estimate:.2f} ({lower:.2f} to {upper:.2f})".format(**effect[name])


def test_the_diagnostics_say_what_rest_says(page, rest, cc_model):
    base, summary = f"/models/{cc_model['id']}", cc_model["summary"]
    page.goto(f"/#{base}/diagnostics?constraint={LIMIT}")

    def card(name):
        return page.get_by_role("region", name=name)

    expect(card("Dose-response")).to_contain_text(summary["dose_response"]["message"])
    expect(card("Ordering")).to_contain_text(
        f"{rest.get(f'{base}/ordering').json()['deepest']['depth']:.1f} cc above"
    )
    expect(card("Ordering").locator(".ytitle")).to_have_text("Volume (cc)")
    error = summary["details"]["coefficients"][2]["clustered_error"]
    expect(card("Coefficients").get_by_role("row", name="volume")).to_contain_text(f"{error:.3f}")

    positivity = card("Positivity")
    positivity.get_by_label("Exposure model").select_option("beta")
    positivity.get_by_label("Truncation").select_option("0.9")
    panel = rest.post(
        f"{base}/positivity", json={"constraint": LIMIT, "exposure": "beta", "truncate": 0.9}
    ).json()
    expect(positivity).to_contain_text(f"Risk ratio{ratio(panel['effect'])}")
    assert panel["by_donors"]
    expect(positivity).to_contain_text("borrows the plans of donors")
    uncapped = ratio(panel["truncation"]["without"], "doubly_robust")
    expect(positivity).to_contain_text(f"Without itdoubly robust ratio {uncapped}")
    expect(positivity).to_contain_text(f"Its largest weight{panel['check_weights'][-1]:.2f}")
    expect(positivity).to_contain_text(panel["exposure_model"])
    balance = "Frail{before:.2f} {after:.2f}".format(**panel["balance"][1]).replace("-", "−")
    expect(positivity.get_by_role("group", name="Balance")).to_contain_text(balance)
    expect(positivity.locator(".bars")).to_be_attached()
    assert sum(positivity.locator(".plot-graph").evaluate("(graph) => graph.data[0].y")) == len(
        panel["weights"]
    )
    positivity.get_by_role("textbox").fill("V30Gy <= 170cc")
    positivity.get_by_role("textbox").press("Enter")
    expect(positivity.get_by_role("row", name="Frail = yes")).to_contain_text("Never met it")
    expect(positivity).to_contain_text("Risk ratio—")

    tilt = card("A softer push")
    tilt.get_by_label("Lower by").fill("20")
    tilt.get_by_role("button").click()
    expect(tilt).to_contain_text("Lower the average V45Gy by 20 cc")
    expect(tilt).to_contain_text(
        ratio(rest.post(f"{base}/tilts", json={"dose_gy": 45, "lower_by": 20}).json())
    )
    check_both_looks(page)


def test_the_families_are_fitted_cancelled_and_compared(page, rest, cc_model):
    page.goto(f"/#/models/{cc_model['id']}/families?constraint={LIMIT}")
    additive = page.get_by_role("region", name="Additive")
    page.get_by_label("Resamples for").select_option("1000")
    additive.get_by_role("button", name="Fit additive").click()
    expect(additive.get_by_role("progressbar")).to_be_visible()
    additive.get_by_role("button", name="Cancel fit").click()
    expect(additive).to_contain_text("The fit was cancelled")

    page.get_by_label("Resamples for").select_option("0")
    page.get_by_role("button", name="Fit the missing families").click()
    # The sampler may have to be compiled first.
    expect(page.locator(".family-plots .cover:empty")).to_have_count(5, timeout=300_000)
    shared = ("outcome", "covariates", "time", "horizon", "volume_axis")
    models = {
        model["family"]: model
        for model in rest.get("/models").json()
        if model["status"] == "ready" and all(model[name] == cc_model[name] for name in shared)
    }
    assert len(models) == 5
    for family, model in models.items():
        effect = rest.post(f"/models/{model['id']}/effects", json={"constraint": LIMIT}).json()
        row = page.get_by_role("row", name=family.capitalize())
        expect(row.get_by_role("cell").nth(2)).to_contain_text(f"{effect['risk_ratio']['estimate']:.2f}")
        statistics = "{deviance:.1f}{effective_parameters:.1f}{dic:.1f}{brier:.4f}"
        expect(row).to_contain_text(statistics.format(**model["summary"]["statistics"]))
    ranking = rest.get(f"/models/{cc_model['id']}/validation/families").json()["ranking"]
    expect(page.locator("tbody tr")).to_contain_text(
        [name.capitalize() for name in ranking if name != "no_dose"]
    )
    expect(page.get_by_text(f"no dose ranks {ranking.index('no_dose') + 1} of 4")).to_be_visible()
    graphs = page.locator(".family-plots .plot-graph")
    assert len(set(graphs.evaluate_all("(all) => all.map(({ data }) => String(data[0].colorscale))"))) == 1
    check_both_looks(page)

    convergence = models["bivariable"]["summary"]["details"]["convergence"]
    poor = any(Mixing(**convergence[part]).poor for part in ("deviance", "surface"))
    page.goto(f"/#/models/{models['bivariable']['id']}/diagnostics")
    sampler = page.get_by_role("region", name="Sampler")
    expect(sampler.locator(".badge")).to_have_text("Not converged" if poor else "Converged")
    expect(sampler.get_by_role("row", name="worst")).to_contain_text(f"{convergence['surface']['r_hat']:.2f}")
