"""A table of measurements as checked arrays. It may be a DataFrame or any mapping of columns."""

import reprlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.setup import Setup
from .columns import INSTRUMENT, LABELS, MEANS, OF_A_RUN, RUNS, STATISTICS, Columns, check_rows, column, row_name
from .doubts import depend_on
from .histograms import MAX_ROWS, runs_of_bins
from .remedies import PEAK_FORCES, remedy

_TRAP_UNITS = {"trap_force": "pN", "trap_stiffness": "pN/nm"}


def checked_columns(data: Any, setup: Setup) -> tuple[Columns, list[str]]:
    """Return the columns that a fit uses, with NaN for a blank, and a note of each choice that had to be made."""
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise TypeError(
            'data must be a DataFrame or a mapping of columns, such as {"time": runs.time, "length": runs.length}, '
            f"not a {type(data).__name__}. wb.read_measurements reads a file"
        )
    notes: list[str] = []
    names = list(data.columns if hasattr(data, "columns") else data)
    if {"track", "time", "position"} <= set(names) and len(set(data["track"])) < len(data["track"]):
        raise ValueError(
            "data has the points of tracks, and a fit needs a row for each run. Save it as a CSV file, which "
            "wb.read_measurements joins into runs. If the rows are runs already, leave out the position"
        )
    # A table read from a file is indexed by the rows' numbers there.
    file_rows = np.asarray(data.index) if getattr(getattr(data, "index", None), "name", None) == "row" else None
    sources = {name: name for name in (*_TRAP_UNITS, *MEANS, *RUNS, "bin_count") if name in names}
    if setup.observe == "cargo" and "cargo_length" in names:
        sources["length"] = "cargo_length"
        notes.append("Lengths end at the cargo, so they were taken from cargo_length.")
    columns = {name: _numbers(source, data[source], file_rows) for name, source in sources.items()}
    columns = {name: values for name, values in columns.items() if name == "trap_force" or not np.isnan(values).all()}
    measured = set(columns) & {*MEANS, "time", "length"}
    if measured == {"run_length"} and set(columns) & {"min_length", "cut_off", "bin_count"}:
        columns["length"] = columns.pop("run_length")
        notes.append("Beside min_length, cut_off or bin_count, run_length was taken as the length of each run.")
    single = _is_single(columns, names)
    columns = _completed(columns, setup, single, notes)
    check_rows(columns, single, file_rows)

    unused = [name for name in names if name not in sources.values()]
    if unused:  # a heading that was not recognised would otherwise cost its data without a word
        notes.append(f"Columns that were not used: {reprlib.repr(unused)}.")
    if "cargo_length" in unused and single and "length" not in columns:
        notes.append("To use cargo_length, fit with observe='cargo'.")
    if "bin_count" in columns:
        return runs_of_bins(_runs(columns, notes) if single else columns, notes), notes
    labels = {name: np.asarray(data[name], dtype=str) for name in unused if name in LABELS or _has_labels(data[name])}
    if single:
        _note_pooling(columns, labels, single, notes)
        return _runs(columns, notes), notes
    rows = _one_experiment({name: labels.pop(name) for name in LABELS if name in labels}, notes)
    means = {name: values[rows] for name, values in columns.items()}
    _note_pooling(means, labels, single, notes)
    return means, notes


def _completed(columns: Columns, setup: Setup, single: bool, notes: list[str]) -> Columns:
    """Return equally long columns, with the team's trap if they have none, and what a run's velocity implies."""
    for name, unit in _TRAP_UNITS.items():
        value = getattr(setup.team, name)
        if name not in columns and (value or name == "trap_force"):
            columns = {name: np.array(value)} | columns
            notes.append(f"The data have no {name}, so every row was taken to be at the team's {value:g} {unit}.")
    columns = _equally_long(columns)
    for name in set(columns) & set(INSTRUMENT) - {"min_time"}:
        columns[name][np.isnan(columns[name])] = INSTRUMENT[name]
    if single and "velocity" in columns and "length" not in columns:
        columns["length"] = columns["velocity"] * columns["time"]
        notes.append("Each run's length was taken to be its velocity times its time.")
    if single and "velocity" in columns and "time" not in columns:
        columns["time"] = abs(columns["length"] / np.where(columns["velocity"] == 0, np.nan, columns["velocity"]))
        notes.append("Each run's time was taken to be its length divided by its velocity.")
    return columns


def _has_labels(values: Any) -> bool:
    """Return whether a column holds more than one text."""
    return len({value for value in np.ravel(values) if isinstance(value, str)}) > 1


def _note_pooling(table: Columns, labels: dict[str, np.ndarray], single: bool, notes: list[str]) -> None:
    """Add a note if runs depend on one of the `labels`, or if labelled means share a load."""
    loads = table["trap_force"]
    for name, texts in labels.items():
        if single and texts.shape == loads.shape and depend_on(table, texts):
            notes.append(f"The runs depend on their {name}, but were pooled. Fit each condition by itself.")
    if labels and not single and len(set(zip(loads, column(table, "trap_stiffness"), strict=True))) < len(loads):
        notes.append(f"Means at one load were pooled, whatever their {next(iter(labels))}. Fit each one by itself.")


