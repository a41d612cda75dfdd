"""Questions about the kite itself: its size, its store's loss, the ramp limit, and farms."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from awehps.kite import FixedWing
from awehps.kite.farm import Farm
from awehps.kite.ramps import run_store
from awehps.quantities import rows_table
from awehps.smoothing import size_storage
from awehps.study import Study, StudyKite, StudyResults, technology_of
from awehps.study.evaluator import Evaluator
from awehps.study.keys.kite import NEED_KEYS, SOURCES, KiteKeys
from awehps.study.kite_sources import KITE_DATA_KEYS

#: The settings that let a study follow a kite of another size, and leave the kite alone with its store.
_FOLLOW_THE_KITE: dict[str, Any] = {
    "method": "corrected",
    "dispatch.tune": False,
    "pv.capacity_kwp": None,
    "ultracapacitor.capacity_kwh": None,
    "battery.capacity_kwh": None,
    "second_store.capacity_kwh": None,
}
#: Keys under ``kite`` that replace what a design is solved for, or that make a farm of it.
_OVERRIDES = ("capex_eur", "opex_eur_per_year", "count", "cut_in_m_s", "cut_out_m_s", *NEED_KEYS)
#: Keys under ``kite`` that say how and where a kite is flown, and not which kite it is.
_HOW_FLOWN = (
    "availability",
    "air_density_kg_m3",
    "smoothing_loss",
    "reserve",
    "ramp_limit_per_minute",
    "timing_jitter",
    "one_down",
)
#: The keys that are scaled with the number of kites in a farm.
_SCALED_WITH_COUNT = ("grid.import_limit_kw", "grid.export_limit_kw")


def names_a_kite(results: StudyResults) -> bool:
    """Say whether a study has a kite of its own, and does not take the table of Zweers (2024).

    Parameters
    ----------
    results : StudyResults
        Of the study.

    Returns
    -------
    bool
        True for a table, a design or measurements, in a file or in memory.
    """
    in_a_file = any(getattr(results.study.kite, source) for source in SOURCES)
    return in_a_file or any(key in results.evaluator.data for key in KITE_DATA_KEYS)


def _has_a_fixed_wing(results: StudyResults) -> bool:
    if not results.study.kite.design:
        return False
    solved = results.kite.solved
    return solved is not None and isinstance(solved.design, FixedWing)


def one_fixed_wing(results: StudyResults) -> StudyResults:
    """Reduce a study to one fixed wing as it is solved, so that its size can be varied.

    Its curve, smoothing need and costs are then the design's, and the stores are sized for it. A study whose kite is no
    fixed-wing design gets that of Zweers (2024).

    Parameters
    ----------
    results : StudyResults
        Of the study.

    Returns
    -------
    StudyResults
        Of the reduced study. :func:`keys_set_aside` lists what it no longer follows.
    """
    data = results.evaluator.data
    if any(key in data for key in KITE_DATA_KEYS):  # a kite in memory gives way, as one in a file does
        series = {key: given for key, given in data.items() if key not in KITE_DATA_KEYS}
        results = StudyResults(results.study, Evaluator(data=series), results.chapters)
    changes: dict[str, Any]
    if _has_a_fixed_wing(results):
        changes = {f"kite.{key}": None for key in _OVERRIDES}
    else:
        changes = {f"kite.{key}": None for key in KiteKeys.model_fields if key not in _HOW_FLOWN}
        changes["kite.design"] = "thesis"
    return results.varied(_FOLLOW_THE_KITE | changes | {"kite.wind_profile": "design"})


def keys_set_aside(results: StudyResults, reduced: StudyResults) -> list[str]:
    """List the keys that a study sets, and that :func:`one_fixed_wing` did not keep.

    Parameters
    ----------
    results, reduced : StudyResults
        Of the study, and of what :func:`one_fixed_wing` made of it.

    Returns
    -------
    list of str
    """
    defaults = Study()
    keys = [*_FOLLOW_THE_KITE, *(f"kite.{key}" for key in KiteKeys.model_fields)]
    set_by_the_user = [key for key in keys if results.study.get(key) != defaults.get(key)]
    return [key for key in set_by_the_user if results.study.get(key) != reduced.study.get(key)]


def _loss_row(results: StudyResults, store: str) -> dict[str, float]:
    """Return the efficiency that is counted, and the figures of the scenario in which ``store`` only smooths."""
    kite = results.kite
    if kite.solved and kite.bears_loss:
        efficiency = kite.solved.design.storage_efficiency
    else:
        keys = getattr(results.study, store)
        efficiency = keys.charge_efficiency * keys.discharge_efficiency
    figures = {name: results[store].figures[name] for name in ("aep_mwh", "storage_kw", "lcoe_eur_per_mwh")}
    return {"efficiency_share": efficiency, **figures}


def store_losses(results: StudyResults) -> pd.DataFrame:
    """Compare four ways to count the loss in smoothing.

    They are: no loss; the design's efficiency on all its energy, as in the curve of Zweers (2024); and each store's own
    efficiency, on the energy that passes through it.

    Parameters
    ----------
    results : StudyResults
        Of a study with a design.

    Returns
    -------
    pandas.DataFrame
        By ``loss``: the round-trip ``efficiency_share``, ``aep_mwh``, ``storage_kw`` and ``lcoe_eur_per_mwh``.
    """
    in_the_curve = results.varied({"kite.smoothing_loss": "curve"})
    in_the_store = results.varied({"kite.smoothing_loss": "store", "kite.storage_efficiency": None})
    lossless = in_the_store.varied({"battery.charge_efficiency": 1, "battery.discharge_efficiency": 1})
    rows = {
        "No loss": _loss_row(lossless, "battery"),
        "In the curve, on all energy": _loss_row(in_the_curve, "battery"),
        "Of the ultracapacitor": _loss_row(in_the_store, "ultracapacitor"),
        "Of the battery": _loss_row(in_the_store, "battery"),
    }
    return rows_table(rows, "loss")


class _StoreLimits(NamedTuple):
    """What a run second by second takes from a store, under the names of its arguments."""

    power_kw: float
    usable_kwh: float
    charging: float
    discharging: float


def _store_limits(results: StudyResults, store: str, scale: float) -> _StoreLimits:
    """Return ``scale`` times the study's store. It is lossless if the curve already bears the loss."""
    technology = technology_of(results.study, store)
    curve = results.kite.net_of_storage_loss(technology.charge_efficiency, technology.discharge_efficiency)
    storage = size_storage(curve, technology, getattr(results.study, store).capacity_kwh)
    lossless = results.kite.bears_loss
    return _StoreLimits(
        power_kw=scale * storage.power_kw,
        usable_kwh=scale * storage.usable_kwh,
        charging=1.0 if lossless else storage.charge_efficiency,
        discharging=1.0 if lossless else storage.discharge_efficiency,
    )


