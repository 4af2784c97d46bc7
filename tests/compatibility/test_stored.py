"""Sweeps stored by a release open whole, resume and take new forces."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from support import ROOT

import motorlib as ml
from motorlib import workbook as wb
from motorlib.workbook.cli import main
from motorlib.workbook.sweeps.resuming import differences

RELEASED, OWN = ROOT / "tests" / "released", Path(__file__).parent / "1.0.0"
PARAMETERS = RELEASED / "params-1.yaml"


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED / "sweep-format-1", tmp_path / "old")


def table(folder):
    return list(csv.DictReader((folder / "summary.csv").read_text("utf-8").splitlines()))


def contents(folder):
    return {path: path.read_bytes() for path in (folder / "points").glob("*/*")}


def test_it_opens_whole_and_resuming_changes_nothing(old):
    stored, before, done = table(old), contents(old), wb.load_sweep(old)
    for row, loaded in zip(stored, done.rows, strict=True):
        assert row == {name: "" if loaded[name] is None else str(loaded[name]) for name in row}
    assert ml.estimate(done.points[0].runs()).run_time == pytest.approx(float(stored[-1]["run_time"]))
    assert main(["sweep", "--out", str(old), "-f", str(PARAMETERS)]) == 0
    assert contents(old) == before and table(old) == stored and list(table(old)[0]) == list(stored[0])


def test_new_forces_keep_its_points_its_settings_and_its_scheme(old):
    before, settings = contents(old), json.loads((old / "sweep.json").read_text())["settings"]
    # The second time, the nearest finished point is one that today's version added.
    for force in (3.0, 4.0):
        done = wb.sweep(old, parameters_file=PARAMETERS, trap_force=force, methods=["finite_rate", "slow_switching"])
    assert before.items() < contents(old).items()
    assert json.loads((old / "sweep.json").read_text())["settings"] == settings
    assert [(point.trap_force, point.runs().scheme) for point in done.points] == [(f, "euler") for f in (2.5, 3, 4)]
    assert all(list(point.results) == list(done.points[0].results) for point in done.points)
    assert done.curve("run_time", "finite_rate").value.argsort().tolist() == [2, 1, 0]


@pytest.mark.parametrize("folder", [RELEASED / "sweep-format-1", OWN.with_name("1.1.0") / "kinesin-sweep"])
def test_its_theory_is_still_what_its_parameters_give(folder):
    point = wb.load_sweep(folder).points[-1]
    given = wb.settings(**point.parameters)
    for method, result in wb.predictions(given.team, given.observe, start=given.start).items():
        for name in ("velocity", "diffusivity", "run_time", "run_length"):
            assert getattr(result, name) == pytest.approx(point.results[method][name], rel=1e-3)


def test_a_field_that_is_newer_than_the_folder_is_no_change(old):
    manifest = json.loads((old / "sweep.json").read_text())
    slack, _ = manifest["settings"]["motors"][0]
    del slack["friction"], slack["force_velocity"]["slowest"], manifest["settings"]["thermal_energy"]
    (old / "sweep.json").write_text(json.dumps(manifest))
    assert len(wb.sweep(old, parameters_file=PARAMETERS).points) == 1
    with pytest.raises(ValueError, match="methods is .*finite_rate.* there and .*unreduced.* here"):
        wb.sweep(old, parameters_file=PARAMETERS, methods="unreduced")
    with pytest.raises(ValueError, match="thermal_energy is 4.1 there and 4.0 here"):
        wb.sweep(old, parameters_file=PARAMETERS, thermal_energy=4)


@pytest.mark.parametrize(("typed", "stored"), [("007", "7"), ("1.10", "1.1"), ("NO", "False")])
def test_a_name_that_the_release_misread_is_no_change(typed, stored):
    def settings(name):
        return {"motors": [[{"preset": "kinesin-1", "name": name}]]}

    assert differences(settings(stored), settings(typed)) == []
    assert differences(settings(stored), settings("8")) != []


def test_the_sweep_of_a_users_own_notebook_takes_new_forces(tmp_path):
    """The notebook asserts that its own parameters arrive as they did, `methods` among them."""
    folder = shutil.copytree(OWN / "own-sweep", tmp_path / "own")
    before = contents(folder)
    done = wb.sweep(folder, notebook=OWN / "own.ipynb", parameters_file=OWN / "own.yaml", trap_force=[1, 2])
    assert before.items() < contents(folder).items()
    assert [point.runs().scheme for point in done.points] == ["euler", "euler"]
