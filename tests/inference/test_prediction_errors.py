"""Carrying a fit's errors to a prediction."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri
from support import K1, K2, ROOT

import motorlib as ml

A = replace(K1, name="a", attachment_rate=5, detachment=ml.Constant(2))
B = replace(K2, name="b", detachment=ml.Constant(5))
RATE, Z = "detachment.rate", ndtri(0.975)
TIMES = {"time": np.random.default_rng(1).exponential(1 / 3, 400)}


@pytest.fixture(scope="module")
def lone():
    return ml.fit(ml.Team([A]), TIMES, RATE)


def test_a_pairs_run_time_has_the_error_of_its_closed_form(lone):
    """From one attached, a like pair with constant rates lasts 1 / d + a / (2 d²). The error of d is d / √n."""
    found, d = lone.predict(ml.Team([A, A], 2), start="one"), lone.values[RATE]
    time, error = 1 / d + 5 / (2 * d**2), (1 / d + 5 / d**2) / 20
    assert (found.run_time, found.errors.run_time) == pytest.approx((time, error), rel=2e-3)
    assert found.interval("run_time") == pytest.approx(time * np.exp(np.array([-Z, Z]) * error / time), rel=1e-3)
    assert found.interval("run_time", 0.6827)[1] == pytest.approx(time * np.exp(error / time), rel=1e-3)
    assert found.team == ml.Team([A, A], 2).with_values(lone.values) and not found.warnings
    assert found.run_length == ml.predict(found.team, start="one").run_length
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_it_names_the_fixed_numbers_that_matter(lone):
    found, d = lone.predict(ml.Team([A, A]), start="one"), lone.values[RATE]
    assert found.fixed_effects["attachment_rate"] == pytest.approx(0.1 * 5 / (2 * d + 5), rel=0.05)
    assert RATE not in found.fixed_effects and "speed +10%, attachment_rate +4%" in found.notes[0]
    assert "attachment_rate" not in lone.predict(ml.Team([A])).notes[0]


def test_near_stall_the_interval_of_a_length_holds_both_signs():
    motor = replace(A, force_velocity=ml.Linear(1, -1))
    data = {"trap_force": 3.0, "velocity": 790 * (1 - 3 / 6), "velocity_se": 10.0}
    found = ml.fit(ml.Team([motor]), data, "stall_force").predict(ml.Team([motor], 5.9))
    low, high = found.interval("velocity")
    assert low < 0 < high and found.interval("run_length") == pytest.approx((low / 2, high / 2), rel=1e-3)


def test_a_parameter_that_the_data_cannot_see_spoils_only_what_depends_on_it(lone):
    fit = ml.fit(ml.Team([A]), TIMES, [RATE, "attachment_rate"])
    pair, single = fit.predict(ml.Team([A, A])), fit.predict(ml.Team([A]))
    assert pair.errors.run_length == np.inf and pair.interval("run_time") == (0, np.inf)
    assert "depends on attachment_rate" in pair.warnings[0] and "(undetermined)" in str(pair)
    assert single.interval("run_time") == pytest.approx(lone.predict(ml.Team([A])).interval("run_time"), rel=1e-3)
    assert not any("depends on" in warning for warning in single.warnings)
    with pytest.raises(ValueError, match="attachment_rate undetermined"):
        fit.draws(5)


def test_two_parameters_known_only_together_predict_at_the_load_that_was_measured():
    team = ml.Team([replace(A, detachment=ml.Bell(1, 3))], 2)
    fit = ml.fit(team, TIMES, "detachment")
    here, elsewhere = fit.predict(team), fit.predict(replace(team, trap_force=5))
    assert here.errors.run_time == pytest.approx(TIMES["time"].mean() / 20, rel=0.1)
    assert elsewhere.errors.run_time == np.inf


def test_a_parameter_that_ran_off_to_where_nothing_depends_on_it_gives_no_narrow_interval():
    team = ml.Team([replace(A, detachment=ml.Bell(1, 3))])
    fit = ml.fit(team, {"trap_force": [0, 1], "run_time": [0.5, 0.52], "run_time_se": 0.02}, "detachment")
    force = fit.interval("detachment.force")[0]
    low, high = fit.predict(replace(team, trap_force=20)).interval("run_time")
    assert fit.values["detachment.force"] > 100 and low < 0.6 * np.exp(-20 / force) < 0.5 < high


def test_motors_take_their_values_by_name():
    means = {"run_time": 0.4, "run_time_se": 0.01}
    fit = ml.fit(ml.Team([A, B]), means, "motor2." + RATE)
    a, b = fit.team.motors
    assert fit.predict(ml.Team([B, A, B]), check=False).team.motors == (b, a, b)
    mixed = ml.fit(ml.Team([A]), means, RATE).predict(ml.Team([B, A]))
    assert mixed.team.motors[0] == B and "named 'b', so it keeps its own" in mixed.notes[0]

    twin = replace(B, name="a")
    fit = ml.fit(ml.Team([A, twin]), means, "motor2." + RATE)
    assert fit.predict(ml.Team([twin, A])).team.motors == fit.team.motors[::-1]


@pytest.mark.parametrize(
    ("team", "message"),
    [
        (A, "must be a Team"),
        (ml.Team([B]), "none in this team is named 'a'"),
        (ml.Team([A, replace(A, speed=-500)]), "motor 2 .* another name"),
        (ml.Team([replace(A, detachment=K1.detachment)]), "has no detachment.rate"),
    ],
)
def test_a_team_that_is_not_of_the_fitted_motors(lone, team, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lone.predict(team)


def test_draws_have_the_fits_errors_and_correlation():
    team = ml.Team([replace(A, speed=-600, detachment=ml.Bell(1, 3))])
    fit = ml.fit(team, {"trap_force": [-1, -3], "run_time": [0.5, 0.25], "run_time_se": 0.01}, "detachment")
    draws = fit.draws(4000, seed=1)
    table = np.array([list(each.values()) for each in draws])
    assert table.std(axis=0) == pytest.approx(list(fit.errors.values()), rel=4 / np.sqrt(8000))
    assert np.corrcoef(table.T)[0, 1] == pytest.approx(fit.correlations[RATE]["detachment.force"], abs=0.02)
    assert draws[:3] == fit.draws(3, seed=1) != fit.draws(3, seed=2)
    assert team.with_values(draws[0]).motors[0].detachment.rate == draws[0][RATE]


@pytest.mark.parametrize("name", ["means", "frames", "joint"])
def test_a_released_fit_predicts_and_draws(name):
    fit = pickle.loads((ROOT / f"tests/compatibility/1.2.0/pickles/fit_{name}.pickle").read_bytes())
    found = fit.predict(fit.team)
    times = [ml.predict(fit.team.with_values(each), check=False).run_time for each in fit.draws(100, seed=1)]
    assert found.errors.run_time == pytest.approx(np.std(times), rel=4 / np.sqrt(200))
