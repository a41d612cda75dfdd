"""What keeps programs and notebooks of an earlier release running. Nothing else in the project uses it.

``table.MOVED`` maps each old dotted name to its new one. An old name still resolves, with a ``DeprecationWarning``.
Where the new object has another shape, the table also names a view in this package that has the old shape.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from awehps._released.table import MOVED


def _parents(name: str) -> list[str]:
    """The modules above a dotted name, without the top package."""
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(2, len(parts))]


_OLD_MODULES = {module for name in MOVED for module in _parents(name)}


def _find(dotted: str) -> Any:
    """The object of a dotted name. Unlike ``pkgutil.resolve_name``, it lets the reason for a failed import through."""
    top, *parts = dotted.split(".")
    found = import_module(top)
    for part in parts:
        found = getattr(found, part) if hasattr(found, part) else import_module(f"{found.__name__}.{part}")
    return found


def _old_attribute(module: str, own_getattr: Callable[[str], Any] | None, name: str) -> Any:
    old = f"{module}.{name}"
    if old not in MOVED and own_getattr:
        return own_getattr(name)
    if old not in MOVED:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    entry = MOVED[old]
    new, target = (entry, entry) if isinstance(entry, str) else entry
    warnings.warn(f"{old} has moved; use {new}", DeprecationWarning, stacklevel=2)
    return _find(target)


def _answer_old_names(module: ModuleType) -> None:
    """Give a module a ``__getattr__`` for its old names, in front of any that it has itself."""
    vars(module)["__getattr__"] = partial(_old_attribute, module.__name__, vars(module).get("__getattr__"))


class _RemovedModule(Loader):
    """A module that is gone, and holds nothing but its old names."""

    def exec_module(self, module: ModuleType) -> None:
        _answer_old_names(module)


class _RemainingModule(SourceFileLoader):
    """A module that is still there, but has lost some names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _answer_old_names(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder with only compiled files left in it has no origin
            return ModuleSpec(name, _RemovedModule(), is_package=True)
        spec.loader = _RemainingModule(name, spec.origin)
        return spec


def install() -> None:
    """Make the old names importable."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
