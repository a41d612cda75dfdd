"""A sweep's points in chunks, each with all the data that it needs, and what comes of them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from awehps.errors import InputError
from awehps.explore.datasets import Row
from awehps.explore.own_code import function_at_fault
from awehps.explore.parallel import fingerprint
from awehps.study import Inputs, Study, StudyKite, StudyResults
from awehps.study.aloft import WindAloft
from awehps.study.evaluator import Evaluator
from awehps.study.published import Departures
from awehps.study.scenarios import Choice
from awehps.study.shear import Shear, joint_notes

#: Points in a chunk, which is what a worker is sent and what a checkpoint holds.
CHUNK_POINTS = 100


@dataclass(frozen=True, eq=False)
class Chunk:
    """Points with their kites and series, so that a worker reads no file.

    Attributes
    ----------
    scenarios : sequence
    departures : frozenset of str or None
        What stands in for the studies' ``method``, if anything does.
    points : list
        The study at each point, or the reason why there is none.
    loaded : dict
        Kites and inputs, as :attr:`Evaluator.pinned` takes them.
    """

    scenarios: Sequence[Choice]
    departures: Departures | None
    points: list[Study | str] = field(default_factory=list)
    loaded: dict[tuple[str, Hashable], Any] = field(default_factory=dict)

    def fingerprint(self, scenarios_digest: str | None) -> str:
        """A hash of all that can change the chunk's results, given that of its scenarios."""
        points = [point if isinstance(point, str) else point.model_dump_json() for point in self.points]
        departures = None if self.departures is None else sorted(self.departures)
        data = [item.fingerprint() for item in self.loaded.values()]
        return fingerprint(scenarios_digest, departures, points, *data)

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel without the readings that the series were made from, which can be far larger than they are."""
        light = {
            key: replace(item, sources={}, aloft=WindAloft()) if isinstance(item, Inputs) else item
            for key, item in self.loaded.items()
        }
        return Chunk, (self.scenarios, self.departures, self.points, light)


def load_chunks(
    results: StudyResults, points: Iterable[Mapping[str, Any]], scenarios: Sequence[Choice]
) -> tuple[list[Chunk], list[str]]:
    """Make the study of each point, and load its kite and series. Return the chunks, and the notes on those data."""
    evaluator = results.evaluator
    chunks: list[Chunk] = []
    notes: dict[str, None] = {}
    shears: dict[tuple[StudyKite, Inputs], Shear] = {}
    unreadable: dict[Hashable, str] = {}

    def load(settings: Mapping[str, Any], chunk: Chunk) -> Study:
        study = results.study.with_settings(settings)
        inputs_key = evaluator.inputs_key(study)
        if inputs_key in unreadable:
            raise InputError(unreadable[inputs_key])
        try:
            inputs = evaluator.loaded_inputs(study)
        except InputError as error:
            unreadable[inputs_key] = str(error)
            raise
        kite = evaluator.loaded_kite(study)
        chunk.loaded["kite", evaluator.kite_key(study)] = kite
        chunk.loaded["inputs", inputs_key] = inputs
        notes.update(dict.fromkeys(inputs.notes + kite.notes))
        shears[kite, inputs] = evaluator.shear(kite, inputs)
        return study

    for number, settings in enumerate(points):
        if number % CHUNK_POINTS == 0:
            chunks.append(Chunk(scenarios, evaluator._departures))
        chunk = chunks[-1]
        try:
            chunk.points.append(load(settings, chunk))
        except InputError as error:
            chunk.points.append(str(error))
    return chunks, [*notes, *joint_notes(shears.values())]


def _reason(error: Exception, choice: Choice) -> str:
    """An error as a line of text, which names the user's function if it arose there."""
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    function = None if isinstance(choice, str) else function_at_fault(error)
    return f"{function} failed: {reason}" if function else reason


def figures_or_reasons(evaluator: Evaluator, study: Study, scenarios: Iterable[Choice]) -> Row:
    """Each scenario's figures, or why there are none."""
    row: Row = []
    for choice in scenarios:
        try:
            figures = evaluator.result(study, choice).figures
            row.append(figures)
        except Exception as error:  # one bad point must not cost a night's sweep
            row.append(_reason(error, choice))
    return row


def evaluate_chunk(chunk: Chunk, evaluator: Evaluator | None = None) -> list[Row]:
    """A row for each of a chunk's points."""
    is_shared = evaluator is not None
    evaluator = evaluator or Evaluator(departures=chunk.departures)
    pinned_before = evaluator.pinned
    evaluator.pinned = chunk.loaded
    rows: list[Row] = []
    try:
        for point in chunk.points:
            if isinstance(point, str):
                rows.append([point for _ in chunk.scenarios])
            else:
                rows.append(figures_or_reasons(evaluator, point, chunk.scenarios))
    finally:
        evaluator.pinned = pinned_before
        if not is_shared:  # or a worker would hold its schedules until the next collection of garbage
            evaluator.forget_operations()
    return rows
