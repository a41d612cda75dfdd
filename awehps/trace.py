"""Tells a report which results a notebook has made, so that it is headed by the study that really ran."""

from collections.abc import Callable
from typing import Any

#: Each is called with all results that a user asks for. There are none, except while a report runs a notebook.
listeners: list[Callable[..., None]] = []


def announce(results: Any, *, is_varied: bool = False) -> None:
    """Pass results to the listeners. ``is_varied`` says that they are other results with some keys changed."""
    for listener in listeners:
        listener(results, is_varied=is_varied)
