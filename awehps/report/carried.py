"""The inputs that a report carries, so that its folder can be run again anywhere."""

import hashlib
import json
import re
import shutil
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path, PureWindowsPath
from typing import Any

from awehps.files import relative, replacing, sha256
from awehps.inputs.provenance import content_hash
from awehps.inputs.services.cache import cache_folder
from awehps.inputs.unpack import files_of

#: A larger input is left out, as GitHub warns from this size on. [bytes]
LARGEST_BYTES = 50 * 2**20
WITHHELD = "its author withheld it"
#: The services whose terms let anyone pass a download on, with credit. So does any that says CC BY.
_OPEN_SERVICES = ("era5", "open-meteo")
_LIKE_A_SECRET = re.compile(r"(?<![a-z])(api)?(key|token|secret|password|credential)s?(?![a-z])|rc$", re.IGNORECASE)

#: By its place in the report's folder, what the record says of an input: its ``sha256``; where it matters, the
#: ``origin`` from which it came, relative to that folder; and if it is not carried, why it was ``left_out``.
InputEntries = dict[str, dict[str, str]]


def _copy(file: Path, target: Path) -> None:
    with replacing(target) as temporary:
        shutil.copyfile(file, temporary)


def _link(file: Path, target: Path) -> None:
    """Make a file appear at a second path. Windows lets few users make links."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.symlink_to(file.resolve())
    except OSError:
        _copy(file, target)


def is_withheld(file: Path, patterns: Iterable[str]) -> bool:
    """Whether the last part of a pattern, which may have wildcards, is the name of a file or of its folder."""
    names = (file.name.lower(), file.parent.name.lower())
    return any(fnmatch(name, PureWindowsPath(pattern).name.lower()) for name in names for pattern in patterns)


def listing_hash(folder: Path) -> str:
    """Return a hash of the names of the data in a folder, by which a file that is added or removed shows."""
    names = sorted(path.name for path in folder.glob("[!.]*") if path.is_file() and path.suffix != ".ipynb")
    return hashlib.sha256("/".join(names).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Carrier:
    """Copies inputs into a report that is being built.

    Attributes
    ----------
    stage : Path
        Where the report is being put together.
    folder : Path
        Where it will lie.
    withheld : sequence of str
        Patterns for the names of files that must not be passed on.
    places : dict
        For each file that a study names, by its absolute path, the path that the report's study files give.
    """

    stage: Path
    folder: Path
    withheld: Sequence[str] = ()
    places: dict[str, str] = field(default_factory=dict)

    def _objection(self, files: Sequence[Path]) -> str:
        """Return why the files of an input cannot be carried, or an empty text."""
        if any(is_withheld(file, self.withheld) for file in files):
            return WITHHELD
        size_bytes = sum(file.stat().st_size for file in files)
        return f"it is larger than {LARGEST_BYTES // 2**20} MB" if size_bytes > LARGEST_BYTES else ""

    def _take(self, file: Path, place: str, objection: str) -> dict[str, str]:
        if objection:
            return {"sha256": sha256(file), "left_out": objection}
        _copy(file, self.stage / place)
        return {"sha256": sha256(self.stage / place)}

    def study_file(self, path: Path) -> tuple[Path, InputEntries]:
        """Carry a file or a folder that a study names. Return the path from which to read it, and its entries.

        One that is left out is read through the stage too. What a notebook opens elsewhere is then its own doing.
        """
        if not path.exists():  # no chapter can have used it
            self.places[str(path)] = relative(path, self.folder)
            return path, {}
        files = files_of(path)
        place = f"inputs/{content_hash(path)[:8]}/{path.name}"
        objection = self._objection(files)

        inputs = {}
        for file in files:
            file_place = f"{place}/{file.name}" if path.is_dir() else place
            inputs[file_place] = self._take(file, file_place, objection)
            if objection:
                inputs[file_place]["origin"] = relative(file, self.folder)
                _link(file, self.stage / file_place)
        self.places[str(self.stage / place)] = relative(path, self.folder) if objection else place
        return self.stage / place, inputs

    def download(self, file: Path) -> InputEntries:
        """Carry an entry of the download cache, if the terms of its service allow that."""
        about_file = file.with_suffix(".json")
        about = json.loads(about_file.read_bytes())
        is_open = about.get("service") in _OPEN_SERVICES or "under CC BY" in about.get("terms", "")
        objection = self._objection([file]) if is_open else "its terms do not allow it"
        inputs = {}
        for part in [file] if objection else [file, about_file]:
            place = f"downloads/{part.relative_to(cache_folder().parent).as_posix()}"
            inputs[place] = self._take(part, place, objection)
        return inputs

    def own_file(self, file: Path, place: str, *, holds_a_key: bool) -> dict[str, str]:
        """Carry a file that a notebook reads by itself."""
        objection = self._objection([file])
        if holds_a_key or _LIKE_A_SECRET.search(file.stem):
            objection = "it may hold a key"
        return self._take(file, place, objection) | {"origin": relative(file, self.folder)}


def origin_of(place: str, entry: dict[str, str], folder: Path) -> Path | None:
    """Return where an input came from on this machine, if the record says so."""
    if place.startswith("downloads/"):
        return cache_folder().parent / place.removeprefix("downloads/")
    return folder / entry["origin"] if "origin" in entry else None


def named_absolutely(files: Collection[Path], texts: Sequence[Path]) -> list[Path]:
    """Return the files that a notebook, a module or a study file reaches by an absolute path."""
    text = "".join(path.read_text("utf-8", "ignore") for path in texts).replace("\\\\", "/").replace("\\", "/")

    def is_named(file: Path) -> bool:
        forms = [file.as_posix(), file.parent.as_posix()]
        if file.is_relative_to(Path.home()):
            forms.append(f"~/{file.relative_to(Path.home()).as_posix()}")
        return any(re.search(rf"""(?<![\w./]){re.escape(form)}/?(?![\w./-])""", text) for form in forms)

    return list(filter(is_named, files))


def with_places(value: Any, places: dict[str, str]) -> Any:
    """Copy plain data, with each absolute path replaced by its place."""
    if isinstance(value, dict):
        return {name: with_places(inner, places) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [with_places(inner, places) for inner in value]
    return places.get(value, value) if isinstance(value, str) else value
