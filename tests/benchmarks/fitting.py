"""How far `ml.fit` can be trusted, and how long it takes.

    python tests/benchmarks/fitting.py [PART ...]

The parts are speed, starts, detection, means_coverage, runs_coverage, pair_coverage, instruments, pair_instruments,
instrument_speed, joint, predictions and incomplete_teams. With no argument it runs them all, in about an hour and three
quarters. `speed` compares with lifelines, and `instrument_speed` with lumicks.pylake, if they are installed.
"""

import sys
import time
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

import motorlib as ml
from motorlib.display import Table, with_error

MOTOR = replace(ml.KINESIN_1, speed=700, stall_force=6, detachment=ml.Bell(1.5, 3.5))
ONE, PAIR = ml.Team([MOTOR]), ml.Team([ml.KINESIN_1, ml.KINESIN_2])
FOUR = ["speed", "stall_force", "detachment.rate", "detachment.force"]
TWO = ["speed", "detachment.rate"]
LOADS = np.arange(-2.0, 5.5, 1.0)


def true_value(team, name):
    motor = team.motors[int(name[5]) - 1] if name.startswith("motor") else team.motors[0]
    return reduce(getattr, name.removeprefix("motor1.").removeprefix("motor2.").split("."), motor)


def experiments(team, loads, n_runs, repeats, seed, min_time=0.0, max_time=None):
    """Independent tables of runs from the simulator, which shares no code with the theory that is fitted."""
    tables = []
    for k, load in enumerate(loads):
        runs = ml.simulate(replace(team, trap_force=load), n_runs * repeats, seed + k, max_time=max_time)
        columns = {"trap_force": load, "time": runs.time, "length": runs.length, "cut_off": runs.cut_off}
        tables.append(pd.DataFrame(columns | {"min_time": min_time, "repeat": np.arange(len(runs)) % repeats}))
    seen = pd.concat(tables).query("time > min_time")
    return [table for _, table in seen.groupby("repeat")]


def load_series(runs, statistics=("run_length", "velocity"), shrink=1.0):
    """Means as an experimenter would report them. With `shrink` the errors are understated, and with 0 left out."""
    rows = []
    for load, group in runs.groupby("trap_force"):
        velocity = group.length.sum() / group.time.sum()
        samples = {"run_length": group.length, "run_time": group.time}
        samples["velocity"] = velocity + (group.length - velocity * group.time) / group.time.mean()
        means = {name: samples[name].mean() for name in statistics}
        errors = {f"{name}_se": shrink * samples[name].sem() for name in statistics if shrink}
        rows.append({"trap_force": load} | means | errors)
    return pd.DataFrame(rows)


def force_clamp(n_runs, seed):
    """Each run at its own force and with its own detection limit. A Bell law's average is known in closed form."""
    rng = np.random.default_rng(seed)
    load, limit = rng.uniform(0, 8, n_runs), rng.choice([0.001, 0.005, 0.01], n_runs)
    rate = 30 * np.exp(-load / 5 + 0.3 * 4.1 / (2 * 5**2))
    return pd.DataFrame({"trap_force": load, "time": limit + rng.exponential(1 / rate), "min_time": limit})


MYOSIN = ml.Team([replace(MOTOR, speed=0, detachment=ml.CatchSlip(30, 5, 0, 1), tether=ml.Hookean(0.3))])
CATCH = ["detachment.catch_rate", "detachment.catch_force"]


def means_coverage(repeats=500):
    """Errors taken from the runs give a low mean more weight, a bias that falls as the runs grow in number."""
    for n_runs in (100, 500):
        print(f"{n_runs} runs at each of {len(LOADS)} loads")
        runs = experiments(ONE, LOADS, n_runs, repeats, seed=10)
        covered("means with errors", ONE, map(load_series, runs), FOUR)
        covered("errors 4 times too small", ONE, (load_series(each, shrink=0.25) for each in runs), TWO)
        covered("means without errors", ONE, (load_series(each, shrink=0) for each in runs), TWO)
        covered("mean times and lengths", ONE, (load_series(each, ("run_time", "run_length")) for each in runs), TWO)


