"""Do the labels keep their promise where they rest on an estimate alone: in a trap, and for three or four motors?

    python tests/benchmarks/labels.py [SCALE [FIRST_SEED]]

The teams are those of `draw_demanding`, with slow and motionless motors, soft tethers, preloads, steps and back steps.
A promise is most easily broken just inside its limit. So each team's friction is set to the highest at which it is
still called accurate, or still gets no warning.

One or two motors in a vanishing trap are compared with the unreduced model under a constant load. Teams in real traps,
and those of three or four motors, are compared with simulation. Ordinary kinesins in water must get no warning.

About ten minutes at a SCALE of 1. Seeds below 10,000 were looked at while the estimate was built, so the default starts
there. The exit status is 1 if a promise is broken, against simulation by more than three standard errors.
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import brentq
from varied_teams import draw_demanding

import motorlib as ml
from motorlib.model.scales import taut_stiffness
from motorlib.model.setup import Setup
from motorlib.theory.corrections import velocity_scale
from motorlib.theory.validity import ACCURATE, ROUGH, diagnose
from motorlib.workbook import Table

NAMES = ("velocity", "run_time", "diffusivity")
VANISHING = 1e-9  # pN/nm
MOTOR_STEPS = 2e8  # simulated for each team
# The number of motors, whether they are in a trap, and how many such teams there are at a SCALE of 1.
SOLVED = [(1, False, 800), (2, False, 200)]
SIMULATED = [(1, True, 60), (2, True, 35), (3, False, 45), (4, False, 5), (3, True, 3)]


def statistics(team, observe, start):
    """The finite-rate statistics of a team, by name."""
    found = vars(ml.predict(team, observe=observe, start=start, check=False))
    return {name: value for name, value in found.items() if isinstance(value, float)}


def estimated_error(team, observe, start, run):
    """The error behind the label of `run`. One or two motors under a constant load are put in a vanishing trap."""
    if len(team.motors) <= 2 and not team.trap_stiffness:
        # That changes no statistic, but a lattice that followed the motors along it would be needlessly long.
        team, run = replace(team, trap_stiffness=VANISHING), {**run, "end_force": team.trap_force}
    return max(each.error for each in diagnose(Setup(team, start, observe), run, None))


def just_inside(limit, team, observe, start, run):
    """The team at the friction at which its estimated error is just under `limit`."""

    def excess(log_friction):
        trial = replace(team, cargo_friction=np.exp(log_friction))
        return np.log(estimated_error(trial, observe, start, run) / (0.98 * limit) + 1e-9)

    ends = np.log([1e-7, 1e-1])
    if not excess(ends[0]) < 0 < excess(ends[1]):
        raise ValueError("no friction puts it at the limit")
    return replace(team, cargo_friction=np.exp(brentq(excess, *ends, xtol=0.01)))


def solved(team, observe, start, run, seed):
    """The unreduced model's statistics, and their standard errors of zero."""
    exact = ml.predict(team, "unreduced", observe, start=start)
    return {name: getattr(exact, name) for name in NAMES}, dict.fromkeys(NAMES, 0.0)


def simulated(team, observe, start, run, seed):
    """A simulation's statistics and their standard errors, with a time step that follows the cargo if that is cheap."""
    default = ml.simulate(team, 1, 1, start=start, max_time=0.01).dt
    relaxation_time = team.cargo_friction / sum(map(taut_stiffness, team.motors))
    dt = float(np.clip(0.3 * relaxation_time, default / 3, default))
    n_runs = int(min(200_000, MOTOR_STEPS * dt / run["run_time"] / len(team.motors)))
    if n_runs < 3000:
        raise ValueError("too slow to simulate")
    found = ml.estimate(ml.simulate(team, n_runs, seed, dt=dt, start=start), observe, n_bootstrap=100)
    return [{name: getattr(each, name) for name in NAMES} for each in (found, found.errors)]


