"""`sweep`: run the points that a folder lacks."""

import json
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import EllipsisType
from typing import Any

import nbformat
from tqdm import tqdm

from ...workbook.chapters import shipped_notebooks
from ...workbook.inputs.quantities import parse_flag
from ...workbook.inputs.text import letters
from ...workbook.parallel import checked_jobs
from ..files import user_path, write_atomically
from ..parameter_file import read_parameters
from ..running.execution import declared_parameters, read_notebook
from .folder import SweepFolder
from .plan import GridPoint, make_plan
from .point import NOTEBOOK, RESULT
from .results import Sweep, load_sweep
from .resuming import injections
from .summary import write_figure, write_table
from .varying import ignored_value
from .workers import Outcome, Pool, dask_pool, local_pool


class SweepError(RuntimeError):
    """Some points failed. `failures` gives the reason for each by name, and `sweep` holds the points that did not."""

    def __init__(self, failures: dict[str, str], sweep: Sweep):
        lines = [f"  {name}: {reason}" for name, reason in sorted(failures.items())]
        total = len(failures)
        super().__init__("\n".join([f"{total} {'point' if total == 1 else 'points'} failed:", *lines[:20]]))
        self.failures = failures
        self.sweep = sweep

    def __reduce__(self) -> tuple[Any, ...]:
        # So that it crosses from one process to another: an exception is otherwise rebuilt from its message alone.
        return type(self), (self.failures, self.sweep)


def sweep(
    out: Path | str,
    *,
    vary: Mapping[str, Any] | None | EllipsisType = ...,
    parameters_file: Path | str | None = None,
    notebook: Path | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    reuse_kernels: bool | EllipsisType = ...,
    **parameters: Any,
) -> Sweep:
    """Run the one-point notebook, or your own, at each point that the folder `out` lacks, and return the sweep.

    There is a point for each combination of trap force, team, detachment law and varied value.

    parameters: those of the notebook, over those of `parameters_file`. `trap_force` and `detachment` may be lists,
        `motors` may be a list of teams, `methods` picks the theories, and `n_runs=0` is theory only. Forces are in pN.
        With a `trap_stiffness` (pN/nm), `trap_force` is the load at the trap's centre, and by default 0.
    vary: a list of values for each of some names that `Team.with_values` takes, as in {"motor1.speed": [400, 800]}.
        Values are in nm, s and pN, or text such as "0.4 µm/s". A name may also be your notebook's own parameter.
    jobs: points at a time; by default one for each core.
    scheduler: the address of a Dask scheduler, to run them there.
    reuse_kernels: run point after point in a kernel, which saves two seconds each. Variables are cleared between
        them, but imported modules stay as they are. By default this is on, except for your own notebook.
    """
    jobs = checked_jobs(jobs)
    notebook = user_path(notebook).resolve() if notebook else None
    source = read_notebook(notebook or shipped_notebooks() / "point.ipynb")
    declared = declared_parameters(source)
    # A notebook's own use of the name `vary` or `reuse_kernels` comes first. `make_plan` decides that for `vary`.
    if vary is not ...:
        parameters["vary"] = vary
    if letters("reuse_kernels") in map(letters, declared) and reuse_kernels is not ...:
        parameters["reuse_kernels"] = reuse_kernels
        reuse_kernels = ...
    reuse = notebook is None if reuse_kernels is ... else bool(parse_flag("reuse_kernels", reuse_kernels))
    sources = [read_parameters(parameters_file, declared if notebook else ())] if parameters_file else []
    plan = make_plan([*sources, parameters], source if notebook else None)
    task = (nbformat.writes(source), uuid.uuid4().hex if reuse else None)

    folder = SweepFolder(out)
    failures = {}
    with folder.claim(plan) as plan:
        finished = {point for point in folder.plan().grid() if folder.is_finished(point)}
        points = list(plan.grid())
        wanted = [point for point in points if point not in finished]
        injected = injections(plan, wanted, finished, folder.result, declared)
        if scheduler and wanted:
            workers = dask_pool(task, jobs, scheduler)
        else:  # a user's notebook runs in its own folder, where its relative paths point
            workers = local_pool(task, jobs, len(wanted), notebook.parent if notebook else None)
        counts: dict[str, Any] = {"total": len(points), "initial": len(points) - len(wanted), "unit": "point"}
        try:
            with workers as pool, tqdm(**counts, disable=not progress) as bar:
                for point, (files, error) in _outcomes(pool, injected):
                    if error is None and notebook and plan.varied:
                        error = ignored_value(injected[point], json.loads(files[RESULT])["parameters"], plan.varied)
                    if error is None:
                        folder.keep(point, files)
                    elif files:
                        write_atomically(folder.failure_path(point), files[NOTEBOOK])
                        failures[point.name] = f"{error} (see {folder.failure_path(point)})"
                    else:
                        failures[point.name] = error
                    bar.update()
        finally:
            done = load_sweep(folder.path)
            write_table(done)
        write_figure(done)
    if failures:
        raise SweepError(failures, done)
    return done


def _outcomes(pool: Pool, injected: dict[GridPoint, dict[str, Any]]) -> Iterator[tuple[GridPoint, Outcome]]:
    """Yield each point with its outcome as it ends. Few are submitted at a time, so that few runs are in memory."""
    waiting = list(reversed(injected))  # the next point is the last
    running: dict[GridPoint, Any] = {}  # each one's future
    while waiting or running:
        try:
            for _ in range(min(len(waiting), pool.room() - len(running)) if waiting else 0):
                running[waiting[-1]] = pool.submit(injected[waiting[-1]])
                waiting.pop()
        except Exception as error:  # a lost scheduler, which Dask reports in several ways
            while waiting:
                yield waiting.pop(), _lost(error)
        for point in _wait_for_any(running):
            try:
                outcome = running.pop(point).result()
            except Exception as error:  # a lost worker or scheduler: the point never reached its notebook's end
                outcome = _lost(error)
            yield point, outcome


def _wait_for_any(running: dict[GridPoint, Any]) -> list[GridPoint]:
    """Return the points whose futures are done. After two seconds it returns none, since workers may have joined.

    It polls, because local and Dask futures share no way of waiting.
    """
    for _ in range(100):
        ready = [point for point, future in running.items() if future.done()]
        if ready or not running:
            break
        time.sleep(0.02)
    return ready


def _lost(error: Exception) -> Outcome:
    """Return the outcome of a point whose worker or scheduler was lost with this error."""
    reason = str(error).partition("\n")[0]
    return Outcome({}, f"its worker or scheduler was lost ({type(error).__name__}: {reason})")
