import os
import sys
from pathlib import Path

import pytest

from awehps import cli as command_line
from awehps.progress import log
from tests import stand_ins


@pytest.fixture(scope="session")
def reference():
    """The folder of real files and published results, which the project may not ship."""
    if not os.environ.get("AWEHPS_REFERENCE_DATA"):
        pytest.skip("AWEHPS_REFERENCE_DATA is not set: it names the folder of real input files")
    return Path(os.environ["AWEHPS_REFERENCE_DATA"])


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command in an empty folder; returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["awehps", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            command_line.main()
        return stop.value.code, *capsys.readouterr()

    yield run
    log.handlers.clear()


@pytest.fixture
def entsoe(monkeypatch):
    with stand_ins.Entsoe().running() as service:
        monkeypatch.setenv("ENTSOE_ENDPOINT_URL", service.url)
        monkeypatch.setenv("ENTSOE_API_KEY", service.KEY)
        monkeypatch.setattr("awehps.inputs.services.web.PAUSES_S", (0.0, 0.0, 0.0))
        yield service


@pytest.fixture
def cds(monkeypatch):
    with stand_ins.Cds().running() as service:
        monkeypatch.setenv("CDSAPI_URL", service.url)
        monkeypatch.setenv("CDSAPI_KEY", service.KEY)
        monkeypatch.setattr("awehps.inputs.services.cds.POLL_S", 0.01)
        monkeypatch.setattr("awehps.inputs.services.web.PAUSES_S", (0.0, 0.0, 0.0))
        yield service


@pytest.fixture
def shared_cache(_isolated, monkeypatch, tmp_path_factory):
    """One cache for all the tests that ask for it, so that a kite is solved once in each of a site's profiles."""
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path_factory.getbasetemp() / "shared_cache"))
