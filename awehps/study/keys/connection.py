"""The study keys under ``connection``. Defaults are those of Hofman (2020), system A."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from awehps.errors import nearest
from awehps.schema import ANY_CASE, Amount, Efficiency, Number, Positive, Rate, Section, Share, Size, key
from awehps.storage import HOFMAN_TECHNOLOGIES
from awehps.study.keys.common import HOFMAN


def _technology(value: Any) -> str:
    name = re.sub(r"[ -]", "_", str(value).strip().lower())
    if name not in HOFMAN_TECHNOLOGIES:
        raise ValueError(f"is not a technology; {nearest(name, HOFMAN_TECHNOLOGIES)}")
    return name


def _rules(value: Any) -> str:
    code = str(value).strip()
    if not re.fullmatch("[1-6]{2}", code):
        raise ValueError("should be two digits from 1 to 6, the charge rule and the discharge rule, as in 22")
    return code


class ConnectionKeys(Section):
    """The study keys under ``connection``: a park and a store behind a cable that is smaller than the park."""

    inputs: Annotated[Literal["auto", "thesis", "study"], ANY_CASE] = key(
        "auto",
        "`thesis` uses synthetic generation like that of Hofman (2020), and `study` the study's own weather and "
        "prices. `auto` is `thesis` if the study names no data of its own",
    )
    pv_kwp: Amount = key(5000.0, "Installed PV", unit="kWp", source=HOFMAN)
    wind_kw: Amount = key(0.0, "Installed wind turbines", unit="kW")
    cable_kw: Size = key(1000.0, "Limit on export and import, at the grid", unit="kW", source=HOFMAN)
    coupling: Annotated[Literal["dc", "ac"], ANY_CASE] = key(
        "dc", "With `dc` all power passes a grid converter; with `ac` only the store has a converter", source=HOFMAN
    )
    converter_efficiency: Efficiency = key(
        0.97, "The efficiency of each converter, in one direction", unit="-", source=HOFMAN
    )
    technology: Annotated[str, BeforeValidator(_technology)] = key(
        "ideal", "The store's technology: " + ", ".join(f"`{name}`" for name in HOFMAN_TECHNOLOGIES), source=HOFMAN
    )
    store_kwh: Size = key(
        15_000.0,
        "The capacity of the largest store. A sweep of sizes goes up to it in 15 steps",
        unit="kWh",
        source=HOFMAN,
    )
    c_rate: Positive = key(1.0, "The store's largest power divided by its capacity", unit="1/h", source=HOFMAN)
    rules: Annotated[str, BeforeValidator(_rules)] = key(
        "22",
        "Two digits from 1 to 6: the number of the charge rule, then that of the discharge rule. `ControlRules` lists "
        "them",
        source=HOFMAN,
    )
    buy_below_eur_per_mwh: Number | None = key(
        None,
        "Charge rules 3 and 4 act strictly below this price",
        unit="EUR/MWh",
        unset="the thesis's 50, scaled with the mean price",
    )
    sell_above_eur_per_mwh: Number | None = key(
        None,
        "Discharge rules 3 and 4 act strictly above this price",
        unit="EUR/MWh",
        unset="the thesis's 58, scaled with the mean price",
    )
    full_share: Share = key(
        1.0, "Discharge rule 6 acts while at least this share of the store's usable range is filled", unit="-"
    )
    store_eur_per_kwh: Amount | None = key(
        None,
        "Price of the cells. The comparison of technologies keeps the catalogue's",
        unit="EUR/kWh",
        unset="the technology's",
    )
    converter_eur_per_kw: Amount = key(421.0, "Price of the store's converter", unit="EUR/kW", source=HOFMAN)
    cable_eur_per_kw: Amount = key(
        320.5,
        "Price of the cable, which lasts 40 years. It is paid only where the cable's size is chosen",
        unit="EUR/kW",
        source=HOFMAN,
    )
    discount_rate: Rate = key(
        0.06,
        "The rate at which the investments in store, converter and cable are turned into yearly costs",
        unit="1/year",
        source=HOFMAN,
    )

    @model_validator(mode="after")
    def _generates(self) -> Self:
        if self.pv_kwp + self.wind_kw == 0:
            raise ValueError("pv_kwp and wind_kw are both 0; give the size of the park")
        return self
