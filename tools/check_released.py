"""Run the notebooks of the last release, as git holds them, on today's package: all, or those named.

A notebook must run. It may show other figures than it stored, where a wrong result was corrected; those are printed.
"""

import difflib
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat

from awehps.report.execute import execute, own_kernel

RELEASE = "d6fde56"
ROOT = Path(__file__).resolve().parents[1]
_BEHIND_A_CABLE = {"grid.export_limit_kw": 80, "grid.curtailment": True, "pv.capacity_kwp": 50}
#: Further parameters to run with, for the branches that the defaults leave out.
VARIANTS: dict[str, list[dict[str, Any]]] = {
    "kite": [
        {"method": "published"},
        {"settings": {"kite.design": "thesis", "kite.smoothing_loss": "store", "kite.count": 3}},
    ],
    "scenario": [
        {"scenario": "ultracapacitor"},
        {"scenario": "battery"},
        {"scenario": "arbitrage", "strategy": "optimal"},
        {"method": "published"},
    ],
    "comparison": [{"strategy": "rolling", "settings": _BEHIND_A_CABLE}],
}


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout


def _shown_lines(notebook: Any) -> list[str]:
    """The text and the tables that a notebook shows."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [output.get("data", {}).get(kind, "") for output in outputs for kind in ("text/markdown", "text/html")]
    return "\n".join(filter(None, texts)).splitlines()


def check(path: Path) -> None:
    """Run one notebook, and print the lines that differ from those that it stored."""
    stored = _shown_lines(nbformat.read(path, 4))
    fresh = _shown_lines(execute(path, {}, path.parent))
    for parameters in VARIANTS.get(path.stem[3:], []):
        execute(path, parameters, path.parent)
    changed = [line for line in difflib.ndiff(stored, fresh) if line.startswith(("- ", "+ "))]
    verdict = "these lines differ from its stored outputs:" if changed else "it shows what it stored"
    print("\n  ".join([f"{path.name} runs; {verdict}", *changed]), flush=True)


def main(names: list[str]) -> None:
    """Take the notebooks out of git, and run them side by side."""
    if reference := os.environ.get("AWEHPS_REFERENCE_DATA"):
        os.environ["AWEHPS_REFERENCE_DATA"] = str(Path(reference).resolve())
    files = _git("ls-tree", "--name-only", RELEASE, "notebooks/").decode().split()
    chosen = [Path(file) for file in files if not names or Path(file).stem[3:] in names]
    if not chosen:
        sys.exit(f"release {RELEASE} has no notebook called {names[0]!r}")
    with tempfile.TemporaryDirectory() as folder, own_kernel(), ThreadPoolExecutor(2) as pool:
        copies = [Path(folder, file.name) for file in chosen]
        for file, copy in zip(chosen, copies, strict=True):
            copy.write_bytes(_git("show", f"{RELEASE}:{file.as_posix()}"))
        list(pool.map(check, copies))


if __name__ == "__main__":
    main(sys.argv[1:])
