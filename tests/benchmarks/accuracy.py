"""Bias of both schemes and both reduced theories against the unreduced model. About two minutes on two cores.

Name parts to run only those. `--effort 4` takes four times as long, and halves the standard errors.
"""

import argparse
import zlib
from dataclasses import replace

import numpy as np

import motorlib as ml
from motorlib import workbook as wb

STATISTICS = ("run_time", "velocity", "diffusivity")
K1, K2 = ml.KINESIN_1, ml.KINESIN_2
HARD = ml.Team([K2, K2], 5.0)  # near stall, and the most sensitive of the paper's cases
STEPS = {"step_size": 8.0, "diffusivity": 0.0}
REFERENCE = wb.unreduced_values()
GROUPS = {
    "the paper's cases": [each for each in REFERENCE if each[1:] == (0, 0, 1e-5)],
    "viscous cargo": [each for each in REFERENCE if each[1:3] == (0, 0) and each.cargo_friction > 1e-5],
    "slack tethers": [each for each in REFERENCE if each.rest_length and not each.step_size],
    "steps": [each for each in REFERENCE if each.step_size],
}


def runs_of(team, n_runs, scheme=None, dt=None, **options):
    """Each request has a seed of its own, so that errors are independent and a part alone repeats its figures."""
    seed = zlib.crc32(repr((team, scheme, dt)).encode())
    return ml.simulate(team, round(n_runs), seed, scheme, dt, **options)


def simulated(team, steps, run_time, scheme=None, dt=None):
    """An estimate from as many runs as fit in `steps` time steps."""
    dt = dt or ml.simulate(team, 1, 0, scheme).dt
    return ml.estimate(runs_of(team, steps * dt / run_time, scheme, dt), n_bootstrap=200)


def gaps(result, reference):
    """Rows of a difference and its standard error: each statistic in per cent, then the velocity in nm/s."""
    errors, their_errors = getattr(result, "errors", None), reference.get("errors")
    rows = []
    for name in STATISTICS:
        error = np.hypot(getattr(errors, name, 0.0), getattr(their_errors, name, 0.0))
        rows.append([getattr(result, name) - reference[name], error])
    sizes = [[abs(reference[name])] for name in STATISTICS]
    return np.vstack([100 * np.array(rows) / sizes, rows[1]])


def weighted_mean(found):
    gap, error = np.array(list(found.values())).T
    weight = error**-2
    return np.column_stack([(weight * gap).sum(1) / weight.sum(1), weight.sum(1) ** -0.5])


def show(title, found):
    print(f"\n{title}")
    rows = [[str(label), *(f"{gap:+.2f} ± {error:.2f}" for gap, error in row)] for label, row in found.items()]
    print(wb.Table(["difference", *(f"{name} (%)" for name in STATISTICS), "velocity (nm/s)"], rows), flush=True)


def against_reference(variants, scheme, steps):
    found = {}
    for each in variants:
        found[each] = gaps(simulated(each.team, steps, REFERENCE[each]["run_time"], scheme), REFERENCE[each])
    return found


def theories(_):
    print()
    for method, group in [("slow_switching", "the paper's cases"), *(("finite_rate", group) for group in GROUPS)]:
        worst = np.max([abs(gaps(ml.predict(each.team, method), REFERENCE[each])) for each in GROUPS[group]], axis=0)
        print(f"{method}, {group}, worst %:", *map("{} {:.2f}".format, STATISTICS, worst[:, 0]))


def splitting(effort):
    for (group, variants), steps in zip(GROUPS.items(), (4e8, 3e8, 9e8, 6e8), strict=True):
        found = against_reference(variants, "splitting", effort * steps)
        show(f"Splitting at its default step: {group}", found | {"weighted mean": weighted_mean(found)})


def euler(effort):
    """Too few runs for a figure a case, so cases are pooled, and the hard one is tried at longer steps as well."""
    found = {group: weighted_mean(against_reference(GROUPS[group], "euler", effort * 1.5e8)) for group in GROUPS}
    exact = vars(ml.predict(HARD, "unreduced"))
    for dt, steps in ((1e-6, 3e9), (3e-6, 1.5e9), (6e-6, 5e8)):
        result = simulated(HARD, effort * steps, exact["run_time"], "euler", dt)
        found[f"hard case, {dt:g} s"] = gaps(result, exact)
    show("Euler: weighted means at its default step, and the hard case by step", found)


def others(effort):
    """Teams that no step was chosen on."""
    loose, pole = ml.Slack(0.25, 50), ml.WormLikeChain(0.7, 40)
    stepper, rival = replace(K1, tether=ml.Slack(0.32, 45), **STEPS), replace(K2, speed=-500, tether=ml.Slack(0.2, 30))
    pairs = {
        "50 nm of slack, near stall": ml.Team([replace(K1, tether=loose), replace(K2, tether=loose)], 5.5),
        "stepping and slack beside Hookean": ml.Team([stepper, K2], 4.0),
        "opposing, slack, one stepping": ml.Team([stepper, rival], 1.0),
        "the same, 300 times as viscous": ml.Team([stepper, rival], 1.0, cargo_friction=3e-3),
        "worm-like chains": ml.Team([replace(K1, tether=pole), replace(K2, tether=pole)], 6.0),
    }
    found = {}
    for label, team in pairs.items():
        exact = vars(ml.predict(team, "unreduced"))
        found[label] = gaps(simulated(team, effort * (2.5e9 if "stall" in label else 6e8), exact["run_time"]), exact)
    four = ml.Team([stepper, rival, K1, replace(K2, tether=loose)], 10.0)
    run_time = ml.simulate(four, 100, 0).time.mean()
    by_euler = simulated(four, effort * 1.5e9, run_time, "euler")
    found["four such motors, against Euler"] = gaps(simulated(four, effort * 2e8, run_time), vars(by_euler))
    show("Splitting at its default step: other teams", found)


