"""A scan against a plain loop of direct calls, and sensitivities against wide differences of high order."""

import sys
import time
from itertools import product

import numpy as np
from varied_teams import draw

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.names import distinct_names

PAIR = ml.Team([ml.KINESIN_1, ml.KINESIN_2])
STATISTICS = ["velocity", "diffusivity", "run_time", "run_length"]


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def speed_row(team, size):
    values = {"kinesin-2.attachment_rate": np.geomspace(1, 100, size), "trap_force": np.linspace(-4, 6, size)}
    teams = [team.with_values(dict(zip(values, point, strict=True))) for point in product(*values.values())]
    ml.predict(team)  # these two load the modules
    wb.scan(team, {"trap_force": [0]})
    loop = seconds(lambda: [ml.predict(each) for each in teams])
    scan = seconds(lambda: wb.scan(team, values))
    return [len(teams), f"{loop:.1f}", f"{scan / loop:.2f}"]


def speed():
    return wb.Table(["points", "plain loop (s)", "scan over loop"], [speed_row(PAIR, size) for size in (5, 12, 20)])


def five_point_sensitivity(team, name, value, h=0.02):
    """Its steps are 200 times those of `wb.sensitivity`, so the two have no error in common."""
    found = [ml.predict(team.with_values({name: value * np.exp(k * h)}), check=False) for k in (-2, -1, 0, 1, 2)]
    values = np.array([[getattr(each, statistic) for statistic in STATISTICS] for each in found])
    return np.array([1, -8, 0, 8, -1]) @ values / (12 * h) / values[2]


def accuracy(n_teams=20):
    gaps, refused = [], 0
    for seed in range(n_teams):
        team, _, _ = draw(seed)
        names = [name for name, numbers in distinct_names(team).items() if numbers[0].value]
        try:
            table = wb.sensitivity(team, list(np.random.default_rng(seed).choice(names, 6, replace=False)))
        except ml.ConvergenceError:
            refused += 1
            continue
        for name, row in table[STATISTICS].iterrows():
            try:
                gaps += list(abs(row - five_point_sensitivity(team, name, distinct_names(team)[name][0].value)))
            except ValueError:  # the wide steps pass a bound
                continue
    row = [n_teams, refused, len(gaps), np.nanmedian(gaps), np.nanmax(gaps)]
    return wb.Table(["pairs", "refused", "sensitivities", "median gap", "largest gap"], [row])


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "accuracy"]:
        print({"speed": speed, "accuracy": accuracy}[part](), flush=True)
