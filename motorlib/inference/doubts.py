"""Tests of whether a table's rows are what a fit takes them for: independent runs, all made under one condition.

The table reader and the fit both use these. The rows may instead be the points of tracks, whose times are the readings
of a clock, or the bins of a histogram. Or they may be runs of several conditions, which a fit would pool.

Independent durations rise from one row to the next half of the time, and a clock nearly always does. So do durations
that were sorted, but those crowd at the short end, while a clock's readings spread evenly. For readings
t[0] <= ... <= t[m], the log likelihood ratio of a clock read at random moments to sorted exponential durations is

    m log(sum(t - t[0]) / (t[m] - t[0])) - log(m!)

whatever their scale. For such durations, its sum over the tracks exceeds x with a probability of at most exp(-x).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import fdtrc, gammaln

from ..model.laws import Array
from .columns import OF_A_RUN, STATISTICS
from .likelihood import SIGNIFICANCE

_MOST_CONDITIONS = 12  # a label with more values names molecules or recordings


def are_equal(steps: Array, tolerance: float = 0.05, least: int = 4, share: float = 0.75) -> bool:
    """Return whether there are `least` steps or more, and that `share` of them are within `tolerance` of their median.

    The others may span empty bins or lost frames.
    """
    steps = steps[~np.isnan(steps)]
    usual = np.median(steps) if len(steps) >= least else 0
    return bool(usual and np.mean(abs(steps / usual - 1) < tolerance) >= share)


def like_bins(values: Array) -> bool:
    """Return whether the values advance in equal steps from row to row, on a linear or a logarithmic scale."""
    return are_equal(np.diff(values)) or are_equal(np.diff(np.log(values[values > 0])), tolerance=0.02)


def like_a_histogram(values: Array, counts: Array, are_shares: bool) -> bool:
    """Return whether `counts` tell how many runs have each value, and are not a count of each run's photons or points.

    The values must then be listed once each, and the counts must not grow with them, unless they are cumulative shares.
    """
    is_listed = len(set(values)) == len(values) > 3 and _is_ordered(values)
    if not (is_listed or are_equal(np.diff(np.sort(values)), least=2)):
        return False
    is_counted = ~np.isnan(counts)
    values, counts = values[is_counted], counts[is_counted]
    is_varied = len(set(values)) > 1 and len(set(counts)) > 1
    trend = np.corrcoef(_ranks(values), _ranks(counts))[0, 1] if is_varied else 0
    return bool(trend < (0.2 if len(values) <= 25 else -0.4) or (are_shares and _is_ordered(counts)))


def tick_evenly(values: Array, tracks: np.ndarray, are_named: bool) -> bool:
    """Return whether the values in each track lie at equal steps, whatever the order of the rows.

    `tracks` numbers each row's track. Fewer steps suffice if the tracks `are_named` as such by their heading.
    """
    steps = _steps(values, tracks)
    tolerance = 0.35 if len(steps) >= 20 else 0.05  # a clock may be rounded, but a few steps can agree by chance
    return are_equal(steps, tolerance, least=2) if are_named else are_equal(steps, tolerance) and bool(steps.all())


def like_a_clock(values: Array) -> bool:
    """Return whether the values rise from row to row like a clock, which may be set back, and unlike sorted runs."""
    tracks = np.cumsum(np.diff(values, prepend=values[:1]) < 0)
    return _nearly_always(np.diff(values) > 0) and _log_likelihood_ratio(values, tracks) > 2


def like_clocks(values: Array, tracks: np.ndarray, are_named: bool) -> bool:
    """Return whether the values in each track are more like a clock's readings, however uneven, than like durations.

    `tracks` numbers each row's track. The values must rise from row to row, or the tracks must lie as in a movie. The
    likelihood ratio then decides. It may be smaller if both hold, or if the tracks `are_named` by their heading.
    """
    track = np.unique(tracks, return_inverse=True)[1]
    log_ratio = _log_likelihood_ratio(values, track)
    steps = _steps(values, track)
    rises = np.diff(values)[np.diff(track) == 0] > 0
    are_in_order = len(rises) > len(steps) / 2 and _nearly_always(rises)
    # Runs in whole frames often tie. A clock's readings seldom do, unless a track's label is used again.
    if np.sum(steps == 0) > 2 + 0.01 * len(values):
        return are_in_order and log_ratio > 7

    # Unlike samples of one law, tracks start or end together, or else each covers a part of the movie.
    first, last = _ends(values, track)
    share_an_end = min(len(set(first)), len(set(last))) < 0.7 * len(first)
    deviations = values - _group_means(values, track)
    cover_parts = deviations @ deviations < 0.5 * len(steps) * values.var()
    lie_as_in_a_movie = bool(share_an_end or cover_parts)
    if are_in_order and are_named:
        return log_ratio > -3
    if are_in_order:
        return log_ratio > (-1e-9 if lie_as_in_a_movie else 7)  # tracks of two points have a ratio of 0
    return lie_as_in_a_movie and log_ratio > (3 if are_named else 7)


def _nearly_always(rises: np.ndarray) -> bool:
    """Return whether at least 70% of the steps rise, and clearly more than half. Six of six are just enough."""
    excess = 2 * rises.sum() - len(rises)
    return bool(excess > 2.4 * np.sqrt(len(rises)) and rises.mean() >= 0.7)


def _steps(values: Array, tracks: np.ndarray) -> Array:
    """Return the steps from each value to the next larger one in its track."""
    order = np.lexsort((values, tracks))
    return np.diff(values[order])[np.diff(tracks[order]) == 0]


def _ends(t: Array, track: np.ndarray) -> tuple[Array, Array]:
    """Return the least and the greatest value in each track. `track` numbers the tracks from 0, without a gap."""
    ordered = t[np.lexsort((t, track))]
    sizes = np.bincount(track)
    return ordered[np.cumsum(sizes) - sizes], ordered[np.cumsum(sizes) - 1]


def _log_likelihood_ratio(t: Array, track: np.ndarray) -> float:
    """Return the ratio at the head of this file, summed over the tracks whose readings are not all equal."""
    first, last = _ends(t, track)
    m = np.bincount(track) - 1
    total = np.bincount(track, t - first[track])
    varies = last > first
    return float(np.sum(m[varies] * np.log(total[varies] / (last - first)[varies]) - gammaln(m[varies] + 1)))


def depend_on(table: Mapping[str, Any], labels: np.ndarray) -> bool:
    """Return whether any measurement in the table depends on the rows' labels, at equal loads and beyond chance."""
    loads = np.asarray(table.get("trap_force", 0))
    measured = [
        name for name in dict.fromkeys((*OF_A_RUN, *STATISTICS, "cargo_length", "diffusivity")) if name in table
    ]
    return any(_differ(np.asarray(table[name], dtype=float), labels, loads) for name in measured)


