"""The one error, the one warning and the notes that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class InputError(ValueError):
    """A fault in a file, key or argument. The message names it, the cause and the cure."""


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
