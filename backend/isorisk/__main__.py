"""`python -m isorisk`."""

from isorisk.cli import app

app(prog_name="isorisk")
