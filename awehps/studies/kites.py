"""The kite that a study names."""

import math
from dataclasses import dataclass

import pandas as pd

from awehps.errors import InputError
from awehps.inputs.kite_table import read_kite_table
from awehps.keys.kite import KiteKeys
from awehps.kite import reference
from awehps.kite.curve import PowerCurve, fit_power_curve


@dataclass(frozen=True, eq=False)
class Kite:
    """A curve with its reference height, and what the kite costs without its store."""

    curve: PowerCurve
    height_m: float
    capex_eur: float
    opex_eur_per_year: float
    notes: tuple[str, ...] = ()

    def fingerprint(self) -> bytes:
        limits = (
            self.curve.cut_in_m_s,
            self.curve.cut_out_m_s,
            self.height_m,
            self.capex_eur,
            self.opex_eur_per_year,
        )
        return repr(limits).encode() + self.curve.table.to_numpy().tobytes()


def _completed(table: pd.DataFrame, keys: KiteKeys, name: str, notes: list[str]) -> pd.DataFrame:
    """Fill the columns that a table lacks from the keys, which give their values at rated power."""
    rated_kw = table["power_kw"].max()
    if not rated_kw > 0:
        raise InputError(f"{name}: power_kw is nowhere above zero")
    for column in ("smoothing_energy_kwh", "cycle_time_s", "smoothing_power_kw"):
        at_rated = getattr(keys, column)
        if column in table:
            if at_rated:
                table[column] *= at_rated / table[column].max()
            continue
        if at_rated is None and column != "smoothing_power_kw":
            raise InputError(f"{name}: it has no {column}; add that column, or set kite.{column} for rated power")
        if at_rated is None:
            at_rated = math.ceil(reference.SMOOTHING_POWER_KW) * rated_kw / reference.RATED_POWER_KW
            if keys.table:
                notes.append(
                    f"{name}: it has no smoothing power, so that of the thesis's kite was scaled to "
                    f"{at_rated:.4g} kW; "
                    "kite.smoothing_power_kw says otherwise"
                )
        table[column] = at_rated if column == "cycle_time_s" else at_rated * table["power_kw"] / rated_kw
    return table


def load_kite(keys: KiteKeys) -> Kite:
    notes: list[str] = []
    name = keys.table.name if keys.table else "the thesis's kite"
    table = _completed(read_kite_table(keys.table) if keys.table else reference.reference_table(), keys, name, notes)
    try:
        curve = fit_power_curve(table, cut_in_m_s=keys.cut_in_m_s, cut_out_m_s=keys.cut_out_m_s)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if keys.table and None in (keys.capex_eur, keys.opex_eur_per_year):
        notes.append(
            f"{name}: the costs are those of the thesis's 100 kW kite; set kite.capex_eur and kite.opex_eur_per_year"
        )
    capex_eur = reference.CAPEX_EUR if keys.capex_eur is None else keys.capex_eur
    opex_eur = reference.OPEX_EUR_PER_YEAR if keys.opex_eur_per_year is None else keys.opex_eur_per_year
    return Kite(curve, keys.reference_height_m or 100.0, capex_eur, opex_eur, tuple(notes))
