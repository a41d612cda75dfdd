"""The API's pages: one for each public module, with the docstrings of its public names."""

import inspect
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.pycode import ModuleAnalyzer
from sphinx.util import logging

from awehps.files import write_atomic
from awehps.schema import Section
from tools.reference import public_members, public_modules

FOLDER = "docs/api"
#: A constant that takes more characters than this to print is shown without its value.
_LONGEST_VALUE = 60


@cache
def homes() -> dict[str, str]:
    """For each public dotted name, the one under which it is described. Most of ``awehps`` has a second, longer one."""
    names = {}
    by_object = {}
    for module in reversed(public_modules()):
        for name in module.__all__:
            thing = getattr(module, name)
            dotted = f"{module.__name__}.{name}"
            if not inspect.ismodule(thing):
                names[dotted] = by_object.setdefault((name, id(thing)), dotted)
    return names


def _is_ours(thing: object) -> bool:
    """Whether it is a function or a class of the package, and so has a docstring."""
    return (inspect.isroutine(thing) or inspect.isclass(thing)) and thing.__module__.startswith("awehps")


def _comment(name: str, thing: object) -> str:
    """The ``#:`` comment above a constant, in the module that defines it."""
    for dotted, module in list(sys.modules.items()):
        if dotted.startswith("awehps") and vars(module).get(name) is thing:
            lines = ModuleAnalyzer.for_module(dotted).find_attr_docs().get(("", name))
            if lines:
                return " ".join(lines)
    logging.getLogger(__name__).warning("the public constant %s needs a '#:' comment", name)
    return ""


def _entry(name: str, thing: object) -> str:
    if not _is_ours(thing):
        value = f"\n   :value: {thing!r}" if len(repr(thing)) <= _LONGEST_VALUE else ""
        return f".. py:data:: {name}{value}\n\n   {_comment(name, thing)}"
    if inspect.isclass(thing):
        members = ", ".join(public_members(thing))
        return f".. autoclass:: {name}" + (f"\n   :members: {members}" if members else "")
    return f".. autofunction:: {name}"


def _page(module: ModuleType) -> Iterator[str]:
    title = module.__name__
    described = {name: homes()[f"{title}.{name}"] for name in module.__all__ if f"{title}.{name}" in homes()}
    listed = [f"   ~{home}" for name, home in described.items() if _is_ours(getattr(module, name))]
    yield f"{title}\n{'=' * len(title)}"
    yield f".. automodule:: {title}"
    yield ".. currentmodule:: None"
    yield ".. autosummary::\n   :signatures: none\n\n" + "\n".join(listed)
    yield f".. currentmodule:: {title}"
    for name, home in described.items():
        if home == f"{title}.{name}":
            yield _entry(name, getattr(module, name))


def write_pages(root: Path) -> None:
    """Write the pages, and remove those of modules that are gone."""
    pages = {root / FOLDER / f"{module.__name__}.rst": "\n\n".join(_page(module)) + "\n" for module in public_modules()}
    for stale in set((root / FOLDER).glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:
            write_atomic(path, text)


def without_keys(app: Any, what: str, name: str, thing: object, *rest: Any) -> tuple[str, None] | None:
    """Leave out the signature of a section of keys, which the page of keys explains."""
    return ("(**keys)", None) if inspect.isclass(thing) and issubclass(thing, Section) else None
