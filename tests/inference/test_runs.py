import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from support import K1, K2, MIXED

import motorlib as ml
from motorlib.inference.forward import Forward, Query
from motorlib.model.setup import Setup
from motorlib.theory.finite_rate.recorded import run_law

MOTOR = replace(K1, speed=700, stall_force=6, detachment=ml.Bell(1.5, 3.5))
STILL = ml.Team([replace(K1, speed=0, detachment=ml.Constant(3))])


def simulated(team, loads, n_runs, min_time=0.0, **options):
    tables = []
    for seed, load in enumerate(loads):
        runs = ml.simulate(replace(team, trap_force=load), n_runs, seed, **options)
        columns = {name: getattr(runs, name) for name in ("time", "length", "cargo_length", "cut_off")}
        tables.append(pd.DataFrame(columns | {"trap_force": load, "min_time": min_time}))
    return pd.concat(tables).query("time > min_time")


def assert_recovers(fit, truth):
    for name, value in truth.items():
        assert abs(fit.values[name] - value) < 4 * fit.errors[name] < abs(value), fit


def test_an_exponential_with_late_entry_and_censoring_has_its_closed_form():
    rng = np.random.default_rng(1)
    limit = rng.choice([0.0, 0.02, 0.1], 60)
    time = np.minimum(limit + rng.exponential(0.1, 60), 0.25)
    ended, exposure = (time < 0.25).sum(), (time - limit).sum()
    fit = ml.fit(STILL, {"time": time, "min_time": limit, "cut_off": time == 0.25}, "detachment.rate")

    def log_likelihood(rate):
        return ended * np.log(rate) - rate * exposure

    rate = ended / exposure
    assert fit.values["detachment.rate"] == pytest.approx(rate, rel=3e-3)
    assert fit.errors["detachment.rate"] == pytest.approx(rate / np.sqrt(ended), rel=1e-2)
    assert fit.aic == pytest.approx(2 - 2 * log_likelihood(rate), abs=1e-3)
    for level, drop in ((0.95, 1.9207), (0.6827, 0.5)):
        floor = log_likelihood(rate) - drop
        ends = [brentq(lambda x, y=floor: log_likelihood(x) - y, *span) for span in ((1, rate), (rate, 99))]
        assert fit.interval("detachment.rate", level) == pytest.approx(ends, rel=2e-3)


def test_each_run_may_have_its_own_force_and_the_law_found_is_the_instantaneous_one():
    rng = np.random.default_rng(2)
    load = rng.uniform(-1, 8, 20_000)
    blur = np.exp(1.0 * 4.1 / (2 * 2.5**2))  # the mean of exp(-F / 2.5) over the thermal force: 39% more
    time = 0.002 + rng.exponential(1 / (30 * blur * np.exp(-load / 2.5)))
    myosin = replace(K1, speed=0, detachment=ml.CatchSlip(10, 7.5, 0, 1), tether=ml.Hookean(1.0))
    free = {"detachment.catch_rate": 30, "detachment.catch_force": 2.5}
    fit = ml.fit(ml.Team([myosin]), {"trap_force": load, "time": time, "min_time": 0.002}, free)
    assert_recovers(fit, free)
    assert not any("run times" in warning for warning in fit.warnings)


@pytest.mark.parametrize("observe", ["tracking", "cargo"])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_motor_from_three_times_off(sign, observe):
    data = simulated(ml.Team([replace(MOTOR, speed=sign * 700)]), sign * np.array([0, 2, 4]), 800, 0.05, max_time=0.8)
    start = replace(MOTOR, speed=sign * 2100, stall_force=2, diffusivity=800, detachment=ml.Bell(0.5, 10))
    truth = {"speed": sign * 700, "stall_force": 6, "diffusivity": 2500}
    truth |= {"detachment.rate": 1.5, "detachment.force": 3.5}
    fit = ml.fit(ml.Team([start]), data, truth, observe)
    assert_recovers(fit, truth)
    assert not fit.warnings
    low, high = fit.interval("speed")
    assert low < fit.values["speed"] < high and high - low == pytest.approx(2 * 1.96 * fit.errors["speed"], rel=0.05)


def test_errors_of_position_and_unequal_motors_do_not_bias_a_stepping_motor():
    stepping = ml.Team([replace(MOTOR, step_size=8, diffusivity=0)])
    data, rng = simulated(stepping, [0, 3], 1500), np.random.default_rng(3)
    data["length"] = data.length * rng.normal(1, 0.15, len(data)) + rng.normal(0, 30, len(data))
    data.iloc[::3, data.columns.get_loc("length")] = np.nan
    assert_recovers(ml.fit(stepping, data, ["speed", "stall_force"]), {"speed": 700, "stall_force": 6})


