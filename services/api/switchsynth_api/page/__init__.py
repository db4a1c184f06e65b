"""The web page at `/`: static files that use the public routes, and the examples to choose from."""

from dataclasses import asdict
from http import HTTPStatus
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, JSONResponse

from switchsynth.files.examples import examples

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_ASSETS = {path.name: path for path in (Path(__file__).parent / "assets").iterdir() if path.suffix in _MEDIA_TYPES}
# A report opens as a blob, which inherits this policy: hence the inline styles and the data images.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; form-action 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}

router = APIRouter(include_in_schema=False)


@router.get("/")
def get_page() -> FileResponse:
    """The page. It holds no data, so it needs no key."""
    return get_asset("index.html")


@router.get("/page/examples.json")
def get_examples() -> JSONResponse:
    """The examples, by name."""
    return JSONResponse({name: asdict(example) for name, example in examples().items()}, headers=_HEADERS)


@router.get("/page/{name}")
def get_asset(name: str) -> FileResponse:
    """One of the page's files."""
    if name not in _ASSETS:
        raise HTTPException(HTTPStatus.NOT_FOUND)
    return FileResponse(_ASSETS[name], headers=_HEADERS, media_type=_MEDIA_TYPES[_ASSETS[name].suffix])
