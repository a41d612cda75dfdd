"""The study keys of the grid connection, the trading strategy and its forecasts."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from awehps.conditions import Above, Given, InChapter, Is, IsNot, Unset
from awehps.dispatch import Forecast, optimal_dispatch, rolling_dispatch, window_dispatch
from awehps.inputs.options import PriceOptions, WindOptions
from awehps.scenario import Grid, Scenario
from awehps.schema import (
    ANY_CASE,
    Amount,
    Caveat,
    Ceiling,
    NotNegative,
    Positive,
    Ratio,
    Section,
    Seed,
    Share,
    key,
)
from awehps.study.keys.common import ASSUMPTION, SIZING, TRADING, WITH_BATTERY, ZWEERS, default_of

#: The shortest window of the window rule, a few seconds. [h]
MIN_WINDOW_HOURS = 0.001

_GRID = Grid()
_FORECAST = Forecast()
_ALL_STRATEGIES = InChapter("dispatch")
_WINDOW_RULE = TRADING & (Is("dispatch.strategy", "window") | _ALL_STRATEGIES)
_ONE_CANDIDATE = Caveat(
    Is("dispatch.tune", True),
    "is only one of the values that tuning tries. To trade by it, set dispatch.tune to false",
)
_BUYS = TRADING & Is("grid.charging", True)
_MAY_IMPORT = IsNot("grid.import_limit_kw", 0)
_NOISY = Is("forecast.model", "error")
_NOISY_WIND = Is("forecast.wind_model", "error") | (_NOISY & Unset("forecast.wind_model"))
_SOME_FORECAST_IS_MODELLED = Unset("forecast.price_file") | Unset("forecast.wind_file")
#: These chapters try noisy forecasts, whatever the study's model.
_TRIES_NOISE = InChapter("dispatch", "balancing")


class GridKeys(Section):
    """The keys under ``grid``."""

    import_limit_kw: Ceiling | None = key(
        None,
        "Limit on the net flow from the grid",
        unit="kW",
        unset="no limit",
        when=_BUYS | Above("grid.price_eur_per_kw", 0) | SIZING,
    )
    export_limit_kw: Ceiling | None = key(
        None,
        "Limit on the net flow to the grid. What cannot be exported or stored is curtailed",
        unit="kW",
        unset="no limit",
    )
    import_fee_eur_per_mwh: NotNegative = key(
        _GRID.import_fee_eur_per_mwh,
        "Fee on the net flow from the grid",
        unit="EUR/MWh",
        when=TRADING | InChapter("uncertainty", "balancing"),
    )
    export_fee_eur_per_mwh: NotNegative = key(
        _GRID.export_fee_eur_per_mwh, "Fee on the net flow to the grid", unit="EUR/MWh"
    )
    price_eur_per_kw: Amount = key(
        _GRID.price_eur_per_kw,
        "The investment in the connection, for each kW of the larger of its two limits. A direction without a limit "
        "counts with its peak flow. At least one limit must be set",
        unit="EUR/kW",
    )
    curtailment: bool = key(_GRID.curtailment, "Whether generation is curtailed when that pays, as at negative prices")
    charging: bool = key(_GRID.charging, "Whether a store may charge from the grid", when=TRADING & _MAY_IMPORT)


class DispatchKeys(Section):
    """The keys under ``dispatch``."""

    strategy: Annotated[Literal["window", "optimal", "rolling"], ANY_CASE] = key(
        "window",
        "How the battery trades: against the mean price of each `window`, `optimal` with all prices known, or "
        "`rolling` from day to day on forecasts",
        source=ZWEERS,
        when=TRADING,
    )
    window_hours: Annotated[Positive, Field(ge=MIN_WINDOW_HOURS)] = key(
        default_of(window_dispatch, "window_hours"),
        "The length of the windows over which the window rule averages the price. Those of up to a day restart at "
        "local midnight, so the last of a day may be short",
        unit="h",
        source=ZWEERS,
        when=_WINDOW_RULE,
        caveat=_ONE_CANDIDATE,
    )
    band: Annotated[Annotated[Ratio, Field(ge=0, le=5)] | Literal["std"], ANY_CASE] = key(
        default_of(window_dispatch, "band"),
        "The battery rests while the price is within this share of the window's mean price. With `std` the share is "
        "the prices' relative standard deviation",
        unit="-",
        source=ZWEERS,
        when=_WINDOW_RULE,
        caveat=_ONE_CANDIDATE,
    )
    wear_eur_per_mwh: NotNegative = key(
        default_of(optimal_dispatch, "wear_eur_per_mwh"),
        "A cost of wear on the energy that leaves the cells. It keeps the strategy from trades that gain less, and is "
        "not a cash flow",
        unit="EUR/MWh",
        when=(TRADING & (Is("dispatch.strategy", "optimal", "rolling") | _ALL_STRATEGIES) & Is("dispatch.tune", False))
        | InChapter("uncertainty", "balancing"),
    )
    tune: bool = key(
        False,
        "Whether to search, with hindsight and for each trading scenario, for the window and band with the highest "
        "IRR, or the wear price with the highest NPV",
        when=TRADING,
    )
    initial_soc: Share = key(
        default_of(Scenario, "initial_soc"),
        "The state of charge at the start. If it lies within the energy that is kept for smoothing, it is moved to "
        "the edge of that",
        unit="-",
        source=ZWEERS,
        when=WITH_BATTERY,
    )
    final_soc: Annotated[Annotated[Share, ANY_CASE] | Literal["cyclic", "free"], ANY_CASE] = key(
        default_of(optimal_dispatch, "final_soc"),
        "State of charge at the end; `cyclic` is that at the start. With `free`, what is left counts at the mean price",
        unit="-",
        when=TRADING & (Is("dispatch.strategy", "optimal") | InChapter("dispatch", "ageing", "uncertainty")),
    )


class PriceForecastKeys(PriceOptions):
    """The keys under ``forecast.prices``."""

    section = "forecast.prices"


class WindForecastKeys(WindOptions):
    """The keys under ``forecast.wind``."""

    section = "forecast.wind"


class ForecastKeys(Section):
    """The keys under ``forecast``."""

    model: Annotated[Literal["persistence", "error", "learned"], ANY_CASE] = key(
        _FORECAST.model,
        "How prices and wind are forecast. `persistence` repeats the last known day. `error` is the true series plus "
        "seeded noise that is correlated over 6 h. `learned` fits a model to past prices, and bids allow for the wind "
        "forecast's errors so far",
        when=_SOME_FORECAST_IS_MODELLED | Is("forecast.model", "learned"),
    )
    wind_model: Annotated[Literal["persistence", "error"] | None, ANY_CASE] = key(
        None,
        "Another model for the wind alone. With learned prices, `error` imitates a weather service's forecast",
        unset="as `model`",
        when=Unset("forecast.wind_file"),
    )
    price_file: Path | None = key(
        None,
        "A file with your own price forecast for each step, as known when bids closed. It is read with the keys under "
        "`forecast.prices`",
    )
    prices: PriceForecastKeys = key(
        PriceForecastKeys(),
        "How to read the price forecast. What neither these keys nor the file say is taken from `prices`",
        when=Given("forecast.price_file"),
    )
    wind_file: Path | None = key(
        None,
        "A file with your own wind forecast for each step, as known when bids closed. It is read with the keys under "
        "`forecast.wind`",
    )
    wind: WindForecastKeys = key(
        WindForecastKeys(),
        "How to read the wind forecast. What neither these keys nor the file say is taken from `wind`",
        when=Given("forecast.wind_file"),
    )
    price_error_share: Annotated[Ratio, Field(ge=0)] = key(
        _FORECAST.price_error_share,
        "Standard error of the price forecast, as a share of the prices' standard deviation",
        unit="-",
        source=ASSUMPTION,
        when=(_NOISY & Unset("forecast.price_file")) | _TRIES_NOISE,
    )
    wind_error_m_s: NotNegative = key(
        _FORECAST.wind_error_m_s,
        "Standard error of the wind forecast",
        unit="m/s",
        source=ASSUMPTION,
        when=(_NOISY_WIND & Unset("forecast.wind_file")) | _TRIES_NOISE,
    )
    seed: Seed = key(
        _FORECAST.seed,
        "Seed of the noise",
        unit="-",
        when=(_NOISY & Unset("forecast.price_file")) | (_NOISY_WIND & Unset("forecast.wind_file")) | _TRIES_NOISE,
    )
    imbalance_eur_per_mwh: NotNegative = key(
        default_of(rolling_dispatch, "imbalance_eur_per_mwh"),
        "The penalty on energy that differs from the day-ahead bid, on top of settling it at the day-ahead price",
        unit="EUR/MWh",
        source=ASSUMPTION,
    )
