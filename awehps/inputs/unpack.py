"""From a path to its contents: folders, gzip and zip, within stated limits, and text in any encoding."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from awehps.errors import InputError

#: Forty years of the wordiest 15-minute export take about 130 MB.
MAX_BYTES = 512 * 2**20
MAX_NESTING = 3
MAX_MEMBERS = 2000

_GRID_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", b"GRIB")
#: What operating systems and open spreadsheets leave in a folder.
_SYSTEM_FILE = re.compile(
    r"\..*|~\$.*|desktop\.ini|(eh)?thumbs\.db|icon\W?|.*\Wzone\.identifier", re.IGNORECASE | re.DOTALL
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Member:
    """One unpacked file. A grid on disk has a ``path`` and only its first bytes, as it is read lazily."""

    name: str
    data: bytes
    path: Path | None = None

    @property
    def is_grid(self) -> bool:
        """Whether it starts as NetCDF or GRIB does."""
        return self.data.startswith(_GRID_MARKS)

    @property
    def is_workbook(self) -> bool:
        """Whether it is still a zip file after unpacking, as a workbook is."""
        return self.data.startswith(b"PK\x03\x04")

    @property
    def is_parquet(self) -> bool:
        """Whether it starts as parquet does."""
        return self.data.startswith(b"PAR1")


def _too_large(name: str, limit: int) -> InputError:
    return InputError(f"{name}: larger than the limit of {limit / 2**20:g} MB, unpacked; give a smaller extract")


def read_limited(path: Path, limit: int = MAX_BYTES, *, head: bool = False) -> bytes:
    """The bytes of a file of at most ``limit`` bytes, or the ``head`` of any file."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}; check the path")
        if not head and path.stat().st_size > limit:
            raise _too_large(path.name, limit)
        with path.open("rb") as file:
            return file.read(limit) if head else file.read()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def files_of(path: Path) -> list[Path]:
    """The file itself, or the files of a folder without those that the system has left there."""
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and not _SYSTEM_FILE.fullmatch(file.name))
    if not 0 < len(files) <= MAX_MEMBERS:
        raise InputError(f"{path}: a folder must hold 1 to {MAX_MEMBERS} files, and this one has {len(files)}")
    return files


class _Unpacker:
    """Keeps one budget over all the layers of a file."""

    def __init__(self) -> None:
        self.bytes_left = MAX_BYTES
        self.members_left = MAX_MEMBERS

    def spend(self, name: str, size: int) -> None:
        self.bytes_left -= size
        if self.bytes_left < 0:
            raise _too_large(name, MAX_BYTES)

    def drain(self, name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        blocks = []
        while block := stream.read(2**22):
            self.spend(name, len(block))
            blocks.append(block)
        return b"".join(blocks)

    def members(self, name: str, data: bytes, depth: int = 0) -> Iterator[Member]:
        if not data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
            yield Member(name, data)
        elif depth >= MAX_NESTING:
            raise InputError(f"{name}: archives nested deeper than the limit of {MAX_NESTING}; unpack it first")
        elif data.startswith(b"\x1f\x8b"):
            yield from self.members(name, self.drain(name, gzip.GzipFile(fileobj=io.BytesIO(data))), depth + 1)
        else:
            yield from self.zipped(name, data, depth)

    def zipped(self, name: str, data: bytes, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            self.members_left -= len(entries)
            if self.members_left < 0:
                raise InputError(f"{name}: more than the limit of {MAX_MEMBERS} files in one archive")
            self.spend(name, sum(entry.file_size for entry in entries))  # zipfile reads no more than is declared
            if "content.xml" in archive.namelist() and "mimetype" in archive.namelist():
                raise InputError(f"{name}: an OpenDocument file; save it as .xlsx or CSV")
            if "xl/workbook.xml" in archive.namelist():
                yield Member(name, data)
                return
            for entry in sorted(entries, key=lambda entry: entry.filename):
                if not _SYSTEM_FILE.fullmatch(Path(entry.filename).name):
                    yield from self.members(f"{name}/{entry.filename}", archive.read(entry), depth + 1)


def unpack(path: Path) -> list[Member]:
    """Everything in a file or folder, told apart by content and never by suffix."""
    members = list[Member]()
    unpacker = _Unpacker()
    for file in files_of(path):
        head = Member(file.name, read_limited(file, 8, head=True), file)
        if head.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{file.name}: an old or locked Excel workbook; save it as .xlsx or CSV")
        try:
            members += [head] if head.is_grid else unpacker.members(file.name, read_limited(file))
        except InputError:
            raise
        except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile) as error:
            raise InputError(f"{file.name}: a damaged archive ({error}); download it again") from None
    if not any(member.data.strip() for member in members):
        raise InputError(f"{path.name}: the file is empty")
    return members


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a mark, or else from Windows-1252."""
    head = data[:400]
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(attempt)
        except UnicodeDecodeError as error:
            if b"\0" not in data and attempt != "utf-8":
                line = data.count(b"\n", 0, error.start) + 1
                fault = f"a byte that is no {'Windows-1252 or ' * (not encoding)}UTF-8 text"
                raise InputError(f"{name}, line {line}: {fault}; save it as CSV in UTF-8") from None
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").rstrip("\x1a")
    raise InputError(f"{name}: neither text nor a known format; save it as CSV in UTF-8")
