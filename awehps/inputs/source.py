"""A file, a folder or a download, unpacked and recognised by its content."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from awehps.errors import InputError
from awehps.inputs import entsoe_xml, records
from awehps.inputs.header import read_table
from awehps.inputs.options import SeriesOptions
from awehps.inputs.reading import NotThisKind, Remarks
from awehps.inputs.table import Table
from awehps.inputs.unpack import Member, decode, unpack

_JSON_START = re.compile(r"\{|\[\s*[\[{\]\n]")
_HEAD_CHARACTERS = 20_000


def _is_yaml(head: str) -> bool:
    """Say whether a text starts as an awesIO file does, or is keys throughout, as a kite design is."""
    if re.search(r"(?mi)^ +(schema|awesio_version): ", head):
        return True
    lines = [line for line in head.splitlines()[:-1] if line.strip(" -") and not line.lstrip().startswith("#")]
    keyed = [bool(re.match(r" *[A-Za-z_][\w ]{0,60}:( |$)| *- ", line)) for line in lines]
    return len(lines) > 1 and len(head) < _HEAD_CHARACTERS and keyed[-1] and sum(keyed) >= 0.8 * len(lines)


class Content:
    """One unpacked file, parsed at most once whatever kinds of series are looked for in it.

    ``titles_are_ours`` says that it is data in memory, which we wrote out under titles of our own.
    """

    def __init__(self, member: Member, *, titles_are_ours: bool = False) -> None:
        self.member = member
        self.name = member.name
        self._titles_are_ours = titles_are_ours
        self._tables: dict[str | None, Table] = {}

    @property
    def text(self) -> str:
        """The file, decoded."""
        return decode(self.member.data, self.name).lstrip()

    @cached_property
    def form(self) -> str:
        """``grid``, ``table``, ``xml``, ``json`` or ``yaml``, by the content and not by the name."""
        if self.member.is_grid:
            return "grid"
        if self.member.is_workbook or self.member.is_parquet:
            return "table"
        text = self.text
        if text.startswith("<"):
            return "xml"
        if _JSON_START.match(text):
            return "json"
        return "yaml" if _is_yaml(text[:_HEAD_CHARACTERS]) else "table"

    @cached_property
    def xml(self) -> Any:
        """The root of the file as XML."""
        return entsoe_xml.parse_xml(self.text, self.name)

    @cached_property
    def json(self) -> Any:
        """The file as JSON. A document on each line gives a list of them."""
        text = self.text.rstrip()
        if re.match(r"\{.*\}\r?\n\{", text):
            text = f"[{','.join(filter(str.strip, text.splitlines()))}]"
        try:
            return json.loads(text)
        except RecursionError:
            raise InputError(f"{self.name}: JSON nested deeper than the limit") from None
        except ValueError as error:
            raise InputError(f"{self.name}: not valid JSON ({error}); download it again") from None

    def _whole_table(self, sheet: str | None, option: str) -> Table:
        if self.form == "xml":
            return records.xml_table(self.xml, self.name)
        if self.form == "yaml":
            schema = re.search(r"schema: *\W?(\w{1,40})_schema", self.text)
            what = f"an awesIO {schema[1].replace('_', ' ')} file" if schema else "a YAML file"
            raise NotThisKind(f"{self.name}: {what}, which holds no series in time")
        if self.form == "json":
            return records.json_table(self.json, self.name, sheet, option)
        return replace(read_table(self.member, sheet, option), titles_are_ours=self._titles_are_ours)

    def table(self, options: SeriesOptions) -> Table:
        """Return the file as rows of text: the ``sheet`` and the ``rows`` that the options choose."""
        if options.sheet not in self._tables:
            self._tables[options.sheet] = self._whole_table(options.sheet, options.key_of("sheet"))
        table = self._tables[options.sheet]
        return table.filtered(options.rows, options.key_of("rows")) if options.rows else table


class Source:
    """The contents of a file or folder, or of the several files of one download."""

    def __init__(self, paths: Path | Sequence[Path], name: str | None = None) -> None:
        paths = [paths] if isinstance(paths, Path) else paths
        self.name = name or paths[0].name
        self.contents = [Content(member) for path in paths for member in unpack(path.expanduser())]

    @classmethod
    def of_text(cls, name: str, text: str, *, titles_are_ours: bool = False) -> Self:
        """Make a source of a table that is in no file. See :class:`Content` for ``titles_are_ours``."""
        source = cls([], name)
        source.contents.append(Content(Member(name, text.encode()), titles_are_ours=titles_are_ours))
        return source

    def each[T](self, read: Callable[[Content], T], remarks: Remarks) -> list[T]:
        """Read every part that holds the wanted kind. If none does, say why not."""
        found = []
        others = {}
        for content in self.contents:
            try:
                found.append(read(content))
            except NotThisKind as error:
                others[content.name] = error
        if not found:
            raise NotThisKind("\n  ".join(map(str, list(others.values())[:3])))
        if others:
            remarks.note(f"{', '.join(list(others)[:3])} hold(s) other data and was not used", "other-parts")
        return found

    def note_idle_choices(self, options: SeriesOptions, remarks: Remarks) -> None:
        """Report a ``sheet`` or a filter on ``rows`` for which no part has a use."""
        has_sheets = any(content.member.is_workbook or content.form == "json" for content in self.contents)
        if options.sheet and not has_sheets:
            remarks.note(f"{options.key_of('sheet')} is not used, as it is no workbook", "idle-key")
        if options.rows and not any(content._tables for content in self.contents):
            remarks.note(f"{options.key_of('rows')} is not used, as it is no table", "idle-key")


def series_advice(key: str) -> str:
    """Say how to give data in memory in place of the file that a key names."""
    what = "DataFrame" if key in ("pv.weather_file", "series.activation.file") else "Series"
    argument = {"wind.file": "wind=values", "prices.file": "prices=values"}.get(key, f"data={{{key!r}: values}}")
    return f"Or read it with pandas, and pass a {what} whose index has a time zone: awehps.evaluate(study, {argument})"


@contextmanager
def or_as_a_series(key: str) -> Iterator[None]:
    """Add the :func:`series_advice` to the refusal of a file."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error}\n  {series_advice(key)}") from None
