"""The study keys under ``off_grid``: kites in place of diesel."""

from typing import Annotated, Literal

from pydantic import Field

from awehps.finance import Finance
from awehps.schema import ANY_CASE, Amount, NotNegative, Positive, Section, Share, Size, Whole, key
from awehps.study.keys.common import ASSUMPTION, ZWEERS

_REUCHLIN = "Reuchlin's thesis code"
_HOMER = "HOMER"
_OUESSANT = "the Ouessant case of Microgrids.py"


class DieselKeys(Section):
    """The keys under ``off_grid.diesel``."""

    rated_kw: Size | None = key(
        None, "The generator's rated power", unit="kW", unset="10 % above the load's peak without spikes"
    )
    fuel_eur_per_l: NotNegative = key(1.104, "Price of fuel", unit="EUR/L", source=_REUCHLIN)
    fuel_l_per_kwh: NotNegative = key(
        0.25, "The fuel burnt for each kWh of output: the slope of the fuel curve", unit="L/kWh", source=ASSUMPTION
    )
    idle_l_per_kw_hour: NotNegative = key(
        0.08,
        "The fuel burnt in a running hour whatever the output, for each kW of rated power: the intercept of the fuel "
        "curve",
        unit="L/kW/h",
        source=ASSUMPTION,
    )
    least_load_share: Share = key(
        0.15, "Its lowest output while it runs, as a share of its rated power", unit="-", source="REopt"
    )
    price_eur_per_kw: Amount = key(600.0, "Investment", unit="EUR/kW", source=_REUCHLIN)
    upkeep_eur_per_kw_hour: NotNegative = key(
        0.02, "The cost of maintenance for each running hour and kW of rated power", unit="EUR/kW/h", source=_OUESSANT
    )
    life_hours: Annotated[Positive, Field(ge=100)] = key(
        15_000.0, "Its life in running hours", unit="h", source=_OUESSANT
    )


class SpinningReserveKeys(Section):
    """The keys under ``off_grid.reserve``."""

    load_share: Share = key(0.1, "Reserve for each kW of load", unit="-", source=_HOMER)
    pv_share: Share = key(0.25, "Reserve for each kW from PV", unit="-", source=_HOMER)
    wind_share: Share = key(0.5, "Reserve for each kW from kites or turbines", unit="-", source=_HOMER)
    hold_hours: NotNegative = key(
        0.25, "How long the battery's energy must be able to sustain the reserve", unit="h", source=ASSUMPTION
    )


class OffGridKeys(Section):
    """The keys under ``off_grid``."""

    strategy: Annotated[Literal["cheaper_rule", "load_following", "cycle_charging", "optimal"], ANY_CASE] = key(
        "cheaper_rule",
        "How each mix of sources is dispatched in the search for the cheapest. `cheaper_rule` is the cheaper of load "
        "following and cycle charging; `optimal` takes minutes",
    )
    technology: Annotated[Literal["lfp", "nmc", "lto", "sodium_ion", "flow"], ANY_CASE] = key(
        "lfp", "The battery, from the [catalogue](stores.md)"
    )
    battery_eur_per_kwh: Amount | None = key(
        None, "The price of the battery's capacity", unit="EUR/kWh", unset="the technology's"
    )
    lost_load_eur_per_kwh: Positive = key(10.0, "Cost of energy that is not served", unit="EUR/kWh", source=ASSUMPTION)
    discount_rate: Share = key(Finance().discount_rate, "The real discount rate", unit="1/year", source=ZWEERS)
    lifetime_years: Annotated[Whole, Field(ge=1, le=100)] = key(
        Finance().lifetime_years, "Length of the project", unit="years", source=ZWEERS
    )
    diesel: DieselKeys = key(DieselKeys(), "The generator")
    reserve: SpinningReserveKeys = key(
        SpinningReserveKeys(), "The spinning reserve: power held ready for a sudden rise in load, or drop in generation"
    )
