"""Run times that a camera recorded, and their limits, in whole frames.

With frames Δ apart, a run that is seen in k + 1 frames has the time k Δ. It passes a `min_time` and a `time_limit` if

    low ≤ k Δ < high,    low = Δ ceil(min_time / Δ),    high = Δ (floor(time_limit / Δ) + 1).

Times, limits and Δ are all rounded when they are saved. An error of one frame in `low` would change every run's
likelihood, so the limits are counted in frames in the same way as the times.
"""

from typing import NamedTuple

import numpy as np

from ..model.laws import Array
from .columns import FRAME_ROUNDING

_ON_THE_GRID = 0.3  # frames; a time this near to a whole number of them differs from it only by rounding
_ROUNDED_FRAME = 0.03  # the relative error of a frame_time with two digits, such as 0.017 s for 60 frames a second


class Window(NamedTuple):
    """Each run's time, its frame interval Δ or 0, and the times from `low` up to `high` that could have been seen."""

    time: Array
    frame: Array
    low: Array
    high: Array


def in_whole_frames(stated: Window) -> Window:
    """Return the window with its filmed rows in whole frames. In `stated`, low and high are the table's limits."""
    window = Window(*(values.copy() for values in stated))
    for frame_time in np.unique(stated.frame[stated.frame > 0]):
        rows = stated.frame == frame_time
        frame = _interval_of(stated.time[rows], frame_time)
        counts = stated.time[rows] / frame
        whole = np.round(counts)
        counts = np.where(abs(counts - whole) < _ON_THE_GRID, whole, counts)

        least = np.ceil(stated.low[rows] / frame - FRAME_ROUNDING)
        if whole.all():  # a track needs two frames, unless the table shows that runs of one were kept
            least = np.maximum(least, 1)
        most = np.floor(stated.high[rows] / frame + FRAME_ROUNDING)
        # A limit that let one run through, by rounding, let through every run of as many frames.
        least = np.minimum(least, _least_of_group(whole, stated.low[rows]))
        most = np.maximum(most, -_least_of_group(-whole, stated.high[rows]))

        window.time[rows] = frame * counts
        window.frame[rows] = frame
        window.low[rows] = frame * least
        window.high[rows] = frame * (most + 1)
    return window


def _interval_of(times: Array, frame_time: float) -> float:
    """Return the true interval between frames, estimated from the times, if `frame_time` seems to be a rounded copy.

    Otherwise return `frame_time`. The estimate is the least-squares slope of the times against their numbers of frames.
    """
    times = np.unique(times)
    frame = frame_time
    # A rounded interval miscounts the frames in a long span, so short spans correct it first.
    spans = times - times[0]
    for most_frames in (8, 32, 128, np.inf):
        counts = np.where(spans < most_frames * frame, np.round(spans / frame), 0)
        frame = spans @ counts / (counts @ counts) if counts.any() else frame
    counts = np.round(times / frame)
    if np.count_nonzero(counts) < 3:
        return frame_time
    frame = times @ counts / (counts @ counts)

    misfit = np.sqrt(np.mean((times - counts * frame) ** 2))
    standard_error = misfit / np.linalg.norm(counts)
    change = abs(frame - frame_time)
    is_significant = change > max(4 * standard_error, 1e-4 * frame)
    is_only_rounding = change < _ROUNDED_FRAME * frame
    times_lie_on_frames = misfit < 0.15 * frame  # times that lie anywhere miss by 0.29 of a frame
    return frame if is_significant and is_only_rounding and times_lie_on_frames else frame_time


def _least_of_group(values: Array, labels: Array) -> Array:
    """Return, for each row, the least of the values in the rows that have its label."""
    distinct, group = np.unique(labels, return_inverse=True)
    least = np.full(len(distinct), np.inf)
    np.minimum.at(least, group, values)
    return least[group]
