"""A project year by year: fade, replacements, support, inflation and tax."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from awehps.errors import InputError
from awehps.finance import CashFlows, income_tax_eur
from awehps.storage.technology import Storage
from awehps.study.keys.study import FinanceKeys, LifetimeKeys
from awehps.timeline import Array

#: What a year's operation yields, in the order in which it is returned.
YEARLY = (
    "aep_mwh", "discharged_mwh", "kite_revenue_eur", "support_eur", "trading_revenue_eur",
    "curtailed_mwh", "smoothed_mwh", "kite_mean_kw", "market_value_eur", "peak_export_kw", "peak_import_kw",
    "calendar_wear", "smoothing_wear", "trading_wear", "replacements_per_year",
)  # fmt: skip


@dataclass(frozen=True)
class Store:
    """A new store, its price, and the least capacity and power with which it still smooths."""

    storage: Storage
    capex_eur: float
    needed_kwh: float
    needed_kw: float


def usable_life(store: Store, keys: LifetimeKeys) -> float:
    """The share of its life after which a fading store can no longer smooth, or 1."""
    margins = (
        (1 - store.needed_kwh / store.storage.capacity_kwh, keys.capacity_fade),
        (1 - store.needed_kw / store.storage.power_kw, keys.power_fade),
    )
    share = min([1.0, *(margin / fade for margin, fade in margins if fade)])
    if share < 0.05:
        raise InputError(
            f"a battery of {store.storage.capacity_kwh:g} kWh can no longer smooth as soon as it fades; raise "
            "battery.capacity_kwh, or leave it out to have the battery sized for the end of its life"
        )
    return share


def project(
    operate: Callable[[int, Storage, float], tuple[float, ...]],
    store: Store,
    plant_costs: Callable[[float, float], tuple[float, float]],
    finance: FinanceKeys,
    keys: LifetimeKeys,
) -> tuple[CashFlows, dict[str, Array]]:
    """The cash flows, and a column for each yearly quantity.

    ``operate(year, storage, price_index)`` gives the ``YEARLY`` figures of a project year, counted from zero.
    ``plant_costs`` gives the investment and yearly cost of all else, from the peak export and import.
    Fade is linear in the share of life used, and a
    year is run with the store as it is half-way through.
    """
    new, limit, count = store.storage, usable_life(store, keys), finance.lifetime_years
    fading, used, rows = bool(keys.capacity_fade or keys.power_fade), 0.0, []
    for year in range(count):
        index, storage = (1 + finance.inflation) ** (year + 1), new
        figures = operate(year, new, index)
        if fading:
            age = (used + figures[-1] / 2) % limit
            left_kwh, left_kw = (
                new.capacity_kwh * (1 - keys.capacity_fade * age),
                new.power_kw * (1 - keys.power_fade * age),
            )
            storage = replace(new, capacity_kwh=left_kwh, power_kw=left_kw)
            figures = operate(year, storage, index)
        used += figures[-1]
        # A store that is spent on the project's last day is not replaced.
        bought = max(math.floor(used / limit + (1e-9 if year < count - 1 else -1e-9)), 0)
        used = max(used - bought * limit, 0.0)
        rows.append((*figures, storage.capacity_kwh, storage.power_kw, bought, index))
    table = dict(zip((*YEARLY, "capacity_kwh", "power_kw", "replaced", "price_index"), np.array(rows).T, strict=True))
    table["replacements_per_year"] /= limit
    price_eur = store.capex_eur * table["price_index"] * (1 + keys.battery_price_change) ** np.arange(1, count + 1)
    table["replacement_eur"] = price_eur * table["replaced" if keys.replacements == "cash" else "replacements_per_year"]
    table["salvage_eur"] = np.zeros(count)
    table["salvage_eur"][-1] = keys.salvage * price_eur[-1] * max(1 - used / limit, 0)
    plant_capex_eur, plant_opex_eur = plant_costs(table["peak_export_kw"].max(), table["peak_import_kw"].max())
    table["opex_eur"] = plant_opex_eur * table["price_index"] + table["replacement_eur"] - table["salvage_eur"]
    revenue, capex = table["kite_revenue_eur"] + table["trading_revenue_eur"], plant_capex_eur + store.capex_eur
    table["tax_eur"] = income_tax_eur(revenue - table["opex_eur"], capex, finance.tax_rate)
    return CashFlows(
        capex, revenue, table["opex_eur"] + table["tax_eur"], table["aep_mwh"] + table["discharged_mwh"]
    ), table
