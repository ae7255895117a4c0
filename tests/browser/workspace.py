"""The planner's workspace, as a test drives it."""

import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

# Plotly's own account of its axes, which the page's geometry does not use.
_PIXEL_OF = """(graph, [dose, volume]) => {
    const { xaxis, yaxis } = graph._fullLayout;
    const { left, top } = graph.getBoundingClientRect();
    return [left + xaxis._offset + xaxis.l2p(dose), top + yaxis._offset + yaxis.l2p(volume)];
}"""


def percent(fraction):
    return f"{100 * fraction:.1f}%"


class Workspace:
    def __init__(self, page, rest, model_id, **among):
        """`among` is the subgroup or patient whose answers the page is expected to show."""
        self.page, self.rest, self.model_id, self.among = page, rest, model_id, among
        self.field = page.get_by_role("textbox", name="Constraint")
        self.handle = page.get_by_role("slider")
        self.marks = page.locator(".map .mark:not(.quantec)")
        self.answer = page.locator(".answer")
        self.graph = page.locator(".map .plot:visible .plot-graph")
        self.pinned = page.get_by_role("region", name="Pinned constraints")

    def open(self, **query):
        self.page.goto(f"/#/models/{self.model_id}?{urlencode(query, doseq=True)}")
        return self.drawn()

    def drawn(self):
        expect(self.answer).to_have_attribute("data-status", "answered")
        expect(self.page.locator(".map .cover")).to_be_hidden()
        expect(self.graph.locator(".main-svg").first).to_be_attached()
        return self

    def type(self, constraint):
        self.field.fill(constraint)
        self.field.press("Enter")

    def pin(self, constraint):
        self.type(constraint)
        self.expect_answer(constraint)
        self.page.locator(".side").get_by_role("button", name="Pin", exact=True).click()

    def show(self, view):
        self.page.get_by_role("radio", name=view, exact=True).check()
        self.drawn()

    def pixel(self, dose_gy, volume):
        return self.graph.evaluate(_PIXEL_OF, [dose_gy, volume])

    def handle_centre(self):
        box = self.handle.bounding_box()
        return [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]

    def figure(self, name):
        return self.page.locator(f'[data-figure="{name}"]')

    def numbers(self, name):
        text = " ".join(self.figure(name).locator(".value > :first-child, .detail").all_text_contents())
        return [float(number) for number in re.findall(r"-?\d+\.\d+", text.replace("−", "-"))]

    def effect(self, constraint):
        question = {"constraint": constraint, **self.among}
        reply = self.rest.post(f"/models/{self.model_id}/effects", json=question)
        return reply.raise_for_status().json()

    def expect_answer(self, constraint):
        """The field, the sentence and every figure say what REST says of this constraint."""
        effect = self.effect(constraint)
        expect(self.field).to_have_value(effect["constraint"])
        expect(self.answer).to_have_attribute("data-status", "answered")
        for limit in effect["constraint"].split(" and "):
            expect(self.answer.locator(".sentence")).to_contain_text(limit.replace("<=", "≤"))
        expect(self.answer.locator(".verdict")).to_have_text(effect["verdict"].capitalize())
        expect(self.answer.get_by_text("Previous answer")).to_be_hidden()
        baseline = "Group's average" if effect["population"] else "Cohort's average"
        estimates = []
        for name, field, scale, places in [
            (baseline, "ntcp_observed", 100, 1),
            ("With constraint", "ntcp_constrained", 100, 1),
            ("Absolute change", "risk_difference", 100, 1),
            ("Risk ratio", "risk_ratio", 1, 2),
        ]:
            shown = self.numbers(name)
            if effect["verdict"] == "inconclusive" and name != baseline:
                shown = shown[-1:] + shown[:-1]
            wanted = [scale * effect[field][part] for part in ("estimate", "lower", "upper")]
            estimates.append(shown[0])
            # The change is that between the two risks as they are shown.
            first = int(field == "risk_difference")
            assert shown[first:] == pytest.approx(wanted[first:], abs=0.501 * 10**-places), name
        assert estimates[2] == pytest.approx(estimates[1] - estimates[0])
        expect(self.figure("Past plans met it")).to_contain_text(
            f"{effect['support']['patients_meeting']:,} of"
        )
