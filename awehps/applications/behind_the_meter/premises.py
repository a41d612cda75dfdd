"""A site with its series, battery and contracts; the thesis's two sites, with synthetic series."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from awehps.applications.series import gather
from awehps.applications.site_series import UNSMOOTHED, SiteSeries
from awehps.applications.synthetic import STAND_IN_YEAR, calendar_cycles, scale_to_total_and_peak, year_of_noise
from awehps.dispatch.problem import Problem
from awehps.errors import InputError
from awehps.inputs import on_same_dates
from awehps.schema import Days
from awehps.storage.technology import Storage
from awehps.study.chain import Chain
from awehps.study.inputs import Inputs
from awehps.study.keys.behind_the_meter import BehindTheMeterKeys, Subsidy
from awehps.study.keys.study import Study
from awehps.timeline import Array, busiest_days

#: Tables 8 and 17 to 20: what stands in for each key that is None.
SITES: dict[str, dict[str, Any]] = {
    "stamhuis": {
        "capacity_kwh": 1300.0,
        "power_kw": 522.0,
        "contract_kw": 256.0,
        "physical_limit_kw": 1500.0,
        "day_price_eur_per_mwh": 42.3,
        "night_price_eur_per_mwh": 42.3,
        "subsidies": (
            Subsidy(share=0.845 / 1.77, base_eur_per_mwh=112, cap_eur_per_mwh=89, cap_mwh_per_year=802.75),
            Subsidy(share=0.925 / 1.77, base_eur_per_mwh=112, cap_eur_per_mwh=83, cap_mwh_per_year=878.75),
        ),
    },
    "warmtebouw": {
        "capacity_kwh": 390.0,
        "power_kw": 156.0,
        "contract_kw": 630.0,
        "physical_limit_kw": 1000.0,
        "day_price_eur_per_mwh": 46.24,
        "night_price_eur_per_mwh": 33.26,
        "subsidies": (
            Subsidy(share=0.41907, paid_on="export", cap_eur_per_mwh=46.2, cap_mwh_per_year=91.98),
            Subsidy(share=0.58092, base_eur_per_mwh=74, cap_eur_per_mwh=74, cap_mwh_per_year=162.878),
        ),
    },
}
#: Table 16: the energy [kWh] and peak [kW] of a year.
TOTALS = {
    "stamhuis": {"generation": (1_311_820, 1454.2), "load": (475_593, 283.1)},
    "warmtebouw": {"generation": (160_339, 128.0), "load": (449_130, 194.9)},
}
#: The hours on the local clock between which the day price holds.
DAY = (6, 23)


@dataclass(frozen=True, eq=False)
class Premises(SiteSeries):
    """``frame`` has ``load_kw``, ``generation_kw`` and the smoothing columns of :func:`~site_series.farm`.

    ``keys`` must give every value of the site: see :func:`completed`.
    """

    keys: Any
    synthetic: tuple[str, ...] = ()

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        return self.frame.index.tz_convert(self.timezone)

    @property
    def generation_kw(self) -> Array:
        return self.frame["generation_kw"].to_numpy()

    @property
    def storage(self) -> Storage:
        keys = self.keys
        return Storage(
            capacity_kwh=keys.capacity_kwh,
            power_kw=keys.power_kw,
            soc_min=keys.soc_min,
            soc_max=keys.soc_max,
            charge_efficiency=keys.one_way_efficiency,
            discharge_efficiency=keys.one_way_efficiency,
        )

    @cached_property
    def price_eur_per_mwh(self) -> Array:
        """The supplier's price, without the grid's fee per MWh."""
        by_day = (DAY[0] <= self.local.hour) & (self.local.hour < DAY[1])
        return np.where(by_day, self.keys.day_price_eur_per_mwh, self.keys.night_price_eur_per_mwh)

    @property
    def import_eur_per_mwh(self) -> Array:
        return self.price_eur_per_mwh + self.keys.energy_fee_eur_per_mwh

    def problem(self, import_limit_kw: Any = np.inf, export_limit_kw: Any = np.inf) -> Problem:
        """Generation is never curtailed, so it enters as negative load; export earns nothing."""
        limits = {"import_limit_kw": import_limit_kw, "export_limit_kw": export_limit_kw}
        net_kw = self.load_kw - self.generation_kw
        return self.posed(self.storage, net_kw, import_fee_eur_per_mwh=self.import_eur_per_mwh, **limits)

    def sunniest(self, days: Days) -> slice:
        """The successive days with the most generation, which are the ones that the thesis studies."""
        return busiest_days(self.frame["generation_kw"], days, self.timezone)

    def with_keys(self, **values: Any) -> "Premises":
        return replace(self, keys=self.keys.model_copy(update=values))


def completed(keys: BehindTheMeterKeys, site: str) -> BehindTheMeterKeys:
    """The keys, with the values of one of the thesis's sites where they give none."""
    missing = {key: value for key, value in SITES[site].items() if getattr(keys, key) is None}
    keys = keys.model_copy(update={"site": site, **missing})
    if (keys.contract_kw or 0) > (keys.physical_limit_kw or 0):
        raise InputError(
            f"behind_the_meter.contract_kw ({keys.contract_kw:g}) must not exceed "
            f"behind_the_meter.physical_limit_kw ({keys.physical_limit_kw:g})"
        )
    return keys


