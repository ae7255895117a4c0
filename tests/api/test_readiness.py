import select
import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from isorisk.service.jobs import readiness
from isorisk.service.settings import Settings
from tests.api.client import detail
from tests.databases import postgres_only


@pytest.fixture
def flowing():
    """Clear it, and the database keeps its connections but says nothing."""
    event = threading.Event()
    event.set()
    return event


@pytest.fixture
def settings(tmp_path, database_url, flowing):
    url = sa.make_url(database_url)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection((url.host, url.port)) as database:
                peers = {self.request: database, database: self.request}
                while data := (source := select.select(peers, [], [])[0][0]).recv(65536):
                    flowing.wait()
                    peers[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
        relayed = url.set(host="127.0.0.1", port=relay.server_address[1]).render_as_string(
            hide_password=False
        )
        yield Settings(store=tmp_path, database_url=relayed, login=True)
        relay.shutdown()


@postgres_only
def test_a_frozen_database_fails_readiness_and_not_health(client, flowing, monkeypatch):
    client.headers["Authorization"] = "Bearer a-monitor-may-send-one"
    client.get("/ready").raise_for_status()
    monkeypatch.setattr(readiness, "PATIENCE_SECONDS", 0.3)
    flowing.clear()
    with ThreadPoolExecutor() as pool:
        try:
            for _ in range(2):
                assert "database does not answer" in detail(pool.submit(client.get, "/ready").result(20), 503)
            pool.submit(client.get, "/health").result(20).raise_for_status()
        finally:
            flowing.set()
    monkeypatch.undo()
    assert any(client.get("/ready").is_success for _ in range(2000))
