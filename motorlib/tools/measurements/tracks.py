"""Runs from the points of tracks, with what each movie did to them: its frame time, and the runs that its end cut off.

A run lasts from its track's first point to its last, and that duration is never changed. What the table states of the
frame time and the movie's end is used. What it does not state is worked out for each movie, and said in a note.

A step is the time from one point of a track to the next. The functions here pass on these things:

    steps: a row for each step, with its `movie`, its `track` and its length `step`, indexed by its later point's row.
    tracks: a row for each track, with its `movie`, `start`, `end`, `duration`, and `frame` time, or 0 for none.
    movie_advice: how to name the movies, for a refusal if there seem to be several. It is empty if they are named.
"""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from ...inference.columns import FRAME_DRIFT, FRAME_JITTER
from ...inference.remedies import remedy
from .table import Notes

_LONGEST_GAP = 10  # usual steps; a tracking program would not bridge more
_OF_POINTS = ["track", "movie", "time", "movie_end", "length", "run_length", "velocity"]
_SAME_TIME = 1e-9  # s
_NAME_THE_MOVIE = f"Name every column that tells movies apart, as in {remedy('columns', {'movie': ['A', 'B']})}"
_OR_ONE_MOVIE = f"If there is only one, give {remedy('columns', {'movie': None})}"


def runs_of_tracks(points: pd.DataFrame, positions: pd.DataFrame, movie_advice: str) -> tuple[pd.DataFrame, str]:
    """Return a row for each track of two or more points, and a note of what was decided.

    points: each point's `track` and `movie`, as labels, and its `time`. `frame_time`, `movie_end` and `cut_off` are
        used where they are given. Other columns, such as the load, are averaged over the track.
    positions: the same points' coordinates. One gives a length with its sign, and more give a distance.

    The index of `points` has the rows' numbers, and a run has that of its first point.
    """
    points = points.sort_values("time", kind="stable")
    points["track"] = points.groupby(["movie", "track"], sort=False).ngroup()
    by_track = points.groupby("track")
    steps = points[["movie", "track"]].assign(step=by_track["time"].diff()).dropna()
    _refuse_merged_tracks(steps, movie_advice)

    rows = points.index.to_series().groupby(points["track"])
    tracks = by_track.agg(movie=("movie", "first"), start=("time", "first"), end=("time", "last"))
    tracks = tracks.assign(first_row=rows.first(), last_row=rows.last(), duration=tracks["end"] - tracks["start"])
    if "frame_time" in points:
        tracks["frame"] = by_track["frame_time"].first().fillna(0)
    else:
        _refuse_several_frame_times(steps, movie_advice)
        tracks["frame"] = tracks["movie"].map(_frame_times(steps)).astype(float).fillna(0)

    if "cut_off" in points:
        tracks["cut_off"] = by_track["cut_off"].any()
    elif "movie_end" in points:
        tracks["cut_off"] = tracks["end"] > by_track["movie_end"].first() - tracks["frame"] / 2 - _SAME_TIME
    else:
        tracks["cut_off"] = _reach_the_end(tracks, steps)
        _refuse_several_ends(tracks, movie_advice)

    tracks = tracks[tracks["duration"] > 0].sort_values("first_row")
    runs = points.drop(columns=_OF_POINTS, errors="ignore").groupby(points["track"]).mean().loc[tracks.index]
    runs["time"] = tracks["duration"].round(12)
    if "cut_off" in points or "movie_end" in points or tracks["cut_off"].any():
        runs["cut_off"] = tracks["cut_off"]
    if "frame_time" in runs or tracks["frame"].any():
        runs["frame_time"] = tracks["frame"]
    if len(positions.columns):
        moved = positions.loc[tracks["last_row"]].to_numpy(float) - positions.loc[tracks["first_row"]].to_numpy(float)
        runs["length"] = (moved[:, 0] if moved.shape[1] == 1 else np.linalg.norm(moved, axis=1)).round(9)
    runs.index = pd.Index(tracks["first_row"], name="row")
    return runs, _decisions(points, tracks, steps)


