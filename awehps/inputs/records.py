"""Records in JSON and XML, turned into tables for the table readers."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from awehps.errors import InputError
from awehps.inputs.cells import MAX_COLUMNS, Row, cell_text
from awehps.inputs.reading import NotThisKind
from awehps.inputs.table import Table
from awehps.inputs.unpack import MAX_BYTES

Record = dict[str, Any]
_MAX_DEPTH = 6


def _table(name: str, records: list[Record], preamble: list[Row] | None = None) -> Table:
    """Make a table whose header is the union of the records' fields, as a record may leave out what is blank."""
    fields = list(dict.fromkeys(field for record in records for field in record))
    if len(fields) > MAX_COLUMNS or 8 * len(fields) * len(records) > MAX_BYTES:
        raise InputError(
            f"{name}: its {len(records):,} records have {len(fields):,} different fields, beyond the limit"
        )
    rows = [tuple(cell_text(record.get(field)) for field in fields) for record in records]
    header = tuple(map(str, fields))
    return Table(name, preamble or [], header, rows, list(range(1, len(rows) + 1)), row_word="record")


def xml_table(root: Element, name: str) -> Table:
    """Read TenneT's XML records."""
    return _table(name, [{field.tag: field.text for field in record} for record in root.iter("Record")])


def _tennet_point(point: Record) -> Record:
    flat = dict(point)
    for step in flat.pop("Thresholds", None) or ():
        flat |= {f"{side}_{float(step['capacity_threshold']):g}": step.get(side) for side in ("price_up", "price_down")}
    return flat


def _tennet_table(content: Record, name: str) -> Table:
    try:
        points = [point for series in content["Response"]["TimeSeries"] for point in series["Period"]["Points"]]
        records = [_tennet_point(point) for point in points]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{name}: a malformed TenneT reply ({error!r})") from None
    return _table(name, records)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _flat(record: Record, depth: int = 0) -> Record:
    """Bring nested fields to the top, as in ``price.DK1``."""
    flat = {}
    for field, value in record.items():
        if _is_plain(value):
            flat[field] = value
        elif isinstance(value, dict) and depth < _MAX_DEPTH:
            flat |= {f"{field}.{inner}": plain for inner, plain in _flat(value, depth + 1).items()}
    return flat


def _as_records(node: Any, titles: Any) -> list[Record]:
    """Return the records that a node holds in one of the usual forms, or none.

    The forms are a list of objects, a list of rows under any ``titles``, an object of equally long lists, and an
    object of objects by time, as pandas writes it.
    """
    if isinstance(node, list) and all(isinstance(item, dict) for item in node):
        return [_flat(item) for item in node]
    if isinstance(node, list) and all(isinstance(item, list) and all(map(_is_plain, item)) for item in node):
        width = max(map(len, node))
        if not (isinstance(titles, list) and len(titles) == width):
            titles = [f"column {number}" for number in range(1, width + 1)]
        return [dict(zip(map(str, titles), item, strict=False)) for item in node]
    if not isinstance(node, dict):
        return []

    lists = {field: value for field, value in node.items() if isinstance(value, list) and all(map(_is_plain, value))}
    longest = max(map(len, lists.values()), default=0)
    columns = {field: value for field, value in lists.items() if len(value) == longest}
    if len(columns) > 1:
        return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]

    by_time: dict[str, Record] = {}
    for field, value in node.items():
        if isinstance(value, dict) and all(time[:1].isdigit() and _is_plain(each) for time, each in value.items()):
            for time, each in value.items():
                by_time.setdefault(time, {"time": time})[field] = each
    return list(by_time.values())


def _record_sets(node: Any, path: str, titles: Any = None, depth: int = 0) -> Iterator[tuple[str, list[Record]]]:
    """Yield every set of records in a document, with the path to it."""
    records = _as_records(node, titles)
    if len(records) > 1:
        yield path, records
    elif isinstance(node, dict) and depth < _MAX_DEPTH:
        for field, value in node.items():
            yield from _record_sets(value, f"{path}.{field}".lstrip("."), node.get("columns"), depth + 1)
    elif isinstance(node, list) and len(node) == 1 and depth < _MAX_DEPTH:
        yield from _record_sets(node[0], path, None, depth + 1)


def json_table(content: Any, name: str, wanted: str | None = None, option: str = "") -> Table:
    """Read the records in a JSON document: those at the path that is ``wanted``, or else the most numerous.

    The plain fields at the top, such as ``"currency": "DKK"``, become the table's heading.
    """
    if isinstance(content, dict) and "Response" in content:
        return _tennet_table(content, name)
    sets = dict(_record_sets(content, ""))
    if not sets:
        raise NotThisKind(f"{name}: JSON without a list of two or more records")
    most = max(map(len, sets.values()))
    if wanted is None:
        paths = [path for path, records in sets.items() if 2 * len(records) > most]
    else:
        paths = [path for path in sets if path.casefold() == wanted.casefold()]
    if len(paths) != 1:
        raise InputError(f"{name}: it has records under {', '.join(list(sets)[:12])}; set {option} to one of them")

    about = content if isinstance(content, dict) else {}
    heading: list[Row] = [(f"{field}: {value}",) for field, value in about.items() if _is_plain(value)]
    return _table(name, sets[paths[0]], heading[:MAX_COLUMNS])
