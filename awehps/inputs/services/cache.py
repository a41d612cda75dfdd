"""The download cache: each entry is a file and a JSON record of where it came from.

What a download needs is decided by the records alone, and never by today's date or by other files in the folder. So a
copy of its entries serves it at any later time, with no key, no network and no write.
"""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from platformdirs import user_cache_path

from awehps import __version__
from awehps.errors import InputError, Note
from awehps.files import replacing, sha256, write_atomic
from awehps.progress import log

FORMAT_VERSION = 1


def now() -> pd.Timestamp:
    """Return the time in UTC."""
    return pd.Timestamp.now("UTC")


def cache_folder() -> Path:
    """Return where downloads are kept: under ``AWEHPS_CACHE``, or in the user's cache folder."""
    return Path(os.environ.get("AWEHPS_CACHE") or user_cache_path("awehps")).expanduser() / f"v{FORMAT_VERSION}"


@dataclass(frozen=True)
class Entry:
    """A reply in the cache, and the record of where it came from. An empty file says that there were no data."""

    path: Path
    record: dict[str, Any]

    @property
    def retrieved(self) -> pd.Timestamp:
        """When it was downloaded."""
        return pd.Timestamp(self.record["retrieved_utc"])

    @property
    def is_complete(self) -> bool:
        """Whether it has a value for every time that was asked for."""
        return bool(self.record.get("complete", True))

    @property
    def is_empty(self) -> bool:
        """Whether the service had nothing for the request."""
        return self.path.stat().st_size == 0


@dataclass(frozen=True)
class Replies:
    """All that the cache must hold to serve one year of a series.

    Attributes
    ----------
    entries : sequence of Entry
        The empty ones too.
    is_final : bool
        Whether they cover the year, with values that the service will not revise.
    notes : sequence of Note
        What else a user should know of them.
    """

    entries: Sequence[Entry]
    is_final: bool
    notes: Sequence[Note] = ()


def entry_path(service: str, label: str, request: dict[str, Any]) -> Path:
    """Return the file in which the reply to a request is kept."""
    digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:12]
    return cache_folder() / service / f"{label}_{digest}.data"


def stored(service: str, label: str, request: dict[str, Any]) -> Entry | None:
    """Return the entry for a request, if the cache holds it unharmed."""
    path = entry_path(service, label, request)
    try:
        entry = Entry(path, json.loads(path.with_suffix(".json").read_bytes()))
        is_intact = sha256(path) == entry.record["sha256"] and entry.retrieved.tz is not None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return entry if is_intact else None


def _make_entry(path: Path, service: str, request: dict[str, Any], make: Callable[[Path], dict[str, Any]]) -> Entry:
    """Write the file, and then its record, so that an interrupted run leaves no entry."""
    for leftover in path.parent.glob(f".{path.stem}.*.part"):
        leftover.unlink()
    with replacing(path) as temporary:
        try:
            about = make(temporary)
        except InputError as error:  # a reader calls a file by its name
            raise type(error)(str(error).replace(temporary.name, f"the reply of {service}")) from None
    record = {
        "format_version": FORMAT_VERSION,
        "service": service,
        "request": request,
        "retrieved_utc": f"{now():%Y-%m-%dT%H:%M:%SZ}",
        "awehps": __version__,
        "sha256": sha256(path),
        **about,
    }
    write_atomic(path.with_suffix(".json"), json.dumps(record, indent=1))
    return Entry(path, record)


def cached(
    service: str, label: str, request: dict[str, Any], make: Callable[[Path], dict[str, Any]], *, renew: bool = False
) -> Entry:
    """Return the entry for a request, made first if need be. A second run waits for the first to make it.

    Parameters
    ----------
    service, label : str
        The entry's folder, and the readable start of its name.
    request : dict
        What identifies it.
    make : callable
        Writes to the path that it is given, raises unless that is a sound reply, and returns what to add to the record.
    renew : bool, optional
        Whether to replace an entry that is there. It stays if ``make`` fails.

    Returns
    -------
    Entry
    """
    before = stored(service, label, request)
    if before and not renew:
        return before
    path = entry_path(service, label, request)
    described = label.replace("_", " ")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            meanwhile = stored(service, label, request)
            if meanwhile and meanwhile != before:
                return meanwhile
            log.info("%s: getting %s", service, described)
            return _make_entry(path, service, request, make)
    except OSError as error:
        raise InputError(
            f"{service} {described} has to be downloaded, but the cache {cache_folder()} cannot be written "
            f"({error.strerror}); name another folder in AWEHPS_CACHE"
        ) from None


def cached_or_retried(
    service: str,
    label: str,
    request: dict[str, Any],
    make: Callable[[Path], dict[str, Any]],
    *,
    retry: bool,
    is_final: Callable[[Entry], bool] = attrgetter("is_complete"),
) -> Entry:
    """Do as :func:`cached`. With ``retry``, an entry that is there but not final is made again."""
    before = stored(service, label, request) if retry else None
    return cached(service, label, request, make, renew=before is not None and not is_final(before))