def runs_coverage(repeats=300):
    short = experiments(ONE, [0, 2, 4], 100, repeats, seed=20, min_time=0.1, max_time=1.0)
    covered("runs, unseen and cut off", ONE, short, [*TWO, "diffusivity"])
    covered("force clamp", MYOSIN, (force_clamp(150, seed) for seed in range(repeats)), CATCH)


def pair_coverage(repeats=300):
    covered("runs of a pair", PAIR, experiments(PAIR, [0], 1000, repeats, 30, 0.05), ["motor2.attachment_rate"])


def covered(label, team, tables, free):
    """Print the per cent of 95% intervals that hold the truth."""
    hits = []
    for table in tables:
        fit = ml.fit(team, table, free)
        hits.append([fit.interval(name)[0] <= true_value(team, name) <= fit.interval(name)[1] for name in free])
    shares = ", ".join(f"{name} {share:.1f}" for name, share in zip(free, 100 * np.mean(hits, axis=0), strict=True))
    print(f"{label}: {shares} (± {100 * np.sqrt(0.95 * 0.05 / len(hits)):.1f})", flush=True)


def detection(repeats=100):
    tables = experiments(ONE, [0, 2, 4], 2000, repeats, seed=40, min_time=0.1, max_time=1.0)
    free, rows = FOUR[2:], []
    for label, dropped in {
        "both allowed for": [],
        "min_time ignored": ["min_time"],
        "cut_off ignored": ["cut_off"],
    }.items():
        fits = [ml.fit(ONE, table.drop(columns=["length", *dropped]), free) for table in tables]
        errors = 100 * np.array([[fit.values[name] / true_value(ONE, name) - 1 for name in free] for fit in fits])
        rows.append([label, *map(with_error, errors.mean(axis=0), errors.std(axis=0) / np.sqrt(repeats))])
    print(Table(["mean error, per cent", *free], rows))


def scaled(record, names, factors):
    """`record` with each number, or each of a table's values, multiplied by the next of `factors`."""
    for name in names:
        head, _, rest = name.partition(".")
        old = getattr(record, head)
        if rest:
            record = replace(record, **{head: scaled(old, [rest], factors)})
        else:
            new = [value * next(factors) for value in old] if isinstance(old, tuple) else old * next(factors)
            record = replace(record, **{head: new})
    return record


def starts(repeats=16):
    """Does a fit from values that are each a factor of 3 off reach the optimum that one from the truth does?"""
    laws = {
        "Bell": ({}, FOUR[2:]),
        "double exponential": (
            {"detachment": ml.DoubleExponential(6, 1, 10, 3)},
            [f"detachment.{side}_{part}" for side in ("assisting", "hindering") for part in ("rate", "force")],
        ),
        "catch-slip, power": (
            {"detachment": ml.CatchSlip(4, 3, 0.5, 2.5), "force_velocity": ml.Power(2)},
            [f"detachment.{way}_{part}" for way in ("catch", "slip") for part in ("rate", "force")]
            + ["force_velocity.exponent"],
        ),
        "table, linear, slack": (
            {"detachment": ml.Tabulated([-5, 0, 5], [8, 1, 4], "log"), "force_velocity": ml.Linear(),
             "tether": ml.Slack(0.25, 30)},
            ["detachment.values"],
        ),
        "steps, worm-like chain": ({"step_size": 8, "diffusivity": 0, "tether": ml.WormLikeChain(1, 100)}, FOUR[2:]),
    }  # fmt: skip
    rng, rows = np.random.default_rng(1), []
    for label, (changes, own) in laws.items():
        motor, free = replace(MOTOR, **changes), FOUR[:2] + own
        (runs,) = experiments(ml.Team([motor]), np.arange(-6.0, 6), 150, 1, seed=50)
        rows.append([label])
        for data in (load_series(runs), load_series(runs, shrink=0), runs):
            best, reached = ml.fit(ml.Team([motor]), data, free), 0
            for _ in range(repeats):
                start = scaled(motor, free, iter(3.0 ** rng.choice([-1, 1], 20)))
                try:
                    reached += ml.fit(ml.Team([start]), data, free).log_likelihood > best.log_likelihood - 0.5
                except ml.ConvergenceError as error:
                    print(label, error)
            rows[-1].append(reached)
    print(Table([f"of {repeats} starts", "means", "means without errors", "runs"], rows))


def timed(function):
    began = time.process_time()
    return function(), time.process_time() - began


