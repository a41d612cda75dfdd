"""Which of a study's keys reach a scenario that has parts of the user's own."""

from collections import defaultdict
from collections.abc import Iterable

from awehps.conditions import listed
from awehps.errors import Note
from awehps.operation import options_of
from awehps.scenario import Scenario, Strategy
from awehps.study.scenarios import TRADING, Choice, Variant

#: The code of a note on swept keys that a user's own part stands in for.
OVERRIDDEN = "overridden-key"

# Each entry is a key, or a section with its dot.
_SERIES = ("method", "year", "site.", "market.", "wind.", "prices.", "long_term.", "kite.reference_height_m")
_SUN = ("pv.tilt_deg", "pv.azimuth_deg", "pv.weather_file", "pv.stamp")
_FORECAST_FILES = ("forecast.price_file", "forecast.wind_file")
_TERMS = ("assumptions", "support.", "finance.", "lifetime.replacements", "lifetime.salvage", "lifetime.data_years")
_BATTERY_OVER_TIME = ("lifetime.capacity_fade", "lifetime.power_fade", "lifetime.battery_price_change")
_TRADE_WITH_GRID = ("grid.import_limit_kw", "grid.import_fee_eur_per_mwh", "grid.charging", "dispatch.initial_soc")


def _store_of(variant: Variant) -> str:
    return "ultracapacitor" if variant.base == "ultracapacitor" else "battery"


def _asked_for(key: str, strategy: Strategy | None) -> bool:
    """Whether a key feeds a parameter that a user's strategy has."""
    if key in _FORECAST_FILES:
        return bool(options_of(strategy).keys() & {"price_forecast", "site_forecast"})
    return key == "second_store.optimised_together" and "second_store" in options_of(strategy)


def _overriding_part(key: str, variant: Variant) -> str | None:
    """The part of a variant that stands in for a key, if one does."""
    store = _store_of(variant)
    of_strategy = key.startswith(("dispatch.", "forecast.", "second_store.optimised_together"))
    of_ageing = key in (f"{store}.life_cycles", f"{store}.life_years")
    of_technology = key.startswith(f"{store}.") and key != "battery.smooths"
    if store == "battery":
        of_ageing = of_ageing or key.startswith("ageing.")
        of_technology = of_technology or of_ageing or key in _BATTERY_OVER_TIME

    if variant.strategy and of_strategy and key != "dispatch.initial_soc" and not _asked_for(key, variant.strategy):
        return "strategy"
    if variant.ageing and of_ageing:
        return "ageing"
    if variant.technology and of_technology:
        return "technology"
    return None


def _reaches_scenario(key: str, scenario: Scenario) -> bool:
    """Whether a key is among the series and terms that a user's own scenario takes from the study."""
    if key in _SUN:
        return scenario.pv is not None
    if key in _FORECAST_FILES:
        return scenario.forecast is not None or _asked_for(key, scenario.strategy)
    return key.startswith(_SERIES + _TERMS)


def _acts_through_own_strategy(key: str, choice: Variant | Scenario) -> bool:
    """Whether a user's strategy lets a key act, whatever the study says of strategies and of who trades."""
    if isinstance(choice, Scenario):
        return key in _FORECAST_FILES and _reaches_scenario(key, choice)
    if choice.strategy is None or _overriding_part(key, choice):
        return False
    store = _store_of(choice)
    losses = (f"{store}.charge_efficiency", f"{store}.discharge_efficiency", f"{store}.self_discharge_per_hour")
    newly_trades = choice.base not in TRADING
    return _asked_for(key, choice.strategy) or (newly_trades and key in losses + _TRADE_WITH_GRID)


def scenarios_reached(key: str, choices: Iterable[Choice]) -> set[str]:
    """Those of the study's four scenarios by which to judge whether a key is idle.

    A variant counts as its base, and a user's own scenario as the hybrid or, without a kite, as arbitrage. There is
    nothing to judge, and the set is empty, if the key reaches none of the choices or is known to act on one.
    """
    reached = set()
    for choice in choices:
        if isinstance(choice, str):
            reached.add(choice)
        elif _acts_through_own_strategy(key, choice):
            return set()
        elif isinstance(choice, Variant) and not _overriding_part(key, choice):
            reached.add(choice.base)
        elif isinstance(choice, Scenario) and _reaches_scenario(key, choice):
            reached.add("hybrid" if choice.kite else "arbitrage")
    return reached


def notes_on_own_parts(keys: Iterable[str], choices: Iterable[Choice]) -> list[Note]:
    """Say which swept keys cannot act on a variant or on a user's own scenario, and why."""
    keys = list(keys)
    keys_by_reason: dict[str, list[str]] = defaultdict(list)
    for choice in choices:
        for key in keys:
            if isinstance(choice, Variant) and (part := _overriding_part(key, choice)):
                keys_by_reason[f"{choice.name!r}: that Variant has its own {part}."].append(key)
            elif isinstance(choice, Scenario) and not _reaches_scenario(key, choice):
                reason = (
                    f"{choice.name!r}: a Scenario takes only the series, support and finance from the study. "
                    "Use a Variant, on which the other keys act too."
                )
                keys_by_reason[reason].append(key)
    return [
        Note(OVERRIDDEN, f"{listed(names, 'and')} cannot act on {reason}") for reason, names in keys_by_reason.items()
    ]
