"""Scans against direct calls, and sensitivities against closed forms and changes of units."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED, RIVALS, random_team

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.names import all_names
from motorlib.theory.derivatives import STEP, sensitivities
from motorlib.workbook import parallel

STEADY = replace(K1, detachment=ml.Constant(2.0))
PROMISED = 0.002


def test_a_scan_holds_the_direct_calls_in_the_order_of_its_names():
    values = {"kinesin-2.attachment_rate": np.array([30, 3]), "trap_force": "0 2000 fN"}
    table = wb.scan(MIXED, values, "slow_switching", "cargo", start="one", check=False)
    assert table[list(values)].values.tolist() == [[30, 0], [30, 2], [3, 0], [3, 2]]
    direct = ml.predict(ml.Team([K1, replace(K2, attachment_rate=3)], 2), "slow_switching", "cargo", start="one")
    assert (table.velocity[3], table.run_length[3]) == (direct.velocity, direct.run_length)
    assert "end_force" not in table and "check=False" in table.warnings[0]


def test_a_simulated_scan_has_errors_and_a_trap_an_end_force():
    table = wb.scan(MIXED, {"trap_stiffness": [0, 0.1]}, method="simulation", n_runs=50, seed=3, start="one")
    direct = ml.estimate(ml.simulate(replace(MIXED, trap_stiffness=0.1), 50, seed=3, start="one"))
    assert (table.end_force[1], table.end_force_se[1]) == (direct.end_force, direct.errors.end_force)
    assert np.isnan(table.end_force[0]) and table.velocity_se[0] > 0


def test_a_point_with_no_answer_is_blank_and_says_why():
    table = wb.scan(ml.Team([STEADY]), {"detachment": [4, 0, 5], "diffusivity": 700})
    assert list(table)[:2] == ["detachment.rate", "motors.diffusivity"]
    np.testing.assert_allclose(table.run_time, [0.25, np.nan, 0.2])
    assert table.warnings[0] == "" and "never" in table.warnings[1]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"stiffness": [1]}, {}, "did you mean 'tether.stiffness'"),
        ({"detachment": [1]}, {}, "not for a whole law: detachment.assisting_rate"),
        ({"speed": [1], "motor1.speed": [2]}, {}, "twice"),
        ({"stall_force": [1, -1]}, {}, r"stall_force \(pN\) must be a finite number above 0"),
        ({"speed": ["3 pN"]}, {}, "pN"),
        ({"speed": []}, {}, "at least one value"),
        ({}, {}, "one or more names"),
        ({"speed": range(400), "trap_force": range(400)}, {}, "at most 100,000 points"),
        ({"speed": [1]}, {"method": "simulate"}, "did you mean 'simulation'"),
        ({"speed": [1]}, {"observe": "Cargo"}, "did you mean 'cargo'"),
        ({"speed": [1]}, {"n_runs": 10}, "option of a scan by finite_rate 'n_runs'"),
        ({"speed": [1]}, {"method": "simulation", "n_runs": -5}, "n_runs must be"),
        ({"speed": [1]}, {"method": "simulation", "n_runs": 0}, "n_runs must be"),
        ({"speed": [1]}, {"method": "simulation", "jobs": 0}, "jobs must be"),
    ],
)
def test_a_bad_scan_is_an_error_and_not_a_blank_table(values, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wb.scan(MIXED, values, **options)


def test_long_work_is_shared_with_another_process_and_keeps_its_order(monkeypatch, tmp_path):
    monkeypatch.setattr(parallel, "_WORTH_A_PROCESS", 0)
    parent = os.getpid()

    def square(k):  # a closure, as a user's own law is
        if os.getpid() != parent:
            (tmp_path / "helped").touch()
        while k == 11 and not (tmp_path / "helped").exists():
            time.sleep(0.05)
        return k * k, os.getpid()

    squares, processes = zip(*parallel.map_with_progress(square, range(12), "test", jobs=2), strict=True)
    assert list(squares) == [k * k for k in range(12)] and len(set(processes)) == 2


def test_one_motors_sensitivities_have_a_closed_form():
    # On a linear force-velocity law the thermal force averages out: v = speed (1 - F / stall), and T = 1 / rate.
    motor = replace(STEADY, force_velocity=ml.Linear(5, -5))
    table = wb.sensitivity(ml.Team([motor], trap_force=5))
    velocity = {"speed": 1, "stall_force": 5 / 2, "trap_force": -5 / 2}
    expected = {"velocity": velocity, "run_time": {"detachment.rate": -1}, "diffusivity": {"diffusivity": 1}}
    expected["run_length"] = velocity | expected["run_time"]
    for statistic, entries in expected.items():
        np.testing.assert_allclose(table[statistic], [entries.get(name, 0) for name in table.index], atol=PROMISED)
    assert "trap_stiffness" not in table.index and "step_size" not in table.index


def test_like_motors_move_together_as_in_the_markov_chain():
    # With constant rates a and d, a pair that starts attached runs for T = (3 d + a) / (2 d²).
    table = wb.sensitivity(ml.Team([STEADY] * 2, trap_force=2), ["attachment_rate", "detachment"])
    a, d = 4, 2
    expected = {"attachment_rate": a / (3 * d + a), "detachment.rate": 3 * d / (3 * d + a) - 2}
    assert table.run_time.to_dict() == pytest.approx(expected, abs=PROMISED)


@pytest.mark.parametrize(
    ("team", "method"),
    [
        (random_team(1), "finite_rate"),
        (replace(random_team(2), cargo_friction=1e-3), "unreduced"),
        (ml.Team([K2, replace(RIVALS.motors[1], step_size=8, diffusivity=0)], 1), "finite_rate"),
        pytest.param(ml.Team([K1, K2, K2], 4), "finite_rate", marks=pytest.mark.slow),
        pytest.param(ml.Team([K1, K2], trap_stiffness=0.1), "finite_rate", marks=pytest.mark.slow),
    ],
)
def test_speeding_everything_up_scales_the_velocity_and_keeps_the_length(team, method):
    per_second = ("speed", "diffusivity", "rate")
    names = [name for name, numbers in all_names([team]).items() if name.startswith("motor") and numbers[0].value]
    names = [name for name in names if name[5].isdigit() and name.endswith((*per_second, "friction"))]
    table = wb.sensitivity(team, [*names, "cargo_friction"], method)
    total = table[table.index.str.endswith(per_second)].sum() - table[table.index.str.endswith("friction")].sum()
    expected = {"velocity": 1, "diffusivity": 1, "run_time": -1, "run_length": 0, "cycles": 0}
    assert total[list(expected)].to_dict() == pytest.approx(expected, abs=PROMISED)


def test_a_zero_statistic_is_blank_and_a_zero_number_is_refused_by_name():
    even = ml.Team([RIVALS.motors[0], replace(RIVALS.motors[0], speed=-750)])
    row = wb.sensitivity(even, "motor1.stall_force").iloc[0]
    assert np.isnan([row.velocity, row.run_length]).all() and abs(row.run_time) > 0.01
    with pytest.raises(ValueError, match="trap_force is zero"):
        wb.sensitivity(even, "trap_force")


def test_a_number_at_its_bound_has_a_one_sided_sensitivity():
    # Under a strong assisting load the motor is at its fastest throughout, so v = speed × fastest.
    team = ml.Team([replace(STEADY, force_velocity=ml.Linear(1, 0))], trap_force=-20)
    assert wb.sensitivity(team, "force_velocity.fastest").velocity.item() == pytest.approx(1, abs=PROMISED)


def test_a_sensitivity_passes_on_the_theorys_warning():
    with pytest.warns(UserWarning, match="unreduced"):
        wb.sensitivity(replace(MIXED, cargo_friction=1e-2), "motor1.speed")


def test_a_jump_between_grids_is_stepped_round_and_only_great_noise_is_an_error():
    team = ml.Team([K1], trap_force=1)
    numbers = all_names([team])["trap_force"]

    def cube(changed):
        return np.array([changed.trap_force**3 + 1e-5 * (changed.trap_force > 1 + STEP / 2)])

    assert sensitivities(team, numbers, cube, cube(team)) == pytest.approx([3], abs=PROMISED)
    rng = np.random.default_rng(1)
    noisy = sensitivities(team, numbers, lambda changed: changed.trap_force**2 + 1e-6 * rng.normal(size=9), np.ones(9))
    assert noisy == pytest.approx(2, abs=PROMISED)
    with pytest.raises(ml.ConvergenceError, match="not smooth enough in trap_force"):
        sensitivities(team, numbers, lambda _: 1 + 1e-3 * rng.normal(size=3), np.ones(3))
