"""The search for a strategy's best settings, with hindsight."""

import math
from collections.abc import Callable

import numpy as np

from awehps.results import Result
from awehps.study.keys.study import Study

WINDOWS_HOURS = (2, 3, 4, 6, 8, 12, 24)
BANDS = tuple(step / 50 for step in range(31))
#: The wear prices of the first scan, as multiples of the battery's price over the energy that it cycles in its life.
WEAR_MULTIPLES = (0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)


def _best_window(study: Study, run: Callable[[Study], Result]) -> Study:
    """The window and the band with the highest IRR; of equals, that with the highest NPV."""

    def merit(candidate: Study) -> tuple[float, float]:
        figures = run(candidate).figures
        return -math.inf if math.isnan(figures["irr"]) else figures["irr"], figures["npv_eur"]

    candidates = (
        study.with_settings({"dispatch.window_hours": window, "dispatch.band": band})
        for window in (study.dispatch.window_hours, *WINDOWS_HOURS)
        for band in (study.dispatch.band, *BANDS)
    )
    return max(candidates, key=merit)


def _best_wear_price(study: Study, run: Callable[[Study], Result]) -> Study:
    """The wear price with the highest NPV: a coarse scan, then two finer ones between the neighbours of its best."""

    def priced(wear_eur_per_mwh: float) -> Study:
        return study.with_settings({"dispatch.wear_eur_per_mwh": wear_eur_per_mwh})

    life_cycles = study.battery.life_cycles if study.ageing.model == "throughput" else study.ageing.full_depth_cycles
    prices = np.array(WEAR_MULTIPLES) * 1000 * study.battery.price_eur_per_kwh / life_cycles
    for _ in range(3):
        at = int(np.argmax([run(priced(price)).figures["npv_eur"] for price in prices]))
        best = prices[at]
        below = prices[max(at - 1, 0)]
        above = prices[min(at + 1, prices.size - 1)]
        prices = np.union1d(np.linspace(below, above, 7), best)
    return priced(best)


def tuned(study: Study, run: Callable[[Study], Result]) -> Study:
    """The study with the settings of its strategy that do best in the scenario that ``run`` evaluates."""
    search = _best_window if study.dispatch.strategy == "window" else _best_wear_price
    return search(study, run).with_settings({"dispatch.tune": False})
