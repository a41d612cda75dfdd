"""Notebooks in, one HTML file out.

A notebook calls :func:`start_chapter`, and hands its figures, tables and findings to the :class:`Chapter` that it gets.
The names load on first use, which keeps the command line quick.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from awehps.report.chapter import Chapter, start_chapter
    from awehps.report.tables import markdown_text

__all__ = ["Chapter", "markdown_text", "start_chapter"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'awehps.report' has no attribute {name!r}")
    from awehps.report import chapter

    return getattr(chapter, name)


def __dir__() -> list[str]:
    return list(__all__)
