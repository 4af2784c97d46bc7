"""Runs of teams of which some lack a motor."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from support import K1, K2

import motorlib as ml
from motorlib import workbook as wb
from motorlib.inference.forward import Law
from motorlib.inference.incomplete import mixed_law

A = replace(K1, name="a", attachment_rate=6, detachment=ml.Constant(2))
B = replace(K2, name="b", attachment_rate=6, detachment=ml.Constant(5))
PAIR = ml.Team([A, B])
GUESS = PAIR.with_values({"attachment_rate": 3})
ATTACH = "attachment_rate"


def survival(times, share):
    """With constant rates the pair has three states: both attached, a alone and b alone."""
    generator = np.array([[-7.0, 5, 2], [6, -8, 0], [6, 0, -11]])
    complete = expm(generator * times[:, None, None])[:, 0].sum(axis=1)
    return (1 - share) * complete + share / 2 * (np.exp(-2 * times) + np.exp(-5 * times))


def quantiles(count, share):
    """A sample without noise, so that what a fit misses is its bias."""
    grid = np.linspace(0, 12, 2400)
    return np.interp(-(np.arange(count) + 0.5) / count, -survival(grid, share), grid)


TIMES = quantiles(6000, 0.3)
PHASES = np.arange(6000) * (np.sqrt(5) - 1) / 2 % 1
FILMED = 0.2 * np.floor(TIMES / 0.2 - PHASES)
TABLES = {
    "cut off": {"time": np.minimum(TIMES, 2)[TIMES > 0.1], "cut_off": (TIMES > 2)[TIMES > 0.1], "min_time": 0.1},
    "frames and a limit": {"time": FILMED[(FILMED > 0) & (FILMED < 3.1)], "frame_time": 0.2, "time_limit": 3.0},
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_known_share_removes_the_bias_of_the_attachment_rate(table):
    fit = ml.fit(GUESS, table, ATTACH, incomplete=0.3)
    assert fit.values[ATTACH] == pytest.approx(6, rel=0.01) and not fit.warnings
    assert "incomplete was fixed at 0.3" in str(fit) and fit.experiments[0].incomplete == 0.3


def test_a_fit_that_assumes_complete_teams_says_so():
    fit = ml.fit(PAIR, {"time": TIMES}, ATTACH)
    assert fit.values[ATTACH] < 4.5 and "Every team was taken to be complete" in str(fit)
    assert "complete" not in str(ml.fit(ml.Team([A]), {"time": TIMES}, "detachment", incomplete=0.3))


def test_a_free_share_in_a_joint_fit_is_found_drawn_and_saved(tmp_path):
    lone = {"time": -np.log((np.arange(2000) + 0.5) / 2000) / 2}
    fit = ml.fit([ml.Team([A]), GUESS], [lone, {"time": TIMES}], [ATTACH, "a.detachment", "incomplete"])
    assert fit.values == pytest.approx({ATTACH: 6, "a.detachment.rate": 2, "incomplete": 0.3}, rel=0.02)
    assert [each.incomplete for each in fit.experiments] == pytest.approx([0, fit.values["incomplete"]])
    assert "complete." not in str(fit) and not fit.warnings

    assert list(fit.draws(1)[0]) == [ATTACH, "a.detachment.rate"]
    assert fit.predict(PAIR).run_time == pytest.approx(ml.predict(PAIR).run_time, rel=0.02)
    wb.plot_fit(pickle.loads(pickle.dumps(fit)))
    observed, fitted = plt.gcf().axes[0].lines
    plt.close("all")
    assert fitted.get_ydata() == pytest.approx(survival(fitted.get_xdata(), 0.3), abs=0.005)


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_a_mean_time_gives_the_share_up_to_either_bound(share, tmp_path):
    """From one attached, a like pair with constant rates lasts 1.25 s, and one motor lasts 0.5 s."""
    means = {"run_time": 1.25 - 0.75 * share, "run_time_se": 0.015}
    fit = ml.fit(ml.Team([A, A]), means, "incomplete", start="one")
    expected = np.clip(share + np.array([-1.96, 1.96]) * 0.02, 0, 1)
    assert fit.values["incomplete"] == pytest.approx(share, abs=1e-3)
    assert fit.interval("incomplete") == pytest.approx(expected, abs=2e-3)
    assert [each.split(",")[0] for each in fit.warnings] == [f"incomplete is at its bound of {share}"] * (
        share % 1 == 0
    )
    wb.save_fit(fit, tmp_path)
    assert "\nincomplete,share of runs," in (tmp_path / "fitted.csv").read_text()


@pytest.mark.slow
def test_means_of_three_unlike_motors_from_a_start_that_a_missing_motor_changes():
    c = replace(A, name="c", speed=300, detachment=ml.Constant(3))
    parts = [(0.7, [A, B, c], (1, 0, 0)), (0.1, [B, c], "one"), (0.1, [A, c], (1, 0)), (0.1, [A, B], (1, 0))]
    found = [(w, ml.predict(ml.Team(motors, 2), start=start, check=False)) for w, motors, start in parts]
    time, length = (sum(w * getattr(each, name) for w, each in found) for name in ("run_time", "run_length"))
    means = {"run_time": time, "run_time_se": 0.01, "velocity": length / time, "velocity_se": 1.0}
    fit = ml.fit(ml.Team([A, B, c], 2), means, "incomplete", start=(1, 0, 0), incomplete=0.28)
    assert fit.values["incomplete"] == pytest.approx(0.3, abs=0.003) and fit.chi_squared < 0.1


def test_a_second_measurement_is_weighted_by_who_ends_or_goes_on():
    ones = np.ones(2)
    laws = [
        Law(np.log(0.5 * ones), np.log(1 * ones), 0 * ones, ones),
        Law(np.log(0.25 * ones), np.log(6 * ones), 4 * ones, ones),
    ]
    mixed = mixed_law([0.5, 0.5], laws, going_on=np.array([False, True]))
    assert np.exp(mixed.log_survival) == pytest.approx(0.375) and np.exp(mixed.log_hazard) == pytest.approx(1 / 0.375)
    assert mixed.mean == pytest.approx([3, 4 / 3]) and mixed.variance == pytest.approx([1 + 3, 1 + 32 / 9])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lengths alone", "min_length", "end forces", "times in a trap"])
def test_simulated_runs_give_the_share_with_each_instrument(kind):
    stiffness = 0.04 if kind in ("end forces", "times in a trap") else 0
    tables = []
    for seed, (count, motors) in enumerate([(4200, [A, B]), (900, [A]), (900, [B])]):
        runs = ml.simulate(ml.Team(motors, trap_stiffness=stiffness), count, seed)
        second = {"end_force": runs.end_force} if stiffness else {"length": runs.length}
        tables.append(pd.DataFrame({"time": runs.time, "trap_stiffness": stiffness} | second))
    data = pd.concat(tables)
    data = (
        data.query("end_force > 1").assign(min_force=1)
        if stiffness
        else data.query("length > 80").assign(min_length=80)
    )
    if kind == "times in a trap":
        data = data.query("time > 0.1").assign(min_time=0.1)
    elif kind != "min_length":
        data = data.drop(columns="time")
    fit = ml.fit(PAIR, data, "incomplete")
    assert abs(fit.values["incomplete"] - 0.3) < 4 * fit.errors["incomplete"] < 0.15 and not fit.warnings


@pytest.mark.parametrize(
    ("team", "free", "incomplete", "message"),
    [
        (PAIR, ATTACH, 20, "incomplete .*at most 1"),
        (PAIR, ATTACH, "some", "incomplete .*finite number"),
        (PAIR, ATTACH, [0.1], "2 for data, 1 for incomplete"),
        (PAIR, "incomplet", 0, "did you mean 'incomplete'"),
        (PAIR, "incomplete", [0.1, 0.2], "one starting value"),
        (ml.Team([A]), "incomplete", 0, "two or more motors"),
    ],
)
def test_a_bad_share(team, free, incomplete, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ml.fit(team, [{"time": TIMES}] * 2, free, incomplete=incomplete)
