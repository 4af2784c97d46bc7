"""The typical forces, stiffnesses and rates of a team, from which its time step and its tables are sized."""

import math
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..model.equilibrium import lone_motor
from ..model.laws import Array, Hookean
from ..model.response import Response
from ..model.setup import Setup

_DEPTH = 30.0  # kT; how far up its well a tether's density is followed
_POINTS = 2001


class TypicalValues:
    """Rough sizes of what a team's motors meet in a run. Each array has one entry for each motor.

    Making these refuses a team if one of its laws fails where a motor can go.

    working_force: in pN; the most that one tether carries in an ordinary run.
    stiffness: in pN/nm; the steepest slope up to that force.
    relaxation: in 1/s; how fast an attached motor's drift can change its own load.
    detachment: in 1/s; at the motor's share of the load, or at stall in a tug-of-war.
    last_detachment: in 1/s; when it carries the whole load.
    run_time: in s, and rough.

    In a stationary trap, a rate is the higher of those where a run begins and at the load that the team builds up.
    """

    def __init__(self, setup: Setup):
        self.setup = setup
        team, responses = setup.team, setup.responses
        self.hookean = all(isinstance(motor.tether, Hookean) for motor in team.motors)
        self.attachment = np.array([motor.attachment_rate for motor in team.motors])
        self._measure_tethers(max(abs(team.trap_force), *(motor.stall_force for motor in team.motors)))
        n = len(responses)
        trap, tether = team.trap_stiffness, self.stiffness.mean()  # both in pN/nm
        # Each motor's share of the load when a run begins, and in a trap, the share that it builds up either way.
        start = team.trap_force / (n + trap / tether)
        directions = {motor.direction for motor in team.motors} if trap else set()
        built_up = [self._built_up(start, direction) for direction in directions]
        # When its partners let go the cargo recoils, which eases a stiff trap's load on the last motor.
        eased = (n * tether + trap) / (tether + trap)
        last_loads = [team.trap_force * (tether / (tether + trap)), *(eased * share for share in built_up)]
        if trap:
            self._measure_tethers(max(*map(abs, last_loads), *(motor.stall_force for motor in team.motors)))

        stalls = team.opposing * np.array([motor.direction * motor.stall_force for motor in team.motors])
        sharing = np.array([self._rates(forces) for forces in (start + stalls, *built_up)])
        alone = np.array([self._rates(force) for force in last_loads])
        self.detachment = sharing.max(axis=0)
        self.last_detachment = alone.max(axis=0)
        run_times = _rough_run_time(self.attachment, np.where(sharing > 0, sharing, alone))
        # The first is at the starting load, and any others are at the loads built up in a trap.
        self.run_time = float(run_times[1:].min() if trap else run_times[0])
        # Each motor with each steady force (pN) that it carries: alone, sharing, and in a tug-of-war.
        self._carried = {(response, force) for response in responses for force in (start, *built_up, *last_loads)}
        self._carried |= set(zip(responses, stalls, strict=True)) if team.opposing else set()

    @cached_property
    def forgetting_time(self) -> Array:
        """The time (s) that each motor takes, when detached, to diffuse across its tether's Boltzmann density."""
        team = self.setup.team
        densities = (boltzmann(response, 0.0) for response in self.setup.responses)
        variance = np.array([weights @ (y - weights @ y) ** 2 for y, weights in densities])
        return variance * [motor.friction / team.thermal_energy for motor in team.motors]

    @cached_property
    def settling_time(self) -> float:
        """Roughly how long (s) a run takes to forget how it started, and so to end at a steady rate.

        It is the longest of each motor's switching time, 1 / (attachment rate + detachment rate), and the times that
        the cargo takes to diffuse across each tether's Boltzmann density. A lone motor never switches during a run.
        """
        team = self.setup.team
        times = list(self.forgetting_time * [team.cargo_friction / motor.friction for motor in team.motors])
        if len(team.motors) > 1:
            switching_rates = self.attachment + np.minimum(self.detachment, self.last_detachment)
            times += [1 / rate for rate in switching_rates if rate > 0]
        return float(max(times))

    @cached_property
    def tail_stiffness(self) -> Array:
        """Each tether's steepest slope (pN/nm) at the forces where 99% of its motor's detachments happen.

        It exceeds `stiffness` for a tether with a pole, if rare large forces are what detach the motor.
        """
        found = dict(zip(self.setup.responses, self.stiffness, strict=True))
        for response, load in () if self.hookean else self._carried:
            force, flux = _detachments(response, load, self.setup.team.cargo_friction)
            order = np.argsort(abs(force))
            reached = np.searchsorted(np.cumsum(flux[order]), 0.99 * flux.sum())
            found[response] = max(found[response], response.stiffness(abs(force[order[reached]])))
        return np.array([found[response] for response in self.setup.responses])

    @cached_property
    def hazard_growth(self) -> float:
        """The fastest relative change (1/s) that a motor's steps make to its detachment rate; zero if all glide."""
        ceiling = self.stiffness.max() / self.setup.team.cargo_friction  # on the detachment rates that count
        growth = 0.0
        for response, load in self._carried:
            if size := response.motor.step_size:
                extensions, weights = boltzmann(response, load)
                forces = response.force(extensions + [[0.0], [size], [-size]])
                before, ahead, behind = np.minimum(response.detachment_rate(forces), ceiling)
                rates = np.array(response.stepping(forces[0]))
                # Equal rates of steps both ways cancel to first order. With the exact rule for the cargo on Hookean
                # tethers, the bias that they leave is about a fifth of what an explicit rule leaves.
                plus, minus = rates - 0.8 * rates.min(axis=0) if self.hookean else rates
                change = weights @ (plus * (ahead - before) + minus * (behind - before))
                if before.any():
                    growth = max(growth, float(abs(change) / (weights @ before)))
        return growth

    def sudden_share(self, dt: float) -> float:
        """Return the largest share of a motor's detachments that come within `dt` (s) of a thermal fluctuation.

        It matters near a tether's pole, where a small move of the cargo gives a very large force.
        """
        share = 0.0
        for response, load in () if self.hookean else self._carried:
            force, flux = _detachments(response, load, self.setup.team.cargo_friction)
            sudden = float(flux @ np.minimum(response.detachment_rate(force) * dt, 1))
            share = max(share, sudden / (flux.sum() or 1.0))
        return share

    def _measure_tethers(self, force: float) -> None:
        """Set `working_force`, `stiffness` and `relaxation` for a steady `force` (pN) plus three thermal spreads."""
        responses, kt = self.setup.responses, self.setup.team.thermal_energy
        force += 3 * math.sqrt(kt * max(response.stiffness(force) for response in responses))
        self.working_force = force
        self.stiffness = np.array([response.stiffness(force) for response in responses])
        # Slopes over a thermal force scale, so that a law with a step has a finite one.
        loads = np.linspace(-force, force, max(9, min(401, int(2 * force / math.sqrt(kt * self.stiffness.min())))))
        slopes = np.array([abs(np.diff(response.drift(loads))).max() for response in responses]) / (loads[1] - loads[0])
        self.relaxation = slopes * self.stiffness

    def _built_up(self, start: float, direction: int) -> float:
        """Return roughly the load (pN) on each motor that those walking in this `direction` build up in a trap.

        It is the first load, counting from `start`, that would take them longer to reach than a run lasts under it.
        """
        pulling = np.array([motor.direction == direction for motor in self.setup.team.motors])
        responses = list(compress(self.setup.responses, pulling))
        gains = np.linspace(0, 3 * max(each.motor.stall_force for each in responses) + abs(start), 200)
        shares = start + direction * gains
        speed = direction * np.mean([each.drift(shares) for each in responses], axis=0)
        lasting = _rough_run_time(
            self.attachment[pulling], np.transpose([r.detachment_rate(shares) for r in responses])
        )
        compliance = len(responses) / self.setup.team.trap_stiffness + 1 / self.stiffness[pulling].mean()
        out_of_reach = np.append(speed[:-1] <= gains[:-1] / lasting[:-1] * compliance, True)
        return float(shares[np.argmax(out_of_reach)])

    def _rates(self, loads: float | Array) -> Array:
        """Return each motor's detachment rate (1/s) under a steady load (pN), given once for all or once for each."""
        team, responses = self.setup.team, self.setup.responses
        friction = team.cargo_friction
        rough = bool(team.trap_stiffness)  # a trap's loads are many, and only estimates
        pairs = zip(responses, np.broadcast_to(loads, len(responses)), strict=True)
        loaded, unloaded = np.transpose([[_rate(r, f, friction, rough) for f in (load, 0.0)] for r, load in pairs])
        # A load cannot pull a motor off faster than the cargo can stretch its tether.
        return np.minimum(loaded, self.stiffness / friction + unloaded)


