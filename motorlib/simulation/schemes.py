"""Which scheme suits a team, which time step is accurate for it, and which would be unstable.

The "euler" scheme follows the cargo and every motor by the Euler-Maruyama method, as the paper does. The "splitting"
scheme lets detached motors relax at once, and so can take a far longer step. It moves the cargo by the exact
Ornstein-Uhlenbeck step if all tethers are Hookean, and by Leimkuhler and Matthews' rule otherwise.
"""

import math

import numpy as np

from ..model.checks import choice, number
from ..model.laws import Array
from ..model.team import spreading, unsigned_drift
from . import layout
from .typical import TypicalValues

SCHEMES = ("euler", "splitting")


def choose_scheme(typical: TypicalValues, scheme: str | None) -> str:
    """Return the scheme to use. Splitting is the default where it is accurate, and is refused where plainly wrong."""
    ratio, crossing = _detached_ratios(typical)
    if scheme is None:
        # Leimkuhler and Matthews' rule smooths the cargo's path, and so misses about half of the sudden detachments.
        is_smooth = typical.sudden_share(_accurate_step(typical, "splitting")) <= 0.02
        return "splitting" if ratio <= 0.01 and crossing <= 0.05 and is_smooth else "euler"
    if choice("scheme", scheme, SCHEMES) == "splitting" and max(ratio, crossing) > 0.1:
        raise ValueError(
            "scheme='splitting' needs detached motors that relax at once, but their relaxation time is "
            f"{max(ratio, crossing):.2g} of the time between events, above 0.1; use scheme='euler'"
        )
    return scheme


def cargo_rule(typical: TypicalValues, scheme: str) -> int:
    """Return the rule by which a scheme moves this team's cargo. The exact rule exists for Hookean tethers alone."""
    if scheme == "euler":
        return layout.EULER
    return layout.ORNSTEIN_UHLENBECK if typical.hookean else layout.LEIMKUHLER_MATTHEWS


