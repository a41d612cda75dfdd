"""Named storage technologies, each with its source.

``CATALOGUE`` has complete systems at recent prices, each with its own ageing. Then come the tables of two theses as
they are printed, from which their studies and our flow battery take their figures. Both give the efficiency of a round
trip, and neither gives a C-rate by technology. Here half of the loss falls on each side, and the C-rate is 1, as in
Hofman's runs.

References
----------
Hofman, R. C. (2020). Energy storage for decentralized renewable energy generation to mitigate connection scarcity on
the MV-grid. MSc thesis, TU Delft, Tables 7 and 8.

Siemensma, R. (2022). Energy Storage System Modelling. MSc thesis, TU Delft, Tables 3.1 and 3.2.

Viswanathan, V. et al. (2022). 2022 Grid Energy Storage Technology Cost and Performance Assessment. PNNL.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from awehps.degradation import DepthCurve, NaumannFade, PowerLaw, Throughput
from awehps.storage.technology import BATTERY, ULTRACAPACITOR, Technology

_C_RATE = 1.0


def _loss_per_hour(loss: float, in_hours: float) -> float:
    """Convert the share of the stored energy that leaks in some hours to that which leaks in one."""
    return float(1 - (1 - loss) ** (1 / in_hours))


class _HofmanRow(NamedTuple):
    """Means of the ranges in the literature. The round trip leaves out the converter."""

    name: str
    life_years: float
    life_cycles: float
    self_discharge_per_quarter_hour: float
    usable_share: float
    round_trip_efficiency: float
    price_eur_per_kwh: float

    def technology(self) -> Technology:
        """Convert the row. The share that cannot be used lies half at each end (Hofman's eq. 9)."""
        each_way = math.sqrt(self.round_trip_efficiency)
        margin = (1 - self.usable_share) / 2
        return Technology(
            name=self.name,
            price_eur_per_kwh=self.price_eur_per_kwh,
            c_rate=_C_RATE,
            ageing=Throughput(self.life_years, self.life_cycles),
            soc_min=margin,
            soc_max=1 - margin,
            charge_efficiency=each_way,
            discharge_efficiency=each_way,
            self_discharge_per_hour=_loss_per_hour(self.self_discharge_per_quarter_hour, in_hours=0.25),
            source="Hofman (2020)",
        )


_HOFMAN_2020 = {
    "ideal": _HofmanRow("Ideal (fictional)", 40, 20_000, 0, 1, 1, 45),
    "lead_acid": _HofmanRow("Lead-acid", 9, 1375, 2.083e-5, 0.633, 0.81, 184),
    "nmc": _HofmanRow("Li-ion NMC", 12.5, 3000, 2.083e-5, 0.915, 0.943, 405),
    "lfp": _HofmanRow("Li-ion LFP", 12.5, 5500, 2.083e-5, 0.915, 0.943, 405),
    "nas": _HofmanRow("NaS", 17.5, 5500, 5.469e-5, 1, 0.80, 449),
    "nanicl": _HofmanRow("NaNiCl", 14.5, 4250, 2.6e-4, 1, 0.84, 362),
    "vanadium_flow": _HofmanRow("Vanadium flow", 12.5, 10_000, 0, 1, 0.775, 592),
    "zinc_bromine_flow": _HofmanRow("ZnBr flow", 12.5, 10_000, 0, 1, 0.70, 981),
    "flywheel": _HofmanRow("Flywheel", 20, 20_000, 0.05, 1, 0.893, 3375),
    "pumped_heat": _HofmanRow("Pumped heat", 12.5, 10_000, 5.469e-5, 1, 0.45, 54),
    "liquid_air": _HofmanRow("Liquid air", 25, 10_000, 0, 1, 0.675, 356),
    "hydrogen": _HofmanRow("Hydrogen", 12.5, 10_500, 0, 1, 0.43, 1500),
}
#: The round trip and the price that are expected for 2030.
_HOFMAN_OUTLOOK = {
    "ideal": (1, 45),
    "lead_acid": (0.85, 131),
    "nmc": (0.97, 188),
    "lfp": (0.94, 188),
    "nas": (0.85, 203),
    "nanicl": (0.87, 149),
    "vanadium_flow": (0.78, 211),
    "zinc_bromine_flow": (0.78, 327),
    "flywheel": (0.89, 2205),
}

#: The twelve technologies of Hofman (2020). Price and efficiency are those of the cells, without a converter.
HOFMAN_TECHNOLOGIES = {key: row.technology() for key, row in _HOFMAN_2020.items()}
#: The nine of them that have an outlook, at the price and the efficiency that are expected for 2030.
HOFMAN_TECHNOLOGIES_2030 = {
    key: _HOFMAN_2020[key]._replace(round_trip_efficiency=round_trip, price_eur_per_kwh=price).technology()
    for key, (round_trip, price) in _HOFMAN_OUTLOOK.items()
}


class _SiemensmaRow(NamedTuple):
    """The thesis's own models use only the round trip and the self-discharge."""

    name: str
    round_trip_efficiency: float
    self_discharge_per_day: float
    life_years: float
    life_cycles: float
    soc_min: float
    soc_max: float
    price_eur_per_kwh: float | None

    def technology(self, price_eur_per_kwh: float) -> Technology:
        """Convert the row to a technology, at a price in EUR/kWh."""
        each_way = math.sqrt(self.round_trip_efficiency)
        return Technology(
            name=self.name,
            price_eur_per_kwh=price_eur_per_kwh,
            c_rate=_C_RATE,
            ageing=Throughput(self.life_years, self.life_cycles),
            soc_min=self.soc_min,
            soc_max=self.soc_max,
            charge_efficiency=each_way,
            discharge_efficiency=each_way,
            self_discharge_per_hour=_loss_per_hour(self.self_discharge_per_day, in_hours=24),
            source="Siemensma (2022)",
        )


#: The four batteries of Siemensma (2022), as printed. The flow battery has no price, its lives are lower bounds, and
#: its round trip is the upper end of 0.65 to 0.75. ``SIEMENSMA_TABLE["flow"].technology(300)`` gives it a price.
SIEMENSMA_TABLE = {
    "flow": _SiemensmaRow("Redox flow", 0.75, 0.0, 10, 10_000, 0.05, 0.95, None),
    "lead_acid": _SiemensmaRow("Lead-acid", 0.85, 0.0017, 10, 1500, 0.5, 1.0, 271),
    "lfp": _SiemensmaRow("Li-ion LFP", 0.98, 0.0002, 15, 10_000, 0.05, 0.95, 752),
    "nmc": _SiemensmaRow("Li-ion NMC", 0.95, 0.0002, 13, 4500, 0.05, 0.95, 982),
}
#: The three of them that have a price.
SIEMENSMA_TECHNOLOGIES = {
    key: row.technology(row.price_eur_per_kwh)
    for key, row in SIEMENSMA_TABLE.items()
    if row.price_eur_per_kwh is not None
}


def _round_trip(efficiency: float) -> dict[str, Any]:
    """Half of the loss falls on each side."""
    return dict.fromkeys(("charge_efficiency", "discharge_efficiency"), math.sqrt(efficiency))


_VISWANATHAN = "Viswanathan et al. (2022) for 2025, through PyPSA's technology-data"
_LFP = replace(
    BATTERY,
    name="LFP",
    price_eur_per_kwh=353.0,
    price_eur_per_kw=111.0,
    ageing=NaumannFade(),
    **_round_trip(0.845),
    source=f"{_VISWANATHAN}; ageing by Naumann et al. (2018, 2020)",
)

#: By the name that the study keys ``battery.technology`` and ``ultracapacitor.technology`` take. A C-rate, the limits
#: of the state of charge, and whatever a source is not said to give, are our assumptions.
CATALOGUE = {
    "lfp": _LFP,
    "nmc": replace(
        _LFP,
        name="NMC",
        price_eur_per_kwh=403.0,
        ageing=Throughput(life_years=13.0, life_cycles=4500.0),
        source=f"{_VISWANATHAN}; cycle life from Siemensma (2022)",
    ),
    "lto": replace(
        _LFP,
        name="LTO",
        price_eur_per_kwh=1000.0,
        c_rate=4.0,
        ageing=DepthCurve(life_years=20.0, cycles_to_failure=PowerLaw(full_depth_cycles=15_000.0)),
        source="our assumptions for 2025; LFP's price per kW and round trip",
    ),
    "sodium_ion": replace(
        _LFP,
        name="Sodium-ion",
        ageing=Throughput(life_years=15.0, life_cycles=4500.0),
        source="our assumptions for 2025; LFP's prices and round trip",
    ),
    "flywheel": Technology(
        name="Flywheel",
        price_eur_per_kwh=351.0,
        price_eur_per_kw=106.0,
        c_rate=10.0,
        ageing=Throughput(life_years=20.0, life_cycles=1_000_000.0),
        **_round_trip(0.98),
        self_discharge_per_hour=HOFMAN_TECHNOLOGIES["flywheel"].self_discharge_per_hour,
        source="Danish Energy Agency for 2020; self-discharge from Hofman (2020); our cycle life",
    ),
    "ultracapacitor": replace(
        ULTRACAPACITOR,
        name="Ultracapacitor",
        **_round_trip(0.95),
        source="Joshi and Trevisi (2024), whose kite's converters serve it; our round trip",
    ),
    "flow": replace(
        HOFMAN_TECHNOLOGIES["vanadium_flow"],
        price_eur_per_kw=_LFP.price_eur_per_kw,
        c_rate=0.25,
        source="Hofman (2020); LFP's price per kW",
    ),
}
