"""From the points of tracks to a run for each track."""

import numpy as np
import pandas as pd

from .options import remedy

_LONGEST_GAP = 10  # frames that a tracking program would bridge


def runs_of_tracks(points: pd.DataFrame, tracks: pd.Series, positions: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Each run lasts from a track's first point to its last, and has the first one's row number.

    One coordinate gives a length with its sign, and two or three the distance between those points.
    """
    points = points.sort_values("time", kind="stable")
    steps = points["time"].groupby(tracks).diff().dropna()
    advice = f"If its label is used again in each movie, give both, as in {remedy('columns', {'track': ['A', 'B']})}"
    for row in steps.index[steps == 0]:
        raise ValueError(f"row {row}: its track has two points at one time. {advice}")
    if steps.empty:
        raise ValueError("no track has two points, so the rows may be runs already. Name no track column")
    rows = points.index.to_series().groupby(tracks, sort=False).agg(["first", "last"]).sort_values("first")
    if any(rows["first"] == rows["last"]):
        notes.append(f"left out {sum(rows['first'] == rows['last']):,} tracks of a single point")
    rows = rows[rows["first"] != rows["last"]]
    first, last = pd.Index(rows["first"], name="row"), pd.Index(rows["last"])

    runs = points.drop(columns=["time", "length", "run_length", "velocity"], errors="ignore")
    runs = runs.groupby(tracks).agg({name: "max" if name == "cut_off" else "mean" for name in runs} or "size")
    runs = pd.DataFrame(runs.loc[rows.index] if runs.ndim == 2 else None, rows.index).set_axis(first)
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
