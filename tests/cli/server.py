"""A real `isorisk serve` process on a free loopback port."""

import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen


@contextmanager
def running_server(store, *options, **popen):
    """Yields once the server says that it is ready. `popen` may redirect its log with `stderr`."""
    command = [
        sys.executable,
        "-m",
        "isorisk",
        "serve",
        "--host",
        "127.0.0.1",
        "--port",
        "0",
        "--store",
        str(store),
    ]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            announced = re.search(r"https?://\S+", process.stdout.readline())
            assert announced, "The server stopped before it was ready."
            yield Server(announced[0], process)
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
