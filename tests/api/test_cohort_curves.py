"""A cohort's percentile bands, over REST."""

import pytest

from isorisk.api.roles import PLANNER_ROUTES
from tests.api.client import upload


def test_bands_are_the_curves_percentiles_and_flagged_ones_are_picked_out(client):
    rows = "".join(f"P{k},{k % 2},{60 + k},{30 + k},0,0\n" for k in range(1, 21))
    table = (
        "ID,Toxicity,Heart V10Gy (%),Heart V20Gy (%),Heart V30Gy (%),Heart V90Gy (%)\nP0,0,0,0,0,0\n" + rows
    )
    path = f"/cohorts/{upload(client, {'a.csv': table.encode()}).raise_for_status().json()['id']}/curves"
    bands = client.get(path, params={"organ": "Heart"}).json()
    assert (bands["patients"], bands["dose_gy"]) == (21, [0, 10, 20, 30])
    at_20_gy = {band["percentile"]: band["volume"][2] for band in bands["percentiles"]}
    assert at_20_gy == pytest.approx({5: 0.31, 25: 0.35, 50: 0.40, 75: 0.45, 95: 0.49})
    (flagged,) = bands["flagged"]
    assert (flagged["patient"], flagged["volume"]) == ("P0", [1, 0, 0, 0])
    assert "zero_dose" in flagged["findings"]
    assert client.get(path, params={"organ": "Lung"}).json()["code"] == "unknown_organ"
    assert "get_curve_bands" not in PLANNER_ROUTES
