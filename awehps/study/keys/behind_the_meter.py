"""The study keys under ``behind_the_meter``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import IsNot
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
    """A category of the grid operator, for contracts from ``from_kw`` to ``to_kw``."""

    name: str = key(..., "The category's name")
    from_kw: Amount = key(0.0, "Its smallest contract", unit="kW")
    to_kw: Amount | None = key(None, "Its largest contract", unit="kW", unset="no limit")
    contract_eur_per_kw_month: NotNegative = key(..., "Fee on the contract", unit="EUR/kW/month")
    peak_eur_per_kw_month: NotNegative = key(0.0, "Fee on each month's peak", unit="EUR/kW/month")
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
    """The Dutch SDE subsidy for a share of the generator: the base less the import price, between 0 and the cap."""

    share: Share = key(1.0, "The share of the generator that it covers", unit="-")
    paid_on: Annotated[Literal["generation", "export"], ANY_CASE] = key("generation", "The energy that earns it")
    base_eur_per_mwh: NotNegative | None = key(
        None, "It pays this less the import price, if that is positive", unit="EUR/MWh", unset="it pays the cap"
    )
    cap_eur_per_mwh: NotNegative = key(..., "The most that it pays", unit="EUR/MWh")
    cap_mwh_per_year: Amount | None = key(None, "The most energy that earns it", unit="MWh/year", unset="no cap")


class WearKeys(Section):
    """A full cycle of depth ``x`` uses ``x**depth_exponent / full_depth_cycles`` of the life (Brinkel et al. 2020)."""

    full_depth_cycles: CycleLife = key(
        4084.0, "Cycles of full depth that the battery survives", unit="cycles", source=BRINKEL
    )
    depth_exponent: Annotated[Number, Field(ge=1, le=5)] = key(
        1.7514, "A cycle's damage grows with its depth to this power", unit="-", source=BRINKEL
    )
    calendar_per_year: Share = key(0.0, "Share of the life used by age", unit="1/year")
    pieces: Annotated[Whole, Field(ge=1, le=100)] = key(10, "Chords of the wear curve in the optimiser", unit="-")


class DroopKeys(Section):
    """The keys under ``behind_the_meter.fcr``."""

    power_kw: Positive | None = key(None, "The bid", unit="kW", unset="the battery's power")
    paid_for: Annotated[Literal["capacity", "activation"], ANY_CASE] = key(
        "capacity", "What the price is paid on. The thesis pays it on `activation`"
    )
    dead_band_kw: NotNegative | None = key(
        None, "Largest flow in the dead band; 0 turns it off", unit="kW", unset="no limit"
    )
    charge_below: Share = key(
        0.5,
        "In the dead band, charge below this state of charge",
        unit="-",
        source=SCHORTINGHUIS,
        when=_RESTORES_CHARGE,
    )
    discharge_above: Share = key(
        0.6,
        "In the dead band, discharge above this state of charge",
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
    """The keys under ``behind_the_meter``. A key of the site that is None takes the value of the thesis's site."""

    site: Annotated[Literal["stamhuis", "warmtebouw"], ANY_CASE] | None = key(
        None,
        "The thesis's site that gives the stand-ins, and the keys that are not set",
        unset="both; with your own series, `warmtebouw`",
    )
    days: Days = key("all", "Successive days with the most generation. The thesis takes up to 21", unit="days")
    capacity_kwh: Size | None = key(None, "The battery's capacity", unit="kWh", unset="the site's")
    power_kw: Size | None = key(None, "The battery's power, on the grid side", unit="kW", unset="the site's")
    contract_kw: Amount | None = key(None, "The contracted power, in both directions", unit="kW", unset="the site's")
    physical_limit_kw: Amount | None = key(
        None, "What the cable carries, in both directions", unit="kW", unset="the site's"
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
    subsidise_resale: bool = key(False, "Pay a subsidy on export also for energy that was bought")
    energy_fee_eur_per_mwh: NotNegative = key(0.0, "Tax or transport fee on import", unit="EUR/MWh")
    tariffs: Annotated[tuple[Tariff, ...], Field(min_length=1, max_length=100)] = key(
        STEDIN_2020, "The grid operator's categories", source=f"Stedin's of 2020, as given by {SCHORTINGHUIS}"
    )
    bill_export: bool = key(
        True, "Whether export peaks are billed. Dutch tariffs of 2020 fell on import only", source=SCHORTINGHUIS
    )
    prorate: bool = key(True, "Bill a part of a month as a part")
    battery_price_eur_per_kwh: Amount = key(473.3723, "What wear writes off", unit="EUR/kWh", source=SCHORTINGHUIS)
    one_way_efficiency: Efficiency = key(0.95, "Of charging, and of discharging", unit="-", source=SCHORTINGHUIS)
    soc_min: Share = key(0.2, "Lowest state of charge", unit="-", source=SCHORTINGHUIS)
    soc_max: Share = key(0.95, "Highest state of charge", unit="-", source=SCHORTINGHUIS)
    initial_soc: Share = key(0.5, "State of charge at the start", unit="-", source=SCHORTINGHUIS)
    final_soc: Annotated[Literal["free", "cyclic"], ANY_CASE] = key(
        "free", "State of charge at the end of the scenarios that minimise costs; `cyclic` is that at the start"
    )
    kites: Count | None = key(
        None, "Kites that replace the generator, or groups of `kite.count`", unit="-", unset="the nearest in energy"
    )
    gap: Share = key(1e-4, "The most by which the site programme may miss the optimum", unit="-")
    time_limit_s: PositiveCeiling = key(600.0, "Time allowed for each solve of the site programme", unit="s")
    wear: WearKeys = key(WearKeys(), "The battery's wear")
    fcr: DroopKeys = key(DroopKeys(), "FCR, with the battery alone")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.soc_min <= self.initial_soc <= self.soc_max and self.soc_min < self.soc_max):
            raise ValueError("soc_min must lie below soc_max, with initial_soc between them")
        if sum(subsidy.share for subsidy in self.subsidies or ()) > 1 + 1e-9:
            raise ValueError("the shares of the subsidies add up to more than 1")
        return self
