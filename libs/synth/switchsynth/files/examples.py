"""The example requests that come with the package."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from switchsynth.files.text import decode, parse_json

_PACKAGE = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Example:
    """A request, as it is written in its file."""

    kind: str
    title: str
    text: str


@cache
def examples() -> dict[str, Example]:
    """Every example, by the name of its file."""
    # A wheel holds them inside the package; a checkout keeps them at its root.
    folder = _PACKAGE / "example_requests"
    if not folder.is_dir():
        folder = _PACKAGE.parents[2] / "examples"
    return {path.stem: _read(path) for path in sorted(folder.glob("*.json"))}


def _read(path: Path) -> Example:
    text = decode(path.read_bytes())
    request = parse_json(text)
    return Example(request["kind"], request.get("name", path.stem), text)
