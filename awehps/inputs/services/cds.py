"""One job at the Copernicus Climate Data Store (CDS), through cdsapi: submit it, wait for it, and save its result."""

import os
import time
import warnings
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import requests

from awehps.files import write_atomic
from awehps.inputs.services import web
from awehps.inputs.services.web import MissingKey, PatientSession, Refusal, ServiceError, Unavailable, excerpt, host
from awehps.progress import log

URL = "https://cds.climate.copernicus.eu/api"
#: The pause between two looks at a job grows by a quarter of ``POLL_S`` each time, up to the longest.
POLL_S = 2.0
_LONGEST_POLL_S = 15.0
QUEUE_LIMIT_S = 6 * 3600.0
#: So many looks in a row may fail, each after its own tries, before the job is left to a later run.
_FAILED_POLLS = 5


class TooCostly(ServiceError):
    """A request asks for too much at once."""


class DatasetFailed(ServiceError):
    """A failure that another dataset may not share."""


class _ResultLost(ServiceError):
    """A job succeeded, but its file cannot be had."""


def _credentials() -> tuple[str, str]:
    """Return the address and the key: each from the environment, or else from cdsapi's file."""
    from cdsapi.api import read_config

    file = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    config = read_config(file) if file.is_file() else {}
    key = (os.environ.get("CDSAPI_KEY") or config.get("key") or "").strip()
    if not key:
        raise MissingKey(
            "ERA5 needs a key: register at https://cds.climate.copernicus.eu, and put the personal access token "
            "of your profile in the environment variable CDSAPI_KEY or in ~/.cdsapirc. Without a key, set "
            "wind.source to open-meteo (non-commercial use only), or give a file with --wind."
        )
    if ":" in key:
        raise MissingKey("The CDS key has the retired form UID:key; use the bare personal access token of your profile")
    url = (os.environ.get("CDSAPI_URL") or config.get("url") or URL).rstrip("/")
    if url.endswith("/v2"):
        raise ServiceError(f"The CDS address in CDSAPI_URL or ~/.cdsapirc ends in the retired /v2; use {URL}")
    return url, key


def _explained(error: Exception, dataset: str) -> ServiceError:
    """Turn the client's error for a refused request or a failed job into ours."""
    text = " ".join(str(error).split())
    if "licences not accepted" in text:
        return Refusal(
            f"The CDS licence of {dataset} is not accepted; accept it at "
            f"https://cds.climate.copernicus.eu/datasets/{dataset}?tab=download#manage-licences"
        )
    if "cost limits exceeded" in text:
        return TooCostly(f"The CDS finds even one day of {dataset} too large; ask for a smaller area")
    if isinstance(error, requests.HTTPError) and getattr(error.response, "status_code", 0) == 401:
        return Refusal("The CDS refused the key (HTTP 401); check CDSAPI_KEY or ~/.cdsapirc")
    return DatasetFailed(f"The CDS could not deliver {dataset}: {excerpt(text)}")


def _client(url: str, key: str, session: PatientSession) -> Any:
    """Make a client that leaves all waiting and trying again to the session. Its own defaults last for hours."""
    import cdsapi

    session.request("GET", f"{url}/catalogue/v1/messages")  # the client would only warn if nobody answers
    with warnings.catch_warnings(action="ignore"):
        return cdsapi.Client(
            url,
            key,
            quiet=True,
            progress=False,
            timeout=web.TIMEOUT_S,
            retry_max=1,
            sleep_max=POLL_S,
            wait_until_complete=False,
            session=session,
        )


def _results_when_ready(remote: Any) -> Any:
    """Poll a job until it has succeeded. Faults of the service meanwhile say nothing of the job."""
    started = time.monotonic()
    failed_polls = 0
    for poll in count(1):
        try:
            if remote.results_ready:
                break
            failed_polls = 0
        except (Unavailable, requests.JSONDecodeError):
            failed_polls += 1
        if failed_polls == _FAILED_POLLS:
            raise Unavailable(f"The CDS is unavailable; run again later to pick up request {remote.request_id}")
        waited_s = time.monotonic() - started
        if waited_s > QUEUE_LIMIT_S:
            raise Unavailable(f"CDS request {remote.request_id} is still queued; run again later to pick it up")
        if poll % 10 == 1:
            log.info("era5: request %s is in the queue (%.0f s)", remote.request_id, waited_s)
        time.sleep(min(POLL_S * poll / 4, _LONGEST_POLL_S))
    return remote.get_results()


def _save(results: Any, dataset: str, target: Path) -> None:
    """Download a job's file. It comes from another server, and so not through the session."""
    from ecmwf.datastores.processing import DownloadError

    for pause_s in (0, *web.PAUSES_S):
        time.sleep(pause_s)
        try:
            results.download(str(target))
        except (requests.RequestException, DownloadError, FileNotFoundError, AssertionError) as error:
            cause = type(error).__name__  # the last two are how the libraries report an absent and a short file
        else:
            return
    raise _ResultLost(f"The CDS could not deliver the finished file of {dataset} ({cause}); run again")


def _run_job(client: Any, dataset: str, request: dict[str, Any], job: Path, target: Path) -> None:
    """Submit a request, or pick up the one whose id is in ``job``. The id is kept while that job may yet deliver."""
    from ecmwf.datastores.processing import ProcessingFailedError

    try:
        if job.exists():
            remote = client.client.get_remote(job.read_text("utf-8"))
        else:
            remote = client.retrieve(dataset, request)
            write_atomic(job, remote.request_id)
        _save(_results_when_ready(remote), dataset, target)
    except requests.JSONDecodeError:
        raise Unavailable("The CDS sent a page that is no reply, as during maintenance; run again later") from None
    except (requests.HTTPError, ProcessingFailedError, _ResultLost) as error:
        failure = error if isinstance(error, _ResultLost) else _explained(error, dataset)
        if not isinstance(failure, Refusal):
            job.unlink(missing_ok=True)
        raise failure from None
    job.unlink()


def _retrieve(url: str, key: str, dataset: str, request: dict[str, Any], job: Path, target: Path) -> None:
    with PatientSession("The CDS") as session:
        client = _client(url, key, session)
        if job.exists():
            try:
                return _run_job(client, dataset, request, job, target)
            except (DatasetFailed, _ResultLost):
                log.info("era5: the request of an earlier run has expired; submitting it again")
        return _run_job(client, dataset, request, job, target)


def retrieve(dataset: str, request: dict[str, Any], job: Path, target: Path) -> str:
    """Have the CDS make a file, and save it.

    Parameters
    ----------
    dataset : str
    request : dict
        The dataset's own keys.
    job : Path
        Holds the id of the job while it runs, so that a later run picks it up.
    target : Path

    Returns
    -------
    str
        The host that was asked.
    """
    url, key = _credentials()
    import ecmwf.datastores  # noqa: F401  (its loggers must exist before they can be filtered)

    web.keeping_secret(key, "The CDS", partial(_retrieve, url, key, dataset, request, job, target))
    return host(url)
