# %%
n_runs = 2000  # for the test of the likelihood; at least 500 are used
seed = 1
rest_length = 40.0  # nm; of the slack tether that competes with the paper's spring

# %%
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(n_runs=n_runs, seed=seed)
kt = given.team.thermal_energy
rest_length = wb.quantity("rest_length", rest_length, "nm")

# %%
def alone(motor, loads, statistic="run_length"):
    predictions = [ml.predict(ml.Team([motor], load), check=False) for load in loads]
    return wb.column(predictions, statistic)


measured = wb.read_measurements("data/kinesin1_load_series.csv")
papers = alone(ml.KINESIN_1, measured.trap_force)
velocities = map(wb.with_error, measured.velocity, measured.velocity_se)
lengths = map(wb.with_error, measured.run_length, measured.run_length_se)
rows = zip(measured.trap_force, velocities, lengths, papers.round(), strict=True)
wb.Table(["load (pN)", "velocity (nm/s)", "run length (nm)", "the paper's (nm)"], rows)

# %%
def blurred(law, load, sigma):
    force = load + sigma * np.linspace(-8, 8, 20_000)
    weight = np.exp(-((force - load) ** 2) / (2 * sigma**2))
    return np.sum(law(force) * weight) / np.sum(weight)


def run_length(motor, load, sigma):
    fraction = blurred(lambda f: motor.force_velocity(f / motor.stall_force), load, sigma)
    return motor.speed * fraction / blurred(motor.detachment, load, sigma)


sigma = np.sqrt(ml.KINESIN_1.tether.stiffness * kt)
by_hand = [run_length(ml.KINESIN_1, load, sigma) for load in measured.trap_force]
np.testing.assert_allclose(by_hand, papers, rtol=1e-3)

# %%
paper, loads = ml.KINESIN_1, np.array([1e-3, 1.0, 6.0])
with_both = np.array([run_length(paper, load, sigma) for load in loads])
no_blur = np.array([run_length(paper, load, 1e-6) for load in loads])
neither = paper.speed / paper.detachment(loads)
real = np.interp(loads, measured.trap_force, measured.run_length)

assert no_blur[0] > 5 * with_both[0] and neither[2] > 5 * no_blur[2]
assert abs(np.log(neither / real)).max() < 0.25
columns = np.round([loads, with_both, no_blur, neither, real])
header = ["load (pN)", "in the model", "no blur", "nor slowing", "measured"]
wb.Table(header, columns.T, ["Run lengths in nm."])

# %%
known = ml.Team([replace(paper, detachment=ml.Constant(2.0))])
runs = ml.simulate(known, max(given.n_runs, 500), given.seed, max_time=1.0)
t_min = 0.1
seen = pd.DataFrame({"trap_force": 0.0, "time": runs.time, "cut_off": runs.cut_off})
seen = seen[seen.time > t_min].assign(min_time=t_min)

n_end = np.sum(~seen.cut_off)
t_seen = np.sum(seen.time - t_min)
print(f"{n_end} ends in {t_seen:.1f} s of watching: a rate of {n_end / t_seen:.3f}/s")

# %%
guess = ml.Team([replace(paper, detachment=ml.Constant(6.0))])
rate = "detachment.rate"
hidden = {"both allowed for": [], "min_time ignored": ["min_time"],
          "cut_off ignored": ["cut_off"]}
fits = {label: ml.fit(guess, seen.drop(columns=names), rate)
        for label, names in hidden.items()}
right, too_low, too_high = (fit.values[rate] for fit in fits.values())

assert np.isclose(right, n_end / t_seen, rtol=2e-3)
assert abs(right - 2.0) < 4 * fits["both allowed for"].errors[rate]
assert too_low < 0.85 * right and too_high > 1.1 * right
wb.Table(["", "rate (1/s); truly 2"],
         [[label, wb.with_error(fit.values[rate], fit.errors[rate])]
          for label, fit in fits.items()])

# %%
def drop(d):
    return n_end * np.log(right / d) - (right - d) * t_seen


