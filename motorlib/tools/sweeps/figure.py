"""A sweep's figure: statistics against whatever changes, with a colour for each series and a line for each method."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ...workbook.drawing import figures
from ...workbook.drawing.figures import COLOURS, METHOD_LINES, label, plain

Row = dict[str, Any]  # of summary.csv
_UNDER_LOAD = ("velocity", "run_length", "run_time", "diffusivity")
_IN_TRAP = ("end_force", "run_time", "cycles", "velocity")  # there a run's length only repeats its end force
_SERIES = ["team", "detachment"]
_TEAM_PLACE = "place of the team"  # a column that this module adds
_MOST_ENTRIES = 12  # in the legend of a column of panels


def draw(rows: list[Row], names: list[str], in_trap: bool) -> None:
    """Draw a new figure of a summary's rows. `names` are the columns of the trap force and the varied numbers.

    If several of those change, each is the horizontal axis of a column of panels, with a curve for the others' values.
    """
    rows = [row for row in rows if row["velocity"] is not None]
    statistics = _IN_TRAP if in_trap else _UNDER_LOAD
    labels = {name: label(name) for name in names}
    changing = [name for name in names if len({row[name] for row in rows}) > 1]
    if in_trap:
        labels["trap_force"] = "load at the trap's centre (pN)"
    if in_trap and rows and not changing:  # the usual sweep in a trap is over teams, which stand side by side
        changing = [_TEAM_PLACE]
        labels[_TEAM_PLACE] = f"each team, from a load of {rows[0]['trap_force']:g} pN"
        rows = [row | {_TEAM_PLACE: k} for k, series in enumerate(_grouped(rows, _SERIES)) for row in series]
    if len(changing) > 1:
        axes = _draw_columns(rows, statistics, {name: labels[name] for name in changing})
    else:
        [x] = changing or names[-1:]
        axes = figures.panels(*((labels[x], label(name)) for name in statistics), columns=2)
        for handle in _draw_curves(dict(zip(statistics, axes, strict=True)), rows, x, []):
            axes[0].fill([], [], color=handle.get_facecolor(), label=handle.get_label())
    for method in dict.fromkeys(row["method"] for row in rows):
        if method == "simulation":
            axes[0].plot([], [], "ko", ms=3.5, label=method)
        else:
            text = method.replace("_", " ") if method in METHOD_LINES else plain(method)
            axes[0].plot([], [], color="k", ls=METHOD_LINES.get(method, "-."), label=text)
    if rows:
        figures.legend(axes[0], columns=3)


def _draw_columns(rows: list[Row], statistics: tuple[str, ...], labels: dict[str, str]) -> list[Axes]:
    """Draw a column of panels against each name in `labels`, under a legend of its curves. Return the panels."""
    texts = [(x_label, label(name)) for name in statistics for x_label in labels.values()]
    axes = figures.panels(*texts, columns=len(labels), height=2.4, sharex="col", sharey="row")
    axes[0].figure.set_figwidth(4.8 * len(labels))
    for k, x in enumerate(labels):
        column = dict(zip(statistics, axes[k :: len(labels)], strict=True))
        others = [name for name in labels if name != x]
        handles = _draw_curves(column, rows, x, others)
        shown = [handles[j] for j in np.unique(np.linspace(0, len(handles) - 1, _MOST_ENTRIES).round().astype(int))]
        longest = max(len(str(handle.get_label())) for handle in handles)
        across = max(1, 55 // (longest + 7))  # about 55 characters fit across a panel
        title = ", ".join(labels[name] for name in others)
        axes[k].legend(handles=shown, title=title, ncols=across, loc="lower center", bbox_to_anchor=(0.5, 1))
    for ax in axes:
        ax.label_outer()
    return axes


def _draw_curves(axes: dict[str, Axes], rows: list[Row], x: str, others: list[str]) -> list[Patch]:
    """Draw each panel's statistic against the column `x`, and return a legend's handle for each series.

    A series is a team and a detachment law, at one value of each of the `others`.
    """
    series = _grouped(rows, [*_SERIES, *others])
    colours = figures.shades(len(series)) if others else cycle(COLOURS)
    name_the_team = not others or len(_grouped(rows, _SERIES)) > 1
    handles = []
    for own, colour in zip(series, colours, strict=False):
        words = [_team_label(own[0])] if name_the_team else []
        handles.append(Patch(color=colour, label=", ".join(words + [f"{own[0][name]:.4g}" for name in others])))
        for of_method in _grouped(own, ["method"]):
            for name, ax in axes.items():
                _draw_curve(ax, of_method, x, name, colour)
    if x != "trap_force" and figures.is_geometric(sorted({row[x] for row in rows})):
        for ax in axes.values():
            ax.set_xscale("log")
            figures.label_log_ticks(ax.xaxis)
    return handles


def _draw_curve(ax: Axes, rows: list[Row], x: str, statistic: str, colour: Any) -> None:
    """Draw one method's rows: as points if it is a simulation or has errors, and otherwise as that theory's line."""
    method = rows[0]["method"]
    known = [(row[x], row[statistic], row[f"{statistic}_se"] or 0) for row in rows if row[statistic] is not None]
    xs, values, errors = np.reshape(sorted(known), (-1, 3)).T
    if method == "simulation" or errors.any():
        figures.points(ax, xs, values, errors, color=colour)
    elif x == _TEAM_PLACE:
        ax.hlines(values, xs - 0.3, xs + 0.3, color=colour, ls=METHOD_LINES.get(method, "-."))
    else:
        ax.plot(xs, values, color=colour, ls=METHOD_LINES.get(method, "-."), marker="_" if len(xs) == 1 else "")
    if x == _TEAM_PLACE:
        ax.set(xticks=[], xmargin=0.15)


def _grouped(rows: list[Row], columns: list[str]) -> list[list[Row]]:
    """Return the rows in groups that agree in these columns, in the order in which the groups first appear."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in columns)].append(row)
    return list(groups.values())


def _team_label(row: Row) -> str:
    """Return a legend's text for a row's team, with its detachment law unless that is the motors' own."""
    team, detachment = row["team"], row["detachment"]
    return plain(team[:80] if detachment == "own" else f"{team[:60]}, {detachment.replace('_', ' ')}")
