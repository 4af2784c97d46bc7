"""The simulator against what shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import K1, K2, assert_agrees

import motorlib as ml
from motorlib import workbook as wb
from motorlib.simulation import plain

REFERENCE = 0.005  # the bias of the default steps
CASES = wb.paper_cases()


@pytest.mark.parametrize(
    ("scheme", "n_runs", "k"),
    [*(("splitting", 30_000, k) for k in range(18)), *(("euler", 4000, k) for k in (8, 14, 15))],
)
def test_both_schemes_solve_the_unreduced_model(scheme, n_runs, k):
    runs = ml.simulate(CASES[k].team, n_runs, k, scheme)
    for observe in ("tracking", "cargo"):
        assert_agrees(ml.estimate(runs, observe), wb.reference_values("full_model", observe)[CASES[k]], REFERENCE)


@pytest.mark.parametrize("variant", [each for each in wb.unreduced_values() if each[1:] != (0, 0, 1e-5)], ids=str)
def test_the_default_scheme_solves_viscous_slack_and_stepping_pairs(variant):
    runs = ml.simulate(variant.team, 5000, 1)
    assert runs.scheme == "splitting"
    for observe in ("tracking", "cargo"):
        expected = wb.unreduced_values(observe)[variant]
        assert_agrees(ml.estimate(runs, observe, n_bootstrap=100), expected, REFERENCE)


@pytest.mark.parametrize(
    "motors",
    [
        [K1, K2, K2],
        [
            replace(K1, tether=ml.Slack(0.3, 20), step_size=8.0, diffusivity=0.0),
            replace(K2, tether=ml.Slack(0.2, 35)),
            replace(K2, speed=-500, step_size=16.0, diffusivity=0.0, backstep_rate=40.0),
        ],
    ],
    ids=["gliding", "slack, stepping and opposing"],
)
@pytest.mark.slow
def test_the_kernel_samples_the_same_law_as_a_plain_loop(motors):
    team = ml.Team(motors, 14)
    times, ends, _ = plain.simulate(team, 1500, 1)
    start = ml.sample_path(team, 1).tracking[0]
    for scheme in ("euler", "splitting"):
        runs = ml.simulate(team, 6000, 1, scheme)
        assert stats.ks_2samp(times, runs.time).pvalue > 1e-4
        assert stats.ks_2samp(ends - start, runs.cargo_length).pvalue > 1e-4


def test_splitting_converges_at_first_order():
    exact = wb.reference_values("full_model")[CASES[14]]["velocity"]
    coarse, fine = (ml.estimate(ml.simulate(CASES[14].team, 10**6, 1, dt=dt)).velocity - exact for dt in (3e-3, 1.5e-3))
    assert np.log2(coarse / fine) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("n", "scheme"), [(1, "euler"), (3, "euler"), (4, "splitting"), (16, "splitting")])
def test_like_motors_obey_klumpp_and_lipowsky(n, scheme):
    a, d = 10.0, 40.0
    team = ml.Team([replace(K1, attachment_rate=a, detachment=ml.Constant(d))] * n, 2)
    found = ml.estimate(ml.simulate(team, 10_000, n, scheme, start="one"))
    assert_agrees(found, {"run_time": ((1 + a / d) ** n - 1) / (n * a)})


def test_unlike_motors_obey_the_markov_chain():
    a, d = np.array([[4.0, 16, 9], [12, 20, 7]])
    rates = np.zeros((8, 8))
    for state, i in np.ndindex(8, 3):
        rates[state, state ^ 1 << i] = d[i] if state >> i & 1 else a[i]
    green = np.linalg.inv((np.diag(rates.sum(axis=1)) - rates)[1:, 1:])
    mean = green[-1].sum()
    team = ml.Team([replace(K2, attachment_rate=x, detachment=ml.Constant(y)) for x, y in zip(a, d, strict=True)], -3)
    expected = {"run_time": mean, "run_time_variance": 2 * (green @ green)[-1].sum() - mean**2}
    assert_agrees(ml.estimate(ml.simulate(team, 50_000, 1)), expected)


@pytest.mark.slow
def test_six_fitted_motors_gain_from_a_small_load_as_chapter_16_quotes():
    quoted = {0.0: 15_400, 2.5: 18_500}  # nm, each with a standard error of 300
    lengths = [ml.simulate(ml.Team([ml.KINESIN_1_FITTED] * 6, load), 3000, seed=16).length for load in quoted]
    errors = [each.std() / np.sqrt(len(each)) for each in lengths]
    for each, error, value in zip(lengths, errors, quoted.values(), strict=True):
        assert abs(each.mean() - value) < 4 * np.hypot(error, 300)
    assert lengths[1].mean() - lengths[0].mean() > 3 * np.hypot(*errors)
