"""What a table's rows stand for: single runs, means at each load, the bins of a histogram, or the points of tracks.

In this file `data` has the numbers of the table's located columns, under our names and indexed by the file's rows.
"""

import re

import numpy as np
import pandas as pd

from ...inference import doubts
from ...inference.columns import LABELS, OF_A_RUN
from ...inference.remedies import remedy
from ...workbook.inputs.units import read_unit
from .columns import Column
from .headings import MEAN_OF, MEASURED, MOVIE, SPREAD, TRACK, measures
from .options import BLOCKS, END, rows_without
from .table import DoubtWarning, Table

_MOST_LOADS = 50  # a longer table without errors is hardly one of means
_RUN_OF = {mean: run for run, mean in MEAN_OF.items()}
_LIMITS_OF_RUNS = {"min_time", "frame_time", "time_limit", "min_length"}
_COUNT = re.compile(r"\b(counts?|freq(uency)?|occurrences?|events|runs|molecules|anzahl|häufigkeit|fréquence)\b|^n$")
_SHARE = re.compile(r"(?i)%|percent|fraction|probab|density|normali[sz]ed|cumul|cdf|surviv|remaining")
_POSITION = re.compile(r"\b(pos(ition)?|x|y|distance|displacement)\b")
_OF_A_WHOLE_RUN = re.compile("dur|dwell|life|run|force|vel|speed")  # unlike `time`, these headings are no clock's


