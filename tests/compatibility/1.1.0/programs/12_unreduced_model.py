# %%
trap_force = 2.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-3  # pN s/nm; 1e-5 in water
thermal_energy = 4.1  # pN nm
n_runs = 40000
seed = 1

# %%
from dataclasses import replace

import numpy as np
from matplotlib.colors import BoundaryNorm
from scipy import sparse
from scipy.sparse.linalg import splu

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(trap_force=trap_force, motors=motors, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    n_runs=n_runs, seed=seed)
team = given.pair(hookean=True)
K1, K2, WATER = ml.KINESIN_1, ml.KINESIN_2, 1e-5

# %%
straight = replace(K1, force_velocity=ml.Linear(9, -9),  # limits that g never reaches
                   detachment=ml.Constant(1.0))
zeta, kT, load, rows = K1.stall_force / K1.speed, 4.1, 2.0, []
for factor in (1, 100, 1000):
    gamma = factor * WATER
    V = (zeta * K1.speed - load) / (zeta + gamma)
    D = (zeta**2 * K1.diffusivity + gamma * kT) / (zeta + gamma) ** 2
    exact = ml.predict(ml.Team([straight], load, gamma), "unreduced")
    library = [exact.long_run_velocity, exact.long_run_diffusivity]
    np.testing.assert_allclose(library, [V, D], rtol=1e-3)
    rows.append([factor, V, D, *library])
wb.Table(["friction / water's", "V (nm/s)", "D (nm²/s)", "library's V", "and D"], rows)

# %%
def lattice(team, points):
    """Both extensions at each point of a square grid, and its spacing."""
    force = wb.column(team.motors, "stall_force").max() + abs(team.trap_force)
    reach = 1.5 * force / min(motor.tether.stiffness for motor in team.motors)
    y, dy = np.linspace(-reach, reach, points, retstep=True)
    return [np.repeat(y, points), np.tile(y, points)], dy


def shift(points, k):
    """The matrix that reads a function k points further along one axis."""
    there = np.clip(np.arange(points) + k, 0, points - 1)
    return sparse.eye(points, format="csr")[there]

# %%
def bodies(team, b, y):
    """For each body: A, D, and what a hop forward adds to y1, y2 and Z, in cells."""
    kT, gamma = team.thermal_energy, team.cargo_friction
    F = [motor.tether(y_i) for motor, y_i in zip(team.motors, y, strict=True)]
    found = [((F[0] + F[1] - team.trap_force) / gamma, kT / gamma, (-1, -1, 1))]
    for i, (m, hop) in enumerate(zip(team.motors, [(1, 0, 0), (0, 1, 0)], strict=True)):
        if b[i]:
            g = m.force_velocity(m.direction * F[i] / m.stall_force)
            found.append((m.speed * g, m.diffusivity, hop))
        else:
            found.append((-F[i] / m.friction, kT / m.friction, hop))
    return found

# %%
def hops(team, b, points, power):
    """Each rate of (12.4), times the cargo's displacement to this power."""
    y, dy = lattice(team, points)
    matrix = 0
    for A, D, (k1, k2, kz) in bodies(team, b, y):
        for sign in (+1, -1):
            rate = D / dy**2 + sign * A / (2 * dy)
            there = sparse.kron(shift(points, sign * k1), shift(points, sign * k2))
            matrix = matrix + sparse.diags(rate * (sign * kz * dy) ** power) @ there
    return matrix

# %%
def switches(team, points):
    """The second sum in (12.2), for the states (1, 1), (1, 0) and (0, 1)."""
    y, dy = lattice(team, points)
    d, a = [], []
    for m, y_i in zip(team.motors, y, strict=True):
        forces = m.direction * m.tether(np.array([y_i - dy / 4, y_i + dy / 4]))
        d.append(sparse.diags(np.minimum(m.detachment(forces).mean(axis=0), 1e7)))
        a.append(m.attachment_rate * sparse.eye(points**2))
    return sparse.bmat([[-(d[0] + d[1]), d[1], d[0]],
                        [a[1], -(a[1] + d[0]), None],
                        [a[0], None, -(a[0] + d[1])]])

