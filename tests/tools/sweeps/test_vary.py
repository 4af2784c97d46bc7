"""Sweeps over any number of the team. Each point must hold what a direct call with that number gives."""

import json
import shutil
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from support import K1, K2, write_notebook

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.sweeps.plan import make_plan

pytestmark = pytest.mark.usefixtures("warm_kernel", "known_figures")
FIXED = {"n_runs": 50, "methods": "finite_rate", "jobs": 1}
STIFFNESS = "motor1.tether.stiffness"
SAVE = "wb.save_point(given, {'finite_rate': ml.predict(given.team, check=False)})"
IMPORTS = "import motorlib as ml\nfrom motorlib import workbook as wb"


@pytest.fixture(scope="module")
def original(tmp_path_factory, warm_kernel):
    folder = tmp_path_factory.mktemp("varied")
    typed = (
        f"--trap-force 0 4 --vary {STIFFNESS} 100 pN/um --vary kinesin-2.diffusivity 900 --vary {STIFFNESS} 0.2pN/nm"
    )
    assert main(["sweep", f"--out={folder}", "--n-runs=50", "--methods=finite_rate", "--jobs=1", *typed.split()]) == 0
    return folder


def team_at(force, stiffness):
    return ml.Team([replace(K1, tether=ml.Hookean(stiffness)), replace(K2, diffusivity=900)], force)


def test_each_point_holds_what_direct_calls_give(original):
    table = pd.read_csv(original / "summary.csv")
    assert list(table)[:4] == ["trap_force", STIFFNESS, "kinesin-2.diffusivity", "method"] and len(table) == 8
    for (force, stiffness), rows in table.groupby(["trap_force", STIFFNESS]):
        team = team_at(force, stiffness)
        expected = [ml.predict(team, check=False).run_length, ml.estimate(ml.simulate(team, 50, 1)).run_length]
        assert list(rows.run_length) == pytest.approx(expected, rel=1e-9)


def test_a_curve_follows_the_force_or_a_varied_name(original):
    done = wb.load_sweep(original)
    stiffness, time, _ = done.curve("run_time", "finite_rate", at={"trap_force": "4 pN"})
    assert stiffness.tolist() == [0.1, 0.2]
    assert time == pytest.approx([ml.predict(team_at(4, k), check=False).run_time for k in stiffness])
    assert done.curve("run_time", "finite_rate", at={STIFFNESS: 0.3 - 0.1}).trap_force.tolist() == [0, 4]
    with pytest.raises(ValueError, match=r"at=\{'trap_force': 0.0\}"):
        done.curve("run_time", "finite_rate", along=STIFFNESS)
    with pytest.raises(ValueError, match="give one of: 0, 4"):
        done.curve("run_time", "finite_rate", at={"trap_force": 1})


def test_each_name_that_changes_is_an_axis_of_the_figure(original):
    (done := wb.load_sweep(original)).plot()
    against_force, against_stiffness = plt.gcf().axes[4:6]  # the run time's panels
    assert [ax.get_xlabel() for ax in plt.gcf().axes[-2:]] == ["trap force (pN)", "motor1 tether stiffness (pN/nm)"]
    for ax, at in ((against_force, {STIFFNESS: 0.1}), (against_stiffness, {"trap_force": 0})):
        np.testing.assert_array_equal(ax.lines[0].get_data(), done.curve("run_time", "finite_rate", at=at)[:2])
    plt.close()


def test_values_are_added_in_any_order_of_names_but_other_names_are_refused(original, tmp_path):
    folder = shutil.copytree(original, tmp_path / "copy")
    before = {path: path.stat().st_mtime_ns for path in folder.glob("points/*/*")}
    done = wb.sweep(folder, trap_force=4, vary={"kinesin-2.diffusivity": 900, "motor1.tether": [0.2, 0.15]}, **FIXED)
    assert len(done.points) == 5 and done.missing == []
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in before.items())
    assert wb.settings(**done.points[2].parameters).team == team_at(4, 0.15)
    for vary in (None, {STIFFNESS: 0.1}):
        with pytest.raises(ValueError, match=f"it varies {STIFFNESS} and kinesin-2.diffusivity there"):
            wb.sweep(folder, trap_force=4, vary=vary, **FIXED)


def test_on_dask_with_a_name_that_a_statistic_has_and_a_trap_that_varies(tmp_path):
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with Client(n_workers=1, threads_per_worker=1, local_directory=tmp_path, **local) as client:
        how = FIXED | {"n_runs": 0, "scheduler": client.scheduler.address}
        wb.sweep(tmp_path / "out", motors=[K1], vary={"diffusivity": 700, "trap_stiffness": [0, 0.05]}, **how)
    table = pd.read_csv(tmp_path / "out" / "summary.csv")
    expected = [ml.predict(ml.Team([replace(K1, diffusivity=700)], trap_stiffness=k)) for k in (0, 0.05)]
    assert list(table["motors.diffusivity"]) == [700, 700] and list(table.trap_stiffness) == [0, 0.05]
    assert list(table.diffusivity) == pytest.approx([each.diffusivity for each in expected])
    assert table.end_force[1] == pytest.approx(expected[1].end_force) and "trap_stiffness.1" not in table


