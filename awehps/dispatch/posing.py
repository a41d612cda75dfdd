"""From a user's prices, store and site to a :class:`Problem`: each is checked, and turned into arrays."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from awehps.dispatch.problem import DIRECTED_RESERVES, Problem, constant
from awehps.dispatch.site import PerStep, Site
from awehps.errors import InputError, require_kind
from awehps.frozen import lock_arrays
from awehps.storage import Storage
from awehps.timeline import HOUR, Array, step_of


def per_step(name: str, given: PerStep, index: pd.DatetimeIndex, *, signed: bool = False) -> Array:
    """A quantity as an array on the index. It must be finite, unless it is a limit, and not negative unless signed."""
    if isinstance(given, float) and 0 <= given <= (math.inf if name.endswith("limit_kw") else 1e300):
        return constant(given, len(index))
    if isinstance(given, pd.Series) and given.index is not index:
        has_zone = getattr(given.index, "tz", None) is not None
        if not has_zone or not np.array_equal(given.index.tz_convert(None), index.tz_convert(None)):
            raise InputError(f"{name} must have the same time index as the prices")
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), index.shape):
        raise InputError(f"{name} must be a number or have {len(index)} values, got shape {values.shape}")
    if values.ndim and math.isfinite(values.sum()) and (signed or values.min() >= 0):
        return values
    if signed:
        good = np.isfinite(values)
    elif name.endswith("limit_kw"):
        good = values >= 0
    else:
        good = (values >= 0) & np.isfinite(values)
    if not good.all():
        at = int(np.argmin(good))
        rule = "a finite number" if signed else "a number of at least 0"
        raise InputError(f"{name} must be {rule}, got {values.flat[at]} at {index[at]}")
    return values if values.ndim else np.full(len(index), values)


def _reserve(name: str, site: Site, room: float, index: pd.DatetimeIndex) -> Array:
    """One of a site's reserves, which must fit in the store."""
    reserve = per_step(name, getattr(site, name), index)
    if reserve.max() > room:
        at = int(reserve.argmax())
        raise InputError(
            f"the store is too small for what smoothing needs: {name} is {reserve[at]:g} at {index[at]}, but the store "
            f"has room for {room:g}"
        )
    return reserve


def _power_reserves(site: Site, storage: Storage, index: pd.DatetimeIndex) -> dict[str, Any]:
    """The reserves of power, by the names of a problem's fields."""
    if site.charge_reserve_kw is None and site.discharge_reserve_kw is None:
        return {"reserve_kw": _reserve("reserve_kw", site, storage.power_kw, index)}
    by_direction = {
        name: _reserve("reserve_kw" if getattr(site, name) is None else name, site, storage.power_kw, index)
        for name in DIRECTED_RESERVES
    }
    return by_direction | {"reserve_kw": np.maximum(*by_direction.values())}


#: The problems of :func:`pose_once`, for as long as their sites exist.
_POSED: WeakKeyDictionary[Site, Problem] = WeakKeyDictionary()


def _same_prices(prices: pd.Series, problem: Problem) -> bool:
    return prices.index.is_(problem.index) and np.array_equal(prices.to_numpy(), problem.price_eur_per_mwh)


def pose_once(prices: pd.Series, storage: Storage, site: Site) -> Problem:
    """Pose a problem and make it and its site read-only, so that a strategy which poses the same one can share it."""
    _POSED[lock_arrays(site)] = lock_arrays(pose(prices, storage, site))
    return _POSED[site]


def pose(prices: pd.Series, storage: Storage, site: Site | None = None, load_kw: PerStep | None = None) -> Problem:
    """Check prices, store and site against each other, and return them as arrays with the limits that follow.

    Parameters
    ----------
    prices : Series
        Prices at a regular step, by interval start. [EUR/MWh]
    storage : Storage
    site : Site, optional
    load_kw : float or array, optional
        Stands in for the site's load. [kW]

    Returns
    -------
    Problem
    """
    if not isinstance(prices, pd.Series):
        raise InputError(f"prices must be a pandas Series in EUR/MWh, got {type(prices).__name__}")
    site = Site() if site is None else site
    require_kind("storage", storage, Storage, "smoothing.size_storage or a Technology's storage() makes one")
    require_kind("site", site, Site, "smoothing.smoothing_site makes one of a kite's output")
    known = _POSED.get(site)
    if known and load_kw is None and known.storage is storage and _same_prices(prices, known):
        return known
    index = prices.index
    step_hours = step_of(index, "prices") / HOUR

    def of_site(name: str, *, signed: bool = False) -> Array:
        return per_step(name, getattr(site, name), index, signed=signed)

    price = per_step("price_eur_per_mwh", prices.to_numpy(dtype=float), index, signed=True)
    pv_kw = of_site("pv_kw")
    generation_kw = of_site("generation_kw") + pv_kw
    load_kw = site.load_kw if load_kw is None else load_kw
    load = None if load_kw is None else per_step("load_kw", load_kw, index, signed=True)
    import_limit_kw = of_site("import_limit_kw")
    if not site.grid_charging:  # only what the generation leaves of the load may be imported
        unmet_kw = 0.0 if load is None else np.maximum(load - generation_kw, 0)
        import_limit_kw = np.minimum(import_limit_kw, unmet_kw)
    expected_support = None
    if site.expected_support_eur_per_mwh is not None:
        expected_support = of_site("expected_support_eur_per_mwh", signed=True)
    return Problem(
        index=index,
        step_hours=step_hours,
        storage=storage,
        curtailment=site.curtailment,
        price_eur_per_mwh=price,
        reserve_kwh=_reserve("reserve_kwh", site, storage.usable_kwh / 2, index),
        generation_kw=generation_kw,
        support_eur_per_mwh=of_site("support_eur_per_mwh", signed=True),
        import_limit_kw=import_limit_kw,
        export_limit_kw=of_site("export_limit_kw"),
        import_fee_eur_per_mwh=of_site("import_fee_eur_per_mwh"),
        export_fee_eur_per_mwh=of_site("export_fee_eur_per_mwh"),
        load_kw=load,
        rated_at_grid=site.rated_at_grid,
        pv_kw=pv_kw,
        reserve_when_stopped=site.reserve_when_stopped,
        expected_support_eur_per_mwh=expected_support,
        **_power_reserves(site, storage, index),
    )
