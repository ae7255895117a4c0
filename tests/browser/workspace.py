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
        return self.map_drawn()

    def map_drawn(self):
        """The Maps tab has a map, and no answer."""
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
        self.map_drawn()

    def pixel(self, dose_gy, volume):
        return self.graph.evaluate(_PIXEL_OF, [dose_gy, volume])

    def handle_centre(self):
        box = self.handle.bounding_box()
        return [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]

    def figure(self, answer):
        return self.page.locator(f'[data-answer="{answer}"]')

    def numbers(self, answer):
        """The risk with its range, and then the risk ratio with its range."""
        text = " ".join(self.figure(answer).locator(".value, .about > :first-child").all_text_contents())
        return [float(number) for number in re.findall(r"\d+\.\d+", text)]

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
        replanned = effect["replanned"]
        verdict = "At most" if replanned["at_most"] else replanned["verdict"].capitalize()
        expect(self.answer.locator(".verdict")).to_have_text(verdict)
        expect(self.answer.get_by_text("Previous answer")).to_be_hidden()
        baseline = "Group's average" if effect["population"] else "Cohort's average"
        expect(self.figure("as_treated")).to_contain_text(baseline)
        for answer, risk, ratio in [
            ("as_treated", effect["ntcp_observed"], {}),
            ("replanning", replanned["ntcp"], replanned["risk_ratio"]),
            ("past_plans", effect["ntcp_constrained"], effect["risk_ratio"]),
        ]:
            shown = self.numbers(answer)
            assert shown[:3] == pytest.approx([100 * each for each in risk.values()], abs=0.0501), answer
            assert shown[3:] == pytest.approx(list(ratio.values()), abs=0.00501), answer
        (met,) = re.findall(
            r"([\d.]+)% met it", self.figure("past_plans").locator(".about > :last-child").inner_text()
        )
        assert float(met) == pytest.approx(100 * effect["support"]["share_meeting"], abs=0.0501)
