"""The forces, stiffnesses and rates of a team, which steps and tables are sized by."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..model.equilibrium import lone_motor
from ..model.laws import Array, Hookean
from ..model.response import Response
from ..model.setup import Setup

_DEPTH = 30.0  # kT; how far up its well a tether's density is followed
_POINTS = 2001


class Survey:
    """Measures a team, and refuses it if a law fails where a motor can go. Arrays have one entry a motor.

    working_force: in pN; the most that one tether carries in an ordinary run.
    stiffness: in pN/nm; the steepest slope up to that force.
    relaxation: in 1/s; how fast an attached motor's drift can change its own load.
    detachment: in 1/s; at the motor's share of the load, or at stall in a tug-of-war.
    last_detachment: in 1/s; when it carries the whole load.
    """

    def __init__(self, setup: Setup):
        setup.require_constant_load("the simulator")
        self.setup, team, responses, kt = setup, setup.team, setup.responses, setup.team.thermal_energy
        self.hookean = all(isinstance(motor.tether, Hookean) for motor in team.motors)
        self.attachment = np.array([motor.attachment_rate for motor in team.motors])
        force = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
        force += 3 * math.sqrt(kt * max(response.stiffness(force) for response in responses))
        self.working_force, self.stiffness = force, np.array([response.stiffness(force) for response in responses])
        # Slopes over a thermal force scale, so that a law with a step has a finite one.
        loads = np.linspace(-force, force, max(9, min(401, int(2 * force / math.sqrt(kt * self.stiffness.min())))))
        slopes = np.array([abs(np.diff(response.drift(loads))).max() for response in responses]) / (loads[1] - loads[0])
        self.relaxation = slopes * self.stiffness

        stalls = team.opposing * np.array([motor.direction * motor.stall_force for motor in team.motors])
        alone = np.full(len(responses), team.trap_force)
        self.detachment, self.last_detachment = self._rates(alone / len(responses) + stalls), self._rates(alone)
        # Each motor with each steady force (pN) that it carries: alone, sharing, and in a tug-of-war.
        carried = (alone, alone / len(responses), stalls if team.opposing else alone)
        self._carried = {pair for forces in carried for pair in zip(responses, forces, strict=True)}

    @cached_property
    def forgetting_time(self) -> Array:
        """In s: how long a detached motor takes to diffuse across its tether's Boltzmann density."""
        team, densities = self.setup.team, (boltzmann(response, 0.0) for response in self.setup.responses)
        variance = np.array([weights @ (y - weights @ y) ** 2 for y, weights in densities])
        return variance * [motor.friction / team.thermal_energy for motor in team.motors]

    @cached_property
    def tail_stiffness(self) -> Array:
        """In pN/nm. It exceeds `stiffness` for a tether with a pole, if rare large forces are what detach its motor."""
        found = dict(zip(self.setup.responses, self.stiffness, strict=True))
        for response, load in () if self.hookean else self._carried:
            found[response] = max(found[response], _tail_stiffness(response, load, self.setup.team.cargo_friction))
        return np.array([found[response] for response in self.setup.responses])

    @cached_property
    def surge(self) -> float:
        """How fast (1/s) the motors' steps disturb their own detachment rates; zero if all of them glide."""
        fastest = self.stiffness.max() / self.setup.team.cargo_friction
        return max((_surge(each, load, fastest) for each, load in self._carried if each.motor.step_size), default=0.0)

    def sudden_share(self, dt: float) -> float:
        """The share of detachments that come within `dt` (s) of a thermal kick, which a tether's pole makes violent."""
        share = 0.0
        for response, load in () if self.hookean else self._carried:
            force, flux = _detachments(response, load, self.setup.team.cargo_friction)
            sudden = float(flux @ np.minimum(response.detachment_rate(force) * dt, 1))
            share = max(share, sudden / (flux.sum() or 1.0))
        return share

    def _rates(self, loads: Array) -> Array:
        """Each motor's detachment rate (1/s) under its own steady load (pN)."""
        friction, pairs = self.setup.team.cargo_friction, zip(self.setup.responses, loads, strict=True)
        loaded, unloaded = np.array([[_rate(each, force, friction) for force in (load, 0.0)] for each, load in pairs]).T
        # A load cannot pull a motor off faster than the cargo can stretch its tether.
        return np.minimum(loaded, self.stiffness / friction + unloaded)


@lru_cache(maxsize=32)
def boltzmann(response: Response, load: float) -> tuple[Array, Array]:
    """An even grid of a tether's extensions (nm), and the chance of each under a steady load (pN)."""
    knots = response.extensions
    rough = cumulative_trapezoid(response.forces - load, knots, initial=0) / response.thermal_energy
    inside = np.flatnonzero(rough <= rough.min() + _DEPTH)
    extensions = np.linspace(knots[max(inside[0] - 1, 0)], knots[min(inside[-1] + 1, len(knots) - 1)], _POINTS)
    weights = np.exp(-response.depth(extensions, load))
    return extensions, weights / weights.sum()


@lru_cache(maxsize=32)
def _rate(response: Response, load: float, friction: float) -> float:
    if isinstance(response.motor.tether, Hookean):
        return lone_motor(response, load, friction).detachment_rate
    return float(_detachments(response, load, friction)[1].sum())


@lru_cache(maxsize=32)
def _detachments(response: Response, load: float, friction: float) -> tuple[Array, Array]:
    """The forces (pN) on a lone motor, and roughly the rate (1/s) at which it lets go at each."""
    extensions, weights = boltzmann(response, load)
    force = response.force(extensions)
    # It cannot let go at a force more often than the cargo takes it there. This ceiling only sizes the time step.
    slope = np.gradient(force, extensions[1] - extensions[0])
    visits = np.maximum(slope, weights @ slope) / friction
    ceiling = np.maximum(visits, response.detachment_rate(np.array(load)))
    return force, weights * np.minimum(response.detachment_rate(force), ceiling)


def _tail_stiffness(response: Response, load: float, friction: float) -> float:
    """The steepest slope (pN/nm) at the forces where all but a hundredth of a lone motor's detachments happen."""
    force, flux = _detachments(response, load, friction)
    order = np.argsort(abs(force))
    reached = np.searchsorted(np.cumsum(flux[order]), 0.99 * flux.sum())
    return response.stiffness(abs(force[order[reached]]))


def _surge(response: Response, load: float, fastest: float) -> float:
    """A lone motor's rate of stepping (1/s), times the relative change that a step makes to its detachment rate."""
    (extensions, weights), size = boltzmann(response, load), response.motor.step_size or 0.0
    forces = response.force(extensions + [[0.0], [size], [-size]])
    before, ahead, behind = np.minimum(response.detachment_rate(forces), fastest)
    forward, backward = response.stepping(forces[0])
    change = weights @ (forward * (ahead - before) + backward * (behind - before))
    return float(abs(change) / (weights @ before)) if before.any() else 0.0
