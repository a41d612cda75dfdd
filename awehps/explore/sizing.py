"""The battery, grid connection, PV and second store that give the hybrid its highest NPV."""

import math
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.explore.sweeps import sweep
from awehps.study.equipment import size_store
from awehps.study.results import StudyResults
from awehps.timeline import Array

#: The search ends when its step is this share of each range.
FINEST_STEP = 1 / 512


@dataclass(frozen=True, order=True)
class Design:
    storage_kwh: float
    storage_kw: float
    connection_kw: float
    pv_kwp: float = 0.0
    second_store_kwh: float = 0.0


class Space:
    """The designs that a study's ``sizing`` keys allow. Every one of them can smooth, also at the end of its life."""

    def __init__(self, results: StudyResults) -> None:
        self.results, study = results, results.study
        self.keys = keys = study.sizing
        smallest = study.with_settings({"battery.capacity_kwh": None, "battery.c_rate": keys.max_c_rate})
        store = size_store(smallest, "battery", results.kite)
        self.least_kw = math.ceil(store.needed_kw / (1 - study.lifetime.power_fade) - 1e-9)
        least_kwh = max(store.storage.capacity_kwh, math.ceil(self.least_kw / keys.max_c_rate))
        most_kwh = max(least_kwh, math.ceil(keys.max_battery_multiple * self.least_kw / study.battery.c_rate))
        rated_kw, most_kw = results.kite.curve.rated_power_kw, math.floor(keys.max_c_rate * most_kwh)
        peak_kw = rated_kw + most_kw + keys.max_pv_kwp + keys.max_second_store_kwh / study.second_store.duration_hours
        self.low = Design(least_kwh, self.least_kw, math.ceil(rated_kw / 4))
        self.high = Design(most_kwh, most_kw, math.ceil(peak_kw), keys.max_pv_kwp, keys.max_second_store_kwh)
        if study.grid.export_limit_kw is not None:  # the study's connection is the most that can be had
            limit = study.grid.export_limit_kw
            if limit <= 0:
                raise InputError("sizing needs grid.export_limit_kw above 0, or no limit")
            self.low = Design(least_kwh, self.least_kw, min(self.low.connection_kw, limit))
            self.high = Design(most_kwh, most_kw, limit, keys.max_pv_kwp, keys.max_second_store_kwh)

    def design(self, shares: Array) -> Design:
        """The design at a point of the unit cube: geometric in battery and connection, linear in the options."""
        low, high = (np.array(list(vars(end).values()), float) for end in (self.low, self.high))
        kwh, kw, grid = np.clip((low[:3] * (high[:3] / low[:3]) ** shares[:3]).round(), low[:3], high[:3])
        kw = min(max(kw, math.ceil(self.keys.min_c_rate * kwh)), math.floor(self.keys.max_c_rate * kwh + 1e-9))
        return Design(*map(float, (kwh, kw, grid, *np.minimum((high[3:] * shares[3:]).round(), high[3:]))))

    def settings(self, design: Design) -> dict[str, Any]:
        """A design as study keys. The battery's price is split in a part for energy and a part for power."""
        study, c_rate = self.results.study, design.storage_kw / design.storage_kwh
        factor = 1 + self.keys.power_price_share * (c_rate / study.battery.c_rate - 1)
        most_import_kw = math.inf if study.grid.import_limit_kw is None else study.grid.import_limit_kw
        return {
            "battery.capacity_kwh": design.storage_kwh,
            "battery.c_rate": c_rate,
            "battery.price_eur_per_kwh": study.battery.price_eur_per_kwh * factor,
            "grid.export_limit_kw": design.connection_kw,
            "grid.import_limit_kw": min(design.connection_kw, most_import_kw),
            "grid.price_eur_per_kw": study.grid.price_eur_per_kw or self.keys.grid_eur_per_kw,
            "pv.capacity_kwp": design.pv_kwp,
            "second_store.capacity_kwh": design.second_store_kwh,
        }

    def evaluate(self, designs: list[Design], *, quickly: bool = False) -> pd.DataFrame:
        """The hybrid's figures under optimal dispatch, a row a design. ``quickly`` dispatches two stores in turn."""
        study = self.results.study.with_settings({"dispatch.strategy": "optimal", "dispatch.tune": False})
        study = study.with_settings({"second_store.optimised_together": False}) if quickly else study
        points = pd.DataFrame(map(self.settings, designs))
        data = sweep(study, points, scenarios=["hybrid"], _chain=self.results.evaluator).squeeze("scenario")
        figures = {name: data[name].to_numpy() for name in ("capex_eur", "curtailed_mwh", "npv_eur", "irr")}
        return pd.DataFrame(map(vars, designs)).assign(**figures)


def best_design(space: Space) -> Design:
    """A coarse grid, then a pattern search from its best point along each axis and each pair of axes."""
    free = [
        axis
        for axis, (low, high) in enumerate(zip(vars(space.low).values(), vars(space.high).values(), strict=True))
        if high > low
    ]
    known: dict[Design, float] = {}

    def best_of(points: Array) -> Array:
        designs = [space.design(point) for point in points]
        if new := sorted(set(designs) - known.keys()):
            known.update(zip(new, space.evaluate(new, quickly=True)["npv_eur"].fillna(-math.inf).round(4), strict=True))
        return points[np.argmax([known[design] for design in designs])]

    axes = np.eye(5)[free]
    moves = [sign * axis for axis in axes for sign in (-1, 1)]
    moves += [one * a + other * b for a, b in combinations(axes, 2) for one, other in product((-1, 1), repeat=2)]
    best, step = best_of(np.array(list(product((0, 0.5, 1), repeat=len(free)))) @ axes), 0.25
    while step >= FINEST_STEP:
        found = best_of(np.clip(best + step * np.array([0 * best, *moves]), 0, 1))
        best, step = found, step / 2 if np.array_equal(found, best) else step
    return space.design(best)
