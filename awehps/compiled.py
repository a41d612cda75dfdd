"""Compile a function with numba, and keep the machine code for the next run.

numba's own cache looks at one source file, so it runs old code after a change to a function or a constant that came
from another. It also stops the program if its folder cannot be written, or a file in it is damaged. This one does
neither: whatever is wrong with it, the function is compiled anew.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from awehps.files import write_atomic

__all__ = ["compiled"]


_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from awehps((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32


@cache
def _imported_files(file: Path) -> list[Path]:
    """The package's files from which a file imports."""
    candidates = []
    for module, names in _IMPORT.findall(file.read_bytes()):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        candidates += [place.with_suffix(".py"), place / "__init__.py"] if module else []
        candidates += [place / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return [candidate for candidate in candidates if candidate.is_file()]


@cache
def _source_hash(file: Path) -> str:
    """A hash of numba's version, of a file, and of all that it imports from the package, directly or not."""
    reached = [file]
    for known in reached:  # the list grows on the way
        reached += [other for other in dict.fromkeys(_imported_files(known)) if other not in reached]
    digest = hashlib.sha256(numba.__version__.encode())
    for source in reached:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class _Files:
    """One function's machine code: a file for each signature, named for its sources and headed by a checksum."""

    def __init__(self, folder: Path, function: str, source_hash: str) -> None:
        self.folder = folder
        self.function = function
        self.source_hash = source_hash

    def _path(self, key: Any) -> Path:
        signature = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        return self.folder / f"{self.function}.{self.source_hash}.{signature}.nbc"

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        checksum = stored[:_CHECKSUM_BYTES]
        content = stored[_CHECKSUM_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None

    def save(self, key: Any, code: Any) -> None:
        content = dumps(code)
        write_atomic(self._path(key), hashlib.sha256(content).digest() + content)
        for file in self.folder.glob(f"{self.function}.*.nbc"):
            if self.source_hash not in file.name:
                file.unlink()

    def flush(self) -> None:
        """Do nothing: a file is never out of date under its own name."""


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        self._cache_file = _Files(Path(self.cache_path), f"{source.stem}.{function.__name__}", _source_hash(source))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def compiled[Function: Callable[..., Any]](**options: Any) -> Callable[[Function], Function]:
    """Decorate a function, so that numba compiles it and the code is kept.

    It is compiled anew after a change to its own file, or to what that imports from this package. Other files of your
    own are not followed.

    Parameters
    ----------
    **options
        Those of ``numba.njit``, but for ``cache``.
    """

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):  # there is no folder that can be written
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate
