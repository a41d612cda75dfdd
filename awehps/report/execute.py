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

_INPUT_ERRORS = ("InputError", "ServiceError", "MissingKey", "NotThisKind", "NoData", "Infeasible", "NotOptimal")


class NotebookFailed(RuntimeError):
    """A notebook raised something other than a fault in the input."""


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make ``python3`` mean this interpreter, whatever kernels the user has installed."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        # Collecting garbage less often makes the imports, which are half of a short notebook's time, much quicker.
        flags = [
            "--IPKernelApp.log_level=CRITICAL",
            "--IPKernelApp.code_to_run=__import__('gc').set_threshold(200_000)",
        ]
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", *flags]
        # Notebooks run side by side, so each gets one thread.
        env = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        spec.write_text(json.dumps({"argv": command, "language": "python", "display_name": "Python 3", "env": env}))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            os.environ.pop("JUPYTER_PATH")
            os.environ.update({"JUPYTER_PATH": before} if before else {})


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """The executed notebook, run in ``folder``, without timings and progress messages."""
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
    done.metadata = {"kernelspec": done.metadata.kernelspec, "language_info": {"name": "python"}}
    for number, cell in enumerate(done.cells):
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.tags} if cell.metadata.get("tags") else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return done
