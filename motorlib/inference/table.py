"""A table of measurements as checked arrays. It may be a DataFrame or any mapping of columns."""

import reprlib
from collections.abc import Mapping
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.setup import Setup
from .columns import (
    INSTRUMENT,
    LIMITED,
    MEANS,
    OF_A_RUN,
    RUN_UNITS,
    RUNS,
    STATISTICS,
    Columns,
    column,
    of_single_runs,
    rules,
    rules_of_runs,
)

MAX_ROWS = 1_000_000
_TRAP = ("trap_force", "trap_stiffness")
LABELS = ("method", "team", "detachment")


def checked_columns(data: Any, setup: Setup) -> tuple[Columns, list[str]]:
    """The columns that a fit uses, with NaN for a blank, and a note of each choice that had to be made."""
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise TypeError(
            'data must be a DataFrame or a mapping of columns, such as {"time": runs.time, "length": runs.length}, '
            f"not a {type(data).__name__}. wb.read_measurements reads a file"
        )
    names, notes = list(data.columns if hasattr(data, "columns") else data), []
    # A table read from a file is indexed by the rows' numbers there.
    labels = np.asarray(data.index) if getattr(getattr(data, "index", None), "name", None) == "row" else None
    sources = {name: name for name in (*_TRAP, *MEANS, *RUNS, "bin_count") if name in names}
    if setup.observe == "cargo" and "cargo_length" in names:
        sources["length"] = "cargo_length"
        notes.append("Lengths end at the cargo, so they were taken from cargo_length.")
    columns = {name: _numbers(source, data[source], labels) for name, source in sources.items()}
    columns = {name: values for name, values in columns.items() if name == "trap_force" or not np.isnan(values).all()}
    if set(columns) & {"min_length", "cut_off", "bin_count"} and set(columns) & {*MEANS, "time", "length"} == {
        "run_length"
    }:
        columns["length"] = columns.pop("run_length")
        notes.append("Beside min_length, cut_off or bin_count, run_length was taken as the length of each run.")
    single = _is_single(columns, names)
    for name, unit in zip(_TRAP, ("pN", "pN/nm"), strict=True):
        value = getattr(setup.team, name)
        if name not in columns and (value or name == "trap_force"):
            columns = {name: np.array(value)} | columns
            notes.append(f"The data have no {name}, so every row was taken to be at the team's {value:g} {unit}.")
    columns = _equally_long(columns)
    for name in set(columns) & set(INSTRUMENT) - {"min_time"}:
        columns[name][np.isnan(columns[name])] = INSTRUMENT[name]
    if single and "length" not in columns and "velocity" in columns:
        columns["length"] = columns["velocity"] * columns["time"]
        notes.append("Each run's length was taken to be its velocity times its time.")
    for name, good, allowed, remedy in chain(rules(columns), rules_of_runs(columns) if single else ()):
        if len(bad := np.flatnonzero(~good)):
            found = "none" if np.isnan(value := column(columns, name)[bad[0]]) else f"{value:.9g}"
            more = f" ({len(bad):,} rows are like that)" if len(bad) > 1 else ""
            message = f"{name} must be {allowed}, but {_row(bad[0], labels)} has {found}{more}"
            raise ValueError(f"{message}. {remedy}" if remedy else message)
    unused = [name for name in names if name not in sources.values()]
    if unused:  # a heading that was not recognised would otherwise cost its data without a word
        notes.append(f"Columns that were not used: {reprlib.repr(unused)}.")
    if "cargo_length" in unused and single and "length" not in columns:
        notes.append("To use cargo_length, fit with observe='cargo'.")
    if "bin_count" in columns:
        return _of_bins(_runs(columns, notes) if single else columns, notes), notes
    if single:
        return _runs(columns, notes), notes
    rows = _one_experiment({name: np.asarray(data[name], dtype=str) for name in LABELS if name in names}, notes)
    means = {name: values[rows] for name, values in columns.items()}
    if len(set(zip(means["trap_force"], column(means, "trap_stiffness"), strict=True))) < len(means["trap_force"]):
        labelled = [name for name in unused if name not in LABELS and _has_labels(data[name])]
        if labelled:
            notes.append(f"Means at one load were pooled, whatever their {labelled[0]}. Fit each condition by itself.")
    return means, notes


def _has_labels(values: Any) -> bool:
    return len({value for value in np.ravel(values) if isinstance(value, str)}) > 1


def _is_single(columns: Columns, names: list[Any]) -> bool:
    """Whether the rows are single runs. End forces are, unless they have errors or stand beside other means."""
    of_runs = [name for name in RUNS if name in columns]
    # Tracking programs export each run's own velocity, which adds nothing to its time and length.
    either = ("end_force", "velocity") if "time" in columns else ("end_force",)
    of_means = [name for name in MEANS if name in columns and name not in either]
    if of_runs and of_means:
        raise ValueError(
            f"data mixes columns of single runs ({', '.join(of_runs)}) with columns of means ({', '.join(of_means)}). "
            "With a row for each run, use time and length; with a row for each load, run_time and run_length. "
            "To rename a file's column, use columns= in wb.read_measurements, or --column"
        )
    if not any(name in columns for name in (*OF_A_RUN, *STATISTICS)):
        raise ValueError(
            "data needs numbers in a column named time, length or end_force (a row for each run), or in one of "
            f"run_length, run_time and velocity (a row for each load). Its columns are {reprlib.repr(names)}"
        )
    return not of_means


