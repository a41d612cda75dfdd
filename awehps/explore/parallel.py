"""Run chunks of work in process, on local cores or on a Dask cluster, and keep those that are finished."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from awehps.errors import InputError
from awehps.files import code_hash, write_atomic
from awehps.progress import log


def fingerprint(*parts: Any) -> str:
    """A hash of this package's code and of ``parts``, which are bytes or can be written as JSON."""
    digest = hashlib.sha256(code_hash().encode())
    for part in parts:
        digest.update(
            hashlib.sha256(part if isinstance(part, bytes) else json.dumps(part, default=str).encode()).digest()
        )
    return digest.hexdigest()[:32]


def _on_cluster(work: Callable[[Any], Any], chunks: dict[int, Any], address: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs the extra 'cluster': pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check --scheduler") from None
    with client:
        # The data travel with each task, so the scheduler can hand it to another worker if one is lost.
        futures = {client.submit(_checked, work, code_hash(), chunk, pure=False): at for at, chunk in chunks.items()}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            yield futures.pop(future), future.result()


def _checked(work: Callable[[Any], Any], expected: str, chunk: Any) -> Any:
    if code_hash() != expected:
        raise InputError("a worker runs another version of awehps; install the same one on every node")
    return work(chunk)


def _on_cores(work: Callable[[Any], Any], chunks: dict[int, Any], workers: int) -> Iterator[tuple[int, Any]]:
    pool = ProcessPoolExecutor(workers, mp_context=get_context("spawn"))
    try:
        futures = {pool.submit(work, chunk): at for at, chunk in chunks.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_chunks(
    work: Callable[[Any], Any],
    chunks: Sequence[Any],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: Path | None = None,
    name_of: Callable[[Any], str] = fingerprint,
) -> list[Any]:
    """``work(chunk)`` for each chunk, in their order. Results must survive being written as JSON.

    In ``checkpoints`` each is kept under ``name_of(chunk)``, which must change with all that can change it.
    """
    if workers < 1:
        raise InputError(f"workers must be at least 1, got {workers}")
    done: dict[int, Any] = {}
    files = [checkpoints / f"{name_of(chunk)}.json" for chunk in chunks] if checkpoints else []
    for at, file in enumerate(files):
        try:
            done[at] = json.loads(file.read_bytes())
        except (OSError, ValueError):
            continue
    if done:
        log.info("%d of %d chunks are kept from an earlier run", len(done), len(chunks))
    left = {at: chunk for at, chunk in enumerate(chunks) if at not in done}
    results: Iterator[tuple[int, Any]] = ((at, work(chunk)) for at, chunk in left.items())
    if scheduler and left:
        results = _on_cluster(work, left, scheduler)
    elif workers > 1 and len(left) > 1:
        results = _on_cores(work, left, workers)
    reported = time.monotonic()
    for at, result in results:
        done[at] = result
        if files:
            write_atomic(files[at], json.dumps(result))
        if time.monotonic() - reported > 2:
            reported = time.monotonic()
            log.info("%d of %d chunks done", len(done), len(chunks))
    return [done[at] for at in range(len(chunks))]
