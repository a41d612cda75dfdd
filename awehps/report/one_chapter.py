"""Make one chapter: run its notebook, and gather what it wrote, what it read and which study it ran."""

import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from awehps.errors import InputError, NotebookFailed
from awehps.files import bundled, relative, sha256, write_atomic
from awehps.inputs.services import thesis
from awehps.inputs.services.cache import cache_folder
from awehps.progress import log
from awehps.report import execute
from awehps.report.carried import Carrier, InputEntries, listing_hash, named_absolutely, with_places
from awehps.report.catalogue import Run
from awehps.report.folder import GIVEN_STUDY, ChapterEntry
from awehps.report.notebook_file import parameters
from awehps.report.outputs import attach_pictures, save_ordinary_outputs
from awehps.report.secrets import holds_a_key

#: The folders into which a chapter writes its figures, tables and sweeps.
_OWN_FOLDERS = ("figures", "tables", "sweeps")
_LONG_TABLE_ROWS = 160  # about a week of hours
_TEXTS = (".py", ".yml", ".yaml")


@dataclass(frozen=True)
class Job:
    """What the chapters of one build share.

    Attributes
    ----------
    carrier : Carrier
    study_file : Path
        The report's study, with the carried copies of its inputs.
    study_inputs : dict
        Their entries in the record.
    parallel : dict
        ``workers``, ``scheduler`` and ``checkpoints``, for the notebooks that take them.
    """

    carrier: Carrier
    study_file: Path
    study_inputs: InputEntries
    parallel: dict[str, Any]

    def home(self, run: Run) -> Path:
        """Where a run writes."""
        return self.carrier.stage / ".chapters" / run.name


def _execute(run: Run, job: Job) -> tuple[Any, dict[str, Any]]:
    """Run a notebook in its own folder, as Jupyter does. Return it, and what its kernel saw."""
    home = job.home(run)
    home.mkdir(parents=True)
    takes = parameters(run.notebook)
    offered = {"study_file": str(job.study_file), "output_dir": str(home)}
    if "checkpoints" in takes:
        offered |= job.parallel
    given = {name: value for name, value in offered.items() if name in takes}
    with tempfile.TemporaryDirectory() as private:
        seen_file = Path(private, "seen.json")
        arguments = ascii((run.name, *map(str, (home, job.carrier.stage, run.notebook, seen_file))))
        first = f"__import__('awehps.report.watch').report.watch.start{arguments}"
        notebook = execute.execute(run.notebook, given | run.parameters, run.notebook.parent, first)
        if not seen_file.is_file():
            raise NotebookFailed(f"{run.notebook.name}: its kernel could not load awehps; check the installation")
        seen = json.loads(seen_file.read_bytes())

    portable = {"study_file": f"../{GIVEN_STUDY}", "output_dir": ".."}
    shown = {name: value for name, value in portable.items() if name in takes} | run.parameters
    for cell in notebook.cells:
        if given and "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = "# Parameters\n" + "".join(f"{name} = {json.dumps(value)}\n" for name, value in shown.items())

    return notebook, seen


def _is_ours(folder: Path) -> bool:
    """Whether a folder is one in which the package looks: the cache, or one for the pinned files of Zweers (2024)."""
    of_the_thesis = any(other.exists() and folder.samefile(other) for other in thesis.folders())
    return of_the_thesis or folder.is_relative_to(cache_folder()) or folder == bundled("notebooks")


def _carry_what_was_read(run: Run, job: Job, seen: dict[str, Any], pictures: list[Path]) -> ChapterEntry:
    """Carry a notebook with the files that it read, each where the notebook will look for it.

    Returns the parts of the chapter's entry that say where they are.
    """
    carrier = job.carrier
    inputs = dict(job.study_inputs) if run.takes_study else {}
    own = set(pictures)
    for file in map(Path, seen["read"]):
        if file.is_relative_to(cache_folder()):
            is_download = file.suffix == ".data" and file.with_suffix(".json").is_file()  # a solved kite is none
            inputs |= carrier.download(file) if is_download else {}
        elif file.parent == run.notebook.parent or not _is_ours(file.parent):
            own.add(file)

    texts = [file for file in own if file.suffix in _TEXTS]
    far = named_absolutely(own, [run.notebook, *texts])
    for file in far:
        log.warning(
            "Warning: %s reads %s by an absolute path, so it can only be verified where that exists; give the path "
            "relative to the notebook",
            *(run.notebook.name, file.name),
        )
    near = own - set(far)
    written_into = list(map(Path, seen["written_into"]))
    root = Path(os.path.commonpath([run.notebook.parent, *written_into, *(file.parent for file in near)]))

    def place_of(path: Path) -> str:
        return Path("sources", run.name, Path(os.path.normpath(path)).relative_to(root)).as_posix()

    for file in sorted(own):
        place = place_of(file) if file in near else f"inputs/{sha256(file)[:8]}/{file.name}"
        inputs[place] = carrier.own_file(file, place, holds_a_key=holds_a_key(file, seen["keys"]))
    write_atomic(carrier.stage / place_of(run.notebook), nbformat.writes(execute.bare(run.notebook)) + "\n")
    listed = [folder for folder in map(Path, seen["listed"]) if not _is_ours(folder)]
    return {
        "notebook": place_of(run.notebook),
        "inputs": inputs,
        "writes_into": list(map(place_of, written_into)),
        "lists": {relative(folder, carrier.folder): listing_hash(folder) for folder in listed},
    }


