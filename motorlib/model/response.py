"""A motor's three laws as functions of its tether extension X - Z, along the microtubule's plus direction.

This is the only place where theory and simulator meet the laws, and the only place that knows about direction.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .laws import THERMAL_ENERGY, Array, Function, Hookean, WormLikeChain, breaks_of, evaluate, is_built_in, probe
from .team import Motor, Team, spreading, step_rates, unsigned_drift
from .tether import Tether

AT_ONCE = 1e20  # 1/s; the highest detachment rate, whose sums stay finite in single precision
SPREADS = 8.0  # a motor's reach includes this many thermal spreads of force; the chance of more is 1e-15
_TAUT = 100.0  # pN; no tether is asked to be a proper spring further than this
_PROBES = 0.05 * np.sinh(np.linspace(0, 13, 651))  # pN; 2% apart, out to 11,000
_LADDER = np.array([6.0, 12.0, 18.0, 25.0, 35.0, 50.0, 100.0, 1000.0])  # pN
_WALL = 5.0  # a tether that is this many times steeper than its chord is near a pole
_DRIFT_FAULT = "force_velocity law is not finite"
_RATE_FAULT = "detachment rate (1/s) is negative or not a number"


class Response:
    """How one motor responds to its tether: its laws, turned to the microtubule's axis and safe to call anywhere.

    `force` and `energy` take the tether's extension X - Z (nm). The drift and the rates take the tether's force (pN),
    which is positive when it pulls the motor towards the minus end, whichever way the motor walks.

    Beyond the force at which a law stops giving valid numbers, it keeps its last value. `require_reach` makes sure
    that no motor gets there.
    """

    def __init__(self, motor: Motor, thermal_energy: float = THERMAL_ENERGY):
        self.motor = motor
        self.thermal_energy = thermal_energy
        law = motor.tether
        if isinstance(law, WormLikeChain) and law.thermal_energy is None:
            law = replace(law, thermal_energy=thermal_energy)
        # A user's own function may have changed since it was last called, so it is not cached.
        self._tether = (_turned if is_built_in(law) else _turned.__wrapped__)(law, motor.direction)
        self.extensions, self.forces = self._tether.extensions, self._tether.forces
        self._drift_range = _valid_range(self._drift, np.isfinite)
        self._rate_range = _valid_range(self._rate, lambda rate: rate >= 0)

    def force(self, extension: ArrayLike) -> Array:
        """Return the tether's force (pN) at each extension (nm)."""
        if isinstance(self.motor.tether, Hookean):
            return self.motor.tether(extension)
        return self._tether.force(extension)

    def energy(self, extension: Array) -> Array:
        """Return the energy (pN nm) stored in the tether at each extension (nm)."""
        if isinstance(self.motor.tether, Hookean):
            return 0.5 * self.motor.tether.stiffness * extension**2
        return self._tether.energy(extension)

    def depth(self, extension: Array, load: float | Array) -> Array:
        """Return the energy (kT) at each extension under a steady `load` (pN), above the lowest of them.

        A lone tether's Boltzmann density is exp(-depth), up to a factor. `load` may be a column.
        """
        tilted = (self.energy(extension) - load * extension) / self.thermal_energy
        return tilted - tilted.min(axis=-1, keepdims=True)

    def drift(self, force: Array) -> Array:
        """Return the attached motor's mean velocity (nm/s) towards the plus end, at each force (pN)."""
        drift = self._drift(np.clip(force, *self._drift_range))
        self._require(np.isfinite(drift), _DRIFT_FAULT, force)
        return drift

    def detachment_rate(self, force: Array) -> Array:
        """Return the rate (1/s) at which the motor detaches, at each force (pN)."""
        rate = self._rate(np.clip(force, *self._rate_range))
        self._require(rate >= 0, _RATE_FAULT, force)
        return np.minimum(rate, AT_ONCE)

    def stepping(self, force: Array) -> tuple[Array, Array]:
        """Return the rates (1/s) of steps towards the plus end and the minus end, at each force. A glider has none."""
        return step_rates(self.motor, self.drift(force))

    def diffusivity(self, force: Array) -> Array:
        """Return the attached motor's diffusivity (nm²/s) at each force (pN): its own, or that of its steps."""
        return spreading(self.motor, unsigned_drift(self.motor, self.drift(force)))

    def extension_at(self, force: ArrayLike) -> Array:
        """Return the extension (nm) at which the tether carries each force (pN), by interpolation between knots."""
        return np.interp(np.asarray(force, dtype=float), self.forces, self.extensions)

    def stiffness(self, force: float) -> float:
        """Return the tether's steepest slope (pN/nm) while it carries no more than `force` either way."""
        reached = (self.forces[1:] >= -force) & (self.forces[:-1] <= force)
        widths = np.diff(self.extensions)
        reached &= widths > 1e-6  # a break that falls on a knot leaves a sliver of pure rounding error
        return float(np.max(np.diff(self.forces)[reached] / widths[reached]))

    def require_reach(self, low: float, high: float) -> None:
        """Refuse laws that fail between these mean forces (pN), or within thermal reach of them."""
        margin = SPREADS * math.sqrt(self.thermal_energy * self.stiffness(min(max(-low, high), _TAUT)))
        reach = (low - margin, high + margin)
        for side, needed, end, end_force in zip(
            (-1, 1), reach, self._tether.ends, self._tether.end_forces, strict=True
        ):
            if side * end_force <= 0:
                raise ValueError(
                    f"{self.motor.name}: a tether must pull both ways, since a motor can be ahead of the cargo or "
                    f"behind it, but this one has no force at {self._side(side)} extensions. For one that is slack up "
                    "to a rest length on either side, use Slack(stiffness, rest_length)"
                )
            if side * end_force < min(side * needed, _TAUT):
                raise ValueError(
                    f"{self.motor.name}: the tether force must rise as far as {min(side * needed, _TAUT):.3g} pN at "
                    f"{self._side(side)} extensions, which a motor can reach, but it stops at {abs(end_force):.3g} pN "
                    f"and {abs(end):.3g} nm"
                )
        for valid, fault in ((self._drift_range, _DRIFT_FAULT), (self._rate_range, _RATE_FAULT)):
            for side, needed, edge in zip((-1, 1), reach, valid, strict=True):
                if side * edge < min(side * needed, _PROBES[-1]):
                    raise ValueError(
                        f"{self.motor.name}: the {fault} beyond a force of {self.motor.direction * edge + 0.0:.3g} pN, "
                        f"and this motor can reach {self.motor.direction * needed:.3g} pN"
                    )

    @cached_property
    def breaks(self) -> Array:
        """Every extension at which one of the laws may not be smooth."""
        motor = self.motor
        loads = {*breaks_of(motor.detachment), *(motor.stall_force * x for x in breaks_of(motor.force_velocity))}
        points = list(self._tether.kinks)
        for force in {0.0, *(motor.direction * load for load in loads), *self._reversals()}:
            # Where the tether is slack a whole interval has this force, and both of its ends are breaks.
            for k in {np.searchsorted(self.forces, force, "left"), np.searchsorted(self.forces, force, "right")}:
                if 0 < k < len(self.forces):
                    ends = self.extensions[k - 1 : k + 1]
                    points.append(brentq(lambda y, f=force: float(self._tether.force(y)) - f, *ends))
        return np.unique(np.round(points, 9))

    @cached_property
    def panel_edges(self) -> Array:
        """The `breaks`, and extensions that crowd towards a pole, where a quadrature would miss the last sliver."""
        low, high = self._tether.ends
        y = np.unique(np.clip(self.extension_at([*-_LADDER, *_LADDER]), low, high))
        force, nearby = self.force(y), 1e-9 * y
        is_wall = abs(force - self.force(y - nearby)) > 1e-9 * _WALL * abs(force)
        return np.union1d(self.breaks, y[is_wall]) if is_wall[[0, -1]].any() else self.breaks

    def _reversals(self) -> list[float]:
        """Return the forces (pN) at which a stepping motor's forward rate reaches zero, and both rates have a kink."""
        if not self.motor.step_size:
            return []
        forces = np.concatenate([-_PROBES[:0:-1], _PROBES])
        backstep_drift = -self.motor.direction * self.motor.backstep_rate * self.motor.step_size
        side = np.sign(self.drift(forces) - backstep_drift)
        turns = np.flatnonzero(side[1:] * side[:-1] < 0)
        return [brentq(lambda force: float(self.drift(force)) - backstep_drift, *forces[k : k + 2]) for k in turns]

    def _drift(self, force: Array) -> Array:
        """Return the velocity (nm/s) at each force straight from the motor's law, unchecked."""
        load = self.motor.direction * force / self.motor.stall_force
        return self.motor.speed * evaluate("force_velocity", self.motor.force_velocity, load)

    def _rate(self, force: Array) -> Array:
        """Return the detachment rate (1/s) at each force straight from the motor's law, unchecked."""
        return evaluate("detachment", self.motor.detachment, self.motor.direction * force)

    def _side(self, side: int) -> str:
        """Return the sign, in words, that one side (±1) of the microtubule's axis has in the motor's own laws."""
        return "positive" if side == self.motor.direction else "negative"

    def _require(self, good: np.ndarray, fault: str, force: Array) -> None:
        """Raise a ValueError unless all is `good`. It names the `fault`, and the smallest force where it occurs."""
        if not good.all():
            bad = np.asarray(force)[~good]
            load = self.motor.direction * bad[np.argmin(abs(bad))]
            raise ValueError(f"{self.motor.name}: the {fault} at a force of {load:.3g} pN")


