"""The finite-rate theory beyond a pair: its cost, and whether its labels keep their promise against simulation.

    python tests/benchmarks/lattice.py [TEAMS [FIRST_SEED]]

About three seconds a team. Seeds below 1000 were looked at while the labels were set, so the default starts there.
The exit status is 1 if a promise is broken by more than four standard errors.
"""

import resource
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from census import label
from speed import best
from varied_teams import draw_beyond_pairs

import motorlib as ml
from motorlib.workbook import Table

K1, K2, FITTED = ml.KINESIN_1, ml.KINESIN_2, ml.KINESIN_1_FITTED
REAL = [replace(motor, tether=ml.Slack(0.25, 40), step_size=8.0, diffusivity=0.0) for motor in (K1, K2, K2)]
TEAMS = {
    "a pair, 3 pN": ml.Team([K1, K2], 3.0),
    "three, 3 pN": ml.Team([K1, K2, K2], 3.0),
    "a pair, 0.1 pN/nm": ml.Team([K1, K2], trap_stiffness=0.1),
    "four, 4 pN": ml.Team([K1, K1, K2, K2], 4.0),
    "three, 0.2 pN/nm": ml.Team([K1, K2, K2], trap_stiffness=0.2),
    "three, 0.05 pN/nm": ml.Team([K1, K2, K2], trap_stiffness=0.05),
    "four fitted, 4 pN": ml.Team([FITTED] * 4, 4.0),
    "four fitted, 12 pN": ml.Team([FITTED] * 4, 12.0),
    "three fitted, 0.05 pN/nm": ml.Team([FITTED] * 3, trap_stiffness=0.05),
    "three with slack and steps, 3 pN": ml.Team(REAL, 3.0),
    "a pair with slack and steps, 0.1 pN/nm": ml.Team(REAL[:2], trap_stiffness=0.1),
}
MOTOR_STEPS = 3e8  # simulated for each team
PROMISES = {"accurate": 0.02, "rough": 0.25, "warned": np.inf}


def costs():
    seconds = {name: best(lambda team=team: ml.predict(team))[0] for name, team in TEAMS.items()}
    rows = [[name, f"{each:.3f}", f"{each / seconds['a pair, 3 pN']:.1f}"] for name, each in seconds.items()]
    print(Table(["team", "predict (s)", "over a pair's"], rows))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory {peak:.0f} MB\n", flush=True)


def errors(seed):
    """The label, and the relative errors of velocity, run time and diffusivity with their standard errors."""
    team, observe, start = draw_beyond_pairs(seed)
    if len(team.motors) + bool(team.trap_stiffness) > 3 and seed % 3:
        raise ValueError("passed over, as are two thirds of the three-dimensional teams")
    found = ml.predict(team, observe=observe, start=start)
    dt = ml.simulate(team, 1, 1, max_time=1.0).dt
    n_runs = int(min(100_000, MOTOR_STEPS * dt / found.run_time / len(team.motors)))
    if n_runs < 3000:
        raise ValueError("too slow to simulate")
    simulated = ml.estimate(ml.simulate(team, n_runs, seed, start=start), observe, n_bootstrap=100)
    names = ("velocity", "run_time", "diffusivity")
    theory, value, noise = ([getattr(each, name) for name in names] for each in (found, simulated, simulated.errors))
    scale = np.maximum(np.abs(value), [max(abs(motor.speed) for motor in team.motors) / 10 or np.inf, 0, 0])
    return label(found), abs(np.subtract(theory, value)) / scale, noise / scale, team.cargo_friction == 1e-5


def census(teams, first_seed):
    results, left_out = defaultdict(list), Counter()
    for seed in range(first_seed, first_seed + teams):
        try:
            name, *result = errors(seed)
            results[name].append(result)
        except ValueError as reason:
            left_out[str(reason).partition(":")[0]] += 1
    print(f"{teams} teams from seed {first_seed}; left out: {dict(left_out)}")
    rows, kept = [], True
    for name, each in sorted(results.items()):
        error, noise, in_water = map(np.array, zip(*each, strict=True))
        worst = np.argmax(error - 2 * noise)  # the error that is most surely large
        rows.append([name, len(each), in_water.sum(), f"{100 * error.flat[worst]:.1f} ± {100 * noise.flat[worst]:.1f}"])
        kept &= (error - 4 * noise <= PROMISES[name]).all()
    print(Table(["label", "teams", "in water", "worst error (%)"], rows))
    return kept


def main(teams=130, first_seed=1000):
    costs()
    return census(teams, first_seed)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
