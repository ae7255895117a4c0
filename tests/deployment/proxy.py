"""A real nginx on loopback ports."""

import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.requirements import missing

DEPLOY = Path(__file__).parents[2] / "deploy"

# What Debian's /etc/nginx/proxy_params sets. `$host` has no port.
DEBIAN_PARAMS = """
proxy_set_header Host $host;
proxy_set_header X-Real-IP $remote_addr;
proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
proxy_set_header X-Forwarded-Proto $scheme;
"""


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(f"{name} on PATH")


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def write_certificate(folder):
    """A self-signed certificate.pem and key.pem, for 127.0.0.1."""
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=synthetic"
    options += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    subprocess.run([program("openssl"), *options.split()], cwd=folder, check=True, capture_output=True)


def shipped(folder, port, upstream, sign_on=False):
    """deploy/nginx.conf, with only its ports and its folder changed."""
    text = (DEPLOY / "nginx.conf").read_text(encoding="utf-8")
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": upstream,
        "/etc/isorisk": folder.as_posix(),
    }.items():
        assert old in text
        text = text.replace(old, new)
    return text.replace("#sso ", "") if sign_on else text


@contextmanager
def running_nginx(folder, sites, port):
    """Yields once `port`, which is one of the sites', takes connections."""
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
        f"http {{ access_log off; {temporary}\n{sites}\n}}",
        encoding="utf-8",
    )
    with subprocess.Popen([program("nginx"), "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            deadline = time.monotonic() + 20
            while not _listens(port):
                assert process.poll() is None, "nginx refused its configuration."
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
