"""What holds for every test and notebook: no real service, no user's keys or cache, and no skip in CI."""

import os
import socket

import pytest

collect_ignore = ["tests/stored"]  # its notebooks are those of stored reports
#: Nothing listens on the discard port, so a service without a stand-in is refused at once.
NOWHERE = "http://127.0.0.1:9"
_SERVICES = (
    "CDSAPI_URL",
    "ENTSOE_ENDPOINT_URL",
    "AWEHPS_OPEN_METEO_URL",
    "AWEHPS_ENERGY_CHARTS_URL",
    "AWEHPS_NEWA_URL",
    "AWEHPS_NORA3_URL",
    "AWEHPS_THESIS_URL",
)


def pytest_configure(config: pytest.Config) -> None:
    os.environ.update(
        dict.fromkeys(_SERVICES, NOWHERE), CDSAPI_RC=os.devnull, NO_PROXY="127.0.0.1", no_proxy="127.0.0.1"
    )
    for name in ("CDSAPI_KEY", "ENTSOE_API_KEY", "AWEHPS_THESIS_DIR"):
        os.environ.pop(name, None)
    if folder := os.environ.get("AWEHPS_REFERENCE_DATA"):
        os.environ["AWEHPS_REFERENCE_DATA"] = str(config.invocation_params.dir / folder)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch: pytest.MonkeyPatch, tmp_path_factory: pytest.TempPathFactory) -> None:
    resolve = socket.getaddrinfo

    def loopback_only(host: str, *arguments: object, **options: object) -> object:
        if host not in ("127.0.0.1", "localhost", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("AWEHPS_CACHE", str(tmp_path_factory.mktemp("cache")))


def _thesis_is_at_hand() -> bool:
    """Whether the thesis's files are in the reference data or the user's cache. The notebook is told where."""
    from awehps.inputs.services import thesis

    found = [thesis.at_hand(kind) for kind in thesis.FILES]
    if all(found) and not os.environ.get("AWEHPS_REFERENCE_DATA"):
        os.environ["AWEHPS_THESIS_DIR"] = str(found[0].parent)
    return all(found)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    replication = [item for item in items if item.path.name.endswith("_replication.ipynb")]
    if replication and not _thesis_is_at_hand():
        for item in replication:
            item.add_marker(pytest.mark.skip(reason="the thesis's files are not at hand; 'make thesis' gets them"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> object:
    report = yield
    if report.skipped and os.environ.get("AWEHPS_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no skip is allowed here: {report.longrepr}"
    return report


def pytest_collectstart(collector: pytest.Collector) -> None:
    """Progress messages depend on the machine's speed, so nbval leaves them out of its comparison."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
