"""The grid fees and the subsidy of a given flow. The optimiser has its own terms for them; these are the accounts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications.behind_the_meter.premises import Premises
from awehps.study import Subsidy, Tariff
from awehps.timeline import Array

#: A solver's flow may pass a limit by this much. [kW]
LIMIT_TOLERANCE_KW = 1e-4


@dataclass(frozen=True)
class Bill:
    """Grid fees over the period, in one tariff category."""

    tariff: str
    contract_kw: float
    peak_eur: float
    contract_eur: float
    fixed_eur: float

    @property
    def total_eur(self) -> float:
        """The three fees together."""
        return self.peak_eur + self.contract_eur + self.fixed_eur


class BilledMonths(NamedTuple):
    """The number of each step's month, counted from 0, and the share of each month's fee that is billed."""

    of_step: NDArray[np.int64]
    shares: Array


def billed_months(site: Premises) -> BilledMonths:
    """Find the calendar months that a site's period touches. With ``prorate``, a part of one is billed as a part."""
    local = site.local_time
    month = (local.year * 12 + local.month).to_numpy()
    of_step = month - month[0]
    count = of_step[-1] + 1
    if not site.keys.prorate:
        return BilledMonths(of_step, np.ones(count))
    first_start = local[0].tz_localize(None).normalize().replace(day=1)
    starts = pd.date_range(first_start, periods=count + 1, freq="MS").tz_localize(site.timezone)
    hours_in_month = np.diff(starts.tz_convert(None).to_numpy()) / np.timedelta64(1, "h")
    hours_studied = np.bincount(of_step) * site.step_hours
    return BilledMonths(of_step, hours_studied / hours_in_month)


def admits(tariff: Tariff, contract_kw: float) -> bool:
    """Say whether a tariff category has a contract that is large enough."""
    return tariff.to_kw is None or contract_kw <= tariff.to_kw + LIMIT_TOLERANCE_KW


def largest_contract_kw(tariff: Tariff) -> float:
    """Give the largest contract in a tariff category."""
    return math.inf if tariff.to_kw is None else tariff.to_kw


def contending_tariffs(site: Premises, limit_kw: float) -> list[Tariff]:
    """List the categories that no other beats at all peaks up to a limit. Only they need solving."""

    def monthly_eur(tariff: Tariff, contract_kw: float) -> float:
        return tariff.fixed_eur_per_month + tariff.contract_eur_per_kw_month * max(contract_kw, tariff.from_kw)

    def beats(tariff: Tariff, other: Tariff) -> bool:
        return (
            admits(tariff, limit_kw)
            and tariff.peak_eur_per_kw_month <= other.peak_eur_per_kw_month
            and monthly_eur(tariff, limit_kw) < monthly_eur(other, 0)
        )

    tariffs = site.keys.tariffs
    return [each for each in tariffs if not any(beats(rival, each) for rival in tariffs)]


def cheapest_bill(tariffs: tuple[Tariff, ...], peaks_kw: Array, shares: Array) -> Bill:
    """Bill monthly peaks in the cheapest category that admits them.

    ``fees = sum over months of share * (peak fee * peak + contract fee * contract + fixed fee)``, after eq. 27 and 28
    of Schortinghuis (2023). One contract covers all months, and may be larger than needed to enter a category.

    Parameters
    ----------
    tariffs : tuple of Tariff
    peaks_kw : ndarray
        Of each month. [kW]
    shares : ndarray
        Of each month's fee that is billed. [-]
    """
    needed_kw = float(peaks_kw.max())
    months = float(shares.sum())
    bills = []
    for tariff in tariffs:
        if not admits(tariff, needed_kw):
            continue
        contract_kw = max(needed_kw, tariff.from_kw)
        bill = Bill(
            tariff=tariff.name,
            contract_kw=contract_kw,
            peak_eur=tariff.peak_eur_per_kw_month * float(peaks_kw @ shares),
            contract_eur=tariff.contract_eur_per_kw_month * contract_kw * months,
            fixed_eur=tariff.fixed_eur_per_month * months,
        )
        bills.append(bill)
    if not bills:
        raise InputError(f"behind_the_meter.tariffs has no category for {needed_kw:g} kW; add one, or raise a to_kw")
    return min(bills, key=lambda bill: bill.total_eur)


def grid_bill(site: Premises, net_export_kw: Array) -> Bill:
    """Bill the monthly peaks of a site's net flow: those of import, and with ``bill_export`` those of export too."""
    months = billed_months(site)
    billed_kw = np.abs(net_export_kw) if site.keys.bill_export else -net_export_kw
    peaks_kw = np.zeros(months.shares.size)
    np.maximum.at(peaks_kw, months.of_step, billed_kw)
    return cheapest_bill(site.keys.tariffs, peaks_kw, months.shares)


def export_subsidies(site: Premises) -> list[Subsidy]:
    """List the subsidies that dispatch can change. Those on generation are a constant."""
    return [subsidy for subsidy in site.keys.subsidies if subsidy.paid_on == "export"]


def subsidy_eur_per_mwh(subsidy: Subsidy, price_eur_per_mwh: Array) -> Array:
    """Give the rate of the Dutch SDE subsidy: ``base - price``, between 0 and the cap (the thesis's eq. 16)."""
    base = np.inf if subsidy.base_eur_per_mwh is None else subsidy.base_eur_per_mwh
    return np.clip(base - price_eur_per_mwh, 0, subsidy.cap_eur_per_mwh)


def subsidy_years(site: Premises) -> NDArray[np.int64]:
    """Number each step's year, counted from 0 at the start of the period. Each year has a whole cap."""
    index = site.frame.index
    years_touched = index[-1].year - index[0].year + 1
    anniversaries = pd.DatetimeIndex([index[0] + pd.DateOffset(years=n + 1) for n in range(years_touched)])
    return np.asarray(anniversaries.searchsorted(index, side="right"))


def most_subsidised_export_kw(site: Premises) -> Array | float:
    """Limit the export that earns subsidy to that step's generation, unless ``subsidise_resale`` is set."""
    return np.inf if site.keys.subsidise_resale else np.maximum(site.generation_kw, 0)


def subsidy_eur(site: Premises, net_export_kw: Array) -> float:
    """Sum the subsidies on generation and on export (the thesis's eq. 18 and 19).

    Where a year's cap binds, the best-paid energy counts.
    """
    eligible_kw = {
        "generation": np.maximum(site.generation_kw, 0),
        "export": np.clip(net_export_kw, 0, most_subsidised_export_kw(site)),
    }
    year_of_step = subsidy_years(site)
    total_eur = 0.0
    for subsidy in site.keys.subsidies:
        rate = subsidy_eur_per_mwh(subsidy, site.price_eur_per_mwh)
        energy_mwh = subsidy.share * eligible_kw[subsidy.paid_on] * site.step_hours / 1000
        for year in np.unique(year_of_step):
            steps = np.flatnonzero(year_of_step == year)
            best_first = steps[np.argsort(-rate[steps], kind="stable")]
            paid_so_far_mwh = np.clip(np.cumsum(energy_mwh[best_first]), 0, subsidy.cap_mwh_per_year)
            total_eur += float(np.diff(paid_so_far_mwh, prepend=0) @ rate[best_first])
    return total_eur


def benefit_eur(*, reference_eur: float, sde_eur: float, import_eur: float, fees_eur: float) -> float:
    """Give what a site saves against the ``reference_eur`` of buying all its load. The thesis leaves wear out."""
    return reference_eur + sde_eur - import_eur - fees_eur
