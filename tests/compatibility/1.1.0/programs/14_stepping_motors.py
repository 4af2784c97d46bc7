# %%
trap_force = 4.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
step_size = 8.0  # nm; given to both motors
n_runs = 40000
seed = 1

# %%
from dataclasses import replace
from operator import attrgetter
from types import SimpleNamespace

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(
    trap_force=trap_force, motors=motors, detachment=detachment, n_runs=n_runs,
    cargo_friction=cargo_friction, thermal_energy=thermal_energy, seed=seed,
)
team = given.pair(hookean=True)
h = wb.quantity("step_size", step_size, "nm")

# %%
def stepping(team, h):
    motors = [replace(m, step_size=h, diffusivity=0.0) for m in team.motors]
    return replace(team, motors=motors)


def gliding(team, h):
    """Gliders as noisy as the steppers are at no load, by (14.2)."""
    motors = [replace(m, diffusivity=h * abs(m.speed) / 2) for m in team.motors]
    return replace(team, motors=motors)

# %%
first = team.motors[0]
near_stall = 0.9 * first.direction * first.stall_force
axes = wb.panels(("time (ms)", "position (nm)", "no load"),
                 ("time (ms)", "position (nm)", "90% of the stall force"))
for ax, load in zip(axes, (0.0, near_stall), strict=True):
    held = wb.never_detaching(replace(team, motors=[first], trap_force=load))
    for make, colour in ((gliding, "0.6"), (stepping, wb.COLOURS[0])):
        path = ml.sample_path(make(held, h), given.seed, max_time=0.2)
        milliseconds = 1e3 * path.time
        ax.plot(milliseconds, path.motors[:, 0], c=colour, lw=1, label=make.__name__)
wb.legend(*axes)

# %%
def lone_stepper(motor, load):
    """Velocity and diffusivity, by (14.4) and (14.5)."""
    sigma = np.sqrt(motor.tether.stiffness * team.thermal_energy)
    xi = np.linspace(-8, 8, 4001)
    weight = np.exp(-(xi**2) / 2) / np.exp(-(xi**2) / 2).sum()
    force = motor.direction * (load + sigma * xi)
    vg = motor.speed * motor.force_velocity(force / motor.stall_force)
    return weight @ vg, h / 2 * weight @ abs(vg)

# %%
shown, rows = [-10, 0, 4, 7, 12], []
for motor in stepping(team, h).motors:
    V, D = np.transpose([lone_stepper(motor, load) for load in shown])
    library = [ml.average(replace(team, motors=[motor], trap_force=F)).alone[0]
               for F in shown]
    assert np.allclose(V, wb.column(library, "velocity"), rtol=1e-3, atol=0.01)
    assert np.allclose(D, wb.column(library, "diffusivity"), rtol=1e-3)
    rows.append([motor.name, *D.round()])
wb.Table(["diffusivity (nm²/s) at a load (pN) of", *shown], rows)

# %%
loads = np.linspace(-10, 12, 45)
ax = wb.panels(("trap force (pN)", "diffusivity (nm²/s)"))
for motor, colour in zip(stepping(team, h).motors, wb.COLOURS, strict=False):
    D, name = [lone_stepper(motor, load)[1] for load in loads], wb.plain(motor.name)
    ax.plot(loads, D, c=colour, label=f"{name}, stepping")
    ax.axhline(h * abs(motor.speed) / 2, c=colour, lw=0.6, label=f"{name}, gliding")
    for k in range(4, 45, 8):
        held = wb.never_detaching(replace(team, motors=[motor], trap_force=loads[k]))
        found = ml.estimate(ml.simulate(held, 2000, given.seed + k, max_time=0.5))
        wb.points(ax, loads[k], found.diffusivity, found.errors.diffusivity, color=colour)
        assert abs(found.diffusivity - D[k]) <= 4 * found.errors.diffusivity + 1
wb.legend(ax, columns=2)

# %%
def grid(team, h):
    """Separations about 1 nm apart, with a whole number of them to a step."""
    kappa = np.array([motor.tether.stiffness for motor in team.motors])
    force = wb.column(team.motors, "stall_force").max() + abs(team.trap_force)
    per_step = int(np.ceil(h))
    dr = h / per_step
    middle = int((3 * force / kappa.min() + h) / dr)
    r = dr * np.arange(-middle, middle + 1)
    return SimpleNamespace(r=r, dr=dr, per_step=per_step, middle=middle, h=h,
                           w=kappa / kappa.sum(), motors=team.motors)

