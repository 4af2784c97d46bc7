"""Where points run: in local kernels, or on Dask workers. Notebooks and results travel as values, never as paths."""

import sys
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import nbformat

from ... import __version__
from ...workbook.parallel import thread_limits
from ..running.cores import fit_to_descriptors, share_cores
from ..running.pool import Ended, Execute, KernelPool, as_they_end, side_by_side
from .point import FOLDER_VARIABLE, FORMAT, NOTEBOOK, RESULT, json_with_format


class Outcome(NamedTuple):
    files: dict[str, bytes]  # what the point wrote, by name, with its executed notebook
    error: str | None


@contextmanager
def run_locally(
    text: str, injected: Mapping[Any, Any], uses: int, jobs: int | None, folder: Path | None
) -> Iterator[Ended]:
    """Run the notebook `text` in `folder` on this machine, and yield the points with their future outcomes.

    `injected` has each point's parameters, and a kernel runs up to `uses` points.
    """
    width, threads = share_cores(jobs, len(injected))

    def run(execute: Execute, point: Any) -> Outcome:
        return _run_point(partial(execute, folder=folder), text, injected[point], threads)

    with side_by_side(run, injected, width, uses) as ended:
        yield ended


@contextmanager
def run_on_dask(text: str, injected: Mapping[Any, Any], uses: int, jobs: int | None, address: str) -> Iterator[Ended]:
    """Run the notebook `text` on the Dask scheduler at `address`, and yield the points with their future outcomes."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install this project with its `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:  # closing the client releases its tasks, which is how a worker learns to stop
        _require_same_python(client.get_versions())
        task = (text, uuid.uuid4().hex, uses)

        def submit(point: Any) -> Any:
            # The call is sent as text. Compiled code would crash a worker that joins later with another Python, and
            # unpickling a reference would import this package on the scheduler's and the worker's event loops.
            # The arguments are bound, or Dask would search them for tasks and keys of its own.
            call = f"import_module({__name__!r})._run_on_worker(*arguments)"
            names = {"import_module": import_module, "arguments": (task, injected[point], __version__)}
            return client.submit(partial(eval, call, names), pure=False)

        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        yield as_they_end(submit, injected, lambda: jobs or 2 * max(1, sum(client.nthreads().values())))


def _require_same_python(versions: Any) -> None:
    """Refuse a cluster with another minor version of Python, which Dask does not support."""
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    workers = {f"worker at {address}": report for address, report in versions["workers"].items()}
    for member, report in ({"scheduler": versions["scheduler"]} | workers).items():
        theirs = ".".join(report["host"]["python"].split(".")[:2])
        if theirs != ours:
            raise ValueError(
                f"the Dask {member} has Python {theirs} and this sweep has {ours}: use one version for both"
            )


@cache
def _kernels_of(sweep_id: str, uses: int) -> KernelPool:
    """Return a worker's kernels for one sweep. No other sweep may have them, since imported modules stay in them."""
    return KernelPool(uses)


def _run_on_worker(task: tuple[str, str, int], parameters: dict[str, Any], version: str) -> Outcome:
    """Run one point on a Dask worker and return its outcome. `version` is that of motorlib where the sweep began.

    Every version takes these three arguments, so that a worker of another version can say that it differs.
    """
    from distributed import Reschedule, get_worker

    if version != __version__:
        return Outcome({}, f"the worker has motorlib {__version__} and the sweep was started with {version}")
    text, sweep_id, uses = task
    worker = get_worker()
    record = None
    # Dask has no public way to tell a running task that it is cancelled. Without this one, the point runs to its end.
    with suppress(AttributeError, KeyError):
        record = worker.state.tasks[worker.get_current_task()]
        fit_to_descriptors(worker.state.nthreads)

    def closing() -> bool:
        # Not "closing_gracefully": a worker that is being retired may still finish what it has begun.
        return worker.status.name in ("closing", "closed")

    def cancelled() -> bool:
        return getattr(record, "state", None) == "cancelled" or closing()

    outcome = _run_point(partial(_kernels_of(sweep_id, uses).execute, cancelled=cancelled), text, parameters, threads=1)
    if outcome.error and closing():
        raise Reschedule
    return outcome


def _run_point(execute: Execute, text: str, parameters: dict[str, Any], threads: int) -> Outcome:
    """Run the notebook `text` with one point's parameters, and return its files and any error."""
    with tempfile.TemporaryDirectory(prefix="motorlib-", ignore_cleanup_errors=True) as scratch:
        environment = thread_limits(threads) | {FOLDER_VARIABLE: scratch}
        done = execute(nbformat.reads(text, as_version=4), parameters, environment=environment)
        written = (path for path in Path(scratch).rglob("*") if path.is_file())
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in written}
    # A user's notebook need not save anything; its executed copy is then the result.
    files.setdefault(RESULT, json_with_format(FORMAT, parameters=parameters, results={}, runs=None).encode())
    ours = files[RESULT].startswith(b'{\n "format"')
    clash = None if ours and NOTEBOOK not in files else f"{RESULT} and {NOTEBOOK} are the sweep's own: use another name"
    return Outcome(files | {NOTEBOOK: nbformat.writes(done.notebook).encode()}, done.error or clash)


def outcome_of(future: Any) -> Outcome:
    """Return the outcome in a point's finished future, or a failure if the point never reached its notebook's end."""
    try:
        return future.result()
    except Exception as error:
        reason = str(error).partition("\n")[0]
        return Outcome({}, f"its worker or scheduler was lost ({type(error).__name__}: {reason})")
