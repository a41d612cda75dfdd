"""A site with its series, its battery and its contracts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from awehps import InputError
from awehps.applications import SiteSeries
from awehps.applications.site_series import changed_keys
from awehps.dispatch import Problem
from awehps.storage import Storage
from awehps.timeline import Array, busiest_days

#: The hours on the local clock at which the day price starts and ends.
DAY_PRICE_FROM_HOUR = 6
DAY_PRICE_UNTIL_HOUR = 23
#: The keys that no function of a site reads again.
_FIXED_KEYS = {
    "site": "set it in the study, and call study_premises again",
    "days": "cut the site with site.during(site.sunniest(days))",
}


def require_contract_within_cable(keys: Any) -> None:
    """Refuse a contract for more than the cable carries."""
    if keys.contract_kw > keys.physical_limit_kw:
        raise InputError(
            f"behind_the_meter.contract_kw ({keys.contract_kw:g}) must not exceed "
            f"behind_the_meter.physical_limit_kw ({keys.physical_limit_kw:g})"
        )


@dataclass(frozen=True, eq=False)
class Premises(SiteSeries):
    """A site with a load, a generator and a battery behind one meter. :func:`study_premises` makes those of a study.

    Parameters
    ----------
    name : str
        What tables and messages call the site.
    frame : DataFrame
        By step: ``load_kw``, ``generation_kw``, and what smoothing takes of the battery (``reserve_kw``,
        ``reserve_kwh`` and ``ripples_per_hour``, all 0 without kites).
    keys : BehindTheMeterKeys
        The study keys under ``behind_the_meter``, with a value for every key of the site.
    synthetic : tuple of str
        Which of "load" and "generation" are stand-ins.
    timezone : str
        The clock of the day and night prices, and of the billed months.
    """

    keys: Any
    synthetic: tuple[str, ...] = ()

    columns: ClassVar[tuple[str, ...]] = (*SiteSeries.columns, "generation_kw")

    @cached_property
    def local_time(self) -> pd.DatetimeIndex:
        """The start of each step on the site's clock."""
        return self.frame.index.tz_convert(self.timezone)

    @property
    def generation_kw(self) -> Array:
        """The generation in each step. It is never curtailed."""
        return self.frame["generation_kw"].to_numpy()

    @property
    def surplus_kw(self) -> Array:
        """Generation less load: the net export without a battery."""
        return self.generation_kw - self.load_kw

    @property
    def storage(self) -> Storage:
        """The battery, with its power rated on the grid side."""
        return Storage(
            capacity_kwh=self.keys.capacity_kwh,
            power_kw=self.keys.power_kw,
            soc_min=self.keys.soc_min,
            soc_max=self.keys.soc_max,
            charge_efficiency=self.keys.one_way_efficiency,
            discharge_efficiency=self.keys.one_way_efficiency,
        )

    @property
    def initial_kwh(self) -> float:
        """The energy in the battery at the start."""
        return self.keys.initial_soc * self.keys.capacity_kwh

    @property
    def final_kwh(self) -> float | None:
        """The energy that it must hold at the end, or None if that is free."""
        return self.initial_kwh if self.keys.final_soc == "cyclic" else None

    @cached_property
    def price_eur_per_mwh(self) -> Array:
        """The supplier's day or night price in each step, without the grid's fee per MWh."""
        hour = self.local_time.hour
        by_day = (hour >= DAY_PRICE_FROM_HOUR) & (hour < DAY_PRICE_UNTIL_HOUR)
        return np.where(by_day, self.keys.day_price_eur_per_mwh, self.keys.night_price_eur_per_mwh)

    @property
    def import_eur_per_mwh(self) -> Array:
        """What import costs in each step, with that fee."""
        return self.price_eur_per_mwh + self.keys.energy_fee_eur_per_mwh

    def problem(self, import_limit_kw: Array | float = np.inf, export_limit_kw: Array | float = np.inf) -> Problem:
        """Pose the battery's dispatch within limits on the net flow.

        Generation is never curtailed, so it enters as negative load. Export earns nothing.

        Parameters
        ----------
        import_limit_kw, export_limit_kw : float or ndarray
            On the net flow of the site. [kW]

        Returns
        -------
        Problem
        """
        return self._pose(
            self.storage,
            self.load_kw - self.generation_kw,
            import_fee_eur_per_mwh=self.import_eur_per_mwh,
            import_limit_kw=import_limit_kw,
            export_limit_kw=export_limit_kw,
        )

    def sunniest(self, days: int | Literal["all"]) -> slice:
        """Find the successive days with the most generation, which are those that the thesis studies.

        Parameters
        ----------
        days : int or "all"
            How many days.

        Returns
        -------
        slice
            Positions of steps, for :meth:`during`.
        """
        return busiest_days(self.frame["generation_kw"], days, self.timezone)

    def with_keys(self, **values: Any) -> Self:
        """Copy the site with other values for some of its keys, which are checked as in a study file.

        Parameters
        ----------
        **values
            By key under ``behind_the_meter``, as in ``capacity_kwh=500`` or ``wear={"pieces": 5}``. The rest of a
            group stays as it is. ``site`` and ``days`` are refused, as they choose the series.

        Returns
        -------
        Premises
        """
        keys = changed_keys(self.keys, values, "behind_the_meter", _FIXED_KEYS)
        for name, value in values.items():
            if value is None and name != "kites":  # only study_premises fills in a site's own values
                raise InputError(f"with_keys needs a value for behind_the_meter.{name}")
        require_contract_within_cable(keys)
        return replace(self, keys=keys)
