"""The study keys under ``balancing``: a price-taking battery in the reserve and imbalance markets."""

from typing import Annotated

from pydantic import AfterValidator, Field

from awehps.schema import Days, NotNegative, Positive, Ratio, Section, Share, Size, Whole


def _divides_a_day(hours: int) -> int:
    if hours < 1 or 24 % hours:
        raise ValueError("should divide a day: 1, 2, 3, 4, 6, 8, 12 or 24")
    return hours


BlockHours = Annotated[Whole, AfterValidator(_divides_a_day)]


class BalancingKeys(Section):
    """Blocks, the lot and the contracted aFRR are Dutch (Siemensma 2022). The rest are assumptions."""

    weeks: Days | None = None
    kites: Annotated[Whole, Field(ge=1)] | None = None
    lot_kw: Size = 1000.0
    fcr_block_hours: BlockHours = 4
    afrr_block_hours: BlockHours = 24
    hold_hours: NotNegative = 0.25
    fcr_called_share: Annotated[Ratio, Field(ge=0, le=0.5)] = 0.04
    afrr_contracted_mw: Size = 350.0
    penalty_factor: NotNegative = 1.0
    wind_margin_m_s: NotNegative = 1.5
    kept_energy_share: Share = 0.75
    recovery_power_share: Annotated[Ratio, Field(ge=0, lt=1)] = 0.2
    afrr_backing_hours: NotNegative = 1.0
    imbalance_band: Annotated[Ratio, Field(ge=0)] = 0.2
    risk_factor: Positive | None = None