def choose_step(
    typical: TypicalValues, scheme: str, dt: float | None, peak_window: float = math.inf, frame_time: float = math.inf
) -> float:
    """Return the time step in s: `dt` if it is stable, or by default one that is accurate.

    In both cases the step must be short enough to resolve a `peak_window` and a `frame_time`, which are in s.
    """
    if dt is None:
        return min(_round_down(min(_accurate_step(typical, scheme), peak_window / (2 * layout.SLIDES))), frame_time)
    dt = number("dt", dt, "s", above=0)
    fastest = _fastest_rate(typical, scheme)
    if dt * fastest >= 2:
        raise ValueError(
            f"dt = {dt:g} s is unstable for the {scheme} scheme and this team: the largest usable step is "
            f"{_round_down(1.999 / fastest):g} s, and an accurate one is {choose_step(typical, scheme, None):g} s"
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


def steepest_slopes(typical: TypicalValues, scheme: str, dt: float) -> Array:
    """Return the greatest stiffness (pN/nm) at which a step of `dt` is stable. A steeper tether is softened to it.

    There is a row for each motor, with one column for when it is detached and one for when it is attached.
    """
    if cargo_rule(typical, scheme) == layout.ORNSTEIN_UHLENBECK:
        return np.full((len(typical.stiffness), 2), np.inf)
    attached = max(typical.stiffness.sum() / typical.setup.team.cargo_friction, typical.relaxation.max())
    trap = typical.setup.team.trap_stiffness / typical.setup.team.cargo_friction  # which takes its part of the margin
    margins = (1 - dt * trap) / (dt * np.array([_fastest_rate(typical, scheme) - trap, attached]))
    return np.outer(typical.stiffness, np.maximum(margins, 1.01))


def _fastest_rate(typical: TypicalValues, scheme: str) -> float:
    """Return the fastest relaxation rate (1/s) that the scheme takes explicitly. It is stable below 2 / dt."""
    rule = cargo_rule(typical, scheme)
    team = typical.setup.team
    motor_rate = typical.relaxation.max()
    if rule == layout.ORNSTEIN_UHLENBECK:
        return motor_rate
    if rule == layout.LEIMKUHLER_MATTHEWS:
        return (typical.stiffness.sum() + team.trap_stiffness) / team.cargo_friction + motor_rate
    return max(_fastest_mode(typical), motor_rate) + team.trap_stiffness / team.cargo_friction


def _accurate_step(typical: TypicalValues, scheme: str) -> float:
    """Return the longest time step (s) that is accurate for this scheme. Chapter 13 measures the bias that is left."""
    rule = cargo_rule(typical, scheme)
    friction = typical.setup.team.cargo_friction
    tail = typical.tail_stiffness
    trap = typical.setup.team.trap_stiffness  # to the cargo, one more tether
    # The paper's margin for the cargo: a fortieth of its relaxation time on one tether.
    fine = min(0.025 * friction / max(*typical.stiffness, trap), 0.1 * friction / tail.max())
    step = _resolving_step(typical)
    if rule == layout.EULER:
        step = min(step, fine, 0.3 / _fastest_rate(typical, scheme))
        return min(step, 0.03 * friction / tail.max()) if typical.sudden_share(step) > 0.03 else step
    if rule == layout.LEIMKUHLER_MATTHEWS:
        step = min(step, 0.6 * friction / max(*tail, trap), 1.2 * friction / (tail.sum() + trap))
    # A motor's step raises its detachment rate until the cargo catches up, which a long time step would misjudge.
    return min(step, max(0.01 / typical.hazard_growth, fine)) if typical.hazard_growth else step


def _resolving_step(typical: TypicalValues) -> float:
    """Return a time step (s) that is short against everything that both schemes take explicitly."""
    switching = typical.detachment + typical.attachment
    last_motor = typical.last_detachment.max()
    # In one step a motor should diffuse only a fraction of the cargo's thermal spread.
    diffusivity = [spreading(motor, unsigned_drift(motor, motor.speed)) for motor in typical.setup.team.motors]
    noise = (typical.stiffness * diffusivity).max() / typical.setup.team.thermal_energy
    own_change = (switching + typical.relaxation).max()
    steps_per_second = max(own_change / 0.005, switching.sum() / 0.05, last_motor / 0.05, noise / 0.05, 1e3)
    return 1 / steps_per_second


def _fastest_mode(typical: TypicalValues) -> float:
    """Return the largest relaxation rate (1/s) of the cargo with the detached motors, when only one motor holds it."""
    team = typical.setup.team
    k = typical.stiffness
    root_friction = np.sqrt([team.cargo_friction, *(motor.friction for motor in team.motors)])
    springs = np.diag([k.sum(), *k])
    springs[0, 1:] = springs[1:, 0] = -k
    rates = springs / np.outer(root_friction, root_friction)
    return max(np.linalg.eigvalsh(np.delete(np.delete(rates, i + 1, 0), i + 1, 1))[-1] for i in range(len(k)))


def _detached_ratios(typical: TypicalValues) -> tuple[float, float]:
    """Return two ratios of times that must be small for the splitting scheme.

    The first is the relaxation time of a detached motor's taut tether, over the time to the next event. The second is
    the time that it takes to cross any slack, over its time to attach. Splitting allows for that one to first order.
    """
    friction = np.array([motor.friction for motor in typical.setup.team.motors])
    if len(friction) == 1:
        return 0.0, 0.0
    taut = (friction / typical.stiffness).max() * (typical.attachment + typical.detachment).max()
    return float(taut), 0.0 if typical.hookean else float((typical.forgetting_time * typical.attachment).max())


def _round_down(step: float) -> float:
    """Return `step` rounded down to two digits, so that another platform's rounding error cannot change a default."""
    unit = 10.0 ** (math.floor(math.log10(step * (1 + 1e-6))) - 1)
    return float(f"{math.floor(step / unit * (1 + 1e-6)) * unit:.2g}")