# %%
def tabulate(team, h):
    """As in chapter 9, with the mean of |velocity| beside the mean velocity G."""
    pair, averaged = grid(team, h), ml.average(stepping(team, h))
    at = [averaged.at([r, 0.0]) for r in pair.r]
    pair.G, pair.unsigned = wb.column(at, "drift").T, wb.column(at, "unsigned_drift").T
    pair.d = np.minimum(wb.column(at, "detachment_rate").T, 1e7)
    pair.partner, M = averaged.alone[::-1], wb.column(at, "mean")
    pair.J = [-pair.partner[0].extension - M, pair.r - pair.partner[1].extension - M]
    pair.p_a = [averaged.attachment_density(0, [None, 0.0], pair.r),
                averaged.attachment_density(1, [0.0, None], -pair.r)]
    return pair

# %%
def hops(pair, model, i):
    """Motor i's hops forward and backward, in cells, with their rates (14.8)."""
    D = pair.h * pair.unsigned[i] / 2  # (14.5), at each separation
    if model == "constant noise":
        D = pair.h * abs(pair.motors[i].speed) / 2  # (14.2)
    cells = pair.per_step if model == "steps" else 1
    dx = cells * pair.dr
    noise, bias = D / dx**2, pair.G[i] / (2 * dx)
    return [(cells, noise + bias), (-cells, noise - bias)]

# %%
def transitions(pair, model, power):
    """Every rate, times its displacement of M to this power."""
    n = len(pair.r)
    matrix, here = np.zeros((n + 2, n + 2)), np.arange(n)
    for i, sign in enumerate([+1, -1]):  # R = X1 - X2
        for cells, rate in hops(pair, model, i):
            there = np.clip(here + sign * cells, 0, n - 1)
            matrix[here, there] += rate * (pair.w[i] * cells * pair.dr) ** power
        landing = pair.motors[i].attachment_rate * pair.p_a[i] * pair.dr
        matrix[:n, n + i] = pair.d[i] * pair.J[i] ** power
        matrix[n + i, :n] = landing * (-pair.J[i]) ** power
    return matrix

# %%
def generators(pair, model):
    """Q, Q1 and Q2 of (14.6) and (14.7), with the two lone states last."""
    Q, Q1, Q2 = (transitions(pair, model, power) for power in range(3))
    Q -= np.diag(Q.sum(axis=1))
    for i, partner in enumerate(pair.partner):
        lone, D = len(pair.r) + i, partner.diffusivity
        if model == "constant noise":
            D = pair.h * abs(pair.motors[1 - i].speed) / 2
        Q[lone, lone] -= partner.detachment_rate
        Q1[lone, lone], Q2[lone, lone] = partner.velocity, 2 * D
    return Q, Q1, Q2

# %%
def moments(pair, Q, Q1, Q2):
    """Velocity, diffusivity and run time, by (9.7)."""
    spent, ones = np.linalg.inv(-Q), np.ones(len(Q))
    m_T = spent @ ones
    m_L = spent @ (Q1 @ ones)
    m_TT = spent @ (2 * m_T)
    m_TL = spent @ (m_L + Q1 @ m_T)
    m_LL = spent @ (2 * Q1 @ m_L + Q2 @ ones)
    V = m_L / m_T
    D = (m_LL - 2 * V * m_TL + V**2 * m_TT) / (2 * m_T)
    return np.array([V, D, m_T])[:, pair.middle]


def solve(pair, model):
    return moments(pair, *generators(pair, model))

# %%
NAMES = ["velocity", "diffusivity", "run_time"]
three = attrgetter(*NAMES)  # picks these from a result

soft = replace(ml.KINESIN_2, tether=ml.Hookean(0.125))
for each in (ml.Team([ml.KINESIN_1, soft], trap_force=3.0), team):
    here, library = solve(tabulate(each, h), "steps"), ml.predict(stepping(each, h))
    np.testing.assert_allclose(here, three(library), rtol=2e-3, atol=1e-3)

