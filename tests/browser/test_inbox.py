"""From the planning system to the scorecard and into a cohort, on a server of its own with the receiver on."""

import os
import re

import pytest
from playwright.sync_api import expect

from isorisk.simulation.demo_dicom import demo_patient_files
from tests.browser.accessibility import serious_findings
from tests.cli.server import running_server
from tests.storescu import SENDER, storescu

pytestmark = pytest.mark.browser

PATIENT = "SYNTHETIC-DEMO-DICOM-1"
LOSE_THE_NEXT_REPLY = """() => {
  const send = XMLHttpRequest.prototype.send;
  XMLHttpRequest.prototype.send = function (body) {
    XMLHttpRequest.prototype.send = send;
    this.onload = this.onerror;
    send.call(this, body);
  };
}"""


def test_received_plans_wait_then_open_with_one_click_and_join_a_cohort(new_page, tmp_path):
    for name, content in demo_patient_files(1).items():
        (tmp_path / name).write_bytes(content)
    environment = os.environ | {"ISORISK_DICOM_SENDERS": SENDER}
    with (
        (tmp_path / "log.txt").open("w") as log,
        running_server(tmp_path / "store", "--dicom-port", "0", env=environment, stderr=log) as server,
    ):
        port = re.search(r"on 127\.0\.0\.1, port (\d+)", server.process.stdout.readline())[1]
        page = new_page(base_url=server.url)
        page.goto("/")
        inbox = page.get_by_role("region", name="Inbox")
        expect(inbox).to_contain_text(f"to ISORISK, port {port}")

        storescu(port, [tmp_path / name for name in ("RD1.dcm", "RS.dcm", "RP2.dcm", "RP1.dcm")])
        page.evaluate("window.dispatchEvent(new Event('focus'))")
        expect(inbox).to_contain_text("The RT Dose of “Re-planned” has not arrived.")
        expect(inbox.get_by_role("button", name="Score 1 plan without the rest")).to_be_visible()
        assert serious_findings(page) == []

        storescu(port, [tmp_path / "RD2.dcm"])
        inbox.get_by_role("button", name="Refresh").click()
        inbox.get_by_role("button", name=f"Score: {PATIENT}").click()
        result = page.locator(".scorecard-result")
        expect(result).to_contain_text("First try")
        expect(result).to_contain_text("Re-planned")
        expect(page.get_by_role("region", name="Current patient").get_by_role("textbox")).to_have_value(
            PATIENT
        )

        page.goto("/#/upload")
        page.get_by_role("group", name="Add from the inbox").get_by_role("button", name=PATIENT).click()
        expect(page.get_by_text("1 file, ")).to_be_visible()
        page.get_by_label("Cohort name").fill("Received")

        page.evaluate(LOSE_THE_NEXT_REPLY)
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_role("alert")).to_contain_text("could not be sent")
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_label("Organ of Bladder")).to_be_visible()
        assert len(page.request.get("/api/v1/cohorts").json()) == 1
        page.context.close()
    assert "SYNTHETIC" not in (tmp_path / "log.txt").read_text()
