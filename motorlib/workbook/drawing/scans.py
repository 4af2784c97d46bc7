"""The figure of a scan: curves against one varied number, or a map over two."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import takewhile
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ...display import significant
from ...model.checks import choice
from ...model.laws import BUILT_IN, ROLE_UNITS, Array
from ...model.statistics import TRAP_UNITS
from ...model.team import Motor, Team
from .figures import COLOURS, STYLE, plain, points

COLUMN_WIDTH = 3.25  # inches, or 83 mm, which the narrowest common journal column takes
_SMALL_TYPE = {"font.size": 8, "legend.fontsize": 7, "legend.title_fontsize": 7}
_LEAST_RANGE = (0.99, 1.01)  # of a scale about its mean, so that rounding errors are not drawn as a trend
_STATISTICS = TRAP_UNITS | {"jump_velocity": "nm/s"}
_RECORDS = (Team, Motor, *(law for laws in BUILT_IN.values() for law in laws.values()))
_UNITS = {spec.name: spec.metadata["unit"] for record in _RECORDS for spec in fields(record) if spec.metadata}
_WARNED: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "w", "mec": "k", "mew": 0.6, "ms": 3.5, "label": "warning"}
_BLANK: dict[str, Any] = {"marker": "x", "ls": "", "color": "k", "mew": 0.8, "ms": 3.5, "label": "no answer"}


def plot_scan(
    table: pd.DataFrame,
    statistic: str | Sequence[str] = "run_length",
    *,
    curves: str | None = None,
    ax: Axes | None = None,
) -> Any:
    """Draw a table from `scan` as a curve against one varied name, or as a map over two. Return the axes.

    A white circle marks a point with a warning, and a cross one with no answer. The figure is as wide as a journal's
    column: save it with `ax.figure.savefig("scan.pdf")`.

    statistic: the column to draw. A list of them gives a panel for each, and a list of axes.
    curves: one of two varied names. There is then a curve for each of its values, in place of a map.
    ax: axes to draw one statistic in; by default those of a new figure.
    """
    if not isinstance(table, pd.DataFrame) or "warnings" not in table:
        raise TypeError("plot_scan takes the DataFrame that scan returns, or some of its rows")
    statistics = [statistic] if isinstance(statistic, str) else list(statistic)
    for name in statistics:
        if table[choice("statistic", name, [each for each in _STATISTICS if each in table])].isna().all():
            raise ValueError(f"no point of the scan has a {name}: see its warnings column")
    given = list(takewhile(lambda name: name not in _STATISTICS, table.columns))
    varied = [name for name in given if table[name].nunique() > 1] or given[:1]
    if not 1 <= len(varied) <= 2 or table.duplicated(varied).any():
        raise ValueError(
            f"a plot takes one row for each value of one or two names, and the table varies {', '.join(varied)}. "
            "Keep some of its rows, as in table[table[name] == value]"
        )
    if curves is not None:
        choice("name for curves", curves, given)
    against = [name for name in varied if name != curves] or varied
    if ax is not None and len(statistics) > 1:
        raise ValueError("ax holds one statistic: draw each in its own call")

    plt.rcParams.update(STYLE)
    with plt.rc_context(_SMALL_TYPE if ax is None else {}):  # type: ignore[arg-type]
        axes = [ax] if ax is not None else _new_axes(len(statistics))
        for name, panel in zip(statistics, axes, strict=True):
            if len(against) == 2:
                _draw_map(panel, table, name, *against)
            else:
                _draw_curves(panel, table, name, against[0], curves)
            panel.tick_params(which="both", labelsize=plt.rcParams["font.size"])
        _add_legend(axes[0], None if curves is None else label(curves))
    return axes[0] if isinstance(statistic, str) else axes


def label(name: str) -> str:
    """Return the axis label of a statistic or of a team's number, with its unit."""
    *owners, last = name.split(".")
    unit = (_UNITS | _STATISTICS).get(last, "")
    if last.endswith("]"):  # a knot of a tabulated law
        point_unit, value_unit = ROLE_UNITS[owners[-1]]
        unit = point_unit if last.startswith("points") else value_unit
    words = plain(name.replace(".", " ").replace("_", " "))
    return f"{words} ({unit})" if unit and not unit.startswith("fraction") else words


def _new_axes(count: int) -> list[Axes]:
    """Return the axes of a new figure, one above the other, in a journal's column."""
    size = (COLUMN_WIDTH, 0.7 + 1.9 * count)
    _, grid = plt.subplots(count, figsize=size, dpi=170, layout="constrained", squeeze=False)
    return list(grid.flat)


