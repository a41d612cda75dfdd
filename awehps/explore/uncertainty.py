"""What matters most, and how sure the answer is: tornado, Sobol indices and Monte Carlo, all through the sweep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError, nearest
from awehps.study.keys.study import Study
from awehps.study.results import StudyResults
from awehps.timeline import Array


@dataclass(frozen=True)
class Factor:
    """An uncertain key: even between ``low`` and ``high``, or one of ``choices``. ``base`` is the study's value."""

    key: str
    base: Any
    source: str
    low: float = 0.0
    high: float = 1.0
    choices: tuple[int, ...] = ()

    def at(self, share: Array) -> Array:
        """The values at these quantiles."""
        if self.choices:
            return np.array(self.choices)[np.minimum(share * len(self.choices), len(self.choices) - 1).astype(int)]
        values = self.low + share * (self.high - self.low)
        return values.round().astype(int) if isinstance(self.base, int) else values


def factors(results: StudyResults) -> list[Factor]:
    """The study's ranges, and its years: its own with their own prices, and others only if it chose them."""
    study, known, found = results.study, list(Study.dotted_keys()), []
    resolved = {
        f"kite.{key}": getattr(results.kite, key) / study.kite.count for key in ("capex_eur", "opex_eur_per_year")
    }
    for entry in study.uncertainty.ranges:
        if entry.key not in known:
            raise InputError(f"uncertainty.ranges: unknown key {entry.key!r}; {nearest(entry.key, known)}")
        base = resolved.get(entry.key, study.get(entry.key))
        if entry.relative and not isinstance(base, int | float):
            raise InputError(f"uncertainty.ranges: {entry.key} has no number to multiply; set it, or drop 'relative'")
        scale = base if entry.relative else 1
        found.append(
            Factor(entry.key, base, entry.source, min(ends := (entry.low * scale, entry.high * scale)), max(ends))
        )
        for value in found[-1].at(np.array([0.0, 1.0])):
            study.with_settings({entry.key: value}, "uncertainty.ranges")
    inputs = results.inputs
    if round(inputs.years) > 1 and abs(inputs.years - round(inputs.years)) < 0.02:
        years = tuple(part.series.index[len(part.series) // 2].year for part in inputs.each_year)
        found.append(Factor("year", None, "the study's years, each with its own prices", choices=years))
    if other := study.uncertainty.other_price_years:
        found.append(Factor("prices.other_year", None, "by choice; not the wind's year", choices=other))
    return found


def design(varied: Sequence[Factor], shares: Array) -> pd.DataFrame:
    """Points to sweep, from a row of quantiles for each."""
    return pd.DataFrame({factor.key: factor.at(column) for factor, column in zip(varied, shares.T, strict=True)})


def monte_carlo_design(varied: Sequence[Factor], samples: int, seed: int) -> pd.DataFrame:
    """A Latin hypercube of independent factors."""
    from scipy.stats import qmc

    return design(varied, qmc.LatinHypercube(len(varied), seed=np.random.default_rng(seed)).random(samples))


def tornado(varied: Sequence[Factor], evaluate: Callable[[dict[str, Any]], Array]) -> pd.DataFrame:
    """An output with each factor alone at its low and high end; for a choice, at the worst and best. Widest first."""
    rows = {}
    for factor in varied:
        values = evaluate({factor.key: factor.choices or factor.at(np.array([0.0, 1.0]))})
        rows[factor.key] = (values.min(), values.max()) if factor.choices else tuple(values)
    ends = pd.DataFrame(rows, index=["low", "high"]).T
    return ends.loc[(ends["high"] - ends["low"]).abs().sort_values(ascending=False, kind="stable").index]


def _unit_problem(varied: Sequence[Factor]) -> dict[str, Any]:
    return {"num_vars": len(varied), "names": [factor.key for factor in varied], "bounds": [[0, 1]] * len(varied)}


def sobol_design(varied: Sequence[Factor], samples: int, seed: int) -> pd.DataFrame:
    """Saltelli's design of ``samples * (factors + 2)`` points."""
    try:
        from SALib.sample import sobol
    except ImportError:
        raise InputError("Sobol indices need the extra 'studies': pip install SALib") from None
    return design(varied, sobol.sample(_unit_problem(varied), samples, calc_second_order=False, seed=seed))


def sobol_indices(varied: Sequence[Factor], output: Array, seed: int) -> pd.DataFrame:
    """First-order and total indices of an output on :func:`sobol_design`, with 95 % bootstrap half-widths."""
    from SALib.analyze import sobol

    if np.isnan(output).any():
        raise InputError(
            f"{np.isnan(output).sum()} points failed, and Sobol indices need all; narrow uncertainty.ranges"
        )
    names = {"S1": "first", "S1_conf": "first_margin", "ST": "total", "ST_conf": "total_margin"}
    found = dict.fromkeys(names, np.zeros(len(varied)))
    if np.ptp(output):  # SALib takes a seed of zero for none
        found = sobol.analyze(_unit_problem(varied), output, calc_second_order=False, num_resamples=200, seed=seed + 1)
    return pd.DataFrame({ours: found[theirs] for theirs, ours in names.items()}, [factor.key for factor in varied])


def percentiles(draws: xr.Dataset, name: str) -> pd.DataFrame:
    """P10, P50 and P90 by scenario: the values that so many percent of the draws lie below.

    Failed draws are left out. A draw with no IRR ranks below all others, and a percentile among those is NaN.
    """
    rows = {}
    for scenario in draws["scenario"].to_numpy():
        one = draws.sel(scenario=scenario)
        values = one[name].fillna(-np.inf).to_numpy()[one["error"].to_numpy() == ""]
        rows[scenario] = np.quantile(values, [0.1, 0.5, 0.9], method="inverted_cdf") if values.size else [np.nan] * 3
    table = pd.DataFrame(rows, [f"p{level}_{name}" for level in (10, 50, 90)]).T.rename_axis("scenario")
    return table.replace(-np.inf, np.nan)
