"""Read the series of the storage studies: balancing, reserves, frequency, load and generation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from awehps.errors import InputError
from awehps.inputs import balancing, entsoe_series, power, records, reserves
from awehps.inputs.quantity import Rows
from awehps.inputs.read import Content, Source
from awehps.inputs.reading import NotThisKind, Reading, Remarks, reading_of, settle
from awehps.inputs.table import Table

RESERVES = ("fcr", "afrr")
_READERS: dict[str, Callable[..., Rows]] = {
    "imbalance": balancing.imbalance_rows,
    "activation": balancing.activation_rows,
    "ladder": balancing.ladder_rows,
    "frequency": balancing.frequency_rows,
    **{kind: partial(power.power_rows, kind) for kind in ("load", "generation", "irradiance")},
}


def _table(content: Content) -> Table:
    if content.form == "grid":
        raise NotThisKind(f"{content.name}: a weather grid")
    if content.form == "xml":
        return records.xml_table(content.xml, content.name)
    return records.json_table(content.json, content.name) if content.form == "json" else content.table


def find_series(kind: str, source: Source, options: Any, zone: str | None = None, *, asked: bool = True) -> Reading:
    """A series of one ``kind``, read with the ``options`` of its study keys.

    Unless the user has ``asked`` for this kind, only a title that clearly names it counts.
    """
    remarks = Remarks(source.name)
    read = partial(reserves.reserve_rows, kind, zone) if kind in RESERVES else _READERS[kind]

    def rows(content: Content) -> Rows:
        if content.form == "xml" and content.xml.find(".//Record") is None:
            return entsoe_series.series_rows(kind, content.xml, content.name, zone, remarks)
        return read(_table(content), options, remarks, asked)

    first, *others = parts = source.each(rows, remarks)
    if any((other.unit, other.ends) != (first.unit, first.ends) for other in others):
        raise InputError(
            f"{source.name}: its parts differ in unit or in what their stamps mark; keep those of one layout"
        )
    # A document or an auction gives each quantity its own row, so there a time is meant to appear more than once.
    joined = pd.concat([part.frame for part in parts])
    if first.layout == entsoe_series.LAYOUT:
        joined = entsoe_series.ready_to_settle(kind, joined, options, remarks)
    split = first.layout == "ENTSO-E API" or (kind == "afrr" and first.layout != "table")
    frame = settle(joined, options, remarks, repeats_expected=split)
    if kind in RESERVES:
        return reserves.reserve_reading(kind, replace(first, frame=frame), options, zone, remarks)
    facts: dict[str, Any] = {}
    if kind == "imbalance":
        surplus = frame["surplus_eur_per_mwh"]
        facts["mean_surplus"] = float(surplus.mean()) if surplus.notna().any() else None
        if "regulation_state" in frame:
            counts = frame["regulation_state"].value_counts().sort_index()
            facts["state_counts"] = {f"{state:g}": int(count) for state, count in counts.items()}
    return reading_of(kind, first.layout, first.unit, frame, remarks, ends=first.ends, **facts)