def speed():
    off = ml.Team([replace(MOTOR, speed=300, stall_force=14, detachment=ml.Bell(4, 1.5))])
    off_pair = ml.Team([replace(ml.KINESIN_1, speed=400), replace(ml.KINESIN_2, speed=1200, attachment_rate=5)])
    off_myosin = ml.Team([replace(MYOSIN.motors[0], detachment=ml.CatchSlip(10, 2, 0, 1))])
    (runs,), clamp = experiments(ONE, np.linspace(0, 5.5, 12), 100, 1, seed=60), force_clamp(1000, seed=61)
    (pair_runs,) = experiments(PAIR, [-3, 0, 4], 3450, 1, seed=62, min_time=0.03)
    cases = {
        "one motor, means at 12 loads": (off, load_series(runs), FOUR),
        "one motor, each run at its own force": (off_myosin, clamp, CATCH),
        "a pair, runs at three loads": (
            off_pair,
            pair_runs,
            ["motor1.speed", "motor2.speed", "motor2.attachment_rate"],
        ),
    }
    ml.fit(ONE, load_series(runs), "speed")  # imports
    rows = []
    for label, (team, data, free) in cases.items():
        fit, seconds = timed(lambda: ml.fit(team, data, free))  # noqa: B023
        rows.append([label, len(data), len(free), f"{seconds:.2f}", f"{timed(lambda: fit.interval(free[-1]))[1]:.2f}"])  # noqa: B023
    print(Table(["from starts 2 to 3 times off", "rows", "free", "fit (s of CPU)", "one interval (s)"], rows))
    against_lifelines(off_myosin, clamp)


def against_lifelines(team, clamp):
    """An exponential regression with late entry and censoring, which is the one model that both can fit."""
    try:
        from autograd import numpy as anp
        from lifelines.fitters import ParametricRegressionFitter
    except ImportError:
        print("lifelines is not installed, so there is no comparison")
        return

    class Exponential(ParametricRegressionFitter):
        _fitted_parameter_names = ["rate"]

        def _cumulative_hazard(self, parameters, t, covariates):
            return t * anp.exp(anp.dot(covariates["rate"], parameters["rate"]))

    data = clamp.assign(time=np.minimum(clamp.time, 0.15), cut_off=clamp.time > 0.15)
    table = data.assign(ended=~data.cut_off)
    columns = {"duration_col": "time", "event_col": "ended", "entry_col": "min_time"}
    trials = [timed(lambda: Exponential().fit(table, regressors={"rate": "trap_force"}, **columns)) for _ in range(3)]
    theirs, their_time = min(trials, key=lambda trial: trial[1])
    ours, our_time = min((timed(lambda: ml.fit(team, data, CATCH)) for _ in range(3)), key=lambda trial: trial[1])
    intercept, slope = theirs.params_["rate"]
    ours_found = [1 / ml.predict(ours.team).run_time, ours.values[CATCH[1]], ours.errors[CATCH[1]]]
    theirs_found = [np.exp(intercept), -1 / slope, theirs.standard_errors_["rate"]["trap_force"] / slope**2]
    rows = [
        ["ml.fit", *ours_found, f"{ours.log_likelihood:.3f}", our_time],
        ["lifelines", *theirs_found, f"{theirs.log_likelihood_:.3f}", their_time],
    ]
    print(Table(["", "unloaded rate (1/s)", "force (pN)", "its error", "log-likelihood", "s of CPU"], rows))


UNLIKE = ml.Team([replace(MOTOR, attachment_rate=5), replace(MOTOR, speed=450, detachment=ml.Bell(2.5, 3))])


def drawn(team, n_runs, stiffness, seed):
    """Runs under a constant 2 pN, or in a stationary trap. Each has a frame's phase and a time left in the movie."""
    loaded = replace(team, trap_force=0 if stiffness else 2, trap_stiffness=stiffness)
    # Not the generator of that seed alone, which picks the starting motors: the limits would then depend on them.
    runs, rng = ml.simulate(loaded, n_runs, seed, start="one"), np.random.default_rng([seed, 1])
    columns = {"trap_force": loaded.trap_force, "trap_stiffness": stiffness, "time": runs.time}
    columns |= {"end_force": runs.end_force} if stiffness else {"length": runs.cargo_length}
    return pd.DataFrame(columns | {"phase": rng.random(n_runs), "left": rng.uniform(0.5, 3, n_runs)})


