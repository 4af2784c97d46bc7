"""Sketches of a pair of motors: the system, its attachment states, the jumps between them, and the cycles of a run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse, FancyBboxPatch, Rectangle

from ...model.equilibrium import LoneMotor
from ...theory.paper.homogenization import Homogenized
from ...theory.paper.switching import Chain
from .figures import COLOURS, panels

_PLACES = {(1, 1): (0.0, 0.0), (1, 0): (5.2, 1.55), (0, 1): (5.2, -1.55), (0, 0): (10.4, 0.0)}


def system_diagram() -> None:
    """Draw two motors pulling a cargo along a microtubule against a trap, labelled with the book's symbols."""
    ax = _canvas((0.0, 12.0), (-1.5, 4.0), height=4.1)
    for k in range(27):
        ax.add_patch(Rectangle((0.6 + 0.4 * k, 0.0), 0.4, 0.4, fc=("#BBBBBB", "#DDDDDD")[k % 2], ec="w"))
    ax.text(0.6, 0.6, "minus end")
    ax.text(11.4, 0.6, "plus end", ha="right")
    ax.text(0.6, -0.35, "microtubule")
    ax.add_patch(Circle((3.6, 2.6), 1.1, fc="#EEEEEE", ec="k", zorder=3))
    ax.text(3.6, 2.6, "cargo\nfriction $\\gamma$", ha="center", va="center")
    _pointer(ax, (2.5, 2.6), (0.6, 2.6), "k")
    ax.text(1.5, 2.8, "load $F_T$", ha="center")
    for i, (x, anchor, label) in enumerate([(9.0, (4.7, 2.7), (7.0, 2.05)), (6.2, (4.3, 1.75), (4.7, 0.85))]):
        _spring(ax, anchor, (x, 0.75), COLOURS[i])
        for head in (x - 0.18, x + 0.18):
            ax.add_patch(Ellipse((head, 0.6), 0.34, 0.42, fc=COLOURS[i], zorder=3))
        ax.text(*label, f"tether $\\kappa_{i + 1}$", color=COLOURS[i], ha=("left", "center")[i])
        ax.text(x + 0.15, -0.35, f"motor {i + 1}", color=COLOURS[i])
        _pointer(ax, (x + 0.2, 1.05), (x + 0.9, 1.05), COLOURS[i])
        ax.text(x + 0.5, 1.18, f"$v_{i + 1}$", color=COLOURS[i], ha="center")
    _pointer(ax, (0.6, -0.9), (11.4, -0.9), "k")
    ax.text(11.4, -1.3, "position", ha="right")
    for x, top, symbol in [(3.6, 1.5, "$Z$"), (6.2, 0.0, "$X_2$"), (9.0, 0.0, "$X_1$")]:
        ax.plot([x, x], [-1.0, top], color="#555555", lw=0.8)
        ax.text(x, -1.35, symbol, ha="center", fontsize=12)


def jump_diagram() -> None:
    """Sketch the cargo's jump when one of two loaded motors detaches, and that motor's reattachment."""
    ax = _canvas((-2.2, 13.2), (-0.9, 8.2), height=5.3)
    # Each moment has its caption, the cargo's place, motor 2's place, and the force in each tether. A unit is 3.2 nm.
    moments = [
        ("Both motors pull.\nEach tether is stretched by 8 nm.", 3.5, (5.85, 0.3), ("2 pN", "2 pN")),
        ("Motor 2 detaches.\nThe cargo jumps back by 8 nm.", 1.0, (-0.5, 0.75), ("4 pN", "detached")),
        ("Motor 2 reattaches at the cargo.\nIts relaxed tether does not pull.", 1.0, (1.0, 0.3), ("4 pN", "0 pN")),
    ]
    for floor, (caption, cargo, (x2, y2), forces) in zip((5.8, 2.9, 0.0), moments, strict=True):
        centre = (cargo, floor + 1.65)
        ax.add_patch(Rectangle((-1.8, floor - 0.1), 9.6, 0.2, fc="#CCCCCC"))
        ax.add_patch(Circle(centre, 0.55, fc="#EEEEEE", ec="k", zorder=3))
        _pointer(ax, (cargo - 0.55, centre[1]), (cargo - 1.7, centre[1]), "k")
        ax.text(cargo - 1.2, centre[1] + 0.2, "4 pN", ha="center")
        for i, (x, y) in enumerate([(6.15, 0.3), (x2, y2)]):
            _spring(ax, (cargo + 0.4 * (1 - i), centre[1] + 0.2 - 0.6 * i), (x, floor + y), COLOURS[i])
            ax.add_patch(Ellipse((x, floor + y), 0.34, 0.42, fc=COLOURS[i], zorder=3))
        ax.text(6.45, floor + 0.25, forces[0], color=COLOURS[0])
        ax.text(x2 - 0.5, floor + y2 - 0.1, forces[1], color=COLOURS[1], ha="right")
        ax.text(8.3, floor + 1.0, caption, va="center")
    ax.plot([3.5, 3.5], [5.2, 6.9], color="#555555", lw=0.8, ls=":")
    _pointer(ax, (3.5, 5.25), (1.0, 5.25), "k")
    ax.text(3.65, 5.25, "jump $J_2$", va="center")
    _pointer(ax, (1.0, -0.35), (6.0, -0.35), COLOURS[1])
    ax.text(3.5, -0.75, "16 nm to walk again", color=COLOURS[1], ha="center")


