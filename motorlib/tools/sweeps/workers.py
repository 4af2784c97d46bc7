"""Where points run: in local kernels, or on Dask workers. Notebooks and results travel as values, never as paths."""

import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import nbformat

from ... import __version__
from ...workbook.parallel import thread_limits
from ..running.cores import fit_to_descriptors, share_cores
from ..running.execution import execute
from ..running.kernel import Kernel
from .point import FOLDER_VARIABLE, FORMAT, NOTEBOOK, RESULT, json_with_format

POINTS_A_KERNEL = 500  # so that whatever a notebook or Jupyter leaves behind in one cannot grow without end
IDLE_SECONDS = 3.0  # then a kernel closes itself, since a worker is not told when a sweep ends or is killed
# Kernels between two points, each with the sweep that it serves and the timer that will close it.
_idle: dict[Kernel, tuple[str, threading.Timer]] = {}
_idle_lock = threading.Lock()


# A notebook's text, and an id for the sweep if its points may share kernels. A worker of any version can unpickle it.
Task = tuple[str, str | None]


class Outcome(NamedTuple):
    files: dict[str, bytes]  # what the point wrote, by name, with its executed notebook
    error: str | None


class Pool(NamedTuple):
    """`submit` takes a point's parameters and returns a future. `room` is how many to keep submitted."""

    submit: Callable[[dict[str, Any]], Any]
    room: Callable[[], int]


@contextmanager
def local_pool(task: Task, jobs: int | None, points: int, folder: Path | None) -> Iterator[Pool]:
    """Yield a pool that runs each point in a kernel on this machine, which a thread here watches."""
    width, threads = share_cores(jobs, points)
    _, sweep_id = task
    stop = threading.Event()
    pool = ThreadPoolExecutor(width)
    run = partial(_run_point, task, threads=threads, cancelled=stop.is_set, folder=folder)
    try:
        # With a second point waiting for each kernel, none is idle while a result is being written.
        yield Pool(partial(pool.submit, run), lambda: 2 * width)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        with ThreadPoolExecutor(width) as closing:
            while kernel := _take_idle(sweep_id):
                closing.submit(kernel.close)


@contextmanager
def dask_pool(task: Task, jobs: int | None, address: str) -> Iterator[Pool]:
    """Yield a pool that runs each point on a worker of the Dask scheduler at `address`."""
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

        def submit(parameters: dict[str, Any]) -> Any:
            # The call is sent as text. Compiled code would crash a worker that joins later with another Python, and
            # unpickling a reference would import this package on the scheduler's and the worker's event loops.
            # The arguments are bound, or Dask would search them for tasks and keys of its own.
            call = f"import_module({__name__!r})._run_on_worker(*arguments)"
            names = {"import_module": import_module, "arguments": (task, parameters, __version__)}
            return client.submit(partial(eval, call, names), pure=False)

        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        yield Pool(submit, lambda: jobs or 2 * max(1, sum(client.nthreads().values())))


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


def _run_on_worker(task: Task, parameters: dict[str, Any], version: str) -> Outcome:
    """Run one point on a Dask worker and return its outcome. `version` is that of motorlib where the sweep began."""
    from distributed import Reschedule, get_worker

    if version != __version__:
        return Outcome({}, f"the worker has motorlib {__version__} and the sweep was started with {version}")
    worker = get_worker()
    record = None
    # Dask has no public way to tell a running task that it is cancelled. Without this one, the point runs to its end.
    with suppress(AttributeError, KeyError):
        record = worker.state.tasks[worker.get_current_task()]
        fit_to_descriptors(worker.state.nthreads)

    def closing() -> bool:
        # Not "closing_gracefully": a worker that is being retired may still finish what it has begun.
        return worker.status.name in ("closing", "closed")

    outcome = _run_point(task, parameters, 1, lambda: getattr(record, "state", None) == "cancelled" or closing())
    if outcome.error and closing():
        raise Reschedule
    return outcome


def _run_point(
    task: Task, parameters: dict[str, Any], threads: int, cancelled: Callable[[], bool], folder: Path | None = None
) -> Outcome:
    """Run one point's notebook in `folder`, or in an empty one, and return its files and any error."""
    text, sweep_id = task
    notebook = nbformat.reads(text, as_version=4)
    with tempfile.TemporaryDirectory(prefix="motorlib-", ignore_cleanup_errors=True) as scratch:
        environment = thread_limits(threads) | {FOLDER_VARIABLE: scratch}
        with _kernel_for(sweep_id) as kernel:
            done = execute(
                notebook, parameters, folder=folder, environment=environment, cancelled=cancelled, kernel=kernel
            )
        written = (path for path in Path(scratch).rglob("*") if path.is_file())
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in written}
    # A user's notebook need not save anything; its executed copy is then the result.
    files.setdefault(RESULT, json_with_format(FORMAT, parameters=parameters, results={}, runs=None).encode())
    ours = files[RESULT].startswith(b'{\n "format"')
    clash = None if ours and NOTEBOOK not in files else f"{RESULT} and {NOTEBOOK} are the sweep's own: use another name"
    return Outcome(files | {NOTEBOOK: nbformat.writes(done.notebook).encode()}, done.error or clash)


@contextmanager
def _kernel_for(sweep_id: str | None) -> Iterator[Kernel]:
    """Yield an idle kernel of this sweep or a new one, and keep it afterwards. Without an id it is used once."""
    kernel = _take_idle(sweep_id) or Kernel(POINTS_A_KERNEL if sweep_id else 1)
    try:
        yield kernel
    finally:
        if sweep_id and kernel.is_open:
            timer = threading.Timer(IDLE_SECONDS, _close_if_idle, [kernel])
            timer.daemon = True  # a kernel ends with its parent anyway
            with _idle_lock:
                _idle[kernel] = sweep_id, timer
                timer.start()


def _take_idle(sweep_id: str | None) -> Kernel | None:
    """Return an idle kernel of this sweep, now no longer listed as idle, or None."""
    with _idle_lock:
        for kernel, (its_sweep, timer) in _idle.items():
            if its_sweep == sweep_id:
                timer.cancel()
                del _idle[kernel]
                return kernel
    return None


def _close_if_idle(kernel: Kernel) -> None:
    with _idle_lock:
        was_idle = _idle.pop(kernel, None)
    if was_idle:
        kernel.close()
