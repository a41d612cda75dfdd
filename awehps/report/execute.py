"""Run notebooks with papermill, in this interpreter's own environment."""

import json
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop

from awehps.errors import InputError, NotebookFailed
from awehps.report.notebook_file import without_colours

#: What every notebook that leaves here is run with, whatever its author called their kernel.
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
#: Collecting garbage less often makes the imports, which are half of a short notebook's time, much quicker.
_FIRST_CODE = "__import__('gc').set_threshold(200_000)"
_WIDGET = "application/vnd.jupyter.widget-view+json"

_managers: WeakSet[Any] = WeakSet()


class _StoppableKernel(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _managers.add(self)


def stop_kernels() -> None:
    """End every kernel that this process has started, with its workers."""
    for manager in list(_managers):
        process = getattr(manager.provisioner, "process", None)
        if process is None or process.poll() is not None:
            continue
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)  # a kernel leads its own group of processes


def _kernel_spec(folder: Path) -> dict[str, Any]:
    """Describe a kernel of this interpreter, without the user's own settings for IPython and matplotlib."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command += ["--IPKernelApp.log_level=CRITICAL"]
    environment = {
        "OMP_NUM_THREADS": "1",  # notebooks run side by side
        "OPENBLAS_NUM_THREADS": "1",
        "IPYTHONDIR": str(folder / "ipython"),
        "MATPLOTLIBRC": str(folder / "matplotlibrc"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    return {"argv": command, "language": "python", "display_name": "Python 3", "env": environment}


@contextmanager
def environment_variable(name: str, value: str) -> Iterator[None]:
    """Set a variable of the environment, and restore it afterwards."""
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        del os.environ[name]
        if before is not None:
            os.environ[name] = before


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make ``python3`` mean this interpreter, whatever kernels the user has installed."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "matplotlibrc").touch()
        (folder / "ipython").mkdir()
        spec = folder / "kernels/python3/kernel.json"
        spec.parent.mkdir(parents=True)
        spec.write_text(json.dumps(_kernel_spec(folder)), "utf-8")
        with environment_variable("JUPYTER_PATH", os.pathsep.join([name, before]) if before else name):
            yield


def _strip(notebook: Any) -> None:
    """Remove what differs from run to run: timings, random cell names, versions and progress messages."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)  # cells have names from then on
    for number, cell in enumerate(notebook.cells):
        tags = cell.get("metadata", {}).get("tags")
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.get("outputs", []) if output.get("name") != "stderr"]
            for output in cell.outputs:
                if _WIDGET in output.get("data", {}):  # it lives in a kernel that is gone
                    del output.data[_WIDGET]
                    output.metadata = nbformat.from_dict({"awehps": {"role": "widget"}})


def bare(path: Path) -> Any:
    """Read a notebook without its outputs, the name of its kernel, and all else that is particular to one machine."""
    saved = json.loads(path.read_bytes())
    saved["nbformat_minor"] = 5
    for number, cell in enumerate(saved["cells"]):
        cell["id"] = f"cell-{number}"
    notebook = nbformat.v4.to_notebook_json(saved)
    _strip(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None
    return notebook


def _failure(notebook: Path, error: Any) -> Exception:
    """Turn papermill's error into ours. A kernel shows a fault in the input as one line, whatever its class."""
    lines = without_colours("\n".join(error.traceback))
    if lines.startswith("InputError: "):
        return InputError(f"{notebook.stem}: {error.evalue}")
    return NotebookFailed(f"{notebook.name} failed in cell {error.cell_index + 1}:\n{lines}")


def execute(notebook: Path, parameters: dict[str, Any], folder: Path, first: str = "pass") -> Any:
    """Run a notebook in ``folder``, after the line of code ``first``, and return it with its outputs."""
    for name in ("papermill", "papermill.translators", "blib2to3", "traitlets"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        done = papermill.execute_notebook(
            bare(notebook),
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            shutdown_kernel="immediate",
            resources={"metadata": {"path": str(folder)}},
            kernel_manager_class=_StoppableKernel,
            extra_arguments=[f"--IPKernelApp.code_to_run={_FIRST_CODE}; {first}"],
        )
    except papermill.PapermillExecutionError as error:
        raise _failure(notebook, error) from None
    except RuntimeError as error:  # the kernel died, or never started
        raise NotebookFailed(f"{notebook.name} failed: {error}. It may have run out of memory") from None
    finally:
        ensure_event_loop().close()  # the notebook client opens one in each thread, and leaves it open
    _strip(done)
    return done
