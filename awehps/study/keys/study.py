"""A study: all its sections of keys, and how to read and change them."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from awehps.conditions import InChapter, InScenario, Is
from awehps.errors import InputError
from awehps.schema import ANY_CASE, YEARS, Section, Whole, Year, key, known_keys, validated
from awehps.study.keys.balancing import BalancingKeys
from awehps.study.keys.behind_the_meter import BehindTheMeterKeys
from awehps.study.keys.common import ANY_SCENARIO, SIZING, TRADING, WITH_KITE, ZWEERS
from awehps.study.keys.congestion import CongestionKeys
from awehps.study.keys.connection import ConnectionKeys
from awehps.study.keys.exploring import SitesKeys, SizingKeys, UncertaintyKeys
from awehps.study.keys.fleet import FleetKeys
from awehps.study.keys.inputs import FlightLogKeys, MarketKeys, PriceKeys, ProfileKeys, PvKeys, SiteKeys, WindKeys
from awehps.study.keys.kite import KiteKeys
from awehps.study.keys.money import FinanceKeys, LifetimeKeys, LongTermKeys, SupportKeys
from awehps.study.keys.off_grid import OffGridKeys
from awehps.study.keys.presets import PRESET_KEYS, SWITCHES, preset
from awehps.study.keys.series import SeriesKeys
from awehps.study.keys.stores import AgeingKeys, BatteryKeys, SecondStoreKeys, UltracapacitorKeys
from awehps.study.keys.trading import DispatchKeys, ForecastKeys, GridKeys

FORMAT_VERSION = 1
#: Values that the published method cannot follow.
_NOT_PUBLISHED = {
    "assumptions": "realistic",
    "kite.wind_profile": "site",
    "kite.reserve": "by_direction",
    "battery.smooths": False,
    "ultracapacitor.technology": "none",
}


def _years(value: Any) -> Any:
    """Turn ``2019``, ``[2019, 2020]`` or ``2019-2021`` into a tuple of successive years."""
    if value is None:
        return None
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()
    if not re.fullmatch(r"\d{4}(\s*[-,\N{EN DASH}]\s*\d{4})*", text):
        raise ValueError("should be a year such as 2019, or several as in 2019-2021")
    years = [int(year) for year in re.findall(r"\d{4}", text)]
    span = list(range(years[0], years[-1] + 1))
    skips = "," in text and years != span
    if skips or not YEARS[0] <= years[0] <= years[-1] <= YEARS[-1]:
        raise ValueError(f"should be successive years, in order, from {YEARS[0]} to {YEARS[-1]}")
    return tuple(span)


class Study(Section):
    """All the assumptions that decide a result. Build one with :func:`awehps.load_study`.

    A study cannot be changed; :meth:`with_settings` makes a changed copy. Each key of a study file is an attribute, as
    in ``study.finance.discount_rate``. The manual lists the keys with their units, limits and sources.
    """

    version: Annotated[Whole, Field(ge=0)] = key(FORMAT_VERSION, "The version of the study file's format", unit="-")
    name: Annotated[str, Field(max_length=200)] | None = key(None, "The report's title")
    method: Annotated[Literal["corrected", "published"], ANY_CASE] = key(
        "corrected", "`published` repeats the thesis, [with its faults](method.md#published-and-corrected)"
    )
    assumptions: Annotated[Literal["thesis", "realistic"], ANY_CASE] = key(
        "thesis",
        "The set of defaults: those of the thesis, or [more realistic ones](verdict.md). A key that you set always "
        "wins",
        source=ZWEERS,
    )
    year: Annotated[tuple[Year, ...] | None, BeforeValidator(_years)] = key(
        None, "The year to study, or successive years as in `2019-2021`", unit="year", unset="the data's"
    )
    site: SiteKeys = key(SiteKeys(), "Where the kite flies")
    market: MarketKeys = key(MarketKeys(), "The market in which it sells")
    wind: WindKeys = key(WindKeys(), "Where the wind comes from, and how it is read. See [data](data.md)")
    profiles: ProfileKeys = key(
        ProfileKeys(), "The wind above the kite's reference height. See [profiles](profiles.md)"
    )
    prices: PriceKeys = key(PriceKeys(), "Where the prices come from, and how they are read. See [data](data.md)")
    kite: KiteKeys = key(
        KiteKeys(), "The kite. Sizes, smoothing needs and costs are those of one kite. See [the kite](kite.md)"
    )
    battery: BatteryKeys = key(
        BatteryKeys(), "The battery. Name [another technology](stores.md), or give its figures here"
    )
    ultracapacitor: UltracapacitorKeys = key(
        UltracapacitorKeys(),
        "The store that only smooths. It ages by throughput, unless its `technology` has another model",
        when=InScenario("ultracapacitor") | (InScenario("hybrid") & Is("battery.smooths", False)),
    )
    grid: GridKeys = key(GridKeys(), "The grid connection. See [dispatch](dispatch.md)", when=ANY_SCENARIO)
    dispatch: DispatchKeys = key(DispatchKeys(), "How the battery trades. See [dispatch](dispatch.md)")
    forecast: ForecastKeys = key(
        ForecastKeys(),
        "What is known when bids are made. See [dispatch](dispatch.md)",
        when=TRADING & (Is("dispatch.strategy", "rolling") | InChapter("dispatch", "balancing")),
    )
    ageing: AgeingKeys = key(AgeingKeys(), "How the stores age. See [ageing](models/ageing.md)", when=ANY_SCENARIO)
    support: SupportKeys = key(
        SupportKeys(), "The subsidy on the kite's energy. See [money](models/money.md)", when=WITH_KITE
    )
    finance: FinanceKeys = key(
        FinanceKeys(), "How cash flows are discounted and taxed. See [money](models/money.md)", when=ANY_SCENARIO
    )
    lifetime: LifetimeKeys = key(
        LifetimeKeys(),
        "What makes the project's years differ; the defaults make them all the same. See [money](models/money.md)",
        when=ANY_SCENARIO,
    )
    long_term: LongTermKeys = key(LongTermKeys(), "Corrections for data whose period is not typical of the long term")
    pv: PvKeys = key(PvKeys(), "PV beside the kite, on its connection. See [sweeps](sweeps.md)")
    second_store: SecondStoreKeys = key(
        SecondStoreKeys(), "A long-duration store that only trades. See [sweeps](sweeps.md)", when=InScenario("hybrid")
    )
    uncertainty: UncertaintyKeys = key(
        UncertaintyKeys(),
        "The uncertain keys, and the number of draws. See [sweeps](sweeps.md)",
        when=InChapter("uncertainty"),
    )
    sizing: SizingKeys = key(
        SizingKeys(), "What the search for the best sizes may choose. See [sweeps](sweeps.md)", when=SIZING
    )
    sites: SitesKeys = key(SitesKeys(), "The sites to compare; give one of these keys. See [sweeps](sweeps.md)")
    flight_log: FlightLogKeys = key(
        FlightLogKeys(),
        "A measured flight, and how it is read. See [flights](flights.md)",
        when=InChapter("flight_log"),
    )
    series: SeriesKeys = key(SeriesKeys(), "Load, generation and balancing series. See [other series](series.md)")
    connection: ConnectionKeys = key(
        ConnectionKeys(), "See [storage behind a scarce connection](connection.md)", when=InChapter("connection")
    )
    behind_the_meter: BehindTheMeterKeys = key(
        BehindTheMeterKeys(), "See [behind the meter](behind-the-meter.md)", when=InChapter("behind_the_meter")
    )
    congestion: CongestionKeys = key(CongestionKeys(), "See [congestion](congestion.md)", when=InChapter("congestion"))
    balancing: BalancingKeys = key(BalancingKeys(), "See [balancing markets](balancing.md)")
    fleet: FleetKeys = key(FleetKeys(), "See [a fleet that moves prices](market.md)", when=InChapter("market"))
    off_grid: OffGridKeys = key(OffGridKeys(), "See [off the grid](off-grid.md)", when=InChapter("off_grid"))

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        """Give each key that is left out its preset's value."""
        if not isinstance(values, dict):
            return values
        given = partial(_given, values)
        filled = dict(values)
        for name, value in preset(given).items():
            section, _, last = name.partition(".")
            keys = filled.get(section, {})
            if isinstance(keys, dict) and last not in keys:
                filled[section] = keys | {last: value}
        return filled

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.version != FORMAT_VERSION:
            raise ValueError(f"version {self.version} is unknown: this release reads version {FORMAT_VERSION}")
        for name, value in _NOT_PUBLISHED.items() if self.method == "published" else ():
            if self.get(name) == value:
                raise ValueError(
                    f"method = published repeats the thesis, with its own curve and stores; leave out {name}"
                )
        low = self.battery.soc_min
        high = self.battery.soc_max
        for name in ("initial_soc", "final_soc"):
            soc = getattr(self.dispatch, name)
            if isinstance(soc, float) and not low <= soc <= high:
                raise ValueError(f"dispatch.{name} ({soc}) must lie within the battery's {low} to {high}")
        return self

    def get(self, key: str) -> Any:
        """Return the value of a key.

        Parameters
        ----------
        key : str
            With dots between its sections.

        Examples
        --------
        >>> Study().get("battery.c_rate")
        1.0
        """
        value: Any = self
        for part in key.split("."):
            value = getattr(value, part)
        return value

    def defaults(self) -> dict[str, Any]:
        """Return the values that the study's ``assumptions`` and technologies put in place of the usual defaults.

        Returns
        -------
        dict
            By dotted key.

        Examples
        --------
        >>> Study(assumptions="realistic").defaults()["kite.availability"]
        0.95
        """
        return preset(self.get)

    def with_settings(self, settings: Mapping[str, Any], source: str = "") -> "Study":
        """Make a copy in which some keys have new values.

        Parameters
        ----------
        settings : mapping
            Values by key, dotted or nested. None restores a default. Where they change ``assumptions`` or a
            ``technology``, each key that had the value which came with the old one takes that of the new one.
        source : str
            Where the settings come from, for messages.

        Returns
        -------
        Study

        Examples
        --------
        >>> Study().with_settings({"battery.c_rate": 2}).battery.c_rate
        2.0
        """
        values: dict[str, Any] = dict(vars(self))
        flat = flatten(settings)
        if not SWITCHES.isdisjoint(flat):
            before = self.defaults()
            known = known_keys(Study)
            for name in PRESET_KEYS - flat.keys():
                if self.get(name) == before.get(name, known[name].default):
                    _put(values, name, None)
        for name, value in flat.items():
            _put(values, name, value)
        return validated(Study, values, source)


