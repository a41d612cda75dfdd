"""What a reader must know about a scenario, beyond its figures."""

import inspect
import math
from collections.abc import Sequence

from awehps.errors import Note
from awehps.observations import Observations
from awehps.scenario import OFFERED, Scenario, name_of, options_of, takes_forecasts
from awehps.storage import NO_STORE
from awehps.support import Support

#: A self-discharge below this costs a store that only smooths too little to mention. [1/h]
_NOTABLE_LEAK_PER_HOUR = 0.01


def support_notes(scenario: Scenario, support: Support) -> list[Note]:
    """Say where a scenario's stored energy earns no support."""
    if not (scenario.kite and (scenario.strategy or scenario.second_store) and support.is_paid_in(1)):
        return []
    grid = scenario.grid
    notes = []
    if 0 < grid.export_limit_kw < scenario.kite.curve.rated_power_kw:
        text = "Energy that a store saves from clipping earns the market price alone, without support."
        notes.append(Note("clipped-energy", text))
    if scenario.technology.self_discharge_per_hour and (grid.import_limit_kw < math.inf or not grid.charging):
        text = "The store leaks, so output that it takes beyond what it may buy earns the market price alone."
        notes.append(Note("stored-energy", text))
    return notes


def store_notes(scenario: Scenario) -> list[Note]:
    """Say what is left out for a kite without a store, and for a store that leaks while it only smooths."""
    smoothing = scenario.smoother or scenario.technology
    if not scenario.kite:
        return []
    if smoothing.name == NO_STORE.name and scenario.kite.curve.smoothing_power_kw:
        text = (
            "Without a store the grid takes the pumping cycle, whose power departs up to "
            f"{scenario.kite.curve.smoothing_power_kw:.3g} kW from its mean. Limits and fees are applied to that mean "
            "only, and a curve that bears a loss in smoothing still does."
        )
        return [Note("no-store", text)]
    if smoothing.self_discharge_per_hour > _NOTABLE_LEAK_PER_HOUR and (scenario.smoother or not scenario.strategy):
        text = f"The self-discharge of the {smoothing.name} is left out where it only smooths, which flatters it."
        return [Note("leak-left-out", text)]
    return []


def strategy_notes(scenario: Scenario) -> list[Note]:
    """Say if a strategy hides its parameters behind ``**``, and so is not given what it may expect."""
    if scenario.strategy is None or "timezone" in options_of(scenario.strategy):
        return []
    parameters = inspect.signature(scenario.strategy).parameters.values()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return []
    text = (
        f"The strategy {name_of(scenario.strategy)} gets only site and initial_soc through its **. To be given "
        f"any of {', '.join(OFFERED)}, it must name them."
    )
    return [Note("hidden-parameters", text)]


def unreached_notes(scenarios: Sequence[Scenario], observed: Observations) -> list[Note]:
    """Say what was given and reaches no strategy."""
    notes = [note for scenario in scenarios for note in strategy_notes(scenario)]
    forecasts = [name for name in ("price_forecast", "wind_forecast") if name in observed.frame]
    if forecasts and not any(takes_forecasts(scenario.strategy) for scenario in scenarios):
        notes.append(Note("unused-forecast", f"No strategy takes forecasts, so {forecasts[0]} has no effect."))
    return notes
