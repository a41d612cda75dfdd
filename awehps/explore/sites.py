"""The four scenarios at many sites: a list of places, or every cell of a weather grid."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.explore.chunks import figures_or_reasons
from awehps.explore.datasets import labelled, stamped
from awehps.explore.parallel import fingerprint, run_chunks
from awehps.explore.sweeps import sweep, without_idle_notes
from awehps.inputs.grids import cell_rows, degrees_east, open_grid, wind_channels
from awehps.inputs.options import WindOptions
from awehps.inputs.provenance import Obtained, file_hashes
from awehps.inputs.reading import Remarks
from awehps.inputs.services.era5 import TERMS, area_files
from awehps.inputs.unpack import unpack
from awehps.inputs.wind import wind_reading
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import assemble
from awehps.study.keys.common import SCENARIO_NAMES as SCENARIOS
from awehps.study.keys.exploring import Place
from awehps.study.keys.study import Study
from awehps.study.kites import StudyKite as Kite
from awehps.study.published import pair_by_row
from awehps.study.results import StudyResults
from awehps.timeline import CLOCK_SLACK

#: Cells read at once: some 30 MB for a year of four variables.
CHUNK_CELLS = 100


def _settings(place: Place, study: Study) -> dict[str, Any]:
    """A place as study keys. One without a file of its own has the study's."""
    return {
        "site.latitude": place.latitude,
        "site.longitude": place.longitude,
        "market.zone": place.zone,
        "wind.file": place.wind_file or study.wind.file,
        "prices.file": place.prices_file or study.prices.file,
    }


def _area_files(results: StudyResults, *, retry: bool = False) -> list[Path]:
    study, (start, end) = results.study, results.inputs.period
    years = study.year or range((start + CLOCK_SLACK).year, (end - CLOCK_SLACK).year + 1)
    return area_files(study.sites.area, years, retry=retry) if study.sites.area else []


def _sources(results: StudyResults, place: Place, *, retry: bool = False) -> dict[str, Obtained]:
    inputs = results.evaluator.inputs(results.study.with_settings(_settings(place, results.study)), retry=retry)
    return {f"{place.name}, {name}": source for name, source in inputs.sources.items()}


def fetch_sites(results: StudyResults) -> dict[str, Obtained]:
    """Download what the study's places and area need, and return the places' series by name."""
    _area_files(results, retry=True)
    found = (_sources(results, place, retry=True) for place in results.study.sites.places)
    return {name: source for sources in found for name, source in sources.items()}


def site_downloads(results: StudyResults) -> dict[str, dict[str, Any]]:
    """The records of what is downloaded for the study's area and places. A place that fails has none."""
    records = {}
    if paths := _area_files(results):
        records["area"] = {"origin": "ERA5", "terms": TERMS, "files": file_hashes(paths)}
    for place in results.study.sites.places:
        with suppress(InputError):
            records |= {name: found.record() for name, found in _sources(results, place).items() if found.downloads}
    return records


def at_places(results: StudyResults, **scaling: Any) -> xr.Dataset:
    """The study at each of ``sites.places``, along the dimension ``site``."""
    study, places = results.study, results.study.sites.places
    points = pd.DataFrame([_settings(place, study) for place in places], dtype=object)
    data = sweep(without_idle_notes(results), points, **scaling)
    data = data.drop_vars(["wind.file", "prices.file"]).assign_coords(point=[place.name for place in places])
    return data.rename(
        {"point": "site", "site.latitude": "latitude", "site.longitude": "longitude", "market.zone": "zone"}
    )


@dataclass(frozen=True, eq=False)
class _Box:
    """What every chunk of cells shares. A worker opens ``paths`` itself."""

    study: Study
    kite: Kite
    prices: Obtained
    paths: Sequence[Path]


def _wind_grids(paths: Sequence[Path], study: Study, stack: ExitStack) -> list[xr.Dataset]:
    """The lazy datasets that hold wind."""
    members = [member for path in paths for member in unpack(path) if member.is_grid]
    grids = [stack.enter_context(open_grid(member)) for member in members]
    grids = [grid[names] for grid in grids if (names := list(wind_channels(grid, study.wind)))]
    axes = ("latitude", "longitude")
    if not grids or not all(set(axes) <= set(grid.dims) for grid in grids):
        raise InputError(f"{paths[0].name}: a box must be a NetCDF or GRIB grid of wind by latitude and longitude")
    if not all(np.array_equal(grid[axis], grids[0][axis]) for grid in grids for axis in axes):
        raise InputError(f"{paths[0].name}: its parts cover different cells; keep those of one box")
    return grids


def _cells(box: _Box, block: tuple[slice, slice]) -> dict[str, Any]:
    """The rows of a block of cells, each read and run as a single site is, and the notes on them."""
    with ExitStack() as stack:
        grids = [
            grid.isel(latitude=block[0], longitude=block[1]).load() for grid in _wind_grids(box.paths, box.study, stack)
        ]
    study, name, rows, notes = box.study, box.paths[0].name, list[Any](), dict[str, None]()
    for north in grids[0]["latitude"].to_numpy():
        for east in grids[0]["longitude"].to_numpy():
            remarks = Remarks(name)
            try:
                parts = [cell_rows(grid, name, study.wind, (north, east), remarks) for grid in grids]
                joined = replace(parts[0], rows=pd.concat([part.rows for part in parts]))
                wind = Obtained(wind_reading(joined, study.wind, box.kite.height_m, remarks), name, box.paths)
                inputs = assemble(
                    study, wind, box.prices, box.kite.height_m, pair_by_row if study.method == "published" else None
                )
            except InputError as error:
                rows.append([str(error)] * len(SCENARIOS))
                continue
            chain = Evaluator(inputs)
            chain.pinned = {("kite", chain.kite_key(study)): box.kite}
            rows.append(figures_or_reasons(chain, study, list(SCENARIOS)))
            notes |= dict.fromkeys(inputs.notes)
    return {"rows": rows, "notes": list(notes)}


