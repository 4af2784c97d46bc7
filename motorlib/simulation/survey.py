"""The scales of a team, which steps and tables are sized by."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ..model.equilibrium import lone_motor
from ..model.laws import Array, Hookean
from ..model.response import Response
from ..model.setup import Setup
from ..model.team import Team

_DEPTH = 30.0  # kT; how far up its well a tether's density is followed
_POINTS = 2001


@dataclass(frozen=True, eq=False)
class Boltzmann:
    """The density of a tether's extension under a steady load, as `weights` on a grid of `extensions` (nm)."""

    extensions: Array
    weights: Array

    @property
    def variance(self) -> float:
        """In nm²."""
        return float(self.weights @ (self.extensions - self.weights @ self.extensions) ** 2)

    @property
    def cumulative(self) -> Array:
        """The chance of a smaller extension, from exactly 0 to exactly 1."""
        below = np.append(0.0, np.cumsum(self.weights[1:] + self.weights[:-1]))
        return below / below[-1]


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays have one entry a motor."""

    setup: Setup
    team: Team
    responses: tuple[Response, ...]
    working_force: float  # pN; the most that one tether carries in an ordinary run
    stiffness: np.ndarray  # pN/nm; the steepest slope up to that force
    relaxation: np.ndarray  # 1/s; how fast an attached motor's drift can change its own load
    attachment: np.ndarray  # 1/s
    detachment: np.ndarray  # 1/s; at the motor's share of the load, or at stall in a tug-of-war
    last_detachment: np.ndarray  # 1/s; when it carries the whole load

    @property
    def hookean(self) -> bool:
        """Whether every tether is."""
        return all(isinstance(motor.tether, Hookean) for motor in self.team.motors)

    @property
    def landings(self) -> list[Boltzmann]:
        """Where each motor is while detached, relative to the cargo."""
        return [_boltzmann(motor, 0.0) for motor in self.responses]

    @property
    def forgetting_time(self) -> Array:
        """In s: how long a detached motor takes to diffuse across that density."""
        diffusivity = np.array([self.team.thermal_energy / motor.friction for motor in self.team.motors])
        return np.array([landing.variance for landing in self.landings]) / diffusivity

    @cached_property
    def tail_stiffness(self) -> Array:
        """In pN/nm. It exceeds `stiffness` for a tether with a pole, if rare large forces are what detach its motor."""
        if self.hookean:
            return self.stiffness
        friction = self.team.cargo_friction
        found = {m: max(_tail_stiffness(m, load, friction) for load in self._loads(m)) for m in set(self.responses)}
        return np.maximum(self.stiffness, [found[motor] for motor in self.responses])

    @cached_property
    def surge(self) -> float:
        """How fast (1/s) the motors' steps disturb their own detachment rates; zero if all of them glide."""
        fastest = self.stiffness.max() / self.team.cargo_friction
        stepping = {motor for motor in self.responses if motor.motor.step_size}
        return max((_surge(motor, load, fastest) for motor in stepping for load in self._loads(motor)), default=0.0)

    def sudden_share(self, dt: float) -> float:
        """The share of detachments that come within `dt` (s) of a thermal kick, which a tether's pole makes violent."""
        if self.hookean:
            return 0.0
        shares = []
        for motor in set(self.responses):
            for load in self._loads(motor):
                force, flux = _detachments(motor, load, self.team.cargo_friction)
                shares.append(flux @ np.minimum(motor.detachment_rate(force) * dt, 1) / (flux.sum() or 1.0))
        return float(max(shares))

    def _loads(self, motor: Response) -> set[float]:
        """The steady forces (pN) that a motor carries: alone, sharing, and in a tug-of-war."""
        alone, stall = self.team.trap_force, motor.motor.direction * motor.motor.stall_force
        return {alone, alone / len(self.responses), stall if self.team.opposing else alone}


