"""Which scheme suits a team, which step is accurate for it, and which would be unstable."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..model.checks import choice, number
from ..model.equilibrium import lone_motor
from ..model.laws import Hookean
from ..model.response import Response, responses
from ..model.team import Team, require_team

SCHEMES = ("euler", "splitting")


@dataclass(frozen=True, eq=False)
class Survey:
    """The scales of a team that steps and tables are sized by, one entry a motor."""

    team: Team
    responses: tuple[Response, ...]
    working_force: float  # pN; the most that one tether carries in an ordinary run
    stiffness: np.ndarray  # pN/nm; the steepest slope up to that force
    relaxation: np.ndarray  # 1/s; how fast an attached motor's drift can change its own load
    attachment: np.ndarray  # 1/s
    detachment: np.ndarray  # 1/s; at the motor's share of the load, or at stall in a tug-of-war
    last_detachment: np.ndarray  # 1/s; when it carries the whole load


def survey(team: Team) -> Survey:
    require_team(team)
    motors, kt = responses(team), team.thermal_energy
    force = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
    force += 3 * math.sqrt(kt * max(motor.stiffness(force) for motor in motors))
    stiffness = np.array([motor.stiffness(force) for motor in motors])
    # Slopes over a thermal force scale, so that a law with a step has a finite one.
    loads = np.linspace(-force, force, max(9, min(401, int(2 * force / math.sqrt(kt * stiffness.min())))))
    slopes = np.array([abs(np.diff(motor.drift(loads))).max() for motor in motors]) / (loads[1] - loads[0])

    @cache
    def rate(motor: Response, load: float) -> float:
        return lone_motor(motor, load, kt).detachment_rate

    def rates(load: float, stalled: bool = False) -> np.ndarray:
        loaded = [rate(m, load + stalled * m.motor.direction * m.motor.stall_force) for m in motors]
        # A load cannot pull a motor off faster than the cargo can stretch its tether.
        return np.minimum(loaded, stiffness / team.cargo_friction + [rate(m, 0.0) for m in motors])

    return Survey(
        team=team,
        responses=motors,
        working_force=force,
        stiffness=stiffness,
        relaxation=slopes * stiffness,
        attachment=np.array([motor.attachment_rate for motor in team.motors]),
        detachment=rates(team.trap_force / len(motors), team.opposing),
        last_detachment=rates(team.trap_force),
    )


def choose_scheme(scales: Survey, scheme: str | None) -> str:
    """Splitting is the default where it is accurate, and is refused where it would be plainly wrong."""
    hookean = all(isinstance(motor.tether, Hookean) for motor in scales.team.motors)
    ratio = _detached_ratio(scales)
    if scheme is None:
        return "splitting" if hookean and ratio <= 0.01 else "euler"
    if choice("scheme", scheme, SCHEMES) == "splitting":
        if not hookean:
            raise ValueError("scheme='splitting' needs Hookean tethers; use scheme='euler'")
        if ratio > 0.1:
            raise ValueError(
                "scheme='splitting' needs detached motors that relax at once, but their relaxation time is "
                f"{ratio:.2g} of the time between events, above 0.1; use scheme='euler'"
            )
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


def _resolving_step(scales: Survey) -> float:
    """A step short against everything that both schemes take explicitly. Chapter 9 measures the bias it leaves."""
    team = scales.team
    switching = scales.detachment + scales.attachment
    last_motor = scales.last_detachment.max()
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


def _detached_ratio(scales: Survey) -> float:
    """A detached motor must forget where it let go before the next event, and not hold the cargo back meanwhile."""
    friction = np.array([motor.friction for motor in scales.team.motors])
    rate = (scales.attachment + scales.detachment).max()
    return float((friction / scales.stiffness).max() * rate) if len(friction) > 1 else 0.0


def _round_down(step: float) -> float:
    """To two digits, so that rounding error on another platform cannot change a default."""
    unit = 10.0 ** (math.floor(math.log10(step * (1 + 1e-6))) - 1)
    return float(f"{math.floor(step / unit * (1 + 1e-6)) * unit:.2g}")
