"""What a table's rows stand for: runs, means at each load, the bins of a histogram, or the points of tracks."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...inference.table import MAX_ROWS
from .columns import Column
from .headings import MEAN_OF, MEASURED
from .meanings import Located
from .options import Chosen, remedy

_MOST_LOADS = 50  # a longer table without errors is hardly one of means
_OF_RUNS = {"min_time", "frame_time", "time_limit", "min_length"}
_COUNT = re.compile(r"\b(counts?|freq(uency)?|occurrences?|events|runs|molecules|anzahl|häufigkeit|fréquence)\b")
_TRACK = re.compile(r"\b(track|trajectory|trace|particle)( ?(id|index|number|no|nr|n))?$|^tid$")
_POSITION = re.compile(r"\b(pos(ition)?|x|distance|displacement)\b")


def runs_or_means(
    located: Located, chosen: Chosen, data: pd.DataFrame, settings: Collection[str], notes: list[str]
) -> dict[str, str]:
    """New names for the time and length columns. People write `Run length` over single runs and over means alike."""
    names = [name for name in (*MEAN_OF, *MEAN_OF.values()) if name in located and name not in chosen]
    free = {name: located[name][0] for name in names}
    as_means = {name: mean for name, mean in MEAN_OF.items() if name in free}
    as_runs = {mean: name for name, mean in MEAN_OF.items() if mean in free}
    loads = data["trap_force"].nunique(dropna=False) if "trap_force" in data else 1
    like_means = loads == len(data) <= _MOST_LOADS
    called_mean = any(re.search(r"mean|average|avg", column.label.lower()) for column in free.values())
    if called_mean or any(chosen.get(mean) or f"{mean}_se" in located for mean in MEAN_OF.values()):
        return as_means
    says_runs = {*_OF_RUNS, "cut_off", "count"} & set(located) or any(map(chosen.get, MEAN_OF))
    if says_runs or (_OF_RUNS & set(settings) and not like_means):
        return as_runs
    if "time" in free:
        # `Lifetime` beside `Velocity`, once for each force, is a table of means. A plain `time` is one run's.
        if free["time"].heading.words == "time" or not (like_means and loads > 2 and "velocity" in located):
            return as_runs
        advice = f"If they are single runs, give {remedy('columns', {'time': free['time'].label})}"
        notes.append(f"there is one row for each force, so they were taken for means. {advice}")
        return as_means
    in_doubt = "run_time" in free and not free["run_time"].label.lower().startswith("run_time")
    if in_doubt and "velocity_se" not in located and not like_means:
        reason = "several rows at one force" if loads < len(data) else f"over {_MOST_LOADS} rows"
        advice = f"If they are means, give {remedy('columns', {'run_time': free['run_time'].label})}"
        notes.append(f"there are {reason}, so they were taken for single runs. {advice}")
        return as_runs
    return as_means if "run_time" in located or "velocity_se" in located else {}


def runs_of_bins(data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Each row as often as its count says."""
    counts = data.pop("count").fillna(0)
    for row, count in counts[(counts < 0) | (counts % 1 != 0)].items():
        raise ValueError(f"row {row}: a count must be a whole number of runs, not {count:g}; shares cannot be fitted")
    if counts.sum() > MAX_ROWS:
        raise ValueError(f"the counts may add up to at most {MAX_ROWS:,}")
    runs = data.iloc[np.repeat(np.arange(len(data)), counts.astype(int))]
    if any(runs[name].eq(0).any() for name in MEAN_OF if name in runs):
        raise ValueError("a bin at 0 holds runs, so these are the bins' edges; give their centres instead")
    advice = "That needs narrow bins. If the first starts above 0, give that as min_time or min_length"
    notes.append(f"{len(runs):,} runs were put at their bins' centres. {advice}")
    return runs


def refuse_bins_and_points(data: pd.DataFrame, located: Located, others: list[Column], notes: list[str]) -> None:
    """Runs scatter. Values that go up in equal steps, throughout or in each group of rows, are bins or a clock."""
    name = next((name for name in MEASURED if name in located), None)
    is_series = "trap_force" in data and name not in MEAN_OF and 2 * data["trap_force"].nunique() > len(data)
    if name is None or is_series or any(each.endswith("_se") for each in located):
        return
    column, values = located[name][0], data[name].dropna()
    plain = {other: other.plain.loc[values.index] for other in others}
    groups = [other for other in others if 1 < plain[other].nunique() <= len(values) / 2]
    groups.sort(key=lambda other: not _TRACK.search(other.heading.words))
    track = next((other for other in groups if _is_clock(column, values, other, plain[other])), None)
    # Counts or positions, unlike a constant or a row's own number.
    beside = [other for other in others if other.is_numeric and other is not track]
    beside = [other for other in beside if not plain[other].diff().dropna().isin([0, 1]).all()]
    count = next((other for other in beside if _COUNT.search(other.heading.words)), None)
    position = next((other for other in beside if _POSITION.search(other.heading.words)), None)

    is_steady = _is_steady(values.diff()) or _is_steady(np.log(values[values > 0]).diff(), 0.02)
    is_counted = count and values.is_unique and len(values) > 3 and _is_ordered(values)
    is_counted = is_counted or (count and _is_steady(values.sort_values().diff(), least=2))
    if not (track or is_steady or is_counted):
        return
    name = next((run for run, mean in MEAN_OF.items() if mean == name), name)
    as_bins = {name: column.letter, "count": count.letter if count else "HEADING"}
    as_points = {"track": track.letter if track else "HEADING", "time": column.letter if name == "time" else "HEADING"}
    as_points["position"] = position.letter if position else "HEADING"
    message = (
        f"the values in {column} go up in steps, like a histogram's bins or a clock, and unlike runs. "
        f"For a histogram, give {remedy('columns', as_bins)}. For the points of tracks, give "
        f"{remedy('columns', as_points)}. If each row is a run, give {remedy('columns', {'track': None})}"
    )
    has_partner = count or position or any(track or len(values) >= 8 or _is_ordered(plain[each]) for each in beside)
    if has_partner or (track and _TRACK.search(track.heading.words)):
        raise ValueError(message)
    if len(values) >= 8 or beside:
        notes.append(message)


def _is_clock(column: Column, values: pd.Series, group: Column, labels: pd.Series) -> bool:
    steps = values.sort_values().groupby(labels).diff().dropna()
    tolerance = 0.35 if len(steps) >= 20 else 0.05  # a clock may be rounded, but a few steps can agree by chance
    if not _TRACK.search(group.heading.words) or re.search("dur|dwell|life|run", column.heading.words):
        return _is_steady(steps, tolerance) and steps.all()
    in_order = len(steps) > 5 and not _is_ordered(values) and values.groupby(labels).diff().dropna().gt(0).all()
    return in_order or _is_steady(steps, tolerance, least=2)


def _is_steady(steps: pd.Series, tolerance: float = 0.05, least: int = 4) -> bool:
    """Whether three steps in four are equal. The rest may be empty bins, lost frames, or the start of a track."""
    steps = steps.dropna()
    usual = steps.median() if len(steps) >= least else 0
    return bool(usual) and ((steps / usual - 1).abs() < tolerance).mean() >= 0.75


def _is_ordered(values: pd.Series) -> bool:
    return values.is_monotonic_increasing or values.is_monotonic_decreasing
