"""From a study to a park: its keys under ``connection``, its weather and its prices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications import Gathered, gather
from awehps.applications.connection.generation import pv_like_the_thesis, turbine_share, wind_like_the_thesis
from awehps.applications.connection.park import Park
from awehps.applications.connection.rules import ControlRules
from awehps.applications.series import usual_range
from awehps.inputs import INVERTER_EFFICIENCY
from awehps.storage import HOFMAN_TECHNOLOGIES
from awehps.study import ConnectionKeys, Inputs, Study, StudyResults, names_data, uses_sample
from awehps.timeline import Array

#: Hofman (2020) uses the Dutch day-ahead prices of this year, and quotes the FCR prices of July to December 2019.
THESIS_YEAR = 2018
THESIS_MEAN_PRICE_EUR_PER_MWH = 52.5
THESIS_FCR_EUR_PER_MW_DAY = 346.41


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConnectionCase:
    """A study's park, with the weather and the prices from which its variants are made.

    Get one from :func:`load_connection_case`.

    Attributes
    ----------
    park : Park
        With the study's generators, cable, rules and largest store.
    keys : ConnectionKeys
        The study's keys under ``connection``. With ``series.generation``, ``pv_kwp`` is at least its peak.
    data : Gathered
        The series as they were read, with their time zone and origins.
    pv_kw_per_kwp : ndarray
        PV output on the bus in each step, or ``series.generation`` over its installed power. [kW/kWp]
    wind_speed_m_s : ndarray
        The wind that drives turbines and kites. [m/s]
    synthetic : bool
        Whether sunlight and wind were scaled to stand in for the thesis's private profiles.
    threshold_scale : float
        The mean price over the thesis's, by which its price thresholds are multiplied. [-]
    price_year : int or None
        The year of the prices, where that is not the year of the time axis.
    notes : tuple of str
        What a reader should know about the inputs.
    """

    park: Park
    keys: ConnectionKeys
    data: Gathered
    pv_kw_per_kwp: Array
    wind_speed_m_s: Array
    synthetic: bool
    threshold_scale: float
    price_year: int | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"ConnectionCase({self.park!r})"

    @property
    def installed_kw(self) -> float:
        """PV and wind together [kW]."""
        return self.keys.pv_kwp + self.keys.wind_kw

    @property
    def unconstrained_park(self) -> Park:
        """The park on a cable as large as its installed power, which is the thesis's system B."""
        return replace(self.park, cable_kw=self.installed_kw)

    @property
    def fcr_eur_per_mw_year(self) -> float:
        """What FCR earns if every bid wins, at the prices of ``series.fcr`` or else the thesis's mean [EUR/MW/year]."""
        if "fcr" not in self.data.origins:
            return THESIS_FCR_EUR_PER_MW_DAY * 365
        eur_per_mw = float(self.data.frame["fcr_eur_per_mw_h"].sum()) * self.park.step_hours
        return eur_per_mw / self.park.years

    @property
    def provenance(self) -> str:
        """What a caption must say of stand-ins and borrowed prices, each after a space; it may be empty."""
        text = ""
        if self.synthetic:
            text += " Synthetic generation."
        if self.price_year:
            text += f" Day-ahead prices of {self.price_year}."
        return text

    def park_with(self, *, pv_kwp: float = 0.0, wind_kw: float = 0.0) -> Park:
        """Return the park with other generators, in the same weather.

        Parameters
        ----------
        pv_kwp : float
            Installed PV. [kWp]
        wind_kw : float
            Installed power of a generic turbine, which is cubic from 3 to 12 m/s and cuts out at 25. [kW]

        Returns
        -------
        Park
        """
        generation_kw = pv_kwp * self.pv_kw_per_kwp + wind_kw * turbine_share(self.wind_speed_m_s)
        return replace(self.park, generation_kw=generation_kw)


def _uses_stand_ins(study: Study, inputs: Inputs) -> bool:
    """Return whether the bundled weather is to stand in for the thesis's profiles."""
    keys = ("pv.weather_file", "series.generation.file", "series.imbalance.file", "series.fcr.file")
    names_a_series = not uses_sample(study, inputs) or any(names_data(study, inputs, key) for key in keys)
    if study.connection.inputs == "thesis" and names_a_series:
        raise InputError("connection.inputs = thesis uses the bundled data; name no other series, or set it to study")
    return not names_a_series and study.connection.inputs != "study"


def _study_notes(results: StudyResults, data: Gathered) -> list[str]:
    """Return the notes on the series and on the kite."""
    each_once = dict.fromkeys((*results.inputs.notes, *results.kite.notes, *data.notes))
    # No generator is costed here, so it does not matter that the bundled site lies offshore.
    return [note for note in each_once if getattr(note, "code", None) != "offshore-sample"]


def _own_generation_notes(generation_kw: Array, keys: ConnectionKeys) -> list[str]:
    """Return what was made of ``series.generation``."""
    notes = []
    negative_steps = np.count_nonzero(generation_kw < 0)
    if negative_steps:
        notes.append(
            f"{negative_steps} step(s) of negative generation, down to {generation_kw.min():.4g} kW, count as 0."
        )
    notes.append(
        f"series.generation, which peaks at {generation_kw.max():,.6g} kW, takes the place of the PV. It is taken to "
        f"come from {keys.pv_kwp:,.6g} kW installed: connection.pv_kwp, or the peak without spikes if that is higher."
    )
    if keys.coupling == "dc":
        notes.append("It still passes the grid converter; if it was metered after one, set connection.coupling to ac.")
    return notes


