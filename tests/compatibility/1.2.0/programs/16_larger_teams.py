# %%
trap_force = 5.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
n_runs = 2000
seed = 1

# %%
from dataclasses import replace
from itertools import count, product

import numpy as np
from scipy import sparse

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(trap_force=trap_force, motors=motors, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    n_runs=n_runs, seed=seed)
K1, K2, FITTED = ml.KINESIN_1, ml.KINESIN_2, ml.KINESIN_1_FITTED
seeds = count(given.seed)

# %%
def constant_run_time(motors):  # (16.1)
    a = wb.column(motors, "attachment_rate")
    d = np.array([motor.detachment.rate for motor in motors])
    return (np.prod(1 + a / d) - 1) / a.sum()


steady1, steady2 = ml.constant_rate(K1), ml.constant_rate(K2)
checks, load = {}, given.team.trap_force
for n1, n2 in [(2, 0), (4, 0), (6, 0), (2, 1), (2, 2)]:
    team = ml.Team([steady1] * n1 + [steady2] * n2, load)
    runs = ml.simulate(team, max(given.n_runs, 500), next(seeds), start="one")
    label = f"{team.name}, {load:g} pN: E[T] (s)"
    checks[label] = (constant_run_time(team.motors), runs.time)
wb.assert_agreement(checks)

# %%
trio = ml.Team([K1, replace(K2, tether=ml.Hookean(0.2)), FITTED], trap_force=5.0)
kappa = np.array([motor.tether.stiffness for motor in trio.motors])
kT = trio.thermal_energy


def equilibrium(state, dx):
    held = [i for i, site in enumerate(state) if site is not None]
    K = sum(kappa[i] for i in held)
    return (sum(kappa[i] * state[i] * dx for i in held) - trio.trap_force) / K, K


def averaged(motor, mean, sigma):
    F = 0.05 * (round(mean / 0.05) + np.arange(-120, 120) + 0.5)  # none at F = 0
    laws = motor.speed * motor.force_velocity(F / motor.stall_force), motor.detachment(F)
    return np.average(laws, axis=1, weights=np.exp(-0.5 * ((F - mean) / sigma) ** 2))

# %%
def moves(i, state, dx):
    """Where motor i can go next, as pairs of a site and a rate."""
    motor, site, (M, K) = trio.motors[i], state[i], equilibrium(state, dx)
    if site is None:
        sites = round(M / dx) + np.arange(-10, 11)
        density = np.exp(-0.5 * (sites * dx - M) ** 2 / (kT / K + kT / kappa[i]))
        rates = motor.attachment_rate * density / density.sum()
        return zip(sites.tolist(), rates, strict=True)
    G, d = averaged(motor, kappa[i] * (site * dx - M), kappa[i] * np.sqrt(kT / K))
    noise, drift = motor.diffusivity / dx**2, G / (2 * dx)
    return [(site + 1, noise + drift), (site - 1, noise - drift), (None, d)]  # (16.2)

# %%
def recounted(state):
    origin = next(site for site in state if site is not None)
    return tuple(None if site is None else site - origin for site in state)


def list_states(dx, span=96.0):
    reach, states = round(span / dx), []
    places = [None, *range(-reach, reach + 1)]
    for state in product([None, 0], places, places):
        held = [site for site in state if site is not None]
        if held and held[0] == 0 and max(held) - min(held) <= reach:
            states.append(state)
    return {state: number for number, state in enumerate(states)}

# %%
def transitions(states, dx):
    """Rows of source, target, rate and distance earned."""
    for (state, source), i in product(states.items(), range(3)):
        M, _ = equilibrium(state, dx)
        for site, rate in moves(i, state, dx):
            after = (*state[:i], site, *state[i + 1:])
            if after == (None, None, None):
                yield source, len(states), rate, 0.0  # the end is one state more
            elif (target := states.get(recounted(after))) is not None:
                yield source, target, rate, equilibrium(after, dx)[0] - M

