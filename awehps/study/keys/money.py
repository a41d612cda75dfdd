"""The study keys of support, finance, and what makes the project's years differ from each other and from the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.conditions import InChapter, Is, IsNot
from awehps.finance import Finance
from awehps.schema import ANY_CASE, Loss, Number, Positive, Rate, Section, Whole, key
from awehps.storage import BATTERY
from awehps.study.keys.common import OWN_WIND, WITH_BATTERY, ZWEERS
from awehps.support import Scheme, Support

_SUPPORT = Support()
_FINANCE = Finance()
_ALL_SCHEMES = InChapter("ageing")
_SUPPORTED = IsNot("support.scheme", "none") | _ALL_SCHEMES


class SupportKeys(Section):
    """The keys under ``support``."""

    scheme: Annotated[Scheme, ANY_CASE] = key(
        _SUPPORT.scheme,
        "The support scheme: what is paid for the kite's energy beside the market price, or in its place",
        source=ZWEERS,
    )
    level_eur_per_mwh: Number = key(
        _SUPPORT.level_eur_per_mwh,
        "The premium, the tariff or the strike price",
        unit="EUR/MWh",
        source=ZWEERS,
        when=_SUPPORTED,
    )
    reference: Annotated[Literal["year", "month", "step"], ANY_CASE] = key(
        _SUPPORT.reference,
        "The period over which the market price is averaged before it is compared with the strike price",
        when=Is("support.scheme", "sliding_premium", "contract_for_difference") | _ALL_SCHEMES,
    )
    paid_at_negative_prices: bool = key(
        _SUPPORT.paid_at_negative_prices, "Whether support is paid in steps with a negative price", when=_SUPPORTED
    )
    years: Annotated[Whole, Field(ge=0)] | None = key(
        None, "How long support is paid", unit="years", unset="the whole project", when=_SUPPORTED
    )


class FinanceKeys(Section):
    """The keys under ``finance``."""

    discount_rate: Rate = key(
        _FINANCE.discount_rate,
        "The rate at which cash flows are discounted. With inflation, give a nominal rate",
        unit="1/year",
        source=ZWEERS,
    )
    lifetime_years: Annotated[Whole, Field(ge=1, le=100)] = key(
        _FINANCE.lifetime_years, "Length of the project", unit="years", source=ZWEERS
    )
    inflation: Rate = key(
        _FINANCE.inflation,
        "The yearly rise of market revenue, running costs and store prices. The support level does not rise",
        unit="1/year",
    )
    tax_rate: Loss = key(
        _FINANCE.tax_rate,
        "The tax on profit, after straight-line depreciation over the project. Losses carry forward. The levelised "
        "cost of energy then includes tax",
        unit="-",
    )


class LifetimeKeys(Section):
    """The keys under ``lifetime``."""

    replacements: Annotated[Literal["annuity", "cash"], ANY_CASE] = key(
        _FINANCE.replacements,
        "How new stores are paid for: `annuity` is an equal cost each year, and `cash` the whole price in the year in "
        "which a store wears out",
        source=ZWEERS,
    )
    salvage: bool = key(
        _FINANCE.salvage,
        "Whether the last store is sold at the end, for the share of its life that is left. It needs `replacements: "
        "cash`",
    )
    capacity_fade: Loss = key(
        BATTERY.capacity_fade,
        "Share of the battery's capacity lost by the end of its life",
        unit="-",
        when=WITH_BATTERY,
    )
    power_fade: Loss = key(
        BATTERY.power_fade, "Share of the battery's power lost by the end of its life", unit="-", when=WITH_BATTERY
    )
    battery_price_change: Rate = key(
        BATTERY.price_change_per_year,
        "The real yearly change in the price of a replacement battery, such as -0.03",
        unit="1/year",
        when=WITH_BATTERY,
    )
    data_years: Annotated[Literal["mean", "sequence"], ANY_CASE] = key(
        _FINANCE.data_years,
        "With several years of data: `mean` gives each project year their mean, and `sequence` takes them in turn",
        when=OWN_WIND,
    )

    @model_validator(mode="after")
    def _salvage_needs_cash(self) -> Self:
        if self.salvage and self.replacements != "cash":
            raise ValueError("salvage needs lifetime.replacements = cash; an annuity buys no store to sell")
        return self


class LongTermKeys(Section):
    """The keys under ``long_term``."""

    wind_factor: Annotated[Number, Field(ge=0.1, le=2)] = key(
        1.0, "A factor on every wind speed: the long-term mean divided by that of the data", unit="-"
    )
    mean_price_eur_per_mwh: Positive | None = key(
        None,
        "The long-term mean price. All prices are multiplied by one factor, so that they have this mean",
        unit="EUR/MWh",
        unset="the data's",
    )
