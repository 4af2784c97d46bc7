from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.response import Response

STEPPER = replace(K1, step_size=8, diffusivity=0)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: replace(K1, speed=float("nan")), ValueError, r"speed \(nm/s\)"),
        (lambda: replace(K1, stall_force=-7), ValueError, r"stall_force \(pN\).*above 0"),
        (lambda: replace(K1, diffusivity="2500"), TypeError, "diffusivity"),
        (lambda: replace(K1, attachment_rate=True), TypeError, "attachment_rate"),
        (lambda: replace(K1, sped=1), TypeError, "did you mean 'speed'"),
        (lambda: replace(K1, backstep_rate=3), ValueError, "backstep_rate.*glides.*step_size"),
        (lambda: replace(STEPPER, backstep_rate=-3), ValueError, r"backstep_rate \(1/s\).*at least 0"),
        (lambda: ml.Slack(0.25, -1), ValueError, r"rest_length \(nm\)"),
        (lambda: ml.Team([]), ValueError, "from 1 to 32"),
        (lambda: ml.Team([K1] * 33), ValueError, "from 1 to 32"),
        (lambda: ml.Team(["kinesin-1"]), TypeError, "KINESIN_1"),
        (lambda: ml.Team([K1], trap_force=1e4), ValueError, "at most 500"),
        (lambda: ml.predict(MIXED, "finite-rat"), ValueError, "did you mean 'finite_rate'"),
        (lambda: ml.predict(MIXED, observe="bead"), ValueError, "tracking, cargo"),
        (lambda: ml.predict(MIXED, start=(0, 0)), ValueError, "at least one 1"),
        (lambda: ml.predict(K1), TypeError, "must be a Team"),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_groups_round_to_table_2():
    first, second = ml.Scales(ml.Team([K1, K2], -20)).groups
    assert (first.epsilon, second.epsilon) == pytest.approx((6e-3, 3e-3), abs=5e-4)
    assert (first.s, first.gamma, first.u, first.kappa) == pytest.approx((0.2, 0.1, 0.7, 1), abs=5e-3)
    assert first.trap_force == pytest.approx(-20 / (2 * 4.1 * 0.25) ** 0.5)


def test_a_motors_name_stays_text_in_a_table():
    page = ml.Team([replace(K1, name="<script>$x$")])._repr_html_()
    assert "<script>" not in page and "$x$" not in page and "&lt;script&gt;" in page


@pytest.mark.parametrize("direction", [1, -1])
def test_back_steps_add_to_both_rates_and_leave_the_velocity(direction):
    motor = replace(STEPPER, speed=direction * 800, stall_force=8, force_velocity=ml.Linear(1, -1), backstep_rate=25)
    response, force = Response(motor), direction * np.array([0.0, 8, 9, 12])
    forward, backward = response.stepping(force)[::direction]
    assert forward == pytest.approx([125, 25, 12.5, 0]) and backward == pytest.approx([25, 25, 25, 50])
    assert response.drift(force) == pytest.approx(Response(replace(motor, backstep_rate=0)).drift(force))
    assert response.diffusivity(force) == pytest.approx([4800, 1600, 1200, 1600])
    assert np.isclose(response.force(response.breaks), direction * 10).any()  # where forward steps cease


def test_a_lone_motor_spreads_by_its_steps_in_both_directions():
    motor = replace(STEPPER, force_velocity=ml.Linear(100, -100), backstep_rate=12)
    (lone,) = ml.average(ml.Team([motor], 1)).alone
    assert lone.diffusivity == pytest.approx(8 * lone.velocity / 2 + 8**2 * 12, rel=1e-6)


def test_a_backstep_rate_is_shown_and_described_only_where_it_is_set():
    (motor,) = wb.settings(motors=[{"preset": "kinesin-1", "step_size": "8 nm", "backstep_rate": "180 /min"}]).motors
    assert motor == replace(STEPPER, backstep_rate=3)
    assert wb.settings(**wb.settings(motors=[motor]).as_parameters()).motors == (motor,)
    assert "backstep_rate" in str(ml.Team([K2, motor]))
    assert "backstep_rate" not in str(ml.Team([K2, STEPPER])) + str(wb.settings(motors=[STEPPER]).as_parameters())
