from concurrent.futures import ThreadPoolExecutor

import anyio

from isorisk.api import turns


def most_at_once(requests, until):
    """How many of these requests were inside together, when each stays until `until(most)` holds."""
    inside, most = set(), [0]

    async def request(number):
        async with turns.turn():
            inside.add(number)
            most[0] = max(most[0], len(inside))
            await anyio.sleep(0.001)
            while not until(most[0]):
                await anyio.sleep(0.001)
            inside.remove(number)

    async def together():
        with anyio.fail_after(60):
            async with anyio.create_task_group() as group:
                for number in range(requests):
                    group.start_soon(request, number)

    with ThreadPoolExecutor() as pool:  # After a browser test, this thread has Playwright's event loop.
        pool.submit(anyio.run, together).result()
    return most[0]


def test_requests_take_turns(monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE_SECONDS", 60)
    assert most_at_once(9, until=lambda most: True) == turns._AT_ONCE


def test_requests_that_are_stuck_hold_up_no_other(monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE_SECONDS", 0.01)
    assert most_at_once(9, until=lambda most: most == 9) == 9
