"""A tether law made safe to evaluate at any extension, with its energy and its inverse.

Quadratures and tables reach extensions that no motor does. A law may have a pole there, or be undefined. So it is
followed outwards only while its force rises, and at most to `STRAIGHT_BEYOND`, and is a straight line from there on.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

from .laws import Array, probe

STRAIGHT_BEYOND = 1000.0  # pN; twice the largest trap force
_KNOTS = 0.05 * np.sinh(np.linspace(0, 18, 3601))  # nm; 0.5% apart, out to a millimetre
_BEND = 1e-4  # an interval is halved while its chord misses the law by more than this share of the force


class Tether:
    """`law` maps extension (nm) to force (pN) and is not smooth at `kinks`.

    `extensions` and `forces` sample it over all extensions. It is the law itself between `ends`, where it carries
    `end_forces`.
    """

    def __init__(self, law: Callable[[Array], Array], kinks: Array):
        self._law, self.kinks = law, kinks
        back, back_force = _outwards(lambda y: -law(-y), -kinks[kinks < 0])
        out, out_force = _outwards(law, kinks[kinks > 0])
        self.ends, self.end_forces = (-back[-1], out[-1]), (-back_force[-1], out_force[-1])
        self._end_slopes = _end_slope(back, back_force), _end_slope(out, out_force)
        self.extensions = np.concatenate(
            [-_KNOTS[back[-1] < _KNOTS][::-1], -back[:0:-1], out, _KNOTS[out[-1] < _KNOTS]]
        )
        self.forces = np.maximum.accumulate(self.force(self.extensions))

    def force(self, extension: ArrayLike) -> Array:
        """Return the force (pN) at each extension (nm): the law between `ends`, and a straight line beyond."""
        inside = np.clip(extension, *self.ends)
        excess = extension - inside
        return self._law(inside) + excess * np.where(excess < 0, *self._end_slopes)

    @cached_property
    def energy(self) -> CubicHermiteSpline:
        """The stored energy (pN nm) as a function of extension (nm), which is zero at no extension.

        It is a spline through the knots, from Simpson's rule for the work between them.
        """
        y, force = self.extensions, self.forces
        work = np.diff(y) * (force[:-1] + 4 * self.force((y[:-1] + y[1:]) / 2) + force[1:]) / 6
        centre = np.searchsorted(y, 0.0)  # summed outwards, so that the far ends cost the middle no digits
        energy = np.concatenate([-np.cumsum(work[:centre][::-1])[::-1], [0.0], np.cumsum(work[centre:])])
        return CubicHermiteSpline(y, energy, force)


def _outwards(law: Callable[[Array], Array], kinks: Array) -> tuple[Array, Array]:
    """Return extensions (nm) from zero to where the law stops rising, and the forces (pN) there.

    These knots crowd towards a pole, which may lie between any two.
    """
    y = np.union1d(_KNOTS, kinks)
    for _ in range(16):
        force = probe(law, y)
        with np.errstate(invalid="ignore"):
            rising = np.isfinite(force[1:]) & (np.diff(force) >= -1e-12) & (force[:-1] < STRAIGHT_BEYOND)
        last = len(rising) if rising.all() else int(np.argmin(rising))
        knots, forces = y[: last + 1], force[: last + 1]
        middles, chord = (knots[1:] + knots[:-1]) / 2, (forces[1:] + forces[:-1]) / 2
        straight = abs(probe(law, middles) - chord) <= _BEND * (abs(chord) + 1)
        # Beside a declared break the law may jump, and no halving would straighten that.
        added = middles[~straight & ~np.isin(knots[1:], kinks) & ~np.isin(knots[:-1], kinks)]
        if last < len(rising) and forces[-1] < STRAIGHT_BEYOND:
            added = np.append(added, [(y[last] + y[last + 1]) / 2, y[last + 1]])
        if not len(added):
            break
        y = np.union1d(knots, added)
    level = int(np.argmax(forces >= forces[-1]))  # a law that levels off ends where it does so
    return knots[: level + 1], forces[: level + 1]


def _end_slope(knots: Array, forces: Array) -> float:
    """Return the slope (pN/nm) with which a tether goes on past its last knot.

    It is the last segment's, but at least the mean slope, so that a tether that was softening still holds.
    """
    if len(knots) < 2:
        return 0.0
    return max((forces[-1] - forces[k]) / (knots[-1] - knots[k]) for k in (0, -2))
