"""Spans of time: which ones a reply covers, and which it leaves open."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

#: A start, and an end that is not included.
Span = tuple[pd.Timestamp, pd.Timestamp]


def joined(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, and join those that overlap or touch."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return result


def covered_spans(starts: pd.DatetimeIndex, minutes: np.ndarray) -> list[Span]:
    """Return the spans that points with these starts and lengths cover together."""
    if starts.empty:
        return []
    ends = starts + pd.to_timedelta(minutes, "min")
    breaks = np.flatnonzero(starts[1:] != ends[:-1])
    firsts = starts[np.append(0, breaks + 1)]
    lasts = ends[np.append(breaks, -1)]
    return joined(zip(firsts, lasts, strict=True))


def uncovered(span: Span, covered: Iterable[Span]) -> list[Span]:
    """Return the parts of a span that lie outside all of the ``covered`` ones."""
    reached, end = span
    gaps = []
    for first, last in joined(covered):
        if reached < min(first, end):
            gaps.append((reached, min(first, end)))
        reached = max(reached, last)
    if reached < end:
        gaps.append((reached, end))
    return gaps
