# %%
trap_force = 0.0  # pN; positive hinders kinesin
motors = ["kinesin-1", "kinesin-2"]  # presets or descriptions, as in params.yaml
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
methods = ["slow_switching", "finite_rate"]  # and "unreduced", if you like
n_runs = 2000  # 0 for theory only
seed = 1
scheme = None  # "euler" or "splitting"; None picks the faster one that applies
dt = None  # s; None picks an accurate step
max_time = None  # s; cuts runs off
start = "all"  # or "one", or a flag for each motor
observe = "tracking"  # or "cargo"
output = None  # outside a sweep, a folder for result.json and runs.npz

# %%
import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(
    trap_force=trap_force, motors=motors, detachment=detachment,
    cargo_friction=cargo_friction, thermal_energy=thermal_energy, methods=methods,
    n_runs=n_runs, seed=seed, scheme=scheme, dt=dt, max_time=max_time,
    start=start, observe=observe,
)
given.team

# %%
results, runs = {}, None
if len(given.team.motors) <= 2 or not given.n_runs:
    results |= wb.predictions(
        given.team, given.observe, start=given.start, methods=given.methods
    )
if given.n_runs:
    runs = ml.simulate(given.team, **given.simulation)
    results["simulation"] = ml.estimate(runs, given.observe)
wb.compare(results)

# %%
wb.save_point(given, results, runs, folder=output)
