import csv
import json
import shutil
from dataclasses import replace

import nbformat
import pytest
from filelock import FileLock
from support import K1, K2, values, write_notebook

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.sweeps.plan import force_range

pytestmark = pytest.mark.usefixtures("warm_kernel", "known_figures")
OPTIONS = ["--motors", "kinesin-1", "kinesin-2", "--n-runs", "200"]


def sweep(out, *arguments):
    return main(["sweep", "--out", str(out), *map(str, arguments)])


def rows(folder):
    return list(csv.DictReader((folder / "summary.csv").read_text(encoding="utf-8").splitlines(keepends=True)))


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "points").rglob("*")}


@pytest.fixture(scope="module")
def original(tmp_path_factory, warm_kernel):
    wb.sweep(folder := tmp_path_factory.mktemp("sweep"), trap_force=[5, -5], motors=[K1, K2], n_runs=200)
    return folder


@pytest.fixture
def finished(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def test_a_folder_holds_what_direct_calls_give(finished):
    team, done = ml.Team([K1, K2], 5), wb.load_sweep(finished)
    runs = ml.simulate(team, 200, 1)
    expected = {m: ml.predict(team, m) for m in ("slow_switching", "finite_rate")} | {"simulation": ml.estimate(runs)}
    table = {row["method"]: row for row in rows(finished) if float(row["trap_force"]) == 5}
    for method, result in expected.items():
        assert {name: float(table[method][name]) for name in values(result)} == pytest.approx(values(result), 1e-9)
    assert float(table["simulation"]["velocity_se"]) == pytest.approx(expected["simulation"].errors.velocity)
    assert (done.points[1].runs().length == runs.length).all() and done.points[1].version == ml.__version__
    assert done.curve("velocity", "finite_rate").trap_force.tolist() == [-5, 5]
    assert (finished / "summary.png").read_bytes().startswith(b"\x89PNG")
    assert "trap_force = 5.0" in nbformat.read(done.points[1].folder / "notebook.ipynb", 4).cells[2].source


def test_adding_forces_keeps_the_points_that_are_there(finished):
    before = stamps(finished)
    assert sweep(finished, *OPTIONS, "--trap-force", "5.0", "-1e-1") == 0
    assert before.items() < stamps(finished).items()
    assert [point.trap_force for point in wb.load_sweep(finished).points] == [-5, -0.1, 5]


@pytest.mark.parametrize(
    ("change", "message"),
    [("--seed 2", "seed is 1 there and 2 here"), ("--motors kinesin-1", "motors"), ("--detachment constant", "own")],
)
def test_other_settings_are_refused_and_nothing_changes(finished, capsys, change, message):
    before = stamps(finished), (finished / "sweep.json").read_text()
    assert sweep(finished, *OPTIONS, "--trap-force", 1, *change.split()) == 2
    assert message in capsys.readouterr().err and (stamps(finished), (finished / "sweep.json").read_text()) == before


def test_someone_elses_files_are_not_overwritten(tmp_path, capsys):
    (tmp_path / "summary.csv").write_text("mine")
    assert sweep(tmp_path, "--trap-force", 1) == 2
    assert "summary.csv" in capsys.readouterr().err and (tmp_path / "summary.csv").read_text() == "mine"


def test_two_sweeps_cannot_share_a_folder(finished):
    with FileLock(finished / ".lock"), pytest.raises(ValueError, match="another sweep"):
        wb.sweep(finished, trap_force=1, n_runs=200)


@pytest.mark.parametrize("name", ["result.json", "runs.npz"])
def test_a_damaged_point_is_set_aside_and_redone(finished, name):
    before, path = rows(finished), finished / "points" / "team1_own_+5.0pN" / name
    path.write_bytes(stump := path.read_bytes()[:100])
    assert sweep(finished, *OPTIONS, "--trap-force", -5, 5) == 0
    assert rows(finished) == before and [p.read_bytes() for p in finished.glob(f"damaged/*/{name}")] == [stump]


def test_a_newer_format_is_refused_and_left_alone(finished):
    path = finished / "points" / "team1_own_+5.0pN" / "result.json"
    path.write_text(json.dumps({"format": 99}))
    with pytest.raises(ValueError, match="upgrade"):
        wb.sweep(finished, trap_force=5, n_runs=200)
    assert path.exists()


def test_methods_choose_the_theories_in_any_order(tmp_path):
    options = ["--theory-only", "--trap-force", 2, "--cargo-friction", 1e-3]
    assert sweep(tmp_path, *options, "--methods", "unreduced", "finite_rate") == 0
    before, team = stamps(tmp_path), ml.Team([K1, K2], 2, cargo_friction=1e-3)
    found = {row["method"]: float(row["diffusivity"]) for row in rows(tmp_path)}
    assert found == pytest.approx({m: ml.predict(team, m).diffusivity for m in ("finite_rate", "unreduced")})
    assert sweep(tmp_path, *options, "--methods", "finite-rate", "--methods", "unreduced") == 0
    assert stamps(tmp_path) == before and sweep(tmp_path, *options) == 2


def test_predictions_are_the_two_reduced_theories_unless_others_are_named():
    team = ml.Team([K1], 1)
    assert list(wb.predictions(team)) == ["slow_switching", "finite_rate"]
    assert list(wb.predictions(team, methods="finite_rate")) == ["finite_rate"]
    with pytest.raises(ValueError, match="unreduced"):
        wb.predictions(team, methods=["exact"])


def test_steps_and_the_published_laws_reach_a_point_and_resume(tmp_path):
    stepping = replace(K1, name="a", step_size=8, diffusivity=0, detachment=ml.Tabulated([-10, 0, 10], [20, 3, 9]))
    other = replace(
        K2, name="b", tether=ml.WormLikeChain(0.7, 40), force_velocity=ml.Power(), detachment=ml.CatchSlip(2, 1, 3, 4)
    )
    options = {"motors": [stepping, other], "trap_force": 2, "n_runs": 50, "methods": ["finite_rate"]}
    [point] = wb.sweep(tmp_path, **options).points
    team, before = ml.Team([stepping, other], 2), stamps(tmp_path)
    assert wb.settings(**point.parameters).team == team
    assert point.results["finite_rate"]["velocity"] == pytest.approx(ml.predict(team).velocity)
    assert (point.runs().length == ml.simulate(team, 50, 1).length).all()
    wb.sweep(tmp_path, **options)
    assert stamps(tmp_path) == before
    with pytest.raises(ValueError, match="step_size is 8.0 there and 4.0 here"):
        wb.sweep(tmp_path, **options | {"motors": [replace(stepping, step_size=4), other]})


def test_several_teams_and_laws_by_theory_alone(tmp_path):
    teams = ["--motors", "kinesin-1", "--motors", "kinesin-2", "kinesin-2"]
    assert sweep(tmp_path, *teams, "--detachment", "constant", "own", "--theory-only", "--trap-force", 2) == 0
    done = wb.load_sweep(tmp_path)
    assert len(done.series) == 4 and {row["method"] for row in done.rows} == {"slow_switching", "finite_rate"}
    [time] = done.curve("run_time", "finite_rate", "kinesin-1", "constant").value
    assert time == pytest.approx(1 / ml.constant_rate(K1).detachment.rate)
    with pytest.raises(ValueError, match="more than one team"):
        done.curve("velocity", "finite_rate")


def test_large_opposing_and_slack_teams_and_a_name_that_stays_text(tmp_path):
    name = '=cmd|"$\\frac{$"\n<b>'
    teams = [[replace(K1, name=name, tether=ml.Slack(0.25, 20)), replace(K2, speed=-500)], [K1, K2] * 4]
    done = wb.sweep(tmp_path, trap_force=0, motors=teams, n_runs=50, max_time=0.1)
    assert rows(tmp_path)[0]["team"] == f"'{name}/kinesin-2" and "opposing" in rows(tmp_path)[0]["warnings"]
    assert wb.settings(**done.points[0].parameters).team.motors == tuple(teams[0])
    assert list(done.points[1].results) == ["simulation"] and done.points[1].runs().cut_off.all()


def test_a_failing_point_keeps_its_notebook_and_stops_no_other(tmp_path, capsys):
    own = write_notebook(
        tmp_path / "own.ipynb", "trap_force = 0\ngain = 1", "open('flag') if trap_force == 1 else gain"
    )
    (tmp_path / "p.yaml").write_text("gain: 3\n")
    command = [out := tmp_path / "out", "--notebook", own, "-f", tmp_path / "p.yaml", "--force-range", 0, 2, 1]
    assert sweep(*command) == 1 and "team1_own_+1.0pN: FileNotFoundError" in capsys.readouterr().err
    done = wb.load_sweep(out)
    assert [p.parameters["gain"] for p in done.points] == [3, 3] and done.missing == ["team1_own_+1.0pN"]
    assert "FileNotFoundError" in (out / "failed" / "team1_own_+1.0pN.ipynb").read_text()

    (tmp_path / "flag").touch()
    assert sweep(*command) == 0 and not wb.load_sweep(out).missing and not list(out.glob("failed/*"))
    write_notebook(own, "trap_force = 0\ngain = 1", "2 * gain")
    assert sweep(*command) == 2 and "notebook's code differs" in capsys.readouterr().err


def test_a_notebooks_own_files_are_kept_unless_their_name_is_taken(tmp_path):
    write = "open(os.path.join(os.environ['MOTORLIB_POINT_FOLDER'], name), 'w').write('mine')"
    own = write_notebook(
        tmp_path / "own.ipynb", "trap_force = 0", "import os; name = 'result.json' if trap_force else 'a.txt'", write
    )
    with pytest.raises(wb.SweepError, match="use another name") as failure:
        wb.sweep(tmp_path / "out", notebook=own, trap_force=[0, 1])
    assert [(point.folder / "a.txt").read_text() for point in failure.value.sweep.points] == ["mine"]


def test_own_parameters_arrive_without_a_false_warning_and_may_be_infinite(tmp_path, caplog, capsys):
    declared = "trap_force = 0\nlabel = 'N=4'\nlimit = 1"
    own = write_notebook(tmp_path / "own.ipynb", declared, "assert label == 'WT' and limit > 1e308")
    (tmp_path / "p.yaml").write_text("label: WT\nlimit: .inf\n")
    for _ in range(2):
        wb.sweep(tmp_path / "out", notebook=own, parameters_file=tmp_path / "p.yaml", trap_force=1, progress=False)
    assert not caplog.text and not capsys.readouterr().err


def test_a_notebooks_own_parameter_named_reuse_kernels_still_reaches_it(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0\nreuse_kernels = 1", "assert reuse_kernels is None")
    assert wb.sweep(tmp_path / "out", notebook=own, trap_force=1, reuse_kernels=None).points


def test_a_python_function_cannot_be_passed_to_a_kernel(tmp_path):
    with pytest.raises(ValueError, match="copy of point.ipynb"):
        wb.sweep(tmp_path, trap_force=0, motors=[replace(K1, tether=lambda y: y)])


def test_a_range_holds_both_ends_and_no_rounding_error():
    assert force_range("0", "0.3", "0.1") == [0, 0.1, 0.2, 0.3] and force_range(1, -1, 1) == [1, 0, -1]


def test_a_points_frames_are_kept_with_its_runs(finished):
    given = wb.settings(trap_force=5)
    runs, point = ml.simulate(given.team, 5, seed=1, frame_time=0.01), wb.load_sweep(finished).points[1]
    wb.save_point(given, {"simulation": ml.estimate(runs)}, runs, folder=point.folder)
    stored = wb.load_sweep(finished).points[1].runs()
    assert stored.frame_time == 0.01 and list(stored.frames) == list(runs.frames)
    assert all((stored.frames[name] == column).all() for name, column in runs.frames.items())