def in_box(
    results: StudyResults,
    paths: Sequence[Path],
    *,
    prices: Obtained | None = None,
    checkpoints: str | Path | None = None,
    **scaling: Any,
) -> xr.Dataset:
    """The study in every cell of a grid, at its own prices, by ``latitude`` and ``longitude``."""
    study = results.study
    with ExitStack() as stack:
        grid = _wind_grids(paths, study, stack)[0]
        north, east = (grid[axis].to_numpy().astype(float).round(4) for axis in ("latitude", "longitude"))
    box = _Box(study, results.evaluator.loaded_kite(study), prices or results.inputs.sources["prices"], list(paths))
    tall, wide = max(1, CHUNK_CELLS // east.size), min(east.size, CHUNK_CELLS)
    blocks = [
        (slice(i, i + tall), slice(j, j + wide)) for i in range(0, north.size, tall) for j in range(0, east.size, wide)
    ]
    shared = ""
    if checkpoints:
        prices = pd.util.hash_pandas_object(box.prices.reading.values).to_numpy().tobytes()
        shared = fingerprint(
            study.model_dump_json(), box.kite.fingerprint(), prices, box.prices.reading.facts, file_hashes(paths)
        )
    folder = Path(checkpoints) if checkpoints else None
    done = run_chunks(partial(_cells, box), blocks, checkpoints=folder, name_of=partial(fingerprint, shared), **scaling)
    axes = {"latitude": north, "longitude": degrees_east(east).round(4)}
    data = labelled([row for chunk in done for row in chunk["rows"]], axes, list(SCENARIOS))
    return stamped(data, study, dict.fromkeys(note for chunk in done for note in chunk["notes"]))


def write_synthetic_box(
    wind: pd.Series, centre: tuple[float, float], shape: tuple[int, int], path: Path, height_m: float = 100
) -> None:
    """A generated grid for demonstration: one series, 10 % stronger in the north-west and weaker in the south-east."""
    north, east = (np.linspace(1, -1, size, dtype="f4") for size in shape)
    field = xr.DataArray(1 + 0.04 * north[:, None] + 0.06 * east, dims=("latitude", "longitude"))
    speed = xr.DataArray(wind.to_numpy("f4"), {"time": wind.index.tz_convert(None)}, "time") * field
    axes = {"latitude": centre[0] + north * (shape[0] - 1) / 8, "longitude": centre[1] - east * (shape[1] - 1) / 8}
    speed.assign_attrs(units="m/s").assign_coords(axes).to_dataset(name=f"wind_speed_{height_m:g}m").to_netcdf(path)


def _is_box(path: Path, study: Study) -> bool:
    with ExitStack() as stack, suppress(InputError):
        sizes = _wind_grids([path], study, stack)[0].sizes
        return sizes["latitude"] * sizes["longitude"] > 1
    return False


def study_sites(results: StudyResults, **scaling: Any) -> xr.Dataset:
    """The study's places, area or box, else the box of its wind file, else a synthetic box around its site."""
    study, inputs = results.study, results.inputs
    if study.sites.places:
        return at_places(results, **scaling).assign_attrs(synthetic=0)
    paths = [study.sites.box_file] if study.sites.box_file else _area_files(results)
    if not paths and study.wind.file and _is_box(study.wind.file, study):
        paths = [study.wind.file]
    if paths:
        return in_box(results, paths, **scaling).assign_attrs(synthetic=0)
    with tempfile.TemporaryDirectory() as folder:
        path, wind = Path(folder, "synthetic box"), inputs.series["wind_speed_m_s"]
        write_synthetic_box(wind, inputs.site or (52.0, 4.0), (7, 9), path, results.kite.height_m)
        data = in_box(
            results.varied({"wind": dict.fromkeys(WindOptions.model_fields)}), [path], prices=inputs.sources["prices"]
        )
    note = (
        "The study names no sites, so this grid is synthetic: its own wind, scaled by up to 10 %. Set sites.places, "
        "sites.box_file or sites.area."
    )
    return data.assign_attrs(synthetic=1, notes=note)


def ranking(data: xr.Dataset) -> pd.DataFrame:
    """A row per site, best first by the NPV of its best scenario with a kite. Failed sites come last."""
    if "site" not in data.dims:
        data = data.stack(site=("latitude", "longitude")).reset_index("site")
        names = [f"{north:g} N, {east:g} E" for north, east in zip(data["latitude"], data["longitude"], strict=True)]
        data = data.assign_coords(site=names)
    npv = data["npv_eur"].transpose("site", "scenario").to_pandas()
    kite = data.sel(scenario="hybrid")
    table = pd.DataFrame(
        {name: kite[name].to_numpy() for name in ("latitude", "longitude", "aep_mwh", "capture_price_eur_per_mwh")},
        npv.index,
    )
    table = table.join(npv.add_suffix("_npv_eur")).assign(best_npv_eur=npv.drop(columns="arbitrage").max(axis=1))
    return table.sort_values("best_npv_eur", ascending=False, kind="stable")
