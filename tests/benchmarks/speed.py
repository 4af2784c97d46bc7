"""Speed and memory of the simulator and the theories. The baseline is the plain loop, timed in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

import motorlib as ml
from motorlib import workbook as wb
from motorlib.simulation import plain

PAIR = ml.Team([ml.KINESIN_1, ml.KINESIN_2])
REPEATS = 3


def best(work):
    """The shortest of a few timings in s, since other load only ever adds, and the work's result."""
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def cost(team, n_runs=2000, **options):
    """Seconds of computing for a second of simulated time, set-up included."""
    seconds, runs = best(lambda: ml.simulate(team, n_runs, 1, **{"threads": 1, **options}))
    return seconds / runs.time.sum(), runs.dt


def cpu_cost(team, n_runs, **options):
    """Seconds of processor time for a second of simulated time, in one call on one thread."""
    began = time.process_time()
    runs = ml.simulate(team, n_runs, 1, threads=1, **options)
    return (time.process_time() - began) / runs.time.sum()


def with_laws(**laws):
    return replace(PAIR, motors=[replace(motor, **laws) for motor in PAIR.motors])


def schemes():
    seconds, (times, *_) = best(lambda: plain.simulate(PAIR, 60, 1))
    scalar, euler = seconds / times.sum(), {"scheme": "euler", "dt": 1e-6}
    own = {
        "tether": lambda y: 0.05 * y + 1e-4 * y**3,
        "force_velocity": lambda x: 1 - np.tanh(x) / np.tanh(1),
        "detachment": lambda force: 2 + force**2 / 4,
    }
    built_in = {
        "tether": ml.Slack(0.25, 40),
        "force_velocity": ml.Linear(),
        "detachment": ml.ExponentialLinear(3, 3, 6),
    }
    costs = {
        "scalar baseline": (scalar, 1e-6),
        "Euler": cost(PAIR, **euler),
        "Euler, two threads": cost(PAIR, **euler, threads=2),
        "Euler, other built-in laws": cost(with_laws(**built_in), **euler),
        "Euler, user-defined laws": cost(with_laws(**own), **euler),
        "splitting": cost(PAIR),
        "splitting, 100,000 runs": cost(PAIR, 100_000),
        "splitting, 100,000 runs, two threads": cost(PAIR, 100_000, threads=2),
    }
    rows = [[name, dt, f"{1e9 * each * dt:.2f}", f"{scalar / each:.1f}"] for name, (each, dt) in costs.items()]
    print(wb.Table(["2,000 runs, one thread", "dt (s)", "ns a step", "times the baseline"], rows), "\n")
    ratios = [scalar / cost(case.team)[0] for case in wb.paper_cases()]
    print(f"splitting on the 18 cases, 2,000 runs: {min(ratios):.0f} to {max(ratios):.0f} times the baseline\n")


def real_motors():
    """Each row against the plain loop on the same team."""
    steps = {"step_size": 8.0, "diffusivity": 0.0}
    rows = []
    for label, team in {
        "40 nm of slack": with_laws(tether=ml.Slack(0.25, 40)),
        "50 nm of slack, 2 pN": replace(with_laws(tether=ml.Slack(0.25, 50)), trap_force=2.0),
        "8 nm steps": with_laws(**steps),
        "8 nm steps, 40 nm of slack, 2 pN": replace(with_laws(tether=ml.Slack(0.25, 40), **steps), trap_force=2.0),
    }.items():
        seconds, (times, *_) = best(lambda team=team: plain.simulate(team, 30, 1))
        scalar = seconds / times.sum()
        (few, dt), (many, _), (euler, _) = cost(team), cost(team, 20_000), cost(team, 500, scheme="euler")
        ratios = [f"{scalar / each:.0f}" for each in (few, many, euler)]
        rows.append([label, dt, f"{1e9 * many * dt:.2f}", *ratios])
    heads = ["dt (s)", "ns a step", "times the baseline: 2,000 runs", "20,000 runs", "Euler"]
    print(wb.Table(["splitting, one thread", *heads], rows), "\n")


