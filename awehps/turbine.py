"""A conventional wind turbine, to set beside the kite. It is a scenario without a store."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from awehps.errors import InputError, require, require_kind
from awehps.files import bundled
from awehps.power_curve import KiteOutput, PowerCurve, fit_power_curve
from awehps.scenario import Kite, Scenario
from awehps.storage import NO_STORE
from awehps.timeline import HOURS_PER_YEAR

__all__ = ["Turbine", "reference_turbine"]


@dataclass(frozen=True, eq=False, repr=False)
class _AtTheHub(PowerCurve):
    """A turbine's curve that is called with the wind at another height."""

    #: By time, the wind at the hub over that wind. Steps that it lacks take the mean.
    ratio: pd.Series = field(kw_only=True)

    def __call__(self, wind_speed_m_s: ArrayLike) -> KiteOutput:
        ratio = self.ratio.mean()
        if isinstance(wind_speed_m_s, pd.Series):
            ratio = self.ratio.reindex(wind_speed_m_s.index).fillna(ratio).to_numpy()
        return super().__call__(np.asarray(wind_speed_m_s, dtype=float) * ratio)


@dataclass(frozen=True, eq=False, kw_only=True)
class Turbine:
    """A wind turbine with its costs. :func:`reference_turbine` has two; vary one with :func:`dataclasses.replace`.

    Parameters
    ----------
    name : str
    power_kw : Series
        By the wind speed at the hub in m/s. [kW]
    hub_height_m : float
        [m]
    price_eur_per_kw : float
        Investment, by the curve's highest power. [EUR/kW]
    opex_eur_per_kw_year, opex_eur_per_mwh : float
        Running costs, fixed and by the yield. [EUR/kW/year], [EUR/MWh]
    availability : float
        The share of the time in service. [-]

    Examples
    --------
    >>> import awehps
    >>> from awehps import inputs, profiles
    >>> small = reference_turbine("small")
    >>> at_the_hub = profiles.wind_at_height(inputs.sample_profile(), small.hub_height_m)
    >>> result = awehps.simulate(small.scenario(at_the_hub), at_the_hub, awehps.sample_data()["price_eur_per_mwh"])
    >>> round(result.figures["lcoe_eur_per_mwh"])
    99
    """

    name: str
    power_kw: pd.Series = field(repr=False)
    hub_height_m: float
    price_eur_per_kw: float
    opex_eur_per_kw_year: float
    opex_eur_per_mwh: float = 0.0
    availability: float = 1.0

    def __post_init__(self) -> None:
        require_kind("power_kw", self.power_kw, pd.Series, "index it by the wind speed")
        costs = ("price_eur_per_kw", "opex_eur_per_kw_year", "opex_eur_per_mwh")
        require(
            self,
            hub_height_m=(0 < self.hub_height_m < math.inf, "finite and above 0"),
            availability=(0 < self.availability <= 1, "above 0 and at most 1"),
            **{name: (0 <= getattr(self, name) < math.inf, "finite and at least 0") for name in costs},
        )

    @property
    def curve(self) -> PowerCurve:
        """Its power curve, by the wind at the hub. It asks nothing of a store."""
        no_cycle = {"smoothing_energy_kwh": 0.0, "smoothing_power_kw": 0.0, "cycle_time_s": 3600.0}
        curve = fit_power_curve({"wind_speed_m_s": self.power_kw.index, "power_kw": self.power_kw, **no_cycle})
        return replace(curve, availability=self.availability)

    def scenario(self, hub_wind_m_s: pd.Series, given_wind_m_s: pd.Series | None = None) -> Scenario:
        """The turbine as a scenario.

        Parameters
        ----------
        hub_wind_m_s : Series
            The wind at its hub, whose yield sets the running cost. [m/s]
        given_wind_m_s : Series, optional
            The wind at the same times with which the scenario will be run, if that is at another height, such as
            the kite's. [m/s]
        """
        require_kind("hub_wind_m_s", hub_wind_m_s, pd.Series, "profiles.wind_at_height makes one")
        curve = self.curve
        yield_mwh = curve(hub_wind_m_s).power_kw.mean() * HOURS_PER_YEAR / 1000
        capex_eur = self.price_eur_per_kw * curve.rated_power_kw
        opex_eur_per_year = self.opex_eur_per_kw_year * curve.rated_power_kw + self.opex_eur_per_mwh * yield_mwh
        if given_wind_m_s is not None:
            if not hub_wind_m_s.index.equals(given_wind_m_s.index):
                raise InputError("hub_wind_m_s and given_wind_m_s must have the same times")
            ratio = hub_wind_m_s / given_wind_m_s.where(given_wind_m_s > 0)
            curve = _AtTheHub(curve.table, curve.cut_in_m_s, curve.cut_out_m_s, curve.availability, ratio=ratio)
        return Scenario(self.name, Kite(curve, capex_eur, float(opex_eur_per_year)), NO_STORE)


def reference_turbine(size: Literal["small", "large"]) -> Turbine:
    """One of two turbines that ship with the package.

    Parameters
    ----------
    size : "small" or "large"
        NREL's distributed 100 kW turbine of 2019, with its hub at 40 m; or the IEA's 3.4 MW reference turbine, at
        110 m. Both have the costs of a turbine on land.

    Returns
    -------
    Turbine

    References
    ----------
    The curves are from NREL's turbine-models 0.2.2, under the BSD licence. The costs are the Danish Energy Agency's.
    For a small turbine, NREL's REopt has a third more: 5,776 USD/kW, and 42 USD/kW a year.
    """
    if size not in ("small", "large"):
        raise InputError(f"size must be 'small' or 'large', got {size!r}")
    curves = pd.read_csv(bundled("data/sample/turbines.csv"), index_col=[0, 1])["power_kw"]
    if size == "small":
        return Turbine(
            name="100 kW turbine",
            power_kw=curves[size],
            hub_height_m=40,
            price_eur_per_kw=3800,
            opex_eur_per_kw_year=95,
        )
    return Turbine(
        name="3.4 MW turbine",
        power_kw=curves[size],
        hub_height_m=110,
        price_eur_per_kw=1439,
        opex_eur_per_kw_year=17.8,
        opex_eur_per_mwh=1.9,
    )