def survey(setup: Setup) -> Survey:
    """Measure a team, and refuse it if a law fails where a motor can go."""
    setup.require_constant_load("the simulator")
    team, motors, kt = setup.team, setup.responses, setup.team.thermal_energy
    force = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
    force += 3 * math.sqrt(kt * max(motor.stiffness(force) for motor in motors))
    stiffness = np.array([motor.stiffness(force) for motor in motors])
    # Slopes over a thermal force scale, so that a law with a step has a finite one.
    loads = np.linspace(-force, force, max(9, min(401, int(2 * force / math.sqrt(kt * stiffness.min())))))
    slopes = np.array([abs(np.diff(motor.drift(loads))).max() for motor in motors]) / (loads[1] - loads[0])

    @cache
    def rate(motor: Response, load: float) -> float:
        if isinstance(motor.motor.tether, Hookean):
            return lone_motor(motor, load, team.cargo_friction).detachment_rate
        return float(_detachments(motor, load, team.cargo_friction)[1].sum())

    def rates(load: float, stalled: bool = False) -> np.ndarray:
        loaded = [rate(m, load + stalled * m.motor.direction * m.motor.stall_force) for m in motors]
        # A load cannot pull a motor off faster than the cargo can stretch its tether.
        return np.minimum(loaded, stiffness / team.cargo_friction + [rate(m, 0.0) for m in motors])

    return Survey(
        setup=setup,
        team=team,
        responses=motors,
        working_force=force,
        stiffness=stiffness,
        relaxation=slopes * stiffness,
        attachment=np.array([motor.attachment_rate for motor in team.motors]),
        detachment=rates(team.trap_force / len(motors), team.opposing),
        last_detachment=rates(team.trap_force),
    )


@lru_cache(maxsize=32)
def _boltzmann(motor: Response, load: float) -> Boltzmann:
    knots, forces = motor.extensions, motor.forces
    work = np.diff(knots) * ((forces[1:] + forces[:-1]) / 2 - load)
    rough = np.append(0.0, np.cumsum(work)) / motor.thermal_energy
    inside = np.flatnonzero(rough <= rough.min() + _DEPTH)
    extensions = np.linspace(knots[max(inside[0] - 1, 0)], knots[min(inside[-1] + 1, len(knots) - 1)], _POINTS)
    energy = (motor.energy(extensions) - load * extensions) / motor.thermal_energy
    weights = np.exp(energy.min() - energy)
    return Boltzmann(extensions, weights / weights.sum())


@lru_cache(maxsize=32)
def _detachments(motor: Response, load: float, friction: float) -> tuple[Array, Array]:
    """The forces (pN) on a lone motor, and roughly the rate (1/s) at which it lets go at each."""
    density = _boltzmann(motor, load)
    force = motor.force(density.extensions)
    # It cannot let go at a force more often than the cargo takes it there.
    slope = np.gradient(force, density.extensions[1] - density.extensions[0])
    visits = np.maximum(slope, density.weights @ slope) / friction
    ceiling = np.maximum(visits, motor.detachment_rate(np.array(load)))
    return force, density.weights * np.minimum(motor.detachment_rate(force), ceiling)


def _tail_stiffness(motor: Response, load: float, friction: float) -> float:
    """The steepest slope (pN/nm) at the forces where all but a hundredth of a lone motor's detachments happen."""
    force, flux = _detachments(motor, load, friction)
    order = np.argsort(abs(force))
    reached = np.searchsorted(np.cumsum(flux[order]), 0.99 * flux.sum())
    return motor.stiffness(abs(force[order[reached]]))


def _surge(motor: Response, load: float, fastest: float) -> float:
    """A lone motor's rate of stepping (1/s), times the relative change that a step makes to its detachment rate."""
    density, size = _boltzmann(motor, load), motor.motor.step_size or 0.0

    def rate(shift: float) -> Array:
        return np.minimum(motor.detachment_rate(motor.force(density.extensions + shift)), fastest)

    forward, backward = motor.stepping(motor.force(density.extensions))
    before = rate(0.0)
    change = density.weights @ (forward * (rate(size) - before) + backward * (rate(-size) - before))
    return float(abs(change) / (density.weights @ before)) if before.any() else 0.0
