"""Questions that take many runs of a study: sweeps, uncertainty, sizing, sites, and where an answer flips.

Most functions take the results of :func:`awehps.evaluate`, and reuse the work that those have done.
"""

from awehps.explore.breaking_even import break_even, break_even_table
from awehps.explore.kite_design import (
    farm_needs,
    farm_results,
    keys_set_aside,
    largest_ramps,
    names_a_kite,
    one_fixed_wing,
    output_by_second,
    ramp_check,
    store_losses,
)
from awehps.explore.parallel import fingerprint, run_chunks
from awehps.explore.replication import thesis_battery_prices, thesis_corrections, thesis_results, thesis_tables
from awehps.explore.seconds import by_second
from awehps.explore.sites import evaluate_sites, rank_sites
from awehps.explore.sizing import Sizes, SizeSpace, best_sizes
from awehps.explore.stores import REFERENCE_LIVES_YEARS, rank_stores
from awehps.explore.strategies import OPERATOR, STRATEGIES, as_an_operator, by_price_year, by_strategy
from awehps.explore.sweeps import sweep
from awehps.explore.turbines import against_turbines, turbine_scenario
from awehps.explore.uncertainty import (
    Factor,
    monte_carlo_points,
    percentiles,
    sobol_indices,
    sobol_points,
    tornado,
    uncertain_factors,
)
from awehps.explore.verdicts import ASSUMPTIONS, both_cases, npv_by_price_year, verdict, walk, with_battery_life
from awehps.explore.wear import AGEING_MODELS, check_cycle_count
from awehps.explore.years import yearly_yields

__all__ = [
    "AGEING_MODELS",
    "ASSUMPTIONS",
    "OPERATOR",
    "REFERENCE_LIVES_YEARS",
    "STRATEGIES",
    "Factor",
    "SizeSpace",
    "Sizes",
    "against_turbines",
    "as_an_operator",
    "best_sizes",
    "both_cases",
    "break_even",
    "break_even_table",
    "by_price_year",
    "by_second",
    "by_strategy",
    "check_cycle_count",
    "evaluate_sites",
    "farm_needs",
    "farm_results",
    "fingerprint",
    "keys_set_aside",
    "largest_ramps",
    "monte_carlo_points",
    "names_a_kite",
    "npv_by_price_year",
    "one_fixed_wing",
    "output_by_second",
    "percentiles",
    "ramp_check",
    "rank_sites",
    "rank_stores",
    "run_chunks",
    "sobol_indices",
    "sobol_points",
    "store_losses",
    "sweep",
    "thesis_battery_prices",
    "thesis_corrections",
    "thesis_results",
    "thesis_tables",
    "tornado",
    "turbine_scenario",
    "uncertain_factors",
    "verdict",
    "walk",
    "with_battery_life",
    "yearly_yields",
]
