"""The glossary: one name, label, unit and precision for each quantity that is shown."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

__all__ = ["SCENARIO_LABELS", "Quantity", "quantity", "rows_table", "shown"]

#: What tables and figures call a study's four scenarios.
SCENARIO_LABELS = {
    "ultracapacitor": "Kite + ultracapacitor",
    "battery": "Kite + battery",
    "arbitrage": "Trading battery alone",
    "hybrid": "Kite + trading battery",
}
# The unit ends the name. For each ending: how the unit is written, and the decimals shown.
_UNITS = {
    "eur_per_mw_year": ("EUR/MW/year", 0),
    "eur_per_mw_hour": ("EUR/MW/h", 2),
    "eur_per_year": ("EUR/year", 0),
    "eur_per_mwh": ("EUR/MWh", 1),
    "eur_per_kwh": ("EUR/kWh", 0),
    "eur_per_kw": ("EUR/kW", 0),
    "eur_per_l": ("EUR/L", 2),
    "mwh_per_year": ("MWh/year", 0),
    "kwh_per_year": ("kWh/year", 0),
    "hours_per_year": ("h/year", 0),
    "l_per_year": ("L/year", 0),
    "t_per_year": ("t/year", 0),
    "per_year": ("1/year", 3),
    "eur": ("EUR", 0),
    "gwh": ("GWh", 1),
    "mwh": ("MWh", 1),
    "kwh": ("kWh", 2),
    "kwp": ("kWp", 0),
    "mw": ("MW", 2),
    "kw": ("kW", 1),
    "m_s": ("m/s", 2),
    "m2": ("m²", 0),
    "years": ("years", 1),
    "hours": ("h", 0),
    "s": ("s", 1),
    "m": ("m", 0),
    "share": ("%", 1),
    "irr": ("%", 2),
    "count": ("", 0),
}


@dataclass(frozen=True)
class Quantity:
    """How a quantity is shown. Look one up with :func:`quantity`.

    Parameters
    ----------
    label : str
    unit : str
        As it is written. A quantity in percent is stored as a share of 0 to 1.
    decimals : int, optional
        By default six digits are shown.
    """

    label: str
    unit: str = ""
    decimals: int | None = None

    @property
    def scale(self) -> float:
        """The factor from the stored value to the shown one."""
        return 100.0 if self.unit.startswith("%") else 1.0

    @property
    def title(self) -> str:
        """The label with its unit, for an axis or a column."""
        return f"{self.label} [{self.unit}]" if self.unit else self.label

    def number(self, value: Any) -> str:
        """Return a value as rounded text, without its unit.

        Parameters
        ----------
        value : float, bool, str or None
            NaN and None give a dash, a bool gives yes or no, and text stays as it is.

        Returns
        -------
        str
        """
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return "\N{EN DASH}"
        if isinstance(value, str):
            return value
        if isinstance(value, bool):
            return "yes" if value else "no"
        if self.decimals is not None:
            digits = f"z,.{self.decimals}f"
        elif abs(value) >= 10_000:
            digits = "z,.0f"
        else:
            digits = "z.6g"  # a year takes no comma
        return format(value * self.scale, digits).replace("-", "\N{MINUS SIGN}")


# The quantities whose label, unit or decimals do not follow from their names.
_NAMED = {
    "aep_mwh": Quantity("Kite energy", "MWh/year", 1),
    "discharged_mwh": Quantity("Discharged by trading", "MWh/year", 1),
    "smoothed_mwh": Quantity("Cycled by smoothing", "MWh/year", 1),
    "curtailed_mwh": Quantity("Curtailed", "MWh/year", 1),
    "trading_revenue_eur": Quantity("Trading revenue", "EUR/year", 0),
    "kite_revenue_eur": Quantity("Kite revenue", "EUR/year", 0),
    "support_eur": Quantity("Support received", "EUR/year", 0),
    "replacements_per_year": Quantity("Replacements", "1/year", 3),
    "capex_eur": Quantity("CapEx", "EUR", 0),
    "storage_capex_eur": Quantity("CapEx of the store", "EUR", 0),
    "opex_eur_per_year": Quantity("OpEx", "EUR/year", 0),
    "lcoe_eur_per_mwh": Quantity("LCoE", "EUR/MWh", 1),
    "lcos_eur_per_mwh": Quantity("LCoS", "EUR/MWh", 1),
    "lroe_eur_per_mwh": Quantity("LRoE", "EUR/MWh", 1),
    "lpoe_eur_per_mwh": Quantity("LPoE", "EUR/MWh", 1),
    "npv_eur": Quantity("NPV", "EUR", 0),
    "irr": Quantity("IRR", "%", 2),
    "payback_years": Quantity("Payback", "years", 0),
    "vosa_eur_per_mw_year": Quantity("VoSA", "EUR/MW/year", 0),
    "capacity_factor": Quantity("Capacity factor", "%", 1),
    "storage_kwh": Quantity("Store capacity", "kWh", 2),
    "storage_kw": Quantity("Store power", "kW", 0),
    "calendar_wear": Quantity("Wear by age", "%/year", 2),
    "smoothing_wear": Quantity("Wear by smoothing", "%/year", 2),
    "trading_wear": Quantity("Wear by trading", "%/year", 2),
    "life_used_share": Quantity("Life used", "%", 4),
    "solver_gap_share": Quantity("Proven gap to the optimum", "%", 2),
    "needed_c_rate": Quantity("C-rate", "1/h", 2),
    "left_in_store_kwh": Quantity("Left in store", "kWh", 0),
    "rated_power_kw": Quantity("Rated power", "kW", 0),
    "longest_overload_hours": Quantity("Longest overload", "h", 2),
    "band": Quantity("Band", "", 2),
    "shear_exponent": Quantity("Shear exponent", "", 3),
    "peak_factor": Quantity("Peak factor", "", 2),
    "period_years": Quantity("Mean over", "years", 0),
    "break_even_support_eur_per_mwh": Quantity("Break-even support", "EUR/MWh", 1),
    "break_even_kite_capex_eur": Quantity("Break-even kite CapEx", "EUR", 0),
    "battery_lead_eur": Quantity("Battery over ultracapacitor", "EUR", 0),
    "trading_gain_eur": Quantity("Trading adds", "EUR", 0),
    "worst_year_npv_eur": Quantity("NPV at the worst year's prices", "EUR", 0),
    "best_year_npv_eur": Quantity("NPV at the best year's prices", "EUR", 0),
    "battery_eur_per_kwh": Quantity("Battery price", "EUR/kWh", 0),
    "break_even_battery_eur_per_kwh": Quantity("The battery leads below", "EUR/kWh", 0),
    "break_even_battery_life_years": Quantity("The battery leads above", "years", 1),
    "break_even_eur_per_kwh": Quantity("Ranks first below", "EUR/kWh", 0),
    "optimal_revenue_share": Quantity("Share of the optimum", "%", 0),
    "wear_eur_per_mwh": Quantity("Wear price", "EUR/MWh", 1),
    "smoothing_energy_kwh": Quantity("Smoothing energy", "kWh", 3),
    "battery.price_eur_per_kwh": Quantity("Battery price", "EUR/kWh", 0),
    "battery.capacity_kwh": Quantity("Battery capacity", "kWh", 0),
    "battery.discharge_efficiency": Quantity("Discharge efficiency", "%", 0),
    "battery.life_cycles": Quantity("Battery cycle life", "cycles", 0),
    "battery.c_rate": Quantity("Battery C-rate", "1/h", 2),
    "battery.life_years": Quantity("Battery calendar life", "years", 0),
    "ultracapacitor.price_eur_per_kwh": Quantity("Ultracapacitor price", "EUR/kWh", 0),
    "prices.other_year": Quantity("Price year"),
    "long_term.wind_factor": Quantity("Long-term wind", "% of the data's", 0),
    "long_term.mean_price_eur_per_mwh": Quantity("Mean price", "EUR/MWh", 0),
    "year": Quantity("Year"),
    "kite.capex_eur": Quantity("Kite CapEx", "EUR", 0),
    "kite.opex_eur_per_year": Quantity("Kite OpEx", "EUR/year", 0),
    "dispatch.window_hours": Quantity("Window", "h", 0),
    "dispatch.band": Quantity("Band", "", 2),
    "dispatch.wear_eur_per_mwh": Quantity("Wear price", "EUR/MWh", 1),
    "support.level_eur_per_mwh": Quantity("Support level", "EUR/MWh", 0),
    "finance.discount_rate": Quantity("Discount rate", "%", 1),
}
_CAPITALS = {
    word.lower(): word
    for word in ("AEP", "NPV", "IRR", "PV", "FCR", "aFRR", "CapEx", "OpEx", "CVaR", "LCoE", "SDE", "CO2")
}
#: A name that starts so is a percentile: the value that so many per cent lie below. It is never shown as "P90", which
#: in wind finance is the value that is exceeded. That one stands later in a name, as in ``yield_p90_mwh_per_year``.
_PERCENTILE = re.compile(r"p(\d0)_(.+)")
_EXCEEDED = re.compile(r"p\d\d")


def _from_title(title: str) -> Quantity:
    """Read a name that is already written for a reader, such as ``Energy sold [MWh/year]``."""
    label, bracket, unit = title.removesuffix("]").partition(" [")
    if not bracket:
        return Quantity(title)
    return Quantity(label, unit, 0 if unit == "EUR" else None)


def _from_identifier(name: str) -> Quantity:
    """Take the unit from the ending of a name such as ``peak_import_kw``, and the label from the rest."""
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")
    stem = name if ending in ("", "irr") else name.removesuffix(f"_{ending}")
    first, *others = stem.replace(".", "_").split("_")
    words = [_CAPITALS.get(first, first.capitalize())] + [_CAPITALS.get(word, word) for word in others]
    words = [word.upper() if _EXCEEDED.fullmatch(word) else word for word in words]
    unit, decimals = _UNITS.get(ending, ("", None))
    return Quantity(" ".join(words), unit, decimals)


def quantity(name: str) -> Quantity:
    """Look up how to show a column or a study key.

    Parameters
    ----------
    name : str
        One that the glossary does not list is labelled from its words, and gets the unit that ends it. A title with
        its unit in brackets stays as it is.

    Returns
    -------
    Quantity

    Examples
    --------
    >>> quantity("irr").title, quantity("peak_import_kw").title, quantity("Sold [MWh]").unit
    ('IRR [%]', 'Peak import [kW]', 'MWh')
    """
    if name in _NAMED:
        return _NAMED[name]
    if percentile := _PERCENTILE.fullmatch(name):
        figure = quantity(percentile[2])
        return replace(figure, label=f"{figure.label}, {percentile[1]}th percentile")
    if name.replace(".", "_").isidentifier() and name == name.lower():
        return _from_identifier(name)
    return _from_title(name)


def rows_table(rows: Mapping[Any, Mapping[str, Any]], name: str) -> pd.DataFrame:
    """Make a table from its rows.

    Parameters
    ----------
    rows : mapping
        By each row's label, its values by column.
    name : str
        What the labels are. It names the index.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> rows_table({"Battery": {"storage_kwh": 140}}, "store").reset_index().to_dict("records")
    [{'store': 'Battery', 'storage_kwh': 140}]
    """
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=name))


def shown(name: str, value: float, decimals: int | None = None) -> str:
    """Write a value with its unit, for a sentence.

    Parameters
    ----------
    name : str
        As in :func:`quantity`, or a bare ending such as ``"eur"`` or ``"share"``.
    value : float
        NaN gives "none".
    decimals : int, optional
        In place of the quantity's own.

    Returns
    -------
    str
        With a no-break space before the unit.

    Examples
    --------
    >>> shown("irr", 0.12434).split(), shown("eur", 87921.4).split(), shown("irr", float("nan"))
    (['12.43', '%'], ['87,921', 'EUR'], 'none')
    """
    if math.isnan(value):
        return "none"
    known = quantity(f"x_{name}" if name in _UNITS else name)
    if decimals is not None:
        known = replace(known, decimals=decimals)
    return f"{known.number(value)}\N{NO-BREAK SPACE}{known.unit}".strip()