def _is_single(columns: Columns, names: list[Any]) -> bool:
    """Return whether the rows are single runs. End forces are, unless they have errors or stand beside other means."""
    of_runs = [name for name in RUNS if name in columns]
    # Tracking programs export each run's own velocity, beside its time, its length or both.
    either = ("end_force", "velocity") if "time" in columns or "length" in columns else ("end_force",)
    of_means = [name for name in MEANS if name in columns and name not in either]
    if of_runs and of_means:
        raise ValueError(
            f"data mixes columns of single runs ({', '.join(of_runs)}) with columns of means ({', '.join(of_means)}). "
            "With a row for each run, use time and length; with a row for each load, run_time and run_length. "
            "To rename a file's column, use columns= in wb.read_measurements, or --column"
        )
    if not any(name in columns for name in (*OF_A_RUN, *STATISTICS)):
        peaks = f". {PEAK_FORCES}" if any("peak" in str(name).lower() for name in names) else ""
        raise ValueError(
            "data needs numbers in a column named time, length or end_force (a row for each run), or in one of "
            f"run_length, run_time and velocity (a row for each load). Its columns are {reprlib.repr(names)}{peaks}"
        )
    return not of_means


def _numbers(name: str, given: Any, file_rows: np.ndarray | None) -> Array:
    """Return a column, or a single number that stands for one, as floats with NaN for a blank."""
    values = np.asarray(given)
    if values.ndim > 1:
        raise ValueError(f"data must have one column named {name}, with one number in each row")
    if values.dtype.kind in "iufb":
        return values.astype(float)
    if values.dtype.kind in "mM":
        raise TypeError(f"{name} must hold plain numbers, in nm, s and pN, not dates or durations")
    found = []
    for k, item in enumerate(np.asarray(given, dtype=object).flat):
        blank = item is None or repr(item) == "<NA>"  # pandas' own missing value
        if not (blank or isinstance(item, Real | np.bool_)):
            raise TypeError(f"{name} must hold numbers, but {row_name(k, file_rows)} has {reprlib.repr(item)}")
        found.append(np.nan if blank else float(item))
    return np.reshape(found, values.shape)


def _equally_long(columns: Columns) -> Columns:
    """Return the columns with each single number repeated for every row. Refuse columns of different lengths."""
    sizes = {name: len(values) for name, values in columns.items() if values.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the columns of data must be equally long, but their lengths are {sizes}")
    rows = max(sizes.values(), default=1)
    if rows > MAX_ROWS:
        raise ValueError(f"data may have at most {MAX_ROWS:,} rows, not {rows:,}")
    return {name: np.full(rows, values, dtype=float) for name, values in columns.items()}


def _runs(columns: Columns, notes: list[str]) -> Columns:
    """Return the columns of single runs, always with cut_off and min_time. In a trap, lengths give missing forces."""
    runs = {name: values for name, values in columns.items() if name != "velocity"}
    runs |= {name: np.nan_to_num(column(columns, name)) for name in ("cut_off", "min_time")}
    runs |= {name: abs(columns[name]) for name in ("min_length", "min_force") if name in columns}
    if runs["cut_off"].all():
        raise ValueError(
            "every run is cut off, so the data cannot say when runs end. cut_off is true only of runs that were still "
            f"going. If none was, read the table with {remedy('columns', {'cut_off': None})}"
        )
    # `column` gives NaN for a measurement that is absent, and 0 for an absent stiffness or lower limit.
    stiffness = column(runs, "trap_stiffness")
    force = column(runs, "end_force")
    if stiffness.any() and set(runs) & {"length", "min_length"}:
        notes.append("In a trap a length says what the end force does, so it was used only in place of a missing one.")
        runs["end_force"] = np.where(np.isnan(force) & (stiffness > 0), stiffness * column(runs, "length"), force)
        runs["min_force"] = np.maximum(column(runs, "min_force"), stiffness * column(runs, "min_length"))
    return runs


def _one_experiment(labels: dict[str, np.ndarray], notes: list[str]) -> np.ndarray | slice:
    """Return the rows to fit of a sweep's summary: the simulated ones. Refuse to pool several teams or methods."""
    rows: np.ndarray | slice = slice(None)
    if "simulation" in labels.get("method", ()) and len(set(labels["method"])) > 1:
        rows = labels["method"] == "simulation"
        notes.append("Only the rows whose method is simulation were fitted.")
    for name, texts in labels.items():
        kinds = sorted(set(texts[rows].ravel().tolist()))
        if len(kinds) > 1:
            raise ValueError(
                f"data has means for more than one {name}, {reprlib.repr(kinds)}. Keep the rows of one, "
                f"with where={{{name!r}: ...}} in wb.read_measurements, or --where {name}=..."
            )
    return rows
