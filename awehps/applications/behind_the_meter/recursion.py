"""The thesis's terms for the exact optimiser: subsidy on export, wear and grid fees."""

from collections.abc import Sequence

import numpy as np

from awehps.applications.behind_the_meter import accounts
from awehps.applications.behind_the_meter.formulation import CostedSchedule, cheapest_of
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.behind_the_meter.wear import wear_curve
from awehps.dispatch import CostCurve, Infeasible, PeakCharge, Problem, Schedule, optimise
from awehps.study import Subsidy, Tariff


def _subsidy_curve(site: Premises, subsidies: Sequence[Subsidy]) -> CostCurve | None:
    """Give subsidies on export, without their caps, as a cost of the net import."""
    if not subsidies:
        return None
    rate = sum(each.share * accounts.subsidy_eur_per_mwh(each, site.price_eur_per_mwh) for each in subsidies)
    most_export_kw = np.maximum(site.surplus_kw, 0) + site.keys.power_kw
    subsidised_kw = np.minimum(accounts.most_subsidised_export_kw(site), most_export_kw)
    nothing = np.zeros(subsidised_kw.size)
    return CostCurve(np.column_stack([-subsidised_kw, nothing]), np.column_stack([nothing, rate, nothing]))


def _peak_charge(site: Premises, tariff: Tariff) -> PeakCharge:
    months = accounts.billed_months(site)
    return PeakCharge(
        eur_per_kw=tariff.peak_eur_per_kw_month * months.shares,
        periods=months.of_step,
        contract_eur_per_kw=tariff.contract_eur_per_kw_month * months.shares.sum(),
        least_contract_kw=tariff.from_kw,
        most_contract_kw=accounts.largest_contract_kw(tariff),
        exports=site.keys.bill_export,
    )


def _cheapest(
    site: Premises, problem: Problem, subsidies: Sequence[Subsidy], *, wear: bool, tariffs: Sequence[Tariff] | None
) -> Schedule:
    """Find the least cost with uncapped subsidies, and with the fees of the best of any ``tariffs``."""
    wear_cost = wear_curve(site) if wear else None
    subsidy_cost = _subsidy_curve(site, subsidies)

    def solve(charge: PeakCharge | None) -> Schedule:
        ends_kwh = (site.initial_kwh, site.final_kwh)
        return optimise(problem, *ends_kwh, wear_curve=wear_cost, supply_curve=subsidy_cost, peak_charge=charge)

    if tariffs is None:
        return solve(None)
    found = []
    for tariff in tariffs:
        try:
            schedule = solve(_peak_charge(site, tariff))
        except Infeasible:
            continue
        cost_eur = accounts.grid_bill(site, schedule.export_kw).total_eur - schedule.revenue_eur
        if wear_cost:
            at_cells_kw = np.abs(np.diff(schedule.stored_kwh)) / site.step_hours
            cost_eur += wear_cost.eur_per_hour(at_cells_kw).sum() * site.step_hours
        if subsidy_cost:
            cost_eur += subsidy_cost.eur_per_hour(-schedule.export_kw).sum() * site.step_hours
        found.append(CostedSchedule(cost_eur, schedule))
    return cheapest_of(found, site).schedule


def _caps_that_bind(site: Premises, subsidy: Subsidy, schedule: Schedule) -> list[bool]:
    """Say for each year whether a schedule's export reaches a subsidy's cap."""
    if subsidy.cap_mwh_per_year is None:
        return [False]
    subsidised_kw = np.clip(schedule.export_kw, 0, accounts.most_subsidised_export_kw(site))
    years = accounts.subsidy_years(site)
    return [
        bool(subsidy.share * subsidised_kw[years == year].sum() * site.step_hours / 1000 >= subsidy.cap_mwh_per_year)
        for year in np.unique(years)
    ]


def least_cost_by_recursion(
    site: Premises, problem: Problem, subsidies: Sequence[Subsidy], *, wear: bool, tariffs: Sequence[Tariff] | None
) -> Schedule | None:
    """Find the cheapest schedule, or None where a yearly cap ties the steps together.

    A cap does not if it is never reached. Nor does it if it is reached anyway and pays one rate, as the subsidy is then
    a constant.
    """
    schedule = _cheapest(site, problem, subsidies, wear=wear, tariffs=tariffs)
    if not any(any(_caps_that_bind(site, subsidy, schedule)) for subsidy in subsidies):
        return schedule
    schedule = _cheapest(site, problem, [], wear=wear, tariffs=tariffs)
    for subsidy in subsidies:
        has_one_rate = np.ptp(accounts.subsidy_eur_per_mwh(subsidy, site.price_eur_per_mwh)) == 0
        if not (has_one_rate and all(_caps_that_bind(site, subsidy, schedule))):
            return None
    return schedule