# %%
def moments(team, points):
    """The five equations (9.7), at every point of the lattice."""
    states, ones = [(1, 1), (1, 0), (0, 1)], np.ones(3 * points**2)
    moves, Q_1, Q_2 = (sparse.block_diag([hops(team, b, points, power) for b in states])
                       for power in (0, 1, 2))
    Q = moves - sparse.diags(moves @ ones) + switches(team, points)
    solve = splu(-Q.tocsc()).solve  # factorises once, for all five right sides
    m_T = solve(ones)
    m_L = solve(Q_1 @ ones)
    m_TT = solve(2 * m_T)
    m_TL = solve(m_L + Q_1 @ m_T)
    m_LL = solve(2 * Q_1 @ m_L + Q_2 @ ones)
    return np.array([m_T, m_L, m_TT, m_TL, m_LL])

# %%
def statistics(team, points):
    """Run time, velocity and diffusivity, for lengths that end at the cargo."""
    T, L, TT, TL, LL = moments(team, points)[:, points**2 // 2]
    extra = team.trap_force / sum(motor.tether.stiffness for motor in team.motors)
    L, TL, LL = L + extra, TL + extra * T, LL + 2 * extra * L + extra**2
    V_ens = L / T
    return np.array([T, V_ens, (LL - 2 * V_ens * TL + V_ens**2 * TT) / (2 * T)])


def three(result):
    return np.array([result.run_time, result.velocity, result.diffusivity])

# %%
def extrapolated(coarse, fine):
    return (4 * fine - coarse) / 3


NAMES = ["run_time", "velocity", "diffusivity"]
solved = {points: statistics(team, points) for points in (31, 61, 121)}
rows = [[f"Δy = {lattice(team, points)[1]:.1f} nm", *solved[points]] for points in solved]
rows.append(["extrapolated", *extrapolated(solved[61], solved[121])])
wb.Table(["", *NAMES], rows)

# %%
runs = ml.simulate(team, given.n_runs, given.seed)
wb.compare({"library, unreduced": ml.predict(team, "unreduced", "cargo"),
            "simulation": ml.estimate(runs, "cargo", n_bootstrap=200),
            "finite rate": ml.predict(team, "finite_rate", "cargo")}, NAMES)

# %%
rows = []
for factor in (1, 1000):
    unlike = ml.Team([K1, replace(K2, tether=ml.Hookean(0.125))], 3.0, factor * WATER)
    here = extrapolated(statistics(unlike, 61), statistics(unlike, 121))
    library = three(ml.predict(unlike, "unreduced", "cargo"))
    np.testing.assert_allclose(here, library, rtol=1e-3)
    rows += [[factor, "these cells", *here], [factor, "library", *library]]
wb.Table(["friction / water's", "", *NAMES], rows)

# %%
axes = wb.panels(("$y_1$ (nm)", "$y_2$ (nm)", "water"),
                 ("$y_1$ (nm)", "$y_2$ (nm)", "1,000 times the friction"), height=3.9)
y, lost = np.linspace(-54, 54, 61), []
for ax, factor in zip(axes, (1, 1000), strict=True):
    m_T = moments(ml.Team([K1, K2], 2.0, factor * WATER), 61)[0]
    both = m_T[: 61**2].reshape(61, 61)
    share = both / both[30, 30]
    picture = ax.contourf(y, y, share.T, np.linspace(0.5, 1, 11), extend="both")
    ax.set(xlim=(-40, 40), ylim=(-40, 40), aspect=1)
    lost.append(abs(1 - share[47, 47]))
ax.figure.colorbar(picture, label="mean time left, relative to the centre")
assert lost[0] < 0.003 and lost[1] > 0.1
print(f"Time lost by starting 31 nm back: {lost[0]:.2%} and {lost[1]:.0%}")

# %%
def error(theory, exact, team):
    speed = abs(wb.column(team.motors, "speed")).max()
    sizes = [exact.run_time, max(abs(exact.velocity), speed / 10), exact.diffusivity]
    return (abs(three(theory) - three(exact)) / sizes).max()


def varied(factor, alpha=1.0, load=0.0, slack=0.0):
    """The two kinesins, with their switching rates times alpha."""
    def changed(m):
        law = ml.Law(lambda force: alpha * m.detachment(force), breaks=[0.0])
        return replace(m, attachment_rate=alpha * m.attachment_rate, detachment=law,
                       tether=ml.Slack(0.25, slack) if slack else m.tether)

    return ml.Team([changed(K1), changed(K2)], load, factor * WATER)

# %%
factors, alphas = [1000, 100, 10, 1], [0.01, 0.1, 1, 10]
maps = [("slow_switching", "alpha", alphas), ("finite_rate", "alpha", alphas),
        ("finite_rate", "load", [-10, -5, 2, 5]),
        ("finite_rate", "slack", [10, 20, 40, 80])]
errors, judged = np.empty((4, 4, 4)), []
for k, row, column in np.ndindex(errors.shape):
    method, name, values = maps[k]
    each = varied(factors[row], **{name: values[column]})
    theory = ml.predict(each, method)
    errors[k, row, column] = error(theory, ml.predict(each, "unreduced"), each)
    judged.append(theory)

# %%
titles = {"alpha": "switching rates × α", "load": "trap force (pN)",
          "slack": "rest length (nm)"}
axes = wb.panels(*[(titles[name], "friction / water's", method.replace("_", " "))
                   for method, name, _ in maps], columns=2, height=2.5)
bands = BoundaryNorm([0, 2, 25, 1000], 256)
for ax, (_, _, values), each in zip(axes, maps, errors, strict=True):
    picture = wb.heat_map(ax, 100 * each, values, factors, cmap="Blues", norm=bands)
bar = ax.figure.colorbar(picture, ax=axes, ticks=[2, 25], label="error (%)")

# %%
slow, finite, loaded, slack = errors  # each has water in its last row
assert slow[3, 1] < 0.02 < slow[3, 2] and max(finite[3].max(), loaded[3].max()) < 0.005
assert abs(np.log10(finite[1:3] / finite[2:4]) - 1).max() < 0.15  # tenfold, row by row
assert slack[3, 2] < 0.02 < slack[3, 3] and slack[2, 2] > 4 * finite[2, 2]

# %%
worst = [max(theory.diagnostics, key=lambda each: each.error) for theory in judged]
verdicts = np.array([each.verdict for each in worst])
rows = []
for name, limit in {"accurate": 0.02, "rough": 0.25, "out of range": np.inf}.items():
    sizes = errors.ravel()[verdicts == name]
    assert sizes.max() < limit
    rows.append([name, len(sizes), f"{sizes.min():.1%}", f"{sizes.max():.1%}"])
wb.Table(["verdict", "predictions", "least error", "largest"], rows)

# %%
frictions, sampled = np.geomspace(1, 1000, 13), [1, 10, 100, 316, 1000]
axes = wb.statistic_panels("friction / water's", "velocity", "run_time", "diffusivity")
simulated = {}
for n, colour in zip((1, 2, 4), wb.COLOURS[4:], strict=True):
    teams = [ml.Team([K1] * n, 0.0, factor * WATER) for factor in sampled]
    runs = [ml.simulate(each, 4000, given.seed + k) for k, each in enumerate(teams)]
    simulated[n] = [ml.estimate(each, "cargo", n_bootstrap=100) for each in runs]
    wb.plot_results(axes, sampled, simulated[n], color=colour, label=f"n = {n}")
    if n <= 2:
        teams = [ml.Team([K1] * n, 0.0, factor * WATER) for factor in frictions]
        exact = [ml.predict(each, "unreduced", "cargo") for each in teams]
        wb.plot_results(axes, frictions, exact, color=colour)
for ax in axes.values():
    ax.set(xscale="log", ylim=(0, None))
wb.legend(*axes.values())

# %%
V = {n: wb.column(simulated[n], "velocity") for n in simulated}
assert abs(V[4][0] / V[1][0] - 1) < 0.03 and V[4][-1] > V[2][-1] > V[1][-1]
assert simulated[4][-1].diffusivity > simulated[1][-1].diffusivity
wb.Table(["velocity (nm/s) at", *sampled], [[f"n = {n}", *V[n].round()] for n in V])

# %%
no_step = replace(K1, detachment=replace(K1.detachment, assisting_rate=0.7))
rows = []
for name, m, trend in [("kinesin-1", K1, +1), ("without the step", no_step, -1)]:
    pairs = [ml.Team([m, m], 0.0, factor * WATER) for factor in (1, 30, 300)]
    times = [ml.predict(pair, "unreduced").run_time for pair in pairs]
    assert (np.sign(np.diff(times)) == trend).all()
    rows.append([name, *times])
wb.Table(["a pair's run time (s)", "water", "30 times", "300 times"], rows)

# %%
def pair_in(factor, load):
    return ml.predict(ml.Team([K1, K1], load, factor * WATER), "unreduced", "cargo")


free, thick = pair_in(1, 0.0), pair_in(300, 0.0)
drag = 300 * WATER * thick.velocity
loaded = pair_in(1, drag)
assert abs(loaded.velocity / thick.velocity - 1) < 0.02
assert free.run_time < thick.run_time < 0.8 * loaded.run_time
assert thick.diffusivity < 0.7 * min(free.diffusivity, loaded.diffusivity)
wb.compare({"water": free, f"water, {drag:.1f} pN": loaded, "300 times": thick}, NAMES)

# %%
def held_diffusivity(n, gamma):
    return (n * zeta**2 * K1.diffusivity + gamma * kT) / (n * zeta + gamma) ** 2


assert round(zeta / WATER, -1) == 890 and round(held_diffusivity(4, 0.01)) == 400
assert round(held_diffusivity(1, 0.03) / held_diffusivity(4, 0.03), 2) == 1
held = wb.never_detaching(ml.Team([straight] * 4, 0.0, 4 * zeta))
four = ml.estimate(ml.simulate(held, 2000, given.seed, max_time=2.0), "cargo")
assert abs(four.velocity - K1.speed / 2) < 4 * four.errors.velocity
assert abs(four.diffusivity - held_diffusivity(4, 4 * zeta)) < 4 * four.errors.diffusivity

# %%
steady = [ml.constant_rate(K1), ml.constant_rate(K2)]
for factor in (1, 1000):
    assert round(statistics(ml.Team(steady, 2.0, factor * WATER), 31)[0], 3) == 0.439

# %%
def ratio(diffusivity, factor):
    lone = ml.Team([replace(straight, diffusivity=diffusivity)], 0.0, factor * WATER)
    return ml.predict(lone, "unreduced").long_run_diffusivity / diffusivity


assert round(kT / (zeta * 2500), 3) == 0.185 and round(kT / (2 * zeta)) == 231
assert round(ratio(2500, 10), 2) == 0.98
assert abs(ratio(231, 10) - 1) < 1e-3 and ratio(100, 10) > 1.02

# %%
variance = 0.25 * zeta * (kT + 0.01 * K1.diffusivity) / (zeta + 0.01)
held = wb.never_detaching(ml.Team([straight], 0.0, 0.01))
path = ml.sample_path(held, given.seed, interval=0.1, max_time=400.0)
F = 0.25 * (path.motors[1:, 0] - path.cargo[1:])
wb.assert_agreement({"variance": (variance, (F - F.mean()) ** 2)})
assert round(variance**0.5, 2) == 1.85
