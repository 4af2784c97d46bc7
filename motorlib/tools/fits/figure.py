"""A fit's data beside its curves, with the residuals below."""

from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ...inference.censored import Censored
from ...inference.columns import FRAME_ROUNDING, RUN_UNITS, column
from ...inference.forward import Forward
from ...inference.incomplete import Mixture, component_setups
from ...inference.means import MeansLikelihood
from ...inference.result import Experiment, Fit
from ...inference.runs import RunsLikelihood
from ...model.laws import Array
from ...model.setup import Setup
from ...model.statistics import TRAP_UNITS
from ...workbook.drawing.figures import COLOURS, panels, plain, points

_SETTINGS = {"trap_force": "pN", "trap_stiffness": "pN/nm"}
_LEVEL: dict[str, Any] = {"color": COLOURS[2], "marker": "_", "markersize": 10}
_CURVE_POINTS = 49  # of a survival curve; every fourth has a measured point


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
                _draw_runs(part, likelihood.variable, likelihood.measured)
            elif isinstance(likelihood, MeansLikelihood):
                _draw_means(part, list(likelihood.groups))
            if len(fit.experiments) > 1:
                plt.gcf().suptitle(plain(f"Experiment {k + 1}: {experiment.team.name}"), fontsize=10)


def _setting(data: dict[str, Array]) -> str:
    """Return the name of the column against which to draw: the load, unless rows are in traps at one load."""
    in_one_place = column(data, "trap_stiffness").any() and not np.ptp(data["trap_force"])
    return "trap_stiffness" if in_one_place else "trap_force"


def _label(name: str) -> str:
    """Return an axis label for a column, with its unit."""
    return f"{name.replace('_', ' ')} ({(TRAP_UNITS | RUN_UNITS | _SETTINGS)[name]})"


def _draw_means(part: Experiment, names: list[str]) -> None:
    """Draw a panel for each of the named statistics, with a panel of its residuals below."""
    data = part.data
    setting = _setting(data)
    labels = [("", _label(name)) for name in names] + [(_label(setting), "residual (s.e.)")] * len(names)
    axes = panels(*labels, columns=len(names), height=2.4, sharex=True, height_ratios=[2, 1])
    x = data[setting]
    # A curve costs many solutions, which for three motors are slow.
    has_curve = sum(np.ptp(column(data, name)) > 0 for name in _SETTINGS) == 1 and len(part.team.motors) < 3
    grid = np.linspace(x.min(), x.max(), 200) if has_curve else x
    curves = _fitted_means(part, setting, grid) if has_curve else part.expected
    style = {"color": COLOURS[2]} if has_curve else _LEVEL | {"linestyle": ""}
    for name, above, below in zip(names, axes, axes[len(names) :], strict=False):
        values = data[name]
        above.plot(grid, curves[name], **style)
        points(above, x, values, data.get(f"{name}_se"))
        if name != "velocity" and np.nanmax(values) > 8 * np.nanmin(values) > 0 and np.nanmin(curves[name]) > 0:
            above.set_yscale("log")
        _draw_residuals(below, x, part.residuals[name])


def _fitted_means(part: Experiment, setting: str, grid: Array) -> dict[str, Array]:
    """Return the fitted theory's means, by name, with the column `setting` at each value of `grid`."""
    table = {name: np.full(len(grid), column(part.data, name)[0]) for name in _SETTINGS} | {setting: grid}
    setups = component_setups(Setup(part.team, part.start, part.observe), part.incomplete > 0)
    forwards = [Forward(setup, table) for setup in setups]
    for forward in forwards:
        forward.refine(forward.setup.team)
    return Mixture(part.team, part.incomplete).means(forwards)


