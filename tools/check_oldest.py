"""Install the lowest version that pyproject.toml allows of Python and of every dependency, and run the tests on those.

Without arguments it also verifies there a main report that was made on the locked versions. Arguments go to pytest.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv/oldest"
PYTHON = ENVIRONMENT / "bin/python"
UV = (sys.executable, "-m", "uv")


def run(*command: str | Path) -> None:
    if subprocess.run(command, cwd=ROOT, env=os.environ | {"OMP_NUM_THREADS": "1"}).returncode:
        sys.exit(f"this fails: {' '.join(map(str, command))}")


def install() -> None:
    lowest = ENVIRONMENT / "lowest.txt"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    version = project["requires-python"].removeprefix(">=")
    run(*UV, "venv", "-q", "--allow-existing", "--python", version, ENVIRONMENT)
    lowest.unlink(missing_ok=True)  # or its versions would be kept
    extras = ("--extra", "studies", "--extra", "grib", "--extra", "cluster", "--extra", "parquet")
    choice = ("--resolution", "lowest-direct", "--only-binary", ":all:")
    there = ("--python", PYTHON, "--no-config")  # the constraints in pyproject.toml are for the lock
    run(*UV, "pip", "compile", "-q", "pyproject.toml", *extras, *choice, *there, "-o", lowest)
    tools = ("pytest", "pytest-xdist", "nbval")
    run(*UV, "pip", "install", "-q", "--compile-bytecode", *there, "-r", lowest, "-e", ".", *tools)


def main(arguments: list[str]) -> None:
    install()
    # Old libraries use what newer ones have deprecated, so only our own warnings are errors here.
    only_ours = ("-o", "filterwarnings=error::awehps.errors.DataWarning", "--disable-warnings")
    run(PYTHON, "-m", "pytest", "-q", *only_ours, *(arguments or ("-n", "2", "--dist", "loadscope", "tests")))
    if not arguments:
        report = ENVIRONMENT / "report"
        run(sys.executable, "-m", "awehps", "report", "--out", report)
        run(PYTHON, "-m", "awehps", "verify", report)


if __name__ == "__main__":
    main(sys.argv[1:])
