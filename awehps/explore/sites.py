"""The four scenarios at many sites: a list of places, or every cell of a weather grid."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.explore.boxes import in_box, is_box
from awehps.explore.datasets import stamped
from awehps.explore.sweeps import sweep, without_idle_notes
from awehps.inputs import sample_sites
from awehps.inputs.provenance import Obtained, file_hashes
from awehps.inputs.sample_sites import HEIGHTS_M
from awehps.inputs.services.era5 import TERMS, area_files
from awehps.study import Study, StudyResults
from awehps.study.evaluator import Evaluator
from awehps.study.keys.common import SCENARIO_NAMES
from awehps.study.keys.exploring import Place
from awehps.study.kite_sources import KITE_DATA_KEYS
from awehps.timeline import CLOCK_SLACK

_OWN_WEATHER = ("wind.file", "profiles.file", "pv.weather_file", "forecast.wind_file")
_OWN_SITE = "The study's own"
_BUNDLED_NOTE = (
    "The study names no sites, so these are the bundled ones, all at the study's prices. Windy hours are cheap hours "
    "only for a site whose weather is of the prices' own year, so the others capture more than they would. For your "
    "own, set sites.places, sites.box_file or sites.area."
)


def _settings(place: Place, study: Study) -> dict[str, Any]:
    """A place as study keys. One without a file of its own has the study's."""
    return {
        "site.name": None,
        "site.latitude": place.latitude,
        "site.longitude": place.longitude,
        "market.zone": place.zone,
        "wind.file": place.wind_file or study.wind.file,
        "prices.file": place.prices_file or study.prices.file,
    }


def _area_files(results: StudyResults, *, retry: bool = False) -> list[Path]:
    """The ERA5 files of ``sites.area`` for the study's years, downloaded if need be."""
    study = results.study
    if not study.sites.area:
        return []
    start, end = results.inputs.period
    years = study.year or range((start + CLOCK_SLACK).year, (end - CLOCK_SLACK).year + 1)
    return area_files(study.sites.area, years, retry=retry)


def _sources(results: StudyResults, place: Place, *, retry: bool = False) -> dict[str, Obtained]:
    at_the_place = results.study.with_settings(_settings(place, results.study))
    inputs = results.evaluator.inputs(at_the_place, retry=retry)
    return {f"{place.name}, {name}": source for name, source in inputs.sources.items()}


def fetch_sites(results: StudyResults) -> dict[str, Obtained]:
    """Download what the study's places and area need, and return the places' series by name."""
    _area_files(results, retry=True)
    sources: dict[str, Obtained] = {}
    for place in results.study.sites.places:
        sources |= _sources(results, place, retry=True)
    return sources


def site_downloads(results: StudyResults) -> dict[str, dict[str, Any]]:
    """The records of what is downloaded for the study's area and places. A place that fails has none."""
    records = {}
    paths = _area_files(results)
    if paths:
        records["area"] = {"origin": "ERA5", "terms": TERMS, "files": file_hashes(paths)}
    for place in results.study.sites.places:
        with suppress(InputError):
            sources = _sources(results, place)
            records |= {name: source.record() for name, source in sources.items() if source.downloads}
    return records


def _at_places(results: StudyResults, **options: Any) -> xr.Dataset:
    """The study at each of ``sites.places``, along the dimension ``site``. The options are those of a sweep."""
    places = results.study.sites.places
    points = pd.DataFrame([_settings(place, results.study) for place in places], dtype=object)
    data = sweep(without_idle_notes(results), points, scenarios=SCENARIO_NAMES, **options)
    data = data.drop_vars(["site.name", "wind.file", "prices.file"]).assign_coords(
        point=[place.name for place in places]
    )
    names = {"point": "site", "site.latitude": "latitude", "site.longitude": "longitude", "market.zone": "zone"}
    return data.rename(names)


def _box_files(results: StudyResults) -> list[Path]:
    """The files of the study's box or area, or else its wind file if that is a box."""
    study = results.study
    if study.sites.box_file:
        return [study.sites.box_file]
    if study.sites.area:
        return _area_files(results)
    if study.wind.file and is_box(study.wind.file, study):
        return [study.wind.file]
    return []