found = ml.estimate(ml.simulate(stepping(team, h), given.n_runs, given.seed))
wb.compare({"theory": library, "simulation": found}, NAMES)

# %%
kinesins = ml.Team([ml.KINESIN_1, ml.KINESIN_2])
MODELS, forces = ["steps", "matched noise", "constant noise"], [-8, -4, 0, 2, 4, 5, 6]
loaded = [replace(kinesins, trap_force=force) for force in forces]
pairs = [tabulate(each, 8.0) for each in loaded]
solved = {model: np.array([solve(pair, model) for pair in pairs]) for model in MODELS}
error = {model: 100 * (solved[model] / solved["steps"] - 1) for model in MODELS[1:]}
rows = [[f"{name}, {model}", *(f"{x:+.1f}" for x in error[model][:, j])]
        for j, name in enumerate(NAMES) for model in error]
wb.Table(["error (%) at a load (pN) of", *forces], rows)

# %%
axes = wb.statistic_panels("trap force (pN)", *NAMES)
styles = [("steps", wb.COLOURS[2], 4.5), ("matched noise", wb.COLOURS[4], 1.4),
          ("constant noise", "0.6", 1.4)]
for model, colour, width in styles:
    for ax, curve in zip(axes.values(), solved[model].T, strict=True):
        ax.plot(forces, curve, color=colour, lw=width, label=model)
estimates = [ml.estimate(ml.simulate(stepping(each, 8.0), given.n_runs, given.seed + k))
             for k, each in enumerate(loaded)]
wb.plot_results(axes, forces, estimates, label="steps, simulated")
wb.legend(*axes.values())
for found, exact in zip(estimates, solved["steps"], strict=True):
    allowed = 4 * np.array(three(found.errors)) + 0.01 * exact
    assert (abs(three(found) - exact) < allowed).all()

# %%
glider = three(ml.predict(gliding(loaded[4], 8.0)))  # at 4 pN
np.testing.assert_allclose(solved["constant noise"][4], glider, rtol=5e-3)
assert abs(error["matched noise"][:, [0, 2]]).max() < 0.5  # velocity and run time
assert 8 < error["matched noise"][4, 1] < 10 and error["constant noise"][4, 1] > 50

# %%
pair, rows = pairs[4], []
for model in MODELS:
    spent = np.linalg.inv(-generators(pair, model)[0])[pair.middle]
    on_both = spent[:-2]
    spread = np.sqrt(np.cov(pair.r, aweights=on_both, ddof=0))
    leaving = np.average(pair.d.sum(axis=0), weights=on_both)
    jumping = on_both @ (pair.d * pair.J).sum(axis=0) / spent.sum()
    rows.append([model, float(spread), leaving, jumping])
wb.Table(["", "spread of R (nm)", "detachments (1/s)", "jump velocity (nm/s)"], rows)

# %%
left = []
for pair, exact in zip(pairs, solved["steps"], strict=True):
    Q, Q1, Q2 = generators(pair, "matched noise")
    term = pair.h**2 * (pair.w @ pair.G) / 2  # the last of (14.9)
    inner = np.arange(1, len(pair.r) - 1)
    for shift, weight in ((-1, 1), (0, -2), (1, 1)):
        Q1[inner, inner + shift] += weight * term[inner] / pair.dr**2
    left.append(100 * (moments(pair, Q, Q1, Q2)[1] / exact[1] - 1))
assert np.abs(left).max() < 0.5
wb.Table(["load (pN)", *forces], [["error in D (%)", *(f"{x:+.1f}" for x in left)]])

# %%
rows = []
for size, kappa in [(2, 0.25), (4, 0.25), (8, 0.25), (16, 0.25), (32, 0.25),
                    (8, 0.5), (8, 1.0)]:
    motors = [replace(m, tether=ml.Hookean(kappa)) for m in kinesins.motors]
    pair = tabulate(ml.Team(motors, trap_force=2.0), size)
    missed = 100 * (solve(pair, "matched noise") / solve(pair, "steps") - 1)
    rows.append([size, kappa, kappa * size / 2, *missed.round(2)])