def with_min_time(runs: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return runs in frames with a `min_time`, if they had none, and add a note of it. The shortest run gives it.

    A tracking program keeps the tracks that have enough frames, or that last long enough. Both are allowed for.
    """
    if "min_time" in runs or "frame_time" not in runs or not runs["frame_time"].any():
        return runs
    frame = runs["frame_time"].where(runs["frame_time"] > 0)
    frames = (runs["time"] / frame).round()
    shortest = (frames * frame).min()
    min_time = np.maximum(frames.min() * frame, shortest).fillna(0).round(12)
    advice = f"If shorter tracks would have been kept, give that limit, as in {remedy('min_time', 0.1)}"
    notes.append(f"min_time was taken from the shortest run, of {shortest:g} s. {advice}")
    return runs.assign(min_time=min_time)


def _frame_times(steps: pd.DataFrame) -> dict[str, float]:
    """Return each movie's frame time, or 0 for a movie whose points lie on no grid.

    A movie with too few steps to tell takes the frame time of the whole table. So does one that agrees with it.
    """
    common = _grid(steps)
    found = {}
    for movie, own_steps in steps.groupby("movie"):
        own = _grid(own_steps)
        are_single_frames = own_steps["step"] < 1.5 * own_steps["step"].min()
        can_tell = len(own_steps) >= 20 or (len(own_steps) >= 3 and are_single_frames.mean() >= 0.75)
        found[movie] = own if can_tell and abs(own - common) > 0.005 * common else common
    return found


def _grid(steps: pd.DataFrame) -> float:
    """Return the interval of which all steps and durations are whole multiples, starting from the least step, or 0."""
    step = steps["step"]
    frames = (step / step[step < 1.5 * step.min()].mean()).round()
    frame = float(f"{step.sum() / frames.sum():.9g}")
    misses = step / frame - frames
    allowed_in_a_track = FRAME_JITTER + FRAME_DRIFT * frames.groupby(steps["track"]).sum()
    do_not_drift = (misses.groupby(steps["track"]).sum().abs() < allowed_in_a_track).all()
    return frame if misses.abs().max() < FRAME_JITTER and do_not_drift else 0.0


def _reach_the_end(tracks: pd.DataFrame, steps: pd.DataFrame) -> pd.Series:
    """Return which tracks were cut off: those that end together at the last time of their movie.

    Some track has to end last, so one alone shows no cut, unless another movie ends at the same time.
    """
    frame = tracks["frame"]
    last_time = tracks.groupby("movie")["end"].transform("max")
    frames_early = ((last_time - tracks["end"]) / np.maximum(frame, _SAME_TIME)).round()
    at_the_end = frames_early == 0
    together = at_the_end.groupby(last_time.round(9)).transform("sum")
    is_run = tracks["duration"] > 0
    time_at_risk = tracks["duration"] - tracks["duration"][is_run].min() + frame  # shorter runs may not have been kept
    rate = (is_run & ~at_the_end).sum() / max(time_at_risk[is_run].sum(), _SAME_TIME)
    ending_chance = np.minimum(rate * frame, 1)  # of a run, in each frame

    # Where every track has a clock of its own, the few longest may have equal durations by chance.
    starts = tracks.groupby("movie")["start"]
    are_few = together < 0.1 * starts.transform("size")
    by_chance = (starts.transform("nunique") == 1) & are_few & (ending_chance ** (together - 1) > 0.05)
    end_is_seen = (together > 1) & ~by_chance

    # A track that was cut off may have lost its last frames. Too many tracks then end just before the movie does.
    longest_gap = (steps["step"] / steps["track"].map(frame.where(frame > 0))).round().max()
    lost = 0
    while lost + 1 < longest_gap:
        ending = (end_is_seen & (frames_early == lost + 1)).sum()
        expected = ending_chance[end_is_seen & (frames_early <= lost + 1)].sum()
        if not _is_excess(ending, expected, 1e-3):
            break
        lost += 1
    return end_is_seen & (frames_early <= lost)


def _is_excess(count: np.ndarray, expected: np.ndarray, significance: float) -> np.ndarray:
    """Return whether a Poisson count with the `expected` mean would reach `count` less often than `significance`."""
    return (count > 1) & (pdtrc(np.maximum(count - 1, 0), expected) < significance)


def _refuse_merged_tracks(steps: pd.DataFrame, movie_advice: str) -> None:
    """Refuse tracks with two points at one time, or that are largely gaps: signs that a label stands for several."""
    step = steps["step"]
    if step.empty:
        advice = remedy("columns", {"track": None})
        raise ValueError(f"no track has two points, so the rows may be runs already. If so, give {advice}")
    if (step == 0).any():
        row = (step == 0).idxmax()
        raise ValueError(f"row {row}: its track has two points at one time. {movie_advice or _NAME_THE_MOVIE}")
    gaps = _long_gaps(steps)
    if movie_advice and gaps.sum() > 0.5 * step.sum():
        raise ValueError(
            f"row {gaps.idxmax()}: its track has a gap of {gaps.max():g} s. {movie_advice}. {_OR_ONE_MOVIE}"
        )


def _long_gaps(steps: pd.DataFrame) -> pd.Series:
    """Return the steps between points that are far longer than is usual in their movie."""
    usual = steps.groupby("movie")["step"].transform("median")
    return steps["step"][steps["step"] > _LONGEST_GAP * usual]


def _refuse_several_frame_times(steps: pd.DataFrame, movie_advice: str) -> None:
    """Refuse a movie in which some tracks are evenly spaced at one interval, and others at another."""
    for _, own_steps in steps.groupby("movie"):
        by_track = own_steps.groupby("track")["step"]
        is_long = by_track.size() >= 4
        intervals = by_track.mean()[is_long & (by_track.std() < 0.05 * by_track.mean())].sort_values()
        if len(intervals) < max(4, is_long.sum() / 5):
            continue
        n_stray = max(1, len(intervals) // 20)  # a few tracks may have lost every other frame
        short, long = intervals.iloc[[n_stray, -1 - n_stray]]
        if long > 1.15 * short:
            raise ValueError(
                f"some tracks have a point every {short:.3g} s, and others every {long:.3g} s. "
                f"{movie_advice or _NAME_THE_MOVIE}. Otherwise give a frame_time column, "
                f"or {remedy('frame_time', 0)} to take the times as exact"
            )


def _refuse_several_ends(tracks: pd.DataFrame, movie_advice: str) -> None:
    """Refuse a table in which far more tracks end at one time than just before or after it, as at a movie's end."""
    counts = tracks.loc[~tracks["cut_off"] & (tracks["duration"] > 0), "end"].round(9).value_counts().sort_index()
    neighbours = pd.concat([counts.shift(k) for k in range(-5, 6) if k], axis=1).max(axis=1)
    crowded = counts[_is_excess(counts, neighbours, 1e-5) & (counts.index > counts.index.min())]
    if movie_advice and len(crowded):
        advice = f"{movie_advice}. {_OR_ONE_MOVIE}"
        raise ValueError(f"{crowded.max()} tracks end at {crowded.idxmax():g} s, as if a movie ended there. {advice}")


def _decisions(points: pd.DataFrame, tracks: pd.DataFrame, steps: pd.DataFrame) -> str:
    """Return a note of the number of runs, their mean duration, their frame times and how many were cut off."""
    mean = tracks["duration"].mean()
    said = [f"{len(points):,} points were joined into {len(tracks):,} runs, with a mean duration of {mean:.3g} s"]
    if alone := points["track"].nunique() - len(tracks):
        said.append(f"Points that were alone in a track were left out ({alone:,})")

    movies = tracks.groupby(tracks["frame"].map("{:.4g} s".format).replace("0 s", "none"))["movie"].unique()
    frames = _listed([f"{frame} in movie {_listed(list(names))}" for frame, names in movies.items()], "; ")
    if len(movies) == 1:
        frames = movies.index[0]
    if "frame_time" in points:
        said.append(f"The frame time was given as {frames}")
    else:
        said.append(f"The frame time was found to be {frames}; to state it, give frame_time")
    if "none" in movies:
        said.append("Times without a frame time were taken as exact")

    cut = tracks["cut_off"].sum()
    if "cut_off" in points or "movie_end" in points:
        said.append(f"As stated, {cut:,} tracks were cut off")
    elif cut:
        advice = f"if not, give {remedy('columns', {'cut_off': None})}"
        said.append(f"{cut:,} tracks that reach their movie's last time were taken to be cut off; {advice}")
    else:
        advice = remedy("movie_end", "TIME")
        said.append(f"No track was taken to be cut off; if the movie's end cut some off, give {advice}")
    gaps = _long_gaps(steps)
    if len(gaps):
        said.append(f"The track of row {gaps.idxmax()} has a gap of {gaps.max():g} s, and was taken for one run")
    return ". ".join(said)


def _listed(items: list[str], separator: str = ", ") -> str:
    """Return the first five items as text, with the number of any others."""
    return separator.join(items[:5]) + (f" and {len(items) - 5} more" if len(items) > 5 else "")
