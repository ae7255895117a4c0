"""`isorisk serve`."""

import ipaddress
import signal
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isorisk.cli.output import fail, refuse_options, say, warn

if TYPE_CHECKING:
    from isorisk.service.settings import Settings

# A request that wants the interpreter waits this long for a fitting thread to hand it over, many times per effect.
_THREAD_SWITCH_SECONDS = 0.0005


def serve(
    host: Annotated[
        str | None, typer.Option(metavar="HOST", help="The address to listen on. [default: 127.0.0.1]")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="PORT", help="The port; 0 takes a free one. [default: 8000]")
    ] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The data folder. [default: models_store]")
    ] = None,
    demo: Annotated[
        bool | None, typer.Option("--demo/--no-demo", help="Add a synthetic cohort, already fitted.")
    ] = None,
) -> None:
    """Run the web app and its REST API."""
    from pydantic import ValidationError

    from isorisk.service.settings import ENV_PREFIX, Settings

    options = {"host": host, "port": port, "store": store, "demo": demo}
    given = {name: value for name, value in options.items() if value is not None}
    try:
        settings = Settings(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        refuse_options(error, lambda name: f"--{name}" if name in given else ENV_PREFIX + name.upper())
    # The port comes first, so that a second server started by mistake leaves the first one's fits alone.
    with _listen(settings.host, settings.port) as listener:
        _run(settings, listener)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        fail(f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --host or --port.")
    # Connections inherit this. Without it a reply's body waits some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _run(settings: "Settings", listener: socket.socket) -> None:
    import uvicorn

    from isorisk.api.app import create_app
    from isorisk.parallel import one_blas_thread
    from isorisk.service.context import open_service
    from isorisk.service.demo import seed_demo
    from isorisk.service.logs import configure_logging
    from isorisk.store.errors import StoreError

    configure_logging(settings.log_level)
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    # A service manager's stop then closes the store, as Ctrl+C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with one_blas_thread(), open_service(settings) as service:
            if settings.demo:
                seed_demo(service)
            service.jobs.start()
            config = uvicorn.Config(
                create_app(service),
                log_config=None,
                access_log=False,
                lifespan="off",
                timeout_graceful_shutdown=5,
            )
            _announce(listener)
            uvicorn.Server(config).run([listener])
    except StoreError as error:
        fail(str(error))
    except KeyboardInterrupt:
        say("Stopped.", err=True)


def _announce(listener: socket.socket) -> None:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    if not address.is_loopback:
        warn(["isorisk has no login: anyone who can reach this address can read and delete its data."])
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    say(f"isorisk is ready at http://{shown}:{port}/ (Ctrl+C stops it)")
