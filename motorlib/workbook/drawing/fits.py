"""A fit's data beside its curves, with the residuals below."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ...inference.forward import Forward
from ...inference.result import Experiment, Fit
from ...model.laws import Array
from ...model.setup import Setup
from ...model.statistics import UNITS
from .figures import COLOURS, panels, plain, points

LOAD = "trap force (pN)"


def plot_fit(fit: Fit) -> None:
    """Draw the measurements as points and the fitted theory as lines, over a row of residuals.

    A joint fit has a figure for each experiment.
    """
    for k, experiment in enumerate(fit.experiments):
        (_runs if "time" in experiment.data else _means)(experiment)
        if len(fit.experiments) > 1:
            plt.gcf().suptitle(plain(f"Experiment {k + 1}: {experiment.team.name}"), fontsize=10)


def _theory(experiment: Experiment, loads: Array) -> Forward:
    forward = Forward(Setup(experiment.team, experiment.start, experiment.observe), loads)
    forward.refine(experiment.team)
    return forward


def _means(experiment: Experiment) -> None:
    names, load = list(experiment.residuals), experiment.data["trap_force"]
    titles = [f"{name.replace('_', ' ')} ({UNITS[name]})" for name in names]
    labels = [("", title) for title in titles] + [(LOAD, "residual (s.e.)")] * len(names)
    axes = panels(*labels, columns=len(names), height=2.4, sharex=True, height_ratios=[2, 1])
    grid = np.linspace(load.min(), load.max(), 200)
    curves = _theory(experiment, grid).means(experiment.team)
    for name, above, below in zip(names, axes, axes[len(names) :], strict=False):
        values = experiment.data[name]
        above.plot(grid, curves[name], color=COLOURS[2], marker="_" if grid[0] == grid[-1] else "", markersize=20)
        points(above, load, values, experiment.data.get(f"{name}_se"))
        if name != "velocity" and np.nanmax(values) > 8 * np.nanmin(values) > 0 and curves[name].min() > 0:
            above.set_yscale("log")
        _residuals(below, load, experiment.residuals[name])


def _runs(experiment: Experiment) -> None:
    has_lengths = "length" in experiment.residuals
    above = [("time (s)", "share of runs still going"), (LOAD, "runs ending a second (1/s)"), (LOAD, "velocity (nm/s)")]
    below = [("fitted accumulated hazard", "observed − fitted"), (LOAD, "residual (s.e.)")]
    below += [("time (s)", "residual of length (s.d.)")]
    width = 3 if has_lengths else 2
    axes = panels(*above[:width], *below[:width], columns=width, height=2.7, height_ratios=[3, 2])
    _survival(axes[0], experiment)
    _hazard_residuals(axes[width], experiment)
    _rates(axes[1], axes[width + 1], experiment)
    if has_lengths:
        _velocities(axes[2], experiment)
        time = experiment.data["time"]
        some = slice(None, None, 1 + len(time) // 3000)
        _residuals(axes[5], time[some], experiment.residuals["length"][some], markersize=1.5, alpha=0.4)
        if time.max() > 20 * time.min():  # over less, a logarithmic axis crowds its labels
            axes[5].set_xscale("log")


def _bands(load: Array, most: int) -> list[np.ndarray]:
    """The rows at each load or, if there are more loads than `most`, in equally full bands of load."""
    distinct = np.unique(load)
    edges = distinct if len(distinct) <= most else np.quantile(load, np.arange(most) / most)
    band = np.searchsorted(edges, load, side="right")
    return [band == k for k in np.unique(band)]


def _observed_hazard(entry: Array, leave: Array, ended: np.ndarray, times: Array) -> tuple[Array, Array]:
    """Nelson and Aalen's estimate of the accumulated hazard and its error: each end adds 1 / the runs being watched."""
    ends = np.sort(leave[ended])
    watched = np.maximum(np.searchsorted(np.sort(entry), ends, "right") - np.searchsorted(np.sort(leave), ends), 1)
    so_far = np.searchsorted(ends, times, "right")
    return np.append(0, np.cumsum(1 / watched))[so_far], np.sqrt(np.append(0, np.cumsum(1 / watched**2))[so_far])


