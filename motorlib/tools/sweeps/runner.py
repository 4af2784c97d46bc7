"""`sweep`: run the points that a folder lacks."""

import json
from collections.abc import Mapping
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
from .plan import make_plan
from .point import NOTEBOOK, RESULT
from .results import Sweep, load_sweep
from .resuming import injections
from .summary import write_figure, write_table
from .varying import ignored_value
from .workers import outcome_of, run_locally, run_on_dask

POINTS_A_KERNEL = 500  # so that whatever a notebook or Jupyter leaves behind in one cannot grow without end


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
        Values are in nm, s and pN, or text such as "0.4 µm/s".
    jobs: points at a time; by default one for each core.
    scheduler: the address of a Dask scheduler, to run them there.
    reuse_kernels: run point after point in a kernel, which saves two seconds each. Variables are cleared between
        them, but imported modules stay as they are. By default this is on, except for your own notebook.
    """
    jobs = checked_jobs(jobs)
    notebook = user_path(notebook).resolve() if notebook else None
    source = read_notebook(notebook or shipped_notebooks() / "point.ipynb")
    declared = declared_parameters(source)
    options: dict[str, Any] = {"vary": None, "reuse_kernels": notebook is None}
    for name, value in (("vary", vary), ("reuse_kernels", reuse_kernels)):
        if value is not ...:  # a notebook's own use of either name comes first
            receiver = parameters if letters(name) in map(letters, declared) else options
            receiver[name] = value
    uses = POINTS_A_KERNEL if parse_flag("reuse_kernels", options["reuse_kernels"]) else 1
    sources = [read_parameters(parameters_file, declared if notebook else ())] if parameters_file else []
    plan = make_plan([*sources, parameters], source if notebook else None, options["vary"])

    folder = SweepFolder(out)
    failures = {}
    with folder.claim(plan) as plan:
        finished = {point for point in folder.plan().grid() if folder.is_finished(point)}
        points = list(plan.grid())
        wanted = [point for point in points if point not in finished]
        injected = injections(plan, wanted, finished, folder.result, declared)
        if scheduler and wanted:
            workers = run_on_dask(nbformat.writes(source), injected, uses, jobs, scheduler)
        else:  # a user's notebook runs in its own folder, where its relative paths point
            workers = run_locally(nbformat.writes(source), injected, uses, jobs, notebook.parent if notebook else None)
        counts: dict[str, Any] = {"total": len(points), "initial": len(points) - len(wanted), "unit": "point"}
        try:
            with workers as ended, tqdm(**counts, disable=not progress) as bar:
                for point, future in ended:
                    files, error = outcome_of(future)
                    if error is None and notebook and plan.varied:
                        saved = json.loads(files[RESULT])["parameters"]
                        error = ignored_value(plan.values(point), injected[point], saved)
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