@cache
def _sunlight() -> Array:
    """The bundled year's PV output, drawn smoothly through its hourly means."""
    from awehps.study.solar import pv_per_kwp

    hourly = pv_per_kwp(Study(), Chain().inputs(Study())).to_numpy()
    return np.interp(np.arange(len(STAND_IN_YEAR)) / 4 + 0.125, np.arange(hourly.size) + 0.5, hourly)


def stand_in(site: str, kind: str, seed: int) -> pd.Series:
    """A year of generation or load [kW] with the site's published energy and peak."""
    if kind == "generation":
        shape = _sunlight()
    else:
        rng, (hour, weekday, season) = np.random.default_rng([seed, list(SITES).index(site)]), calendar_cycles()
        working = weekday * np.exp(-(((hour - 12) / 5) ** 4))
        shape = (1 + 1.6 * working) * (1 + 0.12 * season) * np.exp(0.08 * year_of_noise(rng, 2))
    energy, peak = TOTALS[site][kind]
    return pd.Series(scale_to_total_and_peak(shape, 4 * energy, peak), STAND_IN_YEAR)


def study_sites(study: Study, inputs: Inputs) -> tuple[list[Premises], list[str]]:
    """The sites of a study over its whole period, and notes on their series."""
    keys, data = study.behind_the_meter, gather(study, inputs, "load", "generation")
    missing = tuple(kind for kind in ("load", "generation") if kind not in data.origins)
    own, notes, sites = len(missing) < 2, list(data.notes), []
    for site in [keys.site] if keys.site else ["warmtebouw"] if own else SITES:
        made = {
            f"{kind}_kw": on_same_dates(stand_in(site, kind, study.series.seed), data.frame.index, kind)
            for kind in missing
        }
        frame = data.frame.assign(**made, **UNSMOOTHED)
        for kind in ("load", "generation"):
            if (negative := frame[f"{kind}_kw"] < 0).any():
                notes.append(
                    f"The {kind} is negative in {negative.sum()} step(s). It is used as given, so self-consumption and "
                    "self-sufficiency count only what the series show."
                )
        sites.append(
            Premises(
                "Your site" if own else site.title(), frame, completed(keys, site), missing, timezone=data.timezone
            )
        )
        if own and (borrowed := [key for key in SITES[site] if getattr(keys, key) is None]):
            notes.append(f"Taken from the thesis's site {site.title()}: behind_the_meter.{', '.join(borrowed)}.")
    notes += [
        f"Synthetic {kind}: a stand-in with the thesis's yearly energy and peak. series.{kind}.file names real data."
        for kind in missing
    ]
    return sites, notes
