"""Make one chapter: run its notebook, and gather what it wrote, what it read and which study it ran."""

import json
import os
import re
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
from awehps.report.carried import Carrier, Inputs, named_absolutely, with_places
from awehps.report.catalogue import Run
from awehps.report.folder import GIVEN_STUDY, Entry
from awehps.report.notebook_file import parameters
from awehps.report.outputs import attach_pictures, save_ordinary_outputs
from awehps.report.watch import SEEN, keys_in_use

#: The folders into which a chapter writes its figures, tables and sweeps.
_OWN_FOLDERS = ("figures", "tables", "sweeps")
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
    study_inputs: Inputs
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
    arguments = ascii((run.name, str(home), str(job.carrier.stage), str(run.notebook)))
    first = f"__import__('awehps.report.watch').report.watch.start{arguments}"
    notebook = execute.execute(run.notebook, given | run.parameters, run.notebook.parent, first)

    portable = {"study_file": f"../{GIVEN_STUDY}", "output_dir": ".."}
    shown = {name: value for name, value in portable.items() if name in takes} | run.parameters
    for cell in notebook.cells:
        if given and "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = "# Parameters\n" + "".join(f"{name} = {json.dumps(value)}\n" for name, value in shown.items())

    if not (home / SEEN).is_file():
        raise NotebookFailed(f"{run.notebook.name}: its kernel could not load awehps; check the installation")
    seen = json.loads((home / SEEN).read_bytes())
    (home / SEEN).unlink()
    if str(run.notebook) in seen["with_keys"]:
        raise InputError(
            f"{run.notebook.name} holds one of your keys, and a report carries its notebooks; remove the key, and set "
            "it in the environment"
        )
    return notebook, seen


def _is_of_the_thesis(file: Path) -> bool:
    """Whether a file was read only to find those of Zweers (2024), which are pinned and fetched by their hashes."""
    return any(folder.exists() and file.parent.samefile(folder) for folder in thesis.folders())


def _carry_what_was_read(run: Run, job: Job, seen: dict[str, Any], pictures: list[Path]) -> tuple[str, Inputs, dict]:
    """Carry a notebook with the files that it read, each where the notebook will look for it.

    Returns the notebook's place, the entries of the inputs, and the place of each file that its studies name.
    """
    carrier = job.carrier
    inputs = dict(job.study_inputs) if run.takes_study else {}
    of_the_study = {(carrier.folder / entry["origin"]).resolve() for entry in inputs.values() if "origin" in entry}
    own = set(pictures)
    for file in map(Path, seen["read"]):
        if file.is_relative_to(cache_folder()):
            inputs |= carrier.download(file) if file.suffix == ".data" else {}
        elif file.resolve() not in of_the_study and not _is_of_the_thesis(file):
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
    root = Path(os.path.commonpath([run.notebook.parent, *(file.parent for file in near)]))

    def place_of(path: Path) -> str:
        return f"sources/{run.name}/{Path(os.path.normpath(path)).relative_to(root).as_posix()}"

    for file in sorted(own):
        place = place_of(file) if file in near else f"inputs/{sha256(file)[:8]}/{file.name}"
        inputs[place] = carrier.own_file(file, place, holds_a_key=str(file) in seen["with_keys"])
    write_atomic(carrier.stage / place_of(run.notebook), nbformat.writes(execute.bare(run.notebook)) + "\n")

    carried = {
        (carrier.folder / entry["origin"]).resolve(): place for place, entry in inputs.items() if _is_copy(entry)
    }
    carried |= {file.parent: place.rpartition("/")[0] for file, place in carried.items()}  # a study may name a folder
    places = {name: carried.get(Path(name).resolve()) or relative(Path(name), carrier.folder) for name in seen["named"]}
    return place_of(run.notebook), inputs, places | carrier.places


def _is_copy(entry: dict[str, str]) -> bool:
    return "origin" in entry and "left_out" not in entry


def _without_this_machine(text: str, run: Run, job: Job) -> str:
    """Remove the user's keys from a notebook's JSON, and the folders in which it happened to run."""
    for key in keys_in_use():
        text = text.replace(key, "***")
    for folder in (job.home(run), job.carrier.stage):
        text = re.sub(re.escape(json.dumps(str(folder), ensure_ascii=False)[1:-1]), "..", text)
    return text


def _written(run: Run, home: Path) -> dict[str, Path]:
    """Return the files that a run wrote, by their place. What it saved by itself goes to a folder of its own."""
    files = {}
    for file in sorted(path for path in home.rglob("*") if path.is_file()):
        place = file.relative_to(home).as_posix()
        is_placed = place == run.executed or place.partition("/")[0] in _OWN_FOLDERS
        files[place if is_placed else f"outputs/{run.name}/{place}"] = file
    return files


def make_chapter(run: Run, job: Job) -> tuple[Entry, dict[str, Path]]:
    """Run a notebook. Return its entry for the record, and by their places the files that it wrote."""
    home = job.home(run)
    notebook, seen = _execute(run, job)
    save_ordinary_outputs(notebook, run.name, home)
    pictures = attach_pictures(notebook, run.notebook.parent)
    source, inputs, places = _carry_what_was_read(run, job, seen, pictures)

    ran = {name: seen[name] for name in ("studies", "more_studies", "record", "figures") if name in seen}
    notebook.metadata["awehps"] = json.loads(json.dumps(with_places(ran, places)), parse_constant=lambda _: None)
    write_atomic(home / run.executed, _without_this_machine(nbformat.writes(notebook), run, job))

    written = _written(run, home)
    is_shipped = run.notebook.parent == bundled("notebooks")
    entry = {
        "files": {place: sha256(file) for place, file in written.items()}
        | {source: sha256(job.carrier.stage / source)},
        "notebook": source,
        "origin": None if is_shipped else relative(run.notebook, job.carrier.folder),
        "parameters": run.parameters,
        "title": run.title,
        "inputs": inputs,
    }
    return entry, written