# %%
def matrices(states, dx):
    columns = zip(*transitions(states, dx), strict=True)
    source, target, rate, earned = map(np.array, columns)
    shape = (len(states), len(states) + 1)
    Q_0, Q_1, Q_2 = (sparse.csc_array((rate * earned**j, (source, target)), shape)
                     for j in range(3))  # (16.3)
    Q = Q_0[:, :-1] - sparse.diags_array(Q_0.sum(axis=1))
    return Q.tocsc(), Q_1[:, :-1], Q_2[:, :-1]

# %%
def solve_chain(dx):
    states = list_states(dx)
    Q, Q_1, Q_2 = matrices(states, dx)
    solve, ones = sparse.linalg.splu(-Q).solve, np.ones(len(states))
    m_T, m_L = solve(ones), solve(Q_1 @ ones)
    m_LL = solve(2 * Q_1 @ m_L + Q_2 @ ones)  # (9.7)
    start = states[0, 0, 0]
    spent = solve(1.0 * (np.arange(len(states)) == start), "T")
    moments = [m_T[start], m_L[start], np.sqrt(m_LL[start] - m_L[start] ** 2)]
    return np.array(moments), dict(zip(states, spent, strict=True))


(coarse, _), (fine, spent) = solve_chain(6.0), solve_chain(4.0)

# %%
full = [state for state in spent if None not in state]
_, second_lead, third_lead = 4.0 * np.transpose(full)
ax = wb.panels(("motor 2 ahead of motor 1 (nm)", "motor 3 ahead of motor 1 (nm)"),
               height=4.2)
dots = ax.scatter(second_lead, third_lead, 22, [1e3 * spent[state] for state in full],
                  cmap="Blues", edgecolors="0.8", linewidths=0.3)
for i, (right, up) in enumerate([(-1, -1), (1, 0), (0, 1)]):
    ax.annotate(f"{i + 1}", (56, 56), (56 + 26 * right, 56 + 26 * up), ha="center",
                va="center", weight="bold", arrowprops={"arrowstyle": "<-"})
ax.figure.colorbar(dots, label="time spent in a run (ms)")
print(f"{len(spent):,} states, of which {len(full):,} have all three attached.")

# %%
limit = (6.0**2 * fine - 4.0**2 * coarse) / (6.0**2 - 4.0**2)  # (16.4)
theory = ml.predict(trio, check=False)
library = [theory.run_time, theory.run_length, np.sqrt(theory.run_length_variance)]
np.testing.assert_allclose(limit, library, rtol=1e-3)

runs = ml.simulate(trio, 10_000, next(seeds))
samples = [runs.time, runs.length, (runs.length - limit[1]) ** 2]
wb.assert_agreement({"T": (limit[0], samples[0]), "L": (limit[1], samples[1]),
                     "Var L": (limit[2] ** 2, samples[2])})
spread = np.sqrt(samples[2].mean())
error = samples[2].std() / np.sqrt(len(runs.time)) / (2 * spread)
observed = [*map(wb.sample_mean, samples[:2]), wb.with_error(spread, error)]
names = ["E[T] (s)", "E[L] (nm)", "standard deviation of L (nm)"]
wb.Table(["at 5 pN", "6 nm", "4 nm", "Richardson", "ml.predict", "simulation"],
         zip(names, coarse, fine, limit, library, observed, strict=True))

# %%
def equal_sharing(team):
    """The velocity and the mean run time of like motors, by (16.5)."""
    motor, k = team.motors[0], np.arange(1, len(team.motors) + 1)
    shares = [replace(team, motors=[motor], trap_force=team.trap_force / j) for j in k]
    alone = [ml.average(share).alone[0] for share in shares]
    gain = (k[-1] - k) * motor.attachment_rate
    loss = k * wb.column(alone, "detachment_rate")
    Q = np.diag(gain[:-1], 1) + np.diag(loss[1:], -1) - np.diag(gain + loss)
    spent = np.linalg.inv(-Q)[-1]
    return spent @ wb.column(alone, "velocity") / spent.sum(), spent.sum()

# %%
def simulated(team, n_runs, **options):
    return ml.estimate(ml.simulate(team, n_runs, next(seeds), **options), n_bootstrap=200)


