"""Questions about the kite itself: its size, its store's loss, the ramp limit, and farms."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from awehps.kite.design import FixedWing
from awehps.kite.farm import Farm
from awehps.kite.smoothing import run_store
from awehps.quantities import rows_table
from awehps.study.equipment import size_store
from awehps.study.keys.kite import NEED_KEYS, SOURCES, KiteKeys
from awehps.study.keys.study import Study
from awehps.study.kites import Kite
from awehps.study.run import Results

STORES = ("ultracapacitor", "battery")
#: What lets a study follow a kite of another size, and leaves the kite alone with its store.
_RESIZED = {"method": "corrected", "dispatch.tune": False} | dict.fromkeys(
    ["pv.capacity_kwp", *(f"{store}.capacity_kwh" for store in (*STORES, "second_store"))]
)
#: The keys that say how and where a kite is flown, and not which kite it is.
_FLOWN = ("availability", "air_density_kg_m3", "smoothing_loss", "ramp_limit_per_minute", "timing_jitter", "one_down")
_OWN_COSTS = {"kite.capex_eur": None, "kite.opex_eur_per_year": None}


def names_a_kite(results: Results) -> bool:
    return any(getattr(results.study.kite, source) for source in SOURCES)


def fixed_wing(results: Results) -> Results:
    """One kite of the study's fixed-wing design, or else of the thesis's, with its curve, needs and costs as solved."""
    solved = results.chain.flown_kite(results.study).solved if results.study.kite.design else None
    changes: dict[str, Any] = _OWN_COSTS | {
        f"kite.{key}": None for key in ("count", "cut_in_m_s", "cut_out_m_s", *NEED_KEYS)
    }
    if not (solved and isinstance(solved.design, FixedWing)):
        changes = {f"kite.{key}": None for key in KiteKeys.model_fields if key not in _FLOWN} | {
            "kite.design": "thesis"
        }
    return results.varied(_RESIZED | changes)


def set_aside(results: Results, alone: Results) -> list[str]:
    """The keys that the study sets and ``alone``, which :func:`fixed_wing` made of it, does not follow."""
    keys, usual = (*_RESIZED, *(f"kite.{key}" for key in KiteKeys.model_fields)), Study()
    return [key for key in keys if results.study.get(key) not in (alone.study.get(key), usual.get(key))]


def sizes(design: FixedWing, area_factors: Iterable[float], rating_factors: Iterable[float]) -> pd.DataFrame:
    """Points for a sweep: multiples of the wing area and the rating. The tether's force grows with the rating."""
    area, rating = (grid.ravel() for grid in np.meshgrid(list(area_factors), list(rating_factors)))
    return pd.DataFrame(
        {
            "kite.wing_area_m2": area * design.wing_area_m2,
            "kite.rated_power_kw": rating * design.rated_power_kw,
            "kite.design_tether_force_n": rating * design.design_tether_force_n,
        }
    )


def store_losses(results: Results) -> pd.DataFrame:
    """A design's yield with the loss in its curve, and with each store's own loss on what passes through it."""
    lossless = {f"battery.{way}_efficiency": 1 for way in ("charge", "discharge")}
    rows, by_store = {}, {"kite.smoothing_loss": "store", "kite.storage_efficiency": None}
    for label, name, settings in (
        ("No loss", "battery", by_store | lossless),
        ("In the curve, on all energy", "battery", {"kite.smoothing_loss": "curve"}),
        ("Of the ultracapacitor", "ultracapacitor", by_store),
        ("Of the battery", "battery", by_store),
    ):
        varied = results.varied(settings)
        figures, keys, kite = varied.chain.outcome(varied.study, name).figures, getattr(varied.study, name), varied.kite
        own = kite.solved.design.storage_efficiency if kite.solved and kite.bears_loss else None
        rows[label] = {
            "efficiency_share": own or keys.charge_efficiency * keys.discharge_efficiency,
            **{column: figures[column] for column in ("aep_mwh", "storage_kw", "lcoe_eur_per_mwh")},
        }
    return rows_table(rows, "loss")


def _limits(results: Results, name: str, scale: float) -> tuple[float, float, float, float]:
    """Power, usable energy and efficiencies of the study's store. It is lossless if the curve bears the loss."""
    storage = size_store(results.study, name, results.kite).storage
    charging, discharging = (
        (1.0, 1.0) if results.kite.bears_loss else (storage.charge_efficiency, storage.discharge_efficiency)
    )
    return scale * storage.power_kw, scale * (storage.max_kwh - storage.min_kwh), charging, discharging


def ramps(results: Results, name: str, scale: float = 1.0) -> pd.Series:
    """By wind speed, the largest change in a minute over the rating, behind ``scale`` times the study's store."""
    return results.kite.smoothing.ramps(*_limits(results, name, scale))


def ramp_check(results: Results) -> pd.DataFrame:
    """The worst ramp with no store and with each of the study's, and whether it keeps the study's limit."""
    worst = {"No store": ramps(results, "battery", 0).max()} | {
        name.title(): ramps(results, name).max() for name in STORES
    }
    table = pd.Series(worst, name="largest_ramp_share").rename_axis("store").to_frame()
    return table.assign(within_limit=table["largest_ramp_share"] <= results.study.kite.ramp_limit_per_minute)


def output_by_second(results: Results, name: str, scales: Mapping[str, float]) -> pd.DataFrame:
    """Power to the grid at the wind speed that is hardest to smooth, behind stores of several sizes, once settled."""
    kite, columns = results.kite, {}
    row = kite.smoothing.hardest_row
    for label, scale in scales.items():
        power_kw, usable_kwh, charging, discharging = _limits(results, name, scale)
        left = run_store(
            kite.smoothing.seconds(row, charging * discharging), power_kw, usable_kwh, charging, discharging
        )
        columns[label] = kite.behind(charging, discharging).values[1, row] + left[len(left) // 2 :, 0]
    return pd.DataFrame(columns).rename_axis("time_s")


def farm_needs(kite: Kite, counts: Iterable[int]) -> dict[str, pd.DataFrame]:
    """Smoothing power and energy per kite, as shares of a lone kite's: on time, with jitter, and with one down too."""
    jitter, alone, counts = kite.smoothing.farm.jitter, kite.smoothing.single.largest, list(counts)
    cases = {"On time": (0.0, False), "With jitter": (jitter, False), "With jitter and one kite down": (jitter, True)}
    largest = {
        label: [replace(kite.smoothing, farm=Farm(count, *case)).curve.largest for count in counts]
        for label, case in cases.items()
    }
    return {
        name: pd.DataFrame(
            {label: [getattr(farm, name)[0] for farm in farms] for label, farms in largest.items()},
            pd.Index(counts, name="Kites"),
        ).div(np.array(counts) * getattr(alone, name)[0], axis=0)
        for name in ("smoothing_power_kw", "smoothing_energy_kwh")
    }


def farm_results(results: Results, counts: Iterable[int]) -> pd.DataFrame:
    """The four scenarios by number of kites. Costs and grid limits that the study gives grow with that number."""
    study, tables = results.study, {}
    given = {
        key: value for key in (*_OWN_COSTS, "grid.import_limit_kw", "grid.export_limit_kw") if (value := study.get(key))
    }
    for count in counts:
        scaled = {key: value * count / study.kite.count for key, value in given.items()}
        tables[count] = results.varied(_RESIZED | scaled | {"kite.count": count}).table
    return pd.concat(tables, names=["Kites"])
