"""The dashboard's page and assets."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.staticfiles import StaticFiles

from app.api import dashboard_data

STATIC = Path(__file__).parents[1] / "web" / "static"
UPLOT = STATIC / "vendor" / "uplot"  # from the npm package uplot, unchanged, with its licence

# The system's own table of media types can be wrong, and a browser refuses a module of the wrong type.
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
HEADERS = {
    "Content-Security-Policy": "; ".join(POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def _find_assets() -> dict[str, Path]:
    """Every file that is served, by its path under /static/."""
    assets = {file.relative_to(STATIC).as_posix(): file for file in STATIC.rglob("*") if file.suffix in MEDIA_TYPES}
    return assets | {"uplot/uPlot.iife.js": UPLOT / "uPlot.iife.min.js", "uplot/uPlot.min.css": UPLOT / "uPlot.min.css"}


_ASSETS = _find_assets()
_FILES = StaticFiles()

router = APIRouter(include_in_schema=False)
router.include_router(dashboard_data.router)


@router.api_route("/", methods=["GET", "HEAD"])
def read_page(request: Request) -> Response:
    return read_asset("index.html", request)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def read_asset(name: str, request: Request) -> Response:
    """The file, or 304 if the browser's copy is current."""
    if name not in _ASSETS:
        raise HTTPException(404)
    file = _ASSETS[name]
    response = _FILES.file_response(file, file.stat(), request.scope)
    response.headers.update(HEADERS | {"Content-Type": f"{MEDIA_TYPES[file.suffix]}; charset=utf-8"})
    return response
