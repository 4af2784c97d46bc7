"""What an instrument does to runs: frames, limits, lengths without times, and a stationary trap."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from support import K1, K2

import motorlib as ml
from motorlib import workbook as wb
from motorlib.inference.censored import Forces
from motorlib.inference.forward import Forward
from motorlib.inference.incomplete import Mixture
from motorlib.model.setup import Setup
from motorlib.theory.finite_rate import recorded

MOTOR = replace(K1, speed=700, stall_force=6, detachment=ml.Bell(1.5, 3.5))
STEADY = replace(K1, detachment=ml.Constant(2), attachment_rate=3)
PAIR = ml.Team([MOTOR, replace(K2, detachment=ml.Bell(3, 3))])
RATE = "detachment.rate"


def simulated(team, n_runs, seed=1, **options):
    runs = ml.simulate(team, n_runs, seed, **options)
    columns = {"end_force": runs.end_force} if team.trap_stiffness else {"length": runs.length}
    return pd.DataFrame(columns | {"time": runs.time, "cut_off": runs.cut_off})


def assert_recovers(fit, truth):
    for name, value in truth.items():
        assert abs(fit.values[name] - value) < 4 * fit.errors[name] < 0.5 * abs(value), fit
    assert not fit.warnings
    wb.plot_fit(fit)
    plt.close("all")


@pytest.mark.parametrize("frames", [(0.0, 0.0), (0.1, 0.6), (0.0, 0.25)])
def test_frames_and_limits_by_row_give_the_likelihood_written_out(frames):
    rng = np.random.default_rng(1)
    frame, least, limit = rng.choice(frames, 3000), rng.choice([0.05, 0.3], 3000), rng.uniform(0.7, 3, 3000)
    time, step = rng.exponential(0.5, 3000), np.where(frame, frame, np.nan)
    time = np.where(frame, frame * np.floor(time / step - rng.random(3000)), time)
    seen = (time >= least) & (time <= limit)
    data = {"time": time, "frame_time": frame, "min_time": least, "time_limit": limit}
    low = np.where(frame, frame * np.ceil(least / step - 0.05), least)
    high = np.where(frame, frame * (np.floor(limit / step + 0.05) + 1), limit)

    def cost(k):
        ending = np.where(frame, 1 - np.exp(-k * frame), k) * np.exp(-k * time)
        return -np.log(ending / (np.exp(-k * low) - np.exp(-k * high)))[seen].sum()

    best = minimize_scalar(cost, bounds=(0.5, 8))
    error = 0.01 / np.sqrt(cost(best.x + 0.01) + cost(best.x - 0.01) - 2 * best.fun)
    fit = ml.fit(ml.Team([replace(STEADY, detachment=ml.Constant(6))]), pd.DataFrame(data)[seen], RATE)
    assert fit.values[RATE] == pytest.approx(best.x, abs=0.03 * error)
    assert fit.errors[RATE] == pytest.approx(error, rel=0.05)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert_recovers(fit, {RATE: 2})


@pytest.mark.parametrize("shortest", [0, 1])
def test_runs_of_one_frame_count_only_if_there_are_any(shortest):
    frames = np.arange(shortest, 12).repeat(2 ** np.arange(12 - shortest)[::-1])
    fit = ml.fit(ml.Team([STEADY]), {"time": np.round(frames / 30, 3), "frame_time": 1 / 30}, RATE)
    assert fit.values[RATE] == pytest.approx(30 * np.log(1 + 1 / (frames - shortest).mean()), rel=1e-3)


@pytest.mark.parametrize(
    ("per_second", "frame_time", "digits", "least", "most"),
    [(30, 0.033, 9, 6, 15), (30, 0.033, 3, 60, 90), (30, 0.033, 2, 2, 30), (60, 0.017, 4, 6, 30), (15, 0.067, 3, 3, 9)],
)
def test_limits_are_counted_in_frames_as_the_times_are(per_second, frame_time, digits, least, most):
    """A rounded frame_time gives the fit that the exact one does, whatever the times were rounded to."""
    frames = least + np.random.default_rng(1).geometric(-np.expm1(-10 / per_second), 3000) - 1
    exact = {
        "time": frames[frames <= most] / per_second,
        "min_time": least / per_second,
        "time_limit": most / per_second,
    }
    rounded = {name: np.round(values, digits) for name, values in exact.items()}
    right = ml.fit(ml.Team([STEADY]), exact | {"frame_time": 1 / per_second}, RATE)
    fit = ml.fit(ml.Team([STEADY]), rounded | {"frame_time": frame_time}, RATE)
    assert fit.values[RATE] == pytest.approx(right.values[RATE], rel=5e-3)
    assert abs(fit.values[RATE] - 10) < 4 * fit.errors[RATE]
    assert f"the frame_time {frame_time} s" in fit.notes[-1] and np.array_equal(fit.data["time"], rounded["time"])


def test_a_stray_run_of_time_zero_is_named_and_spares_other_movies():
    team, rng = ml.Team([STEADY]), np.random.default_rng(1)
    time = 0.5 * rng.geometric(-np.expm1(-0.5), 956)
    clean = ml.fit(team, {"time": time, "frame_time": 0.5}, RATE)
    assert not clean.warnings and "taken to be lost" in clean.notes[-1]
    (warning,) = ml.fit(team, {"time": np.append(time, 0), "frame_time": 0.5}, RATE).warnings
    assert "has 1 of time 0" in warning and "min_time of 0.5 s" in warning

    with_zeros = 0.25 * (rng.geometric(-np.expm1(-0.25), 1000) - 1)
    both = {"time": np.append(time, with_zeros), "frame_time": np.repeat([0.5, 0.25], [956, 1000])}
    assert_recovers(ml.fit(team, both, RATE), {RATE: 1})


def test_a_filmed_pair_has_the_law_of_its_three_states():
    """With constant rates the survival is a sum of two exponentials, each of which a frame's phase averages."""
    frame, times = 0.2, 0.2 * np.arange(12)
    rates, modes = np.linalg.eig(-np.array([[-4.0, 4.0], [3.0, -5.0]]))
    shares = modes[0] * np.linalg.solve(modes, np.ones(2)) * -np.expm1(-rates * frame) / (rates * frame)
    log_survival, _, mean, _ = recorded.run_law(Setup(ml.Team([STEADY] * 2)), times, times < 0, frame)
    assert np.exp(log_survival) == pytest.approx(np.exp(-np.outer(times, rates)) @ shares, rel=1e-4)
    assert mean[0] == pytest.approx(0, abs=1e-6)


