from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from support import K1, K2

import motorlib as ml

MOTOR = replace(K1, speed=700, stall_force=6, detachment=ml.Bell(1.5, 3.5))
TEAM, LOADS = ml.Team([MOTOR]), np.arange(-3.0, 5.5, 0.75)
TRUTH = {"speed": 700, "stall_force": 6, "detachment.rate": 1.5, "detachment.force": 3.5}
OFF = ml.Team([replace(MOTOR, speed=250, stall_force=18, detachment=ml.Bell(4.5, 1.2))])
predict = cache(ml.predict)  # most tests ask for the same series


def series(team=TEAM, loads=LOADS, names=("run_length", "velocity"), noise=0.0, observe="tracking"):
    """Exact means with errors of 3%, disturbed by `noise` times those errors."""
    rng, data = np.random.default_rng(1), {"trap_force": loads}
    results = [predict(replace(team, trap_force=load), observe=observe, check=False) for load in loads]
    for name in names:
        exact = np.array([getattr(result, name) for result in results])
        data[f"{name}_se"] = 0.03 * abs(exact)
        data[name] = exact + noise * data[f"{name}_se"] * rng.normal(size=len(loads))
    return data


@pytest.mark.parametrize("observe", ["tracking", "cargo"])
@pytest.mark.parametrize("errors", [True, False])
def test_exact_means_give_the_motor_back(errors, observe):
    data = {name: column for name, column in series(observe=observe).items() if errors or "_se" not in name}
    fit = ml.fit(OFF, data, TRUTH, observe)
    assert fit.values == pytest.approx(TRUTH, rel=1e-3)
    assert ml.predict(fit.team).run_length == pytest.approx(ml.predict(TEAM).run_length, rel=1e-3)
    assert not fit.warnings


@pytest.mark.parametrize("noise", [1, 5, None])
def test_speed_alone_is_a_regression_through_the_origin(noise):
    data = series(names=["velocity"], noise=noise or 1)
    x, y, errors = series()["velocity"] / 700, data["velocity"], data["velocity_se"]
    if noise is None:
        errors = data.pop("velocity_se") ** 0
    speed = (x * y / errors**2).sum() / (x**2 / errors**2).sum()
    chi_squared, degrees = (((y - speed * x) / errors) ** 2).sum(), len(x) - 1
    error = (x**2 / errors**2).sum() ** -0.5 * (1 if noise == 1 else np.sqrt(chi_squared / degrees))
    reach = error * (stats.norm() if noise == 1 else stats.t(degrees)).ppf(0.975)

    fit = ml.fit(replace(TEAM, motors=[replace(MOTOR, speed=2000)]), data, ["speed"])
    assert fit.values["speed"] == pytest.approx(speed, abs=0.03 * error)
    assert fit.errors["speed"] == pytest.approx(error, rel=1e-2)
    assert fit.interval("speed") == pytest.approx((speed - reach, speed + reach), abs=0.03 * error)
    assert fit.degrees_of_freedom == degrees
    assert fit.chi_squared == (pytest.approx(chi_squared, rel=1e-3) if noise else None)
    assert any("scatter exceeds" in warning for warning in fit.warnings) == (noise == 5)


def test_rows_may_lack_statistics_and_errors():
    data = series(names=["run_length", "run_time", "velocity"])
    for k, name in enumerate(["run_length", "run_time", "velocity"]):
        data[name] = [None if row % 3 == k else value for row, value in enumerate(data[name])]
    data["velocity_se"][0] = np.nan
    fit = ml.fit(OFF, data, TRUTH)
    assert fit.values == pytest.approx(TRUTH, rel=1e-3)
    assert fit.degrees_of_freedom == 2 * len(LOADS) - 4
    assert fit.warnings == ("velocity_se is blank at -3 pN, so the largest error stands in.",)


def test_a_length_that_is_time_times_velocity_is_not_counted_twice():
    three = ml.fit(TEAM, series(names=["run_length", "run_time", "velocity"]), TRUTH)
    assert three.errors == pytest.approx(ml.fit(TEAM, series(names=["run_time", "velocity"]), TRUTH).errors)


def test_the_knots_of_a_table():
    table = ml.Tabulated([-4, 0, 5], [8, 1, 4], "log")
    data = series(ml.Team([replace(MOTOR, detachment=table)]))
    fit = ml.fit(ml.Team([replace(MOTOR, detachment=replace(table, values=[3, 3, 3]))]), data, "detachment.values")
    assert fit.team.motors[0].detachment.values == pytest.approx(table.values, rel=1e-3)
    assert list(fit.values) == [f"detachment.values[{k}]" for k in range(3)]


def test_a_plain_name_is_shared_by_a_pair():
    pair = ml.Team([replace(K1, attachment_rate=9), replace(K2, attachment_rate=9)])
    start = ml.Team([replace(K1, attachment_rate=1, speed=300), replace(K2, attachment_rate=5)])
    fit = ml.fit(start, series(pair, [-2, 3]), ["attachment_rate", "motor1.speed"])
    assert fit.values == pytest.approx({"attachment_rate": 9, "motor1.speed": 790}, rel=2e-3)
    assert [motor.attachment_rate for motor in fit.team.motors] == [fit.values["attachment_rate"]] * 2


def test_a_change_of_the_unit_of_time_changes_only_rates():
    data = series(noise=1)
    faster = data | {name: 7 * data[name] for name in ("velocity", "velocity_se")}
    before, after = ml.fit(TEAM, data, TRUTH), ml.fit(TEAM, faster, TRUTH)
    for name, factor in zip(TRUTH, (7, 1, 7, 1), strict=True):
        assert after.values[name] == pytest.approx(factor * before.values[name], abs=0.05 * after.errors[name])
        assert after.errors[name] == pytest.approx(factor * before.errors[name], rel=0.01)


@pytest.mark.parametrize("loads", [np.repeat([0.0, 2.0, 4.0], 400), np.linspace(0, 5, 120).repeat(10)])
def test_single_lengths_without_errors_are_not_biased_low(loads):
    rng = np.random.default_rng(3)
    means = series(loads=np.unique(loads))["run_length"][np.unique(loads, return_inverse=True)[1]]
    fit = ml.fit(TEAM, {"trap_force": loads, "run_length": rng.exponential(means)}, "detachment")
    for name, value in fit.values.items():
        assert abs(value - TRUTH[name]) < 4 * fit.errors[name] < 0.5 * value
    assert any("as single runs do" in warning for warning in fit.warnings)
