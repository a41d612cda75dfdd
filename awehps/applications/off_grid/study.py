"""From a study to a microgrid: its keys under ``off_grid``, its load, its kite and its sunlight."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from awehps import InputError, Kite
from awehps.applications import gather
from awehps.applications.off_grid.system import Diesel, Microgrid, Source, SpinningReserve
from awehps.applications.series import usual_range
from awehps.applications.synthetic import STAND_IN_YEAR, calendar_cycles, year_of_noise
from awehps.explore import turbine_scenario
from awehps.inputs import on_same_dates
from awehps.power_curve import kite_output
from awehps.storage import CATALOGUE
from awehps.study import StudyResults
from awehps.turbine import Turbine, reference_turbine

#: The mean of the stand-in for a load. [kW]
MEAN_LOAD_KW = 300.0
#: Unless its rating is given, the diesel is this much larger than the load's peak without spikes. [-]
DIESEL_MARGIN = 1.1
#: Rules, fuel curves and reserves are stated by the hour. [min]
STEP_MINUTES = 60


class StudyMicrogrid(NamedTuple):
    """The microgrid of a study, notes on its series, and for captions a label that says if the load is synthetic."""

    microgrid: Microgrid
    notes: list[str]
    label: str


def stand_in(seed: int) -> pd.Series:
    """Make up a year of an island's load in kW: high in winter and in the evening, and with spells of cold."""
    hour, _, season = calendar_cycles()
    rng = np.random.default_rng([seed, 19])
    daily = 1 + 0.15 * np.cos((hour - 13) * np.pi / 12) + 0.3 * np.exp(-(((hour - 20) / 2.5) ** 2))
    shape = daily * (1 + 0.42 * season) * np.exp(0.1 * year_of_noise(rng, 48) + 0.04 * year_of_noise(rng, 2))
    return pd.Series(MEAN_LOAD_KW * shape / shape.mean(), STAND_IN_YEAR)


def study_microgrid(results: StudyResults) -> StudyMicrogrid:
    """Make a study's load and diesel, with the kite, PV and battery that may join them. It runs by the hour.

    Parameters
    ----------
    results : StudyResults
        Its keys under ``off_grid``, ``series.load``, ``kite`` and ``pv`` apply.

    Returns
    -------
    microgrid : Microgrid
        With the diesel alone.
    notes : list of str
        What was assumed, made up or left out.
    label : str
        For captions: " (synthetic load)", or empty if the load is real.
    """
    study = results.study
    keys = study.off_grid
    data = gather(study, results.inputs, "load", "pv", step_minutes=STEP_MINUTES, uses=["wind"])
    frame = data.frame
    notes = list(data.notes)
    label = ""
    if "load" in data.origins:
        load_kw = frame["load_kw"]
        if load_kw.min() < 0:
            raise InputError(f"series.load is {load_kw.min():g} kW at {load_kw.idxmin()}; give the demand alone")
    else:
        load_kw = on_same_dates(stand_in(study.series.seed), frame.index, "load")
        label = " (synthetic load)"
        notes.append(f"Synthetic load: an island of {MEAN_LOAD_KW:g} kW on average. series.load.file names real data.")

    rated_kw = keys.diesel.rated_kw
    if rated_kw is None:
        rated_kw = DIESEL_MARGIN * usual_range(load_kw.to_numpy())[1]
        notes.append(f"off_grid.diesel.rated_kw is not given, so {rated_kw:.4g} kW is assumed from the load's peak.")
    battery = CATALOGUE[keys.technology]
    if keys.battery_eur_per_kwh is not None:
        battery = replace(battery, price_eur_per_kwh=keys.battery_eur_per_kwh)
    kite = results.kite
    curve = kite.net_of_storage_loss(battery.charge_efficiency, battery.discharge_efficiency)
    microgrid = Microgrid(
        load_kw=load_kw,
        diesel=Diesel(**dict(keys.diesel) | {"rated_kw": rated_kw}),
        wind=Source(
            output=kite_output(curve, frame["wind_speed_m_s"]),
            capex_eur=kite.capex_eur,
            opex_eur_per_year=kite.opex_eur_per_year,
        ),
        pv=Source(
            output=frame["pv_kw_per_kwp"].to_frame("power_kw"),
            capex_eur=study.pv.price_eur_per_kwp,
            opex_eur_per_year=study.pv.opex_eur_per_kwp_year,
        ),
        battery=battery,
        reserve=SpinningReserve(**dict(keys.reserve)),
        lost_load_eur_per_kwh=keys.lost_load_eur_per_kwh,
        discount_rate=keys.discount_rate,
        lifetime_years=keys.lifetime_years,
    )
    return StudyMicrogrid(microgrid, notes, label)


def turbine_in_place_of_kites(results: StudyResults, microgrid: Microgrid, turbine: Turbine | None = None) -> Microgrid:
    """Let a study's microgrid choose turbines in place of kites, in the wind at their hub.

    Parameters
    ----------
    results : StudyResults
    microgrid : Microgrid
        From :func:`study_microgrid`.
    turbine : Turbine, optional
        By default the bundled one of 100 kW, with the kite's availability.

    Returns
    -------
    Microgrid
        Its ``wind`` is one such turbine.
    """
    turbine = turbine or replace(reference_turbine("small"), availability=results.study.kite.availability)
    plant = cast(Kite, turbine_scenario(results, turbine).kite)
    frame = gather(results.study, results.inputs, "load", step_minutes=STEP_MINUTES, uses=["wind"]).frame
    output = kite_output(plant.curve, frame["wind_speed_m_s"])[["power_kw"]]
    source = Source(output=output, capex_eur=plant.capex_eur, opex_eur_per_year=plant.opex_eur_per_year)
    return replace(microgrid, wind=source)
