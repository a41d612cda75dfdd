"""Run a report's folder again, and name what differs: an input, an assumption, a version or a number."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from awehps.errors import InputError, NotebookFailed
from awehps.files import code_hash, sha256
from awehps.progress import log, show_progress
from awehps.report.agreement import difference, holds_numbers
from awehps.report.build import build_report
from awehps.report.carried import origin_of
from awehps.report.catalogue import Run
from awehps.report.environment import installed_version
from awehps.report.execute import environment_variable
from awehps.report.folder import (
    FOLDER_VERSION,
    GIVEN_STUDY,
    RESOLVED_STUDY,
    inputs_of,
    is_inside,
    is_unedited,
    read_record,
    recorded_files,
)
from awehps.results import versions
from awehps.study.differences import differences_in_words, key_differences, record_differences
from awehps.study.file import changed_keys, load_study, relocated
from awehps.study.results import StudyResults

_AS_STORED = "{key} is {first} in the record, and {second} now"
_MOST_SHOWN = 12


@dataclass(frozen=True)
class Verdict:
    """The outcome of :func:`verify`. It is true only if the report reproduces.

    Attributes
    ----------
    changed : tuple of str
        The inputs, assumptions and files that are not as the report's record has them.
    numbers : tuple of str
        The files whose numbers the new run does not give.
    remarks : tuple of str
        Versions that differ, and downloads that were made anew. They may explain a difference, and are none themselves.
    compared : int
        The number of files that were compared with the new run.
    tolerance : float
        The relative difference that was allowed. [-]
    """

    changed: tuple[str, ...]
    numbers: tuple[str, ...]
    remarks: tuple[str, ...]
    compared: int
    tolerance: float

    @property
    def reproduces(self) -> bool:
        """Whether nothing was changed, and the new run gives the same numbers."""
        return not (self.changed or self.numbers)

    def __bool__(self) -> bool:
        return self.reproduces

    def __repr__(self) -> str:
        lines = []
        parts = {"Changed since the report was made": self.changed, "Numbers": self.numbers, "Remarks": self.remarks}
        for title, points in parts.items():
            lines += [f"{title}:", *(f"  {point}" for point in points[:_MOST_SHOWN])] if points else []
            lines += [f"  and {len(points) - _MOST_SHOWN} more"] if len(points) > _MOST_SHOWN else []
        within = f"a relative tolerance of {self.tolerance:g}"
        if self.reproduces:
            return "\n".join([*lines, f"The report reproduces: {self.compared} files agree within {within}."])
        counted = (
            f" {len(self.numbers)} of {self.compared} files differ by more than {within}." if self.compared else ""
        )
        return "\n".join([*lines, f"The report does NOT reproduce.{counted}"])


def _record_of(folder: Path) -> dict[str, Any]:
    """Read a report's record, and refuse one that cannot be run."""
    try:
        record = read_record(folder)
        version = record.get("folder_version")
        chapters = dict(record["chapters"])
        places = [entry.get("notebook", "") for entry in chapters.values()]
        for entry in chapters.values():
            places += [*entry.get("inputs", ()), *entry.get("writes_into", ())]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder} holds no report, as it has no sound record.json; check the path") from None
    if version is None:
        raise InputError(
            f"{folder} was made before reports carried their notebooks and inputs; make it again with: awehps report "
            f"--study {folder / RESOLVED_STUDY} --out NEW_FOLDER"
        )
    if version != FOLDER_VERSION:
        raise InputError(f"{folder} is a report of version {version}, and this release reads {FOLDER_VERSION}; upgrade")
    if not (chapters and all(map(is_inside, [*places, *chapters]))):
        raise InputError(f"{folder / 'record.json'} names no chapter, or a file outside the folder")
    return record


def _changed_assumptions(folder: Path, place: str, record: dict[str, Any]) -> str:
    """Name the keys in which a study file differs from the record."""
    with suppress(InputError):
        recorded = record["given"] if place == GIVEN_STUDY else record["study"]
        in_file = changed_keys(load_study(folder / place))
        differences = key_differences(recorded, in_file)
        if record.get("study"):  # it has every key, so a default that has changed since is no difference
            from_whole = key_differences(record["study"], in_file)
            differences = {key: pair for key, pair in differences.items() if key in recorded or key in from_whole}
        if differences:
            return f"assumption: in {place}, {differences_in_words(differences, _AS_STORED)}"
    return ""


