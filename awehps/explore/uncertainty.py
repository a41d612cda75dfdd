"""What matters most, and how sure the answer is: tornado, Sobol indices and Monte Carlo, all through the sweep."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from awehps.errors import InputError, nearest
from awehps.study import Study, StudyResults
from awehps.study.keys.exploring import Range
from awehps.timeline import Array

_WIND_LEVEL = "long_term.wind_factor"
_PRICE_LEVEL = "long_term.mean_price_eur_per_mwh"
_BOTH_ENDS = np.array([0.0, 1.0])
_PERCENTILES = (10, 50, 90)
_BOOTSTRAP_RESAMPLES = 200
#: Our columns, by SALib's names for them.
_SOBOL_COLUMNS = {"S1": "first", "S1_conf": "first_margin", "ST": "total", "ST_conf": "total_margin"}


@dataclass(frozen=True)
class Factor:
    """An uncertain study key, which is uniform between two ends or one of some choices.

    Parameters
    ----------
    key : str
        A dotted key, such as ``"battery.price_eur_per_kwh"``.
    base : object
        The study's own value. If it is a whole number, so is every draw.
    source : str
        Where the range comes from.
    low, high : float
        The ends of the range, in the key's unit.
    choices : tuple of int
        Equally likely values, such as years, in place of a range.

    Examples
    --------
    >>> Factor("battery.price_eur_per_kwh", 130.0, "assumption", 100, 300).at([0, 0.25, 1]).tolist()
    [100.0, 150.0, 300.0]
    """

    key: str
    base: Any
    source: str
    low: float = 0.0
    high: float = 1.0
    choices: tuple[int, ...] = ()

    def at(self, quantiles: ArrayLike) -> Array:
        """The factor's values at some quantiles.

        Parameters
        ----------
        quantiles : array
            From 0 to 1. [-]

        Returns
        -------
        ndarray
            In the key's unit.
        """
        shares = np.asarray(quantiles, dtype=float)
        if self.choices:
            count = len(self.choices)
            positions = np.minimum(shares * count, count - 1).astype(int)
            return np.array(self.choices)[positions]
        values = self.low + shares * (self.high - self.low)
        return values.round().astype(int) if isinstance(self.base, int) else values


def _own_value(results: StudyResults, key: str) -> Any:
    """A key's value in the study. The kite's costs and the mean price have one even where the study leaves them out."""
    if key in ("kite.capex_eur", "kite.opex_eur_per_year"):
        return getattr(results.kite, key.removeprefix("kite.")) / results.study.kite.count
    if key == _PRICE_LEVEL:
        return float(results.inputs.price.mean())
    return results.study.get(key)


def _ranges(results: StudyResults, entries: Iterable[Range]) -> list[Factor]:
    """Some of a study's ranges, checked against the limits of their keys."""
    study = results.study
    known = list(Study.dotted_keys())
    factors = []
    for entry in entries:
        if entry.key not in known:
            raise InputError(f"uncertainty.ranges: unknown key {entry.key!r}; {nearest(entry.key, known)}")
        base = _own_value(results, entry.key)
        if entry.relative and not isinstance(base, int | float):
            raise InputError(f"uncertainty.ranges: {entry.key} has no number to multiply; set it, or drop 'relative'")
        scale = base if entry.relative else 1
        low, high = sorted((entry.low * scale, entry.high * scale))
        factor = Factor(entry.key, base, entry.source, low, high)
        for end in factor.at(_BOTH_ENDS):
            study.with_settings({entry.key: end}, "uncertainty.ranges")
        factors.append(factor)
    return factors


