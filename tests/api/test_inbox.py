"""Plans sent over DICOM, from dcmtk's storescu to the scorecard."""

import io
import json
import logging
import socket
import threading
import time
import zipfile
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import pytest
from fastapi.testclient import TestClient
from pydicom import uid
from pynetdicom import AE, _config

from isorisk.api.app import create_app
from isorisk.readers.dicom.pairing import read_header
from isorisk.service.context import open_service
from isorisk.service.inbox import receiver, waiting
from isorisk.service.settings import Settings
from tests.api.client import detail
from tests.readers.dicom.synthetic import BIRTH_DATE, NAME, encode, instance
from tests.scorecards import courses
from tests.service.inbox import with_inbox
from tests.storescu import SENDER, dcmtk, storescu

PATIENT = "SYNTHETIC-0042"


@pytest.fixture
def receive(tmp_path):
    """Starts a receiver with these settings, and gives a REST client that knows its `port`."""
    with ExitStack() as running:

        def start(**options):
            settings = Settings(
                store=tmp_path / "store", dicom_port=0, dicom_senders=f"OTHER,{SENDER}", **options
            )
            service = running.enter_context(receiver.receiving(running.enter_context(open_service(settings))))
            client = TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")
            client.port = client.get("/inbox/receiver").json()["port"]
            return client

        yield start


def course(folder, patient=PATIENT, padding_bytes=0):
    """The paths of a structure set, two phases' doses and their plans."""
    files = courses.by_phase()
    for k, file in enumerate(files):
        file.PatientID = patient
        if file.Modality == "RTDOSE":
            file.SOPInstanceUID = f"2.25.{200 + k}"
            file.PixelData += bytes(padding_bytes)
    return courses.saved(folder / patient, files)


def image(folder):
    return courses.saved(folder, [instance(uid.CTImageStorage, "CT", PatientID="SYNTHETIC-IMAGE")])


def missing(client):
    (entry,) = client.get("/inbox").json()
    assert entry["ready"] == (not entry["missing"])
    return [each["fields"].get("modality", each["code"]) for each in entry["missing"]]