def drawn_incomplete(team, n_runs, stiffness, seed):
    """Runs of a pair, of which 30% are made by one of its motors alone."""
    teams = [(0.7, team), *((0.15, ml.Team([motor])) for motor in team.motors)]
    tables = [drawn(own, round(share * n_runs), stiffness, seed + 10 * k) for k, (share, own) in enumerate(teams)]
    return pd.concat(tables, ignore_index=True)


def recordings(team, n_runs, seed, drawn=drawn):
    """What each instrument would report of the same runs, and whether the speed can be fitted too."""
    runs = drawn(team, n_runs, 0, seed)
    times, long = runs.drop(columns="length"), runs.query("length > 100").assign(min_length=100)
    yield "frames", times.assign(time=np.floor(runs.time / 0.1 - runs.phase) / 10, frame_time=0.1).query("time > 0"), 0
    yield "time_limit", times.assign(time_limit=runs.left).query("time < left"), 0
    field = 1000 * long.left
    yield "lengths", long.assign(length=np.minimum(long.length, field), cut_off=long.length > field, time=None), 0
    yield "min_length and times", long, 1
    runs = drawn(team, n_runs, 0.05, seed + 1).assign(min_force=lambda runs: np.where(runs.phase < 0.5, 1, 1.5))
    runs = runs.query("end_force > min_force")
    yield "end forces", runs.drop(columns="time"), 0
    yield "end forces and times", runs, 1
    yield "end forces, times and min_time", runs.query("time > 0.1").assign(min_time=0.1), 1


def recorded_fit(team, table, free):
    return ml.fit(team, table, free, "cargo", start="one")