def test_a_pair_gives_one_motors_attachment_rate_and_speed():
    data = simulated(MIXED, [0, 4], 2500, min_time=0.05, max_time=1.0, start="one")
    start = replace(MIXED, motors=[K1, replace(K2, attachment_rate=5, speed=1200)])
    truth = {"motor2.attachment_rate": 16, "motor2.speed": 500}
    fit = ml.fit(start, data, truth, "cargo", start="one")
    assert_recovers(fit, truth)
    assert fit.team.motors[0] == K1 and not fit.warnings


@pytest.mark.parametrize("observe", ["tracking", "cargo"])
def test_a_pairs_lengths_given_their_times_add_up_to_the_backward_equations_moments(observe):
    team = ml.Team([K1, replace(K2, tether=ml.Slack(0.15, 10))], 3)
    moments = ml.predict(team, observe=observe)
    times = np.geomspace(1e-5, 25, 2000) * moments.run_time
    log_survival, log_hazard, mean, variance = run_law(Setup(team, observe=observe), times, np.zeros(2000, bool))
    density, second = np.exp(log_hazard + log_survival), variance + (mean - moments.run_length) ** 2
    assert np.trapezoid(density * mean, times) == pytest.approx(moments.run_length, rel=3e-4)
    assert np.trapezoid(density * second, times) == pytest.approx(moments.run_length_variance, rel=3e-4)


def test_the_lengths_of_cut_off_runs_agree_with_simulation():
    team = replace(MIXED, trap_force=4)
    runs = ml.simulate(team, 40_000, 1, max_time=0.1)
    lengths, (*_, mean, variance) = runs.length[runs.cut_off], run_law(Setup(team), np.array([0.1]), np.array([True]))
    assert abs(lengths.mean() - mean[0]) < 4 * lengths.std() / np.sqrt(len(lengths)) + 0.01 * mean[0]
    assert lengths.var() == pytest.approx(variance[0], rel=4 * np.sqrt(2 / len(lengths)) + 0.01)


@pytest.mark.parametrize("motors", [[replace(K1, tether=ml.Slack(0.25, 60))], [K1, K2]])
def test_interpolating_between_loads_changes_nothing(motors):
    team, rng = ml.Team(motors), np.random.default_rng(4)
    loads, times, cut_off = rng.uniform(-1, 4, 3000), rng.uniform(0.02, 0.8, 3000), rng.random(3000) < 0.5
    laws = []
    for rows in (3000, 5):
        forward = Forward(Setup(team, observe="cargo"), {"trap_force": loads[:rows]})
        forward.refine(team)
        laws.append(np.array(forward.run_law(team, Query(np.arange(5), times[:5], cut_off[:5]), np.zeros(5)).arrays))
    many, few = laws
    assert many == pytest.approx(few, rel=5e-3, abs=5e-3)


def test_a_wrong_law_is_reported_and_loses_by_aic():
    data = simulated(ml.Team([replace(MOTOR, detachment=ml.Bell(1, 1.5))]), [0, 5], 500)
    right = ml.fit(ml.Team([MOTOR]), data, "detachment")
    wrong = ml.fit(ml.Team([replace(MOTOR, detachment=ml.Constant(2), stall_force=9)]), data, "detachment")
    assert wrong.aic > right.aic + 10 and not right.warnings
    assert [warning[:15] for warning in wrong.warnings] == ["The run times d", "The lengths do "]


def test_a_distributions_memory_does_not_grow_with_its_times():
    team = replace(MIXED, motors=[replace(motor, diffusivity=10) for motor in MIXED.motors])
    peaks = []
    for count in (10, 10_000):
        tracemalloc.start()
        ml.run_time_distribution(team, np.linspace(0, 2, count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 10_000 * 8 * 50  # a few dozen numbers a time, where the grid has thousands


def test_the_rate_of_back_steps_shows_in_the_scatter_of_lengths():
    """With steps d, a length has the variance d² (v / d + 2 b) t, for the back-step rate b."""
    motor = replace(STILL.motors[0], speed=200, step_size=8, diffusivity=0, force_velocity=lambda load: 1 + 0 * load)
    rng = np.random.default_rng(1)
    time = rng.exponential(1 / 3, 4000)
    length = 8.0 * (rng.poisson((25 + 10) * time) - rng.poisson(10 * time))
    fit = ml.fit(ml.Team([motor]), {"time": time, "length": length}, ["speed", "backstep_rate"])
    assert abs(fit.values["backstep_rate"] - 10) < 4 * fit.errors["backstep_rate"] < 5
