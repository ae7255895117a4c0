"""`isorisk serve`."""

import ipaddress
import signal
import socket
import ssl
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from isorisk.cli.output import fail, option, say, warn
from isorisk.cli.stores import StoreOption, read_settings
from isorisk.progress import no_progress_bars

if TYPE_CHECKING:
    from isorisk.service.context import Service
    from isorisk.service.settings import Settings

# A request that wants the interpreter waits this long for a fitting thread to hand it over, many times per effect.
_THREAD_SWITCH_SECONDS = 0.0005


def serve(
    host: str | None = option("HOST", "The address to listen on. [default: 127.0.0.1]"),
    port: int | None = option("PORT", "The port; 0 takes a free one. [default: 8000]"),
    store: StoreOption = None,
    demo: Annotated[
        bool | None, typer.Option("--demo/--no-demo", help="Add a synthetic cohort, already fitted.")
    ] = None,
    dicom_port: int | None = option(
        "PORT", "Receive DICOM plans as ISORISK, from the AE titles in ISORISK_DICOM_SENDERS. [default: off]"
    ),
) -> None:
    """Run the web app and its REST API."""
    settings = read_settings(host=host, port=port, store=store, demo=demo, dicom_port=dicom_port)
    with _listen(settings.host, settings.port) as listener, no_progress_bars():
        _run(settings, listener)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        fail(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --host or --port.",
            "unavailable",
        )
    # Connections inherit this. Without it a reply's body waits some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _run(settings: "Settings", listener: socket.socket) -> None:
    import uvicorn

    from isorisk.api.app import create_app
    from isorisk.numerics.parallel import one_blas_thread
    from isorisk.service.access.actors import check_can_sign_in
    from isorisk.service.cohorts.demo_setup import seed_demo
    from isorisk.service.context import open_service
    from isorisk.service.logs import configure_logging

    configure_logging(settings.log_level, settings.log_format)
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    # A service manager's stop then closes the store, as Ctrl+C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with one_blas_thread(), open_service(settings) as service, ExitStack() as receiver:
            check_can_sign_in(settings, service.store.tokens)
            if settings.dicom_port is not None:
                service = _start_receiver(service, receiver)
            if settings.demo:
                seed_demo(service)
            service.jobs.start()
            config = uvicorn.Config(
                create_app(service),
                log_config=None,
                access_log=False,
                lifespan="off",
                # The peer's own address decides whether its sign-on headers count.
                proxy_headers=False,
                server_header=False,
                ssl_certfile=settings.tls_certificate,
                ssl_keyfile=settings.tls_key,
                timeout_graceful_shutdown=5,
            )
            config.load()
            _announce(listener, bool(settings.tls_key))
            if service.inbox:
                _announce_receiver(service.settings)
            uvicorn.Server(config).run([listener])
    except ssl.SSLError:
        fail("The TLS certificate and key cannot be used. Give a matching pair, as PEM files.")
    except KeyboardInterrupt:
        say("Stopped.", err=True)


def _start_receiver(service: "Service", running: ExitStack) -> "Service":
    if not find_spec("pynetdicom"):
        fail('The DICOM receiver needs pynetdicom. Install it with: pip install ".[dicom]"', "unavailable")
    from isorisk.service.inbox.receiver import receiving

    try:
        return running.enter_context(receiving(service))
    except OSError as error:
        fail(
            f"Cannot receive DICOM on {service.settings.dicom_host}, port {service.settings.dicom_port}: "
            f"{error.strerror}. Choose another with ISORISK_DICOM_HOST or --dicom-port.",
            "unavailable",
        )


def _announce_receiver(settings: "Settings") -> None:
    from isorisk.service.inbox.entries import AE_TITLE
    from isorisk.service.settings import is_loopback

    if not is_loopback(settings.dicom_host):
        warn(
            [
                "DICOM is not encrypted, and an AE title is no password. Let only the senders through the firewall."
            ]
        )
    say(
        f"It receives DICOM as {AE_TITLE} on {settings.dicom_host}, port {settings.dicom_port}, "
        f"from {', '.join(settings.dicom_senders)}."
    )


def _announce(listener: socket.socket, tls: bool) -> None:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    if not address.is_loopback and not tls:
        warn(
            ["Traffic is not encrypted. Use a TLS proxy, or set ISORISK_TLS_CERTIFICATE and ISORISK_TLS_KEY."]
        )
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    say(f"isorisk is ready at http{'s' if tls else ''}://{shown}:{port}/ (Ctrl+C stops it)")
