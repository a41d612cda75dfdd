"""A kind of store: its price, its limits and how it ages."""

import math
from dataclasses import dataclass

from awehps.degradation import AgeingModel, PowerLaw, Throughput
from awehps.errors import require, require_annotated_kinds
from awehps.storage.physics import Storage


@dataclass(frozen=True, kw_only=True)
class Technology:
    """A kind of store, which can be bought in any size. Vary one with :func:`dataclasses.replace`.

    Parameters
    ----------
    name : str
    price_eur_per_kwh : float
        Of the first store, and of each replacement. [EUR/kWh]
    c_rate : float
        Power at the cells over capacity. [1/h]
    ageing : callable
        Any ``(duty) -> Wear``; :mod:`awehps.degradation` has four.
    soc_min, soc_max, charge_efficiency, discharge_efficiency, self_discharge_per_hour : float
        As in :class:`Storage`.
    capacity_fade, power_fade : float
        The shares that are lost by the end of its life, in proportion to the life used. [-]
    price_change_per_year : float
        The real change of its price, such as -0.03. [1/year]
    module_kwh : float, optional
        It is sized in whole multiples of this. [kWh]
    price_eur_per_kw : float
        Of its power, on top of the price of its energy. It is paid again with each replacement. [EUR/kW]
    min_life_years : float, optional
        Beside a kite it is then given the capacity to smooth for so long; see
        :func:`awehps.smoothing.size_for_life`. [years]
    source : str
        Where the figures come from, and for which year.

    Examples
    --------
    >>> flywheel = Technology(
    ...     name="flywheel", price_eur_per_kwh=3000, c_rate=20, ageing=Throughput(life_years=20, life_cycles=1e7)
    ... )
    >>> flywheel.storage(capacity_kwh=7).power_kw
    140.0
    """

    name: str = "store"
    price_eur_per_kwh: float
    c_rate: float
    ageing: AgeingModel
    soc_min: float = 0.0
    soc_max: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_hour: float = 0.0
    capacity_fade: float = 0.0
    power_fade: float = 0.0
    price_change_per_year: float = 0.0
    module_kwh: float | None = None
    price_eur_per_kw: float = 0.0
    min_life_years: float | None = None
    source: str = ""

    def __post_init__(self) -> None:
        require_annotated_kinds(self)
        require(
            self,
            price_eur_per_kwh=(0 <= self.price_eur_per_kwh < math.inf, "finite and at least 0"),
            price_eur_per_kw=(0 <= self.price_eur_per_kw < math.inf, "finite and at least 0"),
            min_life_years=(self.min_life_years is None or 0 < self.min_life_years < math.inf, "finite and above 0"),
            c_rate=(0 < self.c_rate < math.inf, "finite and above 0"),
            ageing=(
                callable(self.ageing) and not isinstance(self.ageing, type | PowerLaw),
                "a function (duty) -> Wear, such as degradation.LfpFade() or DepthCurve(10, cycles_to_failure)",
            ),
            capacity_fade=(0 <= self.capacity_fade < 1, "at least 0 and below 1"),
            power_fade=(0 <= self.power_fade < 1, "at least 0 and below 1"),
            price_change_per_year=(-1 < self.price_change_per_year < 1, "between -1 and 1"),
            module_kwh=(self.module_kwh is None or 0 < self.module_kwh < math.inf, "finite and above 0"),
        )
        self.storage(1.0)  # checks the other limits

    def capex_eur(self, storage: Storage) -> float:
        """What a new store of this kind costs, by its capacity and its power. [EUR]."""
        return storage.capacity_kwh * self.price_eur_per_kwh + storage.power_kw * self.price_eur_per_kw

    def storage(self, capacity_kwh: float) -> Storage:
        """A new store of this kind with a capacity in kWh."""
        return Storage(
            capacity_kwh=float(capacity_kwh),
            power_kw=float(capacity_kwh * self.c_rate),
            soc_min=self.soc_min,
            soc_max=self.soc_max,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            self_discharge_per_hour=self.self_discharge_per_hour,
        )


#: The lithium-ion battery of Zweers (2024).
BATTERY = Technology(
    name="battery",
    price_eur_per_kwh=130.0,
    c_rate=1.0,
    ageing=Throughput(life_years=10.0, life_cycles=10_000.0),
    soc_min=0.1,
    soc_max=0.9,
    discharge_efficiency=0.9,
    module_kwh=1.0,
    source="Zweers (2024)",
)
#: The ultracapacitor of Zweers (2024).
ULTRACAPACITOR = Technology(
    name="ultracapacitor",
    price_eur_per_kwh=60_000.0,
    c_rate=200.0,
    ageing=Throughput(life_years=16.0, life_cycles=1_000_000.0),
    source="Zweers (2024)",
)
#: No store at all: the grid takes the pumping cycle as it comes.
NO_STORE = Technology(
    name="no store", price_eur_per_kwh=0.0, c_rate=1.0, ageing=Throughput(life_years=math.inf, life_cycles=math.inf)
)
