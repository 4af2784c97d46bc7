"""What a table's rows stand for: single runs, means at each load, the bins of a histogram, or the points of tracks."""

import re

import numpy as np
import pandas as pd

from ...inference import doubts
from ...inference.columns import LABELS, OF_A_RUN
from ...inference.remedies import remedy
from ...workbook.inputs.units import read_unit
from .columns import Column
from .headings import MEAN_OF, MEASURED, MOVIE, SPREAD, TRACK, measures
from .meanings import Located, blocks
from .options import BLOCKS, END, Options, rows_without

_MOST_LOADS = 50  # a longer table without errors is hardly one of means
_OF_RUNS = {"min_time", "frame_time", "time_limit", "min_length"}
_COUNT = re.compile(r"\b(counts?|freq(uency)?|occurrences?|events|runs|molecules|anzahl|häufigkeit|fréquence)\b|^n$")
_SHARE = re.compile(r"(?i)%|percent|fraction|probab|density|normali[sz]ed|cumul|cdf|surviv|remaining")
_POSITION = re.compile(r"\b(pos(ition)?|x|y|distance|displacement)\b")


def name_runs_or_means(
    data: pd.DataFrame, located: Located, others: list[Column], options: Options, notes: list[str]
) -> pd.DataFrame:
    """Return the data with times and lengths named as those of single runs or as means. `Run length` can be either."""
    chosen = options.columns
    undecided = {name: located[name][0] for name in (*MEAN_OF, *MEAN_OF.values()) if name in located.keys() - chosen}
    as_means = data.rename(columns={run: mean for run, mean in MEAN_OF.items() if run in undecided})
    as_runs = data.rename(columns={mean: run for run, mean in MEAN_OF.items() if mean in undecided})
    loads = data["trap_force"].nunique(dropna=False) if "trap_force" in data else 1
    one_row_a_load = loads == len(data) <= _MOST_LOADS
    before_spread = {other.position - 1 for other in others if re.fullmatch(SPREAD, other.heading.words)}
    has_spread = one_row_a_load and any(column.position in before_spread for column in undecided.values())
    called_mean = any(re.search(r"mean|average|avg", column.label.lower()) for column in undecided.values())
    if called_mean or has_spread or any(chosen.get(mean) or f"{mean}_se" in located for mean in MEAN_OF.values()):
        return as_means
    says_runs = {*_OF_RUNS, "cut_off", "ended", "bin_count"} & set(located) or any(map(chosen.get, MEAN_OF))
    if says_runs or (_OF_RUNS & set(options.conditions) and not one_row_a_load):
        return as_runs
    if "time" in undecided:
        # `Lifetime` beside `Velocity`, once for each force, is a table of means. A plain `time` is one run's.
        if undecided["time"].heading.words == "time" or not (one_row_a_load and loads > 2 and "velocity" in located):
            return as_runs
        advice = f"If they are single runs, give {remedy('columns', {'time': undecided['time'].label})}"
        notes.append(f"there is one row for each force, so they were taken for means. {advice}")
        return as_means
    in_doubt = "run_time" in undecided and not undecided["run_time"].label.lower().startswith("run_time")
    if in_doubt and "velocity_se" not in located and not one_row_a_load:
        advice = f"If they are means, give {remedy('columns', {'run_time': undecided['run_time'].label})}"
        notes.append(f"with a force repeated, or over {_MOST_LOADS} rows, they were taken for single runs. {advice}")
        return as_runs
    return as_means if "run_time" in located or "velocity_se" in located else data


def with_run_times(data: pd.DataFrame, located: Located, notes: list[str]) -> pd.DataFrame:
    """Return the data with each unbinding rate k ± σ, if there are any, as the mean run time 1/k ± σ/k²."""
    if "unbinding_rate" not in data:
        return data
    column, rate = located["unbinding_rate"][0], data.pop("unbinding_rate")
    for row in rate.index[rate <= 0]:
        raise ValueError(f"row {row}, {column}: an unbinding rate must be above 0, or blank")
    data["run_time"] = 1 / rate
    if "unbinding_rate_se" in data:
        data["run_time_se"] = data.pop("unbinding_rate_se") / rate**2
    advice = f"If it is another rate, give {remedy('columns', {'unbinding_rate': None})}"
    notes.append(f"{column} was taken for the unbinding rate, and run_time is its inverse. {advice}")
    return data


def note_pooling(data: pd.DataFrame, others: list[Column], options: Options, notes: list[str]) -> None:
    """Add a note if the measurements depend on a label, a concentration or the block of rows that they stand in."""
    before = len(notes)
    for other in others:
        if other.is_condition and other.label not in LABELS:
            # A label may stand only at the head of its rows.
            labels = other.plain.replace("", None).ffill().loc[data.index].astype(str).to_numpy(str)
            if doubts.depend_on(data, labels):
                advice = f"To fit one condition, give {remedy('where', {other.label or other.letter: str(labels[0])})}"
                notes.append(f"the measurements depend on {other}, but were pooled. {advice}")
    block = np.cumsum(np.diff(data.index, prepend=0) != 1)  # rows were skipped, or the next replicate begins
    is_series = "trap_force" in data and not data.columns.isin(OF_A_RUN).any()  # whose replicates may well differ
    if len(notes) == before and not is_series and doubts.depend_on(data, block):
        later_rows = range(data.index[block == block[0]][-1] + 1, END + 1)
        advice = f"give {rows_without(options.rows, [later_rows])}" if data.index.is_unique else "name one column"
        notes.append(f"the measurements differ between blocks of cells, but were pooled. For one condition, {advice}")


