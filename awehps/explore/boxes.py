"""The four scenarios in every cell of a box: a weather grid by latitude and longitude."""

from collections.abc import Hashable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import InputError
from awehps.explore.chunks import figures_or_reasons
from awehps.explore.datasets import Row, labelled, stamped
from awehps.explore.parallel import fingerprint, run_chunks
from awehps.inputs.grid_wind import cell_wind, wind_variables
from awehps.inputs.grids import degrees_east, open_grid
from awehps.inputs.memory import Data
from awehps.inputs.provenance import Obtained, file_hashes
from awehps.inputs.reading import Remarks
from awehps.inputs.unpack import unpack
from awehps.inputs.wind import wind_reading
from awehps.netcdf import write_dataset
from awehps.study import Inputs, Study, StudyKite, StudyResults
from awehps.study.evaluator import Evaluator
from awehps.study.inputs import assemble
from awehps.study.keys.common import SCENARIO_NAMES
from awehps.study.published import pair_by_row

#: Cells read at once: some 30 MB for a year of four variables.
CHUNK_CELLS = 100
_AXES = ("latitude", "longitude")
#: The data in memory that a cell takes over from the study, beside its prices.
_SHARED_DATA = ("forecast.price_file", "forecast.wind_file", "pv.weather_file")
#: That of ERA5. [degrees]
_SYNTHETIC_CELL_DEG = 0.25


@dataclass(frozen=True, eq=False)
class _Box:
    """What every block of cells shares. A worker opens ``paths`` itself."""

    study: Study
    kite: StudyKite
    kite_key: Hashable
    prices: Obtained
    data: Data
    paths: Sequence[Path]


class _Block(NamedTuple):
    """Cells that are read at once, by their positions along each axis."""

    latitude: slice
    longitude: slice


def _wind_grids(paths: Sequence[Path], study: Study, stack: ExitStack) -> list[xr.Dataset]:
    """Open the datasets that hold wind, without reading their values. ``stack`` closes them."""
    members = [member for path in paths for member in unpack(path) if member.is_grid]
    grids = []
    for member in members:
        grid = stack.enter_context(open_grid(member))
        variables = list(wind_variables(grid, study.wind))
        if variables:
            grids.append(grid[variables])
    if not grids or not all(set(_AXES) <= set(grid.dims) for grid in grids):
        raise InputError(f"{paths[0].name}: a box must be a NetCDF or GRIB grid of wind by latitude and longitude")
    if not all(np.array_equal(grid[axis], grids[0][axis]) for grid in grids for axis in _AXES):
        raise InputError(f"{paths[0].name}: its parts cover different cells; keep those of one box")
    return grids


def is_box(path: Path, study: Study) -> bool:
    """Whether a wind file is a grid of more than one cell."""
    with ExitStack() as stack, suppress(InputError):
        sizes = _wind_grids([path], study, stack)[0].sizes
        return sizes["latitude"] * sizes["longitude"] > 1
    return False


def _cell_inputs(box: _Box, grids: Sequence[xr.Dataset], cell: tuple[float, float]) -> Inputs:
    """A cell's wind with the study's prices, read and checked as those of a single site are."""
    study = box.study
    name = box.paths[0].name
    remarks = Remarks(name)
    parts = [cell_wind(grid, name, study.wind, cell, remarks) for grid in grids]
    in_own_profiles = study.kite.wind_profile == "site"
    reading = wind_reading(parts, study.wind, box.kite.height_m, remarks, with_profile=in_own_profiles)
    wind = Obtained(reading, name, box.paths)
    pairing = pair_by_row if study.method == "published" else None
    return assemble(study, wind, box.prices, box.kite.height_m, pairing, box.data)


def _evaluate_block(box: _Box, block: _Block) -> dict[str, Any]:
    """The ``rows`` of a block's cells, and the ``notes`` on their data."""
    with ExitStack() as stack:
        grids = [grid.isel(block._asdict()).load() for grid in _wind_grids(box.paths, box.study, stack)]
    rows: list[Row] = []
    notes: dict[str, None] = {}
    for cell in product(grids[0]["latitude"].to_numpy(), grids[0]["longitude"].to_numpy()):
        try:
            inputs = _cell_inputs(box, grids, cell)
        except InputError as error:
            rows.append([str(error) for _ in SCENARIO_NAMES])
            continue
        evaluator = Evaluator(inputs)
        if box.study.kite.wind_profile == "design":  # otherwise each cell solves its own
            evaluator.pinned = {("kite", box.kite_key): box.kite}
        rows.append(figures_or_reasons(evaluator, box.study, SCENARIO_NAMES))
        notes |= dict.fromkeys(inputs.notes)
    return {"rows": rows, "notes": list(notes)}


