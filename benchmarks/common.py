"""Timing, memory and reporting for the benchmarks."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds for one call, and its result."""
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def seconds(work: Callable[[], Any], repeats: int = 21) -> float:
    """The median time of a call, after one that warms it up."""
    work()
    return statistics.median(timed(work)[0] for _ in range(repeats))


def by_turns(ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int = 9) -> tuple[float, float]:
    """The median times of two calls that are measured by turns, so that both meet the machine in the same state."""
    theirs()
    pairs = [(seconds(ours), timed(theirs)[0]) for _ in range(rounds)]
    ours_s, theirs_s = zip(*pairs, strict=True)
    return statistics.median(ours_s), statistics.median(theirs_s)


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = work(*arguments), Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        return result, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1000
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of a module-level function, and the peak memory in MB of the whole process that ran it."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def report(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [target {target}: {'met' if met else 'MISSED'}]"
    print(f"{work}: {measured}{verdict}", flush=True)


def report_ratio(work: str, ours_s: float, theirs_s: float, other: str, at_least: float) -> None:
    ratio = theirs_s / ours_s
    measured = f"{ours_s * 1000:,.2f} ms against {theirs_s:,.2f} s for {other}, {ratio:,.1f}x"
    report(work, measured, f"{at_least:g}x", ratio >= at_least)