def refuse_bins_and_points(data: pd.DataFrame, located: Located, others: list[Column]) -> None:
    """Refuse rows that look like a histogram's bins or the points of tracks, and say which `columns` read them."""
    for column in located.get("bin_count", []):
        if _SHARE.search(column.label):
            raise ValueError(f"{column} holds shares or a cumulative curve. A fit needs the number of runs in each bin")
    name = next((name for name in MEASURED if name in located), None)
    is_series = "trap_force" in data and name not in MEAN_OF and 2 * data["trap_force"].nunique() > len(data)
    if name is None or is_series or any(each.endswith(("_se", "bin_count", "rate")) for each in located):
        return
    column, values = located[name][0], data[name].dropna()
    if len(values) < 3:
        return
    plain = {other: other.plain.loc[values.index].to_numpy() for other in others}
    # Counts or positions vary, unlike a constant or a row's own number.
    varied = [other for other in others if other.is_numeric and not set(np.diff(plain[other])) <= {0, 1}]
    labels = _track_labels(column, values, others, varied)
    track = [BLOCKS if label.label == BLOCKS else label.letter for label in labels]
    count = next((other for other in varied if other not in labels and _is_count(other, plain[other])), None)
    is_counted = count and doubts.like_a_histogram(values.to_numpy(), plain[count], bool(_SHARE.search(count.label)))
    if not (track or is_counted or (varied and doubts.like_bins(values.to_numpy()))):
        return
    name = next((run for run, mean in MEAN_OF.items() if mean == name), name)
    clocks = [column] if name == "time" else [other for other in varied if measures(other.heading.unit, "s")]
    positions = [other.letter for other in varied if _POSITION.search(other.heading.words)][:2]
    as_bins = {name: column.letter, "bin_count": count.letter if count else "HEADING"}
    as_points = {
        "track": track[0] if len(track) == 1 else track or "HEADING",
        "time": clocks[0].letter if clocks else "HEADING",
        "position": positions or [each.letter for each in located.get("length", [])] or None,
    }
    raise ValueError(
        f"the values in {column} go up in steps, like a histogram's bins or a clock, and unlike runs. "
        f"For a histogram, give {remedy('columns', as_bins)}. For the points of tracks, give "
        f"{remedy('columns', as_points)}. If each row is a run, give {remedy('columns', {'track': None})}"
    )


def _is_count(column: Column, values: np.ndarray) -> bool:
    """Return whether it is headed as counts or shares. A survival curve with equal drops has a row for each run."""
    has_equal_drops = doubts.are_equal(np.diff(values), tolerance=min(len(values) / 100, 0.4), share=1)
    return bool(_COUNT.search(column.heading.words) or _SHARE.search(column.label)) and not has_equal_drops


def _track_labels(column: Column, values: pd.Series, others: list[Column], varied: list[Column]) -> list[Column]:
    """Return the one or two columns of labels under each of which the values behave like a clock, or none."""
    block = blocks(column, values.index)
    unmeasured = [each for each in others if not (read_unit(each.heading.unit) or _POSITION.match(each.heading.words))]
    codes = {other: pd.factorize(other.cells.loc[values.index])[0] for other in [*unmeasured, block]}
    labels = [other for other in codes if 0 < codes[other].max() < len(values) / 2]

    def likeliness(label: Column) -> tuple[bool, bool, int]:
        counts_points = np.mean(np.diff(codes[label]) == 1) > 0.6
        is_another_label = counts_points or MOVIE.search(label.heading.words)
        return bool(TRACK.search(label.heading.words)), not is_another_label, codes[label].max()

    is_of_runs = re.search("dur|dwell|life|run|force|vel|speed", column.heading.words)
    for label in sorted(labels, key=likeliness, reverse=True):
        is_named = bool(TRACK.search(label.heading.words)) and not is_of_runs
        has_company = TRACK.search(label.heading.words) or any(other is not label for other in varied)
        # A track's label may be used again in each movie.
        movies = [other for other in labels if other not in (label, block) and not is_of_runs]
        for movie in [None, *sorted(movies, key=lambda other: codes[other].max())[:2]]:
            tracks = codes[label] + (len(values) * codes[movie] if movie else 0)
            ticks = has_company and doubts.tick_evenly(values.to_numpy(), tracks, is_named)
            if ticks or (not is_of_runs and doubts.like_a_clock(values.to_numpy(), tracks, is_named)):
                return [movie, label] if movie else [label]
    return []
