"""What aFRR prices look like, and closed forms for what activation earns (Siemensma 2022, section 5.2.5)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from awehps.errors import InputError
from awehps.timeline import Array

Rule = Literal["half", "full", "upward_losses"]


@dataclass(frozen=True, eq=False)
class Afrr:
    """The aFRR market as a price taker meets it. Each array has a row up and a row down, and a value per step.

    Parameters
    ----------
    called_share : ndarray
        The system's mean activated power over its contracted capacity. [-]
    energy_eur_per_mwh : ndarray
        Paid to the provider for upward energy, and by it for downward energy; of no account where none is called.
    capacity_eur_per_mw_hour : ndarray
    """

    called_share: Array
    energy_eur_per_mwh: Array
    capacity_eur_per_mw_hour: Array

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values.shape != (2, self.called_share.shape[-1]) or not np.isfinite(values).all():
                raise InputError(f"{name} needs a finite value for each direction and step")
        if not ((self.called_share >= 0) & (self.called_share <= 1)).all():
            raise InputError("called_share must lie between 0 and 1")

    def __getitem__(self, steps: slice) -> "Afrr":
        return Afrr(*(values[:, steps] for values in vars(self).values()))

    @property
    def active_share(self) -> Array:
        """The share of steps with any activation, up and down."""
        return (self.called_share > 0).mean(axis=1)

    @property
    def mean_eur_per_mwh(self) -> Array:
        """The mean price over the steps with activation, up and down; 0 if there are none."""
        active = self.called_share > 0
        return (self.energy_eur_per_mwh * active).sum(axis=1) / np.maximum(active.sum(axis=1), 1)


def price_bins(afrr: Afrr, count: int = 3) -> pd.DataFrame:
    """Activation prices of each direction, sorted into equally full bins: each one's chance in a step, and its mean."""
    rows = {}
    for direction, called, prices in zip(("Up", "Down"), afrr.called_share, afrr.energy_eur_per_mwh, strict=True):
        for number, part in enumerate(np.array_split(np.sort(prices[called > 0]), count), 1):
            rows[f"{direction} {number}"] = (part.size / called.size, part.mean() if part.size else np.nan)
    index = pd.Index(list(rows), name="bin")
    return pd.DataFrame(list(rows.values()), index, ["probability_share", "mean_price_eur_per_mwh"])


def load_fits(load_mw: Array, price_eur_per_mwh: Array, afrr: Afrr) -> dict[str, Polynomial]:
    """Quadratics in the load for the day-ahead price and, where it is called, for each activation price.

    Each holds only within its ``domain``, the range of the loads that it was fitted to.
    """
    prices = {"Day-ahead": price_eur_per_mwh, "Up": afrr.energy_eur_per_mwh[0], "Down": afrr.energy_eur_per_mwh[1]}
    used = np.vstack([np.ones(load_mw.size, dtype=bool), afrr.called_share > 0])
    return {
        name: Polynomial.fit(load_mw[rows], values[rows], 2)
        for (name, values), rows in zip(prices.items(), used, strict=True)
        if np.unique(load_mw[rows]).size > 2
    }


def activation_eur_per_hour(
    power_mw: float,
    round_trip: float,
    active_share: Array,
    mean_eur_per_mwh: Array,
    rule: Rule,
) -> float:
    """Activation income, without capacity payments: ``round_trip P (a_up mu_up - a_down mu_down)``.

    That is the ``full`` rule (eq. 6.16). The ``half`` rule is for bids that follow the state of charge, and so
    commit half the power on average (eq. 5.25). With ``upward_losses`` only the upward term bears the losses, as
    in the combined market's offers.
    """
    up, down = active_share * mean_eur_per_mwh
    net = round_trip * up - down if rule == "upward_losses" else round_trip * (up - down)
    return float(power_mw * net / (2 if rule == "half" else 1))


def saturated_eur(volume_mwh: Array, mean_eur_per_mwh: Array) -> float:
    """Activation income in a period of a fleet that serves all of its mean volumes, up and down (section 6.5).

    >>> saturated_eur(np.array([10.0, 12.0]), np.array([150.0, 50.0]))
    900.0
    """
    up, down = volume_mwh * mean_eur_per_mwh
    return float(up - down)
