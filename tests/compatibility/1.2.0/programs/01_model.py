# %%
trap_force = 0.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
n_runs = 2000
seed = 1

# %%
from dataclasses import replace

import numpy as np
from scipy.stats import sem  # the standard error of a sample's mean

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(trap_force=trap_force, motors=motors, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    n_runs=n_runs, seed=seed)
team = given.pair()
copies = max(given.n_runs, 1000)  # with fewer, a standard error is itself unreliable

# %%
rates = ["$d_1(F_1)$", "$d_2(F_2)$"]
states = ["both attached", "motor 1 only", "motor 2 only", "the run is over"]
wb.state_diagram(detach=rates, attach=["$a_1$", "$a_2$"], end=rates, notes=states)

# %%
def g(x):
    c4 = np.arctanh(9 / 13)
    c3 = c4 + np.arctanh(11 / 13)
    return 0.55 - 0.65 * np.tanh(c3 * x - c4)


def d(F):
    return np.where(F <= 0, 9.1 * np.exp(-F * 0.3 / 4.1), 0.7 * np.exp(F * 2.0 / 4.1))


team

# %%
F = np.linspace(-15, 12, 541)
np.testing.assert_allclose(g(F / 7), ml.KINESIN_1.force_velocity(F / 7), atol=1e-12)
np.testing.assert_allclose(d(F), ml.KINESIN_1.detachment(F))

# %%
F = np.linspace(-15, 12, 541)
left, right = wb.panels(("tether force (pN)", "velocity (nm/s)"),
                        ("tether force (pN)", "detachment rate (1/s)"))
for motor in team.motors:
    velocity = motor.speed * motor.force_velocity(F / motor.stall_force)
    left.plot(F, velocity, label=wb.plain(motor.name))
    right.semilogy(F, motor.detachment(F))
wb.legend(left)
holds_better = ml.KINESIN_1.detachment(F) < ml.KINESIN_2.detachment(F)
assert np.array_equal(holds_better, F > 0)

# %%
def lifetime(k_flip, rng):
    clock, rate, t = rng.exponential(), rng.choice([1.0, 9.0]), 0.0
    while True:
        until_flip = rng.exponential(1 / k_flip)
        if rate * until_flip > clock:  # the clock runs out first
            return t + clock / rate
        clock -= rate * until_flip
        t += until_flip
        rate = 10 - rate

# %%
checks, rng = {}, np.random.default_rng(given.seed)
for k_flip in (0.01, 1, 10, 100):
    formula = (5 + 2 * k_flip) / (9 + 10 * k_flip)  # (1.8)
    lifetimes = [lifetime(k_flip, rng) for _ in range(10 * copies)]
    checks[f"mean lifetime (s) at {k_flip} flips a second"] = (formula, lifetimes)
wb.assert_agreement(checks)

# %%
def euler_step(team, X, Z, dt, rng):
    net_force = -team.trap_force
    for i, m in enumerate(team.motors):
        F = m.tether(m.direction * (X[i] - Z))  # positive if it hinders this motor
        drift = m.speed * m.force_velocity(F / m.stall_force)
        X[i] += drift * dt + np.sqrt(2 * m.diffusivity * dt) * rng.normal(size=Z.size)
        net_force = net_force + m.direction * F
    gamma, kT = team.cargo_friction, team.thermal_energy
    Z += net_force / gamma * dt + np.sqrt(2 * kT / gamma * dt) * rng.normal(size=Z.size)

# %%
# Our step against the library's, over 5 ms. It has no place for discrete steps.
gliding = replace(team, motors=[replace(m, step_size=None) for m in team.motors])
held = wb.never_detaching(gliding)
runs = ml.simulate(held, copies, given.seed, scheme="euler", max_time=0.005)
rng = np.random.default_rng(given.seed + 1)
X, Z = np.zeros((2, copies)), np.zeros(copies)
for _ in range(round(0.005 / runs.dt)):
    euler_step(held, X, Z, runs.dt, rng)
balance = ml.average(held).at([0.0, 0.0]).mean  # derived in chapter 3
ours, theirs = Z - balance, runs.cargo_length
for a, b in [(ours, theirs), (ours**2, theirs**2)]:
    assert abs(a.mean() - b.mean()) < 4 * np.hypot(sem(a), sem(b))

# %%
for k in range(200):
    path = ml.sample_path(team, given.seed + k, interval=1e-5, max_time=2.0)
    switches = np.diff(path.attached.astype(int), axis=0)  # +1 attaches, -1 detaches
    if (switches > 0).any(axis=0).all():
        break
top, bottom = wb.panels(("", "position (nm)"), ("time (s)", "attached"), columns=1,
                        height=2.2, sharex=True, height_ratios=[4, 1])
for i, motor in enumerate(team.motors):
    while_attached = np.where(path.attached[:, i], path.motors[:, i], np.nan)
    top.plot(path.time, while_attached, lw=1, label=wb.plain(motor.name))
    bottom.fill_between(path.time, i - 0.3, i + 0.3, where=path.attached[:, i], lw=0)
top.plot(path.time, path.cargo, color="0.75", lw=0.3, zorder=0)
top.plot([], [], color="0.75", lw=5, label="cargo")
bottom.set_yticks([0, 1], ["motor 1", "motor 2"])
wb.legend(top)

# %%
since = "time from the event (ms)"
axes = wb.panels(("", "motor position (nm)", "a detachment"), ("", "", "an attachment"),
                 (since, "cargo position (nm)"), (since, ""), columns=2, height=2.6)
jump = abs(np.diff(path.tracking))
for k, change in enumerate((-1, +1)):
    event = 1 + np.argmax(np.where((switches == change).any(axis=1), jump, 0))
    t = 1e3 * (path.time - path.time[event])
    near = abs(t) < 2
    for i, motor in enumerate(team.motors):
        axes[k].plot(t[near], path.motors[near, i], lw=0.8, label=wb.plain(motor.name))
    axes[2 + k].plot(t[near], path.cargo[near], color="0.6", lw=0.8, label="cargo")
    axes[2 + k].plot(t[near], path.tracking[near], "k", label="M")
wb.legend(*axes)

# %%
spread = np.sqrt(ml.average(ml.Team([ml.KINESIN_1])).at([0.0]).variance)
assert abs(spread - 4.0) < 0.05 and abs(0.25 * spread - 1.0) < 0.05

# %%
steady = replace(ml.KINESIN_1, detachment=ml.Constant(5.38))
run_time = ml.predict(ml.Team([steady, steady])).run_time
np.testing.assert_allclose(run_time, (3 * 5.38 + 4) / (2 * 5.38**2), rtol=1e-4)
assert round(run_time, 3) == 0.348

# %%
kinesins, refused = ml.Team([ml.KINESIN_1, ml.KINESIN_2]), []
assert 7e-6 < 2 / (0.25 * (1 / 1e-6 + 1 / 1e-5)) < 7.5e-6
for dt in (7e-6, 7.5e-6, 1e-5):
    try:
        ml.simulate(kinesins, 2, 1, scheme="euler", dt=dt, max_time=1e-3)
    except ValueError:
        refused.append(dt)
assert refused == [7.5e-6, 1e-5]