def uncertain_factors(results: StudyResults) -> list[Factor]:
    """List a study's uncertain keys, each with its range.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    list of Factor
        One for each of ``uncertainty.ranges``. Then the ``year``, if the data cover several whole ones, and
        ``prices.other_year``, if the study lists ``uncertainty.other_price_years``. Last come the
        ``uncertainty.long_term_ranges`` of the wind and of the prices, where no years are drawn that vary those.
    """
    keys = results.study.uncertainty
    factors = _ranges(results, keys.ranges)
    inputs = results.inputs
    if inputs.covers_whole_years and len(inputs.each_year) > 1:
        years = tuple(part.series.index[len(part.series) // 2].year for part in inputs.each_year)
        factors.append(Factor("year", None, "the study's years, each with its own prices", choices=years))
    other_years = keys.other_price_years
    if other_years:
        factors.append(Factor("prices.other_year", None, "by choice; not the wind's year", choices=other_years))

    varied = {factor.key for factor in factors}
    if "year" in varied:
        varied |= {_WIND_LEVEL, _PRICE_LEVEL}
    if other_years or not inputs.price.mean() > 0:
        varied.add(_PRICE_LEVEL)
    return factors + _ranges(results, (entry for entry in keys.drawn_for_the_long_term if entry.key not in varied))


def _points(factors: Sequence[Factor], quantiles: Array) -> pd.DataFrame:
    """Points to sweep, from a row of quantiles for each."""
    return pd.DataFrame({factor.key: factor.at(column) for factor, column in zip(factors, quantiles.T, strict=True)})


def monte_carlo_points(factors: Sequence[Factor], samples: int, seed: int) -> pd.DataFrame:
    """Draw independent factors as a Latin hypercube: one value from each of ``samples`` equal parts of every range.

    Parameters
    ----------
    factors : sequence of Factor
    samples : int
        How many draws.
    seed : int
        Of the random numbers.

    Returns
    -------
    DataFrame
        A row for each draw and a column for each key, as :func:`awehps.sweep` takes them.

    References
    ----------
    McKay, Beckman and Conover (1979), Technometrics 21(2), 239-245.

    Examples
    --------
    >>> price = Factor("battery.price_eur_per_kwh", 130.0, "assumption", 100, 500)
    >>> sorted(monte_carlo_points([price], 4, seed=0)[price.key] // 100)
    [1.0, 2.0, 3.0, 4.0]
    """
    from scipy.stats import qmc

    hypercube = qmc.LatinHypercube(len(factors), seed=np.random.default_rng(seed))
    return _points(factors, hypercube.random(samples))


def tornado(factors: Sequence[Factor], evaluate: Callable[[dict[str, Any]], ArrayLike]) -> pd.DataFrame:
    """An output with one factor at a time at each end of its range.

    Parameters
    ----------
    factors : sequence of Factor
    evaluate : callable
        Takes ``{key: values}``, as :func:`awehps.sweep` does, and returns the output at each value.

    Returns
    -------
    DataFrame
        By key, the widest first: the output at the ``low`` and the ``high`` end. For a factor with choices, those are
        the least and the most that any of them gives.

    Examples
    --------
    >>> tornado([Factor("x", 2.0, "assumption", 1, 3)], lambda points: 10 - points["x"])
       low  high
    x  9.0   7.0
    """
    rows = {}
    for factor in factors:
        if factor.choices:
            outputs = np.ravel(evaluate({factor.key: factor.choices}))
            rows[factor.key] = np.array([outputs.min(), outputs.max()])
        else:
            rows[factor.key] = np.ravel(evaluate({factor.key: factor.at(_BOTH_ENDS)}))
    ends = pd.DataFrame(rows, index=["low", "high"]).T
    width = (ends["high"] - ends["low"]).abs()
    return ends.loc[width.sort_values(ascending=False, kind="stable").index]


def _salib_problem(factors: Sequence[Factor]) -> dict[str, Any]:
    """The factors as SALib takes them, each by its quantile."""
    try:
        import SALib  # noqa: F401
    except ImportError:
        raise InputError("Sobol indices need the extra 'studies': pip install SALib") from None
    return {"num_vars": len(factors), "names": [factor.key for factor in factors], "bounds": [[0, 1]] * len(factors)}


def sobol_points(factors: Sequence[Factor], samples: int, seed: int) -> pd.DataFrame:
    """The points at which :func:`sobol_indices` needs an output. This needs SALib.

    Parameters
    ----------
    factors : sequence of Factor
    samples : int
        A power of two.
    seed : int
        Of the scrambling of the Sobol sequence.

    Returns
    -------
    DataFrame
        ``samples * (len(factors) + 2)`` rows with a column for each key, as :func:`awehps.sweep` takes them.

    References
    ----------
    Saltelli (2002), Computer Physics Communications 145(2), 280-297.
    """
    problem = _salib_problem(factors)
    from SALib.sample import sobol

    return _points(factors, sobol.sample(problem, samples, calc_second_order=False, seed=seed))


def sobol_indices(factors: Sequence[Factor], output: ArrayLike, seed: int) -> pd.DataFrame:
    """The shares of an output's variance that each factor explains, alone and with its interactions.

    For an output ``Y`` and a factor ``X``, the first-order index is ``Var(E[Y | X]) / Var(Y)``, and the total index
    is ``1 - Var(E[Y | all but X]) / Var(Y)``.

    Parameters
    ----------
    factors : sequence of Factor
    output : array
        Its value at each of :func:`sobol_points`, in their order.
    seed : int
        For the bootstrap.

    Returns
    -------
    DataFrame
        By key: ``first`` and ``total``, and as ``first_margin`` and ``total_margin`` the half-widths of their 95 %
        confidence intervals. All are zero for an output that does not vary. [-]

    References
    ----------
    Saltelli et al. (2010), Computer Physics Communications 181(2), 259-270, as implemented in SALib: Herman and Usher
    (2017), Journal of Open Source Software 2(9), 97.
    """
    problem = _salib_problem(factors)
    from SALib.analyze import sobol

    values = np.asarray(output, dtype=float)
    failed = np.isnan(values).sum()
    if failed:
        raise InputError(f"{failed} points failed, and Sobol indices need all; narrow uncertainty.ranges")
    if np.ptp(values) == 0:
        return pd.DataFrame(0.0, problem["names"], list(_SOBOL_COLUMNS.values()))
    nonzero_seed = seed + 1  # SALib takes a seed of zero for none
    found = sobol.analyze(
        problem, values, calc_second_order=False, num_resamples=_BOOTSTRAP_RESAMPLES, seed=nonzero_seed
    )
    return pd.DataFrame({ours: found[theirs] for theirs, ours in _SOBOL_COLUMNS.items()}, problem["names"])


def percentiles(draws: xr.Dataset, name: str) -> pd.DataFrame:
    """The 10th, 50th and 90th percentile of a figure: the values that so many per cent of the draws lie below.

    What wind finance calls P90, the value that is exceeded in 90 % of the draws, is the 10th percentile.

    Failed draws are left out. A draw without the figure, such as an IRR, ranks below all others, and a percentile that
    falls among those is NaN.

    Parameters
    ----------
    draws : Dataset
        From :func:`awehps.sweep`.
    name : str
        The figure, such as ``"npv_eur"``.

    Returns
    -------
    DataFrame
        By scenario, with columns such as ``p10_npv_eur``.
    """
    columns = [f"p{level}_{name}" for level in _PERCENTILES]
    table = pd.DataFrame(np.nan, pd.Index(draws["scenario"].to_numpy(), name="scenario"), columns)
    for scenario in table.index:
        of_scenario = draws.sel(scenario=scenario)
        succeeded = of_scenario["error"].to_numpy() == ""
        values = of_scenario[name].fillna(-np.inf).to_numpy()[succeeded]
        if values.size:
            table.loc[scenario] = np.percentile(values, _PERCENTILES, method="inverted_cdf")
    return table.replace(-np.inf, np.nan)