def _draw_runs(part: Experiment, variable: Censored, measured: np.ndarray) -> None:
    """Draw the runs' survival, their rate of ending and any companion, each with its residuals below.

    measured: which runs have a companion.
    """
    setting = _setting(part.data)
    x = part.data[setting]
    cumulative_hazard = part.residuals[variable.name]
    companion = variable.companion if measured.any() else None
    above = [
        (_label(variable.name), "share of runs still going"),
        (_label(setting), f"runs ending (1/{RUN_UNITS[variable.name]})"),
    ]
    below = [("fitted cumulative hazard", "observed − fitted"), (_label(setting), "residual (s.e.)")]
    if companion:
        across, up = (setting, "velocity") if companion == "length" else (variable.name, companion)
        above += [(_label(across), _label(up))]
        below += [(_label(variable.name), f"residual of {companion.replace('_', ' ')} (s.d.)")]
    axes = panels(*above, *below, columns=len(above), height=2.7, height_ratios=[3, 2])
    upper, lower = axes[: len(above)], axes[len(above) :]

    _draw_survival(upper[0], Mixture(part.team, part.incomplete), variable, x, _SETTINGS[setting])
    _draw_hazard_residuals(lower[0], cumulative_hazard, variable.ended)
    _draw_rates(upper[1], lower[1], variable, x, cumulative_hazard)
    if companion:
        given = variable.value[measured]
        values = variable.companions()[measured]
        expected = part.expected[companion][measured]
        if companion == "length":
            _draw_ratios(upper[2], x[measured], values, expected, per=given)
        else:
            _draw_ratios(upper[2], given, values, expected, per=np.ones(len(values)))
        some = slice(None, None, 1 + len(given) // 3000)
        _draw_residuals(lower[2], given[some], part.residuals[companion][measured][some], markersize=1.5, alpha=0.4)
        if variable.name == "time" and given.max() > 20 * given.min() > 0:  # over less, labels would crowd
            lower[2].set_xscale("log")
    for ax in axes:
        if ax.get_xlabel() == _label(setting) and not np.ptp(x):
            ax.set_xticks(x[:1])


def _bands(load: Array, most: int) -> list[np.ndarray]:
    """Return a mask of the rows at each load or, if there are more loads than `most`, in equally full bands of load."""
    distinct = np.unique(load)
    edges = distinct if len(distinct) <= most else np.quantile(load, np.arange(most) / most)
    band = np.searchsorted(edges, load, side="right")
    return [band == k for k in np.unique(band)]


def _kaplan_meier(values: Array, ended: np.ndarray, at: Array) -> tuple[Array, Array]:
    """Return Kaplan and Meier's estimate of the cumulative hazard just before each of `at`, and Greenwood's error."""
    ends, counts = np.unique(values[ended], return_counts=True)
    at_risk = len(values) - np.searchsorted(np.sort(values), ends)
    surviving = np.maximum(at_risk - counts, 0.5)
    hazard = np.append(0, np.cumsum(np.log(at_risk / surviving)))
    variance = np.append(0, np.cumsum(counts / (at_risk * surviving)))
    ends_before = np.searchsorted(ends, at)
    return hazard[ends_before], np.sqrt(variance[ends_before])


def _draw_survival(ax: Axes, mixture: Mixture, variable: Censored, x: Array, unit: str) -> None:
    """Draw the survival of the runs that were seen, in bands of the setting `x`.

    Each fitted curve is the mean over up to 200 of the band's runs, each with its own load and limits.
    """
    bands = _bands(x, 4 if len(np.unique(x)) > 6 else 6)
    grids, asked_rows, asked_at = [], [], []
    for band in bands:
        grid = np.linspace(variable.low[band].min(), np.quantile(variable.value[band], 0.97), _CURVE_POINTS)
        rows = np.random.default_rng(0).permutation(np.flatnonzero(band))[:200]
        frame = variable.frame[rows, None]
        if frame.min() > 0:
            grid = frame.min() * np.round(grid / frame.min())
        at = np.where(frame > 0, frame * np.ceil(grid / np.maximum(frame, 1e-12) - FRAME_ROUNDING), grid)
        grids.append(grid)
        asked_rows.append(rows.repeat(_CURVE_POINTS))
        asked_at.append(np.clip(at, variable.low[rows, None], variable.high[rows, None]).ravel())
    terms = variable.terms(mixture, np.concatenate(asked_rows), np.concatenate(asked_at))
    survivals = np.split(np.exp(-terms.cumulative_hazard), np.cumsum([len(rows) for rows in asked_rows]))

    for band, grid, survival, colour in zip(bands, grids, survivals, COLOURS, strict=False):
        hazard, error = _kaplan_meier(variable.value[band], variable.ended[band], grid[::4] * (1 - 1e-9))
        points(ax, grid[::4], np.exp(-hazard), np.exp(-hazard) * error, color=colour, markersize=2.5)
        low, high = x[band].min(), x[band].max()
        label = f"{low:.3g} {unit}" if low == high else f"{low:.2g} to {high:.2g} {unit}"
        ax.plot(grid, survival.reshape(-1, _CURVE_POINTS).mean(axis=0), color=colour, label=label)
    ax.set_yscale("log")
    ax.set_ylim(max(ax.get_ylim()[0], 5e-3), 1.2)
    ax.legend()


def _draw_hazard_residuals(ax: Axes, fitted: Array, ended: np.ndarray) -> None:
    """Draw by how much the observed cumulative hazard exceeds the `fitted` one, which is given for each run."""
    grid = np.linspace(0, np.quantile(fitted, 0.97), 16)[1:]
    observed, error = _kaplan_meier(fitted, ended, grid)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, grid, observed - grid, error)


def _draw_rates(above: Axes, below: Axes, variable: Censored, x: Array, cumulative_hazard: Array) -> None:
    """Draw the number of ends per unit of exposure, which needs no correction for runs that were unseen or cut off."""
    bands = _bands(x, min(12, 1 + len(x) // 30))

    def totals(values: np.ndarray) -> Array:
        return np.maximum([values[rows].sum() for rows in bands], 1e-12)

    ends = totals(variable.ended)
    expected = totals(cumulative_hazard)
    exposure = totals(variable.value - variable.low + variable.ended * variable.frame / 2)
    middles = np.array([x[rows].mean() for rows in bands])
    above.plot(middles, expected / exposure, **_LEVEL)
    points(above, middles, ends / exposure, np.sqrt(ends) / exposure)
    _draw_residuals(below, middles, (ends - expected) / np.sqrt(expected))


def _draw_ratios(ax: Axes, x: Array, values: Array, expected: Array, per: Array) -> None:
    """Draw the sum of the `values` over the sum of `per`, in bands of `x`, beside that of the `expected` values."""
    bands = _bands(x, min(12, 1 + len(x) // 30))
    middles = [x[rows].mean() for rows in bands]
    totals = np.array([per[rows].sum() or np.nan for rows in bands])
    errors = [np.linalg.norm((values - expected)[rows]) for rows in bands] / totals
    ax.plot(middles, [expected[rows].sum() for rows in bands] / totals, **_LEVEL)
    points(ax, middles, [values[rows].sum() for rows in bands] / totals, errors)


def _draw_residuals(ax: Axes, x: Array, residuals: Array, **style: float) -> None:
    """Draw residuals in standard errors, over a grey band from −2 to 2."""
    ax.axhspan(-2, 2, color=COLOURS[-1], alpha=0.12, linewidth=0)
    ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
    points(ax, x, residuals, None, **style)
