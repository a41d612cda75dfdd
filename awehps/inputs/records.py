"""TenneT's XML and JSON exports, turned into tables for the table reader."""

from typing import Any
from xml.etree.ElementTree import Element

from awehps.errors import InputError
from awehps.inputs.reading import NotThisKind
from awehps.inputs.table import Table


def _table(name: str, records: list[dict[str, Any]]) -> Table:
    """A record leaves out what is blank, so the header is the union of their fields."""
    header = tuple(dict.fromkeys(field for record in records for field in record))
    rows = [
        tuple("" if record.get(field) is None else str(record[field]).strip() for field in header) for record in records
    ]
    return Table(name, [], header, rows, list(range(1, len(rows) + 1)), row_word="record")


def xml_table(root: Element, name: str) -> Table:
    """TenneT's XML records, as a table."""
    return _table(name, [{field.tag: field.text for field in record} for record in root.iter("Record")])


def _flat(point: dict[str, Any]) -> dict[str, Any]:
    flat = dict(point)
    for step in flat.pop("Thresholds", None) or ():
        flat |= {f"{side}_{float(step['capacity_threshold']):g}": step.get(side) for side in ("price_up", "price_down")}
    return flat


def json_table(content: Any, name: str) -> Table:
    """The points in a reply of TenneT's API, as a table."""
    if not isinstance(content, dict) or "Response" not in content:
        raise NotThisKind(f"{name}: JSON without the 'Response' of TenneT")
    try:
        points = [point for series in content["Response"]["TimeSeries"] for point in series["Period"]["Points"]]
        return _table(name, [_flat(point) for point in points])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name}: a malformed TenneT reply ({error!r})") from None
