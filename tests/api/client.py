"""Steps that tests take over REST, with a client whose base address ends in /api/v1."""

import time


def upload(client, files, name="Synthetic test cohort", **fields):
    return client.post(
        "/cohorts", data={"name": name, **fields}, files=[("files", file) for file in files.items()]
    )


def wait_for(client, model_id, condition=lambda model: model["status"] in ("ready", "failed"), timeout=300):
    deadline = time.monotonic() + timeout
    while not condition(model := client.get(f"/models/{model_id}").raise_for_status().json()):
        assert time.monotonic() < deadline, model
        time.sleep(0.02)
    return model


def fitted(client, timeout=300, **request):
    model = wait_for(
        client, client.post("/models", json=request).raise_for_status().json()["id"], timeout=timeout
    )
    assert model["status"] == "ready", model["error"]
    return model


def detail(response, status):
    """Checks that a response is a problem document with this status, and returns its detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["type"], problem["status"]) == ("about:blank", status)
    assert problem["title"]
    return problem["detail"]
