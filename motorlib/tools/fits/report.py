"""A fit's intervals as a table, and its results as files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ...display import Table, significant
from ...inference.result import Experiment, Fit
from ...inference.uncertainty import estimate_text
from ...model.checks import ConvergenceError
from ..files import user_path, write_atomically, write_csv
from ..parameter_file import parameter_text

PARAMETERS, VALUES = "fitted.yaml", "fitted.csv"


def interval_table(fit: Fit, level: float = 0.95) -> Table:
    """Each fitted value with its standard error and its profile-likelihood interval at this `level`."""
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
    *names, _ = every = saved_files(len(fit.experiments))
    if not overwrite:
        refuse_existing(folder, every, "overwrite=True")
    texts, values = [_parameters(fit, experiment) for experiment in fit.experiments], list(_values(fit))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in zip(names, texts, strict=True):
        write_atomically(folder / name, text)
    write_csv(folder / VALUES, values)


def saved_files(n_experiments: int) -> list[str]:
    return [PARAMETERS, *(f"fitted_{k + 1}.yaml" for k in range(1, n_experiments)), VALUES]


def refuse_existing(folder: Path, names: Iterable[str], remedy: str) -> None:
    there = [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]
    if there:
        raise FileExistsError(f"{folder} already holds {', '.join(there)}. Choose another folder, or give {remedy}")


def _parameters(fit: Fit, experiment: Experiment) -> str:
    start = experiment.start if isinstance(experiment.start, str) else [int(flag) for flag in experiment.start]
    return parameter_text(experiment.team, f"Fitted motors.\n\n{fit}", observe=experiment.observe, start=start)


def _values(fit: Fit) -> Iterator[list[object]]:
    yield ["parameter", "unit", "value", "standard_error", "low", "high"]
    for name, value in fit.values.items():
        try:
            ends: tuple[float | None, ...] = fit.interval(name)
        except ConvergenceError:
            ends = (None, None)
        yield [name, fit.units[name].replace("²", "^2"), value, fit.errors[name], *ends]
