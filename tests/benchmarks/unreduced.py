"""The unreduced method's error, time and memory on the reference rows, and its own convergence on varied teams.

    python tests/benchmarks/unreduced.py [VARIED_TEAMS]

About two minutes. Times are also given as ratios to the finite-rate method's, with its check and without.
"""

import sys
import timeit
import tracemalloc
from collections import defaultdict
from itertools import islice

import numpy as np
from varied_teams import draw

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.setup import Setup
from motorlib.theory.unreduced.solution import agree, refinements


def seconds(team, method, check=True):
    return min(timeit.repeat(lambda: ml.predict(team, method, check=check), number=1, repeat=2))


def kind(variant):
    tethers = f"slack {variant.rest_length:g} nm" if variant.rest_length else "Hookean"
    return f"{tethers}, steps" if variant.step_size else tethers


def reference_rows():
    measured = defaultdict(list)
    for variant, expected in wb.unreduced_values("cargo").items():
        tracemalloc.start()
        found = ml.predict(variant.team, "unreduced", "cargo")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        error = max(abs(getattr(found, name) / value - 1) for name, value in expected.items())
        own = seconds(variant.team, "unreduced")
        ratios = [own / seconds(variant.team, "finite_rate", check) for check in (True, False)]
        measured[kind(variant)].append([error, own, *ratios, peak / 1e6])
    rows = []
    for name, each in measured.items():
        middle, most = np.median(each, axis=0), np.max(each, axis=0)
        times = [f"{middle[k]:.3g} ({most[k]:.3g})" for k in (1, 2, 3)]
        rows.append([name, len(each), f"{100 * most[0]:.3f}", *times, round(most[4])])
    header = ["team", "rows", "worst error (%)", "time (s)", "over finite rate's", "unchecked", "peak memory (MB)"]
    print(wb.Table(header, rows, ["Times are medians, with the worst in brackets."]))


def one_more_mesh(teams):
    """How far the mesh after the accepted one moves any statistic, against the scale that it is judged on."""
    moved, unsettled = [], 0
    for seed in range(1000, 1000 + teams):
        team, observe, start = draw(seed)
        meshes, previous = refinements(Setup(team, start, observe), coarsest=1), {}
        for found in meshes:
            if agree(previous, found):
                for finer in islice(meshes, 1):
                    moved.append(max(abs(value - found[name][0]) / size for name, (value, size) in finer.items()))
                break
            previous = found
        else:
            unsettled += 1
    print(f"Of {teams} varied teams {unsettled} did not settle. For the {len(moved)} with room for one more mesh,")
    print(f"it moved a statistic by {100 * np.median(moved):.4f}% in the median, and {100 * max(moved):.3f}% at most.")


if __name__ == "__main__":
    reference_rows()
    one_more_mesh(int(sys.argv[1]) if sys.argv[1:] else 40)
