"""Inside a notebook's kernel, while a report runs it: note what it reads and runs, and keep what it shows."""

import json
import os
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from awehps import trace
from awehps.errors import InputError
from awehps.files import bundled, write_atomic
from awehps.report.notebook_file import takes_study
from awehps.report.secrets import keys_in_use

#: Set in the kernel, so that a cell that asks for a report does not start another.
IN_REPORT = "AWEHPS_IN_REPORT"
#: The study that notebooks are given while a report is built, in its stage.
STAGED_STUDY = ".study.yml"
#: The type of output under which an ordinary table travels to the report.
TABLE = "application/vnd.awehps.table+json"

_EVENTS = ("open", "os.scandir", "os.listdir")
_MOST_STUDIES = 10
#: Of a longer ordinary table the report shows the first rows.
_MOST_ROWS = 40
_FIRST_ROWS = 6
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning, ImportWarning)
_SYSTEM = ("/usr", "/etc", "/proc", "/sys", "/dev", "/System", "/Library", os.environ.get("SYSTEMROOT", "/usr"))
_NOT_DATA = (".ttf", ".otf", ".ttc", ".afm", ".nbc", ".nbi", ".lock", ".part")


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
    seen_file : Path
        Receives what was seen. It holds the user's keys, and so lies in a private folder.
    chapter_results : StudyResults or None
        Those of the notebook's first ``start_chapter``.
    """

    run_name: str
    home: Path
    stage: Path
    notebook: Path
    seen_file: Path
    chapter_results: Any = None
    _read: set[str] = field(default_factory=set)
    _written: set[str] = field(default_factory=set)
    _written_into: set[str] = field(default_factory=set)
    _listed: set[str] = field(default_factory=set)
    _keys: set[str] = field(default_factory=set)
    _results: list[Any] = field(default_factory=list)
    _studies: list[Any] = field(default_factory=list)
    _more_studies: bool = False
    _described: tuple[Any, bool, dict[str, Any]] = (None, False, {})
    _noting: bool = False

    def on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note a file that Python opens, or a folder that it lists. A file that was written first is no input."""
        if event not in _EVENTS or self._noting or isinstance(arguments[0], int):
            return
        if event == "os.listdir" and sys._getframe(1).f_code.co_name == "_fill_cache":  # an import looks around
            return
        path = Path(os.fsdecode(arguments[0] or "."))
        name = os.path.normpath(path.absolute())
        if event != "open":
            self._listed.add(name)
        elif arguments[2] & (os.O_WRONLY | os.O_CREAT):
            self._written.add(name)
            self._written_into |= set() if path.is_absolute() else {str(Path(name).parent)}
        elif name not in self._written:
            self._read.add(name)

    def on_results(self, results: Any, *, is_varied: bool) -> None:
        """Note results, and their study. What a chapter varies of its own study is part of its analysis."""
        if is_varied and self.chapter_results is not None:
            return
        study = getattr(results, "study", None)
        if study is not None and study not in self._studies:
            if len(self._studies) == _MOST_STUDIES:
                self._more_studies = True
                return
            self._studies.append(study)
        elif len(self._results) >= 2 * _MOST_STUDIES:
            return
        self._results.append(results)

    def place_of(self, path: Path) -> Path:
        """Return a file's path within the report, or else its name alone."""
        return path.relative_to(self.stage) if path.is_relative_to(self.stage) else Path(path.name)

    def _users_own(self, names: Iterable[str]) -> list[Path]:
        """Keep the paths that are the user's or the download cache's, and not Python's, a package's or the system's."""
        import matplotlib

        from awehps.inputs.services.cache import cache_folder

        installed = [sys.prefix, sys.base_prefix, *_SYSTEM, os.environ["IPYTHONDIR"], matplotlib.get_cachedir()]
        with_links_followed = [*map(Path, installed), *(Path(folder).resolve() for folder in installed)]
        apart = [folder for folder in with_links_followed if not self.notebook.is_relative_to(folder)]
        apart += [Path(__file__).parents[1], bundled("data/sample"), self.stage]
        own = set()
        for path in map(_source_of, names):
            if path.suffix in _NOT_DATA or path == self.notebook:
                continue
            is_installed = {"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, apart))
            is_hidden = any(part.startswith(".") for part in path.parts if part not in self.notebook.parts)
            if path.is_relative_to(cache_folder()) or not (is_installed or is_hidden):
                own.add(path)
        return sorted(own)

    def _leading(self) -> Any:
        """Return the results that stand for the notebook.

        Those are its chapter's. Otherwise they are the first whose numbers it used, where those of the study that it
        was given go before any other study's, and a study goes before scenarios without one.
        """
        from awehps.study.file import load_study

        if self.chapter_results is not None:
            return self.chapter_results
        if len(self._results) < 2:
            return next(iter(self._results), None)
        given = load_study(self.stage / STAGED_STUDY)

        def merit(results: Any) -> tuple[bool, bool, bool]:
            study = getattr(results, "study", None)
            return bool(results._results), study is not None, study == given and takes_study(self.notebook)

        return max(self._results, key=merit)

    def _describe(self, results: Any) -> dict[str, Any]:
        """Return the record of results, with their figures once the notebook has used them."""
        is_used = results is self.chapter_results or bool(results._results)
        described, was_used, about = self._described
        if results is not described or is_used != was_used:
            about = {"record": results.record(), "figures": {}}
            with suppress(InputError):  # a chapter on other things need not run the four scenarios
                about["figures"] = results.table.to_dict("index") if is_used else {}
            self._described = (results, is_used, about)
        return about

    def after_cell(self, _: Any = None) -> None:
        """Leave what has been seen so far where the report finds it."""
        from awehps.study.file import changed_keys, named_files

        self._noting = True
        try:
            self._keys.update(keys_in_use())
            leading = self._leading()
            studies = sorted(self._studies, key=lambda study: study != getattr(leading, "study", None))
            seen = {
                **(self._describe(leading) if leading is not None else {}),
                "studies": [changed_keys(study) for study in studies],
                "more_studies": self._more_studies,
                "named": [str(path) for study in studies for path in named_files(study).values()],
                "read": [str(path) for path in self._users_own(self._read) if path.is_file()],
                "listed": [str(path) for path in self._users_own(self._listed) if path.is_dir()],
                "written_into": [str(path) for path in self._users_own(self._written_into)],
                "keys": sorted(self._keys),
            }
            write_atomic(self.seen_file, json.dumps(seen))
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


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    """Show a warning as an output of its own, without the path and the line that raised it."""
    from IPython.display import display

    if not issubclass(category, _FOR_PROGRAMMERS):
        display({"text/plain": str(message)}, raw=True, metadata={"awehps": {"role": "warning"}})


def _with_table(shown: Any) -> dict[str, Any]:
    """Return what the report needs of a table that a cell shows in the ordinary way."""
    import pandas as pd

    from awehps.report.tables import Shown, plain_csv, shown_plain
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
        rows = shown_plain(table.head(_FIRST_ROWS) if len(table) > _MOST_ROWS else table).rows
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


def start(run_name: str, home: str, stage: str, notebook: str, seen_file: str) -> None:
    """Watch the notebook that this kernel is about to run."""
    from IPython import get_ipython

    global current
    current = Watcher(run_name, Path(home), Path(stage), Path(notebook), Path(seen_file))
    shell: Any = get_ipython()
    os.environ[IN_REPORT] = "1"
    shell.user_ns["__session__"] = notebook
    warnings.showwarning = _show_warning
    _keep_what_is_shown(shell)
    trace.listeners.append(current.on_results)
    shell.events.register("post_run_cell", current.after_cell)
    current.after_cell()
    sys.addaudithook(current.on_event)
