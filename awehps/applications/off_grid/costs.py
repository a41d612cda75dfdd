"""What a microgrid burns, emits and costs over its life."""

import math

import numpy as np

from awehps.applications.off_grid.operation import MicrogridRun
from awehps.degradation import duty
from awehps.finance import capital_recovery_factor
from awehps.power_curve import KiteOutput
from awehps.timeline import period_of, years_covered

#: Burning a litre of diesel gives this much CO2: 74.1 t/TJ (IPCC 2006), at 36.1 MJ/L. [kg/L]
CO2_KG_PER_L = 2.68


def present_cost_eur(price_eur: float, life_years: float, *, discount_rate: float, lifetime_years: int) -> float:
    """Give the present cost of a part that is bought anew whenever its life ends, and sold for what is left of it.

    With a life ``L``, a project of ``N`` years and ``n = ceil(N / L)`` purchases::

        price * (sum over k < n of (1 + r)**(-k L) - (n - N / L) (1 + r)**-N)

    Parameters
    ----------
    price_eur : float
        [EUR]
    life_years : float
        Infinite for a part that is never used. [years]
    discount_rate : float
        ``r``. [1/year]
    lifetime_years : int
        ``N``. [years]

    Examples
    --------
    >>> present_cost_eur(100, 10, discount_rate=0, lifetime_years=25)
    250.0
    """
    lives_used = lifetime_years / life_years
    purchases = max(math.ceil(lives_used - 1e-9), 1)
    replaced_at_years = life_years * np.arange(1, purchases)
    bought = 1 + ((1.0 + discount_rate) ** -replaced_at_years).sum()
    sold = (purchases - lives_used) * (1 + discount_rate) ** -lifetime_years
    return float(price_eur * (bought - sold))


def _battery_life_years(run: MicrogridRun) -> float:
    """Find the life that shifting energy and smoothing leave the battery, by its own ageing model."""
    microgrid = run.microgrid
    if not microgrid.battery_kwh:
        return math.nan
    wind = microgrid.wind
    farm = KiteOutput(
        power_kw=microgrid.wind_kw,
        smoothing_energy_kwh=microgrid.wind_units * wind.column("smoothing_energy_kwh"),
        smoothing_power_kw=microgrid.wind_units * wind.column("smoothing_power_kw"),
        cycles_per_hour=wind.column("cycles_per_hour") * (microgrid.wind_units > 0),
        flown_share=wind.column("flown_share") if "flown_share" in wind.output else None,
    )
    replacements_per_year = microgrid.battery.ageing(duty(run.schedule, farm)).replacements_per_year
    return 1 / replacements_per_year if replacements_per_year else math.inf


def indicators(run: MicrogridRun) -> dict[str, float]:
    """Scale a run to a year, and cost that year over the project's life.

    Parameters
    ----------
    run : MicrogridRun

    Returns
    -------
    dict
        The mix, and by year its fuel, CO2, running hours, and the energy that is unserved or dumped. Further:

        - ``renewable_share``: of the energy served, what is left after all that the diesel made.
        - ``reserve_short_hours_per_year``: the time in which diesel and battery together lack the spinning reserve.
        - ``operating_cost_eur_per_year``: see :attr:`MicrogridRun.operating_cost_eur`.
        - ``net_present_cost_eur``: investments, replacements, upkeep, fuel and unserved load, less salvage. Diesel
          and battery are bought anew whenever their life ends, and are sold for the share of it that is left.
        - ``lcoe_eur_per_mwh``: that cost as an even yearly amount, over the energy served.

    References
    ----------
    Lambert, Gilman and Lilienthal (2006), Micropower system modeling with HOMER: the net present cost and the cost
    of energy.
    """
    microgrid = run.microgrid
    diesel = microgrid.diesel
    years = years_covered(*period_of(microgrid.load_kw))

    def per_year(by_step: np.ndarray) -> float:
        return float(by_step.sum()) * run.schedule.problem.step_hours / years

    diesel_kw = run.diesel_kw
    running_hours = per_year(run.running)
    fuel_l = per_year(run.running * diesel.fuel_l_per_hour(diesel_kw))
    unserved_kwh = per_year(run.unserved_kw)
    served_kwh = per_year(microgrid.load_kw.to_numpy()) - unserved_kwh
    battery_life_years = _battery_life_years(run)

    def over_life_eur(price_eur: float, life_years: float) -> float:
        return present_cost_eur(
            price_eur, life_years, discount_rate=microgrid.discount_rate, lifetime_years=microgrid.lifetime_years
        )

    diesel_life_years = diesel.life_hours / running_hours if running_hours else math.inf
    capital_eur = over_life_eur(diesel.price_eur_per_kw * diesel.rated_kw, diesel_life_years)
    capital_eur += microgrid.wind_units * microgrid.wind.capex_eur + microgrid.pv_kwp * microgrid.pv.capex_eur
    if microgrid.battery_kwh:
        capital_eur += over_life_eur(microgrid.battery.capex_eur(run.schedule.problem.storage), battery_life_years)
    yearly_eur = (
        fuel_l * diesel.fuel_eur_per_l
        + running_hours * diesel.upkeep_eur_per_kw_hour * diesel.rated_kw
        + unserved_kwh * microgrid.lost_load_eur_per_kwh
        + microgrid.wind_units * microgrid.wind.opex_eur_per_year
        + microgrid.pv_kwp * microgrid.pv.opex_eur_per_year
        + microgrid.battery_kwh * microgrid.battery_opex_eur_per_kwh_year
    )
    recovery_factor = capital_recovery_factor(microgrid.discount_rate, microgrid.lifetime_years)
    net_present_cost_eur = capital_eur + yearly_eur / recovery_factor
    return {
        "wind_units_count": microgrid.wind_units,
        "pv_kwp": microgrid.pv_kwp,
        "battery_mwh": microgrid.battery_kwh / 1000,
        "fuel_l_per_year": fuel_l,
        "co2_t_per_year": fuel_l * CO2_KG_PER_L / 1000,
        "diesel_hours_per_year": running_hours,
        "renewable_share": max(1 - per_year(diesel_kw) / served_kwh, 0.0),
        "unserved_kwh_per_year": unserved_kwh,
        "dumped_mwh_per_year": per_year(run.dumped_kw) / 1000,
        "reserve_short_hours_per_year": per_year(microgrid.needed_kw > diesel.rated_kw + microgrid.battery_offers_kw),
        "battery_life_years": battery_life_years,
        "operating_cost_eur_per_year": run.operating_cost_eur / years,
        "net_present_cost_eur": net_present_cost_eur,
        "lcoe_eur_per_mwh": net_present_cost_eur * recovery_factor / served_kwh * 1000,
    }
