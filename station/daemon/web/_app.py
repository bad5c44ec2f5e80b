"""The URLs. All are read-only, and only `_files` turns any part of one into a path."""

import ipaddress
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from ..context import Context
from ..health.snapshot import snapshot
from ._files import product_path

_TEMPLATES: Final = Path(__file__).parent / "templates"
_HEADERS: Final = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SHOWN: Final = {".html": "text/html", ".json": "application/json"}
_OF_A_REPORT: Final = {
    "Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
}
"""A report has its style within it, and needs no script."""


def make_app(context: Context, host_names: Sequence[str]) -> Starlette:
    known = {"localhost", *(name.lower() for name in host_names)}

    def page(request: Request) -> Response:
        from ._page import render_status_page

        return HTMLResponse(render_status_page(context, request.query_params.get("span", "")))

    def failed(service: str, cause: str) -> None:
        context.report_failure(service, f"Its page cannot be shown. {cause}")

    def own_page(request: Request) -> Response:
        name = request.path_params.get("name", "")
        for text in context.listeners.ask(lambda service: service.page(name, request.query_params), failed):
            if text is not None:
                return Response(text, media_type="application/json" if name.endswith(".json") else "text/html")
        return page(request) if name in ("", "station") else PlainTextResponse("Not Found", 404)

    def files(request: Request) -> Response:
        from ._page import render_files_page

        return HTMLResponse(render_files_page(context, request.query_params.get("month", "")))

    def metrics(_: Request) -> Response:
        from ._metrics import CONTENT_TYPE, metrics_text

        return Response(metrics_text(context), headers={"Content-Type": CONTENT_TYPE})

    def route(path: str, answer: Callable[[Request], Response]) -> Route:
        def guarded(request: Request) -> Response:
            # Under a name of its own choosing, any web site could read the page through a visitor's browser.
            if _is_known(request.headers.get("host", "localhost"), known):
                response = answer(request)
            else:
                response = PlainTextResponse("Add this name to host_names under [status_page] in station.toml.", 403)
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return Route(path, guarded)

    return Starlette(
        routes=[
            route("/", own_page),
            route("/status.json", lambda _: JSONResponse(snapshot(context))),
            route("/metrics", metrics),
            route("/status.css", lambda _: FileResponse(_TEMPLATES / "status.css", media_type="text/css")),
            route("/network.css", lambda _: FileResponse(_TEMPLATES / "network.css", media_type="text/css")),
            route("/status.js", lambda _: FileResponse(_TEMPLATES / "status.js", media_type="text/javascript")),
            route("/files", files),
            route("/files/{kind}/{name}", lambda request: _product(context.station.folder, **request.path_params)),
            route("/{name}", own_page),
        ]
    )


def _product(folder: Path, kind: str, name: str) -> Response:
    if not (path := product_path(folder, kind, name)):
        return PlainTextResponse("There is no such product.", 404)
    if kind == "quality" and path.suffix in _SHOWN:
        return FileResponse(path, media_type=_SHOWN[path.suffix], headers=_OF_A_REPORT)
    return FileResponse(path, media_type="application/octet-stream", filename=path.name)


def _is_known(host: str, known: set[str]) -> bool:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name.lower() in known
    return True
