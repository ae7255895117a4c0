import io
import tempfile
import zipfile

import pytest

from isorisk.service.settings import Settings
from tests.api.client import detail, upload
from tests.service import synthetic

MULTIPART = {"content-type": "multipart/form-data; boundary=b"}


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(
        store=tmp_path / "store", database_url=database_url, max_upload_mb=2, max_upload_files=1200
    )


@pytest.fixture(autouse=True)
def no_upload_is_left_behind(tmp_path, monkeypatch):
    spool = tmp_path / "spool"
    spool.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spool))
    yield
    assert not list(spool.iterdir())


def part(disposition, content):
    return b"--b\r\nContent-Disposition: form-data; " + disposition + b"\r\n\r\n" + content + b"\r\n"


def test_an_upload_is_described_listed_and_deleted(client, settings):
    response = upload(client, {"cohort.csv": synthetic.table()}, name="<b>Pelvis</b> ≥ 2020", organ="")
    cohort = response.json()
    assert response.status_code == 201
    assert (cohort["name"], cohort["patients"], cohort["synthetic"]) == ("<b>Pelvis</b> ≥ 2020", 80, False)
    assert cohort["organs"] == [
        {"name": "Bladder", "patients": 80, "with_anatomy": 0, "with_prescription": 0}
    ]
    assert {each["name"]: each["kind"] for each in cohort["variables"]} == {
        "Toxicity": "yes/no",
        "Age": "number",
    }
    assert cohort["created_at"].endswith("Z")
    assert client.get("/cohorts").json() == [cohort] == [client.get(f"/cohorts/{cohort['id']}").json()]
    assert client.delete(f"/cohorts/{cohort['id']}").status_code == 204
    assert not list(settings.store.glob("cohorts/*"))
    detail(client.get(f"/cohorts/{cohort['id']}"), 404)
    detail(client.delete(f"/cohorts/{cohort['id']}"), 404)


def test_over_a_thousand_exports_with_one_name_join_a_zipped_table_and_no_name_is_stored(client, settings):
    patients = [f"SYNTHETIC-{number}" for number in range(1010)]
    curve = {"Bladder": [(0, 100), (30, 50), (60, 0)]}
    files = [("files", ("dvh.txt", synthetic.plan_export(curve, patient))) for patient in patients]
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("toxicity.csv", "ID,Toxicity\n" + "".join(f"{patient},1\n" for patient in patients))
    response = client.post(
        "/cohorts", data={"name": "n"}, files=[*files, ("files", ("t.zip", zipped.getvalue()))]
    )
    assert response.json()["patients"] == 1010
    assert response.json()["variables"][0]["yes"] == 1010
    assert not [path for path in settings.store.rglob("*.*") if b"SYNTHETIC^777" in path.read_bytes()]


@pytest.mark.parametrize("name", ["notes é.txt", "../notes.txt", "CON", "n" * 300])
def test_an_unreadable_file_is_named_as_it_was_sent(client, tmp_path, name):
    message = detail(upload(client, {name: b"\x00\x01 not a DVH"}), 422)
    assert name[-50:] in message
    assert str(tmp_path) not in message
    assert client.get("/cohorts").json() == []


def test_a_form_that_lacks_something_says_what(client):
    table = {"cohort.csv": synthetic.table()}
    assert "name" in detail(upload(client, table, name=" "), 422)
    assert "orgna" in detail(upload(client, table, orgna="Bladder"), 422)
    assert "`files`" in detail(client.post("/cohorts", files={"name": (None, "n")}), 422)
    assert "multipart" in detail(client.post("/cohorts", json={"name": "n"}), 415)


def test_an_upload_that_is_cut_short_is_not_read_as_a_smaller_cohort(client):
    body = part(b'name="name"', b"n") + part(b'name="files"; filename="a.csv"', synthetic.table())
    assert "cut short" in detail(client.post("/cohorts", content=body, headers=MULTIPART), 400)
    detail(client.post("/cohorts", content=b"not multipart", headers=MULTIPART), 400)
    assert client.post("/cohorts", content=body + b"--b--\r\n", headers=MULTIPART).status_code == 201


def test_uploads_past_the_limits_are_refused(client):
    large = part(b'name="files"; filename="a.csv"', b"0" * 2_100_000)
    assert "2 MB" in detail(client.post("/cohorts", content=large, headers=MULTIPART), 413)
    assert "2 MB" in detail(client.post("/cohorts", content=iter([large]), headers=MULTIPART), 413)
    assert "1,200 files" in detail(upload(client, {f"{number}.txt": b"" for number in range(1201)}), 413)
    assert "text" in detail(upload(client, {"a.csv": b""}, name="n" * 1_100_000), 413)
