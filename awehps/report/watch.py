"""Inside a notebook's kernel, while a report runs it: note what it reads and runs, and keep what it shows."""

import json
import os
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from awehps import trace
from awehps.errors import InputError
from awehps.files import bundled, write_atomic

#: Set in the kernel, so that a cell that asks for a report does not start another.
IN_REPORT = "AWEHPS_IN_REPORT"
#: The file in a chapter's folder in which the kernel leaves what it saw.
SEEN = ".seen.json"
#: The variables that hold a user's keys.
KEY_VARIABLES = ("CDSAPI_KEY", "ENTSOE_API_KEY")
#: The type of output under which an ordinary table travels to the report.
TABLE = "application/vnd.awehps.table+json"

_SHORTEST_KEY = 8
_MOST_STUDIES = 10
#: Of a longer ordinary table the report shows the first rows.
_MOST_ROWS = 40
_FIRST_ROWS = 6
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning, ImportWarning)
_SYSTEM = ("/usr", "/etc", "/proc", "/sys", "/dev", "/System", "/Library", os.environ.get("SYSTEMROOT", "/usr"))
_NOT_DATA = (".ttf", ".otf", ".ttc", ".afm", ".nbc", ".nbi", ".lock", ".part")


def keys_in_use() -> list[str]:
    """Return the keys that the environment holds."""
    return [key for name in KEY_VARIABLES if len(key := os.environ.get(name, "")) >= _SHORTEST_KEY]


@dataclass
class Watcher:
    """What a report knows of the notebook that it is running.

    Attributes
    ----------
    run_name : str
    home : Path
        Receives the chapter's files.
    stage : Path
        Where the report is being put together.
    notebook : Path
    """

    run_name: str
    home: Path
    stage: Path
    notebook: Path
    _read: set[str] = field(default_factory=set)
    _written: set[str] = field(default_factory=set)
    _first: Any = None
    _about_first: dict[str, Any] = field(default_factory=dict)
    _studies: list[Any] = field(default_factory=list)
    _more_studies: bool = False
    _noting: bool = False

    def on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note a file that Python opens. One that the notebook wrote before it read it is no input."""
        if event != "open" or self._noting or isinstance(arguments[0], int):
            return
        path, _, flags = arguments
        name = os.path.abspath(os.fsdecode(path))  # noqa: PTH100  (this runs for every file, and must not open one)
        if flags & (os.O_WRONLY | os.O_CREAT):
            self._written.add(name)
        elif name not in self._written:
            self._read.add(name)

    def on_results(self, results: Any) -> None:
        """Note results: the first in full, and of later ones the study. A study goes before scenarios without one."""
        study = getattr(results, "study", None)
        if self._first is None or (study is not None and not self._studies):
            self._first = results
            self._about_first = {}
        if study is not None and study not in self._studies:
            if len(self._studies) < _MOST_STUDIES:
                self._studies.append(study)
            else:
                self._more_studies = True

    def place_of(self, path: Path) -> Path:
        """Return a file's path within the report, or else its name alone."""
        return path.relative_to(self.stage) if path.is_relative_to(self.stage) else Path(path.name)

    def _own_files(self) -> list[Path]:
        """The files that were read, but for those of Python, its packages and the system."""
        import matplotlib

        from awehps.inputs.services.cache import cache_folder

        installed = [sys.prefix, sys.base_prefix, *_SYSTEM, os.environ["IPYTHONDIR"], matplotlib.get_cachedir()]
        apart = [Path(folder) for folder in installed if not self.notebook.is_relative_to(folder)]
        apart += [Path(__file__).parents[1], bundled("data/sample"), self.stage]
        files = []
        for path in map(_source_of, self._read):
            if path.suffix in _NOT_DATA or path == self.notebook or not path.is_file():
                continue
            is_installed = any(map(path.is_relative_to, apart)) or {"site-packages", "dist-packages"} & set(path.parts)
            is_hidden = any(part.startswith(".") for part in path.parts if part not in self.notebook.parts)
            if path.is_relative_to(cache_folder()) or not (is_installed or is_hidden):
                files.append(path)
        return sorted(set(files))

    def _describe_first(self) -> dict[str, Any]:
        figures = {}
        with suppress(InputError):  # a chapter on other things need not run the four scenarios
            figures = self._first.table.to_dict("index")
        return {"record": self._first.record(), "figures": figures}

    def after_cell(self, _: Any = None) -> None:
        """Leave what has been seen so far where the report finds it."""
        from awehps.study.file import changed_keys, named_files

        self._noting = True
        try:
            if self._first is not None and not self._about_first:
                self._about_first = self._describe_first()
            files = self._own_files()
            seen = {
                **self._about_first,
                "studies": [changed_keys(study) for study in self._studies],
                "more_studies": self._more_studies,
                "named": [str(path) for study in self._studies for path in named_files(study).values()],
                "read": [str(path) for path in files],
                "with_keys": [str(path) for path in (self.notebook, *files) if _holds_a_key(path)],
            }
            write_atomic(self.home / SEEN, json.dumps(seen))
        finally:
            self._noting = False


