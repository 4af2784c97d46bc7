"""A motor's three laws as functions of its tether extension X - Z, along the microtubule's plus direction.

This is the only place where theory and simulator meet the laws, and the only place that knows about direction.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from .laws import Array, Hookean, breaks_of, evaluate
from .team import Motor, Team

MAX_RATE = 1e20  # 1/s; stands for "at once", and its sums stay finite in single precision
_TAUT = 100.0  # pN; a tether must be a proper spring at least this far
_KNOTS = 0.05 * np.sinh(np.linspace(0, 18, 3601))  # nm; 0.5% apart, out to a millimetre


class Response:
    """Force, energy, drift and detachment rate of one motor, against extension in nm."""

    def __init__(self, motor: Motor):
        self.motor = motor
        self._kinks = motor.direction * np.array(breaks_of(motor.tether))
        self.extensions, self.forces = self._sample_tether()

    def force(self, extension: ArrayLike) -> Array:
        """Past its sampled range (the pole of a finitely extensible tether) the force is held constant."""
        return self._tether(np.clip(extension, self.extensions[0], self.extensions[-1]))

    def energy(self, extension: Array) -> Array:
        if isinstance(self.motor.tether, Hookean):
            return 0.5 * self.motor.tether.stiffness * extension**2
        inside = np.clip(extension, self.extensions[0], self.extensions[-1])
        return self._energy(inside) + (extension - inside) * np.where(extension > 0, self.forces[-1], self.forces[0])

    def drift(self, force: Array) -> Array:
        load = self.motor.direction * force / self.motor.stall_force
        fraction = evaluate("force_velocity", self.motor.force_velocity, load)
        self._require(np.isfinite(fraction), "force_velocity law is not finite", force)
        return self.motor.speed * fraction

    def detachment_rate(self, force: Array) -> Array:
        rate = evaluate("detachment", self.motor.detachment, self.motor.direction * force)
        self._require(rate >= 0, "detachment rate (1/s) is negative or not a number", force)
        return np.minimum(rate, MAX_RATE)

    def extension_at(self, force: ArrayLike) -> Array:
        """The tether law's inverse, to the accuracy of its knots."""
        return np.interp(np.asarray(force, dtype=float), self.forces, self.extensions)

    def stiffness(self, force: float) -> float:
        """The tether's steepest slope (pN/nm) while it carries no more than `force` either way."""
        reached = (self.forces[1:] >= -force) & (self.forces[:-1] <= force)
        widths = np.diff(self.extensions)
        reached &= widths > 1e-6  # a break that falls on a knot leaves a sliver of pure rounding error
        return float(np.max(np.diff(self.forces)[reached] / widths[reached]))

    @cached_property
    def breaks(self) -> Array:
        """Every extension at which one of the laws may not be smooth."""
        motor = self.motor
        loads = {*breaks_of(motor.detachment), *(motor.stall_force * x for x in breaks_of(motor.force_velocity))}
        points = list(self._kinks)
        for force in (motor.direction * load for load in loads | {0.0}):
            # Where the tether is slack a whole interval has this force, and both of its ends are breaks.
            for k in (np.searchsorted(self.forces, force, "left"), np.searchsorted(self.forces, force, "right")):
                if 0 < k < len(self.forces):
                    ends = self.extensions[k - 1 : k + 1]
                    points.append(brentq(lambda y, f=force: float(self.force(y)) - f, *ends))
        return np.unique(np.round(points, 9))

    def _tether(self, extension: Array) -> Array:
        return self.motor.direction * evaluate("tether", self.motor.tether, self.motor.direction * extension)

    def _sample_tether(self) -> tuple[Array, Array]:
        """Knots over the whole range in which the force is finite and does not fall."""
        y = np.unique(np.concatenate([-_KNOTS, _KNOTS, self._kinks]))
        force = self._tether(y)
        with np.errstate(invalid="ignore"):
            faults = np.flatnonzero(~(np.diff(force) >= -1e-12) | ~(abs(force[1:]) + abs(force[:-1]) < 1e12))
        centre = np.searchsorted(y, 0.0)
        first = faults[faults < centre].max(initial=-1) + 1
        last = faults[faults >= centre].min(initial=len(y) - 1)
        for end, sign in ((first, -1), (last, 1)):
            if not sign * force[end] >= _TAUT:
                raise ValueError(
                    f"{self.motor.name}: the tether force must rise without a gap from {-_TAUT:g} to {_TAUT:g} pN, "
                    f"but it stops at {force[end]:.3g} pN, at an extension of {y[end]:.3g} nm"
                )
        return y[first : last + 1], np.maximum.accumulate(force[first : last + 1])

    @cached_property
    def _energy(self) -> CubicHermiteSpline:
        y, force = self.extensions, self.forces
        work = np.diff(y) * (force[:-1] + 4 * self._tether((y[:-1] + y[1:]) / 2) + force[1:]) / 6
        centre = np.searchsorted(y, 0.0)  # summed outwards, so that the far ends cost the middle no digits
        energy = np.concatenate([-np.cumsum(work[:centre][::-1])[::-1], [0.0], np.cumsum(work[centre:])])
        return CubicHermiteSpline(y, energy, force)

    def _require(self, good: np.ndarray, fault: str, force: Array) -> None:
        if not good.all():
            bad = np.asarray(force)[~good]
            load = self.motor.direction * bad[np.argmin(abs(bad))]
            raise ValueError(f"{self.motor.name}: the {fault} at a force of {load:.3g} pN")


def responses(team: Team) -> tuple[Response, ...]:
    """One response a motor; a motor that is listed several times shares one."""
    made = {key: Response(motor) for key, motor in {id(motor): motor for motor in team.motors}.items()}
    return tuple(made[id(motor)] for motor in team.motors)
