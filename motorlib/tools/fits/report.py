"""A fit's intervals as a table, and its results as files."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...display import Table, significant
from ...inference.result import Experiment, Fit
from ...inference.uncertainty import estimate_text
from ...model.checks import ConvergenceError
from ..files import user_path, write_atomically, write_csv
from ..parameter_file import parameter_text

PARAMETERS = "fitted.yaml"
VALUES = "fitted.csv"
_FOR_EXCEL = "fitted-excel.csv"  # the copy that `write_csv` adds, and keeps up to date if it is there


def interval_table(fit: Fit, level: float = 0.95) -> Table:
    """Return a table of the fitted values, with their errors and profile-likelihood intervals at `level`."""
    rows, notes = [], []
    for name, value in fit.values.items():
        try:
            ends = [significant(end) for end in fit.interval(name, level)]
        except ConvergenceError as error:  # the other parameters' intervals are still worth having
            ends = ["–", "–"]
            notes.append(f"{name} has no interval: {error}.")
        rows.append([name, fit.units[name], estimate_text(value, fit.errors[name]), *ends])
    return Table(["parameter", "unit", "value", f"{100 * level:g}% from", "to"], rows, notes)


def save_fit(fit: Fit, folder: Path | str, *, overwrite: bool = False) -> None:
    """Write fitted.yaml, a parameter file with the fitted team, and fitted.csv, with errors and 95% intervals.

    In a joint fit that is the first experiment's team, and the others are in fitted_2.yaml and so on.
    overwrite: replace those files if they are there.
    """
    folder = user_path(folder)
    names = saved_files(len(fit.experiments))
    if not overwrite:
        refuse_existing(folder, names, "overwrite=True")
    with staged(folder) as stage:
        for name, experiment in zip(names, fit.experiments, strict=False):
            write_atomically(stage / name, _parameter_file(fit, experiment))
        write_csv(stage / VALUES, _values(fit))


def saved_files(n_experiments: int) -> list[str]:
    """Return the names of the files that `save_fit` writes: each experiment's parameters, and then the values."""
    return [PARAMETERS, *(f"fitted_{k + 1}.yaml" for k in range(1, n_experiments)), VALUES]


def refuse_existing(folder: Path, names: Iterable[str], remedy: str) -> None:
    """Raise FileExistsError if the folder holds any of these files. `remedy` is the option that overwrites them."""
    there = [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]
    if there:
        raise FileExistsError(f"{folder} already holds {', '.join(there)}. Choose another folder, or give {remedy}")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `folder`, whose files move up into `folder` only if the block succeeds.

    So a failure leaves no results that are half written, or that would block another try.
    """
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        hidden = tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)
    except OSError as error:
        raise type(error)(f"cannot write to {folder}: {error.strerror}") from None
    try:
        with hidden:
            stage = Path(hidden.name).resolve()
            if (folder / _FOR_EXCEL).exists():
                (stage / _FOR_EXCEL).touch()
            yield stage
            files = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
            for subfolder in {name.parent for name in files}:  # first, since only this step needs room on the disk
                (folder / subfolder).mkdir(parents=True, exist_ok=True)
            for name in files:
                os.replace(stage / name, folder / name)
    finally:
        if is_new:
            with suppress(OSError):  # it stays unless it is empty
                folder.rmdir()


def _parameter_file(fit: Fit, experiment: Experiment) -> str:
    """Return the text of a parameter file with this experiment's fitted team, under a comment that shows the fit."""
    start = experiment.start if isinstance(experiment.start, str) else [int(flag) for flag in experiment.start]
    return parameter_text(experiment.team, f"Fitted motors.\n\n{fit}", observe=experiment.observe, start=start)


def _values(fit: Fit) -> Iterator[list[object]]:
    """Yield the rows of fitted.csv, beginning with its header."""
    yield ["parameter", "unit", "value", "standard_error", "low", "high"]
    for name, value in fit.values.items():
        try:
            ends: tuple[float | None, ...] = fit.interval(name)
        except ConvergenceError:
            ends = (None, None)
        yield [name, fit.units[name].replace("²", "^2"), value, fit.errors[name], *ends]