def responses(team: Team) -> tuple[Response, ...]:
    """Return each motor's Response, after checking its laws wherever it can go. A motor listed twice has just one."""
    low, high = min(team.trap_force, 0.0), max(team.trap_force, 0.0)
    stalls = [motor.stall_force for motor in team.motors]
    if len(stalls) > 1:  # its partners can pull it either way, or leave it with all that they drew from a trap
        high = max(abs(team.trap_force), sum(stalls) if team.trap_stiffness else max(stalls))
        low = -high
    elif team.trap_stiffness:
        stall = np.sign(team.motors[0].speed) * stalls[0]
        low, high = min(low, stall), max(high, stall)
    distinct = {id(motor): motor for motor in team.motors}
    made = {key: Response(motor, team.thermal_energy) for key, motor in distinct.items()}
    for response in made.values():
        response.require_reach(low, high)
    return tuple(made[id(motor)] for motor in team.motors)


@lru_cache(maxsize=16)
def _turned(law: Function, direction: int) -> Tether:
    """Return the tether with this `law`, turned from its motor's walking `direction` to the microtubule's axis."""
    return Tether(lambda y: direction * evaluate("tether", law, direction * y), direction * np.array(breaks_of(law)))


def _valid_range(law: Callable[[Array], Array], valid: Callable[[Array], np.ndarray]) -> tuple[float, float]:
    """Return the two forces (pN), either side of zero, up to which a law gives valid numbers."""
    edges = []
    for forces in (-_PROBES, _PROBES):
        good = valid(probe(law, forces))
        edges.append(forces[-1] if good.all() else forces[max(int(np.argmin(good)) - 1, 0)])
    return edges[0], edges[1]
