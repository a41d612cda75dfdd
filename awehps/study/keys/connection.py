"""The study keys under ``connection``. Defaults are those of Hofman (2020), system A."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from awehps.errors import nearest
from awehps.schema import ANY_CASE, Amount, Efficiency, Number, Positive, Rate, Section, Share, Size
from awehps.storage.catalogue import TECHNOLOGIES


def _technology(value: Any) -> str:
    if (name := re.sub(r"[ -]", "_", str(value).strip().lower())) not in TECHNOLOGIES:
        raise ValueError(f"is not a technology; {nearest(name, TECHNOLOGIES)}")
    return name


def _rules(value: Any) -> str:
    if not re.fullmatch("[1-6]{2}", code := str(value).strip()):
        raise ValueError("should be two digits from 1 to 6, the charge rule and the discharge rule, as in 22")
    return code


class ConnectionKeys(Section):
    inputs: Annotated[Literal["auto", "thesis", "study"], ANY_CASE] = "auto"
    pv_kwp: Amount = 5000.0
    wind_kw: Amount = 0.0
    cable_kw: Size = 1000.0
    coupling: Annotated[Literal["dc", "ac"], ANY_CASE] = "dc"
    converter_efficiency: Efficiency = 0.97
    technology: Annotated[str, BeforeValidator(_technology)] = "ideal"
    store_kwh: Size = 15_000.0
    c_rate: Positive = 1.0
    rules: Annotated[str, BeforeValidator(_rules)] = "22"
    buy_below_eur_per_mwh: Number | None = None
    sell_above_eur_per_mwh: Number | None = None
    full_share: Share = 1.0
    store_eur_per_kwh: Amount | None = None
    converter_eur_per_kw: Amount = 421.0
    cable_eur_per_kw: Amount = 320.5
    discount_rate: Rate = 0.06

    @model_validator(mode="after")
    def _generates(self) -> Self:
        if self.pv_kwp + self.wind_kw == 0:
            raise ValueError("pv_kwp and wind_kw are both 0; give the size of the park")
        return self
