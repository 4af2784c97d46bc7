# %%
trap_force = 2.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
n_runs = 2000
seed = 1

# %%
from dataclasses import replace
from itertools import count

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(trap_force=trap_force, motors=motors, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    n_runs=n_runs, seed=seed)

# %%
wb.system_diagram()

# %%
k1, k2 = ml.KINESIN_1, ml.KINESIN_2
pairs = {"two kinesin-1": [k1, k1], "two kinesin-2": [k2, k2], "one of each": [k1, k2]}
loads, sampled = np.linspace(-5, 5, 31), [-5, -2, 0, 2, 5]
seeds = count(given.seed)  # a new one for each point
axes = wb.statistic_panels("trap force (pN)", "velocity", "run_length")
for (name, pair), colour in zip(pairs.items(), wb.COLOURS, strict=False):
    theory = [ml.predict(ml.Team(pair, F), "slow_switching") for F in loads]
    runs = [ml.simulate(ml.Team(pair, F), given.n_runs, next(seeds)) for F in sampled]
    wb.plot_results(axes, loads, theory, color=colour, label=name)
    wb.plot_results(axes, sampled, [ml.estimate(each) for each in runs], color=colour)
wb.legend(axes["velocity"])

# %%
rows, pure, mixed = [], {}, {}
for load in (-5, 0, 5):
    pure[load] = ml.predict(ml.Team([k1, k1], load), "slow_switching")
    mixed[load] = ml.predict(ml.Team([k1, k2], load), "slow_switching")
    rows.append([load, pure[load].velocity, mixed[load].velocity,
                 pure[load].run_length, mixed[load].run_length])
assert mixed[0].velocity < pure[0].velocity and mixed[0].run_length > pure[0].run_length
assert mixed[5].run_length < pure[5].run_length
assert pure[-5].velocity > k1.speed * k1.force_velocity.fastest
wb.Table(["load (pN)", "velocity (nm/s), two kinesin-1", "mixed",
          "run length (nm), two kinesin-1", "mixed"], rows)

# %%
motor = given.team.motors[0]
rows = []
for each in (motor, replace(motor, speed=2 * motor.speed)):
    team = replace(given.team, motors=[each])
    predicted = ml.predict(team)
    simulated = ml.estimate(ml.simulate(team, given.n_runs, given.seed))
    with_error = wb.with_error(simulated.velocity, simulated.errors.velocity)
    rows.append([each.speed, predicted.velocity, with_error])
under = f"predicted at {team.trap_force:g} pN"
wb.Table(["unloaded speed (nm/s)", under, "simulated"], rows)
