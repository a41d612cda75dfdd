"""Text files, workbooks and parquet files as numbered rows of text."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from awehps.errors import InputError
from awehps.inputs.numbers import is_number
from awehps.inputs.reading import NotThisKind
from awehps.inputs.stamps import STAMP
from awehps.inputs.unpack import MAX_BYTES, Member

#: Forty years of 15-minute data are 1.4 million rows.
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1000
#: The data must start within this many rows. A logger lists the settings of every sensor first.
HEAD_ROWS = 2000
#: A cell takes about this much memory as text, however small it is in a parquet file. [bytes]
_BYTES_PER_CELL = 16
#: A sign that a line has another separator than spaces. A comma before a digit may be a decimal mark.
_SEPARATED = re.compile(r"[\t;|]|,(?!\d)|,[^,]*\.")

Row = tuple[str, ...]
#: A row with the number of its line.
Numbered = tuple[int, Row]


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns")


def filled_rows(rows: Iterable[Numbered], name: str) -> list[Numbered]:
    """Keep the rows that hold something, within the limits."""
    kept = []
    for line, row in rows:
        if line > MAX_ROWS or len(row) > MAX_COLUMNS:
            raise _too_many(name)
        if any(row):
            kept.append((line, row))
    return kept


def _separator(lines: list[str]) -> str | None:
    """Find the first separator that splits most lines into two or more filled cells."""
    for separator in "\t;,|":
        rows = [next(csv.reader([line[:10_000]], delimiter=separator)) for line in lines]
        if sum(sum(map(bool, row)) > 1 for row in rows) > len(lines) / 2:
            return separator
    return None


def _without_outer_quotes(text: str, sample: list[str]) -> str | None:
    """Undo what a spreadsheet does that does not know the separator: it wraps every line in quotes."""
    half = len(sample) / 2
    if sum(line.startswith('"') for line in sample) <= half:
        return None
    unwrapped = re.sub(r'(?m)^"(.*)"[,;\t]*\r?$', lambda line: line[1].replace('""', '"'), text)
    still_wrapped = unwrapped.count('\n""') > half or unwrapped.startswith('"')
    return None if unwrapped == text or still_wrapped else unwrapped


def _swallows_rows(row: list[str]) -> bool:
    """Say whether a quoted cell runs on over lines that start with a time."""
    return any(STAMP.match(line.strip('"')) for cell in row for line in cell.split("\n")[1:])


def _separated_rows(text: str, separator: str, name: str) -> Iterator[Numbered]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row):
                raise csv.Error("a quote is never closed")
            yield line + 1, tuple(map(str.strip, row))
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, line {line + 1}: {error}; check the quotes on this line") from None


def _is_spaced(sample: list[str]) -> bool:
    """Say whether most lines, or the last few, are cells between spaces that end in a number."""
    rows = [[] if _SEPARATED.search(line) else line.split() for line in sample]
    spaced = [len(row) > 1 and is_number(row[-1]) for row in rows]
    return sum(spaced) > len(spaced) / 2 or (len(spaced) > 3 and all(spaced[-3:]))


def text_rows(text: str, name: str) -> tuple[list[Numbered], str]:
    """Split a text into rows. Also returns its separator, which is a space for columns that are only aligned."""
    lines = (line.strip("\n") for line in io.StringIO(text, newline=None) if line.strip('\n\t ,;|"'))
    sample = list(islice((line for line in lines if not line.startswith(("#", '"#'))), HEAD_ROWS))[-100:]
    separator = _separator(sample)
    if separator is None:
        unwrapped = _without_outer_quotes(text, sample)
        if unwrapped:
            return text_rows(unwrapped, name)
        if _is_spaced(sample):
            spaced = (tuple(line.lstrip("# ").split()) for line in io.StringIO(text, newline=None))
            return filled_rows(enumerate(spaced, 1), name), " "
        marks = Counter(re.findall("[\t;,|]", "".join(sample)))
        if not marks:
            raise NotThisKind(
                f"{name}: it has only one column; it needs two or more, separated by commas, semicolons or tabs"
            )
        separator = marks.most_common(1)[0][0]
    return filled_rows(_separated_rows(text, separator, name), name), separator


def cell_text(value: Any) -> str:
    """Write a value as a cell of a text file would hold it."""
    if isinstance(value, datetime):  # a workbook stores it as a float, so often a moment short of the hour
        return f"{value + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}{value:%z}"
    return "" if value is None else str(value).strip()


def workbook_rows(member: Member) -> dict[str, list[Numbered]]:
    """Read the rows of each sheet of a workbook."""
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(member.data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # exporters state wrong ones, which would cut the data short
                rows = (tuple(map(cell_text, row)) for row in sheet.iter_rows(values_only=True))
                sheets[sheet.title] = filled_rows(enumerate(rows, 1), member.name)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common base class
        raise InputError(f"{member.name}: a damaged workbook ({type(error).__name__}); save it again") from None
    return sheets


def parquet_rows(member: Member) -> tuple[Row, list[Row]]:
    """Read the titles and the rows of a parquet file. The index of a DataFrame is one of its columns."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{member.name}: parquet needs the extra 'parquet': pip install pyarrow") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(member.data))
        size = file.metadata
        if size.num_rows > MAX_ROWS or size.num_columns > MAX_COLUMNS:
            raise _too_many(member.name)
        if size.num_rows * size.num_columns * _BYTES_PER_CELL > MAX_BYTES:
            raise InputError(f"{member.name}: larger than the limit of {MAX_BYTES >> 20} MB, unpacked")
        table = file.read()
        columns = [list(map(cell_text, column.to_pylist())) for column in table.columns]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{member.name}: a damaged parquet file ({error}); save it again") from None
    titles = tuple(re.sub(r"^__index_level_\d+__$", "time", title) for title in table.column_names)
    return titles, list(zip(*columns, strict=True))
