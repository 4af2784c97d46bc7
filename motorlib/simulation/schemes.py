"""Which scheme suits a team, which step is accurate for it, and which would be unstable."""

import math

import numpy as np

from ..model.checks import choice, number
from ..model.laws import Array
from ..model.team import spreading, unsigned_drift
from . import layout
from .survey import Survey

SCHEMES = ("euler", "splitting")


def choose_scheme(survey: Survey, scheme: str | None) -> str:
    """Splitting is the default where it is accurate, and is refused where it would be plainly wrong."""
    ratio, crossing = _detached_ratios(survey)
    if scheme is None:
        # Leimkuhler and Matthews' rule smooths the cargo's path, and so misses about half of the sudden detachments.
        is_smooth = survey.sudden_share(_accurate_step(survey, "splitting")) <= 0.02
        return "splitting" if ratio <= 0.01 and crossing <= 0.05 and is_smooth else "euler"
    if choice("scheme", scheme, SCHEMES) == "splitting" and max(ratio, crossing) > 0.1:
        raise ValueError(
            "scheme='splitting' needs detached motors that relax at once, but their relaxation time is "
            f"{max(ratio, crossing):.2g} of the time between events, above 0.1; use scheme='euler'"
        )
    return scheme


def cargo_rule(survey: Survey, scheme: str) -> int:
    """How a scheme moves this team's cargo. The exact rule exists for Hookean tethers alone."""
    if scheme == "euler":
        return layout.EULER
    return layout.ORNSTEIN_UHLENBECK if survey.hookean else layout.LEIMKUHLER_MATTHEWS


def choose_step(
    survey: Survey, scheme: str, dt: float | None, peak_window: float = math.inf, frame_time: float = math.inf
) -> float:
    """The time step in s: `dt` if it is stable, or by default one that is accurate.

    In both cases the step must be short enough to resolve a `peak_window` and a `frame_time`, which are in s.
    """
    if dt is None:
        return min(_round_down(min(_accurate_step(survey, scheme), peak_window / (2 * layout.SLIDES))), frame_time)
    dt, fastest = number("dt", dt, "s", above=0), _fastest_rate(survey, scheme)
    if dt * fastest >= 2:
        raise ValueError(
            f"dt = {dt:g} s is unstable for the {scheme} scheme and this team: the largest usable step is "
            f"{_round_down(1.999 / fastest):g} s, and an accurate one is {choose_step(survey, scheme, None):g} s"
        )
    if dt * layout.SLIDES > peak_window * (1 + 1e-9):
        raise ValueError(
            f"peak_window = {peak_window:g} s must span at least {layout.SLIDES} steps of dt = {dt:g} s: "
            "give a longer window, or leave dt to its default"
        )
    if dt > frame_time * (1 + 1e-9):
        raise ValueError(
            f"frame_time = {frame_time:g} s must be at least one step of dt = {dt:g} s: "
            "give a longer frame_time, or leave dt to its default"
        )
    return dt


def steepest_slopes(survey: Survey, scheme: str, dt: float) -> Array:
    """[motor, attached]: the stiffness in pN/nm that a step of `dt` can take, beyond which a tether is softened."""
    if cargo_rule(survey, scheme) == layout.ORNSTEIN_UHLENBECK:
        return np.full((len(survey.stiffness), 2), np.inf)
    attached = max(survey.stiffness.sum() / survey.setup.team.cargo_friction, survey.relaxation.max())
    trap = survey.setup.team.trap_stiffness / survey.setup.team.cargo_friction  # which takes its part of the margin
    margins = (1 - dt * trap) / (dt * np.array([_fastest_rate(survey, scheme) - trap, attached]))
    return np.outer(survey.stiffness, np.maximum(margins, 1.01))


def _fastest_rate(survey: Survey, scheme: str) -> float:
    """The fastest relaxation (1/s) that the scheme takes explicitly, which is stable below 2 / dt."""
    rule, motors, team = cargo_rule(survey, scheme), survey.relaxation.max(), survey.setup.team
    if rule == layout.ORNSTEIN_UHLENBECK:
        return motors
    if rule == layout.LEIMKUHLER_MATTHEWS:
        return (survey.stiffness.sum() + team.trap_stiffness) / team.cargo_friction + motors
    return max(_fastest_mode(survey), motors) + team.trap_stiffness / team.cargo_friction


def _accurate_step(survey: Survey, scheme: str) -> float:
    """Chapter 13 measures the bias that these margins leave."""
    rule, friction, tail = cargo_rule(survey, scheme), survey.setup.team.cargo_friction, survey.tail_stiffness
    trap = survey.setup.team.trap_stiffness  # to the cargo, one more tether
    # The paper's margin for the cargo: a fortieth of its relaxation time on one tether.
    fine = min(0.025 * friction / max(*survey.stiffness, trap), 0.1 * friction / tail.max())
    step = _resolving_step(survey)
    if rule == layout.EULER:
        step = min(step, fine, 0.3 / _fastest_rate(survey, scheme))
        return min(step, 0.03 * friction / tail.max()) if survey.sudden_share(step) > 0.03 else step
    if rule == layout.LEIMKUHLER_MATTHEWS:
        step = min(step, 0.6 * friction / max(*tail, trap), 1.2 * friction / (tail.sum() + trap))
    # A motor's step raises its detachment rate until the cargo catches up, which a long time step would misjudge.
    return min(step, max(0.01 / survey.surge, fine)) if survey.surge else step


def _resolving_step(survey: Survey) -> float:
    """A step short against everything that both schemes take explicitly."""
    switching = survey.detachment + survey.attachment
    last_motor = survey.last_detachment.max()
    # In one step a motor should diffuse only a fraction of the cargo's thermal spread.
    diffusivity = [spreading(motor, unsigned_drift(motor, motor.speed)) for motor in survey.setup.team.motors]
    noise = (survey.stiffness * diffusivity).max() / survey.setup.team.thermal_energy
    pace = max((switching + survey.relaxation).max() / 0.005, switching.sum() / 0.05, last_motor / 0.05, noise / 0.05)
    return 1 / max(pace, 1e3)


def _fastest_mode(survey: Survey) -> float:
    """The largest relaxation rate of the cargo with the detached motors, when only one motor holds it."""
    team, k = survey.setup.team, survey.stiffness
    root_friction = np.sqrt([team.cargo_friction, *(motor.friction for motor in team.motors)])
    springs = np.diag([k.sum(), *k])
    springs[0, 1:] = springs[1:, 0] = -k
    rates = springs / np.outer(root_friction, root_friction)
    return max(np.linalg.eigvalsh(np.delete(np.delete(rates, i + 1, 0), i + 1, 1))[-1] for i in range(len(k)))


def _detached_ratios(survey: Survey) -> tuple[float, float]:
    """A detached motor's two times, each over the time that it has.

    Its taut tether must relax before the next event. It should also cross any slack before it attaches, but
    splitting allows for that to first order.
    """
    friction = np.array([motor.friction for motor in survey.setup.team.motors])
    if len(friction) == 1:
        return 0.0, 0.0
    taut = (friction / survey.stiffness).max() * (survey.attachment + survey.detachment).max()
    return float(taut), 0.0 if survey.hookean else float((survey.forgetting_time * survey.attachment).max())


def _round_down(step: float) -> float:
    """To two digits, so that rounding error on another platform cannot change a default."""
    unit = 10.0 ** (math.floor(math.log10(step * (1 + 1e-6))) - 1)
    return float(f"{math.floor(step / unit * (1 + 1e-6)) * unit:.2g}")