def _numbers(name: str, given: Any, labels: np.ndarray | None) -> Array:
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
            raise TypeError(f"{name} must hold numbers, but {_row(k, labels)} has {reprlib.repr(item)}")
        found.append(np.nan if blank else float(item))
    return np.reshape(found, values.shape)


def _equally_long(columns: Columns) -> Columns:
    """A single number stands for a whole column."""
    sizes = {name: len(values) for name, values in columns.items() if values.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the columns of data must be equally long, but their lengths are {sizes}")
    rows = max(sizes.values(), default=1)
    if rows > MAX_ROWS:
        raise ValueError(f"data may have at most {MAX_ROWS:,} rows, not {rows:,}")
    return {name: np.full(rows, values, dtype=float) for name, values in columns.items()}


def _row(k: int, labels: np.ndarray | None) -> str:
    return f"row {k + 1} of the data" if labels is None else f"row {labels[k]} of the file"


def _runs(columns: Columns, notes: list[str]) -> Columns:
    runs = {name: values for name, values in columns.items() if name != "velocity"}
    runs |= {name: np.nan_to_num(column(columns, name)) for name in ("cut_off", "min_time")}
    runs |= {name: abs(columns[name]) for name in ("min_length", "min_force") if name in columns}
    if runs["cut_off"].all():
        raise ValueError("every run is cut off, so the data cannot say when runs end. cut_off is true for those alone")
    stiffness, force = column(runs, "trap_stiffness"), column(runs, "end_force")
    if stiffness.any() and set(runs) & {"length", "min_length"}:
        notes.append("In a trap a length says what the end force does, so it was used only in place of a missing one.")
        runs["end_force"] = np.where(np.isnan(force) & (stiffness > 0), stiffness * column(runs, "length"), force)
        runs["min_force"] = np.maximum(column(runs, "min_force"), stiffness * column(runs, "min_length"))
    return runs


def _of_bins(bins: Columns, notes: list[str]) -> Columns:
    """Each row as often as its count says. Whole frames stay as they are, and other runs are spread over their bins."""
    counts = np.nan_to_num(bins.pop("bin_count"))
    name = next(name for name in ("time", "end_force", "length", *STATISTICS) if name in bins)
    if not 0 < counts.sum() <= MAX_ROWS:
        raise ValueError(f"bin_count must add up to between 1 and {MAX_ROWS:,}, not {counts.sum():g}")
    centres, which = np.unique(abs(bins[name]), return_inverse=True)
    totals = np.bincount(which, counts)
    if len(totals) > 3 and (np.diff(totals) >= 0).all():
        raise ValueError("bin_count never falls, as in a cumulative histogram. Give the number of runs in each bin")
    runs = {each: values.repeat(counts.astype(int)) for each, values in bins.items()}
    if not of_single_runs(runs) or (name == "time" and column(runs, "frame_time").all()):
        return runs

    steps, limit = np.diff(centres), next(limit for limit, limited in LIMITED.items() if limited == name)
    if len(centres) < 3 or totals[1:][steps > 1.2 * steps.min()].sum() > 0.2 * totals.sum():  # not just empty bins
        raise ValueError("a histogram needs three or more bins of one width. Merge unequal ones, or give the runs")
    width = steps[steps < 1.2 * steps.min()].mean()
    if (abs(runs[name]) <= column(runs, limit)).any():
        raise ValueError(
            f"a bin at 0 or at {limit} holds runs, so {name} may give the bins' edges. Give their centres. "
            f"If they are centres, that is half a bin: leave it out, with a {limit} of {centres[0] + width / 2:g}. "
            "Give frame_time only if each row is a whole number of frames"
        )
    # Nothing is assumed of what lies under the first bin, so upper edges serve a constant rate as centres would.
    edge = max(centres[totals > 0][0] - width / 2, 0)
    runs[limit] = np.maximum(column(runs, limit), edge)
    runs[name] = np.copysign(_spread(abs(runs[name]), width, runs[limit], runs["trap_force"]), runs[name])
    notes.append(f"Each {name} was taken for the centre of a bin {width:.3g} {RUN_UNITS[name]} wide.")
    if edge > 0.01 * width:
        notes.append(f"Runs under {edge:.3g} {RUN_UNITS[name]}, where the first bin starts, were taken to be unseen.")
    return runs


def _spread(centres: Array, width: float, least: Array, loads: Array) -> Array:
    """Quantiles within each bin, of the exponential that fits the bins at its load. The centres would be too late."""
    load = np.unique(loads, return_inverse=True)[1]
    mean = (np.bincount(load, centres - centres.min()) / np.bincount(load))[load]
    rate = np.log1p(width / np.maximum(mean, 1e-3 * width)) / width
    share = (np.arange(1, len(centres) + 1) * (np.sqrt(5) - 1) / 2) % 1  # even over any stretch of rows
    low = np.maximum(centres - width / 2, least)
    return low - np.log1p(share * np.expm1(-rate * (centres + width / 2 - low))) / rate


def _one_experiment(labels: dict[str, np.ndarray], notes: list[str]) -> np.ndarray | slice:
    """A sweep's summary has rows for each team and method, which must not be pooled."""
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
