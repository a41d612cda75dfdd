"""The dispatch problem as a mixed-integer programme for HiGHS. It shares no code with the optimiser.

Its account is written from the docs: support is paid on the kite's output as far as the export limit and the load
can take it, a payback on all of it, and fees on the site's net flow. Supported output that a store takes beyond what
it may buy keeps its support for the round trip, or not at all under self-discharge.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from awehps import Site


class Model:
    """Named blocks of variables, and rows over them."""

    def __init__(self):
        self.blocks, self.rows = {}, []

    def variable(self, name, size, low=0.0, high=np.inf, gain=0.0, whole=False):
        self.blocks[name] = [np.broadcast_to(np.asarray(part, float), size) for part in (low, high, gain, whole)]

    def require(self, terms, low=-np.inf, high=np.inf):
        """``terms`` maps a block to a matrix, or to the factors of its own steps."""
        matrices = {
            name: term if sparse.issparse(term) else sparse.diags(term * np.ones(len(self.blocks[name][0])))
            for name, term in terms.items()
        }
        count = next(iter(matrices.values())).shape[0]
        row = [matrices.get(name, sparse.csr_matrix((count, len(block[0])))) for name, block in self.blocks.items()]
        self.rows.append((dict(zip(self.blocks, row, strict=True)), np.full(count, low), np.full(count, high)))

    def maximise(self, time_limit):
        low, high, gain, whole = (np.concatenate(parts) for parts in zip(*self.blocks.values(), strict=True))
        matrix = sparse.bmat([[row.get(name) for name in self.blocks] for row, _, _ in self.rows])
        sides = [np.concatenate([row[side] for row in self.rows]) for side in (1, 2)]
        options = {"mip_rel_gap": 1e-9, "time_limit": time_limit}
        rows, bounds = LinearConstraint(matrix, *sides), Bounds(low, high)
        return milp(-gain, constraints=rows, bounds=bounds, integrality=whole, options=options)


def add_store(model, name, store, n, hours, ends, binaries, reserves_kw=(0.0, 0.0), reserve_kwh=0.0, wear=0.0):
    """Flows at the cells, and levels. Returns False if a fixed end lies outside the limits."""
    spare_in, spare_out = (np.broadcast_to(store.power_kw - reserve_kw, n) for reserve_kw in reserves_kw)
    by_step = np.broadcast_to(reserve_kwh, n)
    reserve = np.maximum(np.append(by_step, 0), np.append(0, by_step))
    low, high = store.soc_min * store.capacity_kwh + reserve, store.soc_max * store.capacity_kwh - reserve
    for position, soc in zip((0, n), ends, strict=True):
        if soc is not None:
            if not low[position] - 1e-9 <= soc * store.capacity_kwh <= high[position] + 1e-9:
                return False
            low[position] = high[position] = soc * store.capacity_kwh
    into, out, level, charges = (f"{name} {part}" for part in ("into", "out", "level", "charges"))
    model.variable(into, n, high=spare_in)
    model.variable(out, n, high=spare_out, gain=-wear * hours)
    model.variable(level, n + 1, low, high)
    model.variable(charges, int(binaries.sum()), high=1, whole=True)
    keep = (1 - store.self_discharge_per_hour) ** hours
    model.require({into: -hours, out: hours, level: sparse.eye(n, n + 1, k=1) - keep * sparse.eye(n, n + 1)}, 0, 0)
    pick = sparse.eye(n, format="csr")[binaries]
    model.require({into: pick, charges: -sparse.diags(spare_in[binaries])}, high=0)
    model.require({out: pick, charges: sparse.diags(spare_out[binaries])}, high=spare_out[binaries])
    return True


def stopping(price, at, site, store):
    """For each step: whether the kite may stop, the most that the store may then draw, and whether that is all it can.

    A kite stops only where its output does not pay, and for as long as what does pay can feed the store.
    """
    may, draw, always = np.zeros((3, len(price)))
    for t in range(len(price)):
        kite, pv, support, load = (at[name][t] for name in ("generation_kw", "pv_kw", "support_eur_per_mwh", "load_kw"))
        closed = at["export_limit_kw"][t] + load <= 0
        earns = price[t] + (min(support, 0) if closed else support)
        if site.reserve_when_stopped or kite == 0 or not (site.curtailment or closed):
            continue
        if earns >= at["export_fee_eur_per_mwh"][t] and at["export_limit_kw"][t] > 0:
            continue
        cheaper_kw = pv * (support < 0) + (
            at["import_limit_kw"][t] if earns + at["import_fee_eur_per_mwh"][t] < 0 else 0
        )
        most_kw = min((store.power_kw - at["charge_reserve_kw"][t]) / store.charge_efficiency, 1e9)
        may[t] = cheaper_kw >= load
        draw[t] = min(cheaper_kw - load, store.power_kw / store.charge_efficiency)
        always[t] = may[t] and cheaper_kw - load >= most_kw - 1e-12
    return may > 0, draw, always > 0


def add_leftover(model, store, n, initial_soc, buying, selling):
    """The change in stored energy: a gain that is sold, or a loss that is bought back."""
    model.variable("gained", 1, gain=selling * store.discharge_efficiency)
    model.variable("lost", 1, gain=-buying / store.charge_efficiency)
    model.variable("gains", 1, high=1, whole=True)
    last, start = sparse.eye(1, n + 1, k=n), initial_soc * store.capacity_kwh
    model.require({"store level": last, "gained": -1, "lost": 1}, start, start)
    model.require({"gained": 1, "gains": -store.capacity_kwh}, high=0)
    model.require({"lost": 1, "gains": store.capacity_kwh}, high=store.capacity_kwh)


def solve_milp(
    prices, store, site=None, *, initial_soc, final_soc, wear=0.0, second=None, binaries=None, time_limit=60
):
    """Revenue less wear at the optimum, or None if infeasible, and HiGHS's result.

    ``binaries`` marks the steps that may not charge and discharge at once; the default is all of them. A ``second``
    store starts and ends half full, and is optimised together with the first.
    """
    alone, site, n = site is None, site or Site(), len(prices)
    hours, price = (prices.index[1] - prices.index[0]).total_seconds() / 3600, prices.to_numpy()
    at = {
        name: np.broadcast_to(np.asarray(0 if value is None else value, float), n) for name, value in vars(site).items()
    }
    for name in ("charge_reserve_kw", "discharge_reserve_kw"):
        if getattr(site, name) is None:
            at[name] = at["reserve_kw"]
    kite, pv, load, support = (at[name] for name in ("generation_kw", "pv_kw", "load_kw", "support_eur_per_mwh"))
    if not site.grid_charging:
        at["import_limit_kw"] = np.minimum(at["import_limit_kw"], np.maximum(load - kite - pv, 0))
    binaries = np.ones(n, bool) if binaries is None else binaries
    may_stop, stopped_draw_kw, always_stopped = stopping(price, at, site, store)
    model, ends = Model(), (initial_soc, None if final_soc == "valued" else final_soc)
    reserves_kw = at["charge_reserve_kw"] * ~may_stop, at["discharge_reserve_kw"] * ~may_stop
    reserves = reserves_kw, at["reserve_kwh"] * ~always_stopped
    if not add_store(model, "store", store, n, hours, ends, binaries, *reserves, wear):
        return None, None
    outlet = np.maximum(at["export_limit_kw"] + load, 0)
    if final_soc == "valued":
        selling = np.mean(price - at["export_fee_eur_per_mwh"]) * outlet.any()
        add_leftover(model, store, n, initial_soc, np.mean(price + at["import_fee_eur_per_mwh"]), selling)
    to_site = {"store into": -1 / store.charge_efficiency, "store out": store.discharge_efficiency}
    if alone:
        for name, factor in to_site.items():
            model.blocks[name][2] = model.blocks[name][2] + factor * price * hours
    else:
        if second:
            add_store(model, "second", second, n, hours, (0.5, 0.5), binaries)
            to_site |= {"second into": -1 / second.charge_efficiency, "second out": second.discharge_efficiency}
        model.variable("kite", n, high=kite * ~always_stopped, gain=np.minimum(support, 0) * hours)
        model.variable("supported", n, high=outlet, gain=np.maximum(support, 0) * hours)
        model.variable("pv", n, high=pv)
        model.variable("export", n, high=at["export_limit_kw"], gain=(price - at["export_fee_eur_per_mwh"]) * hours)
        model.variable("import", n, high=at["import_limit_kw"], gain=-(price + at["import_fee_eur_per_mwh"]) * hours)
        model.require({**to_site, "kite": 1, "pv": 1, "export": -1, "import": 1}, load, load)
        model.require({"supported": 1, "kite": -1}, high=0)
        stores = [store, second] if second else [store]
        round_trip = min(one.charge_efficiency * one.discharge_efficiency for one in stores)
        lost = 1 if store.self_discharge_per_hour else 1 - round_trip
        may_buy = np.maximum(at["import_limit_kw"] - np.maximum(load - kite - pv, 0), 0)
        model.variable("stored", n, gain=-lost * np.maximum(support, 0) * hours)
        model.require({"supported": 1, "stored": -1, "export": -1, "import": 1}, high=np.maximum(load, 0) + may_buy)
        if not site.curtailment:
            model.require({"kite": 1, "pv": 1}, low=np.minimum(kite + pv, outlet))
        if may_stop.any():
            spare = store.power_kw - at["charge_reserve_kw"]
            more_in = np.maximum(stopped_draw_kw * store.charge_efficiency - spare, 0)
            model.variable("stopped", n, high=may_stop, whole=True)
            model.require({"kite": 1, "stopped": kite}, high=kite)
            model.require({"store into": 1, "stopped": -more_in}, high=spare)
            model.require(
                {"store out": 1, "stopped": -at["discharge_reserve_kw"]},
                high=store.power_kw - at["discharge_reserve_kw"],
            )
    result = model.maximise(time_limit)
    return (None if result.fun is None else -result.fun / 1000), result