def _draw_curves(ax: Axes, table: pd.DataFrame, statistic: str, x: str, curves: str | None) -> None:
    """Draw the statistic against `x`: a theory as lines, and a simulation as points with error bars."""
    table = table.sort_values(x)
    typical = table[statistic].mean()
    ax.update_datalim([(table[x].max(), factor * typical) for factor in _LEAST_RANGE])
    groups: list[Any] = list(table.groupby(curves)) if curves else [(None, table)]
    shades = plt.get_cmap("viridis")(np.linspace(0, 0.85, len(groups))) if curves else COLOURS[2:3]
    for (value, rows), shade in zip(groups, shades, strict=True):
        style: dict[str, Any] = {"color": shade, "label": significant(value, 3) if curves else None}
        if f"{statistic}_se" in rows:
            points(ax, rows[x], rows[statistic], rows[f"{statistic}_se"], **style)
        else:
            ax.plot(rows[x], rows[statistic], marker=".", markersize=3, **style)
    warned, blank = _doubtful_rows(table, statistic)
    _mark(ax, warned[x], warned[statistic], _WARNED)
    _mark(ax, blank[x], np.full(len(blank), 0.04), _BLANK | {"transform": ax.get_xaxis_transform()})
    ax.set(xlabel=label(x), ylabel=label(statistic))
    if is_geometric(table[x].unique()):
        ax.set_xscale("log")
    if _spans_decades(table[statistic]):
        ax.set_yscale("log")
    label_log_ticks(ax.xaxis, ax.yaxis)


def _draw_map(ax: Axes, table: pd.DataFrame, statistic: str, x: str, y: str) -> None:
    """Draw the statistic as a colour for each point. A change of sign gets a colour for each sign, with white at 0."""
    grid = table.pivot(index=y, columns=x, values=statistic)
    style: dict[str, Any] = {"cmap": "viridis", "norm": "log" if _spans_decades(table[statistic]) else "linear"}
    if table[statistic].min() < 0 < table[statistic].max():
        style = {"cmap": "RdBu_r", "norm": colors.CenteredNorm()}
    # Each cell's edge has its own colour, or PDF viewers would show seams between the cells.
    mesh = ax.pcolormesh(_edges(grid.columns), _edges(grid.index), grid, edgecolors="face", linewidth=0.1, **style)
    shown = [*mesh.get_clim(), *(factor * table[statistic].mean() for factor in _LEAST_RANGE)]
    mesh.set_clim(min(shown), max(shown))
    bar = ax.figure.colorbar(mesh, ax=ax, label=label(statistic))
    bar.ax.tick_params(which="both", labelsize=plt.rcParams["font.size"])
    for rows, marker in zip(_doubtful_rows(table, statistic), (_WARNED, _BLANK), strict=True):
        _mark(ax, rows[x], rows[y], marker)
    ax.set(xlabel=label(x), xscale="log" if is_geometric(grid.columns) else "linear")
    ax.set(ylabel=label(y), yscale="log" if is_geometric(grid.index) else "linear")
    label_log_ticks(ax.xaxis, ax.yaxis, bar.ax.yaxis)


def _doubtful_rows(table: pd.DataFrame, statistic: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that have a value and a warning, and the rows that have no value."""
    blank = table[statistic].isna()
    return table[~blank & (table["warnings"].fillna("") != "")], table[blank]


def _mark(ax: Axes, x: Any, y: Any, marker: dict[str, Any]) -> None:
    """Mark these points. Without any, nothing is drawn, so that the legend has no entry for them."""
    if len(x):
        ax.plot(x, y, zorder=3, **marker)


def _add_legend(ax: Axes, title: str | None) -> None:
    """Put a legend above the panel, if anything in it has a label."""
    if ax.get_legend_handles_labels()[0]:
        spacing: dict[str, Any] = {"columnspacing": 1.0, "handlelength": 1.2, "handletextpad": 0.4, "borderaxespad": 0}
        ax.legend(title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, **spacing)


def is_geometric(values: Any) -> bool:
    """Return whether sorted values are positive, and spaced more evenly on a logarithmic axis than on a linear one."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum()


def _spans_decades(values: pd.Series) -> bool:
    """Return whether values are positive, and range so widely that a linear scale would hide the small ones."""
    return 0 < 30 * values.min() < values.max()


def _edges(centres: Any) -> Array:
    """Return the edges of a map's cells, halfway between the sorted centres as their axis shows them."""
    geometric = is_geometric(centres)
    places = np.log(centres) if geometric else np.asarray(centres)
    padded = np.pad(places, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if geometric else edges


def label_log_ticks(*axes: Axis) -> None:
    """Label each logarithmic axis with plain numbers if they are short, and between the decades if those are few."""
    for axis in axes:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            short = low > 3e-4 and high < 1e5
            if high < (1000 if short else 100) * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3)))
            scientific = ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}") if short else scientific)
            axis.set_minor_formatter(ticker.NullFormatter())
