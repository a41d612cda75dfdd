"""Run chunks of work in process, on local cores or on a Dask cluster, and keep those that are finished."""

import hashlib
import json
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from awehps.errors import DataWarning, InputError
from awehps.explore.own_code import UnknownCode, code_digest
from awehps.files import code_hash, write_atomic
from awehps.progress import log

_SECONDS_BETWEEN_REPORTS = 2
#: By default loky restarts a worker that grows by 300 MB, which one linear programme can take.
_WORKER_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


def fingerprint(*parts: Any) -> str:
    """A name for a piece of work, which changes with this package's code and with any of its parts.

    Parameters
    ----------
    *parts
        Bytes, or values that JSON can hold. Anything else counts by its text, so give an array as its bytes.

    Returns
    -------
    str
        32 hexadecimal digits of a SHA-256 hash.

    Examples
    --------
    >>> fingerprint("week", 1) == fingerprint("week", 2)
    False
    """
    digest = hashlib.sha256(code_hash().encode())
    for part in parts:
        content = part if isinstance(part, bytes) else json.dumps(part, default=str).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:32]


def _packed(work: Callable[[Any], Any], chunk: Any) -> bytes:
    """A task as bytes. Unlike pickle, cloudpickle can send the functions and lambdas of a notebook."""
    try:
        return cloudpickle.dumps((work, chunk))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"a function of yours holds something that cannot be sent to a worker ({error}); make that inside the "
            "function, or run with workers=1"
        ) from None


def _run_packed(task: bytes, senders_code_hash: str) -> Any:
    """Run a task on a worker."""
    if code_hash() != senders_code_hash:
        raise InputError("a worker runs another version of awehps; install the same one on every node")
    try:
        work, chunk = pickle.loads(task)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load a function of yours ({error}); install its module on every node, or define it in "
            "the notebook"
        ) from None
    return work(chunk)


def _on_cluster(work: Callable[[Any], Any], chunks: Mapping[int, Any], address: str) -> Iterator[tuple[int, Any]]:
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
        numbers = {
            client.submit(_run_packed, _packed(work, chunk), code_hash(), pure=False): number
            for number, chunk in chunks.items()
        }
        for future in distributed.as_completed(list(numbers), loop=client.loop):
            yield numbers.pop(future), future.result()


def _on_cores(work: Callable[[Any], Any], chunks: Mapping[int, Any], workers: int) -> Iterator[tuple[int, Any]]:
    """Tasks are packed a few ahead of the workers, as each holds a copy of its data."""
    # Unlike those of Python's own pool, these workers do not run the caller's script again.
    pool = loky.ProcessPoolExecutor(workers, env=_WORKER_ENVIRONMENT)
    numbers = {}
    try:
        for number, chunk in chunks.items():
            numbers[pool.submit(_run_packed, _packed(work, chunk), code_hash())] = number
            if len(numbers) > 2 * workers:
                first = next(as_completed(numbers))
                yield numbers.pop(first), first.result()
        for future in as_completed(numbers):
            yield numbers.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=bool(numbers))


def _names_by_content(work: Callable[[Any], Any], chunks: Sequence[Any]) -> list[str]:
    """A name for each chunk that changes with it and with the function; none, and a warning, if that is not sure."""
    try:
        work_digest = code_digest(work)
        return [fingerprint(work_digest, code_digest(chunk)) for chunk in chunks]
    except UnknownCode as reason:
        text = f"No checkpoints are read or kept, because a change in the work could go unseen: {reason}."
        warnings.warn(text, DataWarning, stacklevel=3)
        return []


def _kept(files: Sequence[Path]) -> dict[int, Any]:
    """The results in those checkpoints that exist and can be read, by their place in the list."""
    results = {}
    for number, file in enumerate(files):
        with suppress(OSError, ValueError):
            results[number] = json.loads(file.read_bytes())
    return results


def run_chunks(
    work: Callable[[Any], Any],
    chunks: Sequence[Any],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    name_of: Callable[[Any], str] | None = None,
) -> list[Any]:
    """Call a function on each of many chunks, here or on workers, and resume where an earlier run stopped.

    Parameters
    ----------
    work : callable
        Takes a chunk. With ``checkpoints``, JSON must be able to hold what it returns.
    chunks : sequence
    workers : int
        Processes on this machine.
    scheduler : str, optional
        Address of a running dask.distributed scheduler, used in their place.
    checkpoints : path, optional
        A folder that keeps each chunk's result as soon as it is finished.
    name_of : callable, optional
        Gives a chunk's name in that folder, such as a :func:`fingerprint`. It must change with all that can change
        the result. Without it, the name is a hash of the chunk, of ``work`` and of the variables that it uses.

    Returns
    -------
    list
        ``work(chunk)`` for each chunk, in their order.

    Warns
    -----
    DataWarning
        If no checkpoints are used, because a change in ``work`` could go unseen, as when it reads a file.

    Examples
    --------
    >>> run_chunks(sum, [[1, 2], [3, 4]])
    [3, 7]
    """
    if workers < 1:
        raise InputError(f"workers must be at least 1, got {workers}")
    files = []
    if checkpoints:
        names = map(name_of, chunks) if name_of else _names_by_content(work, chunks)
        files = [Path(checkpoints, f"{name}.json") for name in names]
    done = _kept(files)
    if done:
        log.info("%d of %d chunks are kept from an earlier run", len(done), len(chunks))

    left = {number: chunk for number, chunk in enumerate(chunks) if number not in done}
    if scheduler and left:
        finishing = _on_cluster(work, left, scheduler)
    elif workers > 1 and len(left) > 1:
        finishing = _on_cores(work, left, workers)
    else:
        finishing = ((number, work(chunk)) for number, chunk in left.items())

    last_report = time.monotonic()
    for number, result in finishing:
        done[number] = result
        if files:
            write_atomic(files[number], json.dumps(result))
        if time.monotonic() - last_report > _SECONDS_BETWEEN_REPORTS:
            last_report = time.monotonic()
            log.info("%d of %d chunks done", len(done), len(chunks))
    return [done[number] for number in range(len(chunks))]
