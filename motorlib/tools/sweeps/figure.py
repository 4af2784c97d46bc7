"""A sweep's figure: four statistics against the trap force, in a colour for each series and a line for each method."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

from ...workbook.drawing.figures import COLOURS, METHOD_LINES, legend, plain, points, statistic_panels


def draw(
    methods: Mapping[tuple[str, str], list[str]], curve: Callable[..., Any], in_trap: bool, forces: set[float]
) -> None:
    """`methods` lists those of each (team, detachment), and `curve` is a sweep's own."""
    side_by_side = in_trap and len(forces) == 1  # the usual sweep in a trap is over teams
    if in_trap:  # where a run's length only repeats its end force
        against = f"each team, from a load of {min(forces):g} pN" if side_by_side else "load at the trap's centre (pN)"
        axes = statistic_panels(against, "end_force", "run_time", "cycles", "velocity", columns=2)
    else:
        axes = statistic_panels("trap force (pN)", "velocity", "run_length", "run_time", "diffusivity", columns=2)
    if side_by_side:
        for ax in axes.values():
            ax.set(xticks=[], xlim=(-0.6, len(methods) - 0.4))
    key = axes["run_time"]
    for place, ((team, detachment), colour) in enumerate(zip(methods, cycle(COLOURS))):
        key.fill([], [], color=colour, label=plain(_label(team, detachment)))
        for method in methods[team, detachment]:
            for name, ax in axes.items():
                force, value, error = curve(name, method, team, detachment)
                if method == "simulation" or error.any():
                    points(ax, [place] * len(force) if side_by_side else force, value, error, color=colour)
                elif side_by_side:
                    ax.hlines(value, place - 0.3, place + 0.3, color=colour, ls=METHOD_LINES.get(method, "-."))
                else:
                    marker = "_" if len(force) == 1 else ""
                    ax.plot(force, value, color=colour, ls=METHOD_LINES.get(method, "-."), marker=marker)
    for method in dict.fromkeys(method for each in methods.values() for method in each):
        if method == "simulation":
            key.plot([], [], "ko", ms=3.5, label=method)
        else:
            label = method.replace("_", " ") if method in METHOD_LINES else plain(method)
            key.plot([], [], color="k", ls=METHOD_LINES.get(method, "-."), label=label)
    if any(methods.values()):
        legend(key, columns=3)


def _label(team: str, detachment: str) -> str:
    return team[:80] if detachment == "own" else f"{team[:60]}, {detachment.replace('_', ' ')}"
