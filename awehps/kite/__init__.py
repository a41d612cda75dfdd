"""A kite's power curve, smoothing need and costs: solved from its design, or binned from measured cycles.

Examples
--------
>>> from awehps import kite
>>> design = kite.SoftKite(rated_power_kw=40, wing_area_m2=19.75, design_tether_force_n=8200)
>>> table = kite.solve_design(design).table.set_index("wind_speed_m_s")
>>> round(float(table.loc[20, "reel_out_power_kw"]), 1)
40.0
"""

from awehps.kite.cost import KiteCosts
from awehps.kite.design import THESIS_DESIGN, FixedWing, SoftKite
from awehps.kite.design_file import load_design
from awehps.kite.in_profiles import solve_profiles
from awehps.kite.measured import BinnedCycles, bin_cycles
from awehps.kite.ramps import run_through_store
from awehps.kite.rates import CostRates, SoftCostRates
from awehps.kite.solved import SolvedDesign, solve_design

__all__ = [
    "THESIS_DESIGN",
    "BinnedCycles",
    "CostRates",
    "FixedWing",
    "KiteCosts",
    "SoftCostRates",
    "SoftKite",
    "SolvedDesign",
    "bin_cycles",
    "load_design",
    "run_through_store",
    "solve_design",
    "solve_profiles",
]
