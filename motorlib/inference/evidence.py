"""What single runs and their residuals say against a fit, as warnings that name the likely cause."""

import numpy as np
from scipy.special import chdtrc

from ..model.laws import Array
from .clocks import UNITS, Clock
from .likelihood import SIGNIFICANCE
from .scatter import LEAST_FACTOR

_COARSE = 0.01  # a grid finer than this share of the mean time biases a rate by under half as much
_POSITION_ERROR = 50.0  # nm; a generous one


def of_clock(clock: Clock, accumulated: Array) -> list[str]:
    """The first that applies, since each of these causes brings the later symptoms too."""
    if clock.name == "time":
        steps, unframed = np.diff(clock.value), clock.ended & (clock.frame == 0)
        if len(steps) >= 5 and (step := np.median(steps)) > 0 and np.mean(abs(steps / step - 1) < 0.05) > 0.65:
            return [
                f"The times rise by {step:.3g} s from row to row, so the rows may be points of tracks, or bins of a "
                "histogram. A fit needs a row for each run, with its duration."
            ]
        if frame := _grid(clock.value[unframed], clock.low[unframed]):
            return [
                f"The times lie on a grid of {frame:.3g} s, as a camera's frames do, but were fitted as exact, which "
                "biases the rates. Give frame_time (--frame-time)."
            ]
    # The least of n exponentials is about 1 / n. This gap is far wider, and shifts a rate by over its standard error.
    ends, gap = accumulated[clock.ended], accumulated[clock.ended].min()
    if len(ends) * gap > max(9, np.sqrt(len(ends))):
        return [
            f"No run ends at {clock.name} under {clock.value[clock.ended].min():.3g} {UNITS[clock.name]}, where the "
            f"fitted law has {-np.expm1(-gap):.0%} of them. If those were unseen, give the limit as {clock.least}."
        ]
    return _law_misfit(clock, accumulated)


def _grid(times: Array, least: Array) -> float | None:
    """The coarsest step of which the times are all nearly multiples, from the peaks of their spectrum."""
    mean = np.mean(times - least) if len(times) >= 10 else 0
    if not mean > 0 or times.std() < 0.1 * mean:
        return None
    width, size = _COARSE * mean / 16, 2**18
    coherence = np.fft.rfft(np.bincount(np.round(times / width).astype(int) % size, minlength=size)).real / len(times)
    first = np.argmax(coherence < 0.5)  # past the peak at zero frequency
    peaks = first + np.flatnonzero(coherence[first : size // 16] > 0.9)
    if not len(peaks):
        return None
    frames = np.round(times * peaks[peaks < 1.5 * peaks[0]].mean() / (size * width))
    return float(times @ frames / (frames @ frames))


def _law_misfit(clock: Clock, accumulated: Array) -> list[str]:
    """If the law is right, runs end at a rate of one per unit of accumulated hazard, in every band of it."""
    bands = min(int(clock.ended.sum()) // 20, 8)
    if bands < 2:
        return []
    edges = np.append(-np.log1p(-np.arange(bands) / bands), np.inf)
    observed = np.histogram(np.maximum(accumulated[clock.ended], 0), edges)[0]
    expected = np.diff([np.minimum(accumulated, edge).sum() for edge in edges])
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    if chdtrc(bands, statistic) > SIGNIFICANCE / 10:
        return []
    what = "end forces" if clock.name == "end_force" else f"run {clock.name}s"
    return [
        f"The {what} do not follow the fitted law (χ² = {statistic:.0f} over {bands} bands of {clock.name}), so the "
        f"errors may be too small. Check {clock.least}, cut_off, time_limit, the units and the fixed parameters, and "
        "whether the motors are all alike."
    ]


def of_companion(clock: Clock, measured: np.ndarray, law: Array, residuals: Array, factor: float) -> list[str]:
    """`law` has the theory's mean and variance of the `measured` rows."""
    if clock.companion == "length":
        if cause := _of_lengths(clock.table["length"][measured], (clock.value + clock.frame)[measured], law, factor):
            return [cause]
        against, advice = clock.table["trap_force"], "lengths do not follow the fitted velocity"
        checks = "load). Check the signs of lengths and loads"
    else:
        against, advice = clock.value, "times and end forces do not go together as fitted"
        checks = f"{clock.name}). Check trap_stiffness"
    # If the velocity is right, the residuals have no mean in any band.
    band = np.searchsorted(np.quantile(against[measured], np.arange(1, 6) / 6), against[measured])
    counts, sums = np.bincount(band), np.bincount(band, residuals)
    statistic = (sums**2 / np.maximum(counts, 1)).sum() / max(np.mean(residuals**2), 1)
    if chdtrc(np.count_nonzero(counts), statistic) > SIGNIFICANCE / 10:
        return []
    return [
        f"The {advice} (χ² = {statistic:.0f}, with their residuals pooled by {checks}, the force-velocity law, and any "
        "of speed and stall_force that is fixed."
    ]


def _of_lengths(lengths: Array, times: Array, law: Array, factor: float) -> str | None:
    spread, speed = np.sqrt(law[1] + _POSITION_ERROR**2), abs(lengths).sum() / times.sum()
    if abs(lengths).sum() < 0.01 * np.hypot(law[0], np.sqrt(law[1])).sum() or (factor == LEAST_FACTOR and speed < 10):
        return (
            f"The runs move at only {speed:.2g} nm/s, and scatter far less than the theory's. If their lengths are in "
            "µm, or their times in ms, say so: units= in wb.read_measurements, or --unit length=um."
        )
    far = abs(lengths) > 3 * spread
    against = far & (lengths * law[0] < 0) & (abs(lengths - law[0]) > 4 * spread)
    if against.sum() >= 3 and 0.03 < against.sum() / far.sum() < 0.97:
        return (
            f"The runs go in both directions, at about {speed:.3g} nm/s: {against.sum() / far.sum():.0%} of the long "
            "ones go against the fitted velocity. If filaments lie either way, give each length the motor's sign."
        )
    if factor == LEAST_FACTOR:
        return (
            "Given their times, the lengths scatter far less than the theory allows. They may be in µm, worked out "
            "from one velocity, or points of tracks and not runs. Otherwise the diffusivity is too high."
        )
    return None