def _places(named: list[str], inputs: InputEntries, carrier: Carrier) -> dict[str, str]:
    """Return the place in the report of each file that a notebook's studies name, or else the way to it."""
    carried: dict[Path, str] = {}
    for place, entry in inputs.items():
        if "origin" in entry and "left_out" not in entry:
            file = (carrier.folder / entry["origin"]).resolve()
            carried |= {file: place, file.parent: place.rpartition("/")[0]}  # a study may name a folder
    places = {name: carried.get(Path(name).resolve()) or relative(Path(name), carrier.folder) for name in named}
    return places | carrier.places


def _without_this_machine(notebook: Any, keys: list[str], folders: list[Path]) -> Any:
    """Remove the user's keys from a notebook's outputs, and the folders in which it happened to run."""
    text = json.dumps(notebook)
    for old, new in [*((key, "***") for key in keys), *((str(folder), "..") for folder in folders)]:
        text = text.replace(json.dumps(old)[1:-1], new)
    return nbformat.from_dict(json.loads(text))


def _warn_of_long_tables(run: Run, inputs: InputEntries, written: dict[str, Path]) -> None:
    """Say if a table is long enough to hold a series that the folder is not to carry."""
    if not any("left_out" in entry and "larger" not in entry["left_out"] for entry in inputs.values()):
        return
    for place, file in written.items():
        if file.suffix == ".csv" and file.read_bytes().count(b"\n") > _LONG_TABLE_ROWS:
            log.warning(
                "Warning: %s uses data that the folder does not carry, and %s may repeat them; see that it does not",
                *(run.notebook.name, place),
            )


def _written(run: Run, home: Path) -> dict[str, Path]:
    """Return the files that a run wrote, by their place. What it saved by itself goes to a folder of its own."""
    files = {}
    for file in sorted(path for path in home.rglob("*") if path.is_file()):
        place = file.relative_to(home).as_posix()
        is_placed = place == run.executed or place.partition("/")[0] in _OWN_FOLDERS
        files[place if is_placed else f"outputs/{run.name}/{place}"] = file
    return files


def make_chapter(run: Run, job: Job) -> tuple[ChapterEntry, dict[str, Path]]:
    """Run a notebook. Return its entry for the record, and by their places the files that it wrote."""
    home = job.home(run)
    notebook, seen = _execute(run, job)
    notebook = _without_this_machine(notebook, seen["keys"], [home, job.carrier.stage])
    save_ordinary_outputs(notebook, run.name, home)
    pictures = attach_pictures(notebook, run.notebook.parent)
    carried = _carry_what_was_read(run, job, seen, pictures)

    ran = {name: seen[name] for name in ("studies", "more_studies", "record", "figures") if name in seen}
    ran = with_places(ran, _places(seen["named"], carried["inputs"], job.carrier))
    notebook.metadata["awehps"] = json.loads(json.dumps(ran), parse_constant=lambda _: None)  # JSON knows no NaN
    write_atomic(home / run.executed, nbformat.writes(notebook))

    written = _written(run, home)
    files = {carried["notebook"]: job.carrier.stage / carried["notebook"], **written}
    if with_key := [file.name for file in files.values() if holds_a_key(file, seen["keys"])]:
        raise InputError(
            f"{with_key[0]} holds one of your keys, and a report would carry it; take the key out of "
            f"{run.notebook.name}, and set it in the environment"
        )
    _warn_of_long_tables(run, carried["inputs"], written)
    is_shipped = run.notebook.parent == bundled("notebooks")
    entry = {
        "files": {place: sha256(file) for place, file in files.items()},
        "origin": None if is_shipped else relative(run.notebook, job.carrier.folder),
        "parameters": run.parameters,
        "title": run.title,
    }
    return entry | carried, written
