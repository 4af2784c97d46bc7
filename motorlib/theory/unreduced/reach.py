"""How unlikely a tether is to have each extension, roughly: what a mesh needs to know before anything is solved.

The measure is a depth, minus the logarithm of a probability. It comes from one-dimensional WKB estimates that err on
the shallow side. Nothing rests on them, since each finer mesh also reaches deeper.
"""

from dataclasses import dataclass

import numpy as np

from ...model.laws import Array
from ...model.response import Response
from ...model.setup import Setup
from ...model.team import Team

DEEPEST = 40.0
_PULLS = 0.3 * np.sinh(np.linspace(-9, 9, 241))  # pN; forces either side of those that a motor usually carries
_RUNGS = np.array([0.5, 2.0, 5.0, 9.0, 14.0, 20.0, 28.0, DEEPEST])  # the depths of the pulls that are followed


@dataclass(frozen=True, eq=False)
class Reach:
    """One motor's `depth` at each `extension` (nm). It allows for rare extensions at which most detachments happen."""

    extension: Array
    depth: Array


def reaches(setup: Setup) -> list[Reach]:
    """Return, for each of one or two motors, how unlikely its tether is to have each extension."""
    team, responses = setup.team, setup.responses
    if len(responses) == 1:
        return [_reach(setup, 0, np.array([team.trap_force, 0.0]), np.zeros(2))]
    force, depth = _shared_load(setup)
    likeliest = int(np.argmin(depth))
    depth = _filled(depth)
    # The forces on the first motor at each of the rungs' depths, on either side of the likeliest force.
    pulls = np.concatenate([np.interp(_RUNGS, depth[likeliest::way], force[likeliest::way]) for way in (-1, 1)])
    pulls = np.append(pulls, force[likeliest])
    found = []
    for i, loads in enumerate((pulls, team.trap_force - pulls)):
        # A detached motor is dragged along, which loads its own tether one way and its partner's the other.
        own = _drag(team, responses[i], responses[1 - i])
        partners = _drag(team, responses[1 - i], responses[i])
        usual = [team.trap_force, team.trap_force + partners, -own, 0.0]
        reach = _reach(setup, i, np.append(loads, usual), np.concatenate([_RUNGS, _RUNGS, np.zeros(5)]))
        carried = responses[i].force(reach.extension)
        balanced = np.interp(team.trap_force - carried if i else carried, force, depth)
        found.append(Reach(reach.extension, _filled(np.minimum(reach.depth, balanced))))
    return found


def _reach(setup: Setup, i: int, loads: Array, depths: Array) -> Reach:
    """Return the reach of motor i, followed away from each of the `loads` (pN), which have these `depths`."""
    team, response = setup.team, setup.responses[i]
    kt, friction = team.thermal_energy, team.cargo_friction
    y = np.concatenate([response.extensions[::6], response.extension_at(loads), [0.0]])
    # Rounded, since slopes are taken between neighbours, and a sliver would give one of pure rounding error.
    least = 0.02 * np.sqrt(kt / response.stiffness(abs(team.trap_force) + 4 * response.motor.stall_force))
    y = np.unique(np.round(y / least)) * least
    force, energy = response.force(y), response.energy(y) / kt
    tilted = response.depth(y, loads[:, None])
    rate = response.detachment_rate(force)
    drift = response.drift(force) - (force - loads[:, None]) / friction
    noise = kt / friction + _noise(response, force)
    # Only the body of each Boltzmann density is a source, so that detachment can cut its tail short.
    depth = _spread(np.where(tilted < 1, depths[:, None] + tilted, np.inf), y, drift, noise, rate)
    # A rare extension counts for more if the motor is far quicker to let go there.
    usual_rate = np.average(np.broadcast_to(rate, tilted.shape), axis=1, weights=(tilted < 1) * np.gradient(y))
    usual_rate = np.maximum(usual_rate, min(lone.detachment_rate for lone in setup.alone))
    arrivals = _arrivals(response, y, depth.min(axis=0), usual_rate.min())
    depth = np.minimum((depth - np.log(np.maximum(rate / usual_rate[:, None], 1))).min(axis=0), arrivals)
    # A run starts with no force, and a detached motor spreads out from there however soon it would let go.
    return Reach(y, _filled(np.clip(depth, 0, energy)))