def sharing_error(team):
    """Its excess velocity (nm/s), and the factor by which its run time is too long."""
    slow = list(team.motors) == [FITTED] * 4
    true = simulated(team, 2000) if slow else ml.predict(team, check=False)
    V, T = equal_sharing(team)
    return V - true.velocity, T / true.run_time

# %%
kinesins = {"the paper's kinesin-1": K1, "the fitted kinesin-1": FITTED}
loads = {2: np.arange(-2, 8.1, 0.5), 3: np.array([-2, -1, 0, 1, 2, 3, 4, 6, 8]),
         4: np.array([0, 4, 8])}
errors = {(name, n): np.array([sharing_error(ml.Team([motor] * n, F)) for F in loads[n]])
          for (name, motor), n in product(kinesins.items(), loads)}

# %%
labels = [("", "excess velocity (nm/s)", name) for name in kinesins]
labels += [("load (pN)", "factor on the run time")] * 2
axes = np.reshape(wb.panels(*labels, columns=2, height=2.6, sharex=True, sharey="row"),
                  (2, 2))
for (column, name), n in product(enumerate(kinesins), loads):
    style = {"marker": "s", "ls": ""} if n == 4 else {}
    for ax, error in zip(axes[:, column], errors[name, n].T, strict=True):
        ax.plot(loads[n], error, color=wb.COLOURS[n], label=f"{n} motors", **style)
for velocity, time in axes.T:
    velocity.axhline(0, color="0.7", lw=0.8)
    time.axhline(1, color="0.7", lw=0.8)
    time.set_yscale("log")
    time.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])
    time.minorticks_off()
wb.legend(*axes.flat)

# %%
rows = []
for (name, n), error in errors.items():
    excess, factor = error[np.isin(loads[n], [0, 4, 8])].T
    assert abs(excess[0]) < 10 and min(excess[1:]) > 40 and min(factor) > 1
    rows.append([f"{n} of {name}", *map("{:+z.0f}, ×{:.2f}".format, excess, factor)])
for name in kinesins:
    factors = [errors[name, n][np.isin(loads[n], [0, 4, 8]), 1] for n in loads]
    assert (np.diff(factors, axis=0) > 0).all()
assert errors["the fitted kinesin-1", 4][0, 1] > 5
key = ["Equal sharing's excess velocity (nm/s), and its factor on the run time."]
wb.Table(["team", "0 pN", "4 pN", "8 pN"], rows, key)

# %%
def altered(motor, load, stiffer, quieter):
    tether, less = ml.Hookean(stiffer * motor.tether.stiffness), stiffer * quieter
    motor = replace(motor, tether=tether, diffusivity=motor.diffusivity / less)
    return ml.Team([motor] * 2, load, thermal_energy=kT / less)


cases = {"paper's, 4 pN": (K1, 4), "fitted, 0 pN": (FITTED, 0),
         "fitted, 8 pN": (FITTED, 8)}
changes = {"as it is": (1, 1), "quiet": (1, 100), "stiff": (100, 1), "both": (100, 100)}
gaps = np.array([[sharing_error(altered(*case, *change)) for change in changes.values()]
                 for case in cases.values()])

# %%
excess, factor = gaps[..., 0], gaps[..., 1]
assert (factor[:2, [0, 2]] > 1.3).all() and (abs(factor[:, [1, 3]] - 1) < 0.03).all()
assert excess[2, 1] > 0.8 * excess[2, 0] and excess[2, 2] < 0.15 * excess[2, 0]
assert abs(excess[1, 0]) < 2 and excess[1, 2] > 20
assert (excess[0, :3] > 20).all() and (abs(excess[:, 3]) < 2).all()
wb.Table(["two kinesin-1", *changes],
         [[name, *(f"{V:+z.0f}, ×{T:.2f}" for V, T in row)]
          for name, row in zip(cases, gaps, strict=True)], key)

