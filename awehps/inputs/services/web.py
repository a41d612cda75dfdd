"""Requests that wait for a slow service, ask a flaky one again, and keep keys to themselves."""

import logging
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any
from urllib.parse import quote_plus, urlsplit

import requests
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from awehps.errors import InputError
from awehps.inputs.unpack import MAX_BYTES
from awehps.progress import log

#: Seconds to connect, and to wait for a reply. Users of ENTSO-E measure 3 to 40 s for one, and at times over 90.
TIMEOUT_S = (5.0, 300.0)
#: The pauses between the tries of a request that meets a passing fault.
PAUSES_S = (1.0, 3.0, 6.0, 12.0)
#: The longest ``Retry-After`` that is waited for. Energy-Charts allows two requests a minute.
LONGEST_PAUSE_S = 65.0
#: A service that cannot be reached, or stays silent, is tried this often. The first thus fails well within 30 s.
_TRIES_WITHOUT_ANSWER = 2


class ServiceError(InputError):
    """A service refused, or could not be reached."""


class MissingKey(ServiceError):
    """A service needs a key, and none is set."""


class Unavailable(ServiceError):
    """A service gave no answer that counts, however often it was asked. A later run may succeed."""


class Refusal(ServiceError):
    """A service understood the request, and will not serve it."""


def host(url: str) -> str:
    """Return the part of an address that is safe to show and to record."""
    return urlsplit(url).netloc.rpartition("@")[2]


def excerpt(text: str) -> str:
    """Shorten a service's message. It is cut between words, as half a key would escape being masked."""
    return textwrap.shorten(text[:10_000], 300, break_on_hyphens=False, break_long_words=False)


@dataclass(frozen=True)
class _TransientFault:
    """A try that failed in a way that may pass. ``text`` completes a sentence that starts with the service."""

    text: str
    cure: str = "run again in ten minutes"
    answered: bool = True
    asked_pause_s: float | None = None


def _fault_of_error(error: requests.RequestException, url: str) -> _TransientFault:
    """Tell silence, a broken connection and no connection apart. The error's text is not used: it may hold a key."""
    cause = error.args[0] if error.args else None
    if isinstance(cause, ReadTimeoutError):
        return _TransientFault(f"did not answer in time (the limit is {TIMEOUT_S[1]:g} s)", answered=False)
    if isinstance(cause, ProtocolError):
        return _TransientFault("broke off the connection, as it also does after too many requests")
    return _TransientFault(
        f"could not be reached at {host(url)} ({type(error).__name__})",
        cure="check the network and run again",
        answered=False,
    )


def _fault_of_reply(reply: requests.Response) -> _TransientFault | None:
    """Judge a status. Every one from 500 up counts as passing: ENTSO-E also sends 599."""
    status = reply.status_code
    if status < 500 and status not in (408, 429):
        return None
    cause = "limits the number of requests" if status == 429 else "is unavailable"
    asked = reply.headers.get("Retry-After", "")
    return _TransientFault(f"{cause} (HTTP {status})", asked_pause_s=float(asked) if asked.isdecimal() else None)


class PatientSession(requests.Session):
    """A session that waits for slow replies, and tries again after a passing fault.

    A client library that is given this session gains that patience for all its requests.

    Parameters
    ----------
    service : str
        The name that messages use.

    Attributes
    ----------
    last : requests.Response
        The latest reply.
    """

    def __init__(self, service: str) -> None:
        super().__init__()
        self.service = service
        self.last = requests.Response()

    def _try_once(self, method: str, url: str, arguments: dict[str, Any]) -> _TransientFault | None:
        """Send a request, and leave its whole reply in ``last``."""
        try:
            reply = super().request(method, url, **{**arguments, "timeout": TIMEOUT_S, "stream": True})
            content = bytearray()
            for block in reply.iter_content(2**20):
                content += block
                if len(content) > MAX_BYTES:
                    raise ServiceError(f"{self.service} sent more than the limit of {MAX_BYTES >> 20} MB")
        except requests.RequestException as error:
            return _fault_of_error(error, url)
        reply._content = bytes(content)
        self.last = reply
        return _fault_of_reply(reply)

    def request(self, method: str, url: str, **arguments: Any) -> requests.Response:  # type: ignore[override]
        """Send a request until it has a reply that is no passing fault, or raise :class:`Unavailable`."""
        unanswered = 0
        for attempt in count():
            fault = self._try_once(method, url, arguments)
            if fault is None:
                break
            unanswered += not fault.answered
            out_of_tries = attempt == len(PAUSES_S) or unanswered == _TRIES_WITHOUT_ANSWER
            if out_of_tries or (fault.asked_pause_s or 0) > LONGEST_PAUSE_S:
                raise Unavailable(f"{self.service} {fault.text}; {fault.cure}. What was downloaded is kept.")
            pause_s = PAUSES_S[attempt] if fault.asked_pause_s is None else fault.asked_pause_s
            log.info("%s %s; trying again in %g s", self.service, fault.text, pause_s)
            time.sleep(pause_s)
        return self.last

    def get(self, url: str, **arguments: Any) -> requests.Response:  # type: ignore[override]
        """Like :meth:`request`, but a status from 400 up raises a :class:`Refusal`."""
        reply = self.request("GET", url, **arguments)
        if not reply.ok:
            raise Refusal(f"{self.service} refused the request (HTTP {reply.status_code}): {excerpt(reply.text)}")
        return reply


def keeping_secret[T](key: str, service: str, call: Callable[[], T]) -> T:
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
