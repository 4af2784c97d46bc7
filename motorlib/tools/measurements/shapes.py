"""What a table's rows stand for: runs, means at each load, the bins of a histogram, or the points of tracks."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...inference.columns import OF_A_RUN
from ...inference.evidence import differ
from ...inference.table import LABELS
from .columns import Column
from .headings import MEAN_OF, MEASURED, SPREAD
from .meanings import Located
from .options import Chosen, leaving_out, remedy

_MOST_LOADS = 50  # a longer table without errors is hardly one of means
_LONGEST_GAP = 10  # frames that a tracking program would bridge
_OF_RUNS = {"min_time", "frame_time", "time_limit", "min_length"}
_COUNT = re.compile(r"\b(counts?|freq(uency)?|occurrences?|events|runs|molecules|anzahl|häufigkeit|fréquence)\b|^n$")
_SHARE = re.compile(r"(?i)%|percent|fraction|probab|density|normali[sz]ed|cumul|cdf|surviv|remaining")
_TRACK = re.compile(r"\b(track|trajectory|trace|particle)( ?(id|index|number|no|nr|n))?$|^tid$")
_POSITION = re.compile(r"\b(pos(ition)?|x|y|distance|displacement)\b")


def runs_or_means(
    located: Located, chosen: Chosen, others: list[Column], data: pd.DataFrame, given: Collection[str], notes: list[str]
) -> dict[str, str]:
    """New names for the time and length columns. People write `Run length` over single runs and over means alike."""
    names = [name for name in (*MEAN_OF, *MEAN_OF.values()) if name in located and name not in chosen]
    free = {name: located[name][0] for name in names}
    as_means = {name: mean for name, mean in MEAN_OF.items() if name in free}
    as_runs = {mean: name for name, mean in MEAN_OF.items() if mean in free}
    loads = data["trap_force"].nunique(dropna=False) if "trap_force" in data else 1
    like_means = loads == len(data) <= _MOST_LOADS
    called_mean = any(re.search(r"mean|average|avg", column.label.lower()) for column in free.values())
    before_spread = {other.position - 1 for other in others if re.fullmatch(SPREAD, other.heading.words)}
    called_mean |= like_means and any(column.position in before_spread for column in free.values())
    if called_mean or any(chosen.get(mean) or f"{mean}_se" in located for mean in MEAN_OF.values()):
        return as_means
    says_runs = {*_OF_RUNS, "cut_off", "bin_count"} & set(located) or any(map(chosen.get, MEAN_OF))
    if says_runs or (_OF_RUNS & set(given) and not like_means):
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
        advice = f"If they are means, give {remedy('columns', {'run_time': free['run_time'].label})}"
        notes.append(f"with a force repeated, or over {_MOST_LOADS} rows, they were taken for single runs. {advice}")
        return as_runs
    return as_means if "run_time" in located or "velocity_se" in located else {}


def note_pooling(data: pd.DataFrame, others: list[Column], notes: list[str]) -> None:
    """Labels, concentrations and blocks that go with the measurements may be conditions, which a fit would mix."""

    def matter(labels: np.ndarray) -> bool:
        loads = np.asarray(data.get("trap_force", 0))
        return any(differ(data[name].to_numpy(), labels, loads) for name in MEASURED if name in data)

    before = len(notes)
    for other in others:
        if other.label not in LABELS and (not other.is_numeric or other.heading.unit.endswith("M")):
            # A label may stand only at the head of its rows.
            labels = other.plain.replace("", None).ffill().loc[data.index].astype(str).to_numpy(str)
            if matter(labels):
                advice = f"To fit one condition, give {remedy('where', {other.label or other.letter: str(labels[0])})}"
                notes.append(f"the measurements depend on {other}, but were pooled. {advice}")
    blocks = np.cumsum(np.diff(data.index, prepend=0) != 1)  # rows were skipped, or the next replicate begins
    is_series = "trap_force" in data and not data.columns.isin(OF_A_RUN).any()  # whose replicates may well differ
    if len(notes) == before and not is_series and matter(blocks):
        first = data.index[blocks == blocks[0]]
        advice = f"give {remedy('rows', f'1:{first[-1]}')}" if data.index.is_unique else "name one column"
        notes.append(
            f"the measurements differ between blocks of cells, but were pooled. To fit one condition, {advice}"
        )


def refuse_bins_and_points(data: pd.DataFrame, located: Located, others: list[Column]) -> None:
    """Runs scatter. Values that go up in equal steps, throughout or in each group of rows, are bins or a clock."""
    name = next((name for name in MEASURED if name in located), None)
    for column in located.get("bin_count", []):
        if _SHARE.search(column.label):
            raise ValueError(f"{column} holds shares or a cumulative curve. A fit needs the number of runs in each bin")
    is_series = "trap_force" in data and name not in MEAN_OF and 2 * data["trap_force"].nunique() > len(data)
    if name is None or is_series or any(each.endswith(("_se", "bin_count")) for each in located):
        return
    column, values = located[name][0], data[name].dropna()
    plain = {other: other.plain.loc[values.index] for other in others}
    groups = [other for other in others if 1 < plain[other].nunique() <= len(values) / 2]
    groups.sort(key=lambda other: not _TRACK.search(other.heading.words))
    track = next((other for other in groups if _is_clock(column, values, other, plain[other])), None)
    # Counts or positions, unlike a constant or a row's own number.
    beside = [other for other in others if other.is_numeric and other is not track]
    beside = [other for other in beside if not plain[other].diff().dropna().isin([0, 1]).all()]
    counts = [other for other in beside if _COUNT.search(other.heading.words) or _SHARE.search(other.label)]
    # A survival curve that drops equally in each row does have a row for each run.
    rounding = min(len(values) / 100, 0.4)
    count = next((other for other in counts if not _is_steady(plain[other].diff(), rounding, share=1)), None)
    positions = [other.letter for other in beside if _POSITION.search(other.heading.words)][:2]

    is_steady = _is_steady(values.diff()) or _is_steady(np.log(values[values > 0]).diff(), 0.02)
    is_tracked = track and (beside or _TRACK.search(track.heading.words))
    if not (is_tracked or (beside and is_steady) or (count and _is_counted(values, count, plain[count]))):
        return
    name = next((run for run, mean in MEAN_OF.items() if mean == name), name)
    as_bins = {name: column.letter, "bin_count": count.letter if count else "HEADING"}
    as_points = {"track": track.letter if track else "HEADING", "time": column.letter if name == "time" else "HEADING"}
    raise ValueError(
        f"the values in {column} go up in steps, like a histogram's bins or a clock, and unlike runs. "
        f"For a histogram, give {remedy('columns', as_bins)}. For the points of tracks, give "
        f"{remedy('columns', {**as_points, 'position': positions or 'HEADING'})}. "
        f"If each row is a run, give {remedy('columns', {'track': None})}"
    )


def _is_counted(values: pd.Series, count: Column, counts: pd.Series) -> bool:
    """Sorted runs may stand beside a count of photons or points, but that does not fall as they grow."""
    trend = values.rank().corr(counts.rank()) if min(values.nunique(), counts.nunique()) > 1 else 0
    is_curve = trend < (0.2 if len(values) <= 25 else -0.4) or (_SHARE.search(count.label) and _is_ordered(counts))
    is_listed = values.is_unique and len(values) > 3 and _is_ordered(values)
    return bool(is_curve) and (is_listed or _is_steady(values.sort_values().diff(), least=2))


def _is_clock(column: Column, values: pd.Series, group: Column, labels: pd.Series) -> bool:
    steps = values.sort_values().groupby(labels).diff().dropna()
    tolerance = 0.35 if len(steps) >= 20 else 0.05  # a clock may be rounded, but a few steps can agree by chance
    if not _TRACK.search(group.heading.words) or re.search("dur|dwell|life|run", column.heading.words):
        return _is_steady(steps, tolerance) and steps.all()
    in_order = len(steps) > 5 and not _is_ordered(values) and values.groupby(labels).diff().dropna().gt(0).all()
    return in_order or _is_steady(steps, tolerance, least=2)


def _is_steady(steps: pd.Series, tolerance: float = 0.05, least: int = 4, share: float = 0.75) -> bool:
    """Whether three steps in four are equal. The rest may be empty bins, lost frames, or the start of a track."""
    steps = steps.dropna()
    usual = steps.median() if len(steps) >= least else 0
    return bool(usual) and ((steps / usual - 1).abs() < tolerance).mean() >= share


def _is_ordered(values: pd.Series) -> bool:
    return values.is_monotonic_increasing or values.is_monotonic_decreasing


def _ending_together(ends: pd.Series) -> pd.Series:
    """Which tracks reach the last time. The last track has to end some time, so one alone shows no cut."""
    is_last = ends == ends.max()
    return is_last & (is_last.sum() > 1)


def runs_of_tracks(
    points: pd.DataFrame, tracks: pd.Series, movies: pd.Series, positions: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """Each run lasts from a track's first point to its last, and has the first one's row number.

    One coordinate gives a length with its sign, and two or three the distance between those points.
    """
    points = points.sort_values("time", kind="stable")
    steps = points["time"].groupby(tracks).diff().dropna()
    by_movie = remedy("columns", {"track": ["MOVIE_HEADING", "TRACK_HEADING"]})
    advice = f"If its label is used again in each movie, give both, as in {by_movie}"
    for row in steps.index[steps == 0]:
        raise ValueError(f"row {row}: its track has two points at one time. {advice}")
    if steps.empty:
        raise ValueError("no track has two points, so the rows may be runs already. Name no track column")
    rows = points.index.to_series().groupby(tracks, sort=False).agg(["first", "last"]).sort_values("first")
    leaving_out(rows["first"][rows["first"] == rows["last"]].tolist(), "alone in a track", notes)
    rows = rows[rows["first"] != rows["last"]]
    first, last = pd.Index(rows["first"], name="row"), pd.Index(rows["last"])

    runs = points.drop(columns=["time", "length", "run_length", "velocity"], errors="ignore")
    runs = runs.groupby(tracks).transform("mean").loc[first]  # so a track is cut off if any of its points says so
    ends = points["time"].loc[last]
    at_end = (ends.groupby(movies).transform(_ending_together) | _ending_together(ends)).to_numpy()
    if "cut_off" in runs:
        runs["cut_off"] = runs["cut_off"] > 0
    elif 0 < at_end.sum() < len(at_end) / 2:
        runs["cut_off"] = at_end
        note = f"{at_end.sum():,} tracks that reach their movie's last time were taken to be cut off"
        notes.append(note if movies.nunique() > 1 else f"{note}. If the table has several movies, give {by_movie}")
    runs["time"] = (points["time"].loc[last].to_numpy() - points["time"].loc[first]).round(12)
    if len(positions.columns):
        moved = positions.loc[last].to_numpy() - positions.loc[first].to_numpy()
        runs["length"] = (moved[:, 0] if moved.shape[1] == 1 else np.linalg.norm(moved, axis=1)).round(9)
    notes.append(f"{len(points):,} points were joined into {len(runs):,} runs")

    frames = (steps / steps[steps < 1.5 * steps.min()].mean()).round()
    frame_time = float(f"{steps.sum() / frames.sum():.9g}")
    if (steps / frame_time - frames).abs().max() < 0.3 and "frame_time" not in runs:  # a clock may be rounded
        runs["time"] = (frames.groupby(tracks).sum().loc[rows.index].to_numpy() * frame_time).round(12)
        runs["frame_time"] = frame_time
    for row in steps.index[steps > _LONGEST_GAP * steps.median()][:1]:
        notes.append(f"row {row}: its track has a gap of {steps[row]:g} s. {advice}")
    return runs
