"""The study keys that describe the kite."""

from pathlib import Path

from awehps.schema import Amount, NotNegative, Positive, Section


class KiteKeys(Section):
    table: Path | None = None
    cut_in_m_s: NotNegative | None = None
    cut_out_m_s: Positive | None = None
    reference_height_m: Positive | None = None
    smoothing_power_kw: Positive | None = None
    smoothing_energy_kwh: Positive | None = None
    cycle_time_s: Positive | None = None
    capex_eur: Amount | None = None
    opex_eur_per_year: Amount | None = None
