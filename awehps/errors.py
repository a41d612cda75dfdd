"""The one error, the one warning and the notes that users meet."""

from collections.abc import Iterable
from dataclasses import fields
from difflib import get_close_matches
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Self, get_args


class InputError(ValueError):
    """A fault in a file, key or argument. The message names it, the cause and the cure."""

    def _render_traceback_(self) -> list[str]:
        """What Jupyter shows in place of a traceback: the fault is not in the code that found it."""
        return [f"InputError: {self}"]


class NotebookFailed(RuntimeError):
    """A notebook of a report raised something other than a fault in the input."""


class DataWarning(UserWarning):
    """Something was assumed about, filled in or left out of the data, or a key has no effect."""


class Note(str):
    """Something that the reader of a result must know: a text, with a code for programs to branch on.

    A note is its text, so it prints, compares and is stored as a string. It cannot be changed.

    Examples
    --------
    >>> note = Note("idle-key", "pv.tilt_deg has no effect")
    >>> note.code, "tilt" in note
    ('idle-key', True)
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        """Make a note from its code and its text."""
        note = super().__new__(cls, text)
        object.__setattr__(note, "code", code)
        return note

    @property
    def text(self) -> str:
        """The note as a plain string."""
        return str(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a note cannot be changed")

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.text)


def nearest(name: str, known: Iterable[str]) -> str:
    """Suggest the known name that ``name`` most resembles.

    >>> nearest("yaer", ["year", "zone"])
    "did you mean 'year'?"
    """
    names = list(known)
    same_end = [other for other in names if other.split(".")[-1] == name.split(".")[-1]]
    match = get_close_matches(name, names, n=1, cutoff=0.9)
    match = match or get_close_matches(name, same_end or names, n=1, cutoff=0 if same_end else 0.5)
    return f"did you mean {match[0]!r}?" if match else f"choose from {', '.join(names)}"


def require(record: object, **rules: tuple[bool, str]) -> None:
    """Raise one :class:`InputError` for all the fields of a record that break their rule.

    Each rule is whether the field is sound, and what it must be.
    """
    faults = [
        f"{name} must be {rule}, got {getattr(record, name)!r}" for name, (sound, rule) in rules.items() if not sound
    ]
    if faults:
        raise InputError("; ".join(faults))


def require_kind(name: str, given: object, kind: type, cure: str = "") -> None:
    """Raise an :class:`InputError` unless an argument is of its class. ``cure`` says where to get one."""
    if not isinstance(given, kind):
        fault = f"{name} must be a {kind.__name__}, got a {type(given).__name__}"
        raise InputError(f"{fault}; {cure}" if cure else fault)


#: For the plain annotations: the classes that serve, and how a message calls them.
_PLAIN: dict[type, tuple[tuple[type, ...], str]] = {
    float: ((float, int, Real), "a number"),
    int: ((int, Integral), "a whole number"),
    bool: ((bool,), "True or False"),
    str: ((str,), "a text"),
    NoneType: ((NoneType,), "None"),
}


@cache
def _kinds(record_class: Any) -> list[tuple[str, tuple[type, ...], str]]:
    """Each field that is annotated with classes: its name, the classes that serve, and those in words."""
    kinds = []
    for field in fields(record_class):
        options = get_args(field.type) if isinstance(field.type, UnionType) else (field.type,)
        if all(isinstance(option, type) for option in options):
            allowed = [_PLAIN.get(option, ((option,), f"a {option.__name__}")) for option in options]
            classes = tuple(kind for some, _ in allowed for kind in some)
            kinds.append((field.name, classes, " or ".join(words for _, words in allowed)))
    return kinds


def require_annotated_kinds(record: object) -> None:
    """Raise an :class:`InputError` for a field of a dataclass that is not of the class in its annotation."""
    record_class: Any = type(record)
    for name, classes, words in _kinds(record_class):
        given = getattr(record, name)
        if not isinstance(given, classes) and not (bool in classes and type(given).__name__ == "bool"):  # NumPy's
            shown = repr(given) if isinstance(given, str | Real | None) else f"a {type(given).__name__}"
            raise InputError(f"{name} must be {words}, got {shown}")
