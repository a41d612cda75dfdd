"""The one error and the one warning that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault in a file, key or argument. The message names it, the cause and the cure."""


class DataWarning(UserWarning):
    """Something was assumed about, filled in or left out of the data."""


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
