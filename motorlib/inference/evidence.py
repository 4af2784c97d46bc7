"""What single runs and their residuals say against a fit, as warnings that name the likely cause."""

import numpy as np
from scipy.special import chdtrc

from ..model.laws import Array
from .censored import Censored
from .columns import RUN_UNITS
from .doubts import are_equal, like_a_clock
from .likelihood import SIGNIFICANCE
from .remedies import PEAK_FORCES
from .scatter import LEAST_FACTOR

_COARSE = 0.01  # a grid finer than this share of the mean time biases a rate by under half as much
_POSITION_ERROR = 50.0  # nm; a generous one
_RARE = 9.0  # an exponential exceeds this many means once in 8,000 times
_SHORT = 25.0  # nm; under a light load, runs this short are likelier to be in another unit
_SAY_UNITS = "say so: units= in wb.read_measurements, or --unit."


def of_first_measurement(variable: Censored, accumulated: Array) -> list[str]:
    """Return a warning, if any, about the runs' times, or the lengths or end forces that were fitted in their place.

    `accumulated` is each run's cumulative hazard under the fitted law, and is exponential with a mean of 1 if that law
    is right. Only the first cause that applies is named, since each brings the later symptoms too.
    """
    causes = _first_cause(variable, accumulated)
    return [f"{cause} Are these peaks? {PEAK_FORCES}." for cause in causes] if variable.name == "end_force" else causes


def _first_cause(variable: Censored, accumulated: Array) -> list[str]:
    """Return a warning of the likeliest cause of a misfit, if any. `accumulated` is each run's cumulative hazard."""
    unit = RUN_UNITS[variable.name]
    if variable.name == "time":
        if cause := _of_spacing(variable, accumulated):
            return [cause]
    elif variable.name == "length" and variable.value.mean() < _SHORT and abs(variable.table["trap_force"]).max() < 2:
        return [f"The lengths average only {variable.value.mean():.2g} nm. If they are in µm or pixels, {_SAY_UNITS}"]
    # A few such runs set the rate by themselves, so that the rest seem too short as well.
    far = accumulated > np.log(len(accumulated)) + _RARE
    if 0 < far.sum() <= 3 and accumulated[far].sum() > np.sqrt(len(accumulated)):
        return [
            f"The {variable.name} of {variable.value[accumulated.argmax()]:.4g} {unit} lies far beyond the "
            "fitted law, and shifts the fit. It may be a total or a count under the table, or a stuck motor. "
            "Otherwise the runs do not follow the fitted law."
        ]
    # The least of n exponentials is about 1 / n. This gap is far wider, and shifts a rate by over its standard error.
    ends = accumulated[variable.ended]
    gap = ends.min()
    if len(ends) * gap > max(_RARE, np.sqrt(len(ends))):
        return [
            f"No run ends at {variable.name} under {variable.value[variable.ended].min():.3g} {unit}, where the "
            f"fitted law has {-np.expm1(-gap):.0%} of them. If those were unseen, give the limit as {variable.least}."
        ]
    missing = np.exp(-ends.max())
    if variable.ended.all() and len(ends) * missing > _RARE and abs(ends.mean() - 1) < 0.2:
        return [
            f"No run has a {variable.name} over {variable.value.max():.3g} {unit}, where the fitted law has "
            f"{missing:.1%} of them. Give time_limit if long runs were left out, or cut_off if they were cut short. "
            "Otherwise they do not follow the fitted law."
        ]
    return _law_misfit(variable, accumulated)


def _of_spacing(variable: Censored, accumulated: Array) -> str | None:
    """Return a warning if the times read like a clock, or lie on a coarser grid than their frame_time."""
    # Sorted runs between close limits spread as evenly as a clock's readings, but their cumulative hazards do not.
    is_clock = like_a_clock(variable.value) and like_a_clock(accumulated)
    if is_clock or are_equal(np.diff(variable.value), least=5):
        return (
            "The times advance from row to row as a clock does, so the rows may be points of tracks, or bins of a "
            "histogram. A fit needs a row for each run, with its duration."
        )
    for frame in np.unique(variable.frame)[:10]:
        rows = variable.ended & (variable.frame == frame)
        grid = _grid(variable.value[rows], variable.low[rows])
        if grid > 1.5 * frame and grid < 1.5 * np.ptp(variable.value[rows]):  # times close together are near any grid
            fitted = f"in frames of {frame:.3g} s" if frame else "as exact"
            counted = f" If the numbers count frames or ms, {_SAY_UNITS}" if abs(grid - round(grid)) < 1e-6 else ""
            return (
                f"The times lie on a grid of {grid:.3g} s, as a camera's frames do, but were fitted {fitted}, which "
                f"biases the rates. Give that frame_time (--frame-time).{counted}"
            )
    return None


