"""Which scheme suits a team, which step is accurate for it, and which would be unstable."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.checks import choice, number
from ..model.equilibrium import LoneMotor, lone_motor
from ..model.laws import Hookean
from ..model.response import Response, responses
from ..model.team import Team, require_team

SCHEMES = ("euler", "splitting")


@dataclass(frozen=True, eq=False)
class Survey:
    """The scales of a team that steps and tables are sized by, one entry a motor."""

    team: Team
    responses: tuple[Response, ...]
    unloaded: tuple[LoneMotor, ...]
    working_force: float  # pN; the most that one tether carries in an ordinary run
    stiffness: np.ndarray  # pN/nm; the steepest slope up to that force
    relaxation: np.ndarray  # 1/s; how fast an attached motor's drift can change its own load


def survey(team: Team) -> Survey:
    require_team(team)
    motors, kt = responses(team), team.thermal_energy
    force = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
    force += 3 * math.sqrt(kt * max(motor.stiffness(force) for motor in motors))
    stiffness = np.array([motor.stiffness(force) for motor in motors])
    # Slopes over a thermal force scale, so that a law with a step has a finite one.
    loads = np.linspace(-force, force, max(9, min(401, int(2 * force / math.sqrt(kt * stiffness.min())))))
    slopes = np.array([abs(np.diff(motor.drift(loads))).max() for motor in motors]) / (loads[1] - loads[0])
    return Survey(team, motors, tuple(lone_motor(motor, 0.0, kt) for motor in motors), force, stiffness, slopes * stiffness)


def choose_scheme(scales: Survey, scheme: str | None) -> str:
    obstacle = _obstacle_to_splitting(scales)
    if scheme is None:
        return "euler" if obstacle else "splitting"
    if choice("scheme", scheme, SCHEMES) == "splitting" and obstacle:
        raise ValueError(f"scheme='splitting' {obstacle}; use scheme='euler'")
    return scheme


def choose_step(scales: Survey, scheme: str, dt: float | None) -> float:
    fastest = scales.relaxation.max() if scheme == "splitting" else max(_fastest_mode(scales), scales.relaxation.max())
    if dt is None:
        step = _resolving_step(scales)
        if scheme == "euler":
            # The paper's margins: a quarter of the fastest relaxation, and a fortieth of the cargo's on one tether.
            step = min(step, 0.3 / fastest, 0.025 * scales.team.cargo_friction / scales.stiffness.max())
        return _round_down(step)
    dt = number("dt", dt, "s", above=0)
    if dt * fastest >= 2:
        raise ValueError(
            f"dt = {dt:g} s is unstable for the {scheme} scheme and this team: the largest usable step is "
            f"{_round_down(1.999 / fastest):g} s, and an accurate one is {choose_step(scales, scheme, None):g} s"
        )
    return dt


def typical_rates(scales: Survey) -> np.ndarray:
    """Each motor's detachment rate at its share of the load, or at stall in a tug-of-war."""
    team = scales.team
    loads = [team.trap_force / len(team.motors)] * len(team.motors)
    if team.opposing:
        loads = [load + motor.direction * motor.stall_force for load, motor in zip(loads, team.motors, strict=True)]
    return _rates(scales, loads)


def _rates(scales: Survey, loads: list[float]) -> np.ndarray:
    """Detachment rates, held to the pace at which the cargo can load a tether."""
    team = scales.team
    loaded = [lone_motor(m, load, team.thermal_energy).detachment_rate for m, load in zip(scales.responses, loads, strict=True)]
    unloaded = [lone.detachment_rate for lone in scales.unloaded]
    return np.maximum(unloaded, np.minimum(loaded, scales.stiffness / team.cargo_friction))


def _resolving_step(scales: Survey) -> float:
    """A step short against everything that both schemes take explicitly. Chapter 9 measures the bias it leaves."""
    team = scales.team
    switching = typical_rates(scales) + [motor.attachment_rate for motor in team.motors]
    last_motor = _rates(scales, [team.trap_force] * len(team.motors)).max()
    # In one step a motor should diffuse only a fraction of the cargo's thermal spread.
    noise = (scales.stiffness * [motor.diffusivity for motor in team.motors]).max() / team.thermal_energy
    pace = max((switching + scales.relaxation).max() / 0.005, switching.sum() / 0.05, last_motor / 0.05, noise / 0.05)
    return 1 / max(pace, 1e3)


def _fastest_mode(scales: Survey) -> float:
    """The largest relaxation rate of the cargo with the detached motors, when only one motor holds it."""
    team, k = scales.team, scales.stiffness
    root_friction = np.sqrt([team.cargo_friction, *(motor.friction for motor in team.motors)])
    springs = np.diag([k.sum(), *k])
    springs[0, 1:] = springs[1:, 0] = -k
    rates = springs / np.outer(root_friction, root_friction)
    return max(np.linalg.eigvalsh(np.delete(np.delete(rates, i + 1, 0), i + 1, 1))[-1] for i in range(len(k)))


def _obstacle_to_splitting(scales: Survey) -> str | None:
    motors = scales.team.motors
    if not all(isinstance(motor.tether, Hookean) for motor in motors):
        return "needs Hookean tethers"
    pace = (typical_rates(scales) + [motor.attachment_rate for motor in motors] + scales.relaxation).max()
    ratio = pace * (np.array([motor.friction for motor in motors]) / scales.stiffness).max()
    # Slow or not, a detached motor that is much lighter than the cargo is all but invisible to it.
    light = max(motor.friction for motor in motors) <= 0.2 * scales.team.cargo_friction
    landing = max(m.attachment_rate * m.friction / k for m, k in zip(motors, scales.stiffness, strict=True))
    if len(motors) > 1 and (landing > 0.005 or (ratio > 0.005 and not light)):
        return f"needs detached motors that relax at once, but their friction makes that ratio {ratio:.2g}, above 0.005"
    return None


def _round_down(step: float) -> float:
    """To two digits, so that rounding error on another platform cannot change a default."""
    unit = 10.0 ** (math.floor(math.log10(step * (1 + 1e-6))) - 1)
    return float(f"{math.floor(step / unit * (1 + 1e-6)) * unit:.2g}")
