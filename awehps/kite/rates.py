"""The prices of a kite's parts.

References
----------
Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
"""

from typing import Annotated

from pydantic import Field

from awehps.schema import Amount, NotNegative, Number, Positive, Section, Size, key

TASK_48 = "Joshi and Trevisi (2024)"


class SharedRates(Section):
    """The prices of what both kinds of kite have. The default drum is of steel."""

    onboard_generator_kw: NotNegative = key(
        0.0, "Size of a generator on the kite, at 120 EUR/kW", unit="kW", source=TASK_48
    )
    tether_eur_per_kg: Amount = key(80.0, "Price of the tether", unit="EUR/kg", source=TASK_48)
    drum_eur_per_kg: Amount = key(7.0, "Price of the winch's drum", unit="EUR/kg", source=TASK_48)
    drum_stress_pa: Annotated[Number, Field(ge=5e7)] = key(
        0.5e9, "Strength of the drum's material", unit="Pa", source=TASK_48
    )
    drum_density_kg_m3: Size = key(7850.0, "Density of the drum's material", unit="kg/m³", source=TASK_48)
    gearbox_eur_per_kw: Amount = key(70.0, "Price of the gearbox, by peak power", unit="EUR/kW", source=TASK_48)
    generator_eur_per_kw: Amount = key(120.0, "Price of the generator, by peak power", unit="EUR/kW", source=TASK_48)
    converter_eur_per_kw: Amount = key(
        100.0, "Price of the converters, by rated plus peak power", unit="EUR/kW", source=TASK_48
    )
    site_preparation_eur_per_kw: Amount = key(40.0, "Preparing the site, by rated power", unit="EUR/kW", source=TASK_48)
    foundation_eur_per_kw: Amount = key(55.0, "The foundation, by rated power", unit="EUR/kW", source=TASK_48)
    installation_eur_per_kw: Amount = key(
        40.0, "Installation, by rated power. Decommissioning adds half of it", unit="EUR/kW", source=TASK_48
    )
    upkeep_eur_per_kw_year: Amount = key(
        60.0, "Operation and upkeep, by rated power", unit="EUR/kW/year", source=TASK_48
    )


class CostRates(SharedRates):
    """The prices from which a fixed wing's costs follow.

    References
    ----------
    Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
    """

    structure_eur_per_kg: Amount = key(250.0, "Price of the kite, by its mass", unit="EUR/kg", source=TASK_48)
    structure_eur_per_m2: Amount = key(200.0, "Price of the kite, by its wing area", unit="EUR/m²", source=TASK_48)
    structure_replacements_per_year: NotNegative = key(
        0.0, "How often the kite is replaced", unit="1/year", source=TASK_48
    )
    avionics_eur: Amount = key(150_000.0, "Price of the kite's sensors and control", unit="EUR", source=TASK_48)


class SoftCostRates(SharedRates):
    """The prices from which a soft kite's costs follow.

    References
    ----------
    Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
    """

    fabric_eur_per_m2: Amount = key(45.0, "Price of the fabric, by wing area", unit="EUR/m²", source=TASK_48)
    bridle_eur_per_m2: Amount = key(8.0, "Price of the bridle, by wing area", unit="EUR/m²", source=TASK_48)
    structure_life_years: Positive = key(
        0.57, "How long the kite lasts in flight at its largest force", unit="years", source=TASK_48
    )
    avionics_eur: Amount = key(30_000.0, "Price of the kite's sensors and control", unit="EUR", source=TASK_48)