def _rules(keys: ConnectionKeys, threshold_scale: float) -> ControlRules:
    """Return the study's rules. A threshold that it does not give is the thesis's, scaled."""
    thesis = ControlRules()
    buy_below = keys.buy_below_eur_per_mwh
    if buy_below is None:
        buy_below = threshold_scale * thesis.buy_below_eur_per_mwh
    sell_above = keys.sell_above_eur_per_mwh
    if sell_above is None:
        sell_above = threshold_scale * thesis.sell_above_eur_per_mwh
    return ControlRules(
        charge=int(keys.rules[0]),
        discharge=int(keys.rules[1]),
        buy_below_eur_per_mwh=buy_below,
        sell_above_eur_per_mwh=sell_above,
        full_share=keys.full_share,
    )


def _park(keys: ConnectionKeys, prices: pd.Series, generation_kw: Array, threshold_scale: float) -> Park:
    park = Park(
        prices,
        generation_kw,
        cable_kw=keys.cable_kw,
        store_kwh=keys.store_kwh,
        technology=HOFMAN_TECHNOLOGIES[keys.technology],
        rules=_rules(keys, threshold_scale),
        c_rate=keys.c_rate,
        store_efficiency=keys.converter_efficiency,
        grid_efficiency=keys.converter_efficiency if keys.coupling == "dc" else 1.0,
        converter_eur_per_kw=keys.converter_eur_per_kw,
        cable_eur_per_kw=keys.cable_eur_per_kw,
        discount_rate=keys.discount_rate,
    )
    if keys.store_eur_per_kwh is None:
        return park
    return park.with_technology(price_eur_per_kwh=keys.store_eur_per_kwh)


def load_connection_case(results: StudyResults, step_minutes: int = 15) -> ConnectionCase:
    """Read a study's series, and build the park that its keys under ``connection`` describe.

    The thesis's generation profiles are private. A study that names no series gets stand-ins: the bundled weather,
    scaled to their yields and peaks, with the real prices of 2018. A user's own series are taken as they are.

    Parameters
    ----------
    results : StudyResults
        Of the study.
    step_minutes : int
        The step of every run; the thesis has 15. [min]

    Returns
    -------
    ConnectionCase
        The park, its weather, and notes on the inputs.
    """
    synthetic = _uses_stand_ins(results.study, results.inputs)
    if synthetic:
        results = results.varied({"prices.other_year": THESIS_YEAR})
    study = results.study
    keys = study.connection

    own_generation = names_data(study, results.inputs, "series.generation.file")
    kinds = ["generation" if own_generation else "pv", "imbalance"]
    if names_data(study, results.inputs, "series.fcr.file"):
        kinds.append("fcr")
    data = gather(study, results.inputs, *kinds, step_minutes=step_minutes)
    notes = _study_notes(results, data)
    prices = data.frame["price_eur_per_mwh"]
    wind_speed_m_s = data.frame["wind_speed_m_s"].to_numpy()

    if own_generation:
        own_kw = data.frame["generation_kw"].to_numpy()
        if own_kw.sum() <= 0:
            raise InputError(
                "series.generation is not above zero; if it counts output as negative, set its scale to -1"
            )
        keys = keys.model_copy(update={"pv_kwp": max(keys.pv_kwp, usual_range(own_kw)[1])})
        pv_kw_per_kwp = np.maximum(own_kw, 0) / keys.pv_kwp
        notes += _own_generation_notes(own_kw, keys)
    else:
        pv_kw_per_kwp = data.frame["pv_kw_per_kwp"].to_numpy()
        if keys.coupling == "dc":  # the grid converter is then the inverter, whose loss must not count twice
            pv_kw_per_kwp = pv_kw_per_kwp / INVERTER_EFFICIENCY

    if synthetic:
        try:
            pv_kw_per_kwp = pv_like_the_thesis(pv_kw_per_kwp)
            wind_speed_m_s = wind_like_the_thesis(wind_speed_m_s)
        except ValueError:
            raise InputError(
                "this weather cannot be scaled to the thesis's yields; set connection.inputs to study"
            ) from None
        notes.append(
            "The thesis's generation profiles are private. Synthetic ones stand in: the bundled weather, scaled to "
            f"their yields and peaks. The prices are the real Dutch ones of {THESIS_YEAR}."
        )

    generation_kw = keys.pv_kwp * pv_kw_per_kwp + keys.wind_kw * turbine_share(wind_speed_m_s)
    if not generation_kw.any():
        raise InputError("the park generates nothing in this period; check its series")
    threshold_scale = 1.0 if synthetic else abs(prices.mean()) / THESIS_MEAN_PRICE_EUR_PER_MWH
    park = _park(keys, prices, generation_kw, threshold_scale)
    if park.full_cable_kw <= park.cable_kw:
        notes.append(f"The park peaks at {park.full_cable_kw:,.6g} kW on the grid's side, so its cable is not scarce.")
    return ConnectionCase(
        park=park,
        keys=keys,
        data=data,
        pv_kw_per_kwp=pv_kw_per_kwp,
        wind_speed_m_s=wind_speed_m_s,
        synthetic=synthetic,
        threshold_scale=threshold_scale,
        price_year=study.prices.other_year,
        notes=tuple(notes),
    )