#: The watcher of this kernel, if a report runs it.
current: Watcher | None = None


def _source_of(name: str) -> Path:
    """Return a file, or the module of which it is the compiled form."""
    path = Path(name)
    if path.parent.name == "__pycache__":
        return path.parents[1] / f"{path.name.partition('.')[0]}.py"
    return path


def _holds_a_key(path: Path) -> bool:
    keys = keys_in_use()
    return bool(keys) and path.stat().st_size < 2**24 and any(key.encode() in path.read_bytes() for key in keys)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    """Show a warning as an output of its own, without the path and the line that raised it."""
    from IPython.display import display

    if not issubclass(category, _FOR_PROGRAMMERS):
        display({"text/plain": str(message)}, raw=True, metadata={"awehps": {"role": "warning"}})


def _with_table(shown: Any) -> dict[str, Any]:
    """Return what the report needs of a table that a cell shows in the ordinary way."""
    import pandas as pd

    from awehps.report.tables import Shown, as_it_is, plain_csv
    from awehps.report.two_studies import TwoStudies
    from awehps.results import HEADLINE, Result, Results

    if isinstance(shown, Result):
        shown = Results({shown.scenario.name: shown})
    if isinstance(shown, TwoStudies):
        return {TABLE: {"csv": plain_csv(shown.results), "rows": shown.rounded().rows, "is_cut": False}}
    if isinstance(shown, Results):
        table = shown.table
        rows = Shown.of(table[list(HEADLINE)], turned=True).rows
    else:
        table = pd.DataFrame(shown)
        rows = as_it_is(table.head(_FIRST_ROWS) if len(table) > _MOST_ROWS else table).rows
    return {TABLE: {"csv": plain_csv(table), "rows": rows, "is_cut": len(table) > _MOST_ROWS}}


def _keep_what_is_shown(shell: Any) -> None:
    """Draw figures in matplotlib's own style, also as PDF, and keep tables whole."""
    import matplotlib.style
    import pandas as pd

    from awehps.results import Result, Results

    matplotlib.style.use("default")  # a matplotlibrc beside the notebook is read, whatever MATPLOTLIBRC says
    matplotlib.rcParamsOrig.update(matplotlib.rcParams)
    shell.config.InlineBackend.figure_formats = {"retina", "pdf"}
    formatter = shell.display_formatter.mimebundle_formatter
    for kind in (pd.DataFrame, pd.Series, Result, Results):
        formatter.for_type(kind, _with_table)
    formatter.for_type_by_name("awehps.report.two_studies", "TwoStudies", _with_table)
    formatter.for_type_by_name("pandas.io.formats.style", "Styler", lambda styled: _with_table(styled.data))


def start(run_name: str, home: str, stage: str, notebook: str) -> None:
    """Watch the notebook that this kernel is about to run."""
    from IPython import get_ipython

    global current
    current = Watcher(run_name, Path(home), Path(stage), Path(notebook))
    shell: Any = get_ipython()
    os.environ[IN_REPORT] = "1"
    shell.user_ns["__session__"] = notebook
    warnings.showwarning = _show_warning
    _keep_what_is_shown(shell)
    trace.listeners.append(current.on_results)
    shell.events.register("post_run_cell", current.after_cell)
    current.after_cell()
    sys.addaudithook(current.on_event)
