"""Stepping motors in the theory, and motors with no noise at all."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import K1, K2, MIXED, RIVALS, assert_agrees, every_motor, random_team, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.statistics import UNITS

CONVERGED = 3e-4
CARGO = 0.01  # what averaging out the cargo costs for these teams


def stepping(team, *sizes):
    pairs = zip(team.motors, sizes, strict=True)
    return replace(team, motors=[replace(m, step_size=size, diffusivity=0) if size else m for m, size in pairs])


def test_a_lone_motor_at_stall_spreads_by_its_steps_both_ways():
    motor = replace(K1, force_velocity=ml.Linear(100, -100), step_size=8, diffusivity=0)
    result = ml.predict(ml.Team([motor], 7))
    mean_speed = 790 * np.sqrt(0.25 * 4.1) / 7 * 2 * norm.pdf(0)
    assert (result.velocity, result.diffusivity) == pytest.approx((0, 8 * mean_speed / 2), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("sizes", [(8, 8), (8.2, 4), (8, None), (None, 20)])
def test_swapping_and_mirroring_stepping_motors_changes_nothing_else(sizes):
    team = stepping(random_team(1, slack=True), *sizes)
    twin = ml.Team([replace(m, speed=-m.speed) for m in team.motors[::-1]], -team.trap_force)
    odd = ("velocity", "long_run_velocity", "run_length", "run_covariance")
    found = values(ml.predict(team, start=(1, 0), check=False), UNITS)
    expected = {name: -value if name in odd else value for name, value in found.items()}
    assert values(ml.predict(twin, start=(0, 1), check=False), UNITS) == pytest.approx(expected, rel=CONVERGED)


@pytest.mark.parametrize("size", [0.3, 0.1])
def test_small_steps_are_a_diffusion_of_the_same_variance(size):
    team = every_motor(MIXED, force_velocity=lambda x: 1 + 0 * x)  # so that the variance is the same at every load
    gliding = ml.Team([replace(m, diffusivity=m.speed * size / 2) for m in team.motors])
    # The first term that a diffusion lacks is of the order of (step / thermal length)².
    found, expected = ml.predict(stepping(team, size, size)), ml.predict(gliding)
    assert values(found) == pytest.approx(values(expected), rel=(size / 4) ** 2)


def test_slow_switching_refuses_steps_by_name():
    with pytest.raises(ValueError, match="kinesin-2 has a step_size.*finite_rate"):
        ml.predict(stepping(MIXED, None, 8), "slow_switching")


@pytest.mark.parametrize("method", ["slow_switching", "finite_rate"])
@pytest.mark.parametrize("team", [ml.Team([K1, K1], 3), ml.Team([K1, K2], -4), random_team(5, slack=True)])
def test_no_diffusivity_is_the_limit_of_a_small_one(method, team):
    none, small, twice = (values(ml.predict(every_motor(team, diffusivity=d), method, check=False)) for d in (0, 2, 4))
    assert none == pytest.approx({name: 2 * small[name] - twice[name] for name in small}, rel=CONVERGED)


@pytest.mark.parametrize(
    ("team", "start"),
    [
        (stepping(random_team(3), 8.2, 12), "all"),
        (stepping(random_team(4, slack=True), None, 16), "one"),
        (stepping(RIVALS, 8, 5), "all"),
    ],
)
def test_unlike_mixed_and_opposing_steppers_agree_with_simulation(team, start):
    runs = ml.simulate(team, 20_000, 1, start=start)
    for observe in ("tracking", "cargo"):
        expected = ml.predict(team, observe=observe, start=start, check=False)
        assert_agrees(ml.estimate(runs, observe), values(expected), CARGO)


@pytest.mark.parametrize("observe", ["tracking", "cargo"])
def test_the_reference_rows_with_steps_are_matched(observe):
    rows = {key: row for key, row in wb.unreduced_values(observe).items() if key.step_size}
    assert len(rows) == 4
    for key, expected in rows.items():
        found = ml.predict(key.team, observe=observe, check=False)
        assert values(found, expected) == pytest.approx(expected, rel=CARGO)


@pytest.mark.parametrize(
    ("size", "stiffness", "bell", "load"), [(36, 1.0, (1, 3), 1), (32, 0.3, (0.27, 0.75), 0), (24, 0.5, (2, 1), -2)]
)
def test_a_long_step_can_tear_a_motor_off_before_the_cargo_follows(size, stiffness, bell, load):
    motor = replace(K1, step_size=size, diffusivity=0, tether=ml.Hookean(stiffness), detachment=ml.Bell(*bell))
    team = ml.Team([motor], load)
    exact, averaged = ml.predict(team, "unreduced"), ml.predict(team)
    runs = ml.simulate(team, 2000, seed=1)
    assert exact.run_time == pytest.approx(runs.time.mean(), rel=4 / np.sqrt(len(runs)))
    assert 0.1 < averaged.run_time / exact.run_time - 1 <= averaged.diagnostics[0].error


def test_steps_that_reach_a_pole_are_refused_by_name_and_never_called_accurate():
    motor = replace(K1, step_size=36, diffusivity=0, tether=ml.WormLikeChain(2, 60), detachment=ml.Bell(1, 3))
    with pytest.raises(ml.ConvergenceError, match="step_size"):
        ml.predict(ml.Team([motor], 1), "unreduced")
    assert ml.predict(ml.Team([motor], 1)).warnings