def largest_ramps(results: StudyResults, store: str, scale: float = 1.0) -> pd.Series:
    """Run the kite's cycles second by second behind a store, and find the largest change of output within a minute.

    Parameters
    ----------
    results : StudyResults
        Of the study.
    store : str
        "battery" or "ultracapacitor", as the study sizes it.
    scale : float
        A factor on its power and energy; 0 is no store. [-]

    Returns
    -------
    pandas.Series
        By steady wind speed, that change over the rated power. In the site's profiles, the worst that occurs. [-]
    """
    kite = results.kite
    limits = _store_limits(results, store, scale)._asdict()
    if kite.profiles is None:
        return kite.smoothing.ramps(**limits)
    by_profile = zip(kite.by_profile, kite.profiles.strongest_wind_m_s, strict=True)
    ramps = [one.smoothing.ramps(**limits).loc[:strongest_m_s] for one, strongest_m_s in by_profile]
    return pd.concat(ramps).groupby(level=0).max()


def ramp_check(results: StudyResults) -> pd.DataFrame:
    """Check the ramp limit with no store, and with each of the study's.

    Parameters
    ----------
    results : StudyResults
        Of the study, whose ``kite.ramp_limit_per_minute`` is the limit.

    Returns
    -------
    pandas.DataFrame
        By ``store``: ``largest_ramp_share``, the worst of :func:`largest_ramps`, and ``within_limit``.
    """
    worst = {
        "No store": largest_ramps(results, "battery", scale=0).max(),
        "Ultracapacitor": largest_ramps(results, "ultracapacitor").max(),
        "Battery": largest_ramps(results, "battery").max(),
    }
    table = pd.Series(worst, name="largest_ramp_share").rename_axis("store").to_frame()
    table["within_limit"] = table["largest_ramp_share"] <= results.study.kite.ramp_limit_per_minute
    return table


