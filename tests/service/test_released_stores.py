"""What each release stored still opens whole. The backups hold a synthetic cohort, and are never rewritten."""

import json
import re
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from fastapi.testclient import TestClient

import isorisk
from isorisk.api.app import create_app
from isorisk.service.cohorts.cohort_catalogue import get_review, list_cohorts, list_revisions
from isorisk.service.cohorts.revisions import change_choices
from isorisk.service.context import open_service
from isorisk.service.models.model_catalogue import list_models
from isorisk.service.protocols.protocol_catalogue import list_protocols
from isorisk.service.published.server_library import list_library
from isorisk.store.backup_archive import damaged_files, restore
from isorisk.store.dialects.postgres import Postgres
from isorisk.store.store import DATABASE_FILE
from tests.release.record_store import RETRIED, USER, ask

BACKUPS = sorted((Path(__file__).parents[1] / "store" / "released").glob("*.zip"))


@pytest.fixture(autouse=True)
def _as_the_recorder(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", USER)


def lay_out(backup, folder, database_url):
    """The store as its release left it, at that release's revision. Gives its rows, by table."""
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(folder)
    engine, tables = (
        sa.create_engine(f"sqlite:///{folder / DATABASE_FILE}", poolclass=sa.NullPool),
        sa.MetaData(),
    )
    with engine.connect() as connection:
        tables.reflect(connection)
        rows = {
            each: list(map(dict, connection.execute(each.select()).mappings()))
            for each in tables.sorted_tables
        }
    ((revision,),) = (row.values() for row in rows.pop(tables.tables["alembic_version"]))
    if database_url:
        (folder / DATABASE_FILE).unlink()
        with closing(Postgres(database_url)) as database, database.writing() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "isorisk.store:migrations")
            command.upgrade(config, revision)
            for table, each in rows.items():
                if each:
                    connection.execute(table.insert(), each)
    return rows


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_released_store_opens_in_place_with_every_row(settings, database_url, backup):
    rows = lay_out(backup, settings.store, database_url)
    with open_service(settings) as service:
        for table, before in rows.items():
            after = [row._asdict() for row in service.store.database.rows(table.select())]
            assert len(after) == len(before)
            assert all(row in after for row in before), table.name
        check_whole(service, backup)


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_released_backup_restores(service, backup):
    assert restore(service.store, backup, "test").damaged == []
    check_whole(service, backup)


def check_whole(service, backup):
    """It gives its answers, keeps its approval, and can be revised."""
    assert damaged_files(service.store) == []
    recorded = json.loads(backup.with_suffix(".json").read_text())
    if "replies" in recorded:
        check_replies(service, recorded["replies"])
    else:
        check_answers(service, recorded)
    assert {each.id for each in list_protocols(service)} == {
        row.protocol_id for row in service.store.protocols.all()
    }
    assert {each.id for each in list_library(service)} >= service.store.library.all().keys()
    (cohort,) = (each for each in list_cohorts(service) if each.revision == 2)
    now, first = (revision.patients for revision in list_revisions(service, cohort.id))
    assert (
        change_choices(service, cohort.id, get_review(service, cohort.id, 1).choices).patients
        == first
        == now + 1
    )


def check_replies(service, replies):
    client = TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")
    for path, body, then in replies:
        expected, found = dict(facts(then)), dict(facts(ask(client, path, body)))
        assert expected
        for place, value in expected.items():
            close = pytest.approx(value, rel=1e-4, abs=1e-6) if isinstance(value, float) else value
            assert found[place] == close, (path, place)
    assert client.post("/cohorts", **RETRIED).json()["id"] == replies[0][2][0]["id"]


def facts(reply, place=""):
    """Each number, flag and single word of a reply, by its place. Sentences and printed figures may be reworded."""
    if isinstance(reply, dict | list):
        for key, each in reply.items() if isinstance(reply, dict) else enumerate(reply):
            yield from facts(each, f"{place}/{key}")
    elif not isinstance(reply, str) or re.fullmatch(r"\w+", reply):
        yield place, reply


def check_answers(service, expected):
    """Releases 0.1.0 and 0.2.0 recorded a few answers of each model."""
    models = list_models(service)
    assert {each.id: each.approval.state for each in models} == {
        key: each["approval"] for key, each in expected.items()
    }
    for model_id, answer in expected.items():
        model, surface, then = service.cache.get(model_id), answer["surface"], answer["model_based"]
        assert model.ntcp(surface["dose_gy"], surface["volume"]) == pytest.approx(
            np.array(surface["ntcp"]), abs=1e-6
        )
        ratio = model.effect(answer["constraint"]).model_based
        assert ratio.model_dump() == pytest.approx(then, abs=1e-6)
        if "risk_ratio" in answer:
            # Since 0.2.0 the estimate has lost the correcting step's noise, and the lower limit was corrected.
            headline, then = model.effect(answer["constraint"]).risk_ratio, answer["risk_ratio"]
            assert headline.upper == pytest.approx(then["upper"], abs=1e-4)
            assert headline.estimate == pytest.approx(then["estimate"], abs=0.03)
            assert then["lower"] - 0.06 < headline.lower < then["lower"]
        replanned = model.effect(answer["constraint"]).replanned
        assert (replanned.at_most, replanned.risk_ratio.estimate < 1) == (True, True)


@pytest.mark.parametrize("backup", BACKUPS[1:], ids=lambda path: path.stem)
def test_a_file_from_model_save_opens(backup, tmp_path):
    """`Model.save` writes what the store holds for a model."""
    with zipfile.ZipFile(backup) as archive:
        paths = [archive.extract(name, tmp_path) for name in archive.namelist() if name.startswith("models/")]
    assert paths
    for path in paths:
        if Path(path).name.startswith("dvh-"):
            assert isorisk.load_dvh_model(path).organ == "Bladder"
            continue
        model = isorisk.load_model(path)
        assert Path(path).name.startswith(model.id)
        assert 0 < model.effect("V40Gy <= 30%").ntcp_observed.estimate < 1


def test_the_newest_backup_has_a_row_in_every_table_that_is_backed_up(tmp_path):
    rows = lay_out(BACKUPS[-1], tmp_path, None)
    assert {table.name for table, each in rows.items() if not each} == {"loose_files", "sessions"}