ends = [brentq(lambda d: drop(d) - 1.92, right, far) for far in (0.1, 20)]
fit = fits["both allowed for"]
assert np.isclose(fit.errors[rate], right / np.sqrt(n_end), rtol=0.01)
np.testing.assert_allclose(fit.interval(rate), ends, rtol=2e-3)
print(f"95% interval: {ends[0]:.2f} to {ends[1]:.2f} per second")

# %%
rates = pd.read_csv("data/kinesin1_unbinding.csv", comment="#")
repeated = rates.trap_force.isin(measured.trap_force)
ratio = rates.unbinding_rate[repeated].values * measured.run_length / measured.velocity
assert list(measured.trap_force[abs(ratio - 1) > 0.2]) == [4.5, 6]
print("The article's rate over the table's:")
print(*(f"{x:.2f}" for x in ratio))

others = rates[~repeated]
data = pd.concat([measured, others.assign(run_time=1 / others.unbinding_rate)])
data = data[["trap_force", "run_length", "run_time", "velocity"]]
print(data.count().drop("trap_force").to_string())

# %%
free = ["speed", "stall_force", "force_velocity.fastest", "detachment.values"]
KNOTS = (-20, -2.5, -1, 2, 25)  # pN


@cache
def fit_kinesin(knots, tether):
    law = ml.Tabulated(knots, [3.0] * len(knots), interpolation="log", beyond="extend")
    return ml.fit(ml.Team([replace(paper, detachment=law, tether=tether)]), data, free)


best = fit_kinesin(KNOTS, paper.tether)
best

# %%
units = {"run_length": "nm", "run_time": "s", "velocity": "nm/s"}
labels = [("", f"{name.replace('_', ' ')} ({unit})") for name, unit in units.items()]
axes = wb.panels(*labels, *[("load (pN)", "residual")] * 3, columns=3, height=2.4,
                 sharex="col", height_ratios=[2, 1])
for name, above, below in zip(units, axes[:3], axes[3:], strict=True):
    load = data.trap_force[data[name].notna()]
    grid = np.r_[np.linspace(load.min(), load.max(), 31), -3:3:0.25]  # finer at the peak
    grid = np.unique(grid[grid >= load.min()])
    above.plot(grid, alone(best.team.motors[0], grid, name), color=wb.COLOURS[0])
    above.set_yscale("linear" if name == "velocity" else "log")
    wb.points(above, data.trap_force, data[name])
    below.axhspan(-2, 2, color="0.9")
    wb.points(below, data.trap_force, best.residuals[name])
    below.set_ylim(-3, 3)

# %%
preset = ml.KINESIN_1_FITTED
shipped = [preset.speed, preset.stall_force, preset.force_velocity.fastest]
shipped += preset.detachment.values
np.testing.assert_allclose(list(best.values.values()), shipped, rtol=2e-3)


def scores(motor):
    rate = np.log(rates.unbinding_rate * alone(motor, rates.trap_force, "run_time"))
    length = np.log(alone(motor, measured.trap_force) / measured.run_length)
    velocity = (alone(motor, rates.trap_force, "velocity") - rates.velocity).dropna()
    rms = [np.sqrt(np.mean(errors**2)) for errors in (rate, length, velocity)]
    worst, unloaded = float(f"{np.exp(abs(rate).max()):.2g}"), alone(motor, [0])[0]
    return [*np.round(rms[:2], 2), round(rms[2]), worst, round(unloaded, -1)]

# %%
before, after = scores(paper), scores(preset)
assert np.all(np.less(after[:4], [0.2, 0.23, 30, 1.7])) and min(before[:2]) > 1
scored = ["rms error of log rate", "rms error of log run length",
          "rms error of velocity (nm/s)", "worst rate, off by a factor of",
          "unloaded run (nm); measured 940 ± 130"]
wb.Table(["", paper.name, preset.name], zip(scored, before, after, strict=True))

