"""The glossary: one name, label, unit and precision for each quantity that is shown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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
    "mwh_per_year": ("MWh/year", 0),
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
    label: str
    unit: str = ""
    decimals: int | None = None

    @property
    def scale(self) -> float:
        """From the stored value to the shown one: shares are stored as 0 to 1."""
        return 100.0 if self.unit.startswith("%") else 1.0

    @property
    def title(self) -> str:
        return f"{self.label} [{self.unit}]" if self.unit else self.label

    def number(self, value: Any) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return "\N{EN DASH}"
        if isinstance(value, str | bool):
            return value if isinstance(value, str) else "yes" if value else "no"
        plain = "z,.0f" if abs(value) >= 10_000 else "z.6g"  # a year takes no comma
        digits = plain if self.decimals is None else f"z,.{self.decimals}f"
        return format(value * self.scale, digits).replace("-", "\N{MINUS SIGN}")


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
    "break_even_support_eur_per_mwh": Quantity("Break-even support", "EUR/MWh", 1),
    "break_even_kite_capex_eur": Quantity("Break-even kite CapEx", "EUR", 0),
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
    for word in ("AEP", "NPV", "IRR", "PV", "FCR", "aFRR", "CapEx", "OpEx", "CVaR", "LCoE", "SDE", "P10", "P50", "P90")
}


def quantity(name: str) -> Quantity:
    """How to show a column or study key. One that is not listed is labelled from its name.

    >>> quantity("irr").title, quantity("peak_import_kw").title
    ('IRR [%]', 'Peak import [kW]')
    """
    if name in _NAMED:
        return _NAMED[name]
    if not name.replace(".", "_").isidentifier() or name != name.lower():
        label, bracket, unit = name.removesuffix("]").partition(" [")
        return Quantity(label, unit, 0 if unit == "EUR" else None) if bracket else Quantity(name)
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), None)
    stem = name.removesuffix(f"_{ending}") if ending != "irr" else name
    words = [_CAPITALS.get(word, word) for word in stem.replace(".", "_").split("_")]
    words[0] = words[0] if words[0] in _CAPITALS.values() else words[0].capitalize()
    return Quantity(" ".join(words), *_UNITS.get(ending or "", ()))


def rows_table(rows: Mapping[Any, Mapping[str, Any]], name: str) -> pd.DataFrame:
    """A table from its rows; ``name`` says what their labels are."""
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=name))


def shown(name: str, value: float, decimals: int | None = None) -> str:
    """A value with its unit, for a sentence. ``name`` may be a bare unit ending, such as ``eur``.

    >>> shown("irr", 0.12434).split(), shown("eur", 87921.4).split(), shown("irr", float("nan"))
    (['12.43', '%'], ['87,921', 'EUR'], 'none')
    """
    known = quantity(f"x_{name}" if name in _UNITS else name)
    known = known if decimals is None else Quantity(known.label, known.unit, decimals)
    return "none" if math.isnan(value) else f"{known.number(value)}\N{NO-BREAK SPACE}{known.unit}".strip()
