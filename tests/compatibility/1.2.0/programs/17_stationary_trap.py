# %%
motors = ["kinesin-1-fitted"]  # the first of them is solved by hand
trap_stiffness = 0.1  # pN/nm
n_runs = 4000
seed = 1

# %%
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(motors=motors, trap_stiffness=trap_stiffness, n_runs=n_runs,
                    seed=seed)
if not given.team.trap_stiffness:
    print("This chapter needs a stationary trap, so it uses one of 0.1 pN/nm.")
kappa_T, samples = given.team.trap_stiffness or 0.1, max(given.n_runs, 200)

# %%
twins = replace(given, team=ml.Team(given.team.motors[:1] * 2)).pair(hookean=True)
motor = replace(twins.motors[0], speed=abs(twins.motors[0].speed))  # facing forward


def survival(motor, kappa_T):
    """Equation (17.2), on a grid of loads up to stall."""
    kappa_eff = 1 / (1 / motor.tether.stiffness + 1 / kappa_T)
    F = np.linspace(0, motor.stall_force, 4001)[:-1]
    V = motor.speed * motor.force_velocity(F / motor.stall_force)
    hazard = cumulative_trapezoid(motor.detachment(F) / (kappa_eff * V), F, initial=0)
    return F, np.exp(-hazard)

# %%
ax = wb.panels(("load (pN)", "chance that a run ends above it"))
loads = np.linspace(0, 1.4 * motor.stall_force, 57)
for stiffness, colour in zip((kappa_T / 10, kappa_T), wb.COLOURS[3:], strict=False):
    team = ml.Team([motor], trap_stiffness=stiffness)
    ax.plot(*survival(motor, stiffness), "-.", color=colour)
    law = ml.end_force_distribution(team, loads, observe="cargo")
    ax.plot(loads, 1 - law.cumulative, color=colour, label=f"{stiffness:g} pN/nm")
    ends = ml.simulate(team, samples, given.seed).end_force
    above = (ends[:, None] > loads[::4]).mean(axis=0)
    wb.points(ax, loads[::4], above, np.sqrt(above * (1 - above) / samples), color=colour)
print(f"{np.mean(ends > motor.stall_force):.0%} end beyond stall in the stiffer trap.")
ax.axvline(motor.stall_force, color="0.8", zorder=0, label="stall force")
ax.plot([], [], "k-.", label="by hand, without noise")
wb.legend(ax, columns=4)

# %%
checks = {}
for stiffness in (kappa_T / 10, kappa_T):
    F, S = survival(motor, stiffness)
    team = ml.Team([motor], trap_stiffness=stiffness)
    quiet = replace(team, motors=[replace(motor, diffusivity=0)], thermal_energy=1e-3)
    noisy = ml.predict(team, observe="cargo", check=False).end_force
    cases = {"no noise": (np.trapezoid(S, F), quiet), "with noise": (noisy, team)}
    for name, (theory, case) in cases.items():
        ends = ml.simulate(case, samples, given.seed + 1).end_force
        checks[f"mean end force (pN) at {stiffness:g} pN/nm, {name}"] = (theory, ends)
wb.assert_agreement(checks)

# %%
KINESIN = replace(ml.KINESIN_1_FITTED, step_size=8.0, diffusivity=0.0)
WINDOW = 0.02  # s


@cache
def pulls(motor, n, stiffness, n_runs=2000, window=WINDOW):
    """Runs of n like motors in a trap."""
    team = ml.Team([motor] * n, trap_stiffness=stiffness)
    return ml.simulate(team, n_runs, given.seed + n, start="one", peak_window=window)

# %%
triple = ml.Team([KINESIN] * 3, trap_stiffness=0.2)
options = {"scheme": "splitting", "interval": 2e-3, "start": "one"}
paths = (ml.sample_path(triple, seed, **options) for seed in range(100))
path = next(each for each in paths if 1.5 < each.time[-1] < 3)
top, bottom = wb.panels(("", "load (pN)"), ("time (s)", "attached"), columns=1,
                        height=1.8, sharex=True, height_ratios=(3, 1))
top.plot(path.time, 0.2 * path.cargo, color=wb.COLOURS[0], lw=0.7)
top.axhline(KINESIN.stall_force, color="0.8", zorder=0, label="one motor's stall force")
bottom.step(path.time, path.attached.sum(axis=1), where="post", color="k", lw=1)
bottom.set_yticks(range(4))
wb.legend(top)

# %%
teams = {n: pulls(KINESIN, n, 0.2) for n in (1, 2, 3)}
both = {n: np.array([runs.end_force, runs.peak_force])[:, runs.time >= WINDOW]
        for n, runs in teams.items()}
