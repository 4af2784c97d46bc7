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

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(trap_force=trap_force, motors=motors, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    n_runs=n_runs, seed=seed)

# %%
wb.system_diagram()

# %%
def calibrated(stall_force, stall_time):
    """The fitted kinesin-1, in 8 nm steps, made to hold this force for this time."""
    law = ml.KINESIN_1_FITTED.detachment
    factor = 1 / (stall_time * law(stall_force))
    rates = np.where(np.array(law.points) > 0, factor, 1) * law.values
    return replace(ml.KINESIN_1_FITTED, step_size=8.0, diffusivity=0.0,
                   stall_force=stall_force,
                   detachment=replace(law, values=rates.round(6)))

# %%
def team_force(motor, n, n_runs):
    """The mean peak force of n motors, by the rules of chapter 17."""
    stiffness, one_short = {2: (0.1, 0.15), 3: (0.2, 0.30)}[n]  # pN/nm; share of teams
    means = []
    for size in (n, n - 1):
        team = ml.Team([motor] * size, trap_stiffness=stiffness)
        runs = ml.simulate(team, n_runs, given.seed + size, start="one", peak_window=0.02)
        means.append(runs.peak_force[runs.peak_force > 2.5].mean())
    return np.average(means, weights=[1 - one_short, one_short])


bead, handle = calibrated(5.4, 0.27), calibrated(5.6, 1.49)  # pN, s
predicted = np.array([[team_force(bead, n, 4000) for n in (2, 3)],
                      [team_force(handle, n, 1000) for n in (2, 3)]])

# %%
measured, error = np.array([[8.0, 11.0], [10.6, 15.6]]), [[0.3, 0.3], [0.5, 0.8]]  # pN
axes = wb.panels(("motors", "force (pN)", "On a bead"), ("motors", "", "On a handle"),
                 height=3.5, sharey=True)
for k, (ax, motor) in enumerate(zip(axes, (bead, handle), strict=True)):
    added = motor.stall_force * np.array([1, 1.85, 2.7])
    ax.plot([1, 2, 3], added, ":", color="0.4", label="stall forces added")
    ax.bar([2, 3], predicted[k], 0.45, color=wb.COLOURS[5], alpha=0.6, label="predicted")
    style = {"marker": "D", "markersize": 6, "capsize": 3}
    wb.points(ax, [2, 3], measured[k], error[k], label="measured", **style)
    wb.points(ax, 1, added[0], mfc="white", label="one motor, given", **style)
    ax.set(xticks=[1, 2, 3], xlim=(0.6, 3.5))
wb.legend(*axes)
gaps = predicted / measured - 1
assert (gaps[0] > -0.17).all() and (gaps[0] < -0.09).all() and abs(gaps[1]).max() < 0.06
print("Predicted:", *map("{:.2f} pN ({:+z.0%})".format, predicted.flat, gaps.flat))

# %%
rows, k2 = [], ml.KINESIN_2
for name, k1 in {"the paper's": ml.KINESIN_1, "fitted": ml.KINESIN_1_FITTED}.items():
    teams = [k1], [k1, k1], [k1, k2], [k2, k2]
    one, pure, mixed, other = (ml.predict(ml.Team(each)) for each in teams)
    loaded = [ml.predict(ml.Team(pair, 5.0)).run_length for pair in teams[1:3]]
    assisted = ml.predict(ml.Team([k1, k1], -20.0))
    share = assisted.jump_velocity / assisted.velocity
    assert mixed.velocity < pure.velocity and loaded[1] < loaded[0] and 0.4 < share < 0.6
    assert (mixed.run_length > pure.run_length) == (name == "the paper's")
    assert (abs(one.run_length - 940) < 130) == (name == "fitted")
    lengths = [f"{each.run_length:.0f}" for each in (one, pure, mixed, other)]
    rows.append([name, *lengths, f"{share:.0%}"])
wb.Table(["kinesin-1", "unloaded run (nm): one", "two", "mixed pair", "two kinesin-2",
          "jumps' share, assisted"], rows)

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
