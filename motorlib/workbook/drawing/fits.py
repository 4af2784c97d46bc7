"""A fit's data beside its curves, with the residuals below."""

from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ...inference.clocks import CLOCK_UNITS, Clock
from ...inference.columns import FRAME_ROUNDING, column
from ...inference.forward import Forward
from ...inference.means import MeansLikelihood
from ...inference.result import Experiment, Fit
from ...inference.runs import RunsLikelihood
from ...model.laws import Array
from ...model.setup import Setup
from ...model.statistics import TRAP_UNITS
from ...model.team import Team
from .figures import COLOURS, panels, plain, points

_SETTINGS = {"trap_force": "pN", "trap_stiffness": "pN/nm"}
_LEVEL: dict[str, Any] = {"color": COLOURS[2], "marker": "_", "markersize": 10}


def plot_fit(fit: Fit) -> None:
    """Draw the measurements as points and the fitted theory as lines, over a row of residuals.

    A joint fit has a figure for each experiment.
    """
    for k, experiment in enumerate(fit.experiments):
        for _, rows, likelihood in experiment._parts:
            data, expected, residuals = (
                {name: values[rows] for name, values in table.items()}
                for table in (experiment.data, experiment.expected, experiment.residuals)
            )
            part = replace(experiment, data=data, expected=expected, residuals=residuals)
            if isinstance(likelihood, RunsLikelihood):
                _runs(part, likelihood.clock, likelihood.measured)
            elif isinstance(likelihood, MeansLikelihood):
                _means(part, list(likelihood.groups))
            if len(fit.experiments) > 1:
                plt.gcf().suptitle(plain(f"Experiment {k + 1}: {experiment.team.name}"), fontsize=10)


def _setting(data: dict[str, Array]) -> str:
    """The column against which to draw."""
    in_one_place = column(data, "trap_stiffness").any() and not np.ptp(data["trap_force"])
    return "trap_stiffness" if in_one_place else "trap_force"


def _label(name: str) -> str:
    return f"{name.replace('_', ' ')} ({(TRAP_UNITS | CLOCK_UNITS | _SETTINGS)[name]})"


def _means(part: Experiment, names: list[str]) -> None:
    data, setting = part.data, _setting(part.data)
    labels = [("", _label(name)) for name in names] + [(_label(setting), "residual (s.e.)")] * len(names)
    axes = panels(*labels, columns=len(names), height=2.4, sharex=True, height_ratios=[2, 1])
    x = grid = data[setting]
    curves, style = part.expected, _LEVEL | {"linestyle": ""}
    # A curve costs many solutions, which for three motors are slow.
    if sum(np.ptp(column(data, name)) > 0 for name in _SETTINGS) == 1 and len(part.team.motors) < 3:
        grid = np.linspace(x.min(), x.max(), 200)
        table = {name: np.full(200, column(data, name)[0]) for name in _SETTINGS} | {setting: grid}
        forward = Forward(Setup(part.team, part.start, part.observe), table)
        forward.refine(part.team)
        curves, style = forward.means(part.team), {"color": COLOURS[2]}
    for name, above, below in zip(names, axes, axes[len(names) :], strict=False):
        values = data[name]
        above.plot(grid, curves[name], **style)
        points(above, x, values, data.get(f"{name}_se"))
        if name != "velocity" and np.nanmax(values) > 8 * np.nanmin(values) > 0 and np.nanmin(curves[name]) > 0:
            above.set_yscale("log")
        _residuals(below, x, part.residuals[name])


