"""The generation, prices and plant that a study describes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from awehps.applications.connection.plant import Plant
from awehps.applications.connection.rules import Rules
from awehps.applications.series import Gathered, gather
from awehps.applications.synthetic import scale_to_total_and_peak
from awehps.errors import InputError
from awehps.inputs import INVERTER_EFFICIENCY
from awehps.storage.catalogue import TECHNOLOGIES
from awehps.study.keys.connection import ConnectionKeys
from awehps.study.keys.series import DownloadKeys, ImbalanceKeys
from awehps.study.keys.study import Study
from awehps.study.run import Results
from awehps.study.sources import OFFSHORE_NOTE, price_source, wind_source
from awehps.timeline import Array

#: The thesis's year and mean price [EUR/MWh], and of its private profiles the mean and the peak, per kW installed.
THESIS_YEAR, THESIS_PRICE = 2018, 52.5
PV_MEAN, PV_PEAK, WIND_MEAN = 5.35e6 / 8760 / 5000, 4655 / 5000, 12e6 / 8760 / 5000
#: A generic turbine. [m/s]
CUT_IN, RATED, CUT_OUT = 3.0, 12.0, 25.0
#: Sections that a reader may expect to apply here. The keys under ``connection`` take their place.
_NOT_USED = ("battery", "dispatch", "finance", "grid", "support")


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
        pv = scale_to_total_and_peak(pv, PV_MEAN * len(pv), PV_PEAK)
        factor = brentq(lambda scale: turbine_share(scale * wind).mean() - WIND_MEAN, 0.2, 1.7)
    except ValueError:
        raise InputError(
            "this weather cannot be scaled to the thesis's yields; set connection.inputs to study"
        ) from None
    return pv, factor * wind


@dataclass(frozen=True, eq=False)
class Park:
    """``pv`` is per kWp, on the bus. ``plant`` has the study's park, cable, rules and largest store.

    ``price_level`` scales the thesis's thresholds to these prices. ``price_year`` is set where the prices are of
    another year than the time axis.
    """

    keys: ConnectionKeys
    data: Gathered
    pv: Array
    wind_speed_m_s: Array
    plant: Plant
    like_thesis: bool
    price_level: float
    price_year: int | None
    notes: tuple[str, ...]

    @property
    def installed_kw(self) -> float:
        return self.keys.pv_kwp + self.keys.wind_kw

    @property
    def label(self) -> str:
        """For captions."""
        prices = f" Day-ahead prices of {self.price_year}." if self.price_year else ""
        return " Synthetic generation." * self.like_thesis + prices

    def generating(self, pv_kwp: float, wind_kw: float = 0.0) -> Plant:
        return replace(self.plant, generation_kw=pv_kwp * self.pv + wind_kw * turbine_share(self.wind_speed_m_s))


def _named(keys: DownloadKeys | ImbalanceKeys) -> bool:
    return bool(keys.file) or keys.source != "auto"


def _bundled(study: Study) -> bool:
    series = study.series
    own = series.generation.file or study.pv.weather_file or _named(series.imbalance) or _named(series.fcr)
    return wind_source(study) == price_source(study) == "sample" and not (own or study.prices.other_year)


def _own_profile(generation_kw: Array, keys: ConnectionKeys, notes: list[str]) -> tuple[Array, float]:
    """Output per kW installed, and the installed power: ``pv_kwp``, or the peak if that is higher."""
    if generation_kw.sum() <= 0:
        raise InputError("series.generation is not above zero; if it counts output as negative, set its scale to -1")
    if (negative := generation_kw < 0).any():
        notes.append(
            f"{negative.sum()} step(s) of negative generation, down to {generation_kw.min():.4g} kW, count as 0."
        )
    peak_kw = float(generation_kw.max())
    installed_kw = max(keys.pv_kwp, peak_kw)
    notes.append(
        f"series.generation, which peaks at {peak_kw:,.6g} kW, takes the place of the PV. It is taken to come from "
        f"{installed_kw:,.6g} kW installed: connection.pv_kwp, or the peak if that is higher."
    )
    if keys.coupling == "dc":
        notes.append("It still passes the grid converter; if it was metered after one, set connection.coupling to ac.")
    return np.maximum(generation_kw, 0) / installed_kw, installed_kw


def _plant(keys: ConnectionKeys, prices: pd.Series, generation_kw: Array, price_level: float) -> Plant:
    usual, buy, sell = Rules(), keys.buy_below_eur_per_mwh, keys.sell_above_eur_per_mwh
    technology = TECHNOLOGIES[keys.technology]
    if keys.store_eur_per_kwh is not None:
        technology = replace(technology, price_eur_per_kwh=keys.store_eur_per_kwh)
    return Plant(
        prices,
        generation_kw,
        keys.cable_kw,
        keys.store_kwh,
        technology,
        Rules(
            int(keys.rules[0]),
            int(keys.rules[1]),
            price_level * usual.buy_below_eur_per_mwh if buy is None else buy,
            price_level * usual.sell_above_eur_per_mwh if sell is None else sell,
            keys.full_share,
        ),
        c_rate=keys.c_rate,
        store_efficiency=keys.converter_efficiency,
        grid_efficiency=keys.converter_efficiency if keys.coupling == "dc" else 1.0,
        converter_eur_per_kw=keys.converter_eur_per_kw,
        cable_eur_per_kw=keys.cable_eur_per_kw,
        discount_rate=keys.discount_rate,
    )


def load_park(results: Results, step_minutes: int = 15) -> Park:
    """By default bundled inputs are made to resemble the thesis's, and a user's own are taken as they are."""
    keys, bundled = results.study.connection, _bundled(results.study)
    if keys.inputs == "thesis" and not bundled:
        raise InputError("connection.inputs = thesis uses the bundled data; name no other series, or set it to study")
    if like_thesis := bundled and keys.inputs != "study":
        results = results.varied({"prices.other_year": THESIS_YEAR})
    study, own = results.study, results.study.series.generation.file
    kinds = ["generation" if own else "pv", "imbalance", *["fcr"] * _named(study.series.fcr)]
    data = gather(study, results.inputs, *kinds, step_minutes=step_minutes)
    notes = [note for note in dict.fromkeys((*results.notes, *data.notes)) if note != OFFSHORE_NOTE]  # none is costed
    if changed := [name for name in _NOT_USED if getattr(study, name) != getattr(Study(), name)]:
        notes.append(f"The study's keys under {' and '.join(changed)} do not apply here; those under connection do.")
    wind, prices = data.inputs.wind, data.inputs.prices
    if own:
        pv, installed_kw = _own_profile(data.frame["generation_kw"].to_numpy(), keys, notes)
        keys = keys.model_copy(update={"pv_kwp": installed_kw})
    else:  # on a DC bus the grid converter is the inverter, whose loss must not count twice
        pv = data.frame["pv_kw_per_kwp"].to_numpy() / (INVERTER_EFFICIENCY if keys.coupling == "dc" else 1)
    if like_thesis:
        pv, wind = _like_the_thesis(pv, wind)
        notes.append(
            "The thesis's generation profiles are private. Synthetic ones stand in: the bundled weather, scaled to "
            f"their yields and peaks. The prices are the real Dutch ones of {THESIS_YEAR}."
        )
    generation_kw = keys.pv_kwp * pv + keys.wind_kw * turbine_share(wind)
    if not generation_kw.any():
        raise InputError("the park generates nothing in this period; check its series")
    level = 1.0 if like_thesis else abs(prices.mean()) / THESIS_PRICE
    plant = _plant(keys, prices, generation_kw, level)
    if plant.full_cable_kw <= plant.cable_kw:
        notes.append(f"The park peaks at {plant.full_cable_kw:,.6g} kW on the grid's side, so its cable is not scarce.")
    return Park(keys, data, pv, wind, plant, like_thesis, level, study.prices.other_year, tuple(notes))