# %%
runs = ml.simulate(ml.Team([steady1] * 8), 3000, next(seeds), start="one", max_time=4.0)
ended = runs.time[~runs.cut_off]
k_end = np.sum(ended > 2) / np.maximum(runs.time - 2, 0).sum()
completed = runs.time.mean() + runs.cut_off.mean() / k_end  # (16.6)
print(f"{runs.cut_off.mean():.0%} were cut off, and 1/k_end = {1 / k_end:.1f} s.")
print(f"Mean of all: {runs.time.mean():.2f} s. Of the ended: {ended.mean():.2f} s.")

found, exact = ml.estimate(runs, n_bootstrap=200), constant_run_time([steady1] * 8)
assert np.isclose(completed, found.run_time)
assert ended.mean() < runs.time.mean() < 0.8 * exact
wb.assert_agreement({"E[T] (s)": (exact, completed, found.errors.run_time)})

# %%
sizes, fewer = [1, 2, 3, 4, 6, 8, 12], max(given.n_runs // 4, 2)
kinds = [given.team.motors[0], given.team.motors[-1]]
grown = {}
for (k, motor), force in product(enumerate(kinds), (0.0, load)):
    teams = [replace(given.team, motors=[motor] * n, trap_force=force) for n in sizes]
    grown[k, force] = [simulated(team, fewer, max_time=2.0) for team in teams]

# %%
units = {"velocity": "nm/s", "run_length": "nm", "diffusivity": "nm²/s"}
labels = [(x, f"{name.replace('_', ' ')} ({unit})", f"{force:g} pN")
          for x, force in [("", 0.0), ("motors", load)] for name, unit in units.items()]
axes = wb.panels(*labels, columns=3, height=2.5, sharex=True, sharey="col")
styles = [{"markersize": 4}, {"marker": "s", "markersize": 7, "mfc": "none"}]
for row, force in [(axes[:3], 0.0), (axes[3:], load)]:
    panels = dict(zip(units, row, strict=True))
    for k, motor in enumerate(kinds):
        whose = "the paper's " if motor in (K1, K2) else ""
        wb.plot_results(panels, sizes, grown[k, force], ls="-", lw=0.7, **styles[k],
                        color=wb.COLOURS[k], label=whose + wb.plain(motor.name))
axes[1].set_yscale("symlog", linthresh=1)
axes[2].set(yscale="log", xticks=sizes)
wb.legend(*axes)

# %%
level = replace(K1.detachment, assisting_rate=4.0, hindering_rate=4.0)
variants = kinesins | {"the paper's, without the step": replace(K1, detachment=level)}
teams = [ml.Team([motor] * 3, F) for motor in variants.values() for F in (0, 2)]
L = np.reshape([ml.predict(team, check=False).run_length for team in teams], (3, 2))
assert L[0, 1] > 1.5 * L[0, 0] and (L[1:, 1] < L[1:, 0]).all()
wb.Table(["run length of three (nm)", "0 pN", "2 pN"], zip(variants, *L.T, strict=True))

# %%
found = {f"six fitted, {F} pN": simulated(ml.Team([FITTED] * 6, F), 300) for F in (0, 5)}
unloaded, hindered = wb.column(found.values(), "run_length")
assert hindered > 0.75 * unloaded
wb.compare(found, ["run_length"])

# %%
def six(first, second, k, force):
    return ml.Team([first] * (6 - k) + [second] * k, force)


free = [simulated(six(K1, K2, k, 0.0), 500, max_time=2.0) for k in range(7)]
loaded = [simulated(six(K1, K2, k, 5.0), 2500) for k in range(7)]
axes = wb.panels(("kinesin-2 among six", "velocity (nm/s)", "0 pN"),
                 ("kinesin-2 among six", "run length (nm)", "5 pN"))
for ax, name, found in zip(axes, ["velocity", "run_length"], [free, loaded], strict=True):
    wb.plot_results({name: ax}, range(7), found, color=wb.COLOURS[2], label="simulation")
    ax.plot([0, 6], wb.column(found, name)[[0, 6]], color="0.7", label="an equal say")
wb.legend(*axes)

# %%
hybrid = replace(K2, attachment_rate=K1.attachment_rate, detachment=K1.detachment)
pairings = {"kinesin-2 among the paper's kinesin-1": (K1, K2),
            "hybrid among the paper's kinesin-1": (K1, hybrid),
            "kinesin-2 among the fitted kinesin-1": (FITTED, K2)}
votes = []
for pairing in pairings.values():
    found = [simulated(six(*pairing, k, 0.0), 600, max_time=2.0) for k in (0, 1, 6)]
    none, one, every = wb.column(found, "velocity")
    vote = (none - one) / (none - every)
    se = wb.column([each.errors for each in found], "velocity") * [1 - vote, 1, vote]
    votes.append((vote, np.linalg.norm(se) / (none - every)))

# %%
def share(team):
    """The last motor's share of those attached, over time, and its standard error."""
    paths = [ml.sample_path(team, given.seed + k, "splitting", interval=0.1, max_time=8.0)
             for k in range(40)]
    shares = [path.attached[:-1, -1] / path.attached[:-1].sum(axis=1) for path in paths]
    held = [np.diff(path.time) @ part for path, part in zip(paths, shares, strict=True)]
    times = np.array([path.time[-1] for path in paths])
    mean = sum(held) / times.sum()
    return mean, np.linalg.norm(held - mean * times) / times.sum()

# %%
shares = [share(six(*pairing, 1, 0.0)) for pairing in pairings.values()]
(vote, _), (part, part_se) = np.transpose(votes), np.transpose(shares)
assert vote[0] > part[0] > 1 / 6 + 4 * part_se[0] and max(*vote[1:], *part[1:]) < 0.24
assert part[2] > 1 / 6 + 3 * part_se[2]
wb.Table(["one in six, at 0 pN", "vote", "share of those attached"],
         [[name, *(wb.with_error(*each) for each in both)]
          for name, *both in zip(pairings, votes, shares, strict=True)])

# %%
names = ["velocity", "run_time", "run_length"]
found = [*loaded[::3], simulated(six(FITTED, K2, 3, 5.0), 400)]
V, T, L = (wb.column(found, name) for name in names)
assert (V[0] - V[1]) / (V[0] - V[2]) > 0.6 and (T[1] - T[0]) / (T[2] - T[0]) < 0.25
assert L[1] < 0.85 * min(L[0], L[2]) and L[3] > 1.5 * L[2]
headings = ["six of the paper's kinesin-1", "three of it, three kinesin-2",
            "six kinesin-2", "three fitted, three kinesin-2"]
print("At 5 pN:")
wb.compare(dict(zip(headings, found, strict=True)), names)

# %%
d = steady1.detachment.rate
assert round(sum(1 / k for k in range(1, 9)) / d, 2) == 0.51
assert round(constant_run_time([steady1] * 8), 2) == 2.64
assert constant_run_time([steady2] * 16) > 3.2e7
assert np.isclose(constant_run_time([steady1] * 2), (1 + 4 / (2 * d)) / d)
for team in (ml.Team([steady1] * 3), ml.Team([steady1, steady2, steady1])):
    chain = ml.predict(team, start="one", check=False)
    assert np.isclose(chain.run_time, constant_run_time(team.motors), rtol=1e-4)
rates = wb.column(ml.average(ml.Team([K1, K2, FITTED])).alone, "detachment_rate")
a = wb.column([K1, K2, FITTED], "attachment_rate")
assert np.allclose(a / (a + rates), [0.43, 0.77, 0.82], atol=0.005)
assert [25**n - 24**n for n in (3, 4, 5)] == [len(full), 58_849, 1_803_001]

# %%
straight = replace(steady1, force_velocity=ml.Linear(fastest=9, slowest=-9))
for motor, loss in [(steady1, 0.07), (straight, 0.0)]:
    dozen = simulated(ml.Team([motor] * 12), 400, max_time=2.0)
    assert abs(1 - dozen.velocity / ml.predict(ml.Team([motor])).velocity - loss) < 0.015

# %%
landings = sum(time * motor.attachment_rate for state, time in spent.items()
               for motor, site in zip(trio.motors, state, strict=True) if site is None)
assert np.isclose(landings + 1, theory.cycles, rtol=0.01)