def _arrivals(response: Response, y: Array, depth: Array, usual_rate: float) -> Array:
    """Return the depth of each extension `y` as the end of a step, which can be far beyond where the motor lingers."""
    force, size = response.force(y), response.motor.step_size
    found = np.full(len(y), np.inf)
    if size:
        rates = response.stepping(force)
        busiest = max((rate * np.exp(-depth)).max() for rate in rates) + 1e-300
        for step, rate in zip((size, -size), rates, strict=True):
            found = np.minimum(found, np.interp(y - step, y, depth - np.log(np.clip(rate / busiest, 1e-300, 1))))
        # However hard a step pulls, it can end only one run.
        found -= np.log(np.maximum(np.minimum(response.detachment_rate(force), busiest) / (usual_rate + 1e-300), 1))
    return found


def _filled(depth: Array) -> Array:
    """Return `depth` with no peak left between two shallower places, since what lies between is passed through."""
    return np.maximum(np.minimum.accumulate(depth), np.minimum.accumulate(depth[::-1])[::-1])


def _shared_load(setup: Setup) -> tuple[Array, Array]:
    """Return forces (pN) on the first of two attached motors whose tethers balance the trap, and the depth of each."""
    first, second = setup.responses
    load, kt = setup.team.trap_force, setup.team.thermal_energy
    force = np.union1d(_PULLS, load + _PULLS)
    y1, y2 = first.extension_at(force), second.extension_at(load - force)
    energy = (first.energy(y1) + second.energy(y2)) / kt
    landings = [energy - load * y / kt for y in (y1, y2)]
    depth = np.min([landing - landing.min() for landing in landings], axis=0)
    depth[np.argmin(abs(y1 - y2))] = 0.0
    drift = first.drift(force) - second.drift(load - force)
    noise = _noise(first, force) + _noise(second, load - force)
    # The thermal force blurs each law, so a motor can walk on where its mean force would stall it.
    noise += sum(abs(lone.velocity) * np.sqrt(lone.cargo_variance) for lone in setup.alone) / 20
    rate = first.detachment_rate(force) + second.detachment_rate(load - force)
    return force, _spread(depth, y1 - y2, drift, noise, rate)


def _drag(team: Team, detached: Response, holder: Response) -> float:
    """Return the force (pN) that it takes to drag a detached motor at its partner's steady velocity."""
    friction = team.cargo_friction + detached.motor.friction
    unbalanced = _PULLS - friction * holder.drift(team.trap_force + _PULLS)
    return float(np.interp(0, np.maximum.accumulate(unbalanced), _PULLS)) * detached.motor.friction / friction


def _noise(response: Response, force: Array) -> Array:
    """Return a motor's diffusivity (nm²/s). Steps count double, since their tails are longer than a diffusion's."""
    return response.diffusivity(force) * (2 if response.motor.step_size else 1)


def _spread(depth: Array, x: Array, drift: Array, noise: Array, rate: Array) -> Array:
    """Return `depth`, lowered wherever a diffusion in `x` that is killed at `rate` can get from a shallower place.

    Its probability of getting further falls at the λ (1/nm) that solves noise λ² + drift λ = rate.
    """
    noise = noise + 1e-9
    root = np.sqrt(drift**2 + 4 * noise * rate)
    for way in (1, -1):
        decay = ((root - way * drift) / (2 * noise))[..., ::way]
        steps = np.minimum(decay[..., 1:], decay[..., :-1]) * abs(np.diff(x[::way]))
        # Capped, so that the far ends cost the middle no digits.
        cost = np.cumsum(np.insert(np.minimum(steps, 1e3), 0, 0.0, axis=-1), axis=-1)
        depth = (cost + np.minimum.accumulate(depth[..., ::way] - cost, axis=-1))[..., ::way]
    return depth
