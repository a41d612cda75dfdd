"""Tells a user's own code from that of libraries, to see when it has changed and to name it when it fails."""

import dis
import hashlib
import io
import pickle
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

#: Names by which code reaches what cannot be followed from here: variables by their text, and files.
_DYNAMIC_NAMES = {"globals", "eval", "exec", "__import__", "import_module", "environ", "getenv"}
_FILE_READERS = ("open", "read_", "load", "genfromtxt", "fromfile")
#: What Python keeps on a class for its own use.
_CLASS_BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__annotations__",
    "__annotations_cache__",
    "__annotate_func__",
    "__firstlineno__",
    "__slotnames__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__abstractmethods__",
    "_abc_impl",
}


class UnknownCode(Exception):
    """What a function depends on cannot be established."""


@cache
def _library_stamp(package: str) -> str | None:
    """A text that changes when an installed package is replaced; None for code that is the user's own."""
    if package == "awehps" or package in sys.stdlib_module_names:  # fingerprint() covers this package's code
        return sys.version
    try:
        spec = None if package in ("__main__", "__mp_main__") else find_spec(package)
    except (ImportError, ValueError):
        return None
    if spec is None or spec.origin is None:
        return None
    folders = [sysconfig.get_path("purelib"), *site.getsitepackages(), site.getusersitepackages()]
    origin = Path(spec.origin)
    if not any(origin.is_relative_to(folder) for folder in folders):
        return None
    return str(origin.stat().st_mtime_ns)


def _stamp_of(module: str | None) -> str | None:
    return _library_stamp((module or "__main__").partition(".")[0])


def function_at_fault(error: BaseException) -> str | None:
    """The name of the user's function in which an error arose, if it did in one."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if _stamp_of(frame.f_globals.get("__name__")) is None:
            return frame.f_code.co_qualname
    return None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _globals_used(function: FunctionType) -> dict[str, Any]:
    """The variables outside a function that it reads, and the libraries that it imports."""
    used = {}
    for instruction in _instructions(function.__code__):
        name = instruction.argval
        if instruction.opcode not in dis.hasname:
            continue
        if instruction.opname == "IMPORT_NAME":
            used[f"import {name}"] = _stamp_of(name)
            if _stamp_of(name) is None:
                raise UnknownCode(f"{function.__qualname__} imports {name}; import it outside the function")
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
            used[name] = function.__globals__[name]
        if name in _DYNAMIC_NAMES or (name.startswith(_FILE_READERS) and not name.startswith("load_kw")):
            raise UnknownCode(f"{function.__qualname__} uses {name}; pass it what it needs as a variable")
    return used


class _ByValue(pickle.Pickler):
    """Writes a user's functions, classes and modules by what is in them, where pickle would write their names.

    The bytes are only hashed, never read back. They leave out file names and line numbers, which differ between two
    runs of a notebook.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # equal values give equal bytes, whether or not they are one object
        self._seen: dict[Any, int] = {}

    def persistent_id(self, value: Any) -> Any:
        """What to write in place of a value, or None to write it as pickle does."""
        if isinstance(value, FunctionType | type | ModuleType):
            if value in self._seen:
                return "seen", self._seen[value]
            self._seen[value] = len(self._seen)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, ModuleType):
            members = {name: member for name, member in vars(value).items() if not name.startswith("__")}
            return value.__name__, _stamp_of(value.__name__) or members
        if isinstance(value, CodeType):
            arguments = (value.co_varnames, value.co_argcount, value.co_kwonlyargcount, value.co_flags)
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments
        if type(value) in (set, frozenset):
            return "set", sorted(value, key=repr)
        if isinstance(value, staticmethod | classmethod):
            return type(value), value.__func__
        if isinstance(value, property):
            return "property", value.fget
        if isinstance(value, cached_property):
            return "property", value.func
        if isinstance(value, MemberDescriptorType):
            return "slot", value.__name__
        if is_dataclass(value) and type(value).__module__.startswith("awehps."):  # without what it has cached
            return type(value), [getattr(value, field.name) for field in fields(value)]
        if callable(value) and hasattr(value, "__wrapped__") and _stamp_of(type(value).__module__):
            return type(value), value.__wrapped__  # as under functools.cache or numba.njit
        return None

    @staticmethod
    def _function(function: FunctionType) -> Any:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        module = function.__globals__.get("__name__")
        stamp = _stamp_of(module)
        if stamp:  # a library's wrapper may hold a function of the user's
            return module, function.__code__.co_qualname, stamp, closure, function.__defaults__
        defaults = (function.__defaults__, function.__kwdefaults__)
        return function.__code__, defaults, closure, _globals_used(function), vars(function)

    @staticmethod
    def _class(kind: type) -> Any:
        stamp = _stamp_of(kind.__module__)
        if stamp:
            return kind.__module__, kind.__qualname__, stamp
        members = {name: member for name, member in vars(kind).items() if name not in _CLASS_BOOKKEEPING}
        return kind.__qualname__, kind.__bases__, members


def code_digest(value: Any) -> str:
    """A hash of a value that changes with any function in it, and with their defaults, closures and global variables.

    Raises
    ------
    UnknownCode
        If a function reads a file, looks variables up by their text, or holds something that cannot be compared.

    Examples
    --------
    >>> from functools import partial
    >>> code_digest(partial(round, ndigits=1)) == code_digest(partial(round, ndigits=2))
    False
    """
    written = io.BytesIO()
    try:
        _ByValue(written).dump(value)
    except UnknownCode:
        raise
    except Exception as error:  # an object of the user's may raise anything when it is pickled
        raise UnknownCode(f"it holds something that cannot be compared ({error})") from None
    return hashlib.sha256(written.getvalue()).hexdigest()