def teams_of(vary, **parameters):
    plan = make_plan([{"n_runs": 0} | parameters], vary=vary)
    return [wb.settings(**plan.parameters(point)).team for point in plan.grid()]


def test_back_steps_and_the_knots_of_a_table_can_be_varied():
    stepper = replace(K1, step_size=8, diffusivity=0, detachment=ml.Tabulated([0, 5], [1, 4]))
    teams = teams_of(motors=[stepper], vary={"backstep_rate": "0 180/min", "detachment.values[1]": [6]})
    changed = replace(stepper, detachment=ml.Tabulated([0, 5], [1, 6]))
    assert teams == [ml.Team([replace(changed, backstep_rate=rate)]) for rate in (0, 3)]


def test_a_constant_rate_is_worked_out_from_the_varied_motor():
    [team] = teams_of(motors=[K2], detachment="constant", vary={"tether.stiffness": 0.05, "trap_force": 2})
    assert team == ml.Team([ml.constant_rate(replace(K2, tether=ml.Hookean(0.05)))], 2)


def test_varied_values_override_a_file():
    plan = make_plan([{"cargo_friction": 3e-5, "trap_force": 1}, {}], vary={"cargo_friction": [1e-5, 2e-5]})
    assert [plan.parameters(point)["cargo_friction"] for point in plan.grid()] == [1e-5, 2e-5]
    assert plan.combinations == [(1e-5, 1), (2e-5, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary stiffness 1", "tether.stiffness"),
        ("--vary speed", "a name and then its values"),
        ("--vary speed 5 pN", "nm/s"),
        ("--vary speed nan", "finite number"),
        ("--vary tether.stiffness 0.1 -0.1", "tether.stiffness (pN/nm) must be"),
        ("--vary detachment 1 2", "not for a whole law"),
        ("--vary speed 1 --vary motor1.speed 2", "one number twice"),
        ("--vary backstep_rate 3", "step_size"),
        ("--vary cargo_friction 1e-4 --cargo-friction 1e-3", "both given and varied"),
        ("--vary motor2.speed 1 --motors kinesin-2", "unknown name to vary"),
        ("--vary kinesin-2.speed 1 --motors kinesin-2 --motors kinesin-1", "for the team kinesin-1"),
        ("--vary speed 1 2 3 --force-range 0 4 0.001", "at most 10,000 points"),
    ],
)
def test_bad_input_is_one_message_before_anything_is_written(tmp_path, capsys, arguments, message):
    assert main(["sweep", "--out", str(tmp_path / "out"), *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()


def test_a_users_notebook_is_varied_from_its_own_motors_and_force(tmp_path):
    cell = "given = wb.settings(trap_force=trap_force, motors=motors * 2)"
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 3\nmotors = 'kinesin-2'", IMPORTS, cell, SAVE)
    done = wb.sweep(tmp_path / "out", notebook=own, vary={"speed": [300, 400]})
    expected = [ml.predict(ml.Team([replace(K2, speed=speed)] * 2, 3), check=False).velocity for speed in (300, 400)]
    assert done.curve("velocity", "finite_rate").value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("declared", "name", "remedy"),
    [
        ("", "speed", "add motors to its parameters cell"),
        ("motors = mine()", "speed", "give --motors"),
        ("motors = 'kinesin-1'\nspeed = 1", "speed", "the notebook's own parameter"),
        ("", "cargo_friction", "add cargo_friction to its parameters cell"),
    ],
)
def test_a_notebook_that_cannot_take_a_varied_number_is_refused(tmp_path, declared, name, remedy):
    own = write_notebook(tmp_path / "own.ipynb", f"trap_force = 0\n{declared}")
    with pytest.raises(ValueError, match=f"cannot vary {name}.*{remedy}"):
        wb.sweep(tmp_path / "out", notebook=own, vary={name: [1e-4]})


def test_a_notebook_that_ignores_a_varied_number_fails_and_gives_no_flat_curve(tmp_path):
    cell = "given = wb.settings(trap_force=trap_force)"
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0\nmotors = 'kinesin-1'", IMPORTS, cell, SAVE)
    with pytest.raises(wb.SweepError, match="without speed = 300: pass motors to wb.settings"):
        wb.sweep(tmp_path / "out", notebook=own, vary={"speed": 300})


def test_a_notebooks_own_parameter_named_vary_still_reaches_it_in_the_first_format(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0\nvary = 1", "assert vary is None")
    wb.sweep(tmp_path / "out", notebook=own, trap_force=1, vary=None)
    manifest = json.loads((tmp_path / "out" / "sweep.json").read_text())
    assert (manifest["format"], manifest["trap_forces"]) == (1, [1])
