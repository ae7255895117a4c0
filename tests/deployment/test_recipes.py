"""The compose file and the service definitions, held to the settings that the server has."""

import os
import re
import ssl
import subprocess
import sys
from json import loads
from xml.etree import ElementTree

import httpx
import pytest
import yaml

from isorisk.service.settings import ENV_PREFIX, Settings
from tests.cli.server import running_server
from tests.deployment.proxy import DEPLOY, write_certificate

ROOT = DEPLOY.parent
VARIABLES = {ENV_PREFIX + name.upper() for name in Settings.model_fields}


def test_compose_passes_every_setting_that_the_image_leaves_open():
    app = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["isorisk"]
    fixed = {ENV_PREFIX + name for name in ("HOST", "PORT", "STORE", "LOGIN")}
    assert VARIABLES - fixed - set(app["environment"]) == set()
    for name in VARIABLES - fixed - {"ISORISK_DATABASE_URL"}:
        assert app["environment"][name].startswith(f"${{{name}:-")
    assert any(volume.endswith(":/backups") for volume in app["volumes"])


@pytest.mark.parametrize("name", ["isorisk.service", "isorisk-service.xml", "nginx.conf"])
def test_a_recipe_names_real_settings(name):
    named = set(re.findall(r"ISORISK_\w+", (DEPLOY / name).read_text()))
    assert named <= VARIABLES
    assert named & {"ISORISK_LOGIN", "ISORISK_ALLOWED_HOSTS"}


def test_the_windows_service_is_well_formed():
    assert ElementTree.parse(DEPLOY / "isorisk-service.xml").findtext("arguments") == "-m isorisk serve"


def test_the_images_health_check_passes_over_tls(tmp_path):
    write_certificate(tmp_path)
    certificate, key = (str(tmp_path / name) for name in ("certificate.pem", "key.pem"))
    environment = os.environ | {"ISORISK_TLS_CERTIFICATE": certificate, "ISORISK_TLS_KEY": key}
    _, *check = loads(re.search(r'CMD (\["python".*)', (ROOT / "Dockerfile").read_text())[1])
    with running_server(tmp_path / "store", env=environment) as server:
        trust = ssl.create_default_context(cafile=certificate)
        httpx.get(server.url, verify=trust, trust_env=False, timeout=30).raise_for_status()
        port = {"ISORISK_PORT": str(httpx.URL(server.url).port)}
        assert subprocess.run([sys.executable, *check], env=environment | port).returncode == 0