(end_1, peak_1), _, (end_3, peak_3) = (forces.mean(axis=1) for forces in both.values())
assert abs(peak_1 - end_1) < 0.5 and peak_3 - peak_1 > 1.8 * (end_3 - end_1)
wb.Table(["motors", "end force (pN)", "peak force (pN)"],
         [[n, *map(wb.sample_mean, forces)] for n, forces in both.items()])

# %%
LONE = {"bead": (5.4, 0.27), "handle": (5.6, 1.49)}  # stall force (pN), time there (s)
TRAP, SHORT = {2: 0.1, 3: 0.2}, {2: 0.15, 3: 0.30}  # pN/nm; share that lacks a motor
CASES = [(geometry, n) for geometry in LONE for n in TRAP]
LABELS = [f"{geometry}, {n} motors" for geometry, n in CASES]
MEASURED, ERROR = np.array([8.0, 11.0, 10.6, 15.6]), np.array([0.3, 0.3, 0.5, 0.8])
COUNTED = np.array([66, 158, 65, 66])


def calibrated(stall_force, stall_time):
    """Rule 2. The law is a table of rates, whose positive forces hinder."""
    law = KINESIN.detachment
    factor = 1 / (stall_time * law(stall_force))
    rates = np.where(np.array(law.points) > 0, factor, 1) * law.values
    law = replace(law, values=rates.round(6))
    return replace(KINESIN, stall_force=stall_force, detachment=law)

# %%
def team_force(motor, n, n_runs, least=2.5, short=SHORT):
    """Rules 3 to 5: the mean peak, the spread of single peaks, and the mean's error."""
    peaks = [pulls(motor, size, TRAP[n], n_runs).peak_force for size in (n, n - 1)]
    peaks = [each[each > least] for each in peaks]
    shares = np.array([1 - short[n], short[n]])
    means, variances, counts = np.array([(x.mean(), x.var(), len(x)) for x in peaks]).T
    mean = shares @ means
    spread = np.sqrt(shares @ (variances + (means - mean) ** 2))
    return mean, spread, np.sqrt(shares**2 @ (variances / counts))