in_D = np.array(rows)[:, 4]
assert (np.diff(in_D[:5]) > 0).all() and in_D[2] < in_D[5] < in_D[6]
wb.Table(["h (nm)", "κ (pN/nm)", "κh/2 (pN)", *(f"{name} (%)" for name in NAMES)], rows)

# %%
weak, rows = ml.Team([replace(ml.KINESIN_1, detachment=ml.Bell(0.27, 0.75))]), []
for size in (8, 16, 24, 32, 36):
    averaged = ml.predict(stepping(weak, size))
    exact = ml.predict(stepping(weak, size), "unreduced")
    verdict = averaged.diagnostics[0].verdict
    rows.append([size, round(averaged.run_time, 3), round(exact.run_time, 3), verdict])
assert rows[0][2] > 0.98 * rows[0][1] and rows[-1][2] < 0.5 * rows[-1][1]
wb.Table(["h (nm)", "averaged (s)", "unreduced (s)", "the library's verdict"], rows)

# %%
papers = [three(ml.predict(each)) for each in loaded]
off = 100 * (np.array(papers) / solved["steps"] - 1)
assert abs(off[:-1, 0]).max() < 2.5 and abs(off[:, 2]).max() < 6
assert off[1, 1] < -20 and off[-1, 1] > 20
wb.Table(["the paper's motors, error (%) at", *(f"{force} pN" for force in forces)],
         [[name, *(f"{x:+.1f}" for x in off[:, j])] for j, name in enumerate(NAMES)])

# %%
rows, off_alike = [], {}
for motor in kinesins.motors:
    alike = [ml.Team([motor, motor], trap_force=force) for force in forces[:-2]]
    glide = np.array([three(ml.predict(each)) for each in alike])
    step = np.array([three(ml.predict(stepping(each, 8.0))) for each in alike])
    off_alike[motor] = 100 * (glide / step - 1)
    rows += [[f"two {motor.name}, {name}", *(f"{x:+.1f}" for x in errors)]
             for name, errors in zip(NAMES, off_alike[motor].T, strict=True)]
assert abs(off_alike[ml.KINESIN_1][:, [0, 2]]).max() < 3
assert off_alike[ml.KINESIN_2][2, 2] > 9 and off_alike[ml.KINESIN_2][2, 1] < -55
wb.Table(["error (%) at a load (pN) of", *forces[:-2]], rows)

# %%
def draw(size):
    forces = np.linspace(-6, 6, 7)
    axes = wb.statistic_panels("trap force (pN)", *NAMES, height=2.6)
    for make, colour in ((stepping, wb.COLOURS[2]), (gliding, "0.6")):
        teams = [make(replace(team, trap_force=force), size) for force in forces]
        results = [ml.predict(each) for each in teams]
        wb.plot_results(axes, forces, results, color=colour, label=make.__name__)
    wb.legend(*axes.values())


wb.explore(draw, size=wb.Slider("step size (nm)", h, 1.0, 36.0, 1.0))

# %%
randomness = [2 * m.diffusivity / (8 * m.speed) for m in kinesins.motors]
np.testing.assert_allclose(randomness, [0.79, 0.375], atol=0.005)

# %%
stepper = replace(ml.KINESIN_1, step_size=8.0, diffusivity=0.0)
straight = replace(stepper, force_velocity=ml.Linear(100, -100))
at_stall = ml.predict(ml.Team([straight], trap_force=7))
assert abs(at_stall.velocity) < 1e-3 and round(at_stall.diffusivity) == 365

# %%
fixed = ml.Team([ml.constant_rate(motor) for motor in kinesins.motors], trap_force=4)
times = [ml.predict(make(fixed, 8.0)).run_time for make in (stepping, gliding)]
np.testing.assert_allclose(times, 0.439, atol=5e-4)

# %%
V, D = 8 * (4 - 1), 8**2 * (4 + 1) / 2
assert np.isclose(2 * D / (8 * V), 5 / 3)

# %%
lone = ml.predict(ml.Team([stepper]))
assert (round(lone.run_length), round(lone.run_length_variance**0.5)) == (144, 148)

# %%
assert np.allclose(np.sqrt(8 * 7 / 0.25 * (1 - np.array([0, 4]) / 14)), [15, 12.6], 0.005)