def test_a_filmed_pairs_lengths_are_those_between_frames_of_its_paths():
    team, frame, rng, found = replace(PAIR, trap_force=5), 0.05, np.random.default_rng(1), []
    for seed in range(80):
        path = ml.sample_path(team, seed, interval=1e-3)
        seen = np.arange(frame * rng.random(), path.time[-1], frame)
        if len(seen) > 1:
            found.append([seen[-1] - seen[0], np.diff(np.interp(seen[[0, -1]], path.time, path.cargo))[0]])
    times, lengths = np.transpose(found)
    *_, mean, variance = recorded.run_law(Setup(team, observe="cargo"), times, times < 0, frame)
    residuals = (lengths - mean) / np.sqrt(variance)
    assert abs(residuals.mean()) < 4 / np.sqrt(len(times)) and abs(residuals.std() - 1) < 4 / np.sqrt(2 * len(times))


def test_long_runs_of_one_motor_have_an_exponential_tail():
    team, least = ml.Team([replace(STEADY, diffusivity=20_000)]), np.tile([100, 400], 200)
    lengths = least + np.random.default_rng(1).exponential(450, 400)
    cut_off = lengths > 1500
    lengths = np.minimum(lengths, 1500)
    fit = ml.fit(team, {"length": lengths, "min_length": least, "cut_off": cut_off}, RATE)
    decay = (~cut_off).sum() / (lengths - least).sum()
    assert fit.values[RATE] == pytest.approx(ml.predict(team).velocity * decay + 20_000 * decay**2, rel=3e-3)


@pytest.mark.parametrize("motor", [replace(MOTOR, speed=-700), replace(MOTOR, step_size=8, diffusivity=0)])
def test_lengths_alone_from_far_off_with_a_least_time(motor):
    data = simulated(ml.Team([motor], 2 * motor.direction), 4000).query("time > 0.2 and abs(length) > 44")
    start = ml.Team([replace(motor, detachment=ml.Bell(100, 3.5))], 2 * motor.direction)
    assert_recovers(ml.fit(start, data.assign(time=None, min_time=0.2, min_length=44), RATE), {RATE: 1.5})


@pytest.mark.parametrize("load", [0, 4])
def test_a_least_length_beside_times(load):
    data = simulated(ml.Team([MOTOR], load), 8000)
    data["length"] += np.random.default_rng(1).normal(0, 20, len(data))
    start, free = ml.Team([replace(MOTOR, speed=300, detachment=ml.Bell(4, 3.5))], load), {RATE: 1.5, "speed": 700}
    data = data.query("abs(length) > 80")
    assert_recovers(ml.fit(start, data.assign(min_length=80), free), free)
    assert ml.fit(start, data, free).warnings


