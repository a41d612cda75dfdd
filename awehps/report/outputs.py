"""A notebook's ordinary figures and tables, as files of the report."""

import base64
import mimetypes
import re
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from awehps.files import write_atomic
from awehps.report.tables import Shown
from awehps.report.watch import TABLE

#: The tag of a cell whose printed text and ordinary tables are workings, which the report folds away with the code.
FOLD = "fold"
_MARKDOWN_PICTURE = re.compile(r"(!\[[^\]]*\]\()(?!attachment:|\w+://|data:)([^)\s]+)")
#: matplotlib stamps a PDF with the time. Its table of positions holds only if the stamp keeps its length.
_PDF_TIME = re.compile(rb"(?<=/CreationDate \(D:)\d{14}")


def _save_figure(data: dict[str, Any], home: Path, stem: str) -> None:
    write_atomic(home / "figures" / f"{stem}.png", base64.b64decode(data["image/png"]))
    if "application/pdf" in data:
        pdf = base64.b64decode(data["application/pdf"])
        write_atomic(home / "figures" / f"{stem}.pdf", _PDF_TIME.sub(b"19700101000000", pdf))


def _save_table(table: dict[str, Any], home: Path, stem: str) -> tuple[str, str]:
    """Write a table's files, and return its caption and its HTML."""
    shown = Shown(table["rows"])
    caption = "These are the first rows; the CSV file has all." if table["is_cut"] else ""
    write_atomic(home / "tables" / f"{stem}.csv", table["csv"])
    write_atomic(home / "tables" / f"{stem}.tex", shown.latex(caption, stem))
    return caption, shown.html()


def save_ordinary_outputs(notebook: Any, prefix: str, home: Path) -> None:
    """Save and number each figure and table that did not go through a chapter, and mark it as a chapter would."""
    counts: Counter[str] = Counter()
    for cell in notebook.cells:
        is_folded = FOLD in cell.metadata.get("tags", [])
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            table = data.pop(TABLE, None)
            role = "figure" if "image/png" in data else "table" if table else None
            if role and not is_folded and "awehps" not in output.metadata:
                counts[role] += 1
                stem = f"{prefix}_{role}_{counts[role]}"
                caption = ""
                if role == "figure":
                    _save_figure(data, home, stem)
                else:
                    caption, data["text/html"] = _save_table(table, home, stem)
                output.metadata["awehps"] = {"role": role, "name": stem, "caption": caption, "ordinary": True}
            data.pop("application/pdf", None)


def attach_pictures(notebook: Any, folder: Path) -> list[Path]:
    """Put the picture files that the text of a notebook shows into the notebook itself, and return those files."""
    files = []
    for cell in notebook.cells:
        for _, target in _MARKDOWN_PICTURE.findall(cell.source) if cell.cell_type == "markdown" else []:
            file = (folder / unquote(target)).resolve()
            kind = mimetypes.guess_type(file)[0] or ""
            if file.is_file() and kind.startswith("image/"):
                cell.setdefault("attachments", {})[file.name] = {kind: base64.b64encode(file.read_bytes()).decode()}
                cell.source = cell.source.replace(f"]({target}", f"](attachment:{file.name.replace(' ', '%20')}")
                files.append(file)
    return files
