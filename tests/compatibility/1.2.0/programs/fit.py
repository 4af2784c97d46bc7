# %%
data = "data/example_runs.csv"  # a row for each run, or for each load
reading = {}  # options of wb.read_measurements, such as {"frame_time": 0.1}
min_time = None  # s; leaves out shorter runs, for a file with no such column
free = ["speed", "stall_force", "detachment"]
motors = [{"preset": "kinesin-1", "detachment": {"law": "bell", "rate": 3, "force": 1.5}}]
trap_force = 0.0  # pN; for a file with no column of forces
trap_stiffness = 0.0  # pN/nm; likewise
detachment = "own"  # or "constant", "double_exponential"
cargo_friction = 1e-5  # pN s/nm
thermal_energy = 4.1  # pN nm
start = "all"  # or "one", or a flag for each motor
observe = "tracking"  # or "cargo"
joint = []  # such as [{"data": "pairs.csv", "settings": {"motors": "2 x kinesin-1"}}]
output = None  # a folder for fitted.yaml and fitted.csv
overwrite = False

# %%
import warnings
from dataclasses import replace

import numpy as np
from IPython.display import display

import motorlib as ml
from motorlib import workbook as wb

shared = {"motors": motors, "trap_force": trap_force, "trap_stiffness": trap_stiffness,
          "detachment": detachment, "cargo_friction": cargo_friction,
          "thermal_energy": thermal_energy, "start": start, "observe": observe}
given = [wb.settings(**shared | each.get("settings", {})) for each in [{}, *joint]]

# %%
if min_time is not None:  # it replaces any such column
    columns = {**reading.get("columns", {}), "min_time": None}
    reading = reading | {"min_time": min_time, "columns": columns}
tables = []
for each, own in zip([{"data": data, "reading": reading}, *joint], given, strict=True):
    options = {"drop_blanks": True} | each.get("reading", {})
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = wb.read_measurements(each["data"], **options)
    tables.append(table)
    team = " + ".join(motor.name for motor in own.team.motors)
    notes = [f"{len(table):,} rows in all, for {team}."]
    notes += [f"{warning.message}." for warning in caught]
    display(wb.Table(["row", *table.columns], table.head(8).itertuples(), notes))

# %%
names = free.replace(",", " ").split() if isinstance(free, str) else free
fit = ml.fit([each.team for each in given], tables, names,
             [each.observe for each in given], start=[each.start for each in given])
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
display(*fit.teams)

# %%
largest = max(fit.experiments, key=lambda each: len(each.team.motors))
team, begin = largest.team, largest.start
if len(team.motors) == 1:
    team = replace(team, motors=team.motors * 2)
    begin = "one" if begin == "one" else "all"
stiffness = np.median(largest.data.get("trap_stiffness", 0.0))
results = {}
for load in np.unique(np.quantile(largest.data["trap_force"], [0, 0.5, 1]).round(1)):
    try:
        loaded = replace(team, trap_force=load, trap_stiffness=stiffness)
        results[f"{load:g} pN"] = ml.predict(loaded, observe=largest.observe, start=begin)
    except ValueError as error:
        print(f"No prediction at {load:g} pN: {error}")
others = ["end_force"] if stiffness else ["velocity", "diffusivity"]
wb.compare(results, ["run_length", "run_time", *others])

# %%
if output is not None:
    wb.save_fit(fit, output, overwrite=overwrite)
