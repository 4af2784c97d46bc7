# %%
data = "data/example_runs.csv"  # a row for each run, or for each load
reading = {}  # options of wb.read_measurements, such as {"columns": {"time": "Dur"}}
min_time = None  # s; leaves out shorter runs, for a file with no such column
free = ["speed", "stall_force", "detachment"]
motors = [{"preset": "kinesin-1", "detachment": {"law": "bell", "rate": 3, "force": 1.5}}]
trap_force = 0.0  # pN; for a file with no column of forces
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
start = "all"  # or "one", or a flag for each motor
observe = "tracking"  # or "cargo"
output = None  # a folder for fitted.yaml and fitted.csv
overwrite = False

# %%
from dataclasses import replace

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

given = wb.settings(motors=motors, trap_force=trap_force, detachment=detachment,
                    cargo_friction=cargo_friction, thermal_energy=thermal_energy,
                    start=start, observe=observe)

# %%
table = wb.read_measurements(data, **reading)
if min_time is not None:
    min_time = wb.quantity("min_time", min_time, "s")
    too_short = table["time"] < min_time
    print(f"Left out: {too_short.sum()} runs shorter than {min_time} s")
    table = table[~too_short].assign(min_time=min_time)
first_rows = table.head(8).itertuples()
wb.Table(["row", *table.columns], first_rows, [f"{len(table):,} rows in all."])

# %%
names = free.replace(",", " ").split() if isinstance(free, str) else free
fit = ml.fit(given.team, table, names, given.observe, start=given.start)
fit

# %%
wb.plot_fit(fit)

# %%
wb.interval_table(fit)

# %%
rows = [[name, *(round(value, 2) for value in others.values())]
        for name, others in fit.correlations.items()]
wb.Table(["correlation", *fit.correlations], rows)

# %%
fit.team

# %%
pair = replace(fit.team, motors=(fit.team.motors * 2)[:2])
begin = given.start if pair == fit.team or given.start == "one" else "all"
results = {}
for load in np.unique(np.quantile(fit.data["trap_force"], [0, 0.5, 1]).round(1)):
    try:
        loaded = replace(pair, trap_force=load)
        results[f"{load:g} pN"] = ml.predict(loaded, observe=given.observe, start=begin)
    except ValueError as error:
        print(f"No prediction at {load:g} pN: {error}")
wb.compare(results, ["run_length", "run_time", "velocity", "diffusivity"])

# %%
if output is not None:
    wb.save_fit(fit, output, overwrite=overwrite)
