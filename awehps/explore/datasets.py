"""Many results as one xarray Dataset, which is also the format of a stored sweep."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from awehps import __version__
from awehps.errors import InputError
from awehps.netcdf import write_dataset
from awehps.study import Study

FORMAT_VERSION = 1

#: What comes of one point: for each scenario its figures, or why there are none.
type Row = list[dict[str, float] | str]


def labelled(rows: Sequence[Row], dimensions: Mapping[str, Any], scenarios: Sequence[str]) -> xr.Dataset:
    """Turn rows into a variable for each figure, and one called ``error``.

    Parameters
    ----------
    rows : sequence of list
        One for each point, with the last dimension varying fastest.
    dimensions : mapping
        The labels along each dimension but ``scenario``.
    scenarios : sequence of str
    """
    coords = {**dimensions, "scenario": list(scenarios)}
    shape = [len(labels) for labels in coords.values()]
    cells = [cell for row in rows for cell in row]
    names = next((list(cell) for cell in cells if isinstance(cell, dict)), None)
    if names is None:
        raise InputError(f"every point failed; the first: {cells[0]}")

    blank = [math.nan] * len(names)
    values = np.array([blank if isinstance(cell, str) else list(cell.values()) for cell in cells])
    errors = np.array([cell if isinstance(cell, str) else "" for cell in cells], object)
    columns = dict(zip(names, values.T, strict=True)) | {"error": errors}
    return xr.Dataset({name: (list(coords), column.reshape(shape)) for name, column in columns.items()}, coords)


def stamped(data: xr.Dataset, study: Study, notes: Iterable[str], out: str | Path | None = None) -> xr.Dataset:
    """Record what produced a result, and save it as NetCDF if ``out`` is given."""
    data.attrs |= {
        "format_version": FORMAT_VERSION,
        "awehps": __version__,
        "study": study.model_dump_json(),
        "notes": "\n".join(notes),
    }
    if out is not None:
        write_dataset(data, Path(out))
    return data
