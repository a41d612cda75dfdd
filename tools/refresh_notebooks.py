"""Run notebooks with their defaults and store the outputs that nbval compares: all, or those named."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat

from awehps.files import write_atomic
from awehps.report.catalogue import all_notebooks
from awehps.report.execute import execute, own_kernel


def refresh(path: Path) -> None:
    write_atomic(path, nbformat.writes(execute(path, {}, path.parent)) + "\n")
    print(f"refreshed {path.name}")


if __name__ == "__main__":
    known = all_notebooks()
    with own_kernel(), ThreadPoolExecutor(2) as pool:
        list(pool.map(refresh, [known[name] for name in sys.argv[1:] or known]))