def _blocks(latitudes: int, longitudes: int) -> list[_Block]:
    """Cut a grid in whole rows, or parts of one row, so that its cells stay in their order."""
    tall = max(1, CHUNK_CELLS // longitudes)
    wide = min(longitudes, CHUNK_CELLS)
    corners = product(range(0, latitudes, tall), range(0, longitudes, wide))
    return [_Block(slice(row, row + tall), slice(column, column + wide)) for row, column in corners]


def _box_fingerprint(box: _Box, inputs: Inputs) -> str:
    """A hash of all that can change a cell's results. The study's own ``inputs`` stand for forecasts and sunlight."""
    reading = box.prices.reading
    prices = pd.util.hash_pandas_object(reading.values).to_numpy().tobytes()
    study = box.study.model_dump_json()
    return fingerprint(
        study, box.kite.fingerprint(), prices, reading.facts, inputs.fingerprint(), file_hashes(box.paths)
    )


def in_box(
    results: StudyResults,
    paths: Sequence[Path],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
) -> xr.Dataset:
    """The study in every cell of the grid in some files, by ``latitude`` and ``longitude``.

    All cells have the study's prices. The options are those of a sweep.
    """
    study = results.study
    if study.kite.wind_profile == "site" and (study.profiles.file or study.profiles.source != "wind"):
        raise InputError("in a box each cell has its own profiles; leave out profiles.file and profiles.source")
    box = _Box(
        study=study,
        kite=results.evaluator.loaded_kite(study),
        kite_key=results.evaluator.kite_key(study),
        prices=results.inputs.sources["prices"],
        data={key: given for key, given in results.evaluator.data.items() if key in _SHARED_DATA},
        paths=list(paths),
    )
    with ExitStack() as stack:
        grid = _wind_grids(paths, study, stack)[0]
        latitudes = grid["latitude"].to_numpy().astype(float).round(4)
        longitudes = grid["longitude"].to_numpy().astype(float).round(4)

    shared = _box_fingerprint(box, results.inputs) if checkpoints else ""
    done = run_chunks(
        partial(_evaluate_block, box),
        _blocks(latitudes.size, longitudes.size),
        workers=workers,
        scheduler=scheduler,
        checkpoints=checkpoints,
        name_of=partial(fingerprint, shared),
    )
    rows = [row for block in done for row in block["rows"]]
    notes = dict.fromkeys(note for block in done for note in block["notes"])
    dimensions = {"latitude": latitudes, "longitude": degrees_east(longitudes).round(4)}
    return stamped(labelled(rows, dimensions, SCENARIO_NAMES), study, notes)


def write_synthetic_box(wind: pd.Series, centre: tuple[float, float], shape: tuple[int, int], path: Path) -> None:
    """Write a grid for demonstration: one series, 10 % stronger in the north-west and weaker in the south-east.

    ``wind`` is taken to be at 100 m. ``centre`` is a latitude and a longitude, and ``shape`` the cells along each.
    """
    rows, columns = shape
    latitude, longitude = centre
    northward = np.linspace(1, -1, rows, dtype="f4")
    westward = np.linspace(1, -1, columns, dtype="f4")
    strength = xr.DataArray(1 + 0.04 * northward[:, np.newaxis] + 0.06 * westward, dims=_AXES)
    speed = xr.DataArray(wind.to_numpy("f4"), {"time": wind.index.tz_convert(None)}, "time") * strength
    speed = speed.assign_attrs(units="m/s").assign_coords(
        latitude=latitude + northward * (rows - 1) * _SYNTHETIC_CELL_DEG / 2,
        longitude=longitude - westward * (columns - 1) * _SYNTHETIC_CELL_DEG / 2,
    )
    write_dataset(speed.to_dataset(name="wind_speed_100m"), Path(path))
