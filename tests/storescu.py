"""dcmtk's programs as the planning system. They only ever call a receiver that the test started."""

import shutil
import subprocess
from pathlib import Path

from tests.requirements import missing

SENDER = "PLANNING"


def dcmtk(program, port, *arguments, calling=SENDER, called="ISORISK"):
    # pynetdicom installs programs of the same names, but none called dcmdump.
    found = shutil.which("dcmdump")
    if not found:
        missing("dcmtk")
    command = [Path(found).with_name(program), "-v", "-aet", calling, "-aec", called, "127.0.0.1", str(port)]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=120)


def storescu(port, paths, *options, **titles):
    """Sends files in one association, proposing only the kinds that are among them."""
    return dcmtk("storescu", port, "--required", *options, *paths, **titles)