def output_by_second(results: StudyResults, store: str, scales: Mapping[str, float]) -> pd.DataFrame:
    """Give the power to the grid at the wind speed that is hardest to smooth, behind stores of several sizes.

    Parameters
    ----------
    results : StudyResults
        Of the study. Of a farm, one draw of the kites' timing is shown.
    store : str
        "battery" or "ultracapacitor", as the study sizes it.
    scales : mapping of float
        By label, a factor on its power and energy. [-]

    Returns
    -------
    pandas.DataFrame
        By ``time_s``, from when the store has settled, with a column for each label. [kW]
    """
    kite = results.kite
    hardest = kite.smoothing.hardest_row
    columns = {}
    for label, scale in scales.items():
        limits = _store_limits(results, store, scale)
        delivered = kite.smoothing.curve
        if not kite.bears_loss:
            delivered = kite.smoothing.net_of_storage_loss(limits.charging, limits.discharging)
        mean_kw = delivered.table["power_kw"].iloc[hardest]
        surplus_kw = kite.smoothing.seconds(hardest, round_trip=limits.charging * limits.discharging)
        unsmoothed_kw = run_store(surplus_kw, **limits._asdict())[:, 0]
        settled = len(unsmoothed_kw) // 2
        columns[label] = mean_kw + unsmoothed_kw[settled:]
    return pd.DataFrame(columns).rename_axis("time_s")


def farm_needs(kite: StudyKite, counts: Iterable[int]) -> dict[str, pd.DataFrame]:
    """Find what share of a lone kite's store each kite needs in a farm with staggered cycles.

    Parameters
    ----------
    kite : StudyKite
        As ``results.kite``, with the jitter of its timing.
    counts : iterable of int
        Numbers of kites.

    Returns
    -------
    dict of pandas.DataFrame
        For ``smoothing_power_kw`` and ``smoothing_energy_kwh``, the shares by number of kites. The columns are: on
        time, with jitter, and with jitter and one kite down. [-]
    """
    jitter = kite.smoothing.farm.jitter
    lone = kite.smoothing.single
    power_shares: dict[int, dict[str, float]] = {}
    energy_shares: dict[int, dict[str, float]] = {}
    for count in counts:
        farms = {
            "On time": Farm(count, jitter=0.0, one_down=False),
            "With jitter": Farm(count, jitter=jitter, one_down=False),
            "With jitter and one kite down": Farm(count, jitter=jitter, one_down=True),
        }
        power_shares[count] = {}
        energy_shares[count] = {}
        for label, farm in farms.items():
            need = replace(kite.smoothing, farm=farm).curve
            power_shares[count][label] = need.smoothing_power_kw / (count * lone.smoothing_power_kw)
            energy_shares[count][label] = need.smoothing_energy_kwh / (count * lone.smoothing_energy_kwh)
    return {
        "smoothing_power_kw": rows_table(power_shares, "Kites"),
        "smoothing_energy_kwh": rows_table(energy_shares, "Kites"),
    }


def farm_results(results: StudyResults, counts: Iterable[int]) -> pd.DataFrame:
    """Evaluate the four scenarios for farms of several sizes.

    Grid limits that the study gives are scaled in proportion to the number of kites. Costs are those of one kite.

    Parameters
    ----------
    results : StudyResults
        Of the study.
    counts : iterable of int
        Numbers of kites.

    Returns
    -------
    pandas.DataFrame
        The columns of ``results.csv``, indexed by ``Kites`` and ``scenario``.
    """
    study = results.study
    given = {key: study.get(key) for key in _SCALED_WITH_COUNT if study.get(key)}
    tables = {}
    for count in counts:
        scaled = {key: value * count / study.kite.count for key, value in given.items()}
        tables[count] = results.varied(_FOLLOW_THE_KITE | scaled | {"kite.count": count}).table
    return pd.concat(tables, names=["Kites"])
