from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED, RIVALS, assert_agrees, every_motor, random_team

import motorlib as ml
from motorlib import workbook as wb


def chain_of(team):
    return ml.coarse_grain(ml.homogenize(ml.average(team)))


def test_a_linear_law_has_closed_form_transport():
    team = every_motor(random_team(0), force_velocity=ml.Linear(100, -100))
    mobility = np.array([m.speed / m.stall_force for m in team.motors])
    both = ml.homogenize(ml.average(team))
    load = sum(m.stall_force for m in team.motors) - team.trap_force
    assert both.velocity == pytest.approx(load / (1 / mobility).sum(), rel=1e-4)
    weights = (mobility[::-1] / mobility.sum()) ** 2
    assert both.diffusivity == pytest.approx(weights @ [m.diffusivity for m in team.motors], rel=1e-4)


@pytest.mark.parametrize("slack", [False, True])
def test_homogenization_agrees_with_motors_that_never_let_go(slack):
    team = wb.never_detaching(replace(random_team(1, slack), trap_force=4))
    both = ml.homogenize(ml.average(team))
    found = ml.estimate(ml.simulate(team, 1000 if slack else 5000, 1, max_time=1.0))
    assert_agrees(found, {"velocity": both.velocity, "diffusivity": both.diffusivity}, allowance=0.003)


@pytest.mark.parametrize("method", ["slow_switching", "finite_rate"])
def test_constant_rates_give_the_markov_chains_run_time_and_variance(method):
    team = ml.Team([replace(K1, detachment=ml.Constant(3)), replace(K2, detachment=ml.Constant(7))], 2)
    green = np.linalg.inv([[10, -7, -3], [-16, 19, 0], [-4, 0, 11]])
    for start, weights in [("all", [1, 0, 0]), ((0, 1), [0, 0, 1]), ("one", [0, 0.2, 0.8])]:
        result, mean = ml.predict(team, method, start=start), (weights @ green).sum()
        assert result.run_time == pytest.approx(mean)
        assert result.run_time_variance == pytest.approx(2 * (weights @ green @ green).sum() - mean**2)


def test_identical_motors_obey_the_corollary():
    result = ml.predict(ml.Team([K2, K2], 3), "slow_switching")
    assert result.long_run_velocity == pytest.approx(result.velocity)
    assert result.long_run_diffusivity - result.diffusivity == pytest.approx(4.1 / result.run_time, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_attachment_jumps_have_mean_zero_for_any_tether(seed):
    team = replace(random_team(seed, slack=True), trap_force=0.3)
    for branch in chain_of(team).branches:
        jump = branch.attachment_jump
        assert abs(jump.mean) < 1e-3 * jump.variance**0.5
        assert abs(jump.probability @ jump.size**3) > 0.1 * jump.variance**1.5  # though it is lopsided


def test_opposing_motors_are_told_why_it_is_out_of_range():
    assert "opposing motors" in ml.predict(RIVALS, "slow_switching").warnings[0]


def test_an_unbounded_average_is_an_error_and_not_a_number():
    with pytest.raises(ml.ConvergenceError, match="finite_rate"):
        ml.predict(every_motor(MIXED, tether=ml.Hookean(1.5)), "slow_switching")
