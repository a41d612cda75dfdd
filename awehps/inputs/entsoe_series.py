"""Imbalance prices, reserve prices and load in ENTSO-E's documents, as the rows that a table's reader gives."""

from xml.etree.ElementTree import Element

import pandas as pd

from awehps.errors import InputError
from awehps.inputs.entsoe_xml import area_of, document_rows
from awehps.inputs.options import SeriesOptions
from awehps.inputs.reading import Remarks, Rows
from awehps.inputs.reserves import PER_SETTLEMENT_PERIOD
from awehps.inputs.resolution import on_one_step
from awehps.inputs.zones import settlement_minutes

LAYOUT = "ENTSO-E API"
_RESERVE_SIDES = {"fcr": ["both"], "afrr": ["up", "down", "both"]}


def _imbalance_rows(frame: pd.DataFrame, remarks: Remarks) -> Rows:
    prices = frame.reindex(columns=["shortage", "surplus", "both"])
    one_price = prices["both"].notna()
    if one_price.any():
        remarks.note("a price without a category is used for both shortage and surplus")
    columns = {
        f"{side}_eur_per_mwh": prices[side].mask(one_price, prices["both"].to_numpy()).to_numpy()
        for side in ("shortage", "surplus")
    }
    return Rows(LAYOUT, "EUR/MWh", pd.DataFrame({**columns, "minutes": frame["minutes"].to_numpy()}, frame.index))


def series_rows(kind: str, root: Element, name: str, zone: str | None, remarks: Remarks) -> Rows:
    """Read one document. Each row has its length in ``minutes``.

    A price of a reserve is per MW and imbalance settlement period, whatever the resolution of its points. So its row
    also has ``settlement_minutes``: those of the document's area, or of ``zone`` if it names none.
    """
    frame = document_rows(kind, root, name)
    if kind == "load":
        return Rows(LAYOUT, "MW", frame)
    if kind == "imbalance":
        return _imbalance_rows(frame, remarks)
    paid_minutes = settlement_minutes(area_of(root) or zone, frame.index)
    return Rows(LAYOUT, PER_SETTLEMENT_PERIOD, frame.assign(settlement_minutes=paid_minutes))


def _mean_of_auctions(rows: pd.DataFrame, side: str, options: SeriesOptions, remarks: Remarks) -> pd.DataFrame:
    """Where a time has several prices for one side, give each of its rows their mean, weighted by volume.

    Sweden buys each hour in two auctions. The mean is what an average MW was paid.
    """
    sales = rows.loc[rows[side].notna(), [side, "volume_mw"]].reset_index(names="time")
    sales = sales.drop_duplicates()  # replies overlap
    sales = sales[sales.groupby("time")[side].transform("nunique") > 1]
    if sales.empty:
        return rows

    volume_mw = sales.groupby("time")["volume_mw"].sum()
    found = f"{len(volume_mw)} time(s) have prices from several auctions, first {volume_mw.index[0]:%Y-%m-%d %H:%M} UTC"
    if not ((sales["volume_mw"] >= 0).all() and (volume_mw > 0).all()):
        raise InputError(
            f"{remarks.source}: {found}, and no volumes to weigh them by; set {options.key_of('duplicates')} to first, "
            "last or mean"
        )
    remarks.note(f"{found}; their mean was used, weighted by the volumes bought", "several-auctions")
    paid = (sales[side] * sales["volume_mw"]).groupby(sales["time"]).sum()
    mean_price = (paid / volume_mw).reindex(rows.index)
    return rows.assign(**{side: rows[side].mask(mean_price.notna(), mean_price.to_numpy()).to_numpy()})


def ready_to_settle(kind: str, rows: pd.DataFrame, options: SeriesOptions, remarks: Remarks) -> pd.DataFrame:
    """Bring the rows of all documents to one step, and to one price for each time and side of a reserve."""
    if kind not in _RESERVE_SIDES:
        return on_one_step(rows, remarks).drop(columns="minutes")

    sides = [side for side in _RESERVE_SIDES[kind] if side in rows]
    if kind == "fcr" and ("up" in rows or "down" in rows):
        if not sides:
            raise InputError(f"{remarks.source}: it holds only one-way FCR, such as FCR-D; the studies bid both ways")
        remarks.note("only the symmetric product was read, and not the one-way ones, such as FCR-D")
        rows = rows[rows["both"].notna()]
    rows = on_one_step(rows, remarks)
    if options.duplicates == "refuse":  # any other rule is the user's own
        for side in sides:
            rows = _mean_of_auctions(rows, side, options, remarks)
    return rows.filter([*sides, "minutes", "settlement_minutes"])
