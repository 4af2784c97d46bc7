"""Warnings, and refusals that name their cause."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import K1, K2, MIXED, RIVALS

import motorlib as ml
from motorlib.inference import search

MOTOR = replace(K1, detachment=ml.Constant(2))
TEAM = ml.Team([MOTOR])
MEANS = {"trap_force": [0, 2, 4], "run_length": [400, 340, 200], "run_length_se": [20, 20, 20]}


def test_parameters_that_the_data_cannot_tell_apart_are_named_and_spare_the_others():
    free = ["speed", "detachment.rate", "stall_force", "attachment_rate"]
    fit = ml.fit(TEAM, MEANS, free)
    assert [warning.split(" is undetermined")[0] for warning in fit.warnings] == [free[0], free[1], free[3]]
    assert "a change of detachment.rate makes up" in fit.warnings[0]
    assert fit.correlations["speed"]["detachment.rate"] == pytest.approx(1)
    assert fit.errors["speed"] == np.inf and fit.interval("speed") == (0, np.inf)
    assert fit.errors["stall_force"] == pytest.approx(ml.fit(TEAM, MEANS, free[1:3]).errors["stall_force"], rel=0.01)
    assert "(undetermined)" in fit._repr_html_()


def test_a_parameter_at_its_bound_is_named():
    team = ml.Team([replace(MOTOR, force_velocity=ml.Power(1, 0.3))])
    data = {"trap_force": [9, 11], "velocity": [8, 3], "velocity_se": [5, 5]}
    fit = ml.fit(team, data, "force_velocity.backward_slope")
    assert fit.warnings[0].startswith("force_velocity.backward_slope is at its bound of 0")
    low, high = fit.interval("force_velocity.backward_slope")
    assert low == 0 and 0 < high < 0.03


def test_an_optimum_where_the_theory_fails_is_reported():
    fit = ml.fit(replace(TEAM, cargo_friction=0.05), MEANS, "speed")
    assert any("does not hold at 4 pN" in warning for warning in fit.warnings)


def test_an_error_of_the_theory_counts_beside_the_precision_of_the_fit():
    viscous = replace(TEAM, cargo_friction=1e-3)
    velocity = [ml.predict(replace(viscous, trap_force=load), "unreduced").velocity for load in (0, 2, 4)]
    for error, doubted in ((2, True), (300, False)):
        fit = ml.fit(viscous, {"trap_force": [0, 2, 4], "velocity": velocity, "velocity_se": error}, "speed")
        assert any("errors and intervals do not include" in warning for warning in fit.warnings) == doubted


def test_every_column_is_used_or_named():
    runs = ml.simulate(TEAM, 200, seed=1)
    by_length = ml.fit(TEAM, {"time": runs.time, "length": runs.length}, "speed")
    by_velocity = ml.fit(TEAM, {"time": runs.time, "velocity": runs.length / runs.time}, "speed")
    assert by_velocity.values == pytest.approx(by_length.values)
    notes = " ".join(ml.fit(TEAM, {"time": runs.time, "cargo_length": 1.0, "Pull": 2}, "detachment.rate").notes)
    assert "not used: ['cargo_length', 'Pull']" in notes and "observe='cargo'" in notes


def test_a_fit_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(search, "MAX_EVALUATIONS", 1)
    with pytest.raises(ml.ConvergenceError, match="did not converge, and stopped at speed = "):
        ml.fit(ml.Team([replace(MOTOR, speed=100)]), MEANS, "speed")


def test_a_sweeps_summary_is_not_pooled_over_methods_or_teams():
    simulated = pd.DataFrame(MEANS | {"method": "simulation", "team": "a"})
    summary = pd.concat([simulated, simulated.assign(method="finite_rate", run_length=1.0, run_length_se=np.nan)])
    assert ml.fit(TEAM, summary, "speed").values == ml.fit(TEAM, MEANS, "speed").values
    with pytest.raises(ValueError, match="more than one team"):
        ml.fit(TEAM, pd.concat([summary, simulated.assign(team="b")]), "speed")


@pytest.mark.parametrize(
    ("team", "free", "message"),
    [
        (TEAM, ["sped"], "did you mean 'speed'.*stall_force.*detachment.rate"),
        (TEAM, ["motor2.speed"], "unknown free parameter"),
        (TEAM, [], "one or more names"),
        (MIXED, ["speed", "motor2.speed"], "names one number twice"),
        (ml.Team([MOTOR, K2]), ["detachment.rate"], "motor1.detachment.rate"),
        (RIVALS, ["speed"], "free motor1.speed and motor2.speed"),
        (ml.Team([replace(MOTOR, speed=0)]), ["speed"], "from a start of 0"),
        (ml.Team([K1] * 4), ["speed"], "means of up to three"),
        (ml.Team([replace(K1, detachment=ml.Constant(0))]), ["speed"], "at the starting values.*never lets go"),
    ],
)
def test_a_bad_request(team, free, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ml.fit(team, MEANS, free)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("runs.csv", "wb.read_measurements reads a file"),
        ({"Dur": [1, 2]}, r"column named time.*\['Dur'\]"),
        ({"time": []}, "needs numbers"),
        ({"time": [1, 2], "run_length": [1, 2]}, "mixes columns"),
        ({"time": [1, 2], "trap_force": [1]}, "equally long"),
        ({"time": [1, "2,5"]}, "row 2 of the data has '2,5'"),
        ({"time": [1, np.nan]}, "above 0 s, but row 2 of the data has none"),
        (pd.DataFrame({"time": [1, -1]}, pd.Index([21, 22], name="row")), "row 22 of the file has -1"),
        ({"time": [1, 0.1], "min_time": 0.2}, "at least min_time.*row 2"),
        ({"time": [1, 2], "cut_off": [True, True]}, "every run is cut off"),
        ({"time": [1, 2], "cut_off": [0, 2]}, "true or false"),
        ({"time": [1, 2], "length": [5, 6]}, "at least 10 lengths"),
        (MEANS | {"run_length_se": [1, 0, 1]}, "run_length_se must be above 0.*row 2"),
        (MEANS | {"trap_force": [0, np.inf, 1]}, "trap_force must be finite"),
        ({"trap_force": [0], "velocity": [700]}, "too few to estimate their error"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ml.fit(TEAM, data, "speed")


def test_fitting_needs_neither_pandas_nor_the_simulator():
    program = f"import sys, motorlib as ml; ml.fit(ml.Team([ml.KINESIN_1]), {MEANS}, 'speed'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "matplotlib", "motorlib.simulation.kernel"} & set(loaded)