def name_runs_or_means(data: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the data with times and lengths named as those of single runs or as means. `Run length` can be either."""
    located, chosen = table.located, table.options.columns
    undecided = {name: located[name][0] for name in (*MEAN_OF, *_RUN_OF) if name in located and name not in chosen}
    as_means = data.rename(columns={name: MEAN_OF.get(name, name) for name in undecided})
    as_runs = data.rename(columns={name: _RUN_OF.get(name, name) for name in undecided})
    n_loads = data["trap_force"].nunique(dropna=False) if "trap_force" in data else 1
    one_row_a_load = n_loads == len(data) <= _MOST_LOADS

    # The user, or the table's other columns, may say which they are.
    spreads = {other.position for other in table.others if re.fullmatch(SPREAD, other.heading.words)}
    has_spread = one_row_a_load and any(column.position + 1 in spreads for column in undecided.values())
    is_called_mean = any(re.search(r"mean|average|avg", column.label.lower()) for column in undecided.values())
    if has_spread or is_called_mean or any(chosen.get(mean) or f"{mean}_se" in located for mean in _RUN_OF):
        return as_means
    has_columns_of_runs = located.keys() & {*_LIMITS_OF_RUNS, "cut_off", "ended", "bin_count"}
    is_given_limits = table.options.conditions.keys() & _LIMITS_OF_RUNS and not one_row_a_load
    if has_columns_of_runs or is_given_limits or any(chosen.get(run) for run in MEAN_OF):
        return as_runs

    # Otherwise the heading of the times decides, unless the number of loads speaks against it.
    if time := undecided.get("time"):
        # `Lifetime` beside `Velocity`, once for each force, is a table of means. A plain `time` is one run's.
        if time.heading.words == "time" or not (one_row_a_load and n_loads > 2 and "velocity" in located):
            return as_runs
        advice = f"If they are single runs, give {remedy('columns', {'time': time.label})}"
        table.notes.append(f"there is one row for each force, so they were taken for means. {advice}")
        return as_means
    run_time = undecided.get("run_time")
    if run_time and not (run_time.label.lower().startswith("run_time") or "velocity_se" in located or one_row_a_load):
        advice = f"If they are means, give {remedy('columns', {'run_time': run_time.label})}"
        reason = f"with a force repeated, or over {_MOST_LOADS} rows"
        table.notes.append(f"{reason}, they were taken for single runs. {advice}")
        return as_runs
    return as_means if run_time or "velocity_se" in located else data


def with_run_times(data: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the data with each unbinding rate k ± σ, if there are any, as the mean run time 1/k ± σ/k²."""
    if "unbinding_rate" not in data:
        return data
    column = table.located["unbinding_rate"][0]
    rate = data.pop("unbinding_rate")
    if (rate <= 0).any():
        raise ValueError(f"row {(rate <= 0).idxmax()}, {column}: an unbinding rate must be above 0, or blank")
    data["run_time"] = 1 / rate
    if "unbinding_rate_se" in data:
        data["run_time_se"] = data.pop("unbinding_rate_se") / rate**2
    advice = f"If it is another rate, give {remedy('columns', {'unbinding_rate': None})}"
    table.notes.append(f"{column} was taken for the unbinding rate, and run_time is its inverse. {advice}")
    return data


def pooling_doubts(data: pd.DataFrame, others: list[Column], spans: list[range] | None) -> list[DoubtWarning]:
    """Return a doubt for each label or concentration among `others` that the measurements depend on.

    If there is none, the doubt may be about the blocks of rows. `spans` are the rows that the user has asked for.
    """
    found = []
    for other in others:
        if other.is_condition and other.label not in LABELS:
            # A label may stand only at the head of its rows.
            labels = other.plain.replace("", None).ffill().loc[data.index].astype(str).to_numpy(str)
            if doubts.depend_on(data, labels):
                advice = f"To fit one condition, give {remedy('where', {other.label or other.letter: str(labels[0])})}"
                found.append(DoubtWarning(f"the measurements depend on {other}, but were pooled. {advice}"))
    block = np.cumsum(np.diff(data.index, prepend=0) != 1)  # rows were skipped, or the next replicate begins
    is_series = "trap_force" in data and not data.columns.isin(OF_A_RUN).any()  # whose replicates may well differ
    if found or is_series or not doubts.depend_on(data, block):
        return found
    later_rows = range(data.index[block == block[0]][-1] + 1, END + 1)
    advice = f"give {rows_without(spans, [later_rows])}" if data.index.is_unique else "name one column"
    doubt = f"the measurements differ between blocks of cells, but were pooled. For one condition, {advice}"
    return [DoubtWarning(doubt)]


def refuse_bins_and_points(data: pd.DataFrame, table: Table) -> None:
    """Refuse rows that look like a histogram's bins or the points of tracks, and say which `columns` read them.

    A few uneven points may not show what they are. So rows that have what points need, but pass for runs, get a note.
    """
    located = table.located
    for column in located.get("bin_count", []):
        if _SHARE.search(column.label):
            raise ValueError(f"{column} holds shares or a cumulative curve. A fit needs the number of runs in each bin")
    name = next((name for name in MEASURED if name in located), None)  # the times, if there are any
    is_series = "trap_force" in data and name not in MEAN_OF and 2 * data["trap_force"].nunique() > len(data)
    is_settled = any(each.endswith("_se") or each in ("bin_count", "unbinding_rate") for each in located)
    if name is None or is_series or is_settled or data[name].count() < 3:
        return
    column = located[name][0]
    values = data[name].dropna()
    # Bins have counts beside them, and points have positions. Both vary, unlike a constant or a row's own number.
    numeric = {other: other.plain.loc[values.index].to_numpy() for other in table.others if other.is_numeric}
    varied = [other for other in numeric if not set(np.diff(numeric[other])) <= {0, 1}]
    groups = _groupings(table, values.index)
    track = _track_labels(groups, column, values.to_numpy(), varied)
    count = next((other for other in varied if other not in track and _is_count(other, numeric[other])), None)
    is_counted = count and doubts.like_a_histogram(values.to_numpy(), numeric[count], bool(_SHARE.search(count.label)))
    positions = [other for other in varied if _POSITION.search(other.heading.words)][:2]

    name = _RUN_OF.get(name, name)
    if track or is_counted or (varied and doubts.like_bins(values.to_numpy())):
        clocks = [column] if name == "time" else [other for other in varied if measures(other.heading.unit, "s")]
        as_bins = remedy("columns", {name: column.letter, "bin_count": count.letter if count else "HEADING"})
        as_points = _advice_on_points(track, clocks, positions or located.get("length", []))
        raise ValueError(
            f"the values in {column} go up in steps, like a histogram's bins or a clock, and unlike runs. "
            f"For a histogram, give {as_bins}. {as_points}"
        )
    if name == "time" and groups and positions and not _OF_A_WHOLE_RUN.search(column.heading.words):
        advice = _advice_on_points(list(groups)[:1], [column], positions)
        table.notes.append(
            DoubtWarning(f"each row was taken for a run, although {positions[0]} is a position. {advice}")
        )


def _advice_on_points(track: list[Column], clocks: list[Column], positions: list[Column]) -> str:
    """Return advice on how to read the rows as points with this track, clock and position, or else as runs."""
    labels = [BLOCKS if label.label == BLOCKS else label.letter for label in track] or ["HEADING"]
    columns = {
        "track": labels[0] if len(labels) == 1 else labels,
        "time": clocks[0].letter if clocks else "HEADING",
        "position": [position.letter for position in positions] or None,
    }
    as_runs = remedy("columns", {"track": None})
    return f"For the points of tracks, give {remedy('columns', columns)}. If each row is a run, give {as_runs}"


def _is_count(column: Column, values: np.ndarray) -> bool:
    """Return whether it is headed as counts or shares. A survival curve with equal drops has a row for each run."""
    has_equal_drops = doubts.are_equal(np.diff(values), tolerance=min(len(values) / 100, 0.4), share=1)
    return bool(_COUNT.search(column.heading.words) or _SHARE.search(column.label)) and not has_equal_drops


def _groupings(table: Table, rows: pd.Index) -> dict[Column, np.ndarray]:
    """Return each column that could label tracks, the likeliest first, with the number from 0 of each row's label."""
    groups = {}
    for column in [*table.others, table.blocks(rows)]:
        group = pd.factorize(column.cells.loc[rows])[0]
        is_measured = read_unit(column.heading.unit) or _POSITION.match(column.heading.words)
        if 0 < group.max() < len(rows) / 2 and not is_measured:
            groups[column] = group

    def likeliness(label: Column) -> tuple[bool, bool, int]:
        numbers_the_points = np.mean(np.diff(groups[label]) == 1) > 0.6
        is_another_label = numbers_the_points or MOVIE.search(label.heading.words)
        return bool(TRACK.search(label.heading.words)), not is_another_label, groups[label].max()

    return {label: groups[label] for label in sorted(groups, key=likeliness, reverse=True)}


def _track_labels(
    groups: dict[Column, np.ndarray], column: Column, values: np.ndarray, varied: list[Column]
) -> list[Column]:
    """Return those of the `groups` within which the `values` of `column` read like a clock.

    These are a track's label, or a movie's and a track's, or none. `varied` are the columns that may hold positions.
    """
    may_be_a_clock = not _OF_A_WHOLE_RUN.search(column.heading.words)
    fewest_first = sorted(groups, key=lambda label: groups[label].max())
    for label in groups:
        is_headed_as_track = bool(TRACK.search(label.heading.words))
        is_named = is_headed_as_track and may_be_a_clock
        may_be_of_points = is_headed_as_track or any(other is not label for other in varied)
        # A track's label may be used again in each movie, and movies are few.
        movies = [each for each in fewest_first if each is not label and each.label != BLOCKS and may_be_a_clock]
        for movie in [None, *movies[:2]]:
            tracks = groups[label] + (len(values) * groups[movie] if movie else 0)
            ticks = may_be_of_points and doubts.tick_evenly(values, tracks, is_named)
            if ticks or (may_be_a_clock and doubts.like_clocks(values, tracks, is_named)):
                return [movie, label] if movie else [label]
    return []
