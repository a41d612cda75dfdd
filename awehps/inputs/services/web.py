"""Requests that give up in time, wait when asked to, and keep keys to themselves."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import quote_plus, urlsplit

import requests

from awehps.errors import InputError
from awehps.inputs.unpack import MAX_BYTES
from awehps.progress import log

#: Seconds to connect and to wait for a reply. With one more try at connecting, both stay under 30 s in all.
TIMEOUT_S = (4.0, 20.0)
PAUSES_S = (1.0, 2.0, 4.0)
LONGEST_PAUSE_S = 65.0
T = TypeVar("T")


class ServiceError(InputError):
    """A service refused, or could not be reached."""


class MissingKey(ServiceError):
    """A service needs a key, and none is set."""


def host(url: str) -> str:
    """The part of an address that is safe to show and to record."""
    return urlsplit(url).netloc.rpartition("@")[2]


class PatientSession(requests.Session):
    """Retries a busy service (429, 502, 503, 504) a few times. ``last`` is the latest reply."""

    def __init__(self, service: str) -> None:
        super().__init__()
        self.service = service
        self.last = requests.Response()

    def _once(self, url: str, arguments: dict[str, Any]) -> requests.Response | str:
        try:
            reply = super().get(url, **{**arguments, "timeout": TIMEOUT_S, "stream": True})
            blocks = []
            size = 0
            for block in reply.iter_content(2**20):
                blocks.append(block)
                if (size := size + len(block)) > MAX_BYTES:
                    raise ServiceError(f"{self.service} sent more than the limit of {MAX_BYTES >> 20} MB")
            reply._content = b"".join(blocks)
        except requests.RequestException as error:
            return type(error).__name__  # its text holds the address, and so perhaps a key
        return reply

    def get(self, url: str, **arguments: Any) -> requests.Response:  # type: ignore[override]
        """Ask, and ask again after a pause if the service is busy."""
        started = time.monotonic()
        for attempt, pause in enumerate((*PAUSES_S, None)):
            reply = self._once(url, arguments)
            hurried = time.monotonic() - started > TIMEOUT_S[0] + 1
            if isinstance(reply, str):
                if attempt or hurried:
                    raise ServiceError(
                        f"{self.service} could not be reached at {host(url)} ({reply}); check the network and run "
                        "again. What was downloaded is kept."
                    )
            elif reply.status_code not in (429, 502, 503, 504):
                self.last = reply
                return reply
            else:
                asked = reply.headers.get("Retry-After", "") if reply.status_code == 429 else ""
                if pause is None or (asked.isdigit() and int(asked) > LONGEST_PAUSE_S) or (hurried and not asked):
                    cause = "limits the number of requests" if reply.status_code == 429 else "is unavailable"
                    raise ServiceError(
                        f"{self.service} {cause} (HTTP {reply.status_code}); run again in ten minutes. "
                        "What was downloaded is kept."
                    )
                pause = float(asked) if asked.isdigit() else pause
                log.info("%s is busy; waiting %g s", self.service, pause)
            time.sleep(pause or 0)
        raise AssertionError("the last attempt returns or raises")


def keeping_secret(key: str, service: str, call: Callable[[], T]) -> T:
    """Run ``call`` so that the key reaches no log record, and no error or its chain of causes."""

    def scrubbed(text: str) -> str:
        return text.replace(key, "***").replace(quote_plus(key), "***")

    def scrub(record: logging.LogRecord) -> bool:
        record.msg = scrubbed(record.getMessage())
        record.args = ()
        record.exc_info = None
        return True

    libraries = ("awehps", "entsoe", "urllib3", "cdsapi", "ecmwf", "multiurl")
    loggers = [logging.getLogger(name) for name in list(logging.root.manager.loggerDict) if name.startswith(libraries)]
    for logger in loggers:
        logger.addFilter(scrub)
    try:
        return call()
    except InputError as error:
        failure = type(error)(scrubbed(str(error)))
    except Exception as error:  # the client libraries raise plain Exception, among others
        failure = ServiceError(scrubbed(f"{service} failed ({type(error).__name__}: {error})")[:500])
    finally:
        for logger in loggers:
            logger.removeFilter(scrub)
    raise failure
