from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import K1, ROOT, assert_agrees, values

import motorlib as ml
from motorlib import workbook as wb

SERIES = wb.read_measurements(ROOT / "notebooks/data/kinesin1_load_series.csv")
RATES = pd.read_csv(ROOT / "notebooks/data/kinesin1_unbinding.csv", comment="#")
MOTOR = ml.KINESIN_1_FITTED


def alone(loads, name):
    return wb.column([ml.predict(ml.Team([MOTOR], load)) for load in loads], name)


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def test_the_data_follow_the_curves_that_their_article_prints():
    """They are second-hand, and a miscopied row stands out from these curves."""
    assert list(SERIES.run_length) == pytest.approx(list(1120 * np.exp(-SERIES.trap_force * 2.0 / 4.1)), rel=0.3)
    load = RATES.trap_force
    curve = np.where(load < 0, 7.4 * np.exp(-load * 0.32 / 4.1), 1.11 * np.exp(load * 0.60 / 4.1))
    assert len(load) == 28 and abs(np.log(RATES.unbinding_rate / curve)).max() < np.log(1.7)


def test_the_shipped_numbers_are_the_fits():
    others = RATES[~RATES.trap_force.isin(SERIES.trap_force)]
    data = pd.concat([SERIES, others.assign(run_time=1 / others.unbinding_rate)])
    start = replace(K1, detachment=replace(MOTOR.detachment, values=[3.0] * 5))
    free = ["speed", "stall_force", "force_velocity.fastest", "detachment.values"]
    fit = ml.fit(ml.Team([start]), data[["trap_force", "run_length", "run_time", "velocity"]], free)
    shipped = [MOTOR.speed, MOTOR.stall_force, MOTOR.force_velocity.fastest, *MOTOR.detachment.values]
    assert list(fit.values.values()) == pytest.approx(shipped, rel=2e-3) and not fit.warnings
    rounded = {name: getattr(MOTOR, name) for name in ("name", "speed", "stall_force", "force_velocity", "detachment")}
    assert replace(fit.team.motors[0], **rounded) == MOTOR


def test_it_lets_go_like_the_measured_motor_at_every_load():
    errors = np.log(RATES.unbinding_rate * alone(RATES.trap_force, "run_time"))
    assert rms(errors) <= 0.20 and abs(errors).max() <= np.log(1.7)


def test_it_runs_like_the_measured_motor():
    assert rms(np.log(alone(SERIES.trap_force, "run_length") / SERIES.run_length)) <= 0.23
    assert 750 <= alone([0], "run_length")[0] <= 1150
    for table in (SERIES, RATES.dropna()):
        assert rms(alone(table.trap_force, "velocity") - table.velocity) <= 30


@pytest.mark.parametrize("loads", [(25, 30, 40, 50), (-20, -30, -40, -50)])
def test_its_rate_keeps_rising_past_the_data(loads):
    times = alone(loads, "run_time")
    assert (times[1:] < times[:-1] / 1.5).all()


@pytest.mark.parametrize("load", [-5, 0, 8])
def test_a_pair_of_them_works_in_theory_and_simulation(load):
    team = wb.settings(motors=["kinesin-1-fitted"] * 2, trap_force=load).team
    theory = ml.predict(team)
    assert not theory.warnings
    assert_agrees(
        ml.estimate(ml.simulate(team, 4000, 1)), values(theory, ("velocity", "run_time", "diffusivity")), 0.01
    )
