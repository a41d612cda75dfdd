"""The twelve storage technologies of Hofman (2020), Tables 7 and 8: means of ranges in the literature."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Technology:
    """``efficiency`` is that of a round trip, without the converter; ``outlook`` is it and the price in 2030."""

    label: str
    life_years: float
    life_cycles: float
    self_discharge_per_quarter_hour: float
    usable_share: float
    efficiency: float
    price_eur_per_kwh: float
    outlook: tuple[float, float] | None = None

    def in_2030(self) -> "Technology | None":
        return self.outlook and replace(self, efficiency=self.outlook[0], price_eur_per_kwh=self.outlook[1])


TECHNOLOGIES = {
    "ideal": Technology("Ideal (fictional)", 40, 20_000, 0, 1, 1, 45, (1, 45)),
    "lead_acid": Technology("Lead-acid", 9, 1375, 2.083e-5, 0.633, 0.81, 184, (0.85, 131)),
    "nmc": Technology("Li-ion NMC", 12.5, 3000, 2.083e-5, 0.915, 0.943, 405, (0.97, 188)),
    "lfp": Technology("Li-ion LFP", 12.5, 5500, 2.083e-5, 0.915, 0.943, 405, (0.94, 188)),
    "nas": Technology("NaS", 17.5, 5500, 5.469e-5, 1, 0.80, 449, (0.85, 203)),
    "nanicl": Technology("NaNiCl", 14.5, 4250, 2.6e-4, 1, 0.84, 362, (0.87, 149)),
    "vanadium_flow": Technology("Vanadium flow", 12.5, 10_000, 0, 1, 0.775, 592, (0.78, 211)),
    "zinc_bromine_flow": Technology("ZnBr flow", 12.5, 10_000, 0, 1, 0.70, 981, (0.78, 327)),
    "flywheel": Technology("Flywheel", 20, 20_000, 0.05, 1, 0.893, 3375, (0.89, 2205)),
    "pumped_heat": Technology("Pumped heat", 12.5, 10_000, 5.469e-5, 1, 0.45, 54),
    "liquid_air": Technology("Liquid air", 25, 10_000, 0, 1, 0.675, 356),
    "hydrogen": Technology("Hydrogen", 12.5, 10_500, 0, 1, 0.43, 1500),
}
