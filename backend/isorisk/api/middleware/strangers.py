"""Which requests come from where they should not: another host name, another web site, or an unannounced proxy."""

from urllib.parse import urlsplit

from fastapi import Request

from isorisk.notices import Notice
from isorisk.service.settings import Settings, is_loopback

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}
_OTHER_SITE = "Another web site may not send requests to isorisk. Open isorisk's own page."


def why_stranger(request: Request, settings: Settings) -> Notice | None:
    """Why a request seems to come from another site, or None.

    A web page elsewhere can make a browser send requests here, under its own name if it rebinds its DNS.
    """
    headers = request.headers
    host, allowed = headers.get("host", "").lower(), {name.lower() for name in settings.allowed_hosts}

    def is_ours(address: str) -> bool:
        name = _hostname(address)
        listed = any(name in (each, _hostname(each) or each) for each in allowed)
        return listed or is_loopback(name) or (settings.needs_login and not allowed)

    if not settings.needs_login and _is_proxied(request):
        return Notice(
            "proxy_without_login",
            "This request came through a proxy, and login is off. Set ISORISK_LOGIN=true.",
        )
    if not is_ours(host):
        text = f"This server does not answer to the host name {host!r}. Add it to ISORISK_ALLOWED_HOSTS."
        return Notice("unknown_host", text, host=host)
    site = headers.get("sec-fetch-site")
    if site in ("cross-site", "same-site") and (
        headers.get("sec-fetch-mode") != "navigate" or request.method != "GET"
    ):
        return Notice("other_site", _OTHER_SITE)
    if "origin" not in headers:
        return None
    scheme, _, origin = headers["origin"].lower().partition("://")
    if not origin:
        return Notice("other_site", _OTHER_SITE)
    if {origin, origin + _DEFAULT_PORTS.get(scheme, "")} & {host, *allowed}:
        return None
    # No page can set this header, so it holds whatever a proxy does to Host. Browsers send it over HTTPS only.
    if settings.needs_login and site == "same-origin" and is_ours(origin):
        return None
    return Notice(
        "host_mismatch",
        f"The page is at {origin}, but its request arrived with the Host {host}. If a proxy stands between, have it "
        "pass the browser's host and port (in nginx: `proxy_set_header Host $host:$server_port;`), or add "
        f"{origin} to ISORISK_ALLOWED_HOSTS. Otherwise another web site sent this: open isorisk's own page.",
        host=host,
        origin=origin,
    )


def _is_proxied(request: Request) -> bool:
    """A bare `proxy_pass` in nginx adds no header, but speaks HTTP/1.0 and asks to close, as no browser does."""
    closing = request.headers.get("connection", "").lower() == "close"
    bare_nginx = request.scope.get("http_version") == "1.0" and closing
    return bare_nginx or any(name in request.headers for name in _PROXY_HEADERS)


def _hostname(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
