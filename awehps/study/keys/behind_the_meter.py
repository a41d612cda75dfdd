"""The study keys under ``behind_the_meter``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import IsNot
from awehps.degradation import PowerLaw
from awehps.schema import (
    ANY_CASE,
    Amount,
    Count,
    CycleLife,
    Days,
    Efficiency,
    NotNegative,
    Number,
    Positive,
    PositiveCeiling,
    Section,
    Share,
    Size,
    Whole,
    key,
)
from awehps.study.keys.common import BRINKEL, SCHORTINGHUIS

_RESTORES_CHARGE = IsNot("behind_the_meter.fcr.dead_band_kw", 0)


class Tariff(Section):
    """A grid operator's tariff category, for contracted powers from ``from_kw`` to ``to_kw``.

    The study key ``behind_the_meter.tariffs`` holds a list of them, and describes each field.
    """

    name: str = key(..., "The category's name")
    from_kw: Amount = key(0.0, "The smallest contracted power in this category", unit="kW")
    to_kw: Amount | None = key(None, "The largest contracted power in this category", unit="kW", unset="no limit")
    contract_eur_per_kw_month: NotNegative = key(..., "Fee on the contracted power", unit="EUR/kW/month")
    peak_eur_per_kw_month: NotNegative = key(0.0, "Fee on each month's peak power", unit="EUR/kW/month")
    fixed_eur_per_month: Amount = key(0.0, "Fixed fee", unit="EUR/month")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_kw is not None and self.to_kw < self.from_kw:
            raise ValueError(f"to_kw ({self.to_kw:g}) must not lie below from_kw ({self.from_kw:g})")
        return self


#: Stedin's transport tariffs of 2020, from Schortinghuis (2023), Tables 12 and 42.
STEDIN_2020 = (
    Tariff(name="LV", to_kw=50, contract_eur_per_kw_month=0.6574, fixed_eur_per_month=1.5),
    Tariff(
        name="MV/LV",
        from_kw=51,
        to_kw=150,
        contract_eur_per_kw_month=1.7229,
        peak_eur_per_kw_month=1.457,
        fixed_eur_per_month=36.75,
    ),
    Tariff(
        name="MV",
        from_kw=151,
        to_kw=1500,
        contract_eur_per_kw_month=0.9577,
        peak_eur_per_kw_month=1.457,
        fixed_eur_per_month=36.75,
    ),
    Tariff(
        name="HV/MV",
        from_kw=1501,
        contract_eur_per_kw_month=1.8473,
        peak_eur_per_kw_month=2.364,
        fixed_eur_per_month=230,
    ),
    Tariff(
        name="IV", from_kw=1501, contract_eur_per_kw_month=1.6314, peak_eur_per_kw_month=2.2908, fixed_eur_per_month=230
    ),
)


class Subsidy(Section):
    """A subsidy like the Dutch SDE: the base amount less the import price, between 0 and a cap.

    The study key ``behind_the_meter.subsidies`` holds a list of them, and describes each field.
    """

    share: Share = key(1.0, "The share of the generator's output to which the subsidy applies", unit="-")
    paid_on: Annotated[Literal["generation", "export"], ANY_CASE] = key(
        "generation", "Whether it is paid on all energy generated, or only on that exported"
    )
    base_eur_per_mwh: NotNegative | None = key(
        None,
        "The base amount. The subsidy is this less the import price, if that is positive",
        unit="EUR/MWh",
        unset="the subsidy is always `cap_eur_per_mwh`",
    )
    cap_eur_per_mwh: NotNegative = key(..., "The highest subsidy", unit="EUR/MWh")
    cap_mwh_per_year: Amount | None = key(
        None,
        "The most energy on which it is paid in a year. Years count from the period's start",
        unit="MWh/year",
        unset="no cap",
    )


class WearKeys(Section):
    """A full cycle of depth ``x`` uses ``x**depth_exponent / full_depth_cycles`` of the life (Brinkel et al. 2020)."""

    full_depth_cycles: CycleLife = key(
        PowerLaw().full_depth_cycles, "Cycles of full depth that the battery survives", unit="cycles", source=BRINKEL
    )
    depth_exponent: Annotated[Number, Field(ge=1, le=5)] = key(
        PowerLaw().exponent, "A cycle's damage grows with its depth to this power", unit="-", source=BRINKEL
    )
    calendar_per_year: Share = key(
        0.0, "The share of the battery's life that calendar ageing uses each year", unit="1/year"
    )
    pieces: Annotated[Whole, Field(ge=1, le=100)] = key(
        10, "The number of straight segments by which the optimiser approximates the wear curve", unit="-"
    )


class DroopKeys(Section):
    """The keys under ``behind_the_meter.fcr``."""

    power_kw: Positive | None = key(None, "The power that is bid as reserve", unit="kW", unset="the battery's power")
    paid_for: Annotated[Literal["capacity", "activation"], ANY_CASE] = key(
        "capacity",
        "Whether the price is paid on the capacity that is held ready, or on the energy that is activated outside "
        "the dead band, as in Schortinghuis (2023)",
    )
    dead_band_kw: NotNegative | None = key(
        None,
        "The largest power while the frequency is within the dead band; with 0 the battery rests there",
        unit="kW",
        unset="no limit",
    )
    charge_below: Share = key(
        0.5,
        "While the frequency is within the dead band, the battery charges if its state of charge is below this",
        unit="-",
        source=SCHORTINGHUIS,
        when=_RESTORES_CHARGE,
    )
    discharge_above: Share = key(
        0.6,
        "While the frequency is within the dead band, the battery discharges if its state of charge is above this",
        unit="-",
        source=SCHORTINGHUIS,
        when=_RESTORES_CHARGE,
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.charge_below > self.discharge_above:
            raise ValueError("charge_below must not lie above discharge_above")
        return self


class BehindTheMeterKeys(Section):
    """The study keys under ``behind_the_meter``: a site with a load, a generator and a battery.

    A key of the site that is None takes its value from a site of Schortinghuis (2023).
    """

    site: Annotated[Literal["stamhuis", "warmtebouw"], ANY_CASE] | None = key(
        None,
        "The site of Schortinghuis (2023) that gives the synthetic load and generation, and the values of the keys "
        "that are not set",
        unset="both; with your own series, `warmtebouw`",
    )
    days: Days = key(
        "all",
        "How many successive days are simulated: those with the most generation. Schortinghuis (2023) takes up to 21",
        unit="days",
    )
    capacity_kwh: Size | None = key(None, "The battery's capacity", unit="kWh", unset="the site's")
    power_kw: Size | None = key(None, "The battery's power, on the grid side", unit="kW", unset="the site's")
    contract_kw: Amount | None = key(None, "The contracted power, in both directions", unit="kW", unset="the site's")
    physical_limit_kw: Amount | None = key(
        None, "The limit of the cable, in both directions", unit="kW", unset="the site's"
    )
    day_price_eur_per_mwh: NotNegative | None = key(
        None, "Price of import from 06:00 to 23:00, local time", unit="EUR/MWh", unset="the site's"
    )
    night_price_eur_per_mwh: NotNegative | None = key(
        None, "Price of import at other times", unit="EUR/MWh", unset="the site's"
    )
    subsidies: Annotated[tuple[Subsidy, ...], Field(max_length=100)] | None = key(
        None, "The generator's subsidies; `[]` for none", unset="the site's"
    )
    subsidise_resale: bool = key(
        False, "Whether a subsidy on export is also paid on export beyond the same step's generation"
    )
    energy_fee_eur_per_mwh: NotNegative = key(0.0, "Tax or transport fee on import", unit="EUR/MWh")
    tariffs: Annotated[tuple[Tariff, ...], Field(min_length=1, max_length=100)] = key(
        STEDIN_2020, "The grid operator's tariff categories", source=f"Stedin's of 2020, as given by {SCHORTINGHUIS}"
    )
    bill_export: bool = key(
        True, "Whether export peaks are billed. Dutch tariffs of 2020 fell on import only", source=SCHORTINGHUIS
    )
    prorate: bool = key(True, "Whether a part of a month is billed in proportion, or as a whole month")
    battery_price_eur_per_kwh: Amount = key(
        473.3723, "The battery's price, from which the cost of its wear follows", unit="EUR/kWh", source=SCHORTINGHUIS
    )
    one_way_efficiency: Efficiency = key(
        0.95, "The efficiency of charging, which is also that of discharging", unit="-", source=SCHORTINGHUIS
    )
    soc_min: Share = key(0.2, "Lowest state of charge", unit="-", source=SCHORTINGHUIS)
    soc_max: Share = key(0.95, "Highest state of charge", unit="-", source=SCHORTINGHUIS)
    initial_soc: Share = key(0.5, "State of charge at the start", unit="-", source=SCHORTINGHUIS)
    final_soc: Annotated[Literal["free", "cyclic"], ANY_CASE] = key(
        "free", "State of charge at the end of the scenarios that minimise costs; `cyclic` is that at the start"
    )
    kites: Count | None = key(
        None,
        "The number of kites that replace the site's generator. With `kite.count` above 1, the number of such groups",
        unit="-",
        unset="the number whose energy is nearest to the generator's",
    )
    gap: Share = key(
        1e-4, "The solver's relative optimality gap: the share by which a result may miss the optimum", unit="-"
    )
    time_limit_s: PositiveCeiling = key(600.0, "The solver's time limit for each optimisation", unit="s")
    wear: WearKeys = key(WearKeys(), "How the battery wears")
    fcr: DroopKeys = key(DroopKeys(), "Frequency containment reserve (FCR), delivered by the battery alone")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.soc_min <= self.initial_soc <= self.soc_max and self.soc_min < self.soc_max):
            raise ValueError("soc_min must lie below soc_max, with initial_soc between them")
        if sum(subsidy.share for subsidy in self.subsidies or ()) > 1 + 1e-9:
            raise ValueError("the shares of the subsidies add up to more than 1")
        return self
