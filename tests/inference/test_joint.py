"""Several experiments in one fit."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import K1, K2

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.parameter_file import read_parameters

A = replace(K1, name="a", detachment=ml.Constant(2))
B = replace(K2, name="b", detachment=ml.Constant(5))
LONE_A, LONE_B, PAIR = ml.Team([A]), ml.Team([B]), ml.Team([A, B])


def times(rate, count, seed=1):
    return {"time": np.random.default_rng(seed).exponential(1 / rate, count)}


def exact_means(team, **options):
    found = ml.predict(team, **options)
    return {"run_time": [found.run_time], "run_time_se": [0.02 * found.run_time]}


def test_a_table_in_two_pieces_gives_the_fit_of_the_whole():
    table = pd.DataFrame(times(3, 300))
    whole, joint = (ml.fit(LONE_A, data, "detachment") for data in (table, [table[:100], table[100:]]))
    assert joint.values == pytest.approx(whole.values) and joint.errors == pytest.approx(whole.errors)
    assert joint.aic == pytest.approx(whole.aic)
    assert joint.interval("detachment.rate") == pytest.approx(whole.interval("detachment.rate"))
    assert [len(each.residuals["time"]) for each in joint.experiments] == [100, 200]
    assert joint.data is joint.experiments[0].data and joint.team is joint.teams[0]


def test_motors_share_by_name_and_keep_their_own_fixed_values():
    slack = ml.Team([replace(A, tether=ml.Slack(0.2, 20), detachment=ml.Constant(9))])
    tables = [times(3, 200), times(7, 200, 2), times(3, 100, 3)]
    fit = ml.fit([LONE_A, LONE_B, slack], tables, ["a.detachment", "b.detachment.rate"])
    pooled = 300 / (tables[0]["time"].sum() + tables[2]["time"].sum())
    expected = {"a.detachment.rate": pooled, "b.detachment.rate": 1 / tables[1]["time"].mean()}
    assert fit.values == pytest.approx(expected, rel=2e-3)
    first, _, third = (team.motors[0] for team in fit.teams)
    assert first.detachment == third.detachment and third.tether == ml.Slack(0.2, 20)
    assert "different names share" in ml.fit([LONE_A, LONE_B], tables[:2], "detachment").notes[0]


def test_a_motors_name_may_hold_spaces_and_commas_in_a_text_of_several_names():
    teams = [ml.Team([replace(A, name=name)]) for name in ("myosin V", "V", "dynein, yeast")]
    names = [f"{team.name}.detachment.rate" for team in teams]
    assert list(ml.fit(teams, [times(3, 20)] * 3, "{} {},{}".format(*names)).values) == names


def test_a_place_is_one_in_the_largest_team():
    start = replace(B, detachment=ml.Constant(11))
    teams, tables = [ml.Team([start]), ml.Team([A, start])], [exact_means(LONE_B), exact_means(PAIR, start=(0, 1))]
    fit = ml.fit(teams, tables, "motor2.detachment", ["cargo", "tracking"], start=["all", (0, 1)])
    assert fit.values["motor2.detachment.rate"] == pytest.approx(5, rel=1e-3)
    assert fit.teams[0].motors[0] == fit.teams[1].motors[1] and fit.teams[1].motors[0] == A
    assert [(each.observe, each.start) for each in fit.experiments] == [("cargo", "all"), ("tracking", (0, 1))]
    assert fit.degrees_of_freedom == 1 and list(fit.draws(1)[0]) == ["b.detachment.rate"]


def test_lone_motors_let_a_pairs_mean_time_decide_the_attachment_rate():
    """With constant rates, a like pair that starts on one motor lasts (2 d + a) / (2 d²)."""
    start = replace(A, attachment_rate=10, detachment=ml.Constant(4))
    lone, pair, free = ml.Team([start]), ml.Team([start] * 2), ["attachment_rate", "detachment.rate"]
    singles, means = times(2, 2000), {"run_time": [1.0], "run_time_se": [0.02]}
    assert ml.fit(pair, means, free, start="one").errors["attachment_rate"] == np.inf
    fit = ml.fit([lone, pair], [singles, means], free, start="one")
    rate = 1 / singles["time"].mean()
    assert fit.values == pytest.approx({free[0]: 2 * rate**2 - 2 * rate, free[1]: rate}, rel=3e-3)
    error = np.hypot(2 * rate**2 * 0.02, (4 * rate - 2) * rate / np.sqrt(2000))
    assert fit.errors["attachment_rate"] == pytest.approx(error, rel=0.01) and not fit.warnings


def test_experiments_that_disagree_are_reported():
    fit = ml.fit(LONE_A, [times(2, 2000), {"run_time": [0.7], "run_time_se": [0.03]}], "detachment")
    assert fit.warnings[0].startswith("Experiment 2: The scatter exceeds") and fit.degrees_of_freedom == 1


@pytest.mark.parametrize(
    ("team", "data", "options", "message"),
    [
        ([LONE_A, PAIR], times(2, 9), {}, "1 for data, 2 for team"),
        (LONE_A, [times(2, 9)] * 2, {"observe": ["cargo"]}, "2 for data, 1 for observe"),
        (LONE_A, [], {}, "list of tables"),
        (LONE_A, [times(2, 9), {"time": [-1]}], {}, "Experiment 2: time must be"),
        ([LONE_A, ml.Team([A] * 3)], [times(2, 9)] * 2, {}, "Experiment 2: .*one or two motors"),
    ],
)
def test_a_bad_joint_request(team, data, options, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(team, data, "speed", **options)


def test_a_joint_fit_is_drawn_saved_and_pickled(tmp_path):
    odd = ml.Team([replace(B, name="=b$")])
    fit = ml.fit([LONE_A, odd], [times(2, 90), exact_means(odd)], ["a.detachment", "=b$.detachment"])
    known = fit.interval("a.detachment.rate")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.interval("a.detachment.rate") == known and str(copy) == str(fit)
    assert copy.interval("=b$.detachment.rate") == fit.interval("=b$.detachment.rate")
    wb.save_fit(copy, tmp_path)
    saved = [wb.settings(**read_parameters(tmp_path / name)).team for name in ("fitted.yaml", "fitted_2.yaml")]
    assert tuple(saved) == fit.teams and "\n'=b$.detachment.rate," in (tmp_path / "fitted.csv").read_text()
    plt.close("all")
    wb.plot_fit(copy)
    assert len(plt.get_fignums()) == 2
    plt.close("all")
