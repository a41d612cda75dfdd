"""What shares a store and its grid connection."""

import math
from dataclasses import dataclass

import pandas as pd

from awehps.timeline import Array

#: A number, an array with a value for each step, or a Series on the prices' index.
type PerStep = float | Array | pd.Series


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """What shares the store and its grid connection. The default is a store alone on an unlimited one.

    Each quantity is a number, an array with a value per step, or a Series on the prices' index.

    Parameters
    ----------
    reserve_kw : float or array
        Power of the store that is kept for smoothing, in both directions. [kW]
    charge_reserve_kw, discharge_reserve_kw : float or array, optional
        In place of that, the power that is kept from trading into the store, and out of it. [kW]
    reserve_kwh : float or array
        Energy kept clear of both state-of-charge limits, at both ends of the step. [kWh]
    generation_kw : float or array
        Output of the kite. [kW]
    support_eur_per_mwh : float or array
        Paid on the kite's output as far as the export limit and the load can take it. Energy that is bought earns
        none, and energy that a store saves from clipping earns the market price alone. Output that the store
        takes because it may not buy keeps the share that comes out again. A negative value is a payback,
        and is due on all the kite's output. [EUR/MWh]
    import_limit_kw, export_limit_kw : float or array
        Limits on the net flow of the whole site. [kW]
    import_fee_eur_per_mwh, export_fee_eur_per_mwh : float or array
        Charged on that net flow. [EUR/MWh]
    curtailment : bool
        Whether generation is given up when that pays. What cannot be exported or stored is given up anyway.
    grid_charging : bool
        Whether the store may charge from the grid, or only from the site's generation.
    rated_at_grid : bool
        Whether the store's power limit holds on the grid side of its losses, and not at the cells.
    pv_kw : float or array
        Generation beside the kite. It earns no support, and needs no smoothing. [kW]
    load_kw : float or array, optional
        Demand that must be met. It is negative for feed-in that can never be curtailed. [kW]
    reserve_when_stopped : bool
        Whether the reserves also hold in steps in which all the kite's output is curtailed.
    expected_support_eur_per_mwh : float or array, optional
        The support by which the operator decides, where the amount that is paid is not known at the time. [EUR/MWh]

    Examples
    --------
    >>> Site(generation_kw=100, export_limit_kw=60, curtailment=True).export_limit_kw
    60
    """

    reserve_kw: PerStep = 0.0
    charge_reserve_kw: PerStep | None = None
    discharge_reserve_kw: PerStep | None = None
    reserve_kwh: PerStep = 0.0
    generation_kw: PerStep = 0.0
    support_eur_per_mwh: PerStep = 0.0
    import_limit_kw: PerStep = math.inf
    export_limit_kw: PerStep = math.inf
    import_fee_eur_per_mwh: PerStep = 0.0
    export_fee_eur_per_mwh: PerStep = 0.0
    curtailment: bool = False
    grid_charging: bool = True
    rated_at_grid: bool = False
    pv_kw: PerStep = 0.0
    load_kw: PerStep | None = None
    reserve_when_stopped: bool = True
    expected_support_eur_per_mwh: PerStep | None = None
