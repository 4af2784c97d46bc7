"""Calling one function on many items, with a progress bar, on every core if the work is long enough."""

import os
import time
from collections.abc import Callable, Sequence
from typing import Any

import loky

from ..model.checks import whole
from ..progress import progress

MAX_JOBS = 1024
_WORTH_A_PROCESS = 2.0  # s of work still to do; a new process takes about half of that to start


def thread_limits(threads: int) -> dict[str, str]:
    """Return the environment that gives a process's simulator this many threads. BLAS gets one, as more only spin."""
    of_blas = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    return dict.fromkeys(of_blas, "1") | {"NUMBA_NUM_THREADS": str(threads)}


def checked_jobs(jobs: int | None) -> int | None:
    """Return the number of jobs that the user asked for, or None for the default."""
    return None if jobs is None else whole("jobs", jobs, 1, MAX_JOBS)


def map_with_progress(function: Callable[[Any], Any], items: Sequence[Any], label: str, jobs: int | None) -> list[Any]:
    """Return `function(item)` for each item, computed by at most `jobs` processes, of which this is one.

    By default there is one for each core, or NUMBA_NUM_THREADS of them if that is set, as in a sweep's kernels.
    """
    cores = int(os.environ.get("NUMBA_NUM_THREADS") or loky.cpu_count())
    jobs = checked_jobs(jobs) or cores
    results: dict[int, Any] = {}
    with progress(label) as report:
        for k, item in enumerate(items):
            began = time.perf_counter()
            results[k] = function(item)
            report(len(results), len(items))
            seconds_left = (time.perf_counter() - began) * (len(items) - len(results))
            # The first call may have had modules to import, so its time says little of the others'.
            if jobs > 1 and k > 0 and seconds_left > _WORTH_A_PROCESS:
                break
        rest = range(len(results), len(items))
        if rest:
            # The other processes work forwards through the rest. This one works backwards until it meets them.
            pool = loky.ProcessPoolExecutor(min(jobs - 1, len(rest)), env=thread_limits(1))
            try:
                futures = {k: pool.submit(function, items[k]) for k in rest}
                for k in reversed(rest):
                    results[k] = function(items[k]) if futures[k].cancel() else futures[k].result()
                    report(len(results), len(items))
            finally:
                pool.shutdown(kill_workers=True)
    return [results[k] for k in range(len(items))]
