from dataclasses import replace

import numpy as np
import pytest
from isorisk.api.routes.published import NewEntry

import isorisk
from isorisk.service.access.actors import Actor, ForbiddenError
from isorisk.service.context import open_service
from isorisk.service.published import server_library as library
from isorisk.service.published.quantec_limits import quantec_for
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import back_up, restore
from isorisk.store.errors import ConflictError
from tests.api.client import detail
from tests.service import synthetic

ENTRY = NewEntry.model_config["json_schema_extra"]["examples"][0] | {"organs": [{"name": "Bladder"}]}
OWN, RECTUM = f"/published-models/{ENTRY['id']}", "rectum_michalski_2010"


def test_a_physicist_adds_enables_and_deletes_a_model(client):
    enabled = {each["id"]: each["enabled"] for each in client.get("/published-models").json()}
    assert (len(enabled), enabled[RECTUM], enabled["lung_appelt_2014"]) == (58, True, False)
    assert "m" in detail(
        client.post("/published-models", json=ENTRY | {"formula": {"form": "lkb", "m": 0}}), 422
    )
    assert "already" in detail(client.post("/published-models", json=ENTRY | {"id": RECTUM}), 409)
    assert (
        not client.post("/published-models", json=ENTRY | {"confirmed": True})
        .raise_for_status()
        .json()["enabled"]
    )
    assert client.post(f"{OWN}/enable").json()["enabled"]
    assert "Disable it" in detail(client.delete(OWN), 409)
    assert "comes with" in detail(client.delete(f"/published-models/{RECTUM}"), 409)
    client.post(f"{OWN}/disable").raise_for_status()
    client.delete(OWN).raise_for_status()
    detail(client.post(f"{OWN}/enable"), 404)
    log = client.get("/audit", params={"subject": ENTRY["id"]}).json()
    assert [each["action"].split()[-1] for each in log] == ["deleted", "disabled", "enabled", "added"]


def test_with_login_planners_see_only_what_physicists_enabled(tmp_path):
    with open_service(Settings(store=tmp_path, second_approver=True)) as service:
        planner = service.acting_for(Actor("Planner", "planner", "token"))
        one, other = (service.acting_for(Actor(name, "physicist", "token")) for name in ("One", "Other"))
        assert not library.set_enabled(one, RECTUM, True).enabled
        with pytest.raises(ConflictError, match="another physicist"):
            library.set_enabled(one, RECTUM, True)
        with pytest.raises(ForbiddenError):
            library.get_entry(planner, RECTUM)
        assert library.list_library(planner) == []
        library.set_enabled(other, RECTUM, True)
        assert [each.id for each in library.list_library(planner)] == [RECTUM]


def test_a_backup_holds_the_library_and_a_restore_undoes_no_withdrawal(service, tmp_path):
    library.add_entry(service, NewEntry(**ENTRY))
    library.set_enabled(service, ENTRY["id"], True)
    library.set_enabled(service, RECTUM, False)
    back_up(service.store, tmp_path / "backup.zip", "test")
    with open_service(Settings(store=tmp_path / "other")) as other:
        restore(other.store, tmp_path / "backup.zip", "test")
        assert library.list_library(other) == library.list_library(service)
    library.set_enabled(service, ENTRY["id"], False)
    library.delete_entry(service, ENTRY["id"])
    restore(service.store, tmp_path / "backup.zip", "test")
    assert ENTRY["id"] not in service.store.library.all()
    restore(service.store, tmp_path / "backup.zip", "test", undelete=True)
    assert not library.get_entry(service, ENTRY["id"]).enabled


def test_a_model_is_validated_beside_a_local_one_updated_and_shown_on_its_card(client, cohort_id, model_id):
    burman = "/published-models/bladder_burman_1991"
    alone = client.post(f"{burman}/validation", json={"cohort_id": cohort_id, "outcome": "Toxicity"}).json()
    beside = client.post(f"{burman}/validation", json={"model_id": model_id}).json()
    assert (alone["scores"], alone["local"]) == (beside["scores"], None)
    own = next(
        m
        for m in client.get(f"/models/{model_id}/validation").json()["methods"]
        if m["method"] == "functional"
    )
    assert (beside["local"]["auc"], beside["local"]["brier"]) == (own["auc"], own["brier"])
    detail(client.post(f"{burman}/validation", json={"model_id": model_id, "outcome": "Toxicity"}), 422)
    detail(client.post(f"{burman}/validation", json={"model_id": model_id, "persists": 2}), 422)

    saved, again = (client.post(f"{burman}/updates", json={"model_id": model_id}) for _ in range(2))
    assert (saved.status_code, saved.json()) == (201, again.json())
    assert saved.json()["provenance"]["method"] == beside["recommended"] != "keep"
    assert "SYNTHETIC-" not in saved.text
    card = client.post(f"/models/{model_id}/report", json={}).json()
    assert [each["validation"]["scores"] for each in card["published"]] == [beside["scores"]]
    (unsaid,) = card["published"]
    assert (unsaid["advice"], unsaid["published_endpoint"]) == (None, beside["published_endpoint"])
    assert unsaid["validation"]["notices"][0]["code"] == "endpoint_unconfirmed"
    assert not unsaid["validation"].keys() & {"recommended", "message", "updates"}
    same = [{"published_id": unsaid["published_id"], "same_endpoint": True}]
    (said,) = client.post(f"/models/{model_id}/report", json={"published": same}).json()["published"]
    assert said["advice"] == beside["message"]
    assert card["cohort"]["sample_size"]["patients"] == 80

    limits = client.get(f"/models/{model_id}/quantec", params={"effects": True}).json()
    assert [each["constraint"] for each in client.get("/quantec?organ=Blase").json()] == [
        each["effect"]["constraint"] for each in limits
    ]
    assert [each["on_plane"] for each in limits] == [False, True, True, True, True]
    assert not any(each["warnings"] for each in limits)
    needed = client.get(f"/models/{model_id}/patients-needed", params={"constraint": "V40Gy <= 50%"}).json()
    assert (needed["effect"]["verdict"], needed["more_patients"]) == ("benefit", None)


def test_quantec_says_where_a_model_is_on_another_scale_than_its_constraints():
    cohort = synthetic.cohort()
    organs = {
        name: replace(synthetic.cohort(seed).organs["Bladder"], volume_cc=np.linspace(150, 300, 80))
        for seed, name in enumerate(("Bladder", "Rectum", "Liver"))
    }
    cohort = replace(cohort, organs=organs, eqd2_alpha_beta={"Rectum": 3})
    options = {
        "other_organs": ["Rectum", "Liver"],
        "volume_axis": "absolute",
        "family": "linear",
        "bootstrap": 0,
    }
    rows = quantec_for(isorisk.fit(cohort, "Bladder", "Toxicity", **options), with_effects=False)
    assert {(row.structure, row.volume is None, *(each.code for each in row.notices)) for row in rows} == {
        ("Bladder", True),
        ("Bladder", False, "quantec_volume_axis"),
        ("Rectum", False, "quantec_dose_scale"),
        ("Liver", True, "stand_in_structure"),
    }
