"""Which of the keys that a user changed cannot act, and what would let them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from awehps.conditions import Context, listed
from awehps.errors import Note
from awehps.schema import KeyInfo, known_keys
from awehps.study.keys.common import CHAPTERS_WITHOUT_SCENARIOS, SCENARIO_NAMES
from awehps.study.keys.study import Study

#: The code of a note on keys that cannot act.
IDLE = "idle-key"
#: The code of a note on a key that acts on less than its user may expect.
PARTLY_IDLE = "partly-idle-key"

_DEFAULTS = Study()
#: The samples that these keys once had as defaults. A file that lists every key has them by nobody's choice.
_FORMER_DEFAULTS = (("behind_the_meter.days", 3), ("congestion.days", 12), ("fleet.days", 14))


def _changed(study: Study) -> list[KeyInfo]:
    """List the keys that differ from their defaults. Most sections are untouched, and are passed over whole."""
    touched = {name for name, value in study if value is not getattr(_DEFAULTS, name)}
    infos = [info for name, info in known_keys(Study).items() if name.partition(".")[0] in touched]
    preset = study.defaults()
    changed = [info for info in infos if study.get(info.name) != preset.get(info.name, info.default)]
    return [info for info in changed if (info.name, study.get(info.name)) not in _FORMER_DEFAULTS]


def _idle_notes(idle: Sequence[KeyInfo], context: Context) -> list[Note]:
    """Write one note for all the keys that lack the same thing."""
    names_by_need: dict[str, list[str]] = defaultdict(list)
    for info in idle:
        names_by_need[info.about.when.unmet(context).text()].append(info.name)
    notes = []
    for need, names in names_by_need.items():
        verdict = "has no effect here. It acts" if len(names) == 1 else "have no effect here. They act"
        notes.append(Note(IDLE, f"{listed(names, 'and')} {verdict} only if {need}."))
    return notes


def idle_keys(
    study: Study,
    chapters: Collection[str] = (),
    supplied: Collection[str] = (),
    is_checked: Callable[[str], bool] = bool,
) -> tuple[Note, ...]:
    """Find the keys that differ from their defaults and cannot act.

    A key that could act on other data is not idle: a limit that never binds, or a rule for gaps where there are none.

    Parameters
    ----------
    study : Study
    chapters : collection of str
        The notebooks that are run with the study, by name. Without any, only the four scenarios are run.
    supplied : collection of str
        Keys of files, such as ``wind.file``, for which data in memory stand in. They count as set.
    is_checked : callable
        Says by its name whether a key is looked at. By default all are.

    Returns
    -------
    tuple of Note
        Each names its keys and what would let them act. Its code is ``idle-key``, or ``partly-idle-key`` where a key
        acts on less than one may expect.

    Examples
    --------
    >>> study = Study().with_settings({"support.reference": "month"})
    >>> print(*idle_keys(study))  # doctest: +NORMALIZE_WHITESPACE
    support.reference has no effect here. It acts only if support.scheme is sliding_premium or
    contract_for_difference, or the chapter ageing is run.
    >>> idle_keys(study.with_settings({"support.scheme": "sliding_premium"}))
    ()
    """
    scenarios: Collection[str] = SCENARIO_NAMES
    if chapters and all(name in CHAPTERS_WITHOUT_SCENARIOS for name in chapters):
        scenarios = ()

    def value(name: str) -> object:
        return "in memory" if name in supplied else study.get(name)

    context = Context(value, chapters, scenarios)

    idle = []
    caveats = []
    for info in _changed(study):
        if not is_checked(info.name):
            continue
        caveat = info.about.caveat
        if not info.about.when.holds(context):
            idle.append(info)
        elif caveat and caveat.when.holds(context):
            caveats.append(Note(PARTLY_IDLE, f"{info.name} {caveat.text}."))
    return (*_idle_notes(idle, context), *caveats)


def idle_in_sweep(
    points: Sequence[Study],
    swept: Mapping[str, Collection[str]],
    chapters: Collection[str] = (),
    supplied: Collection[str] = (),
) -> tuple[Note, ...]:
    """Find the keys, swept or changed, that can act at no point of a sweep.

    Parameters
    ----------
    points : sequence of Study
        The study at each point.
    swept : mapping
        For each key that is swept, the scenarios on which it should act. A key with none is not judged.
    chapters, supplied : collection of str
        As in :func:`idle_keys`. A key that is held may act in those chapters or in any of the four scenarios, as one
        study may serve many sweeps.
    """
    if not points:
        return ()

    def context(point: Study, chapters: Collection[str], scenarios: Collection[str]) -> Context:
        return Context(lambda name: "in memory" if name in supplied else point.get(name), chapters, scenarios)

    def notes(infos: Sequence[KeyInfo], chapters: Collection[str], scenarios: Collection[str]) -> list[Note]:
        idle = [
            info
            for info in infos
            if not any(info.about.when.holds(context(point, chapters, scenarios)) for point in points)
        ]
        return _idle_notes(idle, context(points[0], chapters, scenarios))

    varied: dict[frozenset[str], list[KeyInfo]] = defaultdict(list)
    for name, scenarios in swept.items():
        if scenarios:
            varied[frozenset(scenarios)].append(known_keys(Study)[name])
    held = [info for info in _changed(points[0]) if info.name not in swept]
    on_varied = [note for scenarios, infos in varied.items() for note in notes(infos, (), scenarios)]
    return (*on_varied, *notes(held, chapters, SCENARIO_NAMES))
