"""The aFRR market as a price taker meets it, and what its prices look like."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from awehps import InputError
from awehps.applications.markets import DOWN, UP
from awehps.applications.markets.directions import SELLING_SIGN
from awehps.dispatch import Schedule
from awehps.quantities import rows_table
from awehps.timeline import Array

_DIRECTION_LABELS = {UP: "Up", DOWN: "Down"}


@dataclass(frozen=True, eq=False)
class AfrrMarket:
    """The market for automatic frequency restoration reserve, in which every bid is accepted.

    Each array has the rows ``markets.UP`` and ``markets.DOWN``, and a column for each step. ``market[steps]`` is
    the market in some of the steps.

    Parameters
    ----------
    called_share : ndarray
        The system's mean activated power over its contracted capacity. [-]
    energy_eur_per_mwh : ndarray
        Paid to the provider for upward energy, and by it for downward energy. It plays no part where none is
        called. [EUR/MWh]
    capacity_eur_per_mw_hour : ndarray
        Paid for holding power ready. [EUR/MW/h]
    """

    called_share: Array
    energy_eur_per_mwh: Array
    capacity_eur_per_mw_hour: Array

    def __post_init__(self) -> None:
        steps = self.called_share.shape[-1]
        for field in fields(self):
            values = getattr(self, field.name)
            if values.shape != (2, steps) or not np.isfinite(values).all():
                raise InputError(f"{field.name} needs a finite value for each direction and step")
        if not ((self.called_share >= 0) & (self.called_share <= 1)).all():
            raise InputError("called_share must lie between 0 and 1")

    def __getitem__(self, steps: slice | NDArray[Any]) -> "AfrrMarket":
        return AfrrMarket(
            called_share=self.called_share[:, steps],
            energy_eur_per_mwh=self.energy_eur_per_mwh[:, steps],
            capacity_eur_per_mw_hour=self.capacity_eur_per_mw_hour[:, steps],
        )

    @property
    def active(self) -> NDArray[np.bool_]:
        """Whether any energy is called, by direction and step."""
        return self.called_share > 0

    @property
    def active_share(self) -> Array:
        """The share of the steps in which any energy is called, by direction."""
        return self.active.mean(axis=1)

    @property
    def mean_eur_per_mwh(self) -> Array:
        """The mean price of energy over the steps in which any is called, by direction; 0 if there are none."""
        total = np.where(self.active, self.energy_eur_per_mwh, 0).sum(axis=1)
        return total / np.maximum(self.active.sum(axis=1), 1)


def check_steps(afrr: AfrrMarket, prices: pd.Series) -> None:
    """Refuse an aFRR market and day-ahead prices of different lengths."""
    afrr_steps = afrr.called_share.shape[1]
    if afrr_steps != len(prices):
        raise InputError(f"the aFRR market has {afrr_steps} steps, but the prices have {len(prices)}")


@dataclass(frozen=True, eq=False)
class AfrrRun:
    """What a store did in the day-ahead and aFRR markets.

    Attributes
    ----------
    schedule : Schedule
        Its day-ahead trades and its stored energy.
    afrr : AfrrMarket
        The market that it bid in.
    bid_kw, called_kw : ndarray
        Its bids, and the mean power that it gave or took on being called, by direction and step. [kW]
    undelivered_kwh : float
        What it was called for, but lacked the energy or the room for. [kWh]
    """

    schedule: Schedule
    afrr: AfrrMarket
    bid_kw: Array
    called_kw: Array
    undelivered_kwh: float = 0.0

    @property
    def activation_eur(self) -> Array:
        """What upward energy earns less what downward energy costs, in each step."""
        called_mwh = self.called_kw * self.schedule.problem.step_hours / 1000
        return (SELLING_SIGN * called_mwh * self.afrr.energy_eur_per_mwh).sum(axis=0)

    @property
    def income_eur(self) -> dict[str, float]:
        """The income over the period from ``day_ahead`` trades, aFRR ``capacity`` and ``activation``."""
        held_mw_hours = self.bid_kw * self.schedule.problem.step_hours / 1000
        return {
            "day_ahead": self.schedule.revenue_eur,
            "capacity": float((held_mw_hours * self.afrr.capacity_eur_per_mw_hour).sum()),
            "activation": float(self.activation_eur.sum()),
        }

    @property
    def total_eur(self) -> float:
        """The income from all three sources."""
        return sum(self.income_eur.values())


def price_bins(afrr: AfrrMarket, count: int = 3) -> pd.DataFrame:
    """Sort the prices of called energy into equally full bins.

    Parameters
    ----------
    afrr : AfrrMarket
    count : int
        Bins for each direction.

    Returns
    -------
    DataFrame
        A row for each bin, from cheap to dear: its chance in a step, and its mean price.

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.5, which gives no edges for its three bins.
    """
    rows = {}
    for direction, label in _DIRECTION_LABELS.items():
        active = afrr.active[direction]
        prices = np.sort(afrr.energy_eur_per_mwh[direction, active])
        for number, in_bin in enumerate(np.array_split(prices, count), start=1):
            rows[f"{label} {number}"] = {
                "probability_share": in_bin.size / active.size,
                "mean_price_eur_per_mwh": in_bin.mean() if in_bin.size else np.nan,
            }
    return rows_table(rows, "bin")


def prices_by_load(load_mw: Array, price_eur_per_mwh: Array, afrr: AfrrMarket) -> pd.DataFrame:
    """Fit a quadratic in the national load to the day-ahead price, and to each price of called energy.

    Parameters
    ----------
    load_mw, price_eur_per_mwh : ndarray or Series
        The load and the day-ahead price in each step. [MW], [EUR/MWh]
    afrr : AfrrMarket
        Each direction is fitted to the steps in which it is called.

    Returns
    -------
    DataFrame
        The columns ``Day-ahead``, ``Up`` and ``Down``, over the middle 98 % of the loads. A fit is blank beyond the
        loads that it was made from, and is left out if those were fewer than three. [EUR/MWh]

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 5.2.5.
    """
    load_mw = np.asarray(load_mw)
    samples = {"Day-ahead": (load_mw, np.asarray(price_eur_per_mwh))}
    for direction, label in _DIRECTION_LABELS.items():
        active = afrr.active[direction]
        samples[label] = (load_mw[active], afrr.energy_eur_per_mwh[direction, active])
    shown_mw = np.linspace(np.quantile(load_mw, 0.01), np.quantile(load_mw, 0.99), 50)
    curves = {}
    for label, (loads, prices) in samples.items():
        if np.unique(loads).size > 2:
            quadratic = Polynomial.fit(loads, prices, deg=2)
            within_data = (loads.min() <= shown_mw) & (shown_mw <= loads.max())
            curves[label] = np.where(within_data, quadratic(shown_mw), np.nan)
    return pd.DataFrame(curves, pd.Index(shown_mw, name="national_load_mw"))
