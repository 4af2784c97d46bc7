"""The figure of a scan: curves against one varied number, or a map over two."""

from itertools import takewhile
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.axes import Axes

from ...display import significant
from ...model.checks import choice
from ...model.laws import Array
from .figures import COLOURS, STATISTICS, STYLE, is_geometric, label, label_log_ticks, points, shades

COLUMN_WIDTH = 3.25  # inches, or 83 mm, which the narrowest common journal column takes
_SMALL_TYPE = {"font.size": 8, "legend.fontsize": 7, "legend.title_fontsize": 7}
_TIGHT: dict[str, Any] = {"columnspacing": 1.0, "handlelength": 1.2, "handletextpad": 0.4, "borderaxespad": 0}
_LEAST_RANGE = (0.99, 1.01)  # of a scale about its mean, so that rounding errors are not drawn as a trend
_WARNED: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "w", "mec": "k", "mew": 0.6, "ms": 3.5, "label": "warning"}
_BLANK: dict[str, Any] = {"marker": "x", "ls": "", "color": "k", "mew": 0.8, "ms": 3.5, "label": "no answer"}


def plot_scan(
    table: pd.DataFrame, statistic: str = "run_length", *, curves: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a table from `scan` as a curve against one varied name, or as a map over two. Return the axes.

    A white circle marks a point with a warning, and a cross one with no answer. The figure is as wide as a journal's
    column: save it with `ax.figure.savefig("scan.pdf")`.

    statistic: the column to draw.
    curves: one of two varied names. There is then a curve for each of its values, in place of a map.
    ax: axes to draw in; by default those of a new figure.
    """
    if not isinstance(table, pd.DataFrame) or "warnings" not in table:
        raise TypeError("plot_scan takes the DataFrame that scan returns, or some of its rows")
    choice("statistic", statistic, [name for name in STATISTICS if name in table])
    if table[statistic].isna().all():
        raise ValueError(f"no point of the scan has a {statistic}: see its warnings column")
    given = list(takewhile(lambda name: name not in STATISTICS, table.columns))
    varied = [name for name in given if table[name].nunique() > 1] or given[:1]
    if not 1 <= len(varied) <= 2 or table.duplicated(varied).any():
        raise ValueError(
            f"a plot takes one row for each value of one or two names, and the table varies {', '.join(varied)}. "
            "Keep some of its rows, as in table[table[name] == value]"
        )
    if curves is not None:
        choice("name for curves", curves, given)
    against = [name for name in varied if name != curves] or varied

    plt.rcParams.update(STYLE)
    with plt.rc_context(_SMALL_TYPE if ax is None else {}):  # type: ignore[arg-type]
        ax = ax or plt.figure(figsize=(COLUMN_WIDTH, 2.6), dpi=170, layout="constrained").subplots()
        if len(against) == 2:
            _draw_map(ax, table, statistic, *against)
        else:
            _draw_curves(ax, table, statistic, against[0], curves)
        ax.tick_params(which="both", labelsize=plt.rcParams["font.size"])
        if ax.get_legend_handles_labels()[0]:
            ax.legend(title=curves and label(curves), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, **_TIGHT)
    return ax


def _draw_curves(ax: Axes, table: pd.DataFrame, statistic: str, x: str, curves: str | None) -> None:
    """Draw the statistic against `x`: a theory as lines, and a simulation as points with error bars."""
    table = table.sort_values(x)
    typical = table[statistic].mean()
    ax.update_datalim([(table[x].max(), factor * typical) for factor in _LEAST_RANGE])
    groups: list[Any] = list(table.groupby(curves)) if curves else [(None, table)]
    colours = shades(len(groups)) if curves else COLOURS[2:3]
    for (value, rows), colour in zip(groups, colours, strict=True):
        style: dict[str, Any] = {"color": colour, "label": significant(value, 3) if curves else None}
        if f"{statistic}_se" in rows:
            points(ax, rows[x], rows[statistic], rows[f"{statistic}_se"], **style)
        else:
            ax.plot(rows[x], rows[statistic], marker=".", markersize=3, **style)
    _mark_doubtful(ax, table, statistic, x, statistic)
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
    _mark_doubtful(ax, table, statistic, x, y)
    ax.set(xlabel=label(x), xscale="log" if is_geometric(grid.columns) else "linear")
    ax.set(ylabel=label(y), yscale="log" if is_geometric(grid.index) else "linear")
    label_log_ticks(ax.xaxis, ax.yaxis, bar.ax.yaxis)


def _mark_doubtful(ax: Axes, table: pd.DataFrame, statistic: str, x: str, y: str) -> None:
    """Mark the rows with a warning, and those without the statistic, at their values of the columns `x` and `y`."""
    is_blank = table[statistic].isna()
    blank = table[is_blank]
    warned = table[~is_blank & (table["warnings"].fillna("") != "")]
    if len(warned):  # without any, the legend must have no entry for them
        ax.plot(warned[x], warned[y], zorder=3, **_WARNED)
    if len(blank) and y == statistic:  # they have no height on a curve, so they go just above the axis
        ax.plot(blank[x], np.full(len(blank), 0.04), zorder=3, transform=ax.get_xaxis_transform(), **_BLANK)
    elif len(blank):
        ax.plot(blank[x], blank[y], zorder=3, **_BLANK)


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