def trial(seed, n_motors, trap, limit, reference):
    """The relative error that is most surely large, and its standard error, for one team just inside `limit`."""
    team, observe, start = draw_demanding(seed, n_motors, trap)
    team = just_inside(limit, team, observe, start, statistics(team, observe, start))
    run = statistics(team, observe, start)
    if estimated_error(team, observe, start, run) > limit:
        raise ValueError("no friction puts it at the limit")
    true, noise = reference(team, observe, start, run, seed)
    # A diffusivity of zero is solved only to about a millionth of a nm²/s.
    scales = [velocity_scale(Setup(team), true), true["run_time"], max(true["diffusivity"], 1e-3)]
    errors = [(abs(run[name] - true[name]) / s, noise[name] / s) for name, s in zip(NAMES, scales, strict=True)]
    return max(errors, key=lambda each: each[0] - 3 * each[1])


def census(kinds, reference, limits, scale, first_seed):
    """Print a table of the errors of each kind of team at each limit, and return whether all were within it."""
    errors, left_out = defaultdict(list), Counter()
    for n_motors, trap, count in kinds:
        for seed in range(first_seed, first_seed + round(scale * count)):
            limit = limits[seed % len(limits)]
            try:
                error, noise = trial(seed, n_motors, trap, limit, reference)
            except ValueError as reason:
                left_out[str(reason).partition(":")[0]] += 1
                continue
            errors[n_motors, trap, limit].append((error, noise))
            if error - 3 * noise > limit:
                print(f"Broken: draw_demanding({seed}, {n_motors}, {trap}) is off by {error:.1%}", flush=True)
    rows, kept = [], True
    for (n_motors, trap, limit), each in sorted(errors.items()):
        error, noise = max(each, key=lambda pair: pair[0] - 3 * pair[1])
        median = np.median([size for size, _ in each])
        rows.append([n_motors, trap, f"{limit:.0%}", len(each), f"{median:.1%}", f"{error:.1%} ± {noise:.1%}"])
        kept &= error - 3 * noise <= limit
    print(f"{reference.__name__.capitalize()}; left out: {dict(left_out)}")
    print(Table(["motors", "real trap", "promise", "teams", "median error", "worst"], rows), flush=True)
    return kept


def ordinary():
    """Print the labels of kinesin teams in water, and return whether none of them was warned of."""
    k1, k2, fitted = ml.KINESIN_1, ml.KINESIN_2, ml.KINESIN_1_FITTED
    real = {"tether": ml.Slack(0.25, 40), "step_size": 8.0, "diffusivity": 0.0, "backstep_rate": 3.0}
    loads = [(1, 0, 0.02), (1, 0, 0.5), (1, 3, 0.1), (2, 0, 0.05), (2, 0, 0.3), (3, -5, 0), (3, 0, 0), (3, 10, 0)]
    loads += [(3, 0, 0.1), (4, 0, 0), (4, 12, 0)]
    labels = Counter()
    for motors, changes, (n, load, stiffness) in product(([k1] * 4, [k2, k1, k2, k1], [fitted] * 4), ({}, real), loads):
        if changes and n + bool(stiffness) > 3:  # too large a lattice
            continue
        team = ml.Team([replace(motor, **changes) for motor in motors[:n]], load, trap_stiffness=stiffness)
        found = ml.predict(team, observe="cargo", start="one" if stiffness else "all")
        labels[max(found.diagnostics, key=lambda each: each.error).verdict] += 1
    print(f"Kinesins in water: {dict(labels)}")
    return not labels["out of range"]


def main(scale=1.0, first_seed=10_000):
    kept = census(SOLVED, solved, (ACCURATE, ROUGH), scale, int(first_seed))
    kept &= census(SIMULATED, simulated, (ACCURATE, ROUGH, ROUGH, ROUGH), scale, int(first_seed))
    return ordinary() and kept


if __name__ == "__main__":
    sys.exit(not main(*map(float, sys.argv[1:])))