def _survival(ax: Axes, experiment: Experiment) -> None:
    load, time, min_time, cut_off = (experiment.data[name] for name in ("trap_force", "time", "min_time", "cut_off"))
    bands = _bands(load, 4 if len(np.unique(load)) > 6 else 6)
    for rows, colour in zip(bands, COLOURS, strict=False):
        low, high = load[rows].min(), load[rows].max()
        # From the time at which most runs could be seen, since few are watched before it.
        times = np.linspace(np.median(min_time[rows]), np.quantile(time[rows], 0.97), 49)
        hazard, error = _observed_hazard(min_time[rows], time[rows], cut_off[rows] == 0, times[::4])
        share = np.exp(hazard[0] - hazard)
        points(ax, times[::4], share, share * np.sqrt(error**2 - error[0] ** 2), color=colour, markersize=2.5)
        loads = np.unique(np.quantile(load[rows], [0.1, 0.3, 0.5, 0.7, 0.9]))
        each, at = (np.ravel(grid) for grid in np.meshgrid(range(len(loads)), times, indexing="ij"))
        log_survival = _theory(experiment, loads).law(experiment.team, each, at, at >= 0)[0].reshape(len(loads), -1)
        label = f"{low:.3g} pN" if low == high else f"{low:.1f} to {high:.1f} pN"
        ax.plot(times, np.exp(log_survival - log_survival[:, :1]).mean(axis=0), color=colour, label=label)
    ax.set_yscale("log")
    ax.set_ylim(max(ax.get_ylim()[0], 5e-3), 1.2)
    ax.legend()


def _hazard_residuals(ax: Axes, experiment: Experiment) -> None:
    fitted = experiment.residuals["time"]
    grid = np.linspace(0, np.quantile(fitted, 0.97), 16)[1:]
    observed, error = _observed_hazard(np.zeros(len(fitted)), fitted, experiment.data["cut_off"] == 0, grid)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, grid, observed - grid, error)


def _rates(above: Axes, below: Axes, experiment: Experiment) -> None:
    """Ends per second of watching, which needs no correction for runs that were unseen or cut off."""
    data = experiment.data
    bands = _bands(data["trap_force"], min(12, 1 + len(data["time"]) // 30))
    columns = np.array([1 - data["cut_off"], experiment.residuals["time"], data["time"] - data["min_time"]])
    ends, expected, watched = np.maximum([columns[:, rows].sum(axis=1) for rows in bands], 1e-12).T
    load = np.array([data["trap_force"][rows].mean() for rows in bands])
    above.plot(load, expected / watched, color=COLOURS[2], marker="_", markersize=10)
    points(above, load, ends / watched, np.sqrt(ends) / watched)
    _residuals(below, load, (ends - expected) / np.sqrt(expected))


def _velocities(ax: Axes, experiment: Experiment) -> None:
    measured = ~np.isnan(experiment.data["length"])
    load, time, length = (experiment.data[name][measured] for name in ("trap_force", "time", "length"))
    expected, found = experiment.expected["length"][measured], []
    for rows in _bands(load, min(12, 1 + len(load) // 30)):
        distances = [length[rows].sum(), np.linalg.norm((length - expected)[rows]), expected[rows].sum()]
        found.append([load[rows].mean(), *np.divide(distances, time[rows].sum())])
    loads, velocity, error, fitted = np.transpose(found)
    ax.plot(loads, fitted, color=COLOURS[2], marker="_", markersize=10)
    points(ax, loads, velocity, error)


def _residuals(ax: Axes, x: Array, residuals: Array, **style: float) -> None:
    ax.axhspan(-2, 2, color=COLOURS[-1], alpha=0.12, linewidth=0)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, x, residuals, None, **style)
