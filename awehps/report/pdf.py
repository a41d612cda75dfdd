"""A report's page as a PDF, printed by a browser that the user has."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from awehps.errors import InputError
from awehps.files import replacing, sha256
from awehps.report.folder import read_record, write_record

_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge", "msedge")
_PLACES = (
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
    "C:/Program Files (x86)/Microsoft/Edge/Application/msedge.exe",
)
#: The browser has no window, and asks nothing of the network.
QUIET_FLAGS = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip
_LONGEST_S = 300


def find_browser() -> str:
    """Return the program that ``AWEHPS_BROWSER`` names, or else Chromium, Chrome or Edge."""
    named = os.environ.get("AWEHPS_BROWSER")
    for candidate in [named] if named else [*_COMMANDS, *_PLACES]:
        if found := shutil.which(candidate):
            return found
    cause = f"AWEHPS_BROWSER names {named}, which is no program" if named else "a PDF takes Chrome, Edge or Chromium"
    raise InputError(f"{cause}; name one in AWEHPS_BROWSER, or open the report's index.html and print it")


def write_pdf(page: Path, browser: str) -> Path:
    """Print a page to ``report.pdf`` beside it. The record lists the file, so it goes when the page changes."""
    pdf = page.with_name("report.pdf")
    record = read_record(page.parent)
    if pdf.exists():
        if pdf.name not in record["files"]:
            raise InputError(f"{pdf} is no part of this report, and would be replaced; move it")
        return pdf

    is_root = sys.platform != "win32" and os.geteuid() == 0  # the browser refuses its sandbox to root
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, replacing(pdf.absolute()) as temporary:
        command = [browser, "--headless", *QUIET_FLAGS, f"--user-data-dir={profile}"]
        command += ["--no-sandbox"] if is_root else []
        command += ["--no-pdf-header-footer", "--generate-pdf-document-outline", f"--print-to-pdf={temporary}"]
        try:
            said = subprocess.run([*command, page.absolute().as_uri()], capture_output=True, timeout=_LONGEST_S).stderr
        except subprocess.TimeoutExpired:
            said = f"it did not end within {_LONGEST_S} s".encode()
        if not temporary.is_file():
            last_line = said.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{browser} made no PDF ({last_line}); open {page} and print it")
    record["files"][pdf.name] = sha256(pdf)
    write_record(page.parent, record)
    return pdf
