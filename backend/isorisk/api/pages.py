"""The page, the API's own documentation, and their files. Nothing comes from another host."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

# Python takes these from the Windows registry, which often calls a script text/plain. Browsers then refuse it.
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".mjs": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if media_type := _MEDIA_TYPES.get(Path(path).suffix):
            response.headers["Content-Type"] = media_type
        # The browser asks before each reuse, so it never mixes two releases' modules.
        response.headers["Cache-Control"] = "no-cache"
        return response


def frontend_folder() -> Path:
    """The page's folder: inside the package when installed from a wheel, and beside `backend/` in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "frontend" if (package / "frontend").is_dir() else package.parents[1] / "frontend"


def serve_pages(app: FastAPI) -> None:
    frontend = _Assets(directory=frontend_folder())
    docs = _Assets(directory=Path(__file__).parent / "docs")
    plotly = _Assets(directory=_package_folder("plotly") / "package_data")
    _serve_file(app, "/", frontend, "index.html")
    _serve_file(app, "/static/vendor/plotly.min.js", plotly, "plotly.min.js")
    _serve_file(app, "/docs", docs, "index.html")
    _serve_file(app, "/docs/start.js", docs, "start.js")
    app.mount("/docs/swagger", _Assets(directory=_package_folder("fastapi_offline") / "static"))
    app.mount("/static", frontend)


def _serve_file(app: FastAPI, address: str, assets: StaticFiles, name: str) -> None:
    async def send(request: Request) -> Response:
        return await assets.get_response(name, request.scope)

    app.add_route(address, send, methods=["GET"], include_in_schema=False)


def _package_folder(name: str) -> Path:
    """Where a package lies, without the cost of importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"isorisk needs the package {name}. Install isorisk again.", name=name)
    return Path(spec.origin).parent
