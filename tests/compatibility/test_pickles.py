"""Fits and predictions that a release pickled open whole. `recorded.json` has what that release said of them."""

import json
import pickle
from dataclasses import fields
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import motorlib as ml
from motorlib import workbook as wb

PICKLES = Path(__file__).parent / "1.2.0" / "pickles"
RECORDED = json.loads((PICKLES / "recorded.json").read_text("utf-8"))


def load(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def plain(value):
    return json.loads(json.dumps(value))


def has_every_field(record):
    return all(hasattr(record, field.name) for field in fields(record))


@pytest.mark.parametrize(("name", "recorded"), RECORDED["fits"].items(), ids=RECORDED["fits"])
def test_a_fit_opens_whole_gives_its_intervals_and_can_be_shown_and_saved(name, recorded, tmp_path):
    fit = load(f"fit_{name}")
    for field in ("values", "errors", "aic", "notes", "warnings"):
        assert plain(getattr(fit, field)) == recorded[field]
    assert [len(each.data["trap_force"]) for each in fit.experiments] == recorded["rows"]
    assert all(map(has_every_field, [fit, *fit.experiments, *fit.teams, *fit.team.motors]))
    assert all(parameter in str(fit) for parameter in recorded["values"])
    assert pickle.loads(pickle.dumps(fit)).teams == fit.teams
    # It was pickled before any interval was asked for, so this runs the likelihood that it holds.
    for parameter, interval in recorded["intervals"].items():
        assert fit.interval(parameter) == pytest.approx(interval, abs=0.05 * recorded["errors"][parameter])
    wb.plot_fit(fit)
    assert plt.gcf().axes
    plt.close("all")
    wb.save_fit(fit, tmp_path)
    assert (tmp_path / "fitted.yaml").is_file()


@pytest.mark.parametrize(("name", "recorded"), RECORDED["predictions"].items(), ids=RECORDED["predictions"])
def test_a_prediction_opens_whole_and_can_be_shown(name, recorded):
    prediction = load(f"prediction_{name}")
    found = {field: getattr(prediction, field) for field in recorded}
    found["diagnostics"] = [
        {field: getattr(diagnostic, field) for field in stored}
        for diagnostic, stored in zip(prediction.diagnostics, recorded["diagnostics"], strict=True)
    ]
    assert plain(found) == recorded
    assert all(map(has_every_field, [prediction, *prediction.diagnostics]))
    assert "velocity" in str(prediction) and "velocity" in prediction._repr_html_()


def test_a_pickled_fits_team_is_one_that_todays_theory_takes():
    fit = load("fit_means")
    at_no_load = fit.data["trap_force"] == 0
    assert ml.predict(fit.team).run_time == pytest.approx(fit.expected["run_time"][at_no_load][0], rel=1e-3)
