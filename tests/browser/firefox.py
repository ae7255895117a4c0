"""A stock Firefox, driven over its own Marionette protocol. Playwright needs commands that Firefox ESR lacks."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

from tests.requirements import missing

TIMEOUT_S = 60
# Port 0 is any free one. With no DNS and no proxy, Firefox's own services stay off the network.
PREFERENCES = {"marionette.port": 0, "network.dns.disabled": True, "network.proxy.type": 0}


class Firefox:
    """Each message is JSON, behind its length and a colon."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.send("NewSession", timeouts={"implicit": 500 * TIMEOUT_S})

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result

    def find(self, xpath):
        """Waits for the element."""
        (element,) = self.send("FindElement", using="xpath", value=xpath)["value"].values()
        return element

    def click(self, label):
        self.send("ElementClick", id=self.find(f"//button[.='{label}']"))

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
        return self.send("ExecuteScript", script=script, args=[selector])["value"]


@contextmanager
def running_firefox(profile):
    path = os.environ.get("ISORISK_FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")
    if not path:
        missing("Firefox: put it on PATH or set ISORISK_FIREFOX")
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines), encoding="utf-8")
    announced, deadline = profile / "MarionetteActivePort", time.monotonic() + TIMEOUT_S
    with subprocess.Popen(
        [path, "--headless", "--marionette", "--no-remote", "--profile", profile]
    ) as process:
        try:
            while not (announced.exists() and (port := announced.read_text(encoding="utf-8"))):
                assert process.poll() is None, "Firefox stopped."
                assert time.monotonic() < deadline, "Firefox did not start."
                time.sleep(0.1)
            with (
                socket.create_connection(("127.0.0.1", int(port)), TIMEOUT_S) as connection,
                connection.makefile("rwb") as stream,
            ):
                yield Firefox(stream)
        finally:
            process.terminate()
