"""The study keys under ``behind_the_meter``. Defaults are those of Schortinghuis (2023)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.schema import ANY_CASE, Amount, Days, Efficiency, NotNegative, Number, Positive, Section, Share, Size, Whole


class Tariff(Section):
    """A category of the grid operator, for contracts from ``from_kw`` to ``to_kw``."""

    name: str
    from_kw: Amount = 0.0
    to_kw: Amount | None = None
    contract_eur_per_kw_month: NotNegative
    peak_eur_per_kw_month: NotNegative = 0.0
    fixed_eur_per_month: Amount = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_kw is not None and self.to_kw < self.from_kw:
            raise ValueError(f"to_kw ({self.to_kw:g}) must not lie below from_kw ({self.from_kw:g})")
        return self


#: Stedin's transport tariffs of 2020 (Tables 12 and 42).
STEDIN_2020 = tuple(
    Tariff.model_validate(dict(zip(Tariff.model_fields, row, strict=True)))
    for row in (
        ("LV", 0, 50, 0.6574, 0, 1.5),
        ("MV/LV", 51, 150, 1.7229, 1.457, 36.75),
        ("MV", 151, 1500, 0.9577, 1.457, 36.75),
        ("HV/MV", 1501, None, 1.8473, 2.364, 230),
        ("IV", 1501, None, 1.6314, 2.2908, 230),
    )
)


class Subsidy(Section):
    """SDE for a share of the generator: the base less the import price, between 0 and the cap. No base pays the cap."""

    share: Share = 1.0
    paid_on: Annotated[Literal["generation", "export"], ANY_CASE] = "generation"
    base_eur_per_mwh: NotNegative | None = None
    cap_eur_per_mwh: NotNegative
    cap_mwh_per_year: Amount | None = None


class WearKeys(Section):
    """A full cycle of depth ``x`` uses ``x**depth_exponent / full_depth_cycles`` of the life (Brinkel et al. 2020)."""

    full_depth_cycles: Size = 4084.0
    depth_exponent: Annotated[Number, Field(ge=1, le=5)] = 1.7514
    calendar_per_year: Share = 0.0
    pieces: Annotated[Whole, Field(ge=1, le=100)] = 10


class DroopKeys(Section):
    power_kw: Positive | None = None
    paid_for: Annotated[Literal["capacity", "activation"], ANY_CASE] = "capacity"
    dead_band_kw: NotNegative | None = None
    charge_below: Share = 0.5
    discharge_above: Share = 0.6

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.charge_below > self.discharge_above:
            raise ValueError("charge_below must not lie above discharge_above")
        return self


class BehindTheMeterKeys(Section):
    """A key of the site that is None takes the value of the thesis's site."""

    site: Annotated[Literal["stamhuis", "warmtebouw"], ANY_CASE] | None = None
    days: Days = 3
    capacity_kwh: Size | None = None
    power_kw: Size | None = None
    contract_kw: Amount | None = None
    physical_limit_kw: Amount | None = None
    day_price_eur_per_mwh: NotNegative | None = None
    night_price_eur_per_mwh: NotNegative | None = None
    subsidies: tuple[Subsidy, ...] | None = None
    subsidise_resale: bool = False
    energy_fee_eur_per_mwh: NotNegative = 0.0
    tariffs: Annotated[tuple[Tariff, ...], Field(min_length=1)] = STEDIN_2020
    bill_export: bool = True
    prorate: bool = True
    battery_price_eur_per_kwh: Amount = 473.3723
    one_way_efficiency: Efficiency = 0.95
    soc_min: Share = 0.2
    soc_max: Share = 0.95
    initial_soc: Share = 0.5
    final_soc: Annotated[Literal["free", "cyclic"], ANY_CASE] = "free"
    kites: Annotated[Whole, Field(ge=1)] | None = None
    gap: Share = 1e-4
    time_limit_s: Positive = 600.0
    wear: WearKeys = WearKeys()
    fcr: DroopKeys = DroopKeys()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.soc_min <= self.initial_soc <= self.soc_max and self.soc_min < self.soc_max):
            raise ValueError("soc_min must lie below soc_max, with initial_soc between them")
        if sum(subsidy.share for subsidy in self.subsidies or ()) > 1 + 1e-9:
            raise ValueError("the shares of the subsidies add up to more than 1")
        return self
