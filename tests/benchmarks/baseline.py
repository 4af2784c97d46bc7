"""The simulator as one would first write it: a scalar numba loop with library tanh and exp and NumPy's generator.

It is the benchmark's baseline, and, sharing no code with the kernel, an independent check of it.
"""

import math

import numpy as np
from numba import njit


def simulate(team, n_runs, seed, dt=1e-6):
    """Run times and cargo displacements, for Hookean tethers, the sigmoid and double-exponential detachment."""
    motors = np.array(
        [
            [m.speed, m.stall_force, m.diffusivity, m.attachment_rate, m.friction, m.tether.stiffness]
            + list(vars(m.detachment).values())
            for m in team.motors
        ]
    )
    rng = np.random.default_rng(seed)
    return _runs(motors, team.trap_force, team.cargo_friction, team.thermal_energy, dt, n_runs, rng)


@njit
def _runs(motors, trap_force, friction, kt, dt, n_runs, rng):
    shift = math.atanh(9 / 13)
    slope = shift + math.atanh(11 / 13)
    n = len(motors)
    walking, free = np.sqrt(2 * motors[:, 2] * dt), np.sqrt(2 * kt * dt / motors[:, 4])
    kick = math.sqrt(2 * kt * dt / friction)
    times, lengths = np.empty(n_runs), np.empty(n_runs)
    for run in range(n_runs):
        x, attached, z, steps, holding = np.zeros(n), np.ones(n, np.bool_), 0.0, 0, n
        while holding:
            net = -trap_force
            for i in range(n):
                force = motors[i, 5] * (x[i] - z)
                net += force
                if attached[i]:
                    drift = motors[i, 0] * (0.55 - 0.65 * math.tanh(slope * force / motors[i, 1] - shift))
                    x[i] += drift * dt + walking[i] * rng.standard_normal()
                    if force > 0:
                        rate = motors[i, 7] * math.exp(force / motors[i, 9])
                    else:
                        rate = motors[i, 6] * math.exp(-force / motors[i, 8])
                else:
                    x[i] += -force / motors[i, 4] * dt + free[i] * rng.standard_normal()
                    rate = motors[i, 3]
                if rng.random() < rate * dt:
                    attached[i] = not attached[i]
                    holding += 1 if attached[i] else -1
            z += net / friction * dt + kick * rng.standard_normal()
            steps += 1
        times[run], lengths[run] = steps * dt, z + trap_force / motors[:, 5].sum()
    return times, lengths
