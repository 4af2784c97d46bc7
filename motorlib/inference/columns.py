"""A table of measurements as checked arrays. It may be a DataFrame or any mapping of columns."""

import reprlib
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.team import MAX_TRAP_FORCE

MAX_ROWS = 1_000_000
STATISTICS = ("run_length", "run_time", "velocity")
MEANS = (*STATISTICS, *(f"{name}_se" for name in STATISTICS))
RUNS = ("time", "length", "cut_off", "min_time")
_LABELS = ("method", "team", "detachment")


def checked_columns(data: Any, trap_force: float, observe: str) -> tuple[dict[str, Array], list[str]]:
    """The columns that a fit uses, with NaN for a blank, and a note of each choice that had to be made."""
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise TypeError(
            'data must be a DataFrame or a mapping of columns, such as {"time": runs.time, "length": runs.length}, '
            f"not a {type(data).__name__}. wb.read_measurements reads a file"
        )
    names, notes = list(data.columns if hasattr(data, "columns") else data), []
    # A table read from a file is indexed by the rows' numbers there.
    labels = np.asarray(data.index) if getattr(getattr(data, "index", None), "name", None) == "row" else None
    sources = {name: name for name in ("trap_force", *MEANS, *RUNS) if name in names}
    if observe == "cargo" and "cargo_length" in names:
        sources["length"] = "cargo_length"
        notes.append("Lengths end at the cargo, so they were taken from cargo_length.")
    if "trap_force" not in names:
        notes.append(f"The data have no trap_force, so every row was taken to be at the team's {trap_force:g} pN.")
    columns = {name: _numbers(source, data[source], labels) for name, source in sources.items()}
    columns = {name: column for name, column in columns.items() if name == "trap_force" or not np.isnan(column).all()}
    _require_one_shape(columns, names)
    columns = _equally_long({"trap_force": np.array(trap_force)} | columns)
    for name, good, allowed in _rules(columns):
        if len(bad := np.flatnonzero(~good)):
            found = "none" if np.isnan(columns[name][bad[0]]) else f"{columns[name][bad[0]]:g}"
            more = f" ({len(bad):,} rows are like that)" if len(bad) > 1 else ""
            raise ValueError(f"{name} must be {allowed}, but {_row(bad[0], labels)} has {found}{more}")
    if "time" in columns and "length" not in columns and "velocity" in columns:
        columns["length"] = columns["velocity"] * columns["time"]
        notes.append("Each run's length was taken to be its velocity times its time.")
    unused = [name for name in names if name not in sources.values()]
    if unused:  # a heading that was not recognised would otherwise cost its data without a word
        notes.append(f"Columns that were not used: {reprlib.repr(unused)}.")
    if "cargo_length" in unused and "time" in columns and "length" not in columns:
        notes.append("To use cargo_length, fit with observe='cargo'.")
    if "time" in columns:
        return _runs(columns), notes
    rows = _one_experiment({name: np.asarray(data[name], dtype=str) for name in _LABELS if name in names}, notes)
    return {name: column[rows] for name, column in columns.items()}, notes


def _require_one_shape(columns: dict[str, Array], names: list[Any]) -> None:
    of_runs = [name for name in RUNS if name in columns]
    # Tracking programs export each run's own velocity, which adds nothing to its time and length.
    of_means = [name for name in MEANS if name in columns and (name, "time" in columns) != ("velocity", True)]
    if of_runs and of_means:
        raise ValueError(
            f"data mixes columns of single runs ({', '.join(of_runs)}) with columns of means ({', '.join(of_means)}). "
            "With a row for each run, use time and length; with a row for each load, run_time and run_length. "
            "To rename a file's column, use columns= in wb.read_measurements, or --column"
        )
    if not any(name in columns for name in ("time", *STATISTICS)):
        advice = ". Lengths without times can be fitted under the name run_length" if "length" in columns else ""
        raise ValueError(
            "data needs numbers in a column named time (a row for each run), or in one of run_length, run_time and "
            f"velocity (a row for each load). Its columns are {reprlib.repr(names)}{advice}"
        )


def _numbers(name: str, column: Any, labels: np.ndarray | None) -> Array:
    values = np.asarray(column)
    if values.ndim > 1:
        raise ValueError(f"data must have one column named {name}, with one number in each row")
    if values.dtype.kind in "iufb":
        return values.astype(float)
    if values.dtype.kind in "mM":
        raise TypeError(f"{name} must hold plain numbers, in nm, s and pN, not dates or durations")
    found = []
    for k, item in enumerate(np.asarray(column, dtype=object).flat):
        blank = item is None or repr(item) == "<NA>"  # pandas' own missing value
        if not (blank or isinstance(item, Real | np.bool_)):
            raise TypeError(f"{name} must hold numbers, but {_row(k, labels)} has {reprlib.repr(item)}")
        found.append(np.nan if blank else float(item))
    return np.reshape(found, values.shape)


def _equally_long(columns: dict[str, Array]) -> dict[str, Array]:
    """A single number stands for a whole column."""
    sizes = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the columns of data must be equally long, but their lengths are {sizes}")
    rows = max(sizes.values(), default=1)
    if rows > MAX_ROWS:
        raise ValueError(f"data may have at most {MAX_ROWS:,} rows, not {rows:,}")
    return {name: np.full(rows, column, dtype=float) for name, column in columns.items()}


def _rules(columns: dict[str, Array]) -> Iterator[tuple[str, np.ndarray, str]]:
    """A column's name, which of its rows are good, and what they must be."""
    for name, column in columns.items():
        yield name, ~np.isinf(column), "finite"
        if name == "trap_force":
            yield name, abs(column) <= MAX_TRAP_FORCE, f"a number of at most {MAX_TRAP_FORCE:g} pN either way"
        elif name == "time":
            yield name, column > 0, "above 0 s"
        elif name == "cut_off":
            yield name, np.isin(np.nan_to_num(column), (0, 1)), "true or false (1 or 0)"
        elif name == "min_time":
            yield name, column >= 0, "0 s or more"
            yield "time", columns["time"] >= column * (1 - 1e-9), "at least min_time, the shortest that can be seen"
        elif name == "run_time" or name.endswith("_se"):
            yield name, ~(column <= 0), "above 0, or blank"


def _row(k: int, labels: np.ndarray | None) -> str:
    return f"row {k + 1} of the data" if labels is None else f"row {labels[k]} of the file"


def _runs(columns: dict[str, Array]) -> dict[str, Array]:
    runs = {name: columns[name] for name in ("trap_force", *RUNS) if name in columns}
    runs |= {name: np.nan_to_num(columns.get(name, 0 * columns["time"])) for name in ("cut_off", "min_time")}
    if runs["cut_off"].all():
        raise ValueError("every run is cut off, so the data cannot say when runs end. cut_off is true for those alone")
    return runs


def _one_experiment(labels: dict[str, np.ndarray], notes: list[str]) -> np.ndarray | slice:
    """A sweep's summary has rows for each team and method, which must not be pooled."""
    rows: np.ndarray | slice = slice(None)
    if "simulation" in labels.get("method", ()) and len(set(labels["method"])) > 1:
        rows = labels["method"] == "simulation"
        notes.append("Only the rows whose method is simulation were fitted.")
    for name, column in labels.items():
        kinds = sorted(set(column[rows].ravel().tolist()))
        if len(kinds) > 1:
            raise ValueError(
                f"data has means for more than one {name}, {reprlib.repr(kinds)}. Keep the rows of one, "
                f"with where={{{name!r}: ...}} in wb.read_measurements, or --where {name}=..."
            )
    return rows
