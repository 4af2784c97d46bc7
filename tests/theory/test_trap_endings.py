"""Runs in a trap whose ends are hard to resolve: motors without noise, and rates that are zero at the start."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.stats import norm
from support import K1, K2, assert_agrees

import motorlib as ml

NOISELESS = replace(K1, diffusivity=0, detachment=ml.Constant(10), force_velocity=ml.Linear(100, -100))
RISE = 790 / 7 * 0.1 * 0.25 / (0.1 + 0.25)  # 1/s; the rate at which its load nears stall in a trap of 0.1 pN/nm


@pytest.mark.parametrize("forces", [np.linspace(-0.2, 6.5, 336), -0.05, 0.0, 0.02])
def test_a_motor_without_noise_has_the_closed_form(forces):
    found = ml.end_force_distribution(ml.Team([NOISELESS], trap_stiffness=0.1), forces)
    assert found.cumulative == pytest.approx(1 - (1 - np.maximum(forces, 0) / 7) ** (10 / RISE), abs=1e-3)


def test_the_first_stays_of_unlike_motors_are_weighted_by_how_runs_start():
    """Partners that hardly ever attach leave a mixture of two lone motors, one of which walks the other way."""
    motors = [replace(NOISELESS, attachment_rate=3e-4), replace(NOISELESS, attachment_rate=1e-4, speed=-790)]
    forces = np.linspace(-3, 3, 61)
    found = ml.end_force_distribution(ml.Team(motors, trap_stiffness=0.1), forces, start="one")
    beyond = (1 - abs(forces) / 7) ** (10 / RISE)
    assert found.cumulative == pytest.approx(np.where(forces < 0, beyond / 4, 1 - 3 * beyond / 4), abs=1e-3)


@pytest.mark.parametrize("start", ["all", "one"])
def test_a_pair_without_noise_never_ends_far_behind_its_start(start):
    team = ml.Team([replace(K2, diffusivity=0, attachment_rate=4)] * 2, trap_stiffness=0.1)
    cumulative = ml.end_force_distribution(team, np.linspace(-2, 1, 151), start=start).cumulative
    assert cumulative[:75].max() < 1e-3 and (np.maximum.accumulate(cumulative) - cumulative).max() < 1e-3


def test_a_law_that_the_lattice_cannot_resolve_is_refused():
    piled_at_stall = ml.Team([replace(NOISELESS, detachment=ml.Constant(1))], trap_stiffness=0.5)
    with pytest.raises(ml.ConvergenceError, match="too sharp.*simulate"):
        ml.end_force_distribution(piled_at_stall, [6.99, 7.0, 7.01])


def letting_go_above(threshold, motor=K1, **changes):
    law = ml.Law(lambda force: np.where(force > threshold, 5.0, 0.0), breaks=(threshold,))
    return replace(motor, stall_force=20, detachment=law, **changes)


@pytest.mark.parametrize(("speed", "stiffness"), [(790, 0.1), (-790, 0.1), (790, 0.01)])
def test_a_motor_that_lets_go_only_under_load_ends_where_its_hazard_says(speed, stiffness):
    motor = letting_go_above(12, NOISELESS, speed=speed)
    load = np.linspace(0, 20, 20_001)[:-1]
    loading_rate = 790 * (1 - load / 20) * stiffness * 0.25 / (stiffness + 0.25)
    rate = 5 * norm.sf(12, load, 0.25 * np.sqrt(4.1 / (stiffness + 0.25)))
    survival = np.exp(-cumulative_trapezoid(rate / loading_rate, load, initial=0))
    found = ml.predict(ml.Team([motor], trap_stiffness=stiffness))
    assert found.end_force == pytest.approx(np.sign(speed) * trapezoid(survival, load), rel=1e-3)
    assert not found.warnings


def test_such_a_motor_in_a_team_agrees_with_simulation():
    team = ml.Team([letting_go_above(12), K2], trap_stiffness=0.1)
    found = ml.predict(team)
    expected = {"end_force": found.end_force, "run_time": found.run_time}
    assert_agrees(ml.estimate(ml.simulate(team, 2000, 1), n_bootstrap=20), expected, 0.005)


@pytest.mark.parametrize(
    "motor",
    [
        letting_go_above(30, diffusivity=10),
        letting_go_above(12, NOISELESS, speed=0),
        replace(K1, detachment=ml.Constant(0)),
    ],
)
def test_a_motor_that_cannot_reach_such_a_load_is_still_refused(motor):
    with pytest.raises(ValueError, match="can never detach.*max_time"):
        ml.predict(ml.Team([motor], trap_stiffness=0.1))
