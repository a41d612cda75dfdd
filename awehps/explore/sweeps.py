"""The one sweep: any study keys, as a grid or a sample."""

import json
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from awehps.errors import DataWarning, InputError, Note
from awehps.explore.axes import Axes, axes_of
from awehps.explore.chunks import Chunk, evaluate_chunk, load_chunks
from awehps.explore.datasets import labelled, stamped
from awehps.explore.own_code import UnknownCode, code_digest
from awehps.explore.parallel import run_chunks
from awehps.explore.reach import notes_on_own_parts, scenarios_reached
from awehps.scenario import described
from awehps.study import Study, StudyResults
from awehps.study.evaluator import Evaluator
from awehps.study.keys.idle import idle_in_sweep
from awehps.study.results import as_study
from awehps.study.scenarios import Choice, by_name
from awehps.trace import announce


def without_idle_notes(results: StudyResults) -> StudyResults:
    """The same results, for a sweep whose keys are not the user's choice and so need no warning."""
    return StudyResults(results.study, results.evaluator, None, results._choices.values())


def _refuse_files_held_in_memory(results: StudyResults, axes: Axes) -> None:
    for key in axes.values.keys() & results.evaluator.data.keys():
        if any(value != results.study.get(key) for value in axes.values[key]):
            raise InputError(f"{key} is swept, but data in memory stand in for it; evaluate the study without them")


def _notes_on_keys(
    results: StudyResults, chunks: list[Chunk], keys: list[str], choices: Mapping[str, Choice]
) -> list[Note]:
    """Say which keys cannot act, on a user's own parts or at all."""
    notes = notes_on_own_parts(keys, choices.values())
    if results.chapters is not None:
        points = [point for chunk in chunks for point in chunk.points if isinstance(point, Study)]
        reached = {key: scenarios_reached(key, choices.values()) for key in keys}
        notes += idle_in_sweep(points, reached, results.chapters, supplied=results.evaluator.data)
    return notes


def _digest_for_checkpoints(choices: Mapping[str, Choice]) -> str | None:
    """A hash of the scenarios with their code, or None and a warning where a change could go unseen."""
    digests = []
    for name, choice in choices.items():
        try:
            digests.append(code_digest(choice))
        except UnknownCode as reason:
            text = f"No checkpoints are read or kept, because a change in the scenario {name!r} could go unseen"
            warnings.warn(f"{text}: {reason}.", DataWarning, stacklevel=3)
            return None
    return " ".join(digests)


def sweep(
    study: Study | StudyResults | str | Path,
    points: Mapping[str, Iterable[Any]] | pd.DataFrame,
    *,
    scenarios: Iterable[Choice] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    out: str | Path | None = None,
) -> xr.Dataset:
    """Evaluate a study at many values of its keys. Work that a key cannot change is not repeated for it.

    Parameters
    ----------
    study : Study, StudyResults, str or Path
        A study, its file, or its results from :func:`awehps.evaluate`. Results bring their data in memory and the
        work that they have done.
    points : mapping or DataFrame
        Values by dotted key. A mapping gives the full grid, with a dimension for each key. A DataFrame gives a
        sample, one row a point, along the dimension ``point``. The limit is 5,000,000 points.
    scenarios : iterable, optional
        Each is the name of one of the study's four, a :class:`awehps.Variant` of one, or a :class:`awehps.Scenario`
        of your own. The default is those of the results, or else the four.
    workers : int
        Processes on this machine.
    scheduler : str, optional
        Address of a running dask.distributed scheduler, used in their place.
    checkpoints : path, optional
        A folder that keeps finished chunks, so that an interrupted sweep resumes. A change in the study, the data,
        this package or your own functions outdates them.
    out : path, optional
        A NetCDF file to save the result in.

    Returns
    -------
    Dataset
        A variable for each column of ``results.csv``, by point and ``scenario``. Where a point fails they are
        NaN, and ``error`` has the reason. The attributes hold the ``study``, its ``notes``, and as JSON any
        ``scenarios`` of your own.

    Warns
    -----
    DataWarning
        If a key that is swept or changed can act at no point, or a swept key cannot reach a scenario of your own.
        The attribute ``notes`` says so too.

    Examples
    --------
    >>> import awehps
    >>> data = sweep(awehps.load_study(), {"finance.discount_rate": [0.05, 0.1]}, scenarios=["hybrid"])
    >>> dict(data["npv_eur"].sizes)
    {'finance.discount_rate': 2, 'scenario': 1}
    >>> round(data["npv_eur"].sel({"finance.discount_rate": 0.1}).item())
    342808
    """
    results = study if isinstance(study, StudyResults) else StudyResults(as_study(study))
    if results is not study:
        announce(results)
    choices = results._choices if scenarios is None else by_name(scenarios)
    own = {name: described(choice) for name, choice in choices.items() if not isinstance(choice, str)}

    axes = axes_of(results.study, points)
    _refuse_files_held_in_memory(results, axes)
    order = axes.cheapest_order()
    chunks, notes = load_chunks(results, map(axes.settings, order), list(choices.values()))
    for note in _notes_on_keys(results, chunks, list(axes.values), choices):
        warnings.warn(note, DataWarning, stacklevel=2)
        notes.append(note)

    work = evaluate_chunk
    if not scheduler and (workers == 1 or len(chunks) == 1):
        # Schedules are remembered by function, and a user's function may read a variable that has changed since.
        evaluator = Evaluator(departures=results.evaluator._departures) if own else results.evaluator
        work = partial(evaluate_chunk, evaluator=evaluator)
    digest = None if checkpoints is None else _digest_for_checkpoints(choices)
    done = run_chunks(
        work,
        chunks,
        workers=workers,
        scheduler=scheduler,
        checkpoints=checkpoints if digest else None,
        name_of=lambda chunk: chunk.fingerprint(digest),
    )

    rows = [row for chunk in done for row in chunk]
    data = labelled([rows[at] for at in np.argsort(order)], axes.dimensions, list(choices))
    if axes.is_sample:
        data = data.assign_coords({key: ("point", labels) for key, labels in axes.labels.items()})
    if own:
        data.attrs["scenarios"] = json.dumps(own)
    if results.evaluator.data:
        data.attrs["data_in_memory"] = " ".join(sorted(results.evaluator.data))
    return stamped(data, results.study, notes, out)