def _changed_files(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    """Name each file that is not as it was when the report was made."""
    inputs = inputs_of(record)
    notebooks = [entry["notebook"] for entry in record["chapters"].values()]
    for place, digest in recorded_files(record).items():
        kind = "input" if place in inputs else "notebook" if place in notebooks else "file"
        is_study = place in (RESOLVED_STUDY, GIVEN_STUDY)
        if not (folder / place).is_file():
            if place != ".gitattributes":  # hidden files are often lost on the way
                yield f"{kind}: {place} is missing"
        elif is_study and (assumptions := _changed_assumptions(folder, place, record)):
            yield assumptions
        elif not is_unedited(folder / place, digest):
            yield f"{kind}: {place} has SHA-256 {sha256(folder / place)[:12]}, where the record has {digest[:12]}"


def _other_versions(record: dict[str, Any]) -> Iterator[str]:
    software = record["software"]
    now = versions() | {name: installed_version(name) for name in software["packages"]}
    then = record["versions"] | software["packages"]
    for name in then:
        if now.get(name) != then[name] and (name in record["versions"] or now[name] is None):
            yield f"version: {name} was {then[name]}, and is {now.get(name) or 'not installed'}"
    if others := [name for name in then if name not in record["versions"] and now[name] not in (None, then[name])]:
        yield f"version: {', '.join(others)} differ too; sources/requirements.txt has those of the report"
    if software["code_sha256"] != code_hash():
        commit = software["commits"]["awehps"]
        at = f", commit {commit['commit'][:12]}{' with edits' if commit['edited'] else ''}" if commit else ""
        yield f"version: this is other code of awehps than made the report (version {then['awehps']}{at})"


def _find_left_out(place: str, found: dict[str, str], folder: Path, searched: Sequence[Path]) -> Path | None:
    """Find an input that the report does not carry: by its hash if possible, and else by its name."""
    name = place.rpartition("/")[2]
    candidates = [file for given in searched for file in ([given] if given.is_file() else sorted(given.rglob("*")))]
    candidates = [file for file in (*candidates, origin_of(place, found, folder)) if file and file.is_file()]
    named = [file for file in candidates if file.name == name]
    same = (file for file in (*named, *candidates) if sha256(file) == found["sha256"])
    return next(same, None) or next(iter(named), None)


def _lay_out(folder: Path, record: dict[str, Any], copy: Path, searched: Sequence[Path]) -> Iterator[str]:
    """Copy the notebooks and the inputs to where they can run, and name the inputs from elsewhere that differ."""
    sources = {place: folder / place for place in (GIVEN_STUDY, *(e["notebook"] for e in record["chapters"].values()))}
    for place, found in inputs_of(record).items():
        file = _find_left_out(place, found, folder, searched) if "left_out" in found else folder / place
        is_download = place.startswith("downloads/")
        if file is None and not is_download:
            raise InputError(
                f"the report does not carry {place.rpartition('/')[2]} (SHA-256 {found['sha256'][:12]}), as "
                f"{found['left_out']}; get it from the author, and name its folder with --inputs"
            )
        if file is None:  # the service is asked again
            continue
        sources[place] = file
        if "left_out" in found and is_download:
            sources[f"{place.removesuffix('.data')}.json"] = file.with_suffix(".json")
        elif "left_out" in found and sha256(file) != found["sha256"]:
            yield f"input: {file} has SHA-256 {sha256(file)[:12]}, where the record has {found['sha256'][:12]}"
    for place in (place for entry in record["chapters"].values() for place in entry["writes_into"]):
        (copy / place).mkdir(parents=True, exist_ok=True)
    for place, file in sources.items():
        if file.is_file():
            (copy / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy / place)


def _run_again(folder: Path, record: dict[str, Any], copy: Path, fresh: Path, workers: int) -> dict[str, Any]:
    """Make the report anew from the copy of its sources, and return the new record."""
    moved: dict[Path, Path] = {}  # the study names an input that was left out by where it came from
    for place, found in inputs_of(record).items():
        if "left_out" in found and place.startswith("inputs/"):
            origin = Path(os.path.normpath(copy / found["origin"]))
            moved |= {origin: copy / place, origin.parent: (copy / place).parent}
    study = load_study(copy / GIVEN_STUDY if record["given"] is not None else None)
    study = relocated(study, lambda path: moved.get(Path(os.path.normpath(path)), path))

    runs = []
    for name, entry in record["chapters"].items():
        if not (copy / entry["notebook"]).is_file():
            raise InputError(f"{folder / entry['notebook']} is missing")
        runs.append(Run(name, copy / entry["notebook"], entry["parameters"], entry["title"]))
    # The report's downloads stand in for the user's own, which the run must neither read nor add to.
    with environment_variable("AWEHPS_CACHE", str(copy / "downloads")):
        results = StudyResults(study, chapters=None)
        build_report(results, runs, fresh, workers=workers, lead=record["page"][0])
    return read_record(fresh)


def _other_inputs(record: dict[str, Any], fresh: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Name the keys, and then the data, in which the new run differs from the record."""
    differences = record_differences(record, fresh) if "study" in record and "study" in fresh else {}
    data = {key: values for key, values in differences.items() if key.startswith("data of ")}
    keys = {key: values for key, values in differences.items() if key not in data and key != "own scenarios"}
    assumptions = [f"assumption: {differences_in_words(keys, _AS_STORED)}"] if keys else []
    return assumptions, [f"input: the {differences_in_words({key: data[key]}, _AS_STORED)}" for key in data]


def verify(
    folder: str | Path, *, inputs: Sequence[str | Path] = (), tolerance: float = 1e-6, workers: int = 1
) -> Verdict:
    """Run the notebooks in a report's folder again, and compare: what ``awehps verify`` does.

    This runs the code in the folder with your rights, so verify only what you would run. The folder is not changed.

    Parameters
    ----------
    folder : str or Path
        The folder of a report.
    inputs : sequence of str or Path
        Folders in which to look for the inputs that the report does not carry.
    tolerance : float
        The relative difference that is allowed between two numbers. Below 0.001 a number counts as of that size. [-]
    workers : int
        Processes, for the notebooks that can use several.

    Returns
    -------
    Verdict
        True only if the report reproduces.
    """
    show_progress()
    folder = Path(folder).expanduser()
    record = _record_of(folder)
    searched = [Path(given).expanduser() for given in ([inputs] if isinstance(inputs, str | Path) else inputs)]
    changed = list(_changed_files(folder, record))
    remarks = list(_other_versions(record))
    log.info("Verifying runs the code of the notebooks in %s", folder / "sources")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch).resolve() / "copy"
        fresh = Path(scratch).resolve() / "fresh"
        changed += _lay_out(folder, record, copy, searched)
        try:
            fresh_record = _run_again(folder, record, copy, fresh, workers)
        except (InputError, NotebookFailed) as error:
            return Verdict(tuple(changed), (f"the new run fails: {error}",), tuple(remarks), 0, tolerance)

        assumptions, data = _other_inputs(record, fresh_record)
        changed += assumptions if not any(point.startswith("assumption") for point in changed) else []
        remarks += data if not any(point.startswith("input") for point in changed) else []
        stored = [place for place in recorded_files(record) if holds_numbers(place) and (folder / place).is_file()]
        if others := [
            place for place in recorded_files(record) if place.startswith("outputs/") and place not in stored
        ]:
            remarks.append(f"not compared with the new run: {', '.join(others)}")
        stored.sort(key=lambda place: not place.endswith(".csv"))  # the tables say most, and so come first
        found = {place: difference(place, folder / place, fresh / place, tolerance) for place in stored}
    numbers = [f"{place}: {text}" for place, text in found.items() if text]
    return Verdict(tuple(changed), tuple(numbers), tuple(remarks), len(stored), tolerance)
