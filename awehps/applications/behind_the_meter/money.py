"""Grid fees, subsidy and wear of a given flow. The optimiser has its own terms; these are the accounts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from awehps.applications.behind_the_meter.premises import Premises
from awehps.errors import InputError
from awehps.storage.ageing import DepthCurve
from awehps.storage.cycles import count_cycles
from awehps.study.keys.behind_the_meter import Subsidy, Tariff, WearKeys
from awehps.timeline import Array

#: A solver's flow may pass a limit by this much. [kW]
SLACK_KW = 1e-4


@dataclass(frozen=True)
class Bill:
    """Grid fees over the period. [EUR]"""

    tariff: str
    contract_kw: float
    peak_eur: float
    contract_eur: float
    fixed_eur: float

    @property
    def total_eur(self) -> float:
        return self.peak_eur + self.contract_eur + self.fixed_eur


def months(site: Premises) -> tuple[np.ndarray, Array]:
    """The number of each step's month, and the share of each month that is billed."""
    local = site.local
    number = (local.year * 12 + local.month).to_numpy()
    number = number - number[0]
    starts = pd.date_range(local[0].tz_localize(None).normalize().replace(day=1), periods=number[-1] + 2, freq="MS")
    whole = np.diff(starts.tz_localize(site.timezone).tz_convert(None).to_numpy()) / np.timedelta64(1, "h")
    return number, np.bincount(number) * site.hours / whole if site.keys.prorate else np.ones(whole.size)


def admits(tariff: Tariff, contract_kw: float) -> bool:
    return tariff.to_kw is None or contract_kw <= tariff.to_kw + SLACK_KW


def bill(tariffs: tuple[Tariff, ...], peaks_kw: Array, shares: Array) -> Bill:
    """The cheapest category for these monthly peaks. One contract covers them all, and may be larger than needed."""
    needed, bills = float(peaks_kw.max()), []
    for tariff in tariffs:
        if admits(tariff, needed):
            contract = max(needed, tariff.from_kw)
            peak = tariff.peak_eur_per_kw_month * float(peaks_kw @ shares)
            monthly = (tariff.contract_eur_per_kw_month * contract, tariff.fixed_eur_per_month)
            bills.append(Bill(tariff.name, contract, peak, *(fee * float(shares.sum()) for fee in monthly)))
    if not bills:
        raise InputError(f"behind_the_meter.tariffs has no category for {needed:g} kW; add one, or raise a to_kw")
    return min(bills, key=lambda each: each.total_eur)


def grid_bill(site: Premises, export_kw: Array) -> Bill:
    number, shares = months(site)
    peaks = np.zeros(shares.size)
    np.maximum.at(peaks, number, np.abs(export_kw) if site.keys.bill_export else -export_kw)
    return bill(site.keys.tariffs, peaks, shares)


def subsidy_rate(subsidy: Subsidy, price_eur_per_mwh: Array) -> Array:
    """[EUR/MWh] (eq. 16)"""
    base = np.inf if subsidy.base_eur_per_mwh is None else subsidy.base_eur_per_mwh
    return np.clip(base - price_eur_per_mwh, 0, subsidy.cap_eur_per_mwh)


def subsidy_eur(site: Premises, export_kw: Array) -> float:
    """Eq. 18 and 19. Where a calendar year's cap binds, the best-paid energy counts."""
    generation = np.maximum(site.generation_kw, 0)
    exported = np.clip(export_kw, 0, np.inf if site.keys.subsidise_resale else generation)
    total = 0.0
    for subsidy in site.keys.subsidies:
        rate = subsidy_rate(subsidy, site.price_eur_per_mwh)
        energy = subsidy.share * (exported if subsidy.paid_on == "export" else generation) * site.hours / 1000
        for year in site.local.year.unique():
            steps = np.flatnonzero(site.local.year == year)
            steps = steps[np.argsort(-rate[steps], kind="stable")]
            paid = np.clip(np.cumsum(energy[steps]), 0, subsidy.cap_mwh_per_year)
            total += float(np.diff(paid, prepend=0) @ rate[steps])
    return total


def benefit_eur(*, reference: float, subsidy: float, imports: float, fees: float) -> float:
    """What the site saves against buying all its load. As in the thesis, wear is left out."""
    return reference + subsidy - imports - fees


def half_cycle(wear: WearKeys, depth: Array | float) -> Array:
    """The share of the life that half a cycle uses (eq. 26)."""
    return np.asarray(0.5 * np.asarray(depth) ** wear.depth_exponent / wear.full_depth_cycles)


def step_wear(wear: WearKeys, soc: Array) -> float:
    """The thesis's share of the life used: every step is half a cycle (eq. 24)."""
    return float(half_cycle(wear, np.abs(np.diff(soc))).sum())


def rainflow_wear(wear: WearKeys, soc: Array) -> float:
    """The same curve on the cycles that the trace really holds."""
    return DepthCurve(np.inf, wear.full_depth_cycles, wear.depth_exponent).damage(count_cycles(soc))


def wear_eur(site: Premises, life_used: float) -> float:
    """Eq. 25."""
    return life_used * site.keys.battery_price_eur_per_kwh * site.keys.capacity_kwh
