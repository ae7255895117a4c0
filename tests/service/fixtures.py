"""Fixtures that the store's, the service's and the API's tests share."""

import threading
from types import SimpleNamespace

import pytest

from isorisk.service.context import open_service
from isorisk.service.jobs import runner as jobs
from isorisk.service.settings import Settings


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(store=tmp_path / "store", database_url=database_url)


@pytest.fixture
def service(settings):
    """A service whose background jobs have not been started."""
    with open_service(settings) as service:
        yield service


@pytest.fixture
def held_fit(monkeypatch):
    """Holds fits at half way, still reporting progress, until `release` is set. `left` says one moved on."""
    gate = SimpleNamespace(entered=threading.Event(), release=threading.Event(), left=threading.Event())
    real_run = jobs.run

    def run(plan, progress):
        try:
            while not gate.release.wait(0.01):
                progress(0.5)
                gate.entered.set()
        finally:
            gate.left.set()
        return real_run(plan, progress)

    monkeypatch.setattr(jobs, "run", run)
    yield gate
    gate.release.set()