def _differ(values: Array, labels: np.ndarray, loads: Array) -> bool:
    """Return whether an analysis of variance of the values' ranks finds an effect of the labels, beside the loads'."""
    is_measured = ~np.isnan(values)
    values, labels, loads = (each[is_measured] for each in np.broadcast_arrays(values, labels, loads))
    distinct_labels, label = np.unique(labels, return_inverse=True)
    distinct_loads, load = np.unique(loads, return_inverse=True)
    label_freedom = len(distinct_labels) - 1
    residual_freedom = len(values) - len(distinct_loads) - label_freedom
    if not 0 < label_freedom < _MOST_CONDITIONS or residual_freedom < 1:
        return False
    ranks = _ranks(values)
    ranks -= _group_means(ranks, load)
    explained = _group_means(ranks, label)
    residual_variance = max(((ranks - explained) ** 2).sum() / residual_freedom, 1e-9)
    f_ratio = (explained**2).sum() / label_freedom / residual_variance
    return bool(fdtrc(label_freedom, residual_freedom, f_ratio) < SIGNIFICANCE / 10)


def _group_means(values: Array, group: np.ndarray) -> Array:
    return (np.bincount(group, values) / np.bincount(group))[group]


def _ranks(values: Array) -> Array:
    """Return each value's rank, which equal values share."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2


def _is_ordered(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())