# %%
axes = wb.panels(("force (pN)", "detachment rate (1/s)"), ("force (pN)", ""))
motors = [(paper, "the paper's", wb.COLOURS[6]), (preset, "fitted", wb.COLOURS[0])]
for ax, low, high, top in [(axes[0], -28, 32, 200), (axes[1], -5, 6.5, 20)]:
    force = np.linspace(low, high, 461)
    for motor, name, colour in motors:
        law, label = motor.detachment, f"{name}, instantaneous"
        ax.semilogy(force, law(force), color=colour, lw=0.8, label=label)
        averaged = [blurred(law, load, sigma) for load in force]
        ax.semilogy(force, averaged, color=colour, lw=2.2, label=f"{name}, blurred")
    wb.points(ax, rates.trap_force, rates.unbinding_rate, rates.unbinding_rate_se,
              label="measured")
    ax.set(xlim=(low, high), ylim=(0.2, top))
wb.legend(*axes)

# %%
layouts = [(-20, 0, 25), KNOTS, (-20, -2, 0, 2, 25),
           (-20, -3, -1, 2, 25), (-20, -10, -2.5, -1, 2, 10, 25)]
trials = [fit_kinesin(knots, paper.tether) for knots in layouts]
gaps = np.array([fit.aic - best.aic for fit in trials])

assert gaps[0] > 10 and abs(gaps[1:]).max() < 10
unloaded = wb.column([ml.predict(fit.team) for fit in trials], "run_length")
names = [", ".join(map(str, knots)) for knots in layouts]
rows = zip(names, map(round, gaps), unloaded.round(-1), strict=True)
wb.Table(["knots (pN)", "change of AIC", "unloaded run (nm)"], rows)

# %%
def pair(motor, load=0.0):
    return ml.Team([motor, motor], load)

# %%
tethers = {"the paper's spring": paper.tether, "softer, 0.1 pN/nm": ml.Hookean(0.1),
           "stiffer, 0.5 pN/nm": ml.Hookean(0.5), "slack": ml.Slack(0.25, rest_length)}
refits = {name: fit_kinesin(KNOTS, tether) for name, tether in tethers.items()}
gaps = np.array([fit.aic - best.aic for fit in refits.values()])
lone = [ml.predict(fit.team) for fit in refits.values()]
one, lone_rate = wb.column(lone, "run_length"), 1 / wb.column(lone, "run_time")
two = np.array([ml.predict(pair(*fit.team.motors)).run_length for fit in refits.values()])

assert abs(gaps).max() < 10 and two[3] > 1.5 * two[0]
columns = tethers, map(round, gaps), lone_rate.round(2), one.round(-1), two.round(-1)
wb.Table(["tether", "change of AIC", "lone rate (1/s)", "one runs (nm)",
          "a pair runs (nm)"], zip(*columns, strict=True))

# %%
spring, slack = preset, refits["slack"].team.motors[0]
chain = ml.coarse_grain(ml.homogenize(ml.average(pair(spring))))
apart = np.sqrt(chain.both.mean(chain.both.grid.separation**2))
print(f"Settled on springs: {apart:.0f} nm rms, d* = {chain.detachment_rate:.1f}/s")

constant = ml.Constant(lone_rate[0])
steady = [replace(motor, detachment=constant) for motor in (spring, slack)]
on_spring, on_slack = (ml.predict(pair(motor)).run_length for motor in steady)

assert abs(on_slack / on_spring - 1) < 0.1
print(f"Constant rate: {on_spring / 1000:.1f} µm, or {on_slack / 1000:.1f} with slack")

# %%
coarse, fine = np.geomspace(0.1, 30, 9), np.geomspace(0.1, 30, 400)
truth, rival = {}, {}
for load in (0, 3, 6):
    truth[load] = ml.predict(pair(spring, load), start="one")
    rivals = [pair(replace(slack, attachment_rate=a), load) for a in coarse]
    found = [ml.predict(team, start="one", check=False) for team in rivals]
    log_time = CubicSpline(np.log(coarse), np.log(wb.column(found, "run_time")))
    velocity = CubicSpline(np.log(coarse), wb.column(found, "velocity"))
    rival[load] = np.exp(log_time(np.log(fine))), velocity(np.log(fine))

# %%
axes = wb.panels(("attachment rate of the slack pair (1/s)", "run time (s)"),
                 ("attachment rate of the slack pair (1/s)", "velocity (nm/s)"))
