"""What the declarations of several sections share: sources, limits and conditions."""

import inspect
from collections.abc import Callable
from typing import Any

from awehps.conditions import Above, Given, InChapter, InScenario, Is, Said

ASSUMPTION = "assumption"
BRINKEL = "Brinkel et al. (2020), as given by Schortinghuis (2023)"
HARTMAN = "Hartman (2022)"
HOFMAN = "Hofman (2020)"
SCHORTINGHUIS = "Schortinghuis (2023)"
SIEMENSMA = "Siemensma (2022)"
ZWEERS = "Zweers (2024)"

#: The most points of one sweep, which holds all its points and results in memory.
MAX_SWEEP_POINTS = 5_000_000

SCENARIO_NAMES = ("ultracapacitor", "battery", "arbitrage", "hybrid")
#: These chapters have stores and money of their own, and run none of the four scenarios.
CHAPTERS_WITHOUT_SCENARIOS = ("connection", "behind_the_meter", "congestion", "market", "off_grid")

#: These chapters read the keys under ``series``.
CHAPTERS_WITH_SERIES = ("connection", "behind_the_meter", "congestion", "balancing", "market", "off_grid")
ANY_SCENARIO = Said("one of the four scenarios is run", InScenario(*SCENARIO_NAMES))
WITH_BATTERY = Said("a scenario with the battery is run", InScenario("battery", "arbitrage", "hybrid"))
WITH_KITE = Said("a scenario with the kite is run", InScenario("ultracapacitor", "battery", "hybrid"))
TRADING = InScenario("arbitrage", "hybrid")

#: The chapter that searches for the best sizes, with PV, a second store and optimal dispatch.
SIZING = InChapter("uncertainty")
STORE_BEARS_LOSS = Is("kite.smoothing_loss", "store")
SECOND_STORE = Above("second_store.capacity_kwh", 0)
OWN_WIND = Said(
    "wind.file is set (or other wind than the bundled one is read)",
    Given("wind.file")
    | Is("wind.source", "thesis", "era5", "open-meteo", "newa", "nora3")
    | Given("site.latitude")
    | Given("forecast.wind_file")
    | Given("pv.weather_file")
    | Given("sites.box_file")
    | Given("sites.places")
    | Given("sites.area"),
)
OWN_PRICES = Said(
    "prices.file is set (or other prices than the bundled ones are read)",
    Given("prices.file")
    | Is("prices.source", "thesis", "entsoe", "energy-charts")
    | Given("market.zone")
    | Given("forecast.price_file")
    | Given("sites.places"),
)


def default_of(function: Callable[..., Any], parameter: str) -> Any:
    """Return the default of a parameter of the core, for the key that stands for it."""
    return inspect.signature(function).parameters[parameter].default