def _at_bundled_sites(results: StudyResults, **options: Any) -> xr.Dataset:
    """The study at each bundled site, after its own if that is another. All have the study's period and prices."""
    study = results.study
    inputs = results.inputs
    is_bundled = inputs.sources["wind"].is_sample

    # What describes the study's own weather does not fit a bundled site's.
    sections = ["site", "profiles"] if is_bundled else ["site", "profiles", "wind"]
    changes: dict[str, Any] = {f"{name}.{key}": None for name in sections for key in type(study.get(name)).model_fields}
    changes |= {"pv.weather_file": None, "forecast.wind_file": None}
    if not is_bundled and results.kite.height_m not in HEIGHTS_M:
        changes["wind.shear"] = "measured"
    data = {key: given for key, given in inputs.data.items() if key not in _OWN_WEATHER}
    data |= {key: given for key, given in results.evaluator.data.items() if key in KITE_DATA_KEYS}
    if not (is_bundled and inputs.sources["prices"].is_sample):
        data["prices.file"] = inputs.prices
        changes |= {f"prices.{key}": None for key in type(study.prices).model_fields} | {"market.zone": inputs.zone}
    elsewhere = StudyResults(study.with_settings(changes), Evaluator(data=data), chapters=None)

    sites = sample_sites()
    parts = [sweep(elsewhere, pd.DataFrame({"site.name": sites.index}), scenarios=SCENARIO_NAMES, **options)]
    places = sites.set_index("title")[["latitude", "longitude"]]
    if not is_bundled:
        own = sweep(without_idle_notes(results), pd.DataFrame({"site.name": [None]}), scenarios=SCENARIO_NAMES)
        parts.insert(0, own)
        places = pd.concat([pd.DataFrame([inputs.site or (np.nan, np.nan)], [_OWN_SITE], places.columns), places])

    notes = dict.fromkeys([_BUNDLED_NOTE, *(note for part in parts for note in part.attrs["notes"].splitlines())])
    joined = xr.concat([part.drop_vars("site.name") for part in parts], "point").rename(point="site")
    coordinates = {name: ("site", values.to_numpy()) for name, values in places.items()}
    return stamped(joined.assign_coords({"site": places.index.tolist(), **coordinates}), study, notes)


def evaluate_sites(
    results: StudyResults, *, workers: int = 1, scheduler: str | None = None, checkpoints: str | Path | None = None
) -> xr.Dataset:
    """Run a study's four scenarios at each of its sites.

    The sites are the first of these that it has: ``sites.places``, the cells of ``sites.box_file`` or ``sites.area``,
    the cells of a wind file that is a grid, or the bundled sites beside its own. A place has its own bidding zone. The
    cells of a grid and the bundled sites share the study's prices.

    Parameters
    ----------
    results : StudyResults
    workers, scheduler, checkpoints
        As in :func:`awehps.sweep`.

    Returns
    -------
    Dataset
        That of a sweep, by ``site`` or by ``latitude`` and ``longitude``. All its wind is real, so its attribute
        ``synthetic`` is 0.
    """
    options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "checkpoints": checkpoints}
    if results.study.sites.places:
        data = _at_places(results, **options)
    elif paths := _box_files(results):
        data = in_box(results, paths, **options)
    else:
        data = _at_bundled_sites(results, **options)
    return data.assign_attrs(synthetic=0)


def rank_sites(data: xr.Dataset) -> pd.DataFrame:
    """Rank sites by the NPV of their best scenario with a kite.

    Parameters
    ----------
    data : Dataset
        From :func:`evaluate_sites`.

    Returns
    -------
    DataFrame
        A row for each site, the best first and those that failed last: its ``latitude`` and ``longitude``, the
        hybrid's ``aep_mwh`` and ``capture_price_eur_per_mwh``, each scenario's NPV as in ``hybrid_npv_eur``, and
        ``best_npv_eur``.
    """
    if "site" not in data.dims:
        data = data.stack(site=("latitude", "longitude")).reset_index("site")
        cells = zip(data["latitude"].to_numpy(), data["longitude"].to_numpy(), strict=True)
        data = data.assign_coords(site=[f"{north:g} N, {east:g} E" for north, east in cells])
    npv_eur = data["npv_eur"].transpose("site", "scenario").to_pandas()
    hybrid = data.sel(scenario="hybrid")
    columns = ("latitude", "longitude", "aep_mwh", "capture_price_eur_per_mwh")
    table = pd.DataFrame({name: hybrid[name].to_numpy() for name in columns}, npv_eur.index)
    table = table.join(npv_eur.add_suffix("_npv_eur"))
    table["best_npv_eur"] = npv_eur.drop(columns="arbitrage").max(axis=1)
    return table.sort_values("best_npv_eur", ascending=False, kind="stable")
