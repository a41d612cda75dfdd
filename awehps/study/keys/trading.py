"""The study keys of the grid connection, the trading strategy and its forecasts."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from awehps.conditions import Above, Given, InChapter, Is, IsNot, Unset
from awehps.inputs.options import PriceOptions, WindOptions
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
from awehps.study.keys.common import ASSUMPTION, SIZING, TRADING, WITH_BATTERY, ZWEERS

#: The shortest window of the window rule, a few seconds. [h]
MIN_WINDOW_HOURS = 0.001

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
        0.0,
        "Fee on the net flow from the grid",
        unit="EUR/MWh",
        when=TRADING | InChapter("uncertainty", "balancing"),
    )
    export_fee_eur_per_mwh: NotNegative = key(0.0, "Fee on the net flow to the grid", unit="EUR/MWh")
    price_eur_per_kw: Amount = key(
        0.0,
        "Investment in the connection, by its larger limit; where a direction has none, by its peak flow",
        unit="EUR/kW",
    )
    curtailment: bool = key(False, "Whether the kite stops when producing costs money")
    charging: bool = key(True, "Whether a store may charge from the grid", when=TRADING & _MAY_IMPORT)


class DispatchKeys(Section):
    """The keys under ``dispatch``."""

    strategy: Annotated[Literal["window", "optimal", "rolling"], ANY_CASE] = key(
        "window", "How the battery trades", source=ZWEERS, when=TRADING
    )
    window_hours: Annotated[Positive, Field(ge=MIN_WINDOW_HOURS)] = key(
        4.0,
        "Length of a window. Those of up to a day restart at local midnight, so the last of a day may be short",
        unit="h",
        source=ZWEERS,
        when=_WINDOW_RULE,
        caveat=_ONE_CANDIDATE,
    )
    band: Annotated[Annotated[Ratio, Field(ge=0, le=5)] | Literal["std"], ANY_CASE] = key(
        0.17,
        "The battery rests within this share of the window's mean price. `std` is the prices' relative standard "
        "deviation",
        unit="-",
        source=ZWEERS,
        when=_WINDOW_RULE,
        caveat=_ONE_CANDIDATE,
    )
    wear_eur_per_mwh: NotNegative = key(
        0.0,
        "Charged on energy leaving the cells. It steers the strategy, and is not a cash flow",
        unit="EUR/MWh",
        when=(TRADING & (Is("dispatch.strategy", "optimal", "rolling") | _ALL_STRATEGIES) & Is("dispatch.tune", False))
        | InChapter("uncertainty", "balancing"),
    )
    tune: bool = key(
        False,
        "For each trading scenario, choose window and band for the IRR, or the wear price for the NPV, with hindsight",
        when=TRADING,
    )
    initial_soc: Share = key(
        0.5,
        "State of charge at the start. It is moved clear of the smoothing reserve if it lies within it",
        unit="-",
        source=ZWEERS,
        when=WITH_BATTERY,
    )
    final_soc: Annotated[Annotated[Share, ANY_CASE] | Literal["cyclic", "free"], ANY_CASE] = key(
        "cyclic",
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
        "persistence",
        "`persistence` repeats the last day that is known. `error` is the truth plus seeded noise with a memory of "
        "6 h. `learned` fits prices to their past, and bids allow for the error that the wind's forecast has shown",
        when=_SOME_FORECAST_IS_MODELLED | Is("forecast.model", "learned"),
    )
    wind_model: Annotated[Literal["persistence", "error"] | None, ANY_CASE] = key(
        None,
        "The model for the wind alone. Beside learned prices, `error` stands in for a weather service",
        unset="as `model`",
        when=Unset("forecast.wind_file"),
    )
    price_file: Path | None = key(
        None, "Your own forecast for each step, as known at its gate. It is read with the options of `forecast.prices`"
    )
    prices: PriceForecastKeys = key(
        PriceForecastKeys(),
        "How to read the price forecast. What neither these keys nor the file say is taken from `prices`",
        when=Given("forecast.price_file"),
    )
    wind_file: Path | None = key(
        None, "Your own forecast for each step, as known at its gate. It is read with the options of `forecast.wind`"
    )
    wind: WindForecastKeys = key(
        WindForecastKeys(),
        "How to read the wind forecast. What neither these keys nor the file say is taken from `wind`",
        when=Given("forecast.wind_file"),
    )
    price_error_share: Annotated[Ratio, Field(ge=0)] = key(
        0.3,
        "Standard error of the price forecast, as a share of the prices' standard deviation",
        unit="-",
        source=ASSUMPTION,
        when=(_NOISY & Unset("forecast.price_file")) | _TRIES_NOISE,
    )
    wind_error_m_s: NotNegative = key(
        1.5,
        "Standard error of the wind forecast",
        unit="m/s",
        source=ASSUMPTION,
        when=(_NOISY_WIND & Unset("forecast.wind_file")) | _TRIES_NOISE,
    )
    seed: Seed = key(
        0,
        "Seed of the noise",
        unit="-",
        when=(_NOISY & Unset("forecast.price_file")) | (_NOISY_WIND & Unset("forecast.wind_file")) | _TRIES_NOISE,
    )
    imbalance_eur_per_mwh: NotNegative = key(
        10.0,
        "Cost of a missed bid, on top of settling it at the day-ahead price",
        unit="EUR/MWh",
        source=ASSUMPTION,
    )
