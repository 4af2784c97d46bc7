"""Sweeps stored by a release open whole, resume and take new forces."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.sweeps.former_presets import FORMER
from motorlib.tools.sweeps.plan import make_plan
from motorlib.tools.sweeps.resuming import continued, differences, kept_default_motors
from motorlib.workbook.inputs.cells import assignments
from motorlib.workbook.inputs.parsing import PRESETS

pytestmark = pytest.mark.usefixtures("warm_kernel", "known_figures")
RELEASED, OWN = ROOT / "tests" / "released", Path(__file__).parent / "1.0.0"
LATER = OWN.with_name("1.1.0")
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


@pytest.mark.parametrize("folder", [RELEASED / "sweep-format-1", LATER / "kinesin-sweep"])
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


def test_a_sweep_of_three_motors_with_simulation_rows_alone_resumes(tmp_path):
    folder = shutil.copytree(LATER / "three-motor-sweep", tmp_path / "three")
    before, stored = contents(folder), table(folder)
    command = ["sweep", "--out", str(folder), "--motors=2 x kinesin-1 kinesin-2", "--n-runs=20", "--max-time=0.2"]
    assert main([*command, "--trap-force", "3"]) == 0 and table(folder) == stored
    assert main([*command, "--trap-force", "4"]) == 0
    assert before.items() < contents(folder).items() and table(folder)[:1] == stored
    assert [row["method"] for row in table(folder)] == ["simulation", "finite_rate", "simulation"]


def test_a_sweep_keeps_the_numbers_of_a_preset_that_has_been_corrected_and_says_so(tmp_path, capsys):
    folder = shutil.copytree(LATER / "kinesin-sweep", tmp_path / "kinesin")
    before, how = contents(folder), {"parameters_file": LATER / "kinesin.yaml", "trap_force": [0, 2]}
    with pytest.raises(ValueError, match=r"\(seed is 1 there and 2 here\)"):
        wb.sweep(folder, **how, seed=2)
    with pytest.raises(ValueError, match="other settings"):
        wb.sweep(folder, **how, motors=[{"preset": "kinesin-1-fitted", "name": "kinesin-1-fitted", "speed": 700}] * 2)
    assert "corrected" not in capsys.readouterr().err
    for motors in ({}, {"motors": [ml.KINESIN_1_FITTED] * 2}):
        first, new, _ = wb.sweep(folder, **how, **motors).points
        assert "kinesin-1-fitted has been corrected" in capsys.readouterr().err
    assert before.items() < contents(folder).items() and new.parameters == first.parameters | {"trap_force": 2}
    old_team = wb.settings(**new.parameters).team
    assert old_team.motors[0].speed == 766 != ml.KINESIN_1_FITTED.speed
    assert new.results["finite_rate"]["run_time"] == pytest.approx(ml.predict(old_team).run_time)


@pytest.mark.parametrize(
    "overrides", [{}, {"name": "mine", "step_size": 8}, {"speed": 600, "detachment": ml.Bell(1, 3)}]
)
def test_a_corrected_preset_is_known_under_any_overrides(monkeypatch, overrides):
    def plan(**others):
        motors = [{"preset": "kinesin-1-fitted"} | overrides | others, "kinesin-2"]
        return make_plan([{"trap_force": 0, "n_runs": 0, "motors": motors}])

    with monkeypatch.context() as patch:
        patch.setitem(PRESETS, "kinesin-1-fitted", FORMER["kinesin-1-fitted"])
        stored = plan()
    assert differences(stored.settings, plan().settings) and continued(stored, plan()).settings == stored.settings
    with pytest.raises(ValueError, match="attachment_rate is 4.0 there and 9.0 here"):
        continued(stored, plan(attachment_rate=9))


def test_a_corrected_preset_is_known_in_a_changed_copy_too():
    def plan(preset):
        return make_plan([{"trap_force": 0, "n_runs": 0, "motors": [replace(preset, name="mine", attachment_rate=9)]}])

    stored = plan(FORMER["kinesin-1-fitted"])
    assert continued(stored, plan(ml.KINESIN_1_FITTED)).settings == stored.settings
    with pytest.raises(ValueError, match="speed is 766.0 there"):
        continued(stored, plan(ml.KINESIN_1))


@pytest.mark.parametrize(("cell", "kept"), [("motors = '2 x kinesin-1-fitted'", True), ("motors = mine()", False)])
def test_a_corrected_preset_in_a_users_own_notebook_is_kept_or_warned_of(capsys, cell, kept):
    used = wb.load_sweep(LATER / "kinesin-sweep").points[0].parameters["motors"]
    assert kept_default_motors(assignments(cell), used) == ({"motors": used} if kept else {})
    assert ("keeps the old numbers" if kept else "use the new numbers") in capsys.readouterr().err


def test_a_sweep_in_a_trap_opens_whole_and_takes_new_forces(tmp_path):
    folder = shutil.copytree(OWN.with_name("1.2.0") / "trap-sweep", tmp_path / "trap")
    before, stored, done = contents(folder), table(folder), wb.load_sweep(folder)
    for row, loaded in zip(stored, done.rows, strict=True):
        assert row == {name: "" if loaded[name] is None else str(loaded[name]) for name in loaded}
    runs = done.points[-1].runs()
    assert ml.estimate(runs, "cargo").end_force == pytest.approx(float(stored[-1]["end_force"]))
    assert len(runs.peak_force) == 20

    command = ["sweep", "--out", str(folder), "--trap-stiffness=0.05", "--peak-window=20 ms", "--n-runs=20", "--jobs=1"]
    command += ["--motors=kinesin-1-fitted", "--motors=kinesin-1 kinesin-2", "--start=one", "--observe=cargo"]
    assert main(command) == 0 and contents(folder) == before and table(folder) == stored
    assert main([*command, "--trap-force=1"]) == 0 and before.items() < contents(folder).items()
    assert [row for row in table(folder) if row["trap_force"] == "0.0"] == stored
    assert len(table(folder)) == 2 * len(stored)


def test_a_sweep_that_varies_numbers_opens_whole_and_takes_new_values(tmp_path):
    folder = shutil.copytree(RELEASED / "sweep-format-2", tmp_path / "varied")
    before, stored = contents(folder), table(folder)
    for row, loaded in zip(stored, wb.load_sweep(folder).rows, strict=True):
        assert row == {name: "" if value is None else str(value) for name, value in loaded.items()}
    vary = {"motor1.tether.stiffness": [0.1, 0.2, 0.3], "cargo_friction": 2e-5}
    done = wb.sweep(folder, trap_force=4, vary=vary, n_runs=20, methods="finite_rate")
    assert before.items() < contents(folder).items() and table(folder)[: len(stored)] == stored
    assert done.curve("run_time", "simulation").varied.tolist() == [0.1, 0.2, 0.3]
