"""Running the command in this process, in an empty folder."""

import json
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

from switchsynth_cli.main import app


@pytest.fixture(autouse=True)
def _empty_folder_and_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SWITCHSYNTH_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def run():
    """Takes a command line, in which `request.json` holds the given request."""

    def invoke(line, request=None, **options):
        if request is not None:
            Path("request.json").write_text(json.dumps(request))
        return CliRunner().invoke(app, line, catch_exceptions=False, **options)

    return invoke
