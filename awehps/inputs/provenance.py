"""A series as it was read, together with where it came from."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from awehps.files import sha256
from awehps.inputs.options import SeriesOptions
from awehps.inputs.reading import Reading
from awehps.inputs.unpack import files_of

IN_MEMORY = "in memory"
_SHOWN = ("columns", "file_unit", "currency", "clock")


def file_hashes(paths: Sequence[Path]) -> list[dict[str, Any]]:
    """Return the name and SHA-256 of each file, and of each file in a folder."""
    return [{"name": file.name, "sha256": sha256(file)} for path in paths for file in files_of(path)]


def joint_hash(digests: Iterable[str]) -> str:
    """Return one SHA-256 for those of several files, in their order."""
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def content_hash(path: Path) -> str:
    """Return one SHA-256 for the content of a file, or of the files in a folder."""
    return joint_hash(map(sha256, files_of(path)))


def memory_record(digest: str) -> dict[str, Any]:
    """Return what a record of results says of data in memory with this SHA-256."""
    return {"origin": IN_MEMORY, "terms": "", "files": [], "sha256": digest}


@dataclass(frozen=True, eq=False)
class Obtained:
    """A series as it was read, with what a record of results says of it.

    Attributes
    ----------
    reading : Reading
    origin : str
        For captions and notes: the name of a file, a service or a sample, or "in memory".
    paths : sequence of Path
        The files that were read.
    terms : str
        Their terms of use.
    downloads : list of dict
        For a download, the cache's record of each reply.
    is_sample : bool
        Whether it ships with the package.
    digest : str or None
        For data in memory, its SHA-256.
    """

    reading: Reading
    origin: str
    paths: Sequence[Path]
    terms: str = ""
    downloads: list[dict[str, Any]] = field(default_factory=list)
    is_sample: bool = False
    digest: str | None = None

    def gap_rule(self, options: SeriesOptions) -> SeriesOptions:
        """Return the user's rule for gaps. Without one, a single hour that the bundled sample lacks is interpolated."""
        if self.is_sample and options.fill == "none":
            return options.model_copy(update={"fill": "linear", "max_gap_hours": 1.0})
        return options

    def read_as(self) -> str:
        """Name the columns, the unit, any currency and the clock that were used."""
        used = self.reading.remarks.used
        return "; ".join(f"{what.removeprefix('file_')} {', '.join(used[what])}" for what in _SHOWN if what in used)

    def record(self) -> dict[str, Any]:
        """Return the origin, the terms of use, the hash of all that was read, and for a file how it was read."""
        if self.digest:
            return memory_record(self.digest)
        files = self.downloads or file_hashes(self.paths)
        return {"origin": self.origin, "terms": self.terms, "files": files, "read_as": self.reading.remarks.read_as()}