# %%
def four_forces(motor_for, n_runs=800, **options):
    """`motor_for` makes a geometry's motor from its stall force and time at stall."""
    sizes = {"bead": n_runs, "handle": n_runs // 4}  # whose runs are far longer
    return np.transpose([team_force(motor_for(*LONE[g]), n, sizes[g], **options)
                         for g, n in CASES])


predicted, spread, sampling = four_forces(calibrated, n_runs=4000)

# %%
def change(force, time):
    """Half the change in the four forces, between these factors and their inverses."""
    up = four_forces(lambda F_s, t: calibrated(F_s * force, t * time))[0]
    down = four_forces(lambda F_s, t: calibrated(F_s / force, t / time))[0]
    return (up - down) / 2


by_force = change(1.15, 1) / np.log(1.15) * np.repeat([0.1 / 5.4, 0.2 / 5.6], 2)
by_time = change(1, 1.5) / np.log(1.5) * np.repeat([85**-0.5, 45**-0.5], 2)
calibration = np.sqrt(by_force**2 + by_time**2 + sampling**2)
scatter = spread / np.sqrt(COUNTED)  # of the mean of as many runs as were measured
added = np.array([(n - SHORT[n]) * LONE[g][0] for g, n in CASES])  # stall forces, rule 5
parts = np.abs([by_force, by_time, sampling]).round(2)
wb.Table(["error (pN) from", "stall force", "time at stall", "simulation"],
         zip(LABELS, *parts, strict=True))

# %%
titles = [("motors", "force (pN)", f"On a {name}") for name in LONE]
axes = wb.panels(*titles, height=3.9, sharey=True)
for ax, (F_s, _), pair in zip(axes, LONE.values(), ([0, 1], [2, 3]), strict=True):
    ax.plot([1, 2, 3], [F_s, *added[pair]], ":", color="0.4", label="stall forces added")
    bands = {"predicted, ± its error": (calibration, 0.2, 1),
             "± sample size too": (np.hypot(calibration, scatter), 0.32, 0.35)}
    for label, (error, width, alpha) in bands.items():
        ax.bar([2, 3], 2 * error[pair], width, (predicted - error)[pair], alpha=alpha,
               color=wb.COLOURS[5], label=label)
    wb.points(ax, [2, 3], MEASURED[pair], ERROR[pair], marker="D", markersize=5,
              capsize=3, label="measured")
    wb.points(ax, 1, F_s, marker="D", markersize=5, mfc="white", label="one motor, given")
    ax.set(xticks=[1, 2, 3], xlim=(0.7, 3.3), ylim=(4, 17.5))
wb.legend(*axes)

# %%
gap = (predicted - MEASURED) / np.hypot(calibration, ERROR)
assert (predicted / added)[:2].max() < 0.72 and (predicted / added)[2:].min() > 0.95
assert abs(predicted / MEASURED - 1).max() < 0.15
assert gap[:2].max() < -1.5 and abs(gap[2:]).max() < 1
rows = zip(LABELS, map("{} ± {}".format, MEASURED, ERROR),
           map(wb.with_error, predicted, calibration), scatter.round(1), gap.round(1),
           strict=True)
wb.Table(["force (pN)", "measured", "predicted", "scatter of such a sample",
          "gap, in standard errors"], rows)

# %%
def median_peak(motor):
    peaks = pulls(motor, 1, 0.09, window=8e-4).peak_force
    return np.median(peaks[peaks > 1.5])


MEDIAN = {5.4: 4.4, 5.6: 5.9}  # pN; the measured median peak, by stall force


def calibrated_on_peak(stall_force, stall_time):
    times = stall_time * 2.0 ** np.arange(-4, 1)
    peaks = [median_peak(calibrated(stall_force, time)) for time in times]
    time = np.exp(np.interp(MEDIAN[stall_force], peaks, np.log(times)))
    return calibrated(stall_force, round(time, 3))

# %%
def stalls_at(motor):
    """The mean load under which a lone motor stands still, in a trap of 0.09 pN/nm."""
    averaged = ml.average(ml.Team([motor], trap_stiffness=0.09))
    X = brentq(lambda X: averaged.at([X]).drift[0], 0, 200)
    return 0.09 * averaged.at([X]).mean


def allowing_for_blur(stall_force, stall_time):
    motor = calibrated(stall_force, stall_time)
    F_s = brentq(lambda F: stalls_at(replace(motor, stall_force=F)) - stall_force, 3, 7)
    return replace(motor, stall_force=round(F_s, 2))


assert all(round(stalls_at(calibrated(F, t)) - F, 1) == 0.3 for F, t in LONE.values())

# %%
def changed(**changes):
    """The calibrated motor, with some of its other parameters replaced."""
    return lambda *lone: replace(calibrated(*lone), **changes)


def slipping(x):
    """The same force-velocity law up to stall, and five times as fast backward."""
    g = KINESIN.force_velocity(x)
    return np.where(g < 0, 5 * g, g)


glide = {"step_size": 0.0, "diffusivity": ml.KINESIN_1_FITTED.diffusivity}

# %%
choices = {
    "attaching at 2/s": four_forces(changed(attachment_rate=2)),
    "attaching at 8/s": four_forces(changed(attachment_rate=8), n_runs=400),
    "attaching at 16/s": four_forces(changed(attachment_rate=16), n_runs=240),
    "a tether of 0.1 pN/nm": four_forces(changed(tether=ml.Hookean(0.1))),
    "40 nm of slack": four_forces(changed(tether=ml.Slack(0.25, 40)), n_runs=400),
    "gliding, noisy at stall": four_forces(changed(**glide)),
    "slipping back faster": four_forces(changed(force_velocity=ml.Law(slipping, (1.0,)))),
    "counting every run": four_forces(calibrated, 4000, least=-np.inf),
    "counting runs past 5 pN": four_forces(calibrated, 4000, least=5),
    "every scaffold complete": four_forces(calibrated, 4000, short={2: 0, 3: 0}),
    "allowing for blur at stall": four_forces(allowing_for_blur, 4000),
    "calibrated on the median peak": four_forces(calibrated_on_peak),
    "not calibrated": four_forces(lambda *lone: KINESIN),
    "the paper's glider, not calibrated": four_forces(lambda *lone: ml.KINESIN_1)}

# %%
choices = {"the protocol": (predicted, spread, sampling), **choices}
titles = [("force (pN)", "", label) for label in LABELS]
axes = wb.panels(*titles, height=4.2, sharey=True)
for k, ax in enumerate(axes):
    forces, _, errors = np.array(list(choices.values()))[:, :, k].T
    ax.axvspan(MEASURED[k] - ERROR[k], MEASURED[k] + ERROR[k], color="0.85",
               label="measured")
    ax.axvline(predicted[k], color=wb.COLOURS[5], lw=1, label="the protocol")
    wb.points(ax, forces, list(choices), xerr=errors, color=wb.COLOURS[1])
    ax.set_xlim(0.4 * MEASURED[k], 1.55 * MEASURED[k])
    ax.locator_params(axis="x", nbins=6, integer=True)
axes[0].invert_yaxis()
wb.legend(*axes)

# %%
moved = {name: found[0] / predicted - 1 for name, found in choices.items()}
missed = {name: found[0] / MEASURED - 1 for name, found in choices.items()}
assert missed["attaching at 16/s"][:2].min() > 0 > missed["the protocol"][:2].max()
assert moved["attaching at 16/s"][:2].min() > 1.5 * moved["attaching at 16/s"][2:].max()
assert np.abs([moved["40 nm of slack"], moved["a tether of 0.1 pN/nm"]]).max() < 0.12
assert missed["gliding, noisy at stall"][2:].min() > 0.2
assert abs(moved["slipping back faster"]).max() < 0.08
assert abs(missed["counting runs past 5 pN"]).max() < 0.1
assert abs(moved["allowing for blur at stall"] + 0.035).max() < 0.035
assert missed["calibrated on the median peak"].max() < -0.1
assert missed["not calibrated"][:2].min() > 0 > -0.1 > missed["not calibrated"][2:].max()
assert missed["the paper's glider, not calibrated"].max() < -0.2
wb.Table(["force (pN)", *LABELS],
         [[name, *(f"{x:.1f}" for x in found[0])] for name, found in choices.items()])

# %%
medians = {F_s: median_peak(calibrated(F_s, time)) for F_s, time in LONE.values()}
assert all(medians[F_s] > MEDIAN[F_s] + 0.5 for F_s in medians)
holding = [1 / calibrated_on_peak(*lone).detachment(lone[0]) for lone in LONE.values()]
assert holding[0] < 0.27 / 2 and holding[1] < 1.49 / 2
gliding = [median_peak(changed(**glide)(*lone)) for lone in LONE.values()]
assert (np.array(gliding) > [*medians.values()]).all()
wb.Table(["", *LONE], [
    ["median peak (pN): measured", *MEDIAN.values()],
    ["calibrated on the time at stall", *np.round([*medians.values()], 1)],
    ["the same, gliding", *np.round(gliding, 1)],
    ["time at stall (s): measured", *(time for _, time in LONE.values())],
    ["calibrated on the median peak", *np.round(holding, 2)]])

# %%
def lifted(slope, kT=4.1):
    """Equation (17.4), folded by (17.3). The slope is the tangent of the angle."""
    def rate(F):
        lift = abs(F) * slope
        k_1 = 0.91 * np.exp((-2.90 * F + 2.25 * lift) / kT)
        k_2 = 7.62 * np.exp(0.18 * lift / kT)
        return 1 / (1 / k_1 + 1 / k_2)
    return ml.Law(rate, breaks=(0.0,))


SLOPE = {"bead": 2.5, "handle": 0.25}
stall_times = {name: 1 / lifted(SLOPE[name])(F_s) for name, (F_s, _) in LONE.items()}
assert stall_times["bead"] < 0.27 / 2 and stall_times["handle"] > 10 * 1.49
wb.Table(["time at stall (s)", "measured", "folded law"],
         [[name, LONE[name][1], f"{time:.2g}"] for name, time in stall_times.items()])

# %%
ax = wb.panels(("load (pN)", "detachment rate (1/s)"))
F = np.linspace(-6, 10, 161)
for (name, (F_s, time)), colour in zip(LONE.items(), wb.COLOURS[3:], strict=False):
    ax.semilogy(F, lifted(SLOPE[name])(F), color=colour, label=f"{name}: folded law")
    ax.semilogy(F, calibrated(F_s, time).detachment(F), "--", color=colour, lw=1,
                label=f"{name}: calibrated")
    wb.points(ax, F_s, 1 / time, color=colour, marker="D", markersize=6, mec="k",
              label=f"{name}: measured at stall")
ax.set_ylim(0.01, 40)
wb.legend(ax, columns=2)

# %%
straight = replace(ml.KINESIN_1, speed=800, stall_force=6, force_velocity=ml.Linear(),
                   detachment=ml.Constant(1))
F, S = survival(straight, 0.092)
assert np.isclose(np.trapezoid(S, F), 0.9 * 6, rtol=0.002)

# %%
held = ml.Team([straight] * 2, trap_force=14, trap_stiffness=0.2)  # 70 nm off centre
paths = [ml.sample_path(held, 1, start=on, max_time=1e-3) for on in ((1, 1), (1, 0))]
assert [round(14 + 0.2 * each.tracking[0], 1) for each in paths] == [10, 7.8]

# %%
on_handle = calibrated(*LONE["handle"])
peaks = [pulls(on_handle, 3, stiffness, 500).peak_force for stiffness in (0.2, 0.1)]
stiff, soft = (each[each > 2.5].mean() for each in peaks)
assert 17 < stiff < 18 and 0 < stiff - soft < 1.1
assert given.seed != 1 or (round(stiff, 1), round(stiff - soft, 1)) == (17.4, 0.6)
