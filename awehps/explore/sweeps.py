"""The one sweep: any study keys, as a grid or a sample."""

import json
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps import __version__
from awehps.errors import DataWarning, InputError, nearest
from awehps.explore.axes import bounded_values
from awehps.explore.parallel import fingerprint, run_chunks
from awehps.files import replacing
from awehps.quantities import SCENARIO_LABELS as SCENARIOS
from awehps.study.evaluator import Evaluator
from awehps.study.keys import Study
from awehps.study.keys.idle import idle_in_sweep

FORMAT_VERSION = 1
CHUNK_POINTS = 100
#: Points are ordered by their keys in this order, dearest stage first, so that neighbours share the most work.
_STAGES = (
    ("method", "year", "site", "market", "wind", "prices"),
    (
        "kite.capex_eur",
        "kite.opex_eur_per_year",
        "battery.price",
        "battery.life",
        "ultracapacitor",
        "ageing",
        "finance",
    ),
)


def _rank(key: str) -> int:
    return (
        0 if key.startswith(_STAGES[0]) else 3 if key.startswith(_STAGES[1]) else 2 if key.startswith("support") else 1
    )


@dataclass(frozen=True, eq=False)
class Chunk:
    """Points with all the data that they need, so a worker reads no file. A point that is text has failed already."""

    scenarios: Sequence[str]
    points: list[Study | str] = field(default_factory=list)
    loaded: dict[tuple[str, Hashable], Any] = field(default_factory=dict)

    def name(self) -> str:
        data = [item.fingerprint() for item in self.loaded.values()]
        points = [point if isinstance(point, str) else point.model_dump_json() for point in self.points]
        return fingerprint(self.scenarios, points, *data)


def figures_or_reasons(chain: Evaluator, study: Study, scenarios: Sequence[str]) -> list[dict[str, float] | str]:
    """Each scenario's figures, or why there are none."""
    row: list[dict[str, float] | str] = []
    for name in scenarios:
        try:
            row.append({key: float(value) for key, value in chain.result(study, name).figures.items()})
        except Exception as error:  # one bad point must not cost a night's sweep
            row.append(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
    return row


def _evaluate(chunk: Chunk, chain: Evaluator | None = None) -> list[list[dict[str, float] | str]]:
    chain = chain or Evaluator()
    chain.pinned = chunk.loaded
    try:
        return [
            [point] * len(chunk.scenarios)
            if isinstance(point, str)
            else figures_or_reasons(chain, point, chunk.scenarios)
            for point in chunk.points
        ]
    finally:
        chain.pinned = {}


def _chunks(
    study: Study, points: list[dict[str, Any]], scenarios: Sequence[str], chain: Evaluator, notes: dict[str, None]
) -> list[Chunk]:
    chunks: list[Chunk] = []
    failed: dict[Hashable, str] = {}
    light: dict[int, Any] = {}
    for at, settings in enumerate(points):
        if at % CHUNK_POINTS == 0:
            chunks.append(Chunk(scenarios))
        key = None
        try:
            point = study.with_settings(settings)
            kite = chunks[-1].loaded["kite", chain.kite_key(point)] = chain.loaded_kite(point)
            if (key := chain.inputs_key(point)) in failed:
                raise InputError(failed[key])
            inputs = chain.inputs(point)
            if id(inputs) not in light:
                light[id(inputs)] = inputs, replace(inputs, sources={})
                notes |= dict.fromkeys(inputs.notes)
            chunks[-1].loaded["inputs", key] = light[id(inputs)][1]
            notes |= dict.fromkeys(kite.notes)
            chunks[-1].points.append(point)
        except InputError as error:
            failed[key] = str(error)
            chunks[-1].points.append(str(error))
    return chunks


def labelled(rows: list[list[dict[str, float] | str]], axes: dict[str, Any], scenarios: Sequence[str]) -> xr.Dataset:
    """Rows of figures or reasons, as a variable per figure and one called ``error``."""
    coords, flat = {**axes, "scenario": list(scenarios)}, [cell for row in rows for cell in row]
    shape = [len(values) for values in coords.values()]
    names = next((list(cell) for cell in flat if isinstance(cell, dict)), None)
    if names is None:
        raise InputError(f"every point failed; the first: {flat[0]}")
    values = np.array([[math.nan] * len(names) if isinstance(cell, str) else list(cell.values()) for cell in flat])
    variables = {name: (list(coords), values[:, at].reshape(shape)) for at, name in enumerate(names)}
    variables["error"] = (
        list(coords),
        np.array([cell if isinstance(cell, str) else "" for cell in flat], object).reshape(shape),
    )
    return xr.Dataset(variables, coords)


def stamped(data: xr.Dataset, study: Study, notes: Iterable[str], out: str | Path | None = None) -> xr.Dataset:
    """Record what produced a result, and save it as NetCDF if ``out`` is given."""
    data.attrs |= {
        "format_version": FORMAT_VERSION,
        "awehps": __version__,
        "study": study.model_dump_json(),
        "notes": "\n".join(notes),
    }
    if out is not None:
        with replacing(Path(out)) as temporary:
            data.to_netcdf(temporary, engine="netcdf4")
    return data


def _coordinate(study: Study, key: str, values: Iterable[Any]) -> np.ndarray:
    """Values as the study understands them: numbers where all are, else text."""

    def understood(value: Any) -> Any:
        try:
            value = study.with_settings({key: value}).get(key) if isinstance(value, str) else value
        except InputError:
            return value
        return value[0] if isinstance(value, tuple) and len(value) == 1 else value

    known = [understood(value) for value in values]
    if all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in known):
        return np.array(known)
    return np.array(
        [
            json.dumps(value) if isinstance(value, bool | tuple | list) or value is None else str(value)
            for value in known
        ],
        object,
    )


