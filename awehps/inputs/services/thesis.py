"""The two input files of Zweers (2024): from a local folder, the cache, or the author's repository."""

import hashlib
import os
from pathlib import Path
from typing import Any

from awehps.inputs.services.cache import cached, stored
from awehps.inputs.services.web import PatientSession, ServiceError, host

URL = "https://raw.githubusercontent.com/awegroup/AWE-HPS-DAM/a17a69991e6e7fbcc7920c88044cd6215c6583e9/inputFiles"
TERMS = "Input files of Zweers (2024), from awegroup/AWE-HPS-DAM (MIT); they hold ENTSO-E and Copernicus ERA5 data."
#: Name and SHA-256.
FILES = {
    "wind": ("NL_Wind.nc", "25c889dab3893e99d6aee4a11b8a01f5b04f8fc5dee8f742f80ffa7ba784f495"),
    "prices": ("DAM_NL_2019.csv", "92a3a432e67a550c9b09ae31effd0b0e4872178509f4c4af41f82fc94968abb4"),
}


def folders() -> list[Path]:
    """Where the files are looked for."""
    found = [Path(folder).expanduser() for folder in filter(None, [os.environ.get("AWEHPS_THESIS_DIR"), "data/thesis"])]
    if reference := os.environ.get("AWEHPS_REFERENCE_DATA"):
        found.append(Path(reference) / "thesis")
    return found


def _original(file: Path, digest: str) -> bytes | None:
    """A file's bytes as they were pinned, if it is that file. On Windows git changes the line ends of a clone."""
    if not file.is_file() or file.stat().st_size > 2**20:
        return None
    content = file.read_bytes()
    with_line_feeds = content.replace(b"\r\n", b"\n")
    forms = (content, with_line_feeds, with_line_feeds.replace(b"\n", b"\r\n"))
    return next((form for form in forms if hashlib.sha256(form).hexdigest() == digest), None)


def at_hand(kind: str) -> Path | None:
    """The file, if it is on this machine. It is known by its hash, whatever its name."""
    name, digest = FILES[kind]
    for file in (file for folder in folders() for file in sorted(folder.glob("*"))):
        if _original(file, digest):
            return file.absolute()
    entry = stored("thesis", Path(name).stem, {"sha256": digest})
    return entry.path if entry else None


def keep_if_original(kind: str, path: Path | None) -> None:
    """Put a file that the user named into the cache, if it is the thesis's own."""
    name, digest = FILES[kind]
    original = _original(path, digest) if path else None

    def make(target: Path) -> dict[str, Any]:
        target.write_bytes(original or b"")
        return {"terms": TERMS}

    if original and not at_hand(kind):
        cached("thesis", Path(name).stem, {"sha256": digest}, make)


def download(kind: str) -> Path:
    """Get the ``wind`` or ``prices`` file from the author's repository, through the cache."""
    name, digest = FILES[kind]

    def make(target: Path) -> dict[str, Any]:
        url = os.environ.get("AWEHPS_THESIS_URL", URL)
        with PatientSession("The thesis's repository") as session:
            reply = session.get(f"{url}/{name}")
        if hashlib.sha256(reply.content).hexdigest() != digest:
            raise ServiceError(f"The reply is not the pinned {name}.")
        target.write_bytes(reply.content)
        return {"host": host(url), "terms": TERMS}

    return cached("thesis", Path(name).stem, {"sha256": digest}, make).path


def thesis_file(kind: str) -> Path:
    """Return the ``wind`` or ``prices`` file, downloaded if need be."""
    try:
        return at_hand(kind) or download(kind)
    except ServiceError as error:
        raise ServiceError(
            f"The input files of the thesis are not at hand. {error}\nSave "
            f"{' and '.join(file for file, _ in FILES.values())}, unchanged, from\n  {URL}/\n"
            "in the folder data/thesis, or name their folder in AWEHPS_THESIS_DIR (make thesis THESIS_DIR=...)."
        ) from None
