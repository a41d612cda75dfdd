"""Support schemes, as what each pays on top of the market price."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.errors import require, require_annotated_kinds
from awehps.timeline import CLOCK_SLACK, Array, period_means, period_of, wall_clock_hours

Scheme = Literal["none", "premium", "feed_in_tariff", "sliding_premium", "contract_for_difference"]
Reference = Literal["year", "month", "step"]


def _period_numbers(index: pd.DatetimeIndex, timezone: str, reference: Reference) -> NDArray[np.int64]:
    """The local year or month of each step. A few hours at either end belong to the period beside them."""
    start, end = period_of(index)
    if end - start > 4 * CLOCK_SLACK:
        index = pd.DatetimeIndex(index.to_series().clip(start + CLOCK_SLACK, end - CLOCK_SLACK))
    local = index.tz_convert(timezone)
    year = (local.year - local.year[0]).to_numpy(np.int64)
    return year if reference == "year" else 12 * year + local.month.to_numpy(np.int64)


@dataclass(frozen=True)
class Support:
    """What the state pays for the kite's energy, on top of the market price ``p``.

    ===========================  ===================================
    ``none``                     0
    ``premium``                  ``level``
    ``feed_in_tariff``           ``level - p``
    ``sliding_premium``          ``max(level - reference price, 0)``
    ``contract_for_difference``  ``level - reference price``
    ===========================  ===================================

    Parameters
    ----------
    scheme : str
        One of the five above.
    level_eur_per_mwh : float
        The default is the premium of Zweers (2024). It does not rise with inflation. [EUR/MWh]
    reference : "year", "month" or "step"
        The period whose mean price is the reference price.
    paid_at_negative_prices : bool
        If not, a tariff leaves the producer nothing in those steps, and the other schemes the market price.
    years : int, optional
        For how long it is paid; by default for the whole project. [years]

    Examples
    --------
    >>> price = np.array([50.0, 90.0])
    >>> Support("sliding_premium", 80).top_up_eur_per_mwh(price, reference_price=price).tolist()
    [30.0, 0.0]
    """

    scheme: Scheme = "premium"
    level_eur_per_mwh: float = 110.0
    reference: Reference = "year"
    paid_at_negative_prices: bool = True
    years: int | None = None

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        require(
            self,
            scheme=(self.scheme in get_args(Scheme), f"one of {', '.join(get_args(Scheme))}"),
            level_eur_per_mwh=(bool(np.isfinite(self.level_eur_per_mwh)), "a finite number"),
            reference=(self.reference in get_args(Reference), f"one of {', '.join(get_args(Reference))}"),
            years=(self.years is None or self.years >= 0, "at least 0"),
        )

    def is_paid_in(self, year: int) -> bool:
        """Whether anything is paid in a year of the project, counted from 1."""
        return self.scheme != "none" and (self.years is None or year <= self.years)

    @property
    def known_in_advance(self) -> bool:
        """Whether a step's support follows from its own price, and not from a mean over a longer period."""
        return self.scheme not in ("sliding_premium", "contract_for_difference") or self.reference == "step"

    def reference_price(self, prices: pd.Series, timezone: str, *, so_far: bool = False) -> Array:
        """For each step, the mean price of its period; with ``so_far``, only up to the end of its day. [EUR/MWh]."""
        price = prices.to_numpy()
        if self.known_in_advance:
            return price
        periods = _period_numbers(prices.index, timezone, self.reference)
        if not so_far:
            return period_means(price, periods)
        groups = pd.Series(price).groupby(periods)
        running_mean = groups.cumsum() / (groups.cumcount() + 1)
        day = wall_clock_hours(prices.index, timezone) // 24
        return running_mean.groupby(day).transform("last").to_numpy()

    def top_up_eur_per_mwh(self, price: Array, reference_price: Array) -> Array:
        """The support in each step, from its price and its reference price. [EUR/MWh]."""
        level = self.level_eur_per_mwh
        paid = self.paid_at_negative_prices | (price >= 0)
        if self.scheme == "feed_in_tariff":
            return np.where(paid, level, 0) - price
        if self.scheme == "premium":
            return np.where(paid, float(level), 0)
        if self.scheme == "sliding_premium":
            return np.where(paid, np.maximum(level - reference_price, 0), 0)
        if self.scheme == "contract_for_difference":
            return np.where(paid, level - reference_price, 0)
        return np.zeros(price.size)
