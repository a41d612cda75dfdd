"""Install from a wheel and from a git URL, outside the checkout.

Each must give the checkout's main report, and the one must verify the other's.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


def report_of(python: str | Path, folder: Path) -> bytes:
    run(python, "-m", "awehps", "report", folder=folder)
    return (folder / "reports/index.html").read_bytes()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "build", "--outdir", scratch, ROOT, folder=scratch)
        expected = report_of(sys.executable, scratch)
        for kind, source in (("wheel", next(scratch.glob("*.whl"))), ("git", f"git+{ROOT.as_uri()}")):
            (folder := scratch / kind).mkdir()
            python = folder / "venv/bin/python"
            run(sys.executable, "-m", "venv", "venv", folder=folder)
            run(python, "-m", "pip", "install", "-q", "-c", ROOT / "requirements.lock", source, folder=folder)
            if report_of(python, folder) != expected:
                sys.exit(f"the report from the {kind} install differs from the checkout's; is everything committed?")
            print(f"{kind}: the same report, byte for byte")

        sent = shutil.move(scratch / "wheel/reports", scratch / "sent")
        shutil.rmtree(scratch / "wheel")
        run(scratch / "git/venv/bin/python", "-m", "awehps", "verify", sent, folder=scratch / "git")
        print("the wheel's report verifies in another environment and folder")


if __name__ == "__main__":
    main()
