"""``awehps init``: a folder with a study and notebooks to edit, for work without a clone and without make."""

import json
from pathlib import Path

from awehps.errors import InputError
from awehps.files import bundled, write_atomic
from awehps.report.catalogue import PROJECT_MARK

_STUDY = """\
# Your study: the keys that differ from the defaults, which are those of Zweers (2024).
# As it stands it runs on the bundled site and prices. A file is relative to this one.
version: 1
name: My kite at my site

# wind:
#   file: data/era5_2022.nc
# prices:
#   file: data/day_ahead_2022.csv
# battery:
#   price_eur_per_kwh: 225
# support:
#   level_eur_per_mwh: 80
# finance:
#   discount_rate: 8%
"""
_IGNORED = ".ipynb_checkpoints/\n__pycache__/\nreports/.*/\nreports/.lock\nreports/earlier/\n"
_MARK = "version: 1  # Here 'awehps report' runs the notebooks in notebooks/, in place of those that ship.\n"
_NO_STUDY = "study_file = None"
_OWN_STUDY = 'study_file = "../study.yml"  # relative to this notebook. A parameter that is not None overrides it\n'


def _with_own_study(notebook: Path) -> str:
    """Return a shipped notebook that names the project's study. Its outputs go, as they are of another."""
    content = json.loads(notebook.read_bytes())
    for cell in content["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            cell["source"] = [_OWN_STUDY if line.startswith(_NO_STUDY) else line for line in cell["source"]]
        if cell["cell_type"] == "code":
            cell |= {"outputs": [], "execution_count": None}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def start_project(folder: Path) -> None:
    """Write a study, the notebooks, and a workflow that verifies the report. No file of the user's is replaced."""
    files = {
        "study.yml": _STUDY,
        **{f"notebooks/{path.name}": _with_own_study(path) for path in bundled("notebooks").glob("[0-9][0-9]_*.ipynb")},
        ".github/workflows/verify.yml": Path(__file__).with_name("verify.yml").read_text("utf-8"),
        PROJECT_MARK: _MARK,
    }
    if taken := sorted(name for name in files if (folder / name).exists()):
        raise InputError(f"{folder} already holds {taken[0]}, and nothing was written; choose another folder")
    if not (folder / ".gitignore").exists():
        files[".gitignore"] = _IGNORED
    for name, text in files.items():
        write_atomic(folder / name, text)
    (folder / "data").mkdir(exist_ok=True)