def audited(client):
    return [(each["action"], each["details"]) for each in reversed(client.get("/audit").json())]


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_plans_sent_among_images_score_as_their_files_do_and_leave_no_name(receive, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    client, paths = receive(), course(tmp_path)
    assert dcmtk("echoscu", client.port).returncode == 0
    assert storescu(client.port, image(tmp_path) + paths).returncode == 0
    (entry,) = client.get("/inbox").json()
    assert (entry["patient_id"], entry["senders"], entry["ready"]) == (PATIENT, [SENDER], True)
    assert entry["plans"] == ["Elective", "Second"]
    content = client.get(f"/inbox/{entry['id']}/files").content
    assert len(zipfile.ZipFile(io.BytesIO(content)).namelist()) == 5
    assert not any(each.encode() in content for each in (*NAME.split("^"), BIRTH_DATE) if each not in PATIENT)

    def values(files):
        request = {"protocol_text": "SpinalCord: Dmax <= 45Gy\nParotid_L: Dmean <= 26Gy"}
        card = client.post("/scorecards", data={"request": json.dumps(request)}, files=files).json()
        return [
            sorted(plan["value"] for plan in goal["plans"])
            for organ in card["organs"]
            for goal in organ["goals"]
        ]

    direct = values([("files", (path.name, path.read_bytes())) for path in paths])
    assert len(direct) == 2
    assert values([("files", ("plans.zip", content))]) == direct

    assert client.delete(f"/inbox/{entry['id']}").status_code == 204
    assert client.get("/inbox").json() == []
    assert "Send the plans again" in detail(client.get(f"/inbox/{entry['id']}/files"), 404)
    log = [each for each in audited(client) if each[0] != "scorecard made"]
    assert log == [
        ("transfer received", {"address": "127.0.0.1", "files": {"dropped": 1, "kept": 5}}),
        ("inbox entry opened", {"plans": 2, "complete": True}),
        ("inbox entry removed", {}),
    ]
    assert "SYNTHETIC" not in caplog.text
    assert not any(PATIENT.encode() in path.read_bytes() for path in (tmp_path / "store").rglob("*.*"))


def test_it_waits_across_transfers_and_hands_over_part_of_a_course_only_when_asked(receive, tmp_path):
    client, (structures, dose, boost_dose, plan, boost_plan) = receive(), course(tmp_path)
    steps = [
        ([dose], ["RTPLAN", "RTSTRUCT"], False),
        ([plan, plan], ["RTSTRUCT"], False),
        ([structures], [], True),
        ([boost_plan], ["RTDOSE"], True),
        ([boost_dose], [], True),
    ]
    for paths, awaited, has_a_plan in steps:
        assert storescu(client.port, paths, "--propose-implicit").returncode == 0
        assert missing(client) == awaited
        address = f"/inbox/{client.get('/inbox').json()[0]['id']}/files"
        assert client.get(address).status_code == (409 if awaited else 200)
        assert client.get(address, params={"incomplete": True}).status_code == (200 if has_a_plan else 409)
    storescu(client.port, course(tmp_path, "SYNTHETIC-0043")[:1])
    assert [(each["patient_id"], each["ready"]) for each in client.get("/inbox").json()] == [
        ("SYNTHETIC-0043", False),
        (PATIENT, True),
    ]


def test_an_unlisted_sender_and_a_wrong_title_are_refused_and_audited_once(receive, tmp_path):
    client, paths = receive(), course(tmp_path)
    assert "Calling AE Title Not Recognized" in storescu(client.port, paths, calling="STRANGER").stderr
    eventually(lambda: audited(client))
    assert "Called AE Title Not Recognized" in storescu(client.port, paths, called="ARCHIVE").stderr
    assert client.get("/inbox").json() == []
    (entry,) = client.get("/audit").json()
    assert (entry["actor"], entry["action"]) == ("STRANGER (DICOM)", "sender refused")


@contextmanager
def failing_network(port, after_bytes, stalls):
    """The port of a relay to the receiver, which passes on so many bytes and then drops the line or goes silent."""

    def copy(source, target, left):
        with suppress(OSError):
            while left and (chunk := source.recv(min(left, 4096))):
                target.sendall(chunk)
                left -= len(chunk)

    def relay():
        with listener.accept()[0] as sender, socket.create_connection(("127.0.0.1", port)) as onward:
            replies = threading.Thread(target=copy, args=(onward, sender, 1 << 30))
            replies.start()
            copy(sender, onward, after_bytes)
            if not stalls:
                onward.shutdown(socket.SHUT_RDWR)
            replies.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield listener.getsockname()[1]


@pytest.mark.parametrize("stalls", [False, True])
def test_a_broken_transfer_keeps_no_half_file_and_is_not_taken_for_the_whole(
    receive, tmp_path, monkeypatch, stalls
):
    monkeypatch.setattr(receiver, "SILENCE_SECONDS", 3)
    client, (structures, dose, boost_dose, plan, boost_plan) = receive(), course(tmp_path)
    first_phase = [structures, plan, dose]
    cut = sum(path.stat().st_size for path in first_phase) + boost_dose.stat().st_size // 2
    with failing_network(client.port, cut, stalls) as port:
        assert storescu(port, [*first_phase, boost_dose, boost_plan]).returncode != 0
    eventually(lambda: audited(client))
    assert missing(client) == ["transfer_broken"]
    assert client.get("/inbox").json()[0]["plans"] == ["Elective"]
    assert audited(client)[0][0] == "transfer broke off"
    storescu(client.port, [boost_dose, boost_plan])
    assert missing(client) == []


def test_a_file_that_outlives_its_transfer_is_not_left_arriving(service):
    inbox, transfer = with_inbox(service).inbox, waiting.Transfer(SENDER)
    inbox.finish(transfer, broke_off=True)
    inbox.add(transfer, read_header("", lambda: encode(courses.structures())))
    assert inbox.entries()[0].missing[0].code == "transfer_broken"


def test_a_full_inbox_refuses_what_is_new_says_so_and_takes_it_once_there_is_room(receive, tmp_path):
    client = receive(inbox_mb=1)
    first, second = (course(tmp_path, each, padding_bytes=400_000) for each in ("SYNTHETIC-1", "SYNTHETIC-2"))
    assert storescu(client.port, first).returncode == 0
    assert "Refused: OutOfResources" in storescu(client.port, second, "--no-halt").stderr
    refused, kept = client.get("/inbox").json()
    assert (kept["ready"], refused["ready"], refused["missing"][0]["code"]) == (True, False, "inbox_full")
    assert kept["size_bytes"] + refused["size_bytes"] <= 10**6
    assert audited(client)[-1][1]["files"] == {"kept": 3, "inbox_full": 2}
    assert storescu(client.port, first).returncode == 0, "The same files again need no more room."
    client.delete(f"/inbox/{kept['id']}").raise_for_status()
    assert storescu(client.port, second).returncode == 0
    assert missing(client) == []


def test_the_counts_of_patients_and_files_are_limited_too(receive, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "MOST_PATIENTS", 1)
    monkeypatch.setattr(waiting, "MOST_FILES_EACH", 4)
    client = receive()
    for patient in ("SYNTHETIC-1", "SYNTHETIC-2"):
        assert "OutOfResources" in storescu(client.port, course(tmp_path, patient)).stderr
    assert missing(client) == ["inbox_full", "RTPLAN"]


def test_an_object_past_the_limit_for_a_file_is_cut_off(receive, tmp_path, monkeypatch):
    monkeypatch.setattr(Settings, "limits", replace(Settings().limits, max_file_bytes=10**6))
    client = receive()
    assert storescu(client.port, course(tmp_path, padding_bytes=20 * 10**6)).returncode != 0
    eventually(lambda: audited(client))
    assert audited(client)[0][1]["files"] == {"kept": 1, "over_limit": 1}
    assert missing(client)[0] == "transfer_broken"


def test_a_file_that_is_cut_short_or_has_no_id_is_refused_with_the_cause(receive, tmp_path, monkeypatch):
    """storescu will not send a damaged file, so pynetdicom does, unread."""
    monkeypatch.setattr(_config, "STORE_SEND_CHUNKED_DATASET", True)
    client, dose = receive(), course(tmp_path)[1]
    (tmp_path / "short.dcm").write_bytes(dose.read_bytes()[:-1000])
    (tmp_path / "nobody.dcm").write_bytes(encode(courses.rt_dose(courses.boost, 0, PatientID="")))
    sender = AE(SENDER)
    sender.add_requested_context(uid.RTDoseStorage, uid.ImplicitVRLittleEndian)
    association = sender.associate("127.0.0.1", client.port, ae_title="ISORISK")
    replies = [association.send_c_store(tmp_path / name) for name in ("short.dcm", "nobody.dcm")]
    assert missing(client) == ["still_arriving", "damaged_file"]
    association.release()
    assert [(each.Status, each.ErrorComment) for each in replies] == [
        (0xC000, "The DICOM file is cut short or damaged"),
        (0xC000, "The file has no patient ID"),
    ]
    storescu(client.port, [dose])
    assert missing(client) == ["RTPLAN", "RTSTRUCT"]


def test_an_entry_expires_with_nobody_looking(receive, tmp_path):
    client = receive(inbox_minutes=0.02)
    storescu(client.port, course(tmp_path)[:1])
    eventually(lambda: audited(client)[-1][0] == "inbox entry expired")
    assert client.get("/inbox").json() == []


def test_it_is_off_by_default(client):
    assert (client.get("/inbox").json(), client.get("/inbox/receiver").json()["port"]) == ([], None)
