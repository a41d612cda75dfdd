"""The download cache: each entry is a file and a JSON record of where it came from."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

from awehps import __version__
from awehps.files import replacing, sha256, write_atomic
from awehps.progress import log

FORMAT_VERSION = 1


def cache_folder() -> Path:
    """Where downloads are kept: under ``AWEHPS_CACHE``, or in the user's cache folder."""
    return Path(os.environ.get("AWEHPS_CACHE") or user_cache_path("awehps")).expanduser() / f"v{FORMAT_VERSION}"


@dataclass(frozen=True)
class Entry:
    """A download in the cache, and the record of where it came from."""

    path: Path
    record: dict[str, Any]


def _intact(path: Path, record_path: Path) -> Entry | None:
    try:
        record = json.loads(record_path.read_bytes())
        return Entry(path, record) if sha256(path) == record["sha256"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def entry_path(service: str, label: str, request: dict[str, Any]) -> Path:
    """The file in which the reply to a request is kept."""
    digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:12]
    return cache_folder() / service / f"{label}_{digest}.data"


def stored(service: str, label: str, request: dict[str, Any]) -> Entry | None:
    """The entry for a request, if the cache holds it unharmed."""
    path = entry_path(service, label, request)
    return _intact(path, path.with_suffix(".json"))


def cached(
    service: str,
    label: str,
    request: dict[str, Any],
    make: Callable[[Path], dict[str, Any]],
    *,
    retry: bool = False,
) -> Entry:
    """The entry for a request, made first if need be.

    ``make`` writes to the path that it is given, raises unless that is a sound reply, and returns what to add to
    the record. An entry that it marks ``complete: False`` is made again only on ``retry``. The record is written
    last, so an interrupted run leaves no entry, and a lock makes a second run wait for the first.
    """

    def usable() -> Entry | None:
        entry = stored(service, label, request)
        return entry if entry and (entry.record.get("complete", True) or not retry) else None

    if entry := usable():
        return entry
    path = entry_path(service, label, request)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if entry := usable():
            return entry
        for leftover in path.parent.glob(f".{path.stem}.*.part"):
            leftover.unlink()
        log.info("%s: getting %s", service, label.replace("_", " "))
        with replacing(path) as temporary:
            about = make(temporary)
        record = {
            "format_version": FORMAT_VERSION,
            "service": service,
            "request": request,
            "retrieved_utc": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            "awehps": __version__,
            "sha256": sha256(path),
            **about,
        }
        write_atomic(path.with_suffix(".json"), json.dumps(record, indent=1))
    return Entry(path, record)
