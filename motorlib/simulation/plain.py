"""The paper's model (Section 2), integrated by a plain loop. Read this before the vector kernel.

Motor i is at X_i and the cargo is at Z. With F_i the force in the motor's tether, and each W a Brownian motion,

    F_i     = κ_i (X_i - Z)                                        beyond any slack
    dX_i    = v_i g(F_i / F_s,i) dt + √(2 D_i) dW_i                while motor i is attached
    dX_i    = -F_i / γ_i dt + √(2 kT / γ_i) dW_i                   while it is detached
    dZ      = (Σ F_i - F_T - κ_T Z) / γ dt + √(2 kT / γ) dW        in a trap of force F_T and stiffness κ_T

    g(x)    = A - B tanh(C x - D)
    d_i(F)  = d_0+ exp(F / F_d+) if F > 0, and d_0- exp(-F / F_d-) otherwise

An attached motor detaches at the rate d_i(F_i), and a detached one attaches at the rate a_i. A run starts with all
motors attached at zero, and ends when none is attached. For a motor that walks to the minus end, g and d_i read -F_i.

A motor with a step size h jumps instead of gliding. With u = |v_i| g / h, it steps back at the rate
b = max(backstep_rate, -u), and forward at the rate b + u.

The loop is the Euler-Maruyama method, in which an event of rate r happens in a time step with probability r dt. It
shares no code with the kernel, so the tests use it as an independent check, and the benchmarks as their baseline.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..model.checks import number
from ..model.laws import Array, DoubleExponential, Hookean, Sigmoid, Slack
from ..model.team import Motor, Team

PARTS = 10  # the window of a peak force slides by this fraction of itself


class PlainRuns(NamedTuple):
    """The result of `simulate`, with one entry for each run."""

    time: Array  # s
    cargo: Array  # nm; Z when the run ended
    peak_force: Array  # pN; the trap's mean load over a window, where largest in size. NaN without a whole window


def simulate(team: Team, n_runs: int, seed: int, dt: float = 1e-6, peak_window: float = 0.0) -> PlainRuns:
    """Return `n_runs` independent runs of the team, with the time step `dt` and the `peak_window` in s.

    The laws must be those at the head of this file, and `dt` is not checked for accuracy. `motorlib.simulate` takes
    any laws, chooses its own step, and is far faster.
    """
    dt = number("dt", dt, "s", above=0)
    numbers = [_numbers(motor, team.thermal_energy, dt) for motor in team.motors]
    motors = np.array([tuple(each.values()) for each in numbers], dtype=[(name, float) for name in numbers[0]])
    part_steps = round(peak_window / dt / PARTS)
    rng = np.random.default_rng(seed)
    cargo = (team.trap_force, team.trap_stiffness, team.cargo_friction, team.thermal_energy)
    runs = [_run(motors, *cargo, dt, part_steps, rng) for _ in range(n_runs)]
    return PlainRuns(*np.transpose(runs))


def _numbers(motor: Motor, kT: float, dt: float) -> dict[str, float]:
    """Return the numbers of one motor that the loop needs, by name."""
    tether, g, detachment = motor.tether, motor.force_velocity, motor.detachment
    if not (
        isinstance(tether, Hookean | Slack) and isinstance(g, Sigmoid) and isinstance(detachment, DoubleExponential)
    ):
        raise ValueError(
            f"{motor.name}: the plain loop needs a Hookean or Slack tether, a Sigmoid force_velocity and "
            "DoubleExponential detachment. For other laws use motorlib.simulate"
        )
    A = (g.fastest + g.slowest) / 2
    B = (g.fastest - g.slowest) / 2
    D = math.atanh((1 - A) / B)  # so that g(0) = 1
    C = D + math.atanh(A / B)  # so that g(1) = 0
    return {
        "direction": motor.direction,
        "speed": abs(motor.speed),
        "stall_force": motor.stall_force,
        **{"A": A, "B": B, "C": C, "D": D},
        "step_size": motor.step_size or 0.0,
        "backstep_rate": motor.backstep_rate,
        "stiffness": tether.stiffness,
        "rest_length": tether.rest_length if isinstance(tether, Slack) else 0.0,
        "friction": motor.friction,
        "attached_noise": math.sqrt(2 * motor.diffusivity * dt),
        "detached_noise": math.sqrt(2 * kT / motor.friction * dt),
        "attachment_rate": motor.attachment_rate,
        **vars(detachment),
    }


@njit
def _run(
    motors: np.ndarray,
    trap_force: float,
    trap_stiffness: float,
    cargo_friction: float,
    kT: float,
    dt: float,
    part_steps: int,
    rng: np.random.Generator,
) -> tuple[float, float, float]:
    """Return one run's time (s), the cargo's last position (nm), and the peak force (pN)."""
    X = np.zeros(len(motors))
    Z = 0.0
    attached = np.ones(len(motors), np.bool_)
    n_attached = len(motors)
    cargo_noise = math.sqrt(2 * kT / cargo_friction * dt)
    steps = 0

    # The window of the peak force is PARTS parts, of `part_steps` time steps each. These are the loads summed in each.
    part_loads = np.zeros(PARTS)
    summed_load = 0.0
    part_ends = part_steps
    peak = np.nan

    while n_attached:
        trap_load = trap_force + trap_stiffness * Z
        force_on_cargo = -trap_load
        for i in range(len(motors)):
            motor = motors[i]
            F = _tether_force(motor, X[i] - Z)
            force_on_cargo += F
            if attached[i]:
                load = motor.direction * F  # positive if it hinders this motor
                velocity = motor.speed * (motor.A - motor.B * math.tanh(motor.C * load / motor.stall_force - motor.D))
                if motor.step_size:
                    X[i] += motor.direction * _step(motor, velocity, dt, rng.random())
                else:
                    X[i] += motor.direction * velocity * dt + motor.attached_noise * rng.standard_normal()
                switching_rate = _detachment_rate(motor, load)
            else:
                X[i] += -F / motor.friction * dt + motor.detached_noise * rng.standard_normal()
                switching_rate = motor.attachment_rate
            if rng.random() < switching_rate * dt:
                attached[i] = not attached[i]
                n_attached += 1 if attached[i] else -1
        Z += force_on_cargo / cargo_friction * dt + cargo_noise * rng.standard_normal()
        steps += 1

        summed_load += trap_load
        if steps == part_ends:
            part_loads[steps // part_steps % PARTS] = summed_load
            summed_load = 0.0
            part_ends += part_steps
            window_mean = part_loads.mean() / part_steps
            if steps >= PARTS * part_steps and (np.isnan(peak) or abs(window_mean) > abs(peak)):
                peak = window_mean
    return steps * dt, Z, peak


@njit
def _tether_force(motor: Any, extension: float) -> float:
    """Return the force F (pN) in a motor's tether at this extension X - Z (nm)."""
    if motor.rest_length:
        extension -= min(max(extension, -motor.rest_length), motor.rest_length)
    return motor.stiffness * extension


@njit
def _detachment_rate(motor: Any, load: float) -> float:
    """Return the rate d (1/s) at which a motor detaches under this load (pN), which hinders it if positive."""
    if load > 0:
        return motor.hindering_rate * math.exp(load / motor.hindering_force)
    return motor.assisting_rate * math.exp(-load / motor.assisting_force)


@njit
def _step(motor: Any, velocity: float, dt: float, uniform: float) -> float:
    """Return how far (nm) a stepping motor goes forward in a time step, given a `uniform` draw between 0 and 1."""
    net_rate = velocity / motor.step_size
    backward_rate = max(motor.backstep_rate, -net_rate)
    forward_rate = backward_rate + net_rate
    if uniform < forward_rate * dt:
        return motor.step_size
    if uniform < (forward_rate + backward_rate) * dt:
        return -motor.step_size
    return 0.0
