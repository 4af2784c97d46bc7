"""Motors with a `backstep_rate` in each theory, against closed forms, Gillespie's method and the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from simulation.test_backsteps import reference_rows, reference_team
from support import K1, assert_agrees, random_team, values

import motorlib as ml

STEPPER = replace(K1, step_size=8.0, diffusivity=0.0, detachment=ml.Constant(2))


def backstepping(team, *steps):
    """Each motor gets a (step_size, backstep_rate), or stays as it is for None."""
    motors = [
        replace(motor, diffusivity=0, step_size=step[0], backstep_rate=step[1]) if step else motor
        for motor, step in zip(team.motors, steps, strict=True)
    ]
    return replace(team, motors=motors)


@pytest.mark.parametrize("row", reference_rows(), ids=lambda row: row["case"])
def test_teams_agree_with_gillespies_method(row):
    team = replace(reference_team(row), cargo_friction=1e-6)  # the reference has no lag of the cargo
    for method in ("finite_rate", "unreduced")[: 4 - len(team.motors)]:
        found = ml.predict(team, method, check=False)
        for name in ("run_time", "velocity", "diffusivity"):
            value, error = float(row[name]), float(row[name + "_se"])
            assert getattr(found, name) == pytest.approx(value, abs=4 * error + 1e-3 * abs(value))


@pytest.mark.parametrize("method", ["slow_switching", "finite_rate", "unreduced"])
@pytest.mark.parametrize(("speed", "load"), [(790, 2), (790, 7), (-790, -8.5), (790, 12), (0, 3)])
def test_one_motor_has_the_closed_form(method, speed, load):
    """The net rate of steps is normal, so the mean of max(backstep_rate, -net rate) is that of a censored normal."""
    motor = replace(STEPPER, speed=speed, backstep_rate=20, force_velocity=ml.Linear(100, -100))
    velocity = speed * (1 - abs(load) / 7)
    net, spread = motor.direction * velocity / 8, abs(speed) / 8 * np.sqrt(0.25 * 4.1) / 7 + 1e-9
    z = (-net - 20) / spread
    backward = 20 + spread * (z * norm.cdf(z) + norm.pdf(z))
    found = ml.predict(ml.Team([motor], load, cargo_friction=1e-7), method, check=False)
    assert found.velocity == pytest.approx(velocity, rel=2e-4, abs=0.01)
    assert found.diffusivity == pytest.approx(8**2 * (2 * backward + net) / 2, rel=2e-4)


@pytest.mark.parametrize(
    "team",
    [
        backstepping(random_team(3), (8.2, 15), (12, 4)),
        backstepping(random_team(4, slack=True), None, (8, 40)),
        ml.Team([replace(STEPPER, speed=0, backstep_rate=30), replace(STEPPER, speed=-300, backstep_rate=5)], 1),
    ],
)
def test_unlike_pairs_agree_with_simulation_and_keep_their_labels(team):
    exact, averaged = ml.predict(team, "unreduced", "cargo"), ml.predict(team, observe="cargo")
    assert_agrees(ml.estimate(ml.simulate(team, 8000, 1), "cargo", n_bootstrap=100), values(exact), 0.003)
    names = ("velocity", "run_time", "diffusivity")
    assert not averaged.warnings
    assert values(averaged, names) == pytest.approx(values(exact, names), rel=averaged.diagnostics[0].error)


def test_the_distributions_in_a_trap_agree_with_simulation():
    motor = replace(STEPPER, backstep_rate=40, detachment=ml.Bell(1, 6))
    team = ml.Team([motor], trap_stiffness=0.2)
    runs = ml.simulate(team, 8000, 1)
    forces, times, noise = np.array([3, 6, 8, 9.5]), np.array([0.1, 0.3, 0.8]), 2 / np.sqrt(len(runs))
    cumulative = ml.end_force_distribution(team, forces, observe="cargo").cumulative
    assert cumulative == pytest.approx((runs.end_force[:, None] < forces).mean(axis=0), abs=noise)
    survival = ml.run_time_distribution(team, times).survival
    assert survival == pytest.approx((runs.time[:, None] > times).mean(axis=0), abs=noise)
    without = ml.end_force_distribution(team.with_values({"backstep_rate": 0}), forces, observe="cargo").cumulative
    assert abs(cumulative - without).max() > 2 * noise
