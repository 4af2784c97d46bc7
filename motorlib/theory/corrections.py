"""How far off averaging out the cargo could be: its corrections of first order, added up without their signs.

Each is worked out for one motor holding the cargo, where it is an integral against the Boltzmann density. A function
f of the extension has a corrector χ, the time integral of what is still to come of f - mean f from each extension.
The corrector's mean product with f is the noise that averaging drops, and its size is what each switch loses.
"""

from collections.abc import Mapping

import numpy as np

from ..model.equilibrium import visit_rate
from ..model.laws import Array
from ..model.response import Response
from ..model.setup import Setup

_SUDDEN = 1e9  # 1/s; keeps the integrals finite near a pole, where the error comes out large in any case
_LEAST = 1e-9  # stands for a velocity, diffusivity or rate of zero


def first_order_error(setup: Setup, run: Mapping[str, float]) -> float:
    """A generous estimate of the worst relative error in a `run`'s velocity, run time and diffusivity."""
    return max(_holding(setup, i, run) for i in range(len(setup.responses)))


def velocity_scale(setup: Setup, run: Mapping[str, float]) -> float:
    """What an error of velocity is judged against (nm/s): near stall, a tenth of the faster motor's speed."""
    fastest = max(abs(motor.speed) for motor in setup.team.motors)
    if not fastest:  # then against the pace at which a run spreads
        fastest = float(np.sqrt(abs(run["diffusivity"]) / run["run_time"]))
    return max(abs(run["velocity"]), fastest / 10, _LEAST)


def switch_rate(setup: Setup, run: Mapping[str, float]) -> float:
    """The mean number of attachments and detachments in a second of a run."""
    return (2 * run["cycles"] - 2 + len(setup.responses)) / run["run_time"]


def _holding(setup: Setup, i: int, run: Mapping[str, float]) -> float:
    team, response = setup.team, setup.responses[i]
    kt, partners = team.thermal_energy, team.motors[:i] + team.motors[i + 1 :]
    friction = team.cargo_friction + sum(partner.friction for partner in partners)

    # A row for each load: the trap's, none, and the most that a partner adds. Alone, a motor only starts unloaded.
    pull = response.motor.direction * min(each.stall_force for each in team.motors)
    load = run.get("end_force", team.trap_force)
    loads = np.array([load, 0.0, pull])[:, None]
    usual, pulled = (slice(0, 2), slice(0, 3)) if partners else (slice(0, 1), slice(0, 1))
    y = response.extensions[::2]
    energy = response.depth(y, loads)
    likely, step = y[(energy < 40).any(axis=0)], response.motor.step_size or 0.0
    near = np.flatnonzero((y >= likely[0] - step) & (y <= likely[-1] + step))
    kept = slice(max(near[0] - 1, 0), near[-1] + 2)
    y, energy = y[kept], np.minimum(energy[:, kept], 600)
    width, force = np.gradient(y), response.force(y)
    chance = np.exp(-energy) * width
    chance /= chance.sum(axis=1, keepdims=True)

    # The first axis runs over the drift, the detachment rate, the extension and its square deviation.
    visits = visit_rate(force - load, setup.clamped.alone[i].cargo_variance, friction, kt)
    rate = np.minimum(response.detachment_rate(force), _SUDDEN)
    laws = np.array([response.drift(force), rate, y, (y - chance[0] @ y) ** 2])[:, None, :]
    mean = (chance * laws).sum(axis=2)
    source = chance * (laws - mean[:, :, None])
    # Summed in from the nearer tail: from the far one, the small flux would be lost to cancellation.
    from_left, from_right = np.cumsum(source, axis=2), np.cumsum(source[:, :, ::-1], axis=2)[:, :, ::-1]
    flux = np.where(np.cumsum(chance, axis=1) < 0.5, from_left - source / 2, source / 2 - from_right)
    corrector = np.cumsum(-flux * width**2 / chance, axis=2) * friction / kt
    corrector -= (chance * corrector).sum(axis=2, keepdims=True)

    noise = abs((source * corrector).sum(axis=2))
    per_switch = np.sqrt(corrector[:, 0] ** 2 @ chance[1])
    per_load = abs(source @ y) / kt
    # Drag adds to the load, and the motor's own noise heats the cargo.
    heating = friction * setup.clamped.alone[i].diffusivity / kt
    shift = friction * abs(mean[0]) * per_load + heating * abs((source * energy).sum(axis=2))
    relaxation = friction * per_load[2]

    surge = abs(_stepping(response, y, chance, corrector[:2]))

    time, switches = run["run_time"], switch_rate(setup, run)
    diffusivity, rates = max(run["diffusivity"], _LEAST), np.maximum(mean[1], _LEAST)
    # The averages level a rate off in the far tail, so whatever comes from there is in doubt.
    tail = chance @ (rate**2 / (rate + visits))
    of_time = (shift[1] / rates)[usual].max() + ((noise[1] + tail + surge[1]) / rates)[pulled].max() + per_switch[1]
    of_time += (switches + sum(partner.attachment_rate for partner in partners)) * relaxation[usual].max()
    lost = per_switch[0] + per_switch[2] / time  # nm a switch
    of_velocity = ((shift[0] + surge[0])[usual].max() + switches * lost) / velocity_scale(setup, run)
    lost += (relaxation * abs(mean[0]))[usual].max()
    of_diffusivity = (
        (2 * friction * per_load[0] + noise[0] / diffusivity)[usual].max()
        + lost * np.sqrt(switches / (2 * diffusivity))
        + per_switch[3] * switches / (diffusivity * time)
    )
    return float(max(of_time + of_diffusivity, of_velocity + of_time / 2))


def _stepping(response: Response, y: Array, chance: Array, corrector: Array) -> Array:
    """What steps add to each mean, by law and by load, in the moments before the cargo catches up with them."""
    added, size = np.zeros(corrector.shape[:2]), response.motor.step_size
    if size:
        for step, rate in zip((size, -size), response.stepping(response.force(y)), strict=True):
            after = np.array([[np.interp(y + step, y, row) for row in law] for law in corrector])
            added += (chance * rate * (after - corrector)).sum(axis=2)
    return added