def cycle_diagram() -> None:
    """Sketch the tracking variable M and the attached motors over a complete cycle and then a terminal one."""
    ax = _canvas((-1.4, 12.0), (-2.3, 3.7), height=4.1)
    # Each stay is its start and end in time, M at those times, and the motors (from 0) that are attached.
    stays = [
        (0, 3, 0.0, 1.6, (0, 1)),
        (3, 5.5, 0.9, 1.4, (0,)),
        (5.5, 8.5, 1.7, 3.3, (0, 1)),
        (8.5, 11, 2.3, 2.6, (1,)),
    ]
    wander = np.random.default_rng(0)
    for start, end, first, last, holding in stays:
        walk = wander.normal(0, 0.025, 80).cumsum()
        walk -= np.linspace(walk[0], walk[-1], 80)
        ax.plot(np.linspace(start, end, 80), np.linspace(first, last, 80) + walk, color="k", lw=1.2)
        for i in holding:
            ax.add_patch(Rectangle((start, -0.65 - 0.4 * i), end - start, 0.25, fc=COLOURS[i]))
    for time, before, after, i, text, place in [
        (3, 1.6, 0.9, 1, "motor 2 detaches\n$\\Delta M_2^{(d)}$", (3, 2.05)),
        (5.5, 1.4, 1.7, 1, "motor 2 attaches\n$\\Delta M_2^{(a)}$", (6.2, 0.85)),
        (8.5, 3.3, 2.3, 0, "motor 1 detaches\n$\\Delta M_1^{(d)}$", (8.5, 1.8)),
    ]:
        _pointer(ax, (time, before), (time, after), COLOURS[i])
        ax.text(*place, text, color=COLOURS[i], ha="center", va="center")
    ax.plot(11, 2.6, "x", color=COLOURS[1], markersize=9, markeredgewidth=2)
    ax.text(10.8, 3.1, "motor 2 detaches,\nand the run ends", color=COLOURS[1], ha="center", va="center")
    for i in (0, 1):
        ax.text(-0.15, -0.52 - 0.4 * i, f"motor {i + 1}", color=COLOURS[i], ha="right", va="center")
    _pointer(ax, (0, -0.2), (0, 3.5), "k")
    _pointer(ax, (0, -0.2), (11.9, -0.2), "k")
    ax.text(-0.15, 3.2, "$M$", ha="right", fontsize=12)
    ax.text(11.9, 0.0, "time", ha="right")
    for start, end, text in [(0, 5.5, "a complete cycle"), (5.5, 11, "a terminal cycle")]:
        ax.annotate("", (end, -1.5), (start, -1.5), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
        ax.text((start + end) / 2, -1.9, f"{text}, of duration $\\Delta T$", ha="center")


def state_diagram(detach: Sequence[str], attach: Sequence[str], end: Sequence[str], notes: Sequence[str]) -> None:
    """Draw the four attachment states of a pair as a chain.

    detach, attach, end: labels for motors 1 and 2, on the arrows by which each leaves the pair, returns to it, and
        ends the run.
    notes: a caption for each state: both attached, motor 1 only, motor 2 only, and neither.
    """
    ax = _states_and_arrows(detach, attach, end, notes)
    for attached, place in _PLACES.items():
        _cartoon(ax, *place, attached, offsets=(0.9, 0.4))


def _states_and_arrows(detach: Sequence[str], attach: Sequence[str], end: Sequence[str], notes: Sequence[str]) -> Axes:
    """Return new axes with a box for each state and the arrows between them, labelled as in `state_diagram`."""
    ax = _canvas((-1.6, 12.0), (-2.8, 2.8), height=3.6)
    for (x, y), note in zip(_PLACES.values(), notes, strict=True):
        box = FancyBboxPatch((x - 1.3, y - 1.05), 2.6, 2.1, boxstyle="round,pad=0.1", fc="#F5F5F5", ec="#BBBBBB")
        ax.add_patch(box)
        ax.text(x, y - 0.72, note, ha="center", va="center", fontsize=9)
    for i, side in ((0, -1), (1, 1)):  # motor i leaves and returns on this side; its partner ends the run
        _arrow(ax, (1.5, 0.8 * side), (3.7, 2.0 * side), detach[i], i, (-0.55, 0.4 * side))
        _arrow(ax, (3.7, 1.4 * side), (1.5, 0.2 * side), attach[i], i, (0.5, -0.38 * side))
        _arrow(ax, (6.7, 1.6 * side), (8.9, 0.4 * side), end[1 - i], 1 - i, (0.5, 0.42 * side))
    return ax


def chain_diagram(chain: Chain) -> None:
    """Draw what `coarse_grain` returns: each state's velocity and diffusivity, each rate, and the mean jumps."""
    branches, alone = chain.branches, chain.both.averaged.alone
    states: list[Homogenized | LoneMotor] = [chain.both, *alone]
    motion = [
        f"{name}\nV = {state.velocity:.0f} nm/s\nD = {state.diffusivity:.0f} nm²/s"
        for name, state in zip(("both attached", "motor 1 only", "motor 2 only"), states, strict=True)
    ]
    ax = _states_and_arrows(
        detach=[f"{branch.detachment_rate:.3g}/s\n{branch.detachment_jump.mean:+.1f} nm" for branch in branches],
        attach=[f"{branch.attachment_rate:.3g}/s" for branch in branches],
        end=[f"{lone.detachment_rate:.3g}/s" for lone in alone],
        notes=[*motion, "the run is over"],
    )
    averaged = chain.both.averaged
    load = averaged.team.trap_force
    ax.text(-1.4, 2.4, f"load {load:g} pN")
    # Each attached motor is drawn on the side of the cargo where it is on average.
    positions = [float(chain.both.mean(chain.both.grid.separation)), 0.0]
    extensions = np.array(positions) - averaged.at(positions).mean
    in_pair = 0.9 * extensions / max(abs(extensions).max(), 1.0)
    when_alone = np.full(2, 0.9 * np.sign(load))
    for attached, place in _PLACES.items():
        _cartoon(ax, *place, attached, offsets=tuple(in_pair if all(attached) else when_alone))


def _canvas(xlim: tuple[float, float], ylim: tuple[float, float], height: float) -> Axes:
    ax = panels(("", ""), height=height)
    ax.figure.set_figwidth(9.0)
    ax.set(xlim=xlim, ylim=ylim, aspect="equal")
    ax.axis("off")
    return ax


def _pointer(ax: Axes, tail: tuple, head: tuple, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "lw": 1.3, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", head, tail, arrowprops=style)


def _spring(ax: Axes, start: tuple, end: tuple, colour: str) -> None:
    along = np.subtract(end, start)
    across = np.array([-along[1], along[0]]) / np.linalg.norm(along)
    zigzag = 0.1 * np.array([0, 0, *[1, -1] * 7, 0, 0])
    corners = np.linspace(start, end, len(zigzag)) + np.outer(zigzag, across)
    ax.plot(corners[:, 0], corners[:, 1], color=colour)


def _arrow(ax: Axes, tail: tuple, head: tuple, text: str, motor: int, shift: tuple) -> None:
    """Draw an arrow in a motor's colour, with its text moved from the arrow's middle by `shift`."""
    ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": COLOURS[motor], "lw": 1.5})
    x, y = np.add(tail, head) / 2 + shift
    ax.text(x, y, text, color=COLOURS[motor], ha="center", va="center")


def _cartoon(ax: Axes, x: float, y: float, attached: tuple[int, int], offsets: Sequence[float]) -> None:
    """Draw a cargo above a microtubule, with each attached motor ahead of the cargo by its offset."""
    ax.plot([x - 1.1, x + 1.1], [y - 0.2] * 2, color="#999999", lw=4)
    ax.add_patch(Circle((x, y + 0.65), 0.33, fc="#DDDDDD", ec="k", zorder=3))
    for i, when_detached in enumerate([(0.7, 0.85), (-0.7, 0.85)]):
        dx, dy = (offsets[i], -0.05) if attached[i] else when_detached
        ax.plot([x, x + dx], [y + 0.65, y + dy], color=COLOURS[i], marker="o", markevery=[1], markersize=7)