def backsteps(effort):
    """Pairs against the unreduced model, and teams in a trap against the finite-rate theory."""
    first, second = replace(K1, backstep_rate=3, **STEPS), replace(K2, backstep_rate=25, **STEPS)
    rival = replace(second, speed=-400, step_size=12, stall_force=4)
    slack = [replace(first, tether=ml.Slack(0.32, 45)), replace(rival, tether=ml.Slack(0.2, 30))]
    busy = [replace(motor, backstep_rate=100) for motor in (first, second)]
    pairs = {
        "3 and 25 a second, near stall": ml.Team([first, second], 8.0),
        "100 a second": ml.Team(busy, 3.0),
        "the same, 10 times as viscous": ml.Team(busy, 3.0, cargo_friction=1e-4),
        "opposing, beside a glider": ml.Team([K1, rival], 1.0),
        "opposing, slack": ml.Team(slack, 1.0),
    }
    for scheme, steps in (("splitting", 4e8), ("euler", 6e8)):
        found = {}
        for label, team in pairs.items():
            exact = vars(ml.predict(team, "unreduced"))
            found[label] = gaps(simulated(team, effort * steps, exact["run_time"], scheme), exact)
        show(f"Back steps, {scheme} at its default step", found | {"weighted mean": weighted_mean(found)})
    found = {}
    for label, motors in {"pair": [first, second], "opposing, slack": slack}.items():
        team = ml.Team(motors, trap_stiffness=0.1)
        theory = vars(ml.predict(team))
        found[label] = gaps(simulated(team, effort * 4e8, theory["run_time"]), theory)
    show("Back steps in a trap, splitting against the finite-rate theory", found)


def trap(effort):
    """No theory gives peaks, so the default step is compared with a quarter of it."""
    stepper, rival = replace(K1, tether=ml.Slack(0.32, 45), **STEPS), replace(K2, speed=-500)
    pair = ml.Team([K1, K2], trap_stiffness=0.1)
    teams = {
        **{f"pair, {stiffness:g} pN/nm": replace(pair, trap_stiffness=stiffness) for stiffness in (0.01, 0.1, 1, 10)},
        "pair, 100 times as viscous": replace(pair, cargo_friction=1e-3),
        "opposing, beside 2 pN": ml.Team([K1, rival], 2.0, trap_stiffness=0.1),
        "three fitted, stepping": ml.Team([replace(ml.KINESIN_1_FITTED, **STEPS)] * 3, trap_stiffness=0.2),
        "stepping and slack beside Hookean": ml.Team([stepper, K2], trap_stiffness=0.1),
        "the same, 1 pN/nm": ml.Team([stepper, K2], trap_stiffness=1.0),
    }

    def means(team, steps, dt):
        run_time = ml.simulate(team, 200, 0).time.mean()
        runs = runs_of(team, effort * steps * dt / run_time, dt=dt, peak_window=0.02)
        samples = (runs.time, abs(runs.end_force), abs(runs.peak_force[runs.time >= 0.02]))
        return np.array([[sample.mean(), sample.std() / np.sqrt(len(sample))] for sample in samples]).T

    rows = []
    for label, team in teams.items():
        dt = ml.simulate(team, 1, 0).dt
        (found, error), (fine, fine_error) = means(team, 3e8, dt), means(team, 6e8, dt / 4)
        # A bias of first order is 4/3 of what it loses at a quarter of the step.
        bias = 400 / 3 * np.array([found - fine, np.hypot(error, fine_error)]) / fine
        rows.append([label, dt, *(f"{gap:+.2f} ± {spread:.2f}" for gap, spread in bias.T)])
    print("\nSplitting at its default step: a stationary trap")
    print(wb.Table(["bias", "dt (s)", "run_time (%)", "|end_force| (%)", "|peak_force| (%)"], rows), flush=True)


def orders(effort):
    """The slope of log bias against log step, between two steps long enough for the bias to be measured."""

    print()
    viscous = replace(HARD, motors=[replace(K2, tether=ml.Slack(0.25, 40))] * 2, cargo_friction=1e-2)
    dts = (1e-3, 3e-3)
    for label, team, name in (("Hookean", HARD, "velocity"), ("slack and viscous", viscous, "run_time")):
        exact = getattr(ml.predict(team, "unreduced"), name)
        found = [ml.estimate(runs_of(team, effort * 5e5, dt=dt), n_bootstrap=200) for dt in dts]
        bias = wb.column(found, name) - exact
        error = wb.column([each.errors for each in found], name)
        order, spread = np.array([np.log(bias[1] / bias[0]), np.hypot(*error / bias)]) / np.log(dts[1] / dts[0])
        print(f"splitting, {name} of a pair, {label}: order {wb.with_error(order, spread)}", flush=True)


PARTS = {part.__name__: part for part in (splitting, others, backsteps, trap, orders, euler, theories)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    for name in options.parts or PARTS:
        PARTS[name](options.effort)