def _rough_run_time(attachment: Array, detachment: Array) -> Array:
    """Return the mean run time (s) if motors switched independently at these rates, for each row of `detachment`."""
    with np.errstate(over="ignore", divide="ignore"):
        odds = np.divide(attachment, detachment, out=np.zeros_like(detachment), where=attachment > 0)
        busy = (np.prod(1 + odds, axis=1) - 1) / (attachment.sum() or 1.0)
        slowest = np.where(detachment > 0, detachment, detachment.max(axis=1, keepdims=True)).min(axis=1)
        return np.maximum(busy, 1 / slowest)


@lru_cache(maxsize=32)
def boltzmann(response: Response, load: float) -> tuple[Array, Array]:
    """Return an even grid of a tether's extensions (nm), and the probability of each under a steady load (pN)."""
    knots = response.extensions
    rough = cumulative_trapezoid(response.forces - load, knots, initial=0) / response.thermal_energy
    inside = np.flatnonzero(rough <= rough.min() + _DEPTH)
    extensions = np.linspace(knots[max(inside[0] - 1, 0)], knots[min(inside[-1] + 1, len(knots) - 1)], _POINTS)
    weights = np.exp(-response.depth(extensions, load))
    return extensions, weights / weights.sum()


@lru_cache(maxsize=32)
def _rate(response: Response, load: float, friction: float, rough: bool) -> float:
    """Return a lone motor's mean detachment rate (1/s) under a steady load (pN). `rough` allows a cheaper estimate."""
    if isinstance(response.motor.tether, Hookean) and not rough:
        return lone_motor(response, load, friction).detachment_rate
    return float(_detachments(response, load, friction)[1].sum())


@lru_cache(maxsize=32)
def _detachments(response: Response, load: float, friction: float) -> tuple[Array, Array]:
    """Return the forces (pN) on a lone motor, and roughly the rate (1/s) at which it detaches at each."""
    extensions, weights = boltzmann(response, load)
    force = response.force(extensions)
    # It cannot let go at a force more often than the cargo takes it there. This ceiling only sizes the time step.
    slope = np.gradient(force, extensions[1] - extensions[0])
    visits = np.maximum(slope, weights @ slope) / friction
    ceiling = np.maximum(visits, response.detachment_rate(np.array(load)))
    return force, weights * np.minimum(response.detachment_rate(force), ceiling)