def _given(values: Mapping[str, Any], name: str) -> Any:
    """Give the value of a dotted key in nested values that are not yet checked, or None."""
    level: Any = values
    for part in name.split("."):
        level = level.get(part) if isinstance(level, Mapping) else getattr(level, part, None)
    return level


def _put(values: dict[str, Any], name: str, value: Any) -> None:
    """Set a dotted key in nested values. Only the sections on its way are opened, and so validated again."""
    if getattr(value, "ndim", 0):
        raise InputError(
            f"{name} cannot be a {type(value).__name__}, as a study holds single values and paths. Give data in memory "
            f"to evaluate, as wind=, prices= or data={{{name!r}: ...}}; give several values to sweep"
        )
    *groups, last = name.split(".")
    level = values
    for group in groups:
        inner = level.get(group, {})
        if isinstance(inner, Section):
            inner = dict(vars(inner))
        if not isinstance(inner, dict):
            raise InputError(f"unknown key {name!r}; {group} takes a value, not further keys")
        level[group] = inner
        level = inner
    if value is not None or last not in level:
        level[last] = value.item() if hasattr(value, "item") else value  # a NumPy number as Python's
    elif not isinstance(level[last], Section | dict):
        del level[last]


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested settings into settings by dotted key, in lower case.

    >>> flatten({"Battery": {"c_rate": 2}, "year": 2019})
    {'battery.c_rate': 2, 'year': 2019}
    """
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        dotted = prefix + str(name).strip().lower()
        inner = flatten(value, f"{dotted}.") if isinstance(value, Mapping) else {dotted: value}
        twice = flat.keys() & inner.keys()
        if twice:
            raise InputError(f"{twice.pop()} is given twice; keep one")
        flat |= inner
    return flat
