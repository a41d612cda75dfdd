"""The dispatch problem as a mixed-integer programme for HiGHS. It shares no code with the optimiser."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from awehps import Site


def solve_milp(prices, store, site=None, *, initial_soc, final_soc, wear=0.0, binaries=None, time_limit=60):
    """Revenue less wear at the optimum, or None if infeasible, and HiGHS's result.

    ``binaries`` marks the steps that may not charge and discharge at once; the default is all of them.
    """
    site, n = site or Site(), len(prices)
    hours, price = (prices.index[1] - prices.index[0]).total_seconds() / 3600, prices.to_numpy()
    at = {name: np.broadcast_to(np.asarray(value, float), n) for name, value in vars(site).items()}
    spare, generation = store.power_kw - at["reserve_kw"], at["generation_kw"]
    binaries = np.ones(n, bool) if binaries is None else binaries
    reserve = np.maximum(np.append(at["reserve_kwh"], 0), np.append(0, at["reserve_kwh"]))
    low, high = store.soc_min * store.capacity_kwh + reserve, store.soc_max * store.capacity_kwh - reserve
    for position, soc in ((0, initial_soc), (n, final_soc)):
        if soc is not None:
            if not low[position] - 1e-9 <= soc * store.capacity_kwh <= high[position] + 1e-9:
                return None, None
            low[position] = high[position] = soc * store.capacity_kwh
    zero, one, pick = np.zeros(n), sparse.eye(n), sparse.eye(n, format="csr")[binaries]
    keep = (1 - store.self_discharge_per_hour) ** hours
    # Columns: into the cells, out of them, level, choice; then, at a site, production, export and import.
    rows = [
        [-hours * one, hours * one, sparse.eye(n, n + 1, k=1) - keep * sparse.eye(n, n + 1), None],
        [pick, None, None, -sparse.diags(spare[binaries])],
        [None, pick, None, sparse.diags(spare[binaries])],
    ]
    count = int(binaries.sum())
    lower, upper = [zero, np.full(2 * count, -np.inf)], [zero, np.zeros(count), spare[binaries]]
    bounds = [(zero, spare), (zero, spare), (low, high), (np.zeros(count), np.ones(count))]
    gain = [-price / store.charge_efficiency, price * store.discharge_efficiency - wear, np.zeros(n + 1 + count)]
    if any(not np.array_equal(value, getattr(Site(), name)) for name, value in vars(site).items()):
        rows = [[*row, None, None, None] for row in rows]
        rows.append([-one / store.charge_efficiency, one * store.discharge_efficiency, None, None, one, -one, one])
        lower, upper = [*lower, zero], [*upper, zero]
        firm = zero if site.curtailment else np.minimum(generation, at["export_limit_kw"])
        bounds += [
            (firm, generation),
            (zero, at["export_limit_kw"]),
            (zero, at["import_limit_kw"] if site.grid_charging else zero),
        ]
        gain[:2] = zero, zero - wear
        gain += [at["support_eur_per_mwh"], price - at["export_fee_eur_per_mwh"], -price - at["import_fee_eur_per_mwh"]]
    cost = -np.concatenate(gain) * hours
    integrality = np.zeros(cost.size)
    integrality[3 * n + 1 : 3 * n + 1 + count] = 1
    result = milp(
        cost,
        constraints=LinearConstraint(sparse.bmat(rows), np.concatenate(lower), np.concatenate(upper)),
        bounds=Bounds(*map(np.concatenate, zip(*bounds, strict=True))),
        integrality=integrality,
        options={"mip_rel_gap": 1e-9, "time_limit": time_limit},
    )
    return (None if result.fun is None else -result.fun / 1000), result
