"""Closed forms for what aFRR activation earns, and how far they miss."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications.balancing.afrr import AfrrRun
from awehps.applications.markets import DOWN, UP
from awehps.timeline import Array

ClosedForm = Literal["half", "full", "upward_losses"]
#: A window that earns less than this has no meaningful relative error. [EUR]
_LEAST_INCOME_EUR = 0.01


def activation_eur_per_hour(
    power_mw: float, round_trip: float, active_share: Array, mean_eur_per_mwh: Array, form: ClosedForm = "half"
) -> float:
    """Estimate a store's income from called energy, without capacity payments.

    With ``a`` the active shares, ``mu`` the mean prices and ``eta`` the round trip, the forms are::

        half            eta P (a_up mu_up - a_down mu_down) / 2
        full            eta P (a_up mu_up - a_down mu_down)
        upward_losses   P (eta a_up mu_up - a_down mu_down)

    Parameters
    ----------
    power_mw : float
        The store's rating ``P``. [MW]
    round_trip : float
        Its round-trip efficiency. [-]
    active_share : ndarray
        The share of the time in which energy is called, by direction. [-]
    mean_eur_per_mwh : ndarray
        The mean price in that time, by direction. [EUR/MWh]
    form : {"half", "full", "upward_losses"}
        ``half`` is for bids that follow the state of charge, and so commit half the power on average. The other
        two commit all of it. The last is ours: it derates only upward bids, as the slices of a fleet do.

    Returns
    -------
    float
        The mean income. [EUR/h]

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, eq. 5.25 (``half``) and 6.16 (``full``).

    Examples
    --------
    >>> activation_eur_per_hour(1, 0.75, np.array([0.5, 0.5]), np.array([150, 50]), "full")
    37.5
    """
    up_eur_per_mw_hour = float(active_share[UP] * mean_eur_per_mwh[UP])
    down_eur_per_mw_hour = float(active_share[DOWN] * mean_eur_per_mwh[DOWN])
    if form == "half":
        return round_trip * power_mw * (up_eur_per_mw_hour - down_eur_per_mw_hour) / 2
    if form == "full":
        return round_trip * power_mw * (up_eur_per_mw_hour - down_eur_per_mw_hour)
    if form == "upward_losses":
        return power_mw * (round_trip * up_eur_per_mw_hour - down_eur_per_mw_hour)
    raise InputError(f"form must be 'half', 'full' or 'upward_losses', got {form!r}")


def whole_market_eur(volume_mwh: Array, mean_eur_per_mwh: Array) -> float:
    """Estimate the income of a fleet that serves all activation: ``V_up mu_up - V_down mu_down``.

    Parameters
    ----------
    volume_mwh : ndarray
        The energy ``V`` that is called in a period, by direction. [MWh]
    mean_eur_per_mwh : ndarray
        Its mean price ``mu``, by direction. [EUR/MWh]

    Returns
    -------
    float
        The income in that period, without capacity payments. [EUR]

    References
    ----------
    Siemensma (2022), *Energy Storage System Modelling*, section 6.5.

    Examples
    --------
    >>> whole_market_eur(np.array([10.0, 12.0]), np.array([150.0, 50.0]))
    900.0
    """
    return float(volume_mwh[UP] * mean_eur_per_mwh[UP] - volume_mwh[DOWN] * mean_eur_per_mwh[DOWN])


def closed_form_errors(run: AfrrRun, window_days: Sequence[int] = (1, 7, 30, 90, 365)) -> pd.DataFrame:
    """Compare the ``half`` form of :func:`activation_eur_per_hour` with what a store earned from activation.

    Parameters
    ----------
    run : AfrrRun
        From :func:`bid_by_rule`.
    window_days : sequence of int
        The run is cut into whole windows of each length, and each window is estimated from its own prices. [days]

    Returns
    -------
    DataFrame
        For each length that fits: the number of windows with any income, and the median and the 90th percentile of
        ``|estimate / earned - 1|``.
    """
    storage = run.schedule.problem.storage
    step_hours = run.schedule.problem.step_hours
    activation_eur = run.activation_eur
    rows = {}
    for days in window_days:
        steps = round(24 * days / step_hours)
        errors = []
        for start in range(0, activation_eur.size - steps + 1, steps):
            window = slice(start, start + steps)
            market = run.afrr[window]
            hourly_eur = activation_eur_per_hour(
                storage.power_kw / 1000, storage.round_trip_efficiency, market.active_share, market.mean_eur_per_mwh
            )
            earned_eur = activation_eur[window].sum()
            if abs(earned_eur) > _LEAST_INCOME_EUR:
                errors.append(abs(hourly_eur * steps * step_hours / earned_eur - 1))
        if errors:
            rows[days] = (len(errors), np.quantile(errors, 0.5), np.quantile(errors, 0.9))
    columns = ["windows_count", "median_error_share", "p90_error_share"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Window [days]"), columns)
