"""A report's folder: its record, and replacing its files without losing anybody's work."""

import json
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from awehps.errors import InputError
from awehps.files import sha256, write_atomic
from awehps.progress import log
from awehps.report.carried import is_withheld
from awehps.report.catalogue import file_name
from awehps.study.differences import differences_in_words, record_differences

#: The version of the folder's layout. Release 0.1.0 wrote none: its folders carry no notebooks and no inputs.
FOLDER_VERSION = 1
RECORD = "record.json"
#: The study that heads the report.
RESOLVED_STUDY = "resolved_study.yml"
#: The study that the notebooks were given. It is the same, unless a notebook changed it.
GIVEN_STUDY = "sources/study.yml"
#: The files by which a folder is taken, in the order in which they are replaced.
_MARKS = (RESOLVED_STUDY, RECORD, "index.html")

#: A chapter in the record: the ``fingerprint`` of all that it was made from, the hashes of its ``files``, its carried
#: ``notebook`` with the ``origin``, ``parameters`` and ``title`` of that, and its ``inputs``.
ChapterEntry = dict[str, Any]


def is_inside(place: str) -> bool:
    """Whether a path from a record stays within the report's folder."""
    return not any(path.anchor or ".." in path.parts for path in (PurePosixPath(place), PureWindowsPath(place)))


def read_record(folder: Path) -> dict[str, Any]:
    """Read the record of the report in a folder."""
    return json.loads((folder / RECORD).read_bytes())


def write_record(folder: Path, record: dict[str, Any]) -> None:
    """Write a report's record into its folder."""
    write_atomic(folder / RECORD, json.dumps(record, indent=1))


def previous_record(folder: Path) -> dict[str, Any]:
    """Return the record of the report in ``folder``. Files there that are not a report's are never overwritten."""
    try:
        record = read_record(folder)
        if isinstance(record["chapters"], dict):
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    page = folder / "index.html"
    is_ours = page.is_file() and b'name="generator" content="awehps' in page.read_bytes()[:500]
    taken = [name for name in _MARKS if (folder / name).exists()]
    if taken and not is_ours:
        raise InputError(f"{folder} holds a {taken[0]} that is no part of a report; choose another --out")
    return {"chapters": {}}


def is_unedited(file: Path, digest: str) -> bool:
    """Whether a file is there, with this hash."""
    return file.is_file() and sha256(file) == digest


def files_of_chapter(entry: ChapterEntry) -> dict[str, str]:
    """Return the hash of each file that a chapter has in the folder, its inputs included."""
    carried = {place: found["sha256"] for place, found in entry.get("inputs", {}).items() if "left_out" not in found}
    return entry["files"] | carried


def inputs_of(record: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Return the entry of each input of a report, by its place."""
    return {place: found for entry in record["chapters"].values() for place, found in entry["inputs"].items()}


def recorded_files(record: dict[str, Any]) -> dict[str, str]:
    """Return the hash of each file of a report, but for the record itself."""
    files = dict(record.get("files", {}))
    for entry in record["chapters"].values():
        files |= files_of_chapter(entry)
    return {place: digest for place, digest in files.items() if is_inside(place)}


def refuse_to_overwrite(folder: Path, places: Iterable[str], before: dict[str, Any], stage: Path) -> None:
    """Refuse to replace a file that a report would write at its top, but that none did."""
    ours = {*recorded_files(before), *_MARKS}
    for place in places:
        file = folder / place
        if place not in ours and file.exists() and file.read_bytes() != (stage / place).read_bytes():
            raise InputError(f"{file} is no part of a report, and would be replaced; move it, or choose another --out")


def keep_other_study(folder: Path, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Copy the report that is there to ``earlier``, and say so, if the new one is of another study."""
    if "study" not in before:
        return
    differences = record_differences(before, after) if "study" in after else {"the study": ("one", "none")}
    if not differences:
        return
    label = before["study"].get("name") or Path(before.get("study_file") or "default").stem
    shelf = folder / "earlier" / file_name(label)[:60]
    partial = shelf.with_name(f".{shelf.name}.part")
    shutil.rmtree(partial, ignore_errors=True)
    for place in {*recorded_files(before), *_MARKS}:
        if (folder / place).is_file():
            (partial / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / place, partial / place)
    shutil.rmtree(shelf, ignore_errors=True)
    partial.replace(shelf)
    log.warning(
        "Warning: %s held the report of another study (%s). That is now in %s; --out keeps two reports apart",
        *(folder, differences_in_words(differences), shelf),
    )


def keep_edited(folder: Path, places: Iterable[str], before: dict[str, Any]) -> None:
    """Copy a file that was edited by hand to ``earlier``, and say so, before a new one takes its place."""
    recorded = recorded_files(before)
    for place in places:
        if place in recorded and (folder / place).is_file() and not is_unedited(folder / place, recorded[place]):
            copy = folder / "earlier" / f"edited_{sha256(folder / place)[:6]}_{Path(place).name}"
            write_atomic(copy, (folder / place).read_bytes())
            log.warning("Warning: %s was edited, and is made anew. Your version is now %s", folder / place, copy)


def warn_of_withheld_copies(folder: Path, withheld: Sequence[str]) -> None:
    """Say if an earlier report in the folder still carries a file that is now withheld."""
    for file in (folder / "earlier").rglob("*"):
        if file.is_file() and is_withheld(file, withheld):
            log.warning("Warning: %s is a copy of a withheld file; remove it before you pass the folder on", file)


def move_in(stage: Path, folder: Path, places: Iterable[str]) -> None:
    """Move new files into the report's folder, the record and the page last."""
    for place in sorted(places, key=lambda place: _MARKS.index(place) if place in _MARKS else -1):
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (stage / place).replace(folder / place)


def remove_outdated(folder: Path, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Remove the files that the report no longer has, unless they were edited."""
    in_use = recorded_files(after)
    for place, digest in recorded_files(before).items():
        if place not in in_use and is_unedited(folder / place, digest):
            (folder / place).unlink()
            for parent in Path(place).parents[:-1]:
                if not any((folder / parent).iterdir()):
                    (folder / parent).rmdir()
    if "study" in before and "study" not in after:  # release 0.1.0 did not record it; it is in earlier/ by now
        (folder / RESOLVED_STUDY).unlink(missing_ok=True)
    dropped = [name for name in before["chapters"] if name not in after["chapters"]]
    if dropped:
        log.info("Left out, as they were made from another study, other data or other code: %s", ", ".join(dropped))
