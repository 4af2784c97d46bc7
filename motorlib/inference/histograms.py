"""Single runs from a histogram of their times, lengths or end forces.

Runs at their bins' centres would end too late on average, since more of them end early in a bin than late. So they are
spread over each bin by the exponential law that fits the histogram. If the bins have width w, and the mean centre lies
m beyond the first, that law has the rate k = log(1 + w / m) / w. Its quantile q within a bin from a to b is

    a - log(1 + q (exp(-k (b - a)) - 1)) / k
"""

import numpy as np

from ..model.laws import Array
from .columns import LIMITED, RUN_UNITS, STATISTICS, Columns, column, of_single_runs

MAX_ROWS = 1_000_000


def runs_of_bins(bins: Columns, notes: list[str]) -> Columns:
    """Return each row as often as its bin_count says. Runs are spread over their bins, unless those are frames."""
    counts = np.nan_to_num(bins.pop("bin_count"))
    name = next(name for name in ("time", "end_force", "length", *STATISTICS) if name in bins)
    if not 0 < counts.sum() <= MAX_ROWS:
        raise ValueError(f"bin_count must add up to between 1 and {MAX_ROWS:,}, not {counts.sum():g}")
    centres, which = np.unique(abs(bins[name]), return_inverse=True)
    totals = np.bincount(which, counts)
    if len(totals) > 3 and (np.diff(totals) >= 0).all():
        raise ValueError("bin_count never falls, as in a cumulative histogram. Give the number of runs in each bin")
    runs = {each: values.repeat(counts.astype(int)) for each, values in bins.items()}
    if not of_single_runs(runs) or (name == "time" and column(runs, "frame_time").all()):
        return runs

    steps = np.diff(centres)
    if len(centres) < 3 or totals[1:][steps > 1.2 * steps.min()].sum() > 0.2 * totals.sum():  # not just empty bins
        raise ValueError("a histogram needs three or more bins of one width. Merge unequal ones, or give the runs")
    width = steps[steps < 1.2 * steps.min()].mean()
    limit = next(limit for limit, limited in LIMITED.items() if limited == name)
    if (abs(runs[name]) <= column(runs, limit)).any():
        raise ValueError(
            f"a bin at 0 or at {limit} holds runs, so {name} may give the bins' edges. Give their centres. "
            f"If they are centres, that is half a bin: leave it out, with a {limit} of {centres[0] + width / 2:g}. "
            "Give frame_time only if each row is a whole number of frames"
        )
    # Nothing is assumed of what lies under the first bin, so upper edges serve a constant rate as centres would.
    edge = max(centres[totals > 0][0] - width / 2, 0)
    runs[limit] = np.maximum(column(runs, limit), edge)
    runs[name] = np.copysign(_spread(abs(runs[name]), width, runs[limit], runs["trap_force"]), runs[name])
    notes.append(f"Each {name} was taken for the centre of a bin {width:.3g} {RUN_UNITS[name]} wide.")
    if edge > 0.01 * width:
        notes.append(f"Runs under {edge:.3g} {RUN_UNITS[name]}, where the first bin starts, were taken to be unseen.")
    return runs


def _spread(centres: Array, w: float, least: Array, loads: Array) -> Array:
    """Return a value within each run's bin and above its `least`, by the formula above, with a rate for each load."""
    load = np.unique(loads, return_inverse=True)[1]
    m = (np.bincount(load, centres - centres.min()) / np.bincount(load))[load]
    k = np.log1p(w / np.maximum(m, 1e-3 * w)) / w
    q = (np.arange(1, len(centres) + 1) * (np.sqrt(5) - 1) / 2) % 1  # the golden ratio fills any stretch evenly
    a = np.maximum(centres - w / 2, least)
    b = centres + w / 2
    return a - np.log1p(q * np.expm1(-k * (b - a))) / k
