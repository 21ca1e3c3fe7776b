import dataclasses
import io
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import gst_bridge as gb
from gst_bridge.cli._main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are not part of this project."""
    folder = Path(os.environ.get("GST_BRIDGE_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the external test data is not here")
    return folder


@pytest.fixture(scope="session")
def simulated_results():
    return ROOT / "data" / "simulated-2q"


@pytest.fixture(scope="session")
def simulated(simulated_results):
    return gb.load(simulated_results)


@pytest.fixture(scope="session")
def simulated_file(simulated, tmp_path_factory):
    path = tmp_path_factory.mktemp("noise") / "simulated.json"
    simulated.save(path)
    return path


@dataclasses.dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs the command in this process."""

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
