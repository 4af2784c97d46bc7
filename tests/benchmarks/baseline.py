"""The simulator as one would first write it: a scalar numba loop with library tanh and exp and NumPy's generator.

It is the benchmark's baseline, and, sharing no code with the kernel, an independent check of it.
"""

import math

import numpy as np
from numba import njit


def simulate(team, n_runs, seed, dt=1e-6, peak_window=0.0):
    """Run times, the cargo's last positions, and peak forces, which are NaN without a `peak_window`.

    For Hookean or slack tethers, the default sigmoid and double-exponential detachment, gliding or stepping.
    """
    motors = np.array(
        [
            [m.speed, m.stall_force, m.diffusivity, m.attachment_rate, m.friction, m.tether.stiffness]
            + list(vars(m.detachment).values())
            + [getattr(m.tether, "rest_length", 0.0), m.step_size or 0.0]
            for m in team.motors
        ]
    )
    rng = np.random.default_rng(seed)
    trap, tenth = (team.trap_force, team.trap_stiffness), round(peak_window / dt / 10)
    return _runs(motors, *trap, team.cargo_friction, team.thermal_energy, dt, tenth, n_runs, rng)


@njit
def _runs(motors, trap_force, trap_stiffness, friction, kt, dt, tenth, n_runs, rng):
    shift = math.atanh(9 / 13)
    slope = shift + math.atanh(11 / 13)
    n = len(motors)
    walking, free = np.sqrt(2 * motors[:, 2] * dt), np.sqrt(2 * kt * dt / motors[:, 4])
    kick = math.sqrt(2 * kt * dt / friction)
    direction, rest_length, step_size = np.where(motors[:, 0] < 0, -1.0, 1.0), motors[:, 10], motors[:, 11]
    times, ends, peaks = np.empty(n_runs), np.empty(n_runs), np.full(n_runs, np.nan)
    for run in range(n_runs):
        x, attached, z, steps, holding = np.zeros(n), np.ones(n, np.bool_), 0.0, 0, n
        tenths, total, left = np.zeros(10), 0.0, tenth
        while holding:
            net = -trap_force - trap_stiffness * z
            total, left = total - net, left - 1
            for i in range(n):
                stretch = x[i] - z
                if rest_length[i]:
                    stretch -= min(max(stretch, -rest_length[i]), rest_length[i])
                force = motors[i, 5] * stretch
                net += force
                if attached[i]:
                    load = direction[i] * force
                    drift = motors[i, 0] * (0.55 - 0.65 * math.tanh(slope * load / motors[i, 1] - shift))
                    if not step_size[i]:
                        x[i] += drift * dt + walking[i] * rng.standard_normal()
                    elif rng.random() * step_size[i] < abs(drift) * dt:
                        x[i] += math.copysign(step_size[i], drift)
                    if load > 0:
                        rate = motors[i, 7] * math.exp(load / motors[i, 9])
                    else:
                        rate = motors[i, 6] * math.exp(-load / motors[i, 8])
                else:
                    x[i] += -force / motors[i, 4] * dt + free[i] * rng.standard_normal()
                    rate = motors[i, 3]
                if rng.random() < rate * dt:
                    attached[i] = not attached[i]
                    holding += 1 if attached[i] else -1
            z += net / friction * dt + kick * rng.standard_normal()
            steps += 1
            if left == 0:
                tenths[steps // tenth % 10], total, left = total / tenth, 0.0, tenth
                if steps >= 10 * tenth and not abs(peaks[run]) > abs(tenths.mean()):
                    peaks[run] = tenths.mean()
        times[run], ends[run] = steps * dt, z
    return times, ends, peaks
