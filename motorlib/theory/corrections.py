"""How far off averaging out the cargo could be: its corrections of first order, added up without their signs.

Each is worked out for one motor holding the cargo, where it is an integral against the Boltzmann density p(y) of its
extension. A function f of y has a corrector χ, the time integral of what is still to come of f - ⟨f⟩ from each y:

    χ'(y) = -(γ / kT) ∫^y (f - ⟨f⟩) p dy / p(y),    ⟨χ⟩ = 0,    with γ the friction of the cargo and detached motors.

The corrections to a run come from four numbers for each f:

    noise       |⟨f χ⟩|, the diffusivity of the time integral of f, which averaging drops.
    per_switch  √⟨χ²⟩, what that integral loses when a switch leaves the cargo out of equilibrium.
    shift       γ |V| |∂⟨f⟩/∂F| + (γ D / kT) |Cov(f, energy / kT)|: drag adds to the load, and noise heats the cargo.
    surge       ⟨rate of steps × (χ after a step - χ before)⟩, from the moments before the cargo catches up.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..model.equilibrium import visit_rate
from ..model.laws import Array
from ..model.response import Response
from ..model.setup import Setup

_SUDDEN = 1e9  # 1/s; keeps the integrals finite near a pole, where the error comes out large in any case
_LEAST = 1e-9  # stands for a velocity, diffusivity or rate of zero
_DRIFT, _RATE, _EXTENSION, _SQUARE = range(4)  # the functions f; the last is the extension's square deviation


class Errors(NamedTuple):
    """Relative errors, in the worst of a run's velocity, run time and diffusivity."""

    steady: float  # from the cargo's lag and noise between switches
    total: float  # with the most that each switch could lose as well


def first_order_error(setup: Setup, run: Mapping[str, float]) -> Errors:
    """A generous estimate for the statistics in `run`."""
    return Errors(*np.max([_holding(setup, i, run) for i in range(len(setup.responses))], axis=0).tolist())


def velocity_scale(setup: Setup, run: Mapping[str, float]) -> float:
    """What an error of velocity is judged against (nm/s): near stall, a tenth of the fastest motor's speed."""
    fastest = max(abs(motor.speed) for motor in setup.team.motors)
    if not fastest:  # then against the pace at which a run spreads
        fastest = float(np.sqrt(abs(run["diffusivity"]) / run["run_time"]))
    return max(abs(run["velocity"]), fastest / 10, _LEAST)


def switch_rate(setup: Setup, run: Mapping[str, float]) -> float:
    """The mean number of attachments and detachments in a second of a run."""
    return (2 * run["cycles"] - 2 + len(setup.responses)) / run["run_time"]


def _holding(setup: Setup, i: int, run: Mapping[str, float]) -> Errors:
    team, response, lone = setup.team, setup.responses[i], setup.clamped.alone[i]
    kt, partners = team.thermal_energy, team.motors[:i] + team.motors[i + 1 :]
    friction = team.cargo_friction + sum(partner.friction for partner in partners)

    # A row for each load: the trap's, none, and the most that a partner adds. Alone, a motor only starts unloaded.
    load = run.get("end_force", team.trap_force)
    loads = np.array([load, 0.0, response.motor.direction * min(each.stall_force for each in team.motors)])
    usual, pulled = (slice(0, 2), slice(0, 3)) if partners else (slice(0, 1), slice(0, 1))
    y, energy = _wells(response, loads[:, None], team.trap_stiffness)
    width, force = np.gradient(y), response.force(y)
    chance = np.exp(-energy) * width
    chance /= chance.sum(axis=1, keepdims=True)

    # The axes run over the functions, the loads and the extensions.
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
    shift = friction * (abs(mean[_DRIFT]) * per_load + lone.diffusivity / kt * abs((source * energy).sum(axis=2)))
    surge = abs(_stepping(response, y, chance, corrector[[_DRIFT, _RATE]]))
    relaxation = friction * per_load[_EXTENSION]  # s

    time, switches, speed = run["run_time"], switch_rate(setup, run), velocity_scale(setup, run)
    diffusivity, rates = max(run["diffusivity"], _LEAST), np.maximum(mean[_RATE], _LEAST)
    # The averages level a rate off in the far tail, so whatever comes from there is in doubt.
    tail = chance @ (rate**2 / (rate + visit_rate(force - load, lone.cargo_variance, friction, kt)))
    of_time = (shift[_RATE] / rates)[usual].max() + ((noise[_RATE] + tail + surge[_RATE]) / rates)[pulled].max()
    of_velocity = (shift[_DRIFT] + surge[_DRIFT])[usual].max() / speed
    of_diffusivity = (2 * friction * per_load[_DRIFT] + noise[_DRIFT] / diffusivity)[usual].max()
    steady = max(of_time + of_diffusivity, of_velocity + of_time / 2)

    returns = sum(partner.attachment_rate for partner in partners)
    of_time += per_switch[_RATE] + (switches + returns) * relaxation[usual].max()
    lost = per_switch[_DRIFT] + per_switch[_EXTENSION] / time  # nm a switch
    of_velocity += switches * lost / speed
    lost += (relaxation * abs(mean[_DRIFT]))[usual].max()
    of_diffusivity += lost * np.sqrt(switches / (2 * diffusivity)) + per_switch[_SQUARE] * switches / (
        diffusivity * time
    )
    return Errors(steady, max(of_time + of_diffusivity, of_velocity + of_time / 2))


def _wells(response: Response, loads: Array, trap_stiffness: float) -> tuple[Array, Array]:
    """The extensions (nm) that are within reach under any of the `loads`, and a row of their energy (kT) for each."""
    y = response.extensions[::2]
    centres = np.where(loads == 0, 0.0, response.extension_at(loads))
    energy = response.depth(y, loads) + trap_stiffness * (y - centres) ** 2 / (2 * response.thermal_energy)
    likely, step = y[(energy < 40).any(axis=0)], response.motor.step_size or 0.0
    near = np.flatnonzero((y >= likely[0] - step) & (y <= likely[-1] + step))
    kept = slice(max(near[0] - 1, 0), near[-1] + 2)
    return y[kept], np.minimum(energy[:, kept], 600)


def _stepping(response: Response, y: Array, chance: Array, corrector: Array) -> Array:
    """What steps add to each mean, by law and by load, in the moments before the cargo catches up with them."""
    added, size = np.zeros(corrector.shape[:2]), response.motor.step_size
    if size:
        for step, rate in zip((size, -size), response.stepping(response.force(y)), strict=True):
            after = np.array([[np.interp(y + step, y, row) for row in law] for law in corrector])
            added += (chance * rate * (after - corrector)).sum(axis=2)
    return added
