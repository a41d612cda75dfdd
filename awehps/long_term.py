"""Long-term yield: how much one year of wind differs from the next, and the yield that can be counted on.

As in wind finance, P90 is the value that is *exceeded* with a probability of 90 %. It lies below P50.
"""

import math
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from awehps.errors import DataWarning, InputError, Note, require_kind
from awehps.timeline import HOUR, step_of

__all__ = ["exceedance", "yearly_energy"]

#: A calendar year counts if it has values for this share of its steps. [-]
LEAST_COVER = 0.99
#: From fewer years, the spread itself is doubtful by a quarter or more.
ENOUGH_YEARS = 10


def yearly_energy(power_kw: pd.Series) -> pd.Series:
    """The energy of each calendar year in UTC.

    A year that lacks more than 1 % of its steps is left out, as its seasons would bias it. In any other, the steps
    that it lacks count at its mean power.

    Parameters
    ----------
    power_kw : Series
        At a regular step, with a time zone. NaN marks a gap. [kW]

    Returns
    -------
    Series
        ``aep_mwh`` by ``year``. [MWh]

    Warns
    -----
    DataWarning
        For the years that are left out or completed.

    Examples
    --------
    >>> hours = pd.date_range("2019", "2021", freq="h", tz="UTC", inclusive="left")
    >>> yearly_energy(pd.Series(100.0, hours)).to_dict()
    {2019: 876.0, 2020: 878.4}
    """
    require_kind("power_kw", power_kw, pd.Series)
    step_hours = step_of(power_kw.index, "power_kw") / HOUR
    by_year = power_kw.groupby(power_kw.index.tz_convert("UTC").year.rename("year"))
    mean_kw = by_year.mean()
    year_hours = pd.Series([24 * pd.Timestamp(year, 12, 31).day_of_year for year in mean_kw.index], mean_kw.index)
    cover = by_year.count() * step_hours / year_hours

    counts = cover >= LEAST_COVER
    incomplete = counts & (cover < 1 - 1e-9)
    for chosen, fate in ((~counts, "are left out"), (incomplete, "count the rest at their mean power")):
        if chosen.any():
            years = ", ".join(f"{year} ({share:.1%})" for year, share in cover[chosen].items())
            warnings.warn(Note("part-year", f"These years are covered in part, and {fate}: {years}."), DataWarning, 2)
    return (mean_kw * year_hours / 1000)[counts].rename("aep_mwh")


def exceedance(
    aep_mwh: pd.Series,
    *,
    years: Iterable[int] = (1, 10),
    probabilities: Iterable[float] = (0.5, 0.9),
    other_uncertainty: float = 0.0,
) -> pd.DataFrame:
    """The mean yearly yield over ``n`` years that is exceeded with a probability ``p``.

    With ``s`` the standard deviation of the years over their mean, and ``z_p`` the normal quantile (1.282 for P90)::

        sigma = sqrt(s**2 / n + u**2)
        P_p = P50 (1 - z_p sigma)

    Years are taken to be independent and normally distributed, in a climate that does not change. Without ``u`` this
    covers the weather alone, and so is higher than the P90 that a lender would accept.

    Parameters
    ----------
    aep_mwh : Series
        The energy of each year, as from :func:`yearly_energy`; at least three. [MWh]
    years : iterable of int
        The lengths ``n`` over which the yield is averaged. [years]
    probabilities : iterable of float
        Each ``p``, between 0 and 1. [-]
    other_uncertainty : float
        ``u``, the relative standard deviation of errors that do not average out, such as the curve's. [-]

    Returns
    -------
    DataFrame
        By ``period_years``, with columns such as ``yield_p90_mwh_per_year``. None is below zero. [MWh/year]

    Warns
    -----
    DataWarning
        If there are fewer than ten years.

    Examples
    --------
    >>> aep_mwh = pd.Series([470.0, 530.0] * 5 + [500.0])  # a standard deviation of 30
    >>> exceedance(aep_mwh)["yield_p90_mwh_per_year"].round(1).to_dict()
    {1: 461.6, 10: 487.8}
    """
    energy_mwh = np.asarray(aep_mwh, dtype=float)
    periods = pd.Index(list(years), name="period_years")
    probabilities = list(probabilities)
    if energy_mwh.ndim != 1 or energy_mwh.size < 3:
        raise InputError(f"a spread between years needs three or more whole years, got {energy_mwh.size}")
    if not (np.isfinite(energy_mwh) & (energy_mwh >= 0)).all():
        raise InputError("aep_mwh must hold finite yields of at least 0; drop the years that have none")
    if not ((periods >= 1).all() and all(0 < p < 1 for p in probabilities) and 0 <= other_uncertainty < 1):
        raise InputError("years must be at least 1, and probabilities and other_uncertainty shares such as 0.9 and 0.1")
    if energy_mwh.size < ENOUGH_YEARS:
        doubt = 1 / math.sqrt(2 * (energy_mwh.size - 1))
        text = f"From {energy_mwh.size} years, the spread between years is itself uncertain by about {doubt:.0%}."
        warnings.warn(Note("few-years", text), DataWarning, stacklevel=2)

    p50_mwh = energy_mwh.mean()
    weather_variance = energy_mwh.var(ddof=1) / periods.to_numpy()
    sigma_mwh = np.sqrt(weather_variance + (other_uncertainty * p50_mwh) ** 2)
    columns = {f"yield_p{100 * p:g}_mwh_per_year": p50_mwh - ndtri(p) * sigma_mwh for p in probabilities}
    return pd.DataFrame(columns, periods).clip(lower=0)