@pytest.mark.parametrize("unevenness", [0, 0.15])
def test_frames_a_least_length_and_cut_off_runs_of_motors_that_differ(unevenness):
    rng, team = np.random.default_rng(1), ml.Team([STEADY])
    frames = np.floor(rng.exponential(5, 12_000) - rng.random(12_000))
    time = 0.1 * np.clip(frames, 0, 12)
    length = rng.normal(
        ml.predict(team).velocity * time * rng.normal(1, unevenness, 12_000), np.sqrt(5000 * time + 900)
    )
    data = pd.DataFrame({"time": time, "length": length, "cut_off": frames >= 12, "frame_time": 0.1, "min_time": 0.2})
    truth = {RATE: 2, "speed": 790}
    assert_recovers(ml.fit(team, data.query("time > 0.15 and length > 300").assign(min_length=300), truth), truth)


def test_an_interval_beside_a_least_length_is_as_wide_as_the_error_says():
    """With thousands of runs the likelihood is nearly normal, if the profile uses the one that was maximised."""
    rng = np.random.default_rng(7)
    time = rng.exponential(0.5, 5000)
    length = rng.normal(600 * time * rng.normal(1, 0.1, 5000), np.sqrt(6000 * time + 400))
    data = pd.DataFrame({"time": time, "length": length, "min_length": 100}).query("abs(length) > 100")
    fit = ml.fit(ml.Team([replace(MOTOR, speed=440)]), data, ["speed", RATE])
    assert np.ptp(fit.interval(RATE)) == pytest.approx(2 * 1.96 * fit.errors[RATE], rel=0.02)


def test_a_least_length_in_an_even_tug_of_war():
    plus = replace(K1, speed=800, detachment=ml.Bell(1, 4))
    team = ml.Team([plus, replace(plus, speed=-800, stall_force=6)])
    fit = ml.fit(team, simulated(team, 400, 2).query("abs(length) > 300").assign(min_length=300), "motor2." + RATE)
    assert_recovers(fit, {"motor2." + RATE: 1})
    assert not any("speeds" in note for note in fit.notes)


def test_a_pairs_lengths_alone():
    data = simulated(PAIR, 4000).query("length > 150").assign(time=None, min_length=150)
    assert_recovers(ml.fit(PAIR, data, "motor2." + RATE), {"motor2." + RATE: 3})


@pytest.mark.parametrize(("sign", "observe"), [(1, "cargo"), (-1, "tracking")])
def test_the_laws_in_a_trap_add_up_to_the_backward_equations_means(sign, observe):
    team = ml.Team([replace(MOTOR, speed=sign * 700)], sign * 5.0, trap_stiffness=0.05)  # so that no force is near 0
    setup, means, sizes = Setup(team, observe=observe), ml.predict(team, observe=observe), np.linspace(0, 12, 1200)
    _, density, time, variance, _ = recorded.force_law(setup, sizes)
    found = np.trapezoid(density * [sizes, time, variance + (time - means.run_time) ** 2], sizes)
    assert found == pytest.approx([abs(means.end_force), means.run_time, means.run_time_variance], rel=3e-3)
    times = np.linspace(0, 15 * means.run_time, 1500)
    log_survival, log_hazard, force, _ = recorded.trap_law(setup, times, 0 * times + 5.3)
    above = sizes >= 5.3
    expected = recorded.force_law(setup, np.array([5.3]))[0, 0], np.trapezoid((density * sizes)[above], sizes[above])
    found = np.exp(log_survival[0]), np.trapezoid(np.exp(log_survival + log_hazard) * force, times)
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("kind", ["forces", "some times", "filmed", "lengths"])
def test_end_forces_in_traps_that_differ_by_row(kind):
    tables = [
        simulated(ml.Team([MOTOR], trap_stiffness=each), 900, seed).assign(trap_stiffness=each, min_force=seed)
        for seed, each in ((1, 0.04), (2, 0.1))
    ]
    data, truth = pd.concat(tables, ignore_index=True).query("end_force > min_force"), {RATE: 1.5, "stall_force": 6}
    if kind == "filmed":
        frames = np.floor(data.time / 0.05 - np.random.default_rng(1).random(len(data)))
        data = data.assign(time=0.05 * frames, frame_time=0.05, time_limit=0.8).query("0 < time < 0.81")
    elif kind == "lengths":
        data = data.assign(length=data.end_force / data.trap_stiffness, end_force=None)
    else:
        data = data.assign(time=data.time.where((data.index % 2 == 0) & (kind == "some times")))
    start = ml.Team([replace(MOTOR, stall_force=3, detachment=ml.Bell(4, 3.5))], trap_stiffness=0.5)
    assert_recovers(ml.fit(start, data, truth, "cargo"), truth)


