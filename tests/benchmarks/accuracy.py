"""Bias of both schemes and both theories on the paper's cases, and the theory against Euler for slack tethers."""

import sys
from dataclasses import replace

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

STATISTICS = ("run_time", "velocity", "diffusivity")


def gaps(result, reference):
    """Per cent, and its standard error."""
    errors = getattr(result, "errors", None)
    values = np.array([[getattr(result, name), getattr(errors, name, 0.0)] for name in STATISTICS])
    return 100 * (values / [[reference[name]] for name in STATISTICS] - [1, 0])


def show(title, found):
    print(f"\n{title}")
    rows = [[label, *(f"{gap:+.2f} ± {error:.2f}" for gap, error in row)] for label, row in found.items()]
    print(wb.Table(["difference (%)", *STATISTICS], rows), flush=True)


def theories():
    reference = wb.reference_values("full_model")
    for method in ("slow_switching", "finite_rate"):
        worst = np.max([abs(gaps(ml.predict(case.team, method), reference[case])) for case in reference], axis=0)
        print(f"{method} against the unreduced model, worst %:", *map("{} {:.2f}".format, STATISTICS, worst[:, 0]))


def scheme(name, n_runs):
    found = {"tracking": {}, "cargo": {}}
    for k, case in enumerate(wb.paper_cases()):
        runs = ml.simulate(case.team, n_runs, 1000 + k, name)
        for observe, table in found.items():
            table[case] = gaps(ml.estimate(runs, observe), wb.reference_values("full_model", observe)[case])
    for observe, table in found.items():
        for law in ("constant", "double_exponential"):
            gap, error = np.array([table[case] for case in wb.paper_cases() if case.detachment == law]).T
            weight = error**-2
            table[f"weighted mean, {law}"] = np.array([(weight * gap).sum(1) / weight.sum(1), weight.sum(1) ** -0.5]).T
        show(f"{name} at its default step, {n_runs:,} runs a case, against the unreduced model at {observe}", table)


def euler_step(n_runs):
    """The bias is too small to see at the paper's step, so look for it at larger ones, in the most sensitive case."""
    case = next(case for case in wb.paper_cases() if case == ("double_exponential", "kinesin-2/kinesin-2", 5))
    runs = {dt: ml.simulate(case.team, n_runs, 4000 + k, "euler", dt) for k, dt in enumerate((1e-6, 3e-6, 6e-6))}
    found = {dt: gaps(ml.estimate(each), wb.reference_values("full_model")[case]) for dt, each in runs.items()}
    show(f"Euler by step (s), {n_runs:,} runs of {case}, against the unreduced model", found)


def slack(n_runs):
    found = {}
    for k, (length, force) in enumerate((length, force) for length in (20, 40, 80) for force in (-5, 0, 2, 5)):
        team = ml.Team([replace(m, tether=ml.Slack(0.25, length)) for m in (ml.KINESIN_1, ml.KINESIN_2)], force)
        simulated = ml.estimate(ml.simulate(team, n_runs, 2000 + k))
        found[f"{length} nm, {force:+} pN"] = gaps(simulated, vars(ml.predict(team)))
    show(f"Euler, {n_runs:,} runs, against the finite-rate theory: kinesin-1/kinesin-2 on slack tethers", found)


def viscous(n_runs):
    found = {}
    for k, force in enumerate((-5, 0, 5)):
        team = ml.Team([ml.KINESIN_1, ml.KINESIN_2], force, cargo_friction=1e-3)
        euler = ml.estimate(ml.simulate(team, n_runs, 3000 + k, "euler"))
        noise = gaps(euler, vars(euler))
        for label, result in [
            ("splitting", ml.estimate(ml.simulate(team, 10 * n_runs, k))),
            ("theory", ml.predict(team)),
        ]:
            gap = gaps(result, vars(euler))
            found[f"{label}, {force:+} pN"] = np.column_stack([gap[:, 0], np.hypot(gap[:, 1], noise[:, 1])])
    show(f"A cargo 100 times more viscous, against {n_runs:,} Euler runs", found)


PARTS = {
    "theories": theories,
    "splitting": lambda: scheme("splitting", 1_000_000),
    "euler": lambda: scheme("euler", 50_000),
    "euler-step": lambda: euler_step(500_000),
    "slack": lambda: slack(20_000),
    "viscous": lambda: viscous(40_000),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
