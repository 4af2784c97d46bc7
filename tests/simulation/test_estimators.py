from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED, MOMENTS, assert_agrees, values

import motorlib as ml

LOADED = replace(MIXED, trap_force=5)


def test_estimates_are_the_papers_definitions():
    runs = ml.simulate(LOADED, 500, 1)
    found, time, length = ml.estimate(runs, "cargo", rank_by="time"), runs.time, runs.cargo_length
    for prefix, kept in (("", slice(None)), ("long_run_", np.argsort(-time, kind="stable")[:50])):
        velocity = length[kept].sum() / time[kept].sum()
        diffusivity = ((length - velocity * time)[kept] ** 2).sum() / (2 * time[kept].sum())
        assert getattr(found, f"{prefix}velocity") == pytest.approx(velocity)
        assert getattr(found, f"{prefix}diffusivity") == pytest.approx(diffusivity)
    second = (found.run_time_variance, found.run_covariance, found.run_covariance, found.run_length_variance)
    assert second == pytest.approx(np.cov(time, length).ravel())


@pytest.mark.parametrize("max_time", [None, 0.4])
def test_standard_errors_match_the_scatter_between_seeds(max_time):
    seeds = 100
    found = [ml.estimate(ml.simulate(LOADED, 2500, seed, max_time=max_time), n_bootstrap=50) for seed in range(seeds)]
    for name in MOMENTS:
        scatter = np.std([getattr(each, name) for each in found], ddof=1)
        stated = np.sqrt(np.mean([getattr(each.errors, name) ** 2 for each in found]))
        assert scatter / stated == pytest.approx(1, abs=4 / np.sqrt(2 * seeds)), name


def test_cut_off_runs_are_marked_and_completed():
    runs = ml.simulate(MIXED, 100_000, 1, max_time=0.7)
    found = ml.estimate(runs)
    assert (runs.time[runs.cut_off] == 0.7).all() and found.n_cut_off == runs.cut_off.sum() > 10_000
    assert "cut off" in found.warnings[0]
    assert_agrees(found, values(ml.predict(MIXED)), allowance=0.01)  # the theory's cargo ratio


def test_a_large_team_gets_its_run_time_from_a_window_far_shorter():
    team = ml.Team([replace(K1, detachment=ml.Constant(5.0))] * 12)
    found = ml.estimate(ml.simulate(team, 10_000, 1, start="one", max_time=2.0))
    assert_agrees(found, {"run_time": (1.8**12 - 1) / 48})


def constant_rates(*rates):
    return ml.Team([replace(K1, attachment_rate=a, detachment=ml.Constant(d)) for a, d in rates])


@pytest.mark.parametrize(
    ("team", "start"),
    [
        (constant_rates(*[(80, 300)] * 4), "one"),
        (constant_rates(*[(20, 60)] * 3), "all"),
        (constant_rates((50, 400), (10, 40)), "one"),  # the survivors are ever more often the second motor
    ],
)
def test_a_window_too_short_to_forget_the_start_brings_a_warning_whose_advice_works(team, start):
    exact = ml.predict(team, start=start, check=False).run_time
    short = ml.simulate(team, 1000, 1, start=start, max_time=0.3 * exact)
    found = ml.estimate(short, n_bootstrap=10)
    assert abs(found.run_time / exact - 1) > 0.1 and "still changing" in found.warnings[-1]
    found = ml.estimate(ml.simulate(team, 10_000, 1, start=start, max_time=6 * short.settling_time), n_bootstrap=50)
    assert len(found.warnings) == 1
    assert_agrees(found, {"run_time": exact}, allowance=0.01)


def test_a_lone_motor_needs_no_long_window():
    found = ml.estimate(ml.simulate(constant_rates((4, 5)), 5000, 1, max_time=0.02), n_bootstrap=50)
    assert len(found.warnings) == 1
    assert_agrees(found, {"run_time": 0.2})


def test_a_team_that_never_lets_go_gets_no_run_time():
    found = ml.estimate(ml.simulate(ml.Team([K1, K2] * 8), 100, 1, max_time=0.2))
    assert found.run_time is None and 500 < found.velocity < 790 and "too few ended" in found.warnings[0]