def test_interpolating_between_stiffnesses_changes_nothing():
    team, stiffness = ml.Team([MOTOR]), np.random.default_rng(1).uniform(0.03, 0.09, 500)
    laws = []
    for rows in (500, 3):
        table = {"trap_force": np.zeros(rows), "trap_stiffness": stiffness[:rows]}
        forward = Forward(Setup(team, observe="cargo"), table)
        forward.refine(team)
        laws.append(forward.interpolated(recorded.force_law, team, np.arange(3), np.zeros(3), np.array([1.0, 3, 6])))
        assert len(forward.nodes) < 9
    assert laws[0] == pytest.approx(laws[1], rel=5e-3, abs=1e-3)  # the second is that of the theory


def test_the_density_of_end_forces_holds_over_two_decades_of_stiffness():
    """The mean force is smooth in the stiffness, while its density changes shape."""
    team, stiffness = ml.Team([MOTOR]), np.geomspace(0.004, 0.4, 25).repeat(3)
    force = np.tile([0.3, 1.0, 1.6], 25) * 5 * stiffness / (stiffness + 0.02)
    table = {"trap_force": 0 * force, "trap_stiffness": stiffness, "end_force": force, "cut_off": 0 * force}
    variable = Forces([Setup(team, observe="cargo")], table)
    while variable.refine(Mixture(team)):
        pass
    terms = variable.terms(Mixture(team), np.arange(75), force)
    for rows in np.arange(75).reshape(25, 3)[1::4]:
        setup = Setup(replace(team, trap_stiffness=stiffness[rows[0]]), observe="cargo")
        density = np.exp(terms.log_hazard - terms.cumulative_hazard)[rows]
        assert density == pytest.approx(recorded.force_law(setup, force[rows])[1], rel=0.02)


def test_a_teams_stiffness_counts_for_times_alone():
    team = ml.Team([MOTOR], trap_stiffness=0.05)
    fit = ml.fit(team, simulated(team, 1000, max_time=0.4).drop(columns="end_force"), RATE)
    assert_recovers(fit, {RATE: 1.5})
    assert any("team's 0.05 pN/nm" in note for note in fit.notes)


def test_a_pairs_end_forces_with_a_force_clamp_and_the_means_of_three():
    lone, trapped, three = ml.Team([MOTOR]), replace(PAIR, trap_stiffness=0.08), ml.Team([MOTOR] * 3, 4)
    forces = simulated(trapped, 1500, start="one").query("end_force > 1").assign(min_force=1)
    found = ml.estimate(ml.simulate(three, 300, 3))
    means = {"run_time": [found.run_time], "run_time_se": [found.errors.run_time]}
    tables, truth = [simulated(lone, 300, 2), forces, means], {"kinesin-1.detachment.rate": 1.5}
    assert_recovers(ml.fit([lone, trapped, three], tables, truth, "cargo", start=["all", "one", "all"]), truth)


def test_mean_end_forces_against_stiffness():
    team, stiffnesses = ml.Team([MOTOR]), [0.02, 0.05, 0.1]
    forces = [ml.predict(replace(team, trap_stiffness=each)).end_force for each in stiffnesses]
    data = {"trap_stiffness": stiffnesses, "end_force": forces, "end_force_se": 0.05}
    fit = ml.fit(ml.Team([replace(MOTOR, stall_force=9)]), data, "stall_force")
    assert fit.values["stall_force"] == pytest.approx(6, rel=2e-3) and fit.degrees_of_freedom == 2
    assert_recovers(fit, {"stall_force": 6})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"time": [0, 0.5, 1.5]}, "row 1 .*frame_time.*--min-time"),
        ({"time": [0.2, 0.3], "frame_time": 0.2}, "whole number of frames, but row 2"),
        ({"time": [0.033, 0.1], "min_time": 1 / 30}, "at least min_time.*by rounding"),
        ({"time": [1, 3], "time_limit": 2}, "at most time_limit"),
        ({"time": [1, 2], "time_limit": 2, "cut_off": [0, 1]}, "either kept as cut_off"),
        ({"length": [400, -200], "min_length": 300}, "at least min_length in size, but row 2"),
        ({"end_force": [1, 2]}, "trap_stiffness must be above 0"),
        ({"end_force": [1, 2], "trap_stiffness": 0.1, "min_force": 1.5}, "at least min_force"),
        ({"end_force": [1, 2], "trap_stiffness": 0.1, "min_time": 0.1}, "time must be given in a trap"),
        ({"length": [10, 20], "trap_stiffness": 0.1, "trap_force": 1}, "give end_force"),
        ({"end_force": [1, 2], "end_force_se": 0.1, "trap_stiffness": 0.1, "min_force": 1}, "mixes columns"),
    ],
)
def test_bad_records(data, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(ml.Team([MOTOR]), data, RATE)
