"""The page docs/keys.md, from what stands on each key's field. tools/reference.py writes it."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from awehps.conditions import ALWAYS, AllOf, Condition
from awehps.kite.design import FixedWing, SoftKite
from awehps.schema import NEAR_ZERO, KeyInfo, Section
from awehps.study.keys import Study
from awehps.study.keys.common import MAX_SWEEP_POINTS

PAGE = Path(__file__).parents[1] / "docs/keys.md"

INTRODUCTION = f"""# Keys

<!-- This page is written by tools/reference.py, from the fields in awehps/study/keys. -->

Every key of [the study file](study-file.md), by section. `battery.c_rate` is the key `c_rate` in the section `battery`.
A number without a unit is a share, a factor or a count.

## Keys that have no effect

A key that differs from its default and cannot act draws a warning, which names what would let it:

```sh
awehps run --set support.reference=month
```

| Where | How it is said |
|---|---|
| `run_study` | A `DataWarning` |
| `awehps run`, `awehps report` | A warning line, the record's `notes`, and the head of the report |
| A notebook | A note under its first cell, for that chapter alone |
| `sweep` | A `DataWarning` and the attribute `notes`, if the key can act at no point |

A chapter is a notebook, as in `awehps report ageing`. The chapters `connection`, `behind_the_meter`, `congestion` and
`market` run none of the four scenarios. There is no warning where only the data keep a key from acting: a limit that
never binds, a rule for gaps where there are none, or a cycle life that outlasts the calendar life.

## Limits

A value beyond its limits is refused before anything is computed. The limits are far wider than any
real study. No number may lie within {NEAR_ZERO:g} of zero without being zero. A sweep has at most {MAX_SWEEP_POINTS:,}
points. [Data](data.md#files) gives the limits on files.
"""


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_value, value))
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return f"{value:.10g}"


def _default(info: KeyInfo) -> str:
    unit = "" if info.about.unit in ("", "-") else info.about.unit
    if info.default is ...:
        default = "Required"
    elif info.default in (None, ()):
        default = f"If not set: {info.about.unset or 'none'}"
    elif info.entry:
        default = "Default: see below"
    else:
        return f"Default: {_value(info.default)} {unit}".rstrip()
    return f"Unit: {unit}. {default}" if unit else default


def _limits(info: KeyInfo) -> str:
    allowed = [f"`{word}`" for word in info.words]
    if info.limits:
        whole = "whole, " if info.takes(int) else ""
        allowed.insert(0, whole + info.limits.text())
    if info.max_length:
        allowed.append(f"up to {info.max_length:,} {'entries' if info.takes(tuple) else 'characters'}")
    return ", ".join(allowed)


def _facts(info: KeyInfo) -> Iterator[str]:
    about = info.about
    yield _default(info)
    if about.source:
        yield f"Source: {about.source}"
    if limits := _limits(info):
        yield f"Takes: {limits}"
    if about.when.text():
        yield f"Acts only if {about.when.text()}"
    if about.caveat:
        yield f"If {about.caveat.when.text()}, it {about.caveat.text}"


def _key_list(infos: Iterable[KeyInfo], path: str = "") -> Iterator[str]:
    yield ""
    for info in infos:
        yield f"- **`{path}{info.name}`**: {info.about.meaning}.\\"
        yield f"  {'. '.join(_facts(info))}."


def _table(rows: list[dict[str, str]]) -> Iterator[str]:
    """Lay out a table, without the columns that are empty throughout."""
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    yield f"\n| {' | '.join(titles)} |"
    yield "|---" * len(titles) + "|"
    for row in rows:
        yield f"| {' | '.join(row[title] for title in titles)} |"


def _entries(info: KeyInfo, path: str) -> Iterator[str]:
    """Describe an entry of a list, and give the default list."""
    yield f"\nAn entry of `{path}{info.name}` has these keys:"
    yield from _key_list(info.entry.key_infos())
    if info.default:
        yield "\nThe default entries are:"
        yield from _table([{name: "" if cell is None else _value(cell) for name, cell in row} for row in info.default])


def _section(model: type[Section], path: str, when: Condition) -> Iterator[str]:
    """Describe a section's own keys, then each section within it."""
    own = [info for info in model.key_infos() if "." not in info.name]
    if own:
        yield from _key_list(own, path)
    for info in own:
        if info.entry:
            yield from _entries(info, path)
    for name, field in model.model_fields.items():
        if isinstance(field.default, Section):
            about = model.about(name)
            condition = AllOf(when, about.when)
            yield f"\n{'###' if path else '##'} {path}{name}\n"
            yield f"{about.meaning}." + (f" These keys act only if {condition.text()}." if condition.parts else "")
            yield from _section(type(field.default), f"{path}{name}.", condition)


def _designs() -> Iterator[str]:
    yield "\n## Design files\n\nThe keys of a file named in `kite.design`. See [the kite](kite.md)."
    for model in (FixedWing, SoftKite):
        yield f"\n### With model {model.model_fields['model'].default}"
        yield from _key_list(model.key_infos())


def page() -> str:
    """Give the text of the page."""
    return "\n".join([INTRODUCTION, "## Top level", *_section(Study, "", ALWAYS), *_designs()]) + "\n"
