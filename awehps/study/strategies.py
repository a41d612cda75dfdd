"""From a study's keys to its trading strategy, and the forecasts that it trades on."""

from functools import lru_cache, partial
from typing import Any

import pandas as pd

from awehps.dispatch import Forecast, Schedule, Site, optimal_dispatch, rolling_dispatch, window_dispatch
from awehps.operation import clear_of_reserve
from awehps.scenario import Strategy
from awehps.storage import Storage
from awehps.study import published
from awehps.study.keys.study import Study
from awehps.study.keys.trading import DispatchKeys
from awehps.study.published import Departures


def _optimal_to_a_level(
    prices: pd.Series,
    storage: Storage,
    *,
    site: Site,
    initial_soc: float,
    final_soc: float,
    wear_eur_per_mwh: float,
    second_store: Storage | None = None,
) -> Schedule:
    """The optimum that ends at a state of charge, which is moved clear of the reserve as that at the start is."""
    return optimal_dispatch(
        prices,
        storage,
        site=site,
        initial_soc=initial_soc,
        final_soc=clear_of_reserve(final_soc, storage, site),
        wear_eur_per_mwh=wear_eur_per_mwh,
        second_store=second_store,
    )


@lru_cache(maxsize=1024)  # equal keys give the same function, so that its schedules are remembered
def strategy_of(keys: DispatchKeys, imbalance_eur_per_mwh: float, departures: Departures) -> Strategy:
    """The strategy that the keys under ``dispatch`` name, with their settings in place."""
    window: dict[str, Any] = {"window_hours": keys.window_hours, "band": keys.band}
    if keys.strategy == "window" and departures & {"clock", "limits"}:
        return partial(published.published_window_dispatch, **window, departures=departures)
    if keys.strategy == "window":
        return partial(window_dispatch, **window)

    wear = keys.wear_eur_per_mwh
    free_charge = "limits" in departures
    strategy: Strategy
    if keys.strategy == "rolling":
        strategy = partial(rolling_dispatch, wear_eur_per_mwh=wear, imbalance_eur_per_mwh=imbalance_eur_per_mwh)
    elif keys.final_soc == "cyclic":
        strategy = partial(optimal_dispatch, wear_eur_per_mwh=wear)
    elif keys.final_soc == "free":
        strategy = partial(optimal_dispatch, wear_eur_per_mwh=wear, final_soc=None if free_charge else "valued")
    else:
        strategy = partial(_optimal_to_a_level, wear_eur_per_mwh=wear, final_soc=keys.final_soc)
    return published.with_free_charge(strategy) if free_charge else strategy


def forecast_of(study: Study) -> Forecast:
    """Return the model by which a study forecasts prices and wind, where it names no file of forecasts.

    Parameters
    ----------
    study : Study
        Its keys under ``forecast`` give the model and its errors.

    Returns
    -------
    Forecast
    """
    keys = study.forecast
    return Forecast(keys.model, keys.price_error_share, keys.wind_error_m_s, keys.seed, keys.wind_model)
