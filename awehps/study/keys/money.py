"""The study keys of support, finance, and what makes the project's years differ from each other and from the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import InChapter, Is, IsNot
from awehps.schema import ANY_CASE, Loss, Number, Positive, Rate, Section, Whole, key
from awehps.study.keys.common import OWN_WIND, WITH_BATTERY, ZWEERS
from awehps.support import Scheme

_ALL_SCHEMES = InChapter("ageing")
_SUPPORTED = IsNot("support.scheme", "none") | _ALL_SCHEMES


class SupportKeys(Section):
    """The keys under ``support``."""

    scheme: Annotated[Scheme, ANY_CASE] = key("premium", "What is paid on top of the market price", source=ZWEERS)
    level_eur_per_mwh: Number = key(
        110.0, "The premium, the tariff or the strike price", unit="EUR/MWh", source=ZWEERS, when=_SUPPORTED
    )
    reference: Annotated[Literal["year", "month", "step"], ANY_CASE] = key(
        "year",
        "The period whose mean price is set against the level",
        when=Is("support.scheme", "sliding_premium", "contract_for_difference") | _ALL_SCHEMES,
    )
    paid_at_negative_prices: bool = key(True, "Whether support is paid in steps with a negative price", when=_SUPPORTED)
    years: Annotated[Whole, Field(ge=0)] | None = key(
        None, "How long support is paid", unit="years", unset="the whole project", when=_SUPPORTED
    )


class FinanceKeys(Section):
    """The keys under ``finance``."""

    discount_rate: Rate = key(0.1, "With inflation, give a nominal rate", unit="1/year", source=ZWEERS)
    lifetime_years: Annotated[Whole, Field(ge=1, le=100)] = key(
        25, "Length of the project", unit="years", source=ZWEERS
    )
    inflation: Rate = key(
        0.0, "Raises market revenue, running costs and store prices, but not the support level", unit="1/year"
    )
    tax_rate: Loss = key(
        0.0,
        "On profit after straight-line depreciation over the project. Losses carry forward. The LCoE then includes tax",
        unit="-",
    )


class LifetimeKeys(Section):
    """The keys under ``lifetime``."""

    replacements: Annotated[Literal["annuity", "cash"], ANY_CASE] = key(
        "annuity", "Wear as an even yearly cost, or as `cash` in the year in which a store is spent", source=ZWEERS
    )
    salvage: bool = key(False, "Sell the last store for the share of its life that is left. It needs `cash`")
    capacity_fade: Loss = key(
        0.0, "Share of the battery's capacity lost by the end of its life", unit="-", when=WITH_BATTERY
    )
    power_fade: Loss = key(0.0, "Share of the battery's power lost by the end of its life", unit="-", when=WITH_BATTERY)
    battery_price_change: Rate = key(
        0.0, "Real change in the price of a replacement, such as -0.03", unit="1/year", when=WITH_BATTERY
    )
    data_years: Annotated[Literal["mean", "sequence"], ANY_CASE] = key(
        "mean", "Each project year is the data's mean year, or they run through the data's years in turn", when=OWN_WIND
    )

    @model_validator(mode="after")
    def _salvage_needs_cash(self) -> Self:
        if self.salvage and self.replacements != "cash":
            raise ValueError("salvage needs lifetime.replacements = cash; an annuity buys no store to sell")
        return self


class LongTermKeys(Section):
    """The keys under ``long_term``."""

    wind_factor: Annotated[Number, Field(ge=0.1, le=2)] = key(1.0, "On every wind speed", unit="-")
    mean_price_eur_per_mwh: Positive | None = key(
        None, "Every price is scaled, so that this is their mean", unit="EUR/MWh", unset="the data's"
    )
