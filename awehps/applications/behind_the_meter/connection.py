"""The smallest grid connection, and the lowest monthly peaks, that a site's battery allows. No solver is needed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from awehps.applications.behind_the_meter.accounts import billed_months
from awehps.applications.behind_the_meter.premises import Premises
from awehps.applications.programme import Infeasible
from awehps.applications.programme.reach import first_failure, last_feasible
from awehps.timeline import Array

#: Bisection ends at this width. [kW]
PRECISION_KW = 1e-7
#: What it finds is raised by this, so that a solver agrees that a schedule exists. [kW]
MARGIN_KW = 1e-6


def _lowest_limit_kw(failure_at: Callable[[float], str | None], low_kw: float, high_kw: float) -> float:
    """Bisect for the lowest limit from ``low_kw`` at which a schedule exists, given that one does at ``high_kw``."""
    if not failure_at(low_kw):
        return min(low_kw, high_kw)
    feasible_kw = last_feasible(lambda limit_kw: not failure_at(limit_kw), high_kw, low_kw, PRECISION_KW)
    return min(feasible_kw + MARGIN_KW, high_kw)


def smallest_connection_kw(site: Premises, at_least_kw: float = 0.0) -> float:
    """Find the lowest limit on both import and export that the battery can keep, knowing the future.

    Parameters
    ----------
    site : Premises
    at_least_kw : float
        Look no lower than this, such as the contracted power. [kW]

    Returns
    -------
    float
        The limit. [kW]

    Raises
    ------
    Infeasible
        If the site cannot keep even its ``physical_limit_kw``. The message names the time.
    """
    problem = site.problem()

    def failure_at(limit_kw: float) -> str | None:
        limited = site.within(problem, import_kw=limit_kw, export_kw=limit_kw)
        return first_failure(limited, initial_kwh=site.initial_kwh, final_kwh=site.final_kwh)

    cause = failure_at(site.keys.physical_limit_kw)
    if cause:
        raise Infeasible(f"{site.name} does not fit behind_the_meter.physical_limit_kw: {cause}")
    return _lowest_limit_kw(failure_at, at_least_kw, site.keys.physical_limit_kw)


def _lowest_peak_kw(month: Premises, limit_kw: float, initial_kwh: float | None, final_kwh: float | None) -> float:
    if len(month.frame) < 2:  # too short to pose; 0 is a true bound
        return 0.0
    problem = month.within(month.problem(), import_kw=limit_kw, export_kw=limit_kw)

    def failure_at(peak_kw: float) -> str | None:
        limit = np.full(len(problem.index), peak_kw)
        limited = replace(
            problem, import_limit_kw=limit, export_limit_kw=limit if month.keys.bill_export else problem.export_limit_kw
        )
        return first_failure(limited, initial_kwh=initial_kwh, final_kwh=final_kwh)

    return _lowest_limit_kw(failure_at, 0, limit_kw)


def lowest_monthly_peaks_kw(site: Premises, limit_kw: float) -> Array:
    """Find the lowest billed peak of each month on its own, within a connection of ``limit_kw``.

    No schedule beats these. A relaxation could, by wasting energy in the losses, so they speed up the solver.
    """
    month_of_step = billed_months(site).of_step
    last = month_of_step[-1]
    peaks_kw = []
    for month in range(last + 1):
        start, stop = np.searchsorted(month_of_step, [month, month + 1])
        initial_kwh = site.initial_kwh if month == 0 else None
        final_kwh = site.final_kwh if month == last else None
        peaks_kw.append(_lowest_peak_kw(site.during(slice(start, stop)), limit_kw, initial_kwh, final_kwh))
    return np.array(peaks_kw)
