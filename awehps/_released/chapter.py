"""A chapter whose results have the shape of release d6fde56."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from awehps._released.results import Results
from awehps.report import Chapter, start_chapter


def open_chapter(name: str, namespace: Mapping[str, Any], **own_keys: str) -> Chapter:
    """Start a chapter, and give its results their old attributes."""
    chapter = start_chapter(name, namespace, **own_keys)
    results = chapter.results
    return replace(chapter, results=Results(results.study, results.evaluator, results.chapters))
