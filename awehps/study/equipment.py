"""What a study's keys buy: the smoothing store and its ageing, and the options beside it."""

import math

from awehps.errors import InputError
from awehps.storage.ageing import AgeingModel, DepthCurve, LfpFade, Throughput
from awehps.storage.technology import ENERGY_MARGIN, Storage, smoothing_capacity_kwh
from awehps.study.keys import LifetimeKeys, StoreKeys, Study
from awehps.study.kites import Kite
from awehps.study.lifetime import Store
from awehps.study.operation import Scenario

_NO_FADE = LifetimeKeys()


def size_store(study: Study, name: str, kite: Kite) -> Store:
    """The store that smooths the kite. A battery comes in whole kWh, and is sized for the end of its life."""
    keys: StoreKeys = getattr(study, name)
    fade = study.lifetime if name == "battery" else _NO_FADE
    largest = kite.behind(keys.charge_efficiency, keys.discharge_efficiency).largest
    power_kw, energy_kwh = float(largest.smoothing_power_kw[0]), float(largest.smoothing_energy_kwh[0])
    soc_range = keys.soc_max - keys.soc_min

    def capacity(power_left: float, capacity_left: float) -> float:
        return smoothing_capacity_kwh(
            power_kw=power_kw / power_left,
            energy_kwh=energy_kwh / capacity_left,
            c_rate=keys.c_rate,
            soc_range=soc_range,
        )

    capacity_kwh = keys.capacity_kwh
    if capacity_kwh is None:
        capacity_kwh = capacity(1 - fade.power_fade, 1 - fade.capacity_fade)
        capacity_kwh = float(math.ceil(capacity_kwh - 1e-9)) if name == "battery" else capacity_kwh
    elif capacity_kwh < capacity(1, 1) - 1e-9:
        raise InputError(
            f"{name}.capacity_kwh is {capacity_kwh:g}, but smoothing needs {capacity(1, 1):.5g} kWh at a C-rate "
            f"of {keys.c_rate:g}; raise it, or {name}.c_rate"
        )
    shared = {
        key: getattr(keys, key) for key in Storage.__annotations__ if key != "capacity_kwh" and hasattr(keys, key)
    }
    storage = Storage(capacity_kwh=capacity_kwh, power_kw=capacity_kwh * keys.c_rate, **shared)
    return Store(storage, capacity_kwh * keys.price_eur_per_kwh, ENERGY_MARGIN * energy_kwh / soc_range, power_kw)


def ageing_model(study: Study, name: str) -> AgeingModel:
    """The study's model for the battery. The ultracapacitor always ages by throughput."""
    keys, ageing = getattr(study, name), study.ageing
    if name != "battery" or ageing.model == "throughput":
        return Throughput(keys.life_years, keys.life_cycles)
    return (
        DepthCurve(keys.life_years, ageing.full_depth_cycles, ageing.depth_exponent)
        if ageing.model == "rainflow"
        else LfpFade()
    )


def second_store(study: Study, scenario: Scenario) -> Storage | None:
    """The hybrid's long-duration store, with half of its loss on each side."""
    keys = study.second_store
    if not (keys.capacity_kwh and scenario.kite and scenario.trades):
        return None
    each_way = math.sqrt(keys.round_trip_efficiency)
    power_kw = keys.capacity_kwh / keys.duration_hours
    return Storage(
        capacity_kwh=keys.capacity_kwh, power_kw=power_kw, charge_efficiency=each_way, discharge_efficiency=each_way
    )


def plant_costs(
    study: Study, scenario: Scenario, kite: Kite, peak_export_kw: float, peak_import_kw: float
) -> tuple[float, float]:
    """Investment and yearly cost of all but the smoothing store: connection, kite, PV and second store."""
    grid, pv, second = study.grid, study.pv, study.second_store
    if grid.price_eur_per_kw and grid.export_limit_kw is None and grid.import_limit_kw is None:
        raise InputError("grid.price_eur_per_kw needs a connection to price; set grid.export_limit_kw")
    export_kw = peak_export_kw if grid.export_limit_kw is None else grid.export_limit_kw
    import_kw = peak_import_kw if grid.import_limit_kw is None else grid.import_limit_kw
    capex_eur, opex_eur = grid.price_eur_per_kw * max(export_kw, import_kw), 0.0
    if scenario.kite:
        second_eur = second.capacity_kwh * second.price_eur_per_kwh * scenario.trades
        capex_eur += kite.capex_eur + pv.capacity_kwp * pv.price_eur_per_kwp + second_eur
        opex_eur += kite.opex_eur_per_year + pv.capacity_kwp * pv.opex_eur_per_kwp_year + second_eur / second.life_years
    return capex_eur, opex_eur
