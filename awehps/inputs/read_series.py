"""Read the series of the storage studies: balancing, reserves, frequency, load and generation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from awehps.errors import InputError
from awehps.inputs import balancing, entsoe_series, power, reserves
from awehps.inputs.guards import check_values
from awehps.inputs.quantity import ACTIVATION, FREQUENCY, IMBALANCE_PRICE, RESERVE_PRICE
from awehps.inputs.reading import NotThisKind, Reading, Remarks, Rows, joined_minutes, one_stamp, reading_of, settle
from awehps.inputs.source import Content, Source

RESERVES = ("fcr", "afrr")
_READERS: dict[str, Callable[..., Rows]] = {
    "imbalance": balancing.imbalance_rows,
    "activation": balancing.activation_rows,
    "ladder": balancing.ladder_rows,
    "frequency": balancing.frequency_rows,
    **{kind: partial(power.power_rows, kind) for kind in ("load", "generation", "irradiance")},
}
#: What each column of the rows is checked as.
_QUANTITIES = {
    **power.QUANTITIES,
    **dict.fromkeys(("shortage_eur_per_mwh", "surplus_eur_per_mwh"), IMBALANCE_PRICE),
    **dict.fromkeys(("up_mw", "down_mw"), ACTIVATION),
    **dict.fromkeys(("up", "down", "both"), RESERVE_PRICE),
    "deviation_mhz": FREQUENCY,
}


def find_series(kind: str, source: Source, options: Any, zone: str | None = None, *, asked: bool = True) -> Reading:
    """A series of one ``kind``, read with the ``options`` of its study keys.

    Unless the user has ``asked`` for this kind, only a title that clearly names it counts.
    """
    remarks = Remarks(source.name)
    read = partial(reserves.reserve_rows, kind, zone) if kind in RESERVES else _READERS[kind]

    def rows(content: Content) -> Rows:
        if content.form == "xml" and content.xml.find(".//Record") is None:
            return entsoe_series.series_rows(kind, content.xml, content.name, zone, remarks)
        if content.form == "grid":
            raise NotThisKind(f"{content.name}: a weather grid")
        return read(content.table(options), options, remarks, asked)

    first, *others = parts = source.each(rows, remarks)
    source.note_idle_choices(options, remarks)
    if any(other.unit != first.unit for other in others):
        raise InputError(f"{source.name}: its parts differ in unit; keep those of one layout")
    stamp = one_stamp((part.stamp for part in parts), remarks)
    minutes = joined_minutes(part.minutes for part in parts)
    # A document or an auction gives each quantity its own row, so there a time is meant to appear more than once.
    joined = pd.concat([part.frame for part in parts])
    if first.layout == entsoe_series.LAYOUT:
        joined = entsoe_series.ready_to_settle(kind, joined, options, remarks)
        for what, value in (("file_unit", first.unit), ("clock", "UTC")):
            remarks.use(what, value)
    split = first.layout == entsoe_series.LAYOUT or (kind == "afrr" and first.layout != "table")
    frame = settle(joined, options, remarks, repeats_expected=split)
    for name in frame.columns.intersection(list(_QUANTITIES)):
        check_values(frame[name], _QUANTITIES[name], options, remarks)
    if kind in RESERVES:
        return reserves.reserve_reading(kind, replace(first, frame=frame, minutes=minutes), options, zone, remarks)
    facts: dict[str, Any] = {}
    if kind == "imbalance":
        surplus = frame["surplus_eur_per_mwh"]
        facts["mean_surplus"] = float(surplus.mean()) if surplus.notna().any() else None
        if "regulation_state" in frame:
            counts = frame["regulation_state"].value_counts().sort_index()
            facts["state_counts"] = {f"{state:g}": int(count) for state, count in counts.items()}
    return reading_of(kind, first.layout, first.unit, frame, remarks, stamp=stamp, minutes=minutes, **facts)
