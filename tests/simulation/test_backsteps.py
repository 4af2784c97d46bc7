import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import K1, K2, ROOT, assert_agrees, every_motor

import motorlib as ml
from motorlib.simulation import plain

STEPPER = replace(K1, step_size=8.0, diffusivity=0.0)


@pytest.mark.parametrize(
    ("size", "speed", "fraction", "backstep_rate", "total_rate", "scheme"),
    [
        (8, 800, 1, 30, 160, "euler"),
        (8, -800, 1, 30, 160, "splitting"),
        (8, 800, 0, 30, 60, "euler"),  # at stall
        (8, -800, -0.1, 30, 50, "splitting"),  # past stall, where forward steps have become the rarer ones
        (8, 800, -0.5, 30, 50, "splitting"),  # pulled back faster than its backstep_rate
        (8, 0, 1, 40, 80, "splitting"),
        (0.1, -800, 1, 5e4, 1.08e5, "splitting"),  # several of each kind in a time step
    ],
)
def test_a_motor_that_ignores_its_load_makes_two_poisson_processes(
    size, speed, fraction, backstep_rate, total_rate, scheme
):
    law = ml.Law(lambda load: np.where(load > 0.5, fraction, 1.0), breaks=(0.5,))  # at 1 pN, and the trap pulls with 15
    motor = replace(STEPPER, step_size=size, speed=speed, backstep_rate=backstep_rate, stall_force=2)
    motor = replace(motor, force_velocity=law, detachment=ml.Constant(0))
    team, window, n = ml.Team([motor], 15 * motor.direction), 0.02 if scheme == "euler" else 0.5, 4000
    runs = ml.simulate(team, n, 1, scheme, max_time=window)
    late = runs.length - runs.halfway_length
    count = total_rate * window / 2
    assert late.mean() == pytest.approx(speed * fraction * window / 2, abs=4 * size * np.sqrt(count / n))
    assert late.var() / size**2 == pytest.approx(count, abs=4 * np.sqrt((2 * count**2 + count) / n))


def test_each_motor_takes_its_own_back_steps_and_only_while_attached():
    still = replace(STEPPER, speed=0, detachment=ml.Constant(5), attachment_rate=20)
    holder = replace(K2, speed=0, diffusivity=0, detachment=ml.Constant(0))
    motors = [replace(still, backstep_rate=20), holder, still, replace(still, backstep_rate=60, step_size=4)]
    path = ml.sample_path(ml.Team(motors), 1, "splitting", interval=1e-3, max_time=20)
    held = path.attached[1:] & path.attached[:-1]
    squares = (np.diff(path.motors, axis=0) ** 2 * held).sum(axis=0)
    rates = squares / (np.diff(path.time) @ held) / np.array([8, 8, 8, 4]) ** 2
    assert rates == pytest.approx([40, 0, 0, 120], rel=4 / np.sqrt(40 * 16), abs=1e-6)


def test_both_schemes_sample_the_same_law_as_the_plain_loop():
    brief = replace(STEPPER, detachment=ml.DoubleExponential(90, 60, 12, 9), tether=ml.Slack(0.5, 3), stall_force=3)
    rival = replace(brief, speed=-300, step_size=12.0, backstep_rate=200, force_velocity=ml.Sigmoid(1.5, -0.6))
    team = ml.Team([replace(brief, backstep_rate=400), rival], 1.0, trap_stiffness=0.05)
    expected = plain.simulate(team, 600, 1, dt=2e-6)
    for scheme in ("euler", "splitting"):
        runs = ml.simulate(team, 1500, 1, scheme)
        assert stats.ks_2samp(expected.time, runs.time).pvalue > 1e-4
        assert stats.ks_2samp(1.0 + 0.05 * expected.cargo, runs.end_force).pvalue > 1e-4
    without = ml.simulate(every_motor(team, backstep_rate=0), 1500, 1)
    assert stats.ks_2samp(1.0 + 0.05 * expected.cargo, without.end_force).pvalue < 1e-4


def test_the_plain_loop_refuses_laws_that_it_does_not_have():
    with pytest.raises(ValueError, match="DoubleExponential"):
        plain.simulate(ml.Team([replace(K1, detachment=ml.Bell(1, 3))]), 1, 1)


def reference_rows():
    with open(ROOT / "tests/reference/step_values.csv") as file:
        return list(csv.DictReader(file))


def reference_team(row):
    names = ("speed", "stall", "slowest", "rate", "force", "attach", "k", "step", "back")
    columns = [map(float, row[name].split()) for name in names]
    motors = [
        ml.Motor(
            speed=speed,
            stall_force=stall,
            force_velocity=ml.Linear(1, slowest),
            detachment=ml.Bell(rate, force),
            attachment_rate=attach,
            tether=ml.Hookean(k),
            diffusivity=0,
            step_size=step,
            backstep_rate=back,
        )
        for speed, stall, slowest, rate, force, attach, k, step, back in zip(*columns, strict=True)
    ]
    return ml.Team(motors, float(row["trap_force"]))


@pytest.mark.parametrize("row", reference_rows(), ids=lambda row: row["case"])
def test_teams_agree_with_gillespies_method(row):
    found = ml.estimate(ml.simulate(reference_team(row), 4000, 1), n_bootstrap=100)
    assert_agrees(found, {name: float(row[name]) for name in ("run_time", "velocity", "diffusivity")}, 0.005)
