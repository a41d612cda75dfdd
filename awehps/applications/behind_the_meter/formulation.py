"""The thesis's terms in the site programme: subsidy on export, wear and grid fees."""

from typing import NamedTuple

import numpy as np

from awehps import InputError
from awehps.applications.behind_the_meter import accounts, wear
from awehps.applications.behind_the_meter.connection import lowest_monthly_peaks_kw
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.programme import Infeasible, Programme, StorageModel
from awehps.applications.programme.model import Linear
from awehps.dispatch import Problem, Schedule

#: Many schedules cost the same. This chooses those that move the least energy. [EUR/MWh]
MOVING_TIE_BREAK = 1e-2
#: Of those, this chooses the one that holds the least. [EUR/kWh in each step]
HOLDING_TIE_BREAK = 1e-8
#: The objective is in thousandths of a euro, so that the solver can tell those apart.
OBJECTIVE_SCALE = 1000


class CostedSchedule(NamedTuple):
    """A schedule, and its cost by the objective that chose it."""

    cost_eur: float
    schedule: Schedule


def cheapest_of(found: list[CostedSchedule], site: Premises) -> CostedSchedule:
    """Choose among the best schedules of the tariff categories that a site can keep to."""
    if not found:
        raise InputError(f"behind_the_meter.tariffs has no category that {site.name} can keep to; add a larger one")
    return min(found, key=lambda each: each.cost_eur)


class PremisesProgramme:
    """The site programme for one site, posed as ``problem``."""

    def __init__(self, site: Premises, problem: Problem) -> None:
        self.site = site
        self.programme = Programme()
        final_soc = site.keys.initial_soc if site.keys.final_soc == "cyclic" else None
        self.store = StorageModel(self.programme, problem, initial_soc=site.keys.initial_soc, final_soc=final_soc)
        charging = self.store.energy_eur(self.store.charge, MOVING_TIE_BREAK)
        discharging = self.store.energy_eur(self.store.discharge, MOVING_TIE_BREAK)
        self._tie_breaks = charging + discharging + self.store.stored.sum() * HOLDING_TIE_BREAK

    def export_subsidy_eur(self) -> Linear:
        """Add the subsidies on export (the thesis's eq. 19), each within its yearly cap."""
        store = self.store
        most_kw = store.along(accounts.most_subsidised_export_kw(self.site))
        year_of_step = accounts.subsidy_years(self.site)
        total_eur = 0
        for subsidy in accounts.export_subsidies(self.site):
            subsidised_kw = self.programme.variable("subsidised", 0, most_kw)
            self.programme.require("subsidised export", subsidised_kw - store.exchange.exported <= 0)
            if subsidy.cap_mwh_per_year is not None:
                for year in np.unique(year_of_step):
                    counted = np.where(year_of_step == year, subsidy.share, 0)
                    energy_mwh = store.energy_eur(subsidised_kw, counted)  # at 1 EUR/MWh, euros are MWh
                    self.programme.require("subsidy cap", energy_mwh <= subsidy.cap_mwh_per_year)
            rate = accounts.subsidy_eur_per_mwh(subsidy, self.site.price_eur_per_mwh)
            total_eur += store.energy_eur(subsidised_kw, subsidy.share * rate)
        return total_eur

    def wear_eur(self) -> Linear:
        """Add the wear by steps, as chords over the depths that one step can reach."""
        return self.store.convex_wear_eur(*wear.chords(self.site))

    def cheapest(self, cost_eur: Linear) -> CostedSchedule:
        """Minimise a cost."""
        objective = (cost_eur + self._tie_breaks) * OBJECTIVE_SCALE
        solution = self.programme.minimise(objective, gap=self.site.keys.gap, time_limit_s=self.site.keys.time_limit_s)
        return CostedSchedule(solution.objective / OBJECTIVE_SCALE, self.store.schedule(solution))

    def cheapest_with_fees(self, cost_eur: Linear, limit_kw: float) -> CostedSchedule:
        """Minimise a cost plus the grid fees, once for each tariff category that can win within ``limit_kw``."""
        months = accounts.billed_months(self.site)
        lowest_peaks_kw = lowest_monthly_peaks_kw(self.site, limit_kw)
        candidates = accounts.contending_tariffs(self.site, limit_kw)
        candidates = [tariff for tariff in candidates if accounts.admits(tariff, lowest_peaks_kw.max())]

        peak_kw = self.store.peak_kw(months.of_step, exports=self.site.keys.bill_export)
        self.programme.require(
            "lowest peak", peak_kw >= self.store.along(lowest_peaks_kw, "period", months.shares.size)
        )
        peak_kw_months = (peak_kw * self.store.along(months.shares, "period", months.shares.size)).sum()
        month_count = months.shares.sum()

        found = []
        # Each contract stays in the programme. From the largest down, no earlier one is in the way.
        for tariff in sorted(candidates, key=accounts.largest_contract_kw, reverse=True):
            contract_kw = self.programme.variable("contract", tariff.from_kw, accounts.largest_contract_kw(tariff))
            self.programme.require("contracted power", peak_kw <= contract_kw)
            peak_fee_eur = peak_kw_months * tariff.peak_eur_per_kw_month
            contract_fee_eur = contract_kw * (tariff.contract_eur_per_kw_month * month_count)
            try:
                best = self.cheapest(cost_eur + (peak_fee_eur + contract_fee_eur))
            except Infeasible:
                break  # each month can keep to this category, but not one after the other
            found.append(CostedSchedule(best.cost_eur + tariff.fixed_eur_per_month * month_count, best.schedule))
        return cheapest_of(found, self.site)
