"""One look for every figure: a colour for each motor, a line for each theory, and points for simulation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from ...model.checks import choice
from ...model.laws import BUILT_IN, ROLE_UNITS
from ...model.statistics import TRAP_UNITS
from ...model.team import Motor, Team
from .tables import column

# Okabe and Ito's colour-blind safe palette. In order, the book uses it for motor 1 (the paper's kinesin-1), motor 2
# (kinesin-2), their mixed pair, the fitted kinesin-1, kinesin-3, whatever is not a motor, and dynein.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
LINES = {"finite_rate": "-", "slow_switching": "--"}  # public, and programs loop over its two theories
METHOD_LINES = LINES | {"unreduced": ":"}
STATISTICS = TRAP_UNITS | {"jump_velocity": "nm/s"}  # the unit of each that can be drawn
_RECORDS = (Team, Motor, *(law for laws in BUILT_IN.values() for law in laws.values()))
_UNITS = {spec.name: spec.metadata["unit"] for record in _RECORDS for spec in fields(record) if spec.metadata}

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,  # TrueType, since journals refuse the default Type 3
    "ps.fonttype": 42,
}


def panels(*labels: tuple[str, ...], columns: int | None = None, height: float = 3.1, **options: Any) -> Any:
    """Return the axes of a new figure, with a panel for each (x label, y label) or (x label, y label, title).

    columns: panels in a row; by default all of them.
    height: of a row, in inches.
    options: passed to `plt.subplots`, such as sharex=True.
    """
    plt.rcParams.update(STYLE)
    columns = columns or len(labels)
    rows = -(-len(labels) // columns)
    size = (7.0 if columns == 1 else 9.6, height * rows)
    _, grid = plt.subplots(rows, columns, figsize=size, dpi=100, layout="constrained", squeeze=False, **options)
    for ax, texts in zip(grid.flat, labels, strict=False):
        ax.set(**dict(zip(("xlabel", "ylabel", "title"), texts, strict=False)))
    return grid.flat[0] if len(labels) == 1 else list(grid.flat)


def statistic_panels(against: str, *statistics: str, **options: Any) -> dict[str, Axes]:
    """Return a new figure's axes by name, with a panel for each statistic. `against` labels the horizontal axes."""
    labels = [(against, label(choice("statistic", name, STATISTICS))) for name in statistics]
    return dict(zip(statistics, np.ravel(panels(*labels, **options)), strict=True))


def plot_results(axes: Mapping[str, Axes], x: ArrayLike, results: Sequence[Any], **style: Any) -> None:
    """Draw each panel's statistic against `x`: predictions as their method's line, and estimates as points."""
    for name, ax in axes.items():
        if hasattr(results[0], "method"):
            ax.plot(x, column(results, name), **{"ls": METHOD_LINES[results[0].method], **style})
        elif name in TRAP_UNITS:
            points(ax, x, column(results, name), column([result.errors for result in results], name), **style)


def points(ax: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike | None = None, **style: Any) -> None:
    """Draw simulated values as points, with bars of one standard error."""
    ax.errorbar(x, y, error, **{"marker": "o", "ls": "", "markersize": 3.5, "elinewidth": 1, "color": "k", **style})


def histogram(ax: Axes, samples: ArrayLike, bins: int = 30, **style: Any) -> None:
    """Draw the samples' density as points. Its errors come from ten batches in turn, as samples may be correlated."""
    values = np.asarray(samples, dtype=float)
    if len(values) < 10:  # too few for the batches, and for a density
        return
    low, high = np.quantile(values, [0.001, 0.999])
    edges = np.linspace(low, high, bins + 1)
    batches = np.array([np.histogram(b, edges)[0] / len(b) for b in np.array_split(values, 10)]) / np.diff(edges)
    points(ax, (edges[1:] + edges[:-1]) / 2, batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(10), **style)


def heat_map(ax: Axes, values: ArrayLike, columns: Iterable[object], rows: Iterable[object], **style: Any) -> Any:
    """Draw a table of colours, with each cell's value written in it. Return the image, for a colour bar."""
    values = np.asarray(values)
    image = ax.imshow(values, aspect="auto", **style)
    ax.set_xticks(range(values.shape[1]), map(str, columns), fontsize=8.5)
    ax.set_yticks(range(values.shape[0]), map(str, rows), fontsize=8.5)
    for (i, j), value in np.ndenumerate(values):
        ink = "k" if np.dot(image.to_rgba(np.array(value)), (0.3, 0.6, 0.1, 0)) > 0.5 else "w"
        text = "" if np.isnan(value) else f"{value:z.{int(abs(value) < 10)}f}".replace("-", "−")
        ax.text(j, i, text, color=ink, ha="center", va="center", fontsize=7.5)
    return image


def legend(*axes: Axes, columns: int | None = None) -> None:
    """Put one legend above the figure, for everything labelled in these panels."""
    entries = {text: handle for ax in axes for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)}
    columns = columns or (3 if len(axes[0].figure.axes) == 1 else 5)
    axes[0].figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def shades(count: int) -> Any:
    """Return colours from dark to light, for curves at increasing values of a number."""
    return plt.get_cmap("viridis")(np.linspace(0, 0.85, count))


def is_geometric(values: Any) -> bool:
    """Return whether sorted values are positive, and spaced more evenly on a logarithmic axis than on a linear one."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum()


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


def label(name: str) -> str:
    """Return the axis label of a statistic or of a team's number, with its unit."""
    *owners, last = name.split(".")
    unit = (_UNITS | STATISTICS).get(last, "")
    if last.endswith("]"):  # a knot of a tabulated law
        point_unit, value_unit = ROLE_UNITS[owners[-1]]
        unit = point_unit if last.startswith("points") else value_unit
    words = plain(name.replace(".", " ").replace("_", " "))
    return f"{words} ({unit})" if unit and not unit.startswith("fraction") else words


def plain(text: str) -> str:
    """Return a user's text, such as a motor's name, escaped so that matplotlib shows it as it was typed."""
    # matplotlib leaves a label that begins with an underscore out of the legend, so something unseen goes first.
    start = "\N{ZERO WIDTH SPACE}" if text.startswith("_") else ""
    return start + text.replace("$", r"\$")
