"""Results side by side."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...display import Table as Table
from ...display import with_error as with_error
from ...model.laws import Array
from ...model.statistics import TRAP_UNITS, UNITS, Statistics, units_of


def column(records: Iterable[object], name: str) -> Array:
    """Return an array of one attribute of each record. None becomes NaN, which a plot leaves out."""
    return np.array([getattr(record, name) for record in records], dtype=float)


def as_row(result: Statistics, names: Iterable[str]) -> dict[str, Any]:
    """Return these statistics of a prediction or an estimate, with its errors and warnings, by column heading."""
    row = {name: getattr(result, name) for name in names}
    if errors := getattr(result, "errors", None):
        row |= {f"{name}_se": getattr(errors, name) for name in names}
    row |= {name: getattr(result, name) for name in ("jump_velocity", "n_runs", "n_cut_off") if hasattr(result, name)}
    row |= {f"{name}_ratio": ratio for name, ratio in getattr(result, "ratios", {}).items()}
    return row | {"warnings": " ".join(getattr(result, "warnings", ()))}


def sample_mean(samples: ArrayLike) -> str:
    """Return the mean of independent samples and its standard error, as the text `mean ± error`."""
    return with_error(*_mean_and_error(samples))


def assert_agreement(checks: Mapping[str, tuple]) -> Table:
    """Return a table of theory beside simulation. Raise AssertionError if two are over four standard errors apart.

    checks: for each row's label, (theory, samples), where the mean of the independent samples should be the
        theory's value; or (theory, simulated value, its standard error).
    """
    rows = []
    for label, (theory, *simulated) in checks.items():
        value, error = simulated if len(simulated) == 2 else _mean_and_error(*simulated)
        if not abs(value - theory) <= 4 * error:  # written so that a NaN fails
            raise AssertionError(f"{label}: the theory gives {theory:.6g}, and simulation {value:.6g} ± {error:.2g}")
        rows.append([label, theory, with_error(value, error)])
    return Table(["", "theory", "simulation"], rows)


def _mean_and_error(samples: ArrayLike) -> tuple[float, float]:
    """Return the mean of independent samples, and its standard error."""
    values = np.asarray(samples, dtype=float)
    if values.size < 2:
        raise ValueError(f"a mean with a standard error needs at least 2 samples, not {values.size}")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(f"samples must be finite numbers, but {bad:,} of the {values.size:,} are NaN or infinite")
    return values.mean(), values.std(ddof=1) / np.sqrt(values.size)


def compare(columns: Mapping[str, Statistics], statistics: Iterable[str] = UNITS) -> Table:
    """Return a table with a column for each prediction or estimate, and standard errors where there are any."""

    def entry(result: Statistics, name: str) -> str:
        return with_error(getattr(result, name), getattr(getattr(result, "errors", None), name, None))

    names = units_of(*columns.values()) if statistics is UNITS else statistics
    rows = [[name, TRAP_UNITS[name], *(entry(result, name) for result in columns.values())] for name in names]
    notes = [f"{label}: {note}" for label, result in columns.items() for note in getattr(result, "warnings", ())]
    return Table(["statistic", "unit", *columns], rows, notes)
