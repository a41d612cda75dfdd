"""Run notebooks with papermill, in this interpreter's own environment."""

import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_core.utils import ensure_event_loop

from awehps.errors import InputError

#: A kernel reports an error by the name of its class alone. These are the faults in the input.
_INPUT_ERRORS = (
    "InputError",
    "ServiceError",
    "MissingKey",
    "NotThisKind",
    "NoData",
    "Infeasible",
    "NotOptimal",
    "_UnknownScenario",
    "_ImpossibleSchedule",
)


class NotebookFailed(RuntimeError):
    """A notebook raised something other than a fault in the input."""


def _kernel_spec() -> dict[str, Any]:
    command = [
        *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
        "--IPKernelApp.log_level=CRITICAL",
        # Collecting garbage less often makes the imports, which are half of a short notebook's time, much quicker.
        "--IPKernelApp.code_to_run=__import__('gc').set_threshold(200_000)",
    ]
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # notebooks run side by side
    return {"argv": command, "language": "python", "display_name": "Python 3", "env": one_thread}


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make ``python3`` mean this interpreter, whatever kernels the user has installed."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        spec.write_text(json.dumps(_kernel_spec()))
        os.environ["JUPYTER_PATH"] = os.pathsep.join([folder, before]) if before else folder
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if before:
                os.environ["JUPYTER_PATH"] = before


def _strip(notebook: Any) -> None:
    """Remove what differs from run to run: timings, random cell names, versions and progress messages."""
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """Run a notebook in ``folder``, and return it with its outputs."""
    for name in ("papermill", "papermill.translators", "blib2to3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    try:
        done = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            shutdown_kernel="immediate",
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in _INPUT_ERRORS:
            raise InputError(f"{notebook.stem}: {error.evalue}") from None
        raise NotebookFailed(f"{notebook.name} failed:{error}") from None
    finally:
        ensure_event_loop().close()  # the notebook client opens one in each thread, and leaves it open
    _strip(done)
    return done