def _grid(times: Array, least: Array) -> float:
    """Return the coarsest step of which the times are all nearly multiples, or 0. `least` has their lower limits.

    The coherence at a frequency f is the mean of exp(-2πi f t) over the times t. Its real part is near 1 where 1 / f is
    such a step. Its modulus stays near 1 as long as 1 / f is far longer than the spread of the times, and there the
    real part swings up to 1 whenever f t is a whole number. Those peaks show no grid, so the search begins past them.
    """
    mean = np.mean(times - least) if len(times) >= 10 else 0
    if not mean > 0 or times.std() < 0.12 * mean:
        return 0.0
    width = _COARSE * mean / 16
    size = 2**18
    histogram = np.bincount(np.round(times / width).astype(int) % size, minlength=size)
    coherence = np.fft.rfft(histogram) / len(times)  # at the frequencies k / (size * width)
    # If most times are equal, the modulus never falls, and its argmax is 0.
    first = max(np.argmax(coherence.real < 0.5), np.argmax(abs(coherence) < 0.5))
    needed = 0.9 if len(times) < 30 else 0.8  # thirtieths of a second, saved with two decimals, reach 0.87
    peaks = first + np.flatnonzero(coherence.real[first : size // 16] > needed)
    if not len(peaks):
        return 0.0
    peaks = peaks[peaks < 1.5 * peaks[0]]  # without the harmonics
    frequency = peaks[coherence.real[peaks].argmax()] / (size * width)
    frames = np.round(times * frequency)
    return float(times @ frames / (frames @ frames))


def _law_misfit(variable: Censored, accumulated: Array) -> list[str]:
    """Return a warning unless runs end at a rate of one per unit of cumulative hazard, in every band of it."""
    bands = min(int(variable.ended.sum()) // 20, 8)
    if bands < 2:
        return []
    edges = np.append(-np.log1p(-np.arange(bands) / bands), np.inf)
    observed = np.histogram(np.maximum(accumulated[variable.ended], 0), edges)[0]
    expected = np.diff([np.minimum(accumulated, edge).sum() for edge in edges])
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    if chdtrc(bands, statistic) > SIGNIFICANCE / 10:
        return []
    what = "end forces" if variable.name == "end_force" else f"run {variable.name}s"
    return [
        f"The {what} do not follow the fitted law (χ² = {statistic:.0f} over {bands} bands of {variable.name}), so the "
        f"errors may be too small. Check {variable.least}, cut_off, time_limit, the units and the fixed parameters, "
        "whether the motors are all alike, and that no column holds a clock or a position."
    ]


def of_companion(
    variable: Censored, measured: np.ndarray, moments: Array, residuals: Array, variance_ratio: float
) -> list[str]:
    """Return a warning, if any, about the second measurement of each run, such as its length given its time.

    variable: the runs' first measurement.
    measured: which rows have the second one.
    moments, residuals: in those rows, the theory's mean and variance, and the standardised residuals.
    variance_ratio: the measurements' variance over the theory's.
    """
    if variable.companion == "length":
        lengths = variable.table["length"][measured]
        if cause := _of_lengths(lengths, (variable.value + variable.frame)[measured], moments, variance_ratio):
            return [cause]
        symptom = "lengths do not follow the fitted velocity"
        banded_by = "load"
        banded = variable.table["trap_force"][measured]
        suspect = "the signs of lengths and loads"
    else:
        symptom = "times and end forces do not go together as fitted"
        banded_by = variable.name
        banded = variable.value[measured]
        suspect = "trap_stiffness"
    # A χ² test that the mean residual is zero in each of six bands. Dividing by the residuals' mean square keeps
    # extra scatter from being taken for a bias.
    band = np.searchsorted(np.quantile(banded, np.arange(1, 6) / 6), banded)
    counts = np.bincount(band)
    sums = np.bincount(band, residuals)
    statistic = (sums**2 / np.maximum(counts, 1)).sum() / max(np.mean(residuals**2), 1)
    if chdtrc(np.count_nonzero(counts), statistic) > SIGNIFICANCE / 10:
        return []
    return [
        f"The {symptom} (χ² = {statistic:.0f}, with their residuals pooled by {banded_by}). Check {suspect}, the "
        "force-velocity law, and any of speed and stall_force that is fixed."
    ]


def _of_lengths(lengths: Array, times: Array, law: Array, factor: float) -> str | None:
    """Return a warning if the lengths have the wrong unit or sign, or do not go with the times as the theory's do."""
    mean, variance = law
    spread = np.sqrt(variance + _POSITION_ERROR**2)
    speed = abs(lengths).sum() / times.sum()
    if abs(lengths).sum() < 0.01 * np.hypot(mean, np.sqrt(variance)).sum() or (factor == LEAST_FACTOR and speed < 10):
        return (
            f"The runs move at only {speed:.2g} nm/s, and scatter far less than the theory's. If their lengths are in "
            f"µm or pixels, or their times in ms or frames, {_SAY_UNITS}"
        )
    far = abs(lengths) > 3 * spread
    if far.sum() >= 3 and np.mean(lengths[far] * mean[far] < 0) > 0.97:
        return (
            f"The runs go against the fitted velocity, at about {speed:.3g} nm/s. If the filament lies the other way, "
            "change the lengths' sign. Otherwise check the signs of the loads."
        )
    against = far & (lengths * mean < 0) & (abs(lengths - mean) > 4 * spread)
    if against.sum() >= 3 and 0.03 < against.sum() / far.sum() < 0.97:
        return (
            f"The runs go in both directions, at about {speed:.3g} nm/s: {against.sum() / far.sum():.0%} of the long "
            "ones go against the fitted velocity. If filaments lie either way, give each length the motor's sign."
        )
    misses = lengths - mean * (lengths @ mean) / max(mean @ mean, 1e-12)
    is_unrelated = np.cov(abs(lengths), times)[0, 1] < 0.35 * abs(lengths).std() * times.std()
    if is_unrelated and np.mean((misses / spread) ** 2) > 10:
        return (
            "The lengths hardly depend on the times. The two columns may be of different runs, or hold a clock and a "
            "position. Otherwise the velocity is far from the fitted law."
        )
    # A few runs can put all of their scatter down to errors of position, so the factor alone is no evidence.
    if factor == LEAST_FACTOR and np.sum(misses**2) < 0.05 * variance.sum():
        return (
            "Given their times, the lengths scatter far less than the theory allows. They may be in µm, worked out "
            "from one velocity, or points of tracks and not runs. Otherwise the diffusivity is too high."
        )
    return None