def sweep(
    study: Study,
    points: Mapping[str, Iterable[Any]] | pd.DataFrame,
    *,
    scenarios: Sequence[str] = tuple(SCENARIOS),
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    out: str | Path | None = None,
    _chain: Evaluator | None = None,
) -> xr.Dataset:
    """Evaluate a study at many values of its keys. Work that a key cannot change is not repeated for it.

    Parameters
    ----------
    study : Study
    points : mapping or DataFrame
        Values by dotted key. A mapping gives the full grid, with a dimension for each key. A DataFrame gives a
        sample, one row a point, along the dimension ``point``. The limit is 5,000,000 points.
    scenarios : sequence of str
    workers : int
        Processes on this machine. In a script, call from under ``if __name__ == "__main__":``.
    scheduler : str, optional
        Address of a running dask.distributed scheduler, used in their place.
    checkpoints : path, optional
        A folder that keeps finished chunks, so that an interrupted sweep resumes.
    out : path, optional
        A NetCDF file to save the result in.

    Returns
    -------
    Dataset
        A variable for each column of ``results.csv``, by point and ``scenario``. Where a point fails they are
        NaN, and ``error`` has the reason.

    Warns
    -----
    DataWarning
        If a key that is swept or changed can act at no point. The attribute ``notes`` says so too.
    """
    known = list(Study.dotted_keys())
    for kind, names, allowed in (("key", points.keys(), known), ("scenario", scenarios, list(SCENARIOS))):
        if unknown := [name for name in names if name not in allowed]:
            raise InputError(f"unknown {kind} {unknown[0]!r}; {nearest(unknown[0], allowed)}")
    if lone := [key for key, values in points.items() if isinstance(values, str) or not isinstance(values, Iterable)]:
        raise InputError(f"{lone[0]} needs a list of values to sweep over")
    given = bounded_values(points)
    if not (given and scenarios and all(given.values())):
        raise InputError("a sweep needs at least one key, one value for each, and one scenario")
    coords = {key: _coordinate(study, key, values) for key, values in given.items()}
    if isinstance(points, pd.DataFrame):
        axes, picks = {"point": np.arange(len(points))}, np.tile(np.arange(len(points)), (len(given), 1))
    else:
        axes, picks = coords, np.indices([len(values) for values in given.values()]).reshape(len(given), -1)
    codes = {key: pd.factorize(coords[key])[0][pick] for key, pick in zip(given, picks, strict=True)}
    order = np.lexsort([codes[key] for key in sorted(given, key=_rank, reverse=True)])
    settings = [
        {key: values[pick[at]] for (key, values), pick in zip(given.items(), picks, strict=True)} for at in order
    ]

    chain, notes = _chain or Evaluator(), dict[str, None]()
    chunks = _chunks(study, settings, list(scenarios), chain, notes)
    if _chain is None:  # a chapter's own variations are not the user's changes
        studies = [point for chunk in chunks for point in chunk.points if isinstance(point, Study)]
        for note in idle_in_sweep(studies, list(given), scenarios):
            warnings.warn(note, DataWarning, stacklevel=2)
            notes[note] = None
    work = _evaluate if scheduler or workers > 1 else partial(_evaluate, chain=chain)
    folder = None if checkpoints is None else Path(checkpoints)
    done = run_chunks(work, chunks, workers=workers, scheduler=scheduler, checkpoints=folder, name_of=Chunk.name)
    rows = [row for chunk in done for row in chunk]
    data = labelled([rows[at] for at in np.argsort(order)], axes, scenarios)
    if "point" in axes:
        data = data.assign_coords({key: ("point", values) for key, values in coords.items()})
    return stamped(data, study, notes, out)
