"""Write openapi/openapi.json from the app: `python -m scripts.write_openapi`."""

import json
from pathlib import Path

from pydantic import SecretStr

from switchsynth_api.app import create_app
from switchsynth_api.gateway import Gateway
from switchsynth_jobs.settings import Settings

SPEC_PATH = Path(__file__).parent.parent / "openapi" / "openapi.json"


def current_spec() -> str:
    """The document as it should be on disk."""
    settings = Settings(redis=SecretStr("unix:///never-opened"))
    return json.dumps(create_app(Gateway(settings)).openapi(), indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    SPEC_PATH.write_text(current_spec(), encoding="utf-8")