def _runs(part: Experiment, clock: Clock, measured: np.ndarray) -> None:
    setting, unit, companion = _setting(part.data), CLOCK_UNITS[clock.name], clock.companion
    x, accumulated = part.data[setting], part.residuals[clock.name]
    above = [(_label(clock.name), "share of runs still going"), (_label(setting), f"runs ending (1/{unit})")]
    below = [("fitted accumulated hazard", "observed − fitted"), (_label(setting), "residual (s.e.)")]
    if companion and measured.any():
        across, up = (setting, "velocity") if companion == "length" else (clock.name, companion)
        above += [(_label(across), _label(up))]
        below += [(_label(clock.name), f"residual of {companion.replace('_', ' ')} (s.d.)")]
    width = len(above)
    axes = panels(*above, *below, columns=width, height=2.7, height_ratios=[3, 2])
    _survival(axes[0], part.team, clock, x, _SETTINGS[setting])
    _hazard_residuals(axes[width], accumulated, clock.ended)
    _rates(axes[1], axes[width + 1], clock, x, accumulated)
    if companion and measured.any():
        reading, values = clock.value[measured], clock.companions()[measured]
        expected = part.expected[companion][measured]
        if companion == "length":
            _ratios(axes[2], x[measured], values, expected, reading)
        else:
            _ratios(axes[2], reading, values, expected, np.ones(len(values)))
        some = slice(None, None, 1 + len(reading) // 3000)
        _residuals(axes[5], reading[some], part.residuals[companion][measured][some], markersize=1.5, alpha=0.4)
        if clock.name == "time" and reading.max() > 20 * reading.min() > 0:  # over less, labels would crowd
            axes[5].set_xscale("log")
    for ax in axes:
        if ax.get_xlabel() == _label(setting) and not np.ptp(x):
            ax.set_xticks(x[:1])


def _bands(load: Array, most: int) -> list[np.ndarray]:
    """The rows at each load or, if there are more loads than `most`, in equally full bands of load."""
    distinct = np.unique(load)
    edges = distinct if len(distinct) <= most else np.quantile(load, np.arange(most) / most)
    band = np.searchsorted(edges, load, side="right")
    return [band == k for k in np.unique(band)]


def _observed_hazard(leave: Array, ended: np.ndarray, at: Array) -> tuple[Array, Array]:
    """Kaplan and Meier's estimate of the hazard accumulated before each of `at`, and its error."""
    ends, counts = np.unique(leave[ended], return_counts=True)
    watched = len(leave) - np.searchsorted(np.sort(leave), ends)
    left, so_far = np.maximum(watched - counts, 0.5), np.searchsorted(ends, at)
    hazard, variance = (np.append(0, np.cumsum(each)) for each in (np.log(watched / left), counts / (watched * left)))
    return hazard[so_far], np.sqrt(variance[so_far])


def _survival(ax: Axes, team: Team, clock: Clock, x: Array, unit: str) -> None:
    """Of the runs that were seen. The curve is the mean over some of them, each with its own load and limits."""
    bands, asked = _bands(x, 4 if len(np.unique(x)) > 6 else 6), []
    for band in bands:
        rows = np.flatnonzero(band)
        grid = np.linspace(clock.low[rows].min(), np.quantile(clock.value[rows], 0.97), 49)
        rows = np.random.default_rng(0).permutation(rows)[:200]
        frame = clock.frame[rows, None]
        if frame.min() > 0:
            grid = frame.min() * np.round(grid / frame.min())
        at = np.where(frame > 0, frame * np.ceil(grid / np.maximum(frame, 1e-12) - FRAME_ROUNDING), grid)
        asked.append((grid, rows.repeat(49), np.clip(at, clock.low[rows, None], clock.high[rows, None]).ravel()))
    _, every, readings = map(np.concatenate, zip(*asked, strict=True))
    shares = np.split(np.exp(-clock.seen(team, every, readings)[0]), np.cumsum([len(rows) for _, rows, _ in asked]))
    for band, (grid, _, _), share, colour in zip(bands, asked, shares, COLOURS, strict=False):
        hazard, error = _observed_hazard(clock.value[band], clock.ended[band], grid[::4] * (1 - 1e-9))
        points(ax, grid[::4], np.exp(-hazard), np.exp(-hazard) * error, color=colour, markersize=2.5)
        low, high = x[band].min(), x[band].max()
        label = f"{low:.3g} {unit}" if low == high else f"{low:.2g} to {high:.2g} {unit}"
        ax.plot(grid, share.reshape(-1, 49).mean(axis=0), color=colour, label=label)
    ax.set_yscale("log")
    ax.set_ylim(max(ax.get_ylim()[0], 5e-3), 1.2)
    ax.legend()


def _hazard_residuals(ax: Axes, fitted: Array, ended: np.ndarray) -> None:
    grid = np.linspace(0, np.quantile(fitted, 0.97), 16)[1:]
    observed, error = _observed_hazard(fitted, ended, grid)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, grid, observed - grid, error)


def _rates(above: Axes, below: Axes, clock: Clock, x: Array, accumulated: Array) -> None:
    """Ends per unit of watching, which needs no correction for runs that were unseen or cut off."""
    bands = _bands(x, min(12, 1 + len(x) // 30))
    columns = np.array([clock.ended, accumulated, clock.value - clock.low + clock.ended * clock.frame / 2])
    ends, expected, watched = np.maximum([columns[:, rows].sum(axis=1) for rows in bands], 1e-12).T
    middles = np.array([x[rows].mean() for rows in bands])
    above.plot(middles, expected / watched, **_LEVEL)
    points(above, middles, ends / watched, np.sqrt(ends) / watched)
    _residuals(below, middles, (ends - expected) / np.sqrt(expected))


def _ratios(ax: Axes, x: Array, values: Array, expected: Array, per: Array) -> None:
    """The sum of the `values` over that of `per`, in bands of `x`."""
    found = []
    for rows in _bands(x, min(12, 1 + len(x) // 30)):
        sums = [values[rows].sum(), np.linalg.norm((values - expected)[rows]), expected[rows].sum()]
        found.append([x[rows].mean(), *np.divide(sums, per[rows].sum() or np.nan)])
    middles, ratio, error, fitted = np.transpose(found)
    ax.plot(middles, fitted, **_LEVEL)
    points(ax, middles, ratio, error)


def _residuals(ax: Axes, x: Array, residuals: Array, **style: float) -> None:
    ax.axhspan(-2, 2, color=COLOURS[-1], alpha=0.12, linewidth=0)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, x, residuals, None, **style)