def trap():
    """With peaks over 20 ms, and each row against the plain loop on the same team."""
    stepping = with_laws(tether=ml.Slack(0.25, 40), step_size=8.0, diffusivity=0.0)
    rows = []
    for label, team, stiffness in [
        *(("Hookean", PAIR, stiffness) for stiffness in (0.02, 0.1, 1.0)),
        ("8 nm steps, 40 nm of slack", stepping, 0.1),
    ]:
        team = replace(team, trap_stiffness=stiffness)
        seconds, (times, *_) = best(lambda team=team: plain.simulate(team, 60, 1, peak_window=0.02))
        (few, dt), (many, _) = (cost(team, n_runs, peak_window=0.02) for n_runs in (2000, 20_000))
        ratios = [f"{seconds / times.sum() / each:.0f}" for each in (few, many)]
        rows.append([f"{label}, {stiffness:g} pN/nm", dt, f"{1e9 * many * dt:.2f}", *ratios])
    heads = ["dt (s)", "ns a step", "times the baseline: 2,000 runs", "20,000 runs"]
    print(wb.Table(["stationary trap, splitting, one thread", *heads], rows), "\n")


def extras():
    """What back steps and frames add to the cost of a simulation, and frames against a loop of single paths."""
    stepping = replace(with_laws(step_size=8.0, diffusivity=0.0), trap_force=3.0)
    slack = stepping.motors[0], replace(stepping.motors[1], tether=ml.Slack(0.25, 40))
    rows = []
    for label, team, n_runs, options in [
        ("splitting", stepping, 10_000, {}),
        ("splitting, slack", replace(stepping, motors=slack), 4000, {}),
        ("splitting, in a trap", replace(stepping, trap_stiffness=0.1), 10_000, {}),
        ("splitting, eight motors", replace(stepping, motors=stepping.motors * 4), 320, {"max_time": 2.0}),
        ("Euler", stepping, 200, {"scheme": "euler"}),
    ]:
        variants = [(team.with_values({"backstep_rate": rate}), options) for rate in (0, 3, 30)]
        variants += [(team, options | {"frame_time": frame_time}) for frame_time in (0.05, 0.001)]
        without, *costs = np.min([[cpu_cost(each, n_runs, **given) for each, given in variants] for _ in range(5)], 0)
        rows.append([label, *(f"{each / without:.2f}" for each in costs)])
    heads = ["back steps at 3/s", "at 30/s", "20 frames a second", "1,000"]
    print(wb.Table(["8 nm steps: cost over a plain simulation's", *heads], rows), "\n")

    for scheme, n_runs, n_paths in (("splitting", 2000, 100), ("euler", 200, 20)):
        began = time.process_time()
        followed = sum(ml.sample_path(PAIR, seed, scheme, interval=0.05).time[-1] for seed in range(n_paths))
        looped = (time.process_time() - began) / followed
        filmed = cpu_cost(PAIR, n_runs, scheme=scheme, frame_time=0.05)
        print(f"20 frames a second, {scheme}: {looped / filmed:.0f} times as fast as a loop of sample_path")
    print()


def teams():
    rows = []
    for n in (2, 4, 8, 16):
        team = ml.Team(PAIR.motors * (n // 2))
        steps = [np.prod(cost(team, 1000, scheme=s, max_time=t)) for s, t in (("euler", 0.05), ("splitting", 2.0))]
        rows.append([n, *(f"{1e9 * step:.1f} ({1e9 * step / n:.2f})" for step in steps)])
    print(wb.Table(["motors", "Euler, ns a step (a motor)", "splitting"], rows), "\n")


def theories():
    for method in ("slow_switching", "finite_rate"):
        times = [1e3 * best(lambda c=case, m=method: ml.predict(c.team, m))[0] for case in wb.paper_cases()]
        print(f"{method} on the 18 cases: median {np.median(times):.0f} ms, at most {max(times):.0f} ms")


def fresh_processes():
    script = (
        "import resource, sys, time, motorlib as ml; began = time.perf_counter();"
        "ml.estimate(ml.simulate(ml.Team([ml.KINESIN_2] * 2, 5.0), int(sys.argv[1]), 1, sys.argv[2]));"
        "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3);"
        "print(f'{time.perf_counter() - began:.1f} s, peak {peak:.0f} MB')"
    )
    cases = [("first process", 16, "euler"), ("second process", 16, "euler"), ("a million runs", 10**6, "splitting")]
    with tempfile.TemporaryDirectory() as cache:
        for label, n_runs, scheme in cases:
            print(f"{label}: ", end="", flush=True)
            command = [sys.executable, "-c", script, str(n_runs), scheme]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)


if __name__ == "__main__":
    fresh_processes()  # first, since a child's peak memory starts from its parent's
    schemes()
    real_motors()
    trap()
    extras()
    teams()
    theories()