for load, colour in zip((0, 6), wb.COLOURS[2:], strict=False):
    targets = truth[load].run_time, truth[load].velocity
    for ax, curve, target in zip(axes, rival[load], targets, strict=True):
        ax.semilogx(fine, curve, color=colour, label=f"slack, {load} pN")
        ax.axhline(target, color=colour, lw=0.8, label=f"spring with a = 4/s, {load} pN")
axes[0].set_yscale("log")
wb.legend(*axes)

# %%
def gap_per_run(load):
    time, velocity = rival[load]
    true = truth[load]
    of_time = (time - true.run_time) ** 2 / true.run_time_variance
    of_velocity = (velocity - true.velocity) ** 2 * true.run_time / (2 * true.diffusivity)
    return of_time + of_velocity

# %%
needed, rows = {}, []
for loads in [(0,), (3,), (6,), (0, 3), (0, 6)]:
    gap = sum(gap_per_run(load) for load in loads)
    needed[loads] = 10 * int(np.ceil(2.5 / gap.min()))  # for a gap of 25, in tens
    label = " and ".join(map(str, loads))
    best_rate = round(fine[gap.argmin()], 1)
    rows.append([label, best_rate, needed[loads], needed[loads] * len(loads)])
assert 4 * needed[0, 6] < min(needed[(load,)] for load in (0, 3, 6))
_, velocities = rival[0]
mimic = velocities[gap_per_run(0).argmin()]
wb.Table(["loads (pN)", "best rival's a (1/s)", "runs at each", "runs in all"], rows,
         [f"Unloaded rival: {mimic:.0f} nm/s, against {truth[0].velocity:.0f}."])

# %%
tables = []
for load in (0, 6):
    runs = ml.simulate(pair(spring, load), 4 * needed[0, 6], given.seed + load,
                       start="one")
    columns = {"trap_force": load, "time": runs.time, "length": runs.length}
    tables.append(pd.DataFrame(columns))
verdicts = [ml.fit(pair(motor), pd.concat(tables), "attachment_rate", start="one")
            for motor in (spring, slack)]

a, a_error = verdicts[0].values["attachment_rate"], verdicts[0].errors["attachment_rate"]
gap = verdicts[1].aic - verdicts[0].aic
assert gap > 10 and abs(a - spring.attachment_rate) < 4 * a_error
print(f"The spring wins by {gap:.0f} in AIC, with a = {wb.with_error(a, a_error)} per s")

# %%
teams, experiments = [ml.Team([spring]), pair(spring)], [data, pd.concat(tables)]
joint = ml.fit(teams, experiments, ["attachment_rate", "detachment.values"], start="one")

a, error = joint.values["attachment_rate"], joint.errors["attachment_rate"]
notch = "detachment.values[2]"
assert abs(a - spring.attachment_rate) < 4 * error and a_error < error < 2 * a_error
assert joint.errors[notch] < 0.6 * best.errors[notch] and not joint.warnings
print(f"a = {a:.1f} ± {error:.1f} per s")
print(f"The rate at -1 pN is {joint.values[notch]:.2f} ± {joint.errors[notch]:.2f} per s")

# %%
slip = ml.CatchSlip(catch_rate=0, catch_force=1, slip_rate=1, slip_force=2)
exponential = replace(paper, detachment=slip, tether=ml.Hookean(1))
rates = 1 / alone(exponential, [0, 2], "run_time")
np.testing.assert_allclose(rates, [1.67, 1.67 * np.e], rtol=2e-3)

# %%
for period, amplitude in ((6, 0.57), (2, 0.0064)):
    rippled = replace(paper, detachment=lambda f, p=period: 2 + np.cos(2 * np.pi * f / p))
    assert np.isclose(1 / alone(rippled, [0], "run_time")[0] - 2, amplitude, rtol=0.01)

# %%
times = 0.01 - np.log((np.arange(400) + 0.5) / 400) / 30  # evenly spread quantiles
naive = ml.fit(guess, {"time": times}, rate)
proper = ml.fit(guess, {"time": times, "min_time": 0.01}, rate)
assert np.isclose(naive.values[rate], 23.1, rtol=5e-3)
assert np.isclose(proper.errors[rate] / proper.values[rate], 0.05, rtol=0.01)
