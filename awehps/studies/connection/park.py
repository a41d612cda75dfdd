"""The generation, prices and plant that a study describes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps.dispatch.rules import Rules
from awehps.errors import InputError
from awehps.keys.connection import ConnectionKeys
from awehps.storage.catalogue import TECHNOLOGIES
from awehps.studies.connection.plant import Plant
from awehps.studies.run import Results
from awehps.studies.series import Gathered, gather
from awehps.studies.sources import OFFSHORE_NOTE, price_source, wind_source
from awehps.study import Study
from awehps.timeline import Array

#: The thesis's year and mean price [EUR/MWh], and of its private profiles the mean and the peak, per kW installed.
THESIS_YEAR, THESIS_PRICE = 2018, 52.5
PV_MEAN, PV_PEAK, WIND_MEAN = 5.35e6 / 8760 / 5000, 4655 / 5000, 12e6 / 8760 / 5000
#: A generic turbine. [m/s]
CUT_IN, RATED, CUT_OUT = 3.0, 12.0, 25.0


def turbine_share(wind_speed_m_s: Array) -> Array:
    """Output over rated power: cubic from cut-in to rated wind.

    >>> turbine_share(np.array([3.0, 7.5, 12, 26])).round(3).tolist()
    [0.0, 0.232, 1.0, 0.0]
    """
    rising = (wind_speed_m_s**3 - CUT_IN**3) / (RATED**3 - CUT_IN**3)
    return np.clip(rising, 0, 1) * (wind_speed_m_s <= CUT_OUT)


def _like_the_thesis(pv: Array, wind: Array) -> tuple[Array, Array]:
    """PV bent to the thesis's yield and peak, and wind speeds scaled to give its turbine's yield."""
    try:
        shape = pv / (pv.max() or 1)
        exponent = brentq(lambda power: PV_PEAK * np.mean(shape**power) - PV_MEAN, 0.3, 5)
        factor = brentq(lambda scale: turbine_share(scale * wind).mean() - WIND_MEAN, 0.2, 1.7)
    except ValueError:
        raise InputError(
            "this weather cannot be scaled to the thesis's yields; set connection.inputs to study"
        ) from None
    return PV_PEAK * shape**exponent, factor * wind


@dataclass(frozen=True, eq=False)
class Park:
    """``pv`` is per kWp. ``plant`` has the study's park, cable, rules and largest store."""

    keys: ConnectionKeys
    data: Gathered
    pv: Array
    wind_speed_m_s: Array
    plant: Plant
    like_thesis: bool
    notes: tuple[str, ...]

    @property
    def installed_kw(self) -> float:
        return self.keys.pv_kwp + self.keys.wind_kw

    @property
    def label(self) -> str:
        """For captions."""
        return " Synthetic generation." if self.like_thesis else ""

    def generating(self, pv_kwp: float, wind_kw: float = 0.0) -> Plant:
        return replace(self.plant, generation_kw=pv_kwp * self.pv + wind_kw * turbine_share(self.wind_speed_m_s))


def _bundled(study: Study) -> bool:
    own = study.series.generation.file or study.series.imbalance.file or study.series.imbalance.source != "auto"
    return wind_source(study) == price_source(study) == "sample" and not (own or study.prices.other_year)


def _own_profile(generation_kw: Array, keys: ConnectionKeys, notes: list[str]) -> Array:
    if keys.pv_kwp == 0:
        raise InputError("series.generation takes the place of the PV, so connection.pv_kwp must give its size")
    if generation_kw.sum() <= 0:
        raise InputError("series.generation is not above zero; if it counts output as negative, set its scale to -1")
    if (negative := generation_kw < 0).any():
        notes.append(
            f"{negative.sum()} step(s) of negative generation, down to {generation_kw.min():.4g} kW, count as 0."
        )
    notes.append(
        f"series.generation, which peaks at {generation_kw.max():,.0f} kW, takes the place of the PV; it is taken to "
        f"come from {keys.pv_kwp:,.0f} kW installed (connection.pv_kwp)."
    )
    return np.maximum(generation_kw, 0) / keys.pv_kwp


def load_park(results: Results, step_minutes: int = 15) -> Park:
    """By default bundled inputs are made to resemble the thesis's, and a user's own are taken as they are."""
    keys = results.study.connection
    like_thesis = keys.inputs == "thesis" or (keys.inputs == "auto" and _bundled(results.study))
    if like_thesis:
        if not _bundled(results.study):
            raise InputError(
                "connection.inputs = thesis uses the bundled data; name no other series, or set it to study"
            )
        results = results.varied({"prices.other_year": THESIS_YEAR})
    study, own = results.study, results.study.series.generation.file
    data = gather(study, results.inputs, "generation" if own else "pv", "imbalance", step_minutes=step_minutes)
    notes, wind = list(dict.fromkeys((*results.inputs.notes, *data.notes))), data.inputs.wind
    notes = [note for note in notes if note != OFFSHORE_NOTE]  # no generator is costed here
    pv = (
        _own_profile(data.frame["generation_kw"].to_numpy(), keys, notes)
        if own
        else data.frame["pv_kw_per_kwp"].to_numpy()
    )
    if like_thesis:
        pv, wind = _like_the_thesis(pv, wind)
        notes.append(
            "The thesis's generation profiles are private. Synthetic ones stand in: the bundled weather, scaled to "
            f"their yields and peaks. The prices are the real Dutch ones of {THESIS_YEAR}."
        )
    if not pv.any() and not keys.wind_kw:
        raise InputError("the park generates nothing in this period; check its series")
    prices: pd.Series = data.inputs.prices
    usual, level = Rules(), 1.0 if like_thesis else abs(prices.mean()) / THESIS_PRICE
    buy, sell = keys.buy_below_eur_per_mwh, keys.sell_above_eur_per_mwh
    technology = TECHNOLOGIES[keys.technology]
    if keys.store_eur_per_kwh is not None:
        technology = replace(technology, price_eur_per_kwh=keys.store_eur_per_kwh)
    plant = Plant(
        prices,
        keys.pv_kwp * pv + keys.wind_kw * turbine_share(wind),
        keys.cable_kw,
        keys.store_kwh,
        technology,
        Rules(
            int(keys.rules[0]),
            int(keys.rules[1]),
            level * usual.buy_below_eur_per_mwh if buy is None else buy,
            level * usual.sell_above_eur_per_mwh if sell is None else sell,
            keys.full_share,
        ),
        c_rate=keys.c_rate,
        store_efficiency=keys.converter_efficiency,
        grid_efficiency=keys.converter_efficiency if keys.coupling == "dc" else 1.0,
        converter_eur_per_kw=keys.converter_eur_per_kw,
        cable_eur_per_kw=keys.cable_eur_per_kw,
        discount_rate=keys.discount_rate,
    )
    return Park(keys, data, pv, wind, plant, like_thesis, tuple(notes))
