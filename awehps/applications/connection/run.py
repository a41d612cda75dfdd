"""What a park did in each step, and the yearly indicators of Hofman (2020), eq. 5, 6 and 21 to 28."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from awehps.dispatch import Schedule
from awehps.timeline import Array

if TYPE_CHECKING:
    from awehps.applications.connection.park import Park

#: The indicators of one run, by name.
Indicators = dict[str, float]


def _ratio(numerator: float, denominator: float) -> float:
    """Divide by a positive amount; by any other, the ratio has no meaning and is NaN."""
    return numerator / denominator if denominator > 0 else math.nan


@dataclass(frozen=True, eq=False)
class ParkRun:
    """A period of a park's operation, from :meth:`Park.follow_rules` or :meth:`Park.dispatch_optimally`.

    A period that is not one year is scaled to one.

    Attributes
    ----------
    park : Park
        What was run.
    schedule : Schedule
        The flows on the bus and the stored energy, in each step.
    """

    park: "Park"
    schedule: Schedule

    def curtailing_at_negative_prices(self) -> Self:
        """Return the same moves of the store, with no generation exported at a loss. The optimum always does that."""
        schedule = self.schedule
        produced_kw = schedule.problem.produced_kw(schedule.charge_kw - schedule.discharge_kw)
        return replace(self, schedule=replace(schedule, produced_kw=produced_kw))

    @cached_property
    def export_kw(self) -> Array:
        """Net flow into the grid in each step, behind the grid converter; an import is negative [kW]."""
        bus_kw = self.schedule.export_kw
        efficiency = self.park.grid_efficiency
        return np.where(bus_kw > 0, bus_kw * efficiency, bus_kw / efficiency)

    @property
    def curtailed_kw(self) -> Array:
        """Generation that is neither exported nor stored, in each step [kW]."""
        return self.schedule.problem.generation_kw - self.schedule.produced_kw

    @property
    def net_export_kwh(self) -> float:
        """Export less import over the period (eq. 26) [kWh]."""
        return float(self.export_kw.sum()) * self.park.step_hours

    @cached_property
    def converter_kw(self) -> float:
        """The store's converter ``P``, which is as large as its peak flow turns out to be (eq. 22) [kW]."""
        flow_kw = self.schedule.charge_kw + self.schedule.discharge_kw + self.schedule.problem.reserve_kw
        return float(flow_kw.max())

    @property
    def cycles_per_year(self) -> float:
        """Full cycles: the energy into and out of the store, over twice its size (eq. 21) [1/year]."""
        if self.park.store_kwh == 0:
            return 0.0
        traded_kwh = (self.schedule.charged_kwh + self.schedule.discharged_kwh) / 2
        return (traded_kwh + self.park.reserve_cycled_kwh) / self.park.store_kwh / self.park.years

    @property
    def revenue_eur_per_year(self) -> float:
        """Sales less purchases of the whole park (eq. 27) [EUR/year]."""
        return self.schedule.revenue_eur / self.park.years

    @property
    def cost_eur_per_year(self) -> float:
        """The price of store and converter, repaid over the store's life (eq. 25) [EUR/year]."""
        return self.park.store_capex_eur(self.converter_kw) * self.park.recovery_factor

    @property
    def profit_eur_per_year(self) -> float:
        """The whole park's revenue less the cost of the store alone (eq. 28) [EUR/year]."""
        return self.revenue_eur_per_year - self.cost_eur_per_year

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each step.

        Returns
        -------
        pandas.DataFrame
            ``price_eur_per_mwh``; on the bus ``generation_kw``, ``curtailed_kw``, ``charge_kw`` and ``discharge_kw``;
            at the grid ``export_kw``; and ``stored_at_end_kwh``, the energy in the store after the step's flows, and
            before its self-discharge.
        """
        schedule = self.schedule
        columns = {
            "price_eur_per_mwh": schedule.problem.price_eur_per_mwh,
            "generation_kw": schedule.problem.generation_kw,
            "curtailed_kw": self.curtailed_kw,
            "charge_kw": schedule.charge_kw,
            "discharge_kw": schedule.discharge_kw,
            "export_kw": self.export_kw,
            "stored_at_end_kwh": schedule.stored_kwh[1:],
        }
        return pd.DataFrame(columns, index=self.park.prices.index)

    def indicators(self) -> Indicators:
        """Check the physics of the run, and return the thesis's indicators.

        Returns
        -------
        dict
            Export, import, net export and curtailment [MWh/year]; the converter, cycles, revenue, cost and profit, as
            in the properties of this class; and

            - ``left_in_store_kwh``: the store's last level less its first, which is not sold;
            - ``cycle_budget_share``: cycles over :attr:`Park.cycle_budget_per_year`;
            - ``storage_capex_eur``: the price of store and converter;
            - ``simple_payback_years``: that price over the revenue (eq. 5);
            - ``cost_eur_per_mwh``: the yearly cost over the net export (eq. 6).

        References
        ----------
        Hofman (2020), eq. 5, 6 and 21 to 28.
        """
        schedule = self.schedule
        schedule.check()
        capex_eur = self.park.store_capex_eur(self.converter_kw)
        net_mwh_per_year = self._mwh_per_year(self.export_kw)
        cycles_per_year = self.cycles_per_year
        return {
            "export_mwh_per_year": self._mwh_per_year(np.maximum(self.export_kw, 0)),
            "import_mwh_per_year": self._mwh_per_year(np.maximum(-self.export_kw, 0)),
            "net_export_mwh_per_year": net_mwh_per_year,
            "curtailment_mwh_per_year": self._mwh_per_year(self.curtailed_kw),
            "left_in_store_kwh": (schedule.stored_kwh[-1] - schedule.stored_kwh[0]) * schedule.problem.retention,
            "converter_kw": self.converter_kw,
            "cycles_a_year_count": cycles_per_year,
            "cycle_budget_share": cycles_per_year / self.park.cycle_budget_per_year,
            "storage_capex_eur": capex_eur,
            "revenue_eur_per_year": self.revenue_eur_per_year,
            "cost_eur_per_year": self.cost_eur_per_year,
            "profit_eur_per_year": self.profit_eur_per_year,
            "simple_payback_years": _ratio(capex_eur, self.revenue_eur_per_year),
            "cost_eur_per_mwh": _ratio(self.cost_eur_per_year, net_mwh_per_year),
        }

    def _mwh_per_year(self, power_kw: Array) -> float:
        return float(power_kw.sum()) * (self.park.step_hours / self.park.years / 1000)


def with_gains(indicators: Indicators, base: Indicators) -> Indicators:
    """Add to a run's indicators what it gains over a base, which is usually the same park without a store.

    The thesis's profit credits the store with the whole park's revenue. ``added_profit_eur_per_year`` does not, and so
    says whether the store pays.
    """
    return indicators | {
        "export_gain_share": _ratio(indicators["export_mwh_per_year"], base["export_mwh_per_year"]) - 1,
        "revenue_gain_share": _ratio(indicators["revenue_eur_per_year"], base["revenue_eur_per_year"]) - 1,
        "added_revenue_eur_per_year": indicators["revenue_eur_per_year"] - base["revenue_eur_per_year"],
        "added_profit_eur_per_year": indicators["profit_eur_per_year"] - base["profit_eur_per_year"],
    }