def instruments(team=ONE, n_runs=600_000, repeats=300, prefix=""):
    """The bias of one fit to all the runs, then the mean error and coverage of fits to 1,000 of them at a time.

    Those fits free the detachment rate alone.
    """
    rate = f"{prefix}detachment.rate"
    for label, table, with_speed in recordings(team, n_runs, seed=70):
        whole = recorded_fit(team, table, [rate, f"{prefix}speed"][: 1 + with_speed])
        truth = {name: true_value(team, name) for name in whole.values}
        biases = [with_error(100 * (whole.values[n] / x - 1), 100 * whole.errors[n] / x) for n, x in truth.items()]
        count = min(repeats, len(table) // 1000)
        fits = [recorded_fit(team, table[1000 * k : 1000 * (k + 1)], rate) for k in range(count)]
        errors = 100 * np.array([fit.values[rate] / truth[rate] - 1 for fit in fits])
        held = np.mean([low <= truth[rate] <= high for low, high in (fit.interval(rate) for fit in fits)])
        print(
            f"{label}: bias (%) {', '.join(biases)} from {len(table):,} runs. {count} fits: mean error "
            f"{with_error(errors.mean(), errors.std() / np.sqrt(count))}, coverage "
            f"{with_error(100 * held, 100 * np.sqrt(0.95 * 0.05 / count))}, {sum(bool(f.warnings) for f in fits)} warn",
            flush=True,
        )


def pair_instruments():
    instruments(UNLIKE, 400_000, 200, "motor1.")


def instrument_speed():
    """Of fits to 1,000 runs, from a rate and a speed that are off by a factor of 2 and of 1.5."""
    rows = {}
    for team, prefix in ((ONE, ""), (UNLIKE, "motor1.")):
        off = ml.Team([replace(team.motors[0], speed=470, detachment=ml.Bell(3, 3.5)), *team.motors[1:]])
        for label, table, with_speed in recordings(team, 3000, seed=80):
            free = [f"{prefix}detachment.rate", f"{prefix}speed"][: 1 + with_speed]
            seconds = timed(lambda: recorded_fit(off, table[:1000], free))[1]  # noqa: B023
            rows.setdefault(label, [label, len(free)]).append(f"{seconds:.2f}")
    print(Table(["s of CPU", "free", "one motor", "a pair"], rows.values()), flush=True)
    against_pylake()


def against_pylake():
    try:
        from lumicks.pylake import DwelltimeModel
    except ImportError:
        print("lumicks.pylake is not installed, so there is no comparison")
        return
    rng, team = np.random.default_rng(90), ml.Team([replace(MOTOR, detachment=ml.Constant(3))])
    frames = np.floor(rng.exponential(10, 2000) - rng.random(2000))
    times = frames[(frames >= 2) & (frames <= 30)][:1000] / 10
    limits = {"min_observation_time": 0.2, "max_observation_time": 3.0, "discretization_timestep": 0.1}
    data = {"time": times, "min_time": 0.2, "time_limit": 3.0, "frame_time": 0.1}
    (ours, our_time), (theirs, their_time) = (
        min((timed(fit) for _ in range(5)), key=lambda trial: trial[1])
        for fit in (lambda: ml.fit(team, data, "detachment"), lambda: DwelltimeModel(times, **limits))
    )
    rows = [
        ["ml.fit", ours.values["detachment.rate"], f"{ours.log_likelihood:.3f}", our_time],
        ["pylake", 1 / theirs.lifetimes[0], f"{theirs.log_likelihood:.3f}", their_time],
    ]
    print(Table(["", "rate (1/s)", "log-likelihood", "s of CPU"], rows))


def joint():
    """The attachment rate from 1,000 runs of a pair, alone and with as many of a lone motor. It is truly 4/s."""
    pair, free = ml.Team([MOTOR] * 2), ["attachment_rate", "detachment"]
    (singles,), (pairs,) = experiments(ONE, [0, 2, 4], 333, 1, seed=100), experiments(pair, [0], 1000, 1, seed=110)
    for label, teams, tables in (("pairs", pair, pairs), ("singles and pairs", [ONE, pair], [singles, pairs])):
        fit, seconds = timed(lambda: ml.fit(teams, tables, free))  # noqa: B023
        low, high = fit.interval(free[0])
        print(f"{label}: {fit.values[free[0]]:.2f}, from {low:.2f} to {high:.2f}, in {seconds:.1f} s", flush=True)


def predictions(repeats=300):
    """How often the 95% intervals for a pair and for three motors hold the truth, from 300 runs of one motor."""
    names = ("run_length", "run_time", "velocity", "diffusivity")
    teams = {"a pair at 4 pN": ml.Team([MOTOR] * 2, 4), "three motors at 8 pN": ml.Team([MOTOR] * 3, 8)}
    truths = {label: ml.predict(team) for label, team in teams.items()}
    hits = {label: [] for label in teams}
    for table in experiments(ONE, [0, 2, 4], 100, repeats, seed=120, min_time=0.05):
        fit = ml.fit(ONE, table, FOUR)
        for label, team in teams.items():
            found = fit.predict(team, check=False)
            ends = [found.interval(name) for name in names]
            hits[label].append(
                [low <= getattr(truths[label], n) <= high for n, (low, high) in zip(names, ends, strict=True)]
            )
    rows = [[label, *(f"{share:.1f}" for share in 100 * np.mean(held, axis=0))] for label, held in hits.items()]
    print(Table([f"per cent (± {100 * np.sqrt(0.95 * 0.05 / repeats):.1f})", *names], rows), flush=True)


def incomplete_teams(n_runs=200_000):
    """The bias of the attachment rate (per cent) when 30% of unlike pairs lack a motor, for each instrument."""
    team = UNLIKE.with_values({"attachment_rate": 6})
    for label, table, _ in recordings(team, n_runs, seed=130, drawn=drawn_incomplete):
        if label == "lengths":  # equal lengths share one sum over times
            table = table.round({"length": 0})
        found = []
        for free, share in (([], 0), ([], 0.3), (["incomplete"], 0)):
            fit = ml.fit(team, table, ["attachment_rate", *free], "cargo", start="one", incomplete=share)
            found.append(
                with_error(100 * (fit.values["attachment_rate"] / 6 - 1), 100 * fit.errors["attachment_rate"] / 6)
            )
        share = with_error(fit.values["incomplete"], fit.errors["incomplete"])
        print(
            f"{label}: share ignored {found[0]}, fixed {found[1]}, free {found[2]} with a share of {share}", flush=True
        )


if __name__ == "__main__":
    parts = (speed, starts, detection, means_coverage, runs_coverage, pair_coverage)
    parts += (instruments, pair_instruments, instrument_speed, joint, predictions, incomplete_teams)
    parts = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or parts:
        parts[name]()
