"""The simulator in a stationary trap.

In tests/reference, trap_values.csv is from a separate simulation (20,000 runs a row from start="one", a step of 10 µs,
end forces at the cargo, peaks over 20 ms), and lattice_values.csv from a separate solution of the finite-rate theory.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import K1, K2, MIXED, MOMENTS, ROOT, assert_agrees, every_motor, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.simulation import plain

TRAPPED = replace(MIXED, trap_stiffness=0.1)
STEPS = {"step_size": 8.0, "diffusivity": 0.0}
ANCHOR = replace(K1, speed=0, diffusivity=0, detachment=ml.Constant(0))
ALMOST_HOOKEAN = ml.Slack(0.25, 1e-3)  # which takes the path of every other tether


def reference(name):
    rows = pd.read_csv(ROOT / "tests" / "reference" / name).query("trap_stiffness > 0").to_dict("records")
    return [row | {"motors": [{K1.name: K1, K2.name: K2}[each] for each in row["motors"].split("/")]} for row in rows]


@pytest.mark.parametrize("row", reference("trap_values.csv"))
def test_a_separate_simulation_has_the_same_forces(row):
    team = ml.Team(row["motors"], trap_stiffness=row["trap_stiffness"])
    team = every_motor(team, tether=ml.Slack(0.25, row["rest_length"])) if row["rest_length"] else team
    runs = ml.simulate(every_motor(team, **STEPS) if row["step_size"] else team, 6000, 1, start="one", peak_window=0.02)
    over = runs.peak_force > 2.5
    samples = {"run_time": runs.time, "end_force": runs.end_force, "share_over": over}
    for name, sample in (samples | {"peak_force": runs.peak_force[over]}).items():
        error = np.hypot(stats.sem(sample), row[f"{name}_se"])
        assert sample.mean() == pytest.approx(row[name], abs=4 * error + 0.01 * row[name]), name


@pytest.mark.parametrize("row", reference("lattice_values.csv"))
def test_a_separate_theory_has_the_same_statistics(row):
    team = ml.Team(row["motors"], row["trap_force"], trap_stiffness=row["trap_stiffness"])
    found = ml.estimate(ml.simulate(team, 20_000, 1), n_bootstrap=100)
    assert_agrees(found, {name: row[name] for name in row if hasattr(found, name)}, allowance=0.005)
    assert found.long_run_velocity is None and "end_force" in str(found)


@pytest.mark.parametrize(("stiffness", "offset"), [(0.002, 0.0), (0.1, -2.0), (5.0, 30.0)])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_linear_motor_approaches_stall_exponentially(stiffness, offset, direction):
    motor = replace(K1, speed=direction * 790, force_velocity=lambda x: 1 - x, detachment=ml.Constant(10))
    series = 1 / (1 / 0.25 + 1 / stiffness)
    start, approach = offset * series / stiffness, series * 790 / 7
    found = ml.estimate(ml.simulate(ml.Team([motor], offset, trap_stiffness=stiffness), 20_000, 1), n_bootstrap=10)
    assert_agrees(found, {"end_force": (10 * start + approach * 7 * direction) / (10 + approach)}, allowance=0.002)


@pytest.mark.parametrize("stiffness", [0.05, 2.0])
@pytest.mark.parametrize(("scheme", "tether"), [("euler", K1.tether), ("splitting", K1.tether), (None, ALMOST_HOOKEAN)])
def test_a_held_cargo_has_the_thermal_noise_of_two_springs(stiffness, scheme, tether):
    team, window, n = ml.Team([replace(ANCHOR, tether=tether)], trap_stiffness=stiffness), 0.004, 8000
    runs = ml.simulate(team, n, 1, scheme, max_time=window, peak_window=window)
    variance, relaxation = stiffness**2 * 4.1 / (stiffness + 0.25), team.cargo_friction / (stiffness + 0.25)
    tolerance = 4 * np.sqrt(2 / n) + 0.03  # Euler's step, and the ends of a window of forty steps
    assert runs.end_force.var() == pytest.approx(variance, rel=tolerance)
    assert runs.peak_force.var() == pytest.approx(variance * 2 * relaxation / window, rel=tolerance)


def test_the_peak_of_a_steady_ramp_is_its_last_window():
    motor = replace(K1, speed=-100, diffusivity=0, force_velocity=np.ones_like, detachment=ml.Constant(20))
    runs = ml.simulate(ml.Team([motor], thermal_energy=1e-4, trap_stiffness=0.25), 300, 1, peak_window=0.0317)
    expected = np.where(runs.time < 0.0317, np.nan, -100 * 0.125 * (runs.time - 0.0317 / 2))
    assert runs.peak_force == pytest.approx(expected, abs=100 * 0.125 * runs.dt + 2e-3, nan_ok=True)


@pytest.mark.parametrize(
    "team",
    [
        ml.Team([K1, replace(K2, speed=-500, attachment_rate=4)], 1.0, trap_stiffness=0.3),
        ml.Team([replace(K1, tether=ml.Slack(0.3, 10), **STEPS), replace(K2, speed=-500), K2], trap_stiffness=1.0),
    ],
    ids=["opposing", "slack and stepping in a stiff trap"],
)
def test_both_schemes_sample_the_same_law_as_a_plain_loop(team):
    team = every_motor(team, detachment=ml.DoubleExponential(90, 60, 12, 4))
    times, ends, peaks = plain.simulate(team, 600, 1, peak_window=0.004)
    for scheme in ("euler", "splitting"):
        runs = ml.simulate(team, 2000, 1, scheme, peak_window=0.004)
        assert stats.ks_2samp(times, runs.time).pvalue > 1e-4
        assert stats.ks_2samp(team.trap_force + team.trap_stiffness * ends, runs.end_force).pvalue > 1e-4
        assert stats.ks_2samp(peaks, runs.peak_force, nan_policy="omit").pvalue > 1e-4


def test_neither_threads_nor_asking_for_peaks_change_a_run():
    one, three = (ml.simulate(TRAPPED, 200, 1, threads=threads, peak_window=0.02) for threads in (1, 3))
    assert np.array_equal(one.peak_force, three.peak_force, equal_nan=True)
    assert np.array_equal(np.isnan(one.peak_force), one.time < 0.02)
    without = ml.simulate(TRAPPED, 200, 1)
    assert np.array_equal(without.end_force, three.end_force) and without.peak_force is None


def test_a_constant_load_is_its_own_peak_and_has_no_end_force():
    runs = ml.simulate(replace(MIXED, trap_force=-3), 200, 1, peak_window=0.1)
    assert np.array_equal(runs.peak_force, np.where(runs.time < 0.1, np.nan, -3), equal_nan=True)
    assert runs.end_force is None and ml.estimate(runs).end_force is None


@pytest.mark.parametrize("tether", [K1.tether, ALMOST_HOOKEAN])
def test_a_path_tracks_the_balance_of_tethers_and_trap(tether):
    path = ml.sample_path(replace(every_motor(TRAPPED, tether=tether), trap_force=1), 3, interval=1e-3)
    balance = (0.25 * (path.motors * path.attached).sum(axis=1) - 1) / (0.25 * path.attached.sum(axis=1) + 0.1)
    assert path.tracking[:-1] == pytest.approx(balance[:-1], abs=2e-3)


def test_the_end_force_is_the_load_where_the_run_is_observed_to_end():
    runs = ml.simulate(replace(TRAPPED, trap_force=2), 500, 1)
    for observe in ("tracking", "cargo"):
        found = ml.estimate(runs, observe, longer_than=0.05)
        assert found.end_force == pytest.approx(2 + 0.1 * (found.run_length - 2 / 0.6))
        assert found.errors.end_force == pytest.approx(0.1 * found.errors.run_length)


def test_runs_cut_off_once_the_load_has_settled_are_completed_with_honest_errors():
    team = ml.Team([replace(K1, detachment=ml.Constant(6)), replace(K2, detachment=ml.Constant(9))], trap_stiffness=1)
    team = every_motor(team, force_velocity=lambda x: 1 - x)  # the sigmoid creeps up to stall, and settles later
    found = [ml.estimate(ml.simulate(team, 1000, seed, max_time=0.6), n_bootstrap=50) for seed in range(40)]
    assert min(each.n_cut_off for each in found) > 50
    for name, exact in values(ml.predict(team, check=False), (*MOMENTS, "end_force")).items():
        estimates, errors = wb.column(found, name), wb.column([each.errors for each in found], name)
        assert estimates.mean() == pytest.approx(exact, abs=4 * stats.sem(estimates) + 0.01 * abs(exact)), name
        assert estimates.std(ddof=1) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=4 / np.sqrt(2 * 40)), name


def test_runs_cut_off_while_the_load_rises_bring_a_warning():
    team = ml.Team([replace(K1, detachment=ml.Constant(2))], trap_stiffness=0.1)
    early, settled = (ml.estimate(ml.simulate(team, 2000, 1, max_time=cap)).warnings for cap in (0.1, 1.5))
    assert "load was still changing" in early[-1] and len(settled) == 1


def test_a_stalled_team_has_no_velocity_of_its_own():
    team = ml.Team([replace(K1, detachment=ml.Constant(0))], trap_stiffness=0.1)
    found = ml.estimate(ml.simulate(team, 50, 1, max_time=0.1))
    assert set(values(found, (*MOMENTS, "end_force")).values()) == {None} and "too few ended" in found.warnings[0]


@pytest.mark.parametrize(
    ("team", "options", "message"),
    [
        (replace(TRAPPED, trap_stiffness=30), {"scheme": "euler", "dt": 1e-6}, "unstable"),
        (replace(every_motor(TRAPPED, tether=ml.Slack(0.25, 40)), trap_stiffness=2), {"dt": 2e-5}, "unstable"),
        (TRAPPED, {"dt": 1e-4, "peak_window": 5e-4}, "at least 10 steps"),
        (TRAPPED, {"peak_window": 0}, "peak_window"),
        (every_motor(TRAPPED, detachment=ml.Constant(0)), {}, "never detach"),
        (every_motor(TRAPPED, detachment=lambda force: np.exp(-(force**2))), {"n_runs": 10**6}, "max_time"),
    ],
)
def test_refusals_allow_for_the_trap(team, options, message):
    with pytest.raises(ValueError, match=message):
        ml.simulate(team, **options)


def test_a_large_team_that_would_never_end_unloaded_is_soon_pulled_off():
    team = ml.Team([K2] * 16)
    with pytest.raises(ValueError, match="motor steps"):
        ml.simulate(team, 16, 1)
    assert ml.simulate(replace(team, trap_stiffness=0.1), 16, 1).time.max() < 100
