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
trap_stiffness = 0.0  # pN/nm, of a stationary trap; 0 is a constant load
peak_window = None  # s; in a trap, keeps each run's largest mean force over this time
output = None  # outside a sweep, a folder for result.json and runs.npz

# %%
import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(
    trap_force=trap_force, motors=motors, detachment=detachment,
    cargo_friction=cargo_friction, thermal_energy=thermal_energy, methods=methods,
    n_runs=n_runs, seed=seed, scheme=scheme, dt=dt, max_time=max_time,
    start=start, observe=observe,
    trap_stiffness=trap_stiffness, peak_window=peak_window,
)
given.team

# %%
results, runs, size = {}, None, len(given.team.motors)
if size <= 4 or not given.n_runs:
    theories = [each for each in given.methods if size <= 2 or each != "slow_switching"]
    results |= wb.predictions(
        given.team, given.observe, start=given.start, methods=theories or given.methods
    )
if given.n_runs:
    runs = ml.simulate(given.team, **given.simulation)
    results["simulation"] = ml.estimate(runs, given.observe)
wb.compare(results)

# %%
wb.save_point(given, results, runs, folder=output)
