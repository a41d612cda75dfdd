"""From a study's keys to the technologies of its two stores, and their ageing."""

from dataclasses import replace
from typing import Any

from awehps.degradation import AdditiveAgeing, DepthCurve, LfpFade, NaumannFade, PowerLaw, Throughput
from awehps.errors import Note
from awehps.storage import CATALOGUE, NO_STORE, ULTRACAPACITOR, Technology
from awehps.study.keys.stores import StoreKeys
from awehps.study.keys.study import Study

_STORE_NAMES = {
    "battery": "a battery",
    "ultracapacitor": "an ultracapacitor",
    "lfp": "an LFP battery",
    "nmc": "an NMC battery",
    "lto": "an LTO battery",
    "sodium_ion": "a sodium-ion battery",
    "flywheel": "a flywheel",
    "flow": "a flow battery",
    "none": "no store",
}


def ageing_of(study: Study, store: str = "battery") -> AdditiveAgeing:
    """Return the ageing model that a study names for one of its stores.

    Parameters
    ----------
    study : Study
        Its keys under ``ageing`` choose the battery's model. The store's own keys give the lives.
    store : {"battery", "ultracapacitor"}
        The section of the study. The ultracapacitor ages by throughput, unless its technology has another model.

    Returns
    -------
    AdditiveAgeing
        One of the models of :mod:`awehps.degradation`.
    """
    keys: StoreKeys = getattr(study, store)
    ageing = study.ageing
    by_throughput = Throughput(keys.life_years, keys.life_cycles, ageing.causes_add)
    if store != "battery":
        own = CATALOGUE.get(keys.technology, ULTRACAPACITOR).ageing
        if isinstance(own, DepthCurve):
            return replace(own, life_years=keys.life_years, causes_add=ageing.causes_add)
        return own if isinstance(own, NaumannFade) else by_throughput
    if ageing.model == "rainflow":
        cycles_to_failure = PowerLaw(ageing.full_depth_cycles, ageing.depth_exponent)
        return DepthCurve(keys.life_years, cycles_to_failure, ageing.causes_add)
    if ageing.model == "throughput":
        return by_throughput
    return NaumannFade() if ageing.model == "naumann" else LfpFade()


def technology_of(study: Study, store: str = "battery") -> Technology:
    """Return one of a study's two stores as a technology: its prices, limits, efficiencies and ageing.

    Parameters
    ----------
    study : Study
        Its keys give the figures.
    store : {"battery", "ultracapacitor"}
        The section of the study. The keys of fade under ``lifetime`` apply to the battery alone.

    Returns
    -------
    Technology
    """
    keys: StoreKeys = getattr(study, store)
    if store == "ultracapacitor" and study.ultracapacitor.technology == "none":
        return NO_STORE
    named = CATALOGUE.get(keys.technology)
    further: dict[str, Any] = {"self_discharge_per_hour": named.self_discharge_per_hour} if named else {}
    if store == "battery":
        further = {
            "self_discharge_per_hour": study.battery.self_discharge_per_hour,
            "capacity_fade": study.lifetime.capacity_fade,
            "power_fade": study.lifetime.power_fade,
            "price_change_per_year": study.lifetime.battery_price_change,
            "module_kwh": named.module_kwh if named else 1.0,
        }
    return Technology(
        name=store,
        price_eur_per_kwh=keys.price_eur_per_kwh,
        price_eur_per_kw=keys.price_eur_per_kw,
        min_life_years=keys.min_life_years,
        c_rate=keys.c_rate,
        ageing=ageing_of(study, store),
        soc_min=keys.soc_min,
        soc_max=keys.soc_max,
        charge_efficiency=keys.charge_efficiency,
        discharge_efficiency=keys.discharge_efficiency,
        **further,
    )


def store_name(study: Study, store: str = "battery") -> str:
    """Return the name of one of a study's two stores, with its article, for use in a sentence.

    Parameters
    ----------
    study : Study
        The name follows the store's ``technology``.
    store : {"battery", "ultracapacitor"}
        The section of the study.

    Returns
    -------
    str

    Examples
    --------
    >>> store_name(Study()), store_name(Study(assumptions="realistic"))
    ('a battery', 'an LFP battery')
    """
    technology = getattr(study, store).technology
    return _STORE_NAMES[store if technology == "thesis" else technology]


def other_store_notes(study: Study) -> list[Note]:
    """Say where a scenario's name does not fit its store."""
    texts = [
        f"Where tables and figures say {store}, this study has {store_name(study, store)}."
        for store in ("ultracapacitor", "battery")
        if store not in store_name(study, store)
    ]
    if not study.battery.smooths:
        texts.append("In the scenario hybrid the battery only trades, and the other store smooths beside it.")
    return [Note("other-store", text) for text in texts]
