"""Notebooks in, a report out, which anyone can verify.

:func:`make_report` takes any notebook. One that calls :func:`start_chapter` can also name and caption its figures and
tables. The names load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from awehps.report.chapter import Chapter, start_chapter
    from awehps.report.live import LiveView, live_view
    from awehps.report.request import make_report
    from awehps.report.tables import markdown_text
    from awehps.report.two_studies import TwoStudies, compare_studies
    from awehps.report.verification import Verdict, verify

__all__ = [
    "Chapter",
    "LiveView",
    "TwoStudies",
    "Verdict",
    "compare_studies",
    "live_view",
    "make_report",
    "markdown_text",
    "start_chapter",
    "verify",
]

_HOMES = {
    "Chapter": "chapter",
    "start_chapter": "chapter",
    "LiveView": "live",
    "live_view": "live",
    "make_report": "request",
    "markdown_text": "tables",
    "TwoStudies": "two_studies",
    "compare_studies": "two_studies",
    "Verdict": "verification",
    "verify": "verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'awehps.report' has no attribute {name!r}")
    return getattr(import_module(f"awehps.report.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
