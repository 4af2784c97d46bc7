import argparse
import csv
import errno
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sphinx.errors import ExtensionError
from support import K1, MIXED, ROOT, assert_same_fitted_table

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.book.pages import COMPANIONS
from motorlib.tools.cli import main
from motorlib.tools.fits import command, report
from motorlib.tools.parameter_file import read_parameters
from motorlib.tools.running.execution import Executed, read_notebook

RUNS = ROOT / "notebooks/data/example_runs.csv"
HOSTILE = '<script>alert("$x$")</script> {{1}} \\ref{q} =1'


def test_the_documented_example_runs_as_typed_and_finds_the_simulated_motor(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path)]) == 0
    monkeypatch.chdir(tmp_path)
    words = re.search(r"^motorlib (fit .*)", (ROOT / "docs/fitting.md").read_text(encoding="utf-8"), re.M)[1].split()
    assert main(words) == 0
    out = tmp_path / "fits/example"
    rows = list(csv.DictReader((out / "fitted.csv").read_text().splitlines()))
    for row, truth in zip(rows, (650, 6, 1, 3), strict=True):
        assert abs(float(row["value"]) - truth) < 4 * float(row["standard_error"])
        assert float(row["low"]) < float(row["value"]) < float(row["high"])
    given = wb.settings(**read_parameters(out / "fitted.yaml"))
    assert given.team.motors[0].speed == float(rows[0]["value"])
    assert given.pair().motors == given.team.motors * 2
    assert {path.name for path in out.iterdir()} <= {
        "index.html",
        "report.ipynb",
        "fitted.csv",
        "fitted.yaml",
        *COMPANIONS,
    }
    page = (out / "index.html").read_text(encoding="utf-8")
    opening = [
        ">example_runs.csv<",
        "value ± standard error",
        "The team is my motor + my motor",
        "The fit beside the data<a",
    ]
    assert "<img" in page and sorted(opening, key=page.index) == opening

    # Version 1.1.0 ran this command on these files. If the example ever changes, that one needs a test of its own.
    release = ROOT / "tests/compatibility/1.1.0"
    files = ["data/example_runs.csv", "data/example_start.yaml"]
    assert words[1:-2] == [files[0], "-f", files[1], "--free", "speed", "stall_force", "detachment"]
    assert all(Path(name).read_bytes() == (release / name).read_bytes() for name in files)
    assert_same_fitted_table(out, release / "fit")

    # The notebook that a colleague downloads runs again, and leaves the saved results alone.
    cells = [cell for cell in read_notebook(out / "report.ipynb").cells if cell.cell_type == "code"]
    assert all(cell.metadata.jupyter.source_hidden for cell in cells)
    variables = {}
    for cell in (cells[0], cells[1], cells[-1]):
        exec(cell.source, variables)
    assert variables["output"] is None and Path(variables["data"]) == (tmp_path / "data/example_runs.csv").resolve()

    before = {path: path.read_bytes() for path in out.glob("*.*")}
    assert main(words) == 2
    assert before == {path: path.read_bytes() for path in out.glob("*.*")}


def test_a_joint_fit_gives_each_table_its_own_team_and_options(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    times = np.random.default_rng(1).exponential(500, 400)
    Path("singles.csv").write_text(
        "run,Dauer\n" + "".join(f"{k},{t:.1f}\n" for k, t in enumerate(times)) + "Mean,500\n"
    )
    # The mean run of two motors that detach at 2/s and attach at 6/s, from one attached. A quarter lack a motor.
    Path("pairs.csv").write_text(f"run_time,run_time_se\n{0.75 * (1 + 6 / (2 * 2)) / 2 + 0.25 / 2},0.01\n")
    Path("start.yaml").write_text("motors: [kinesin-2, {preset: kinesin-1, detachment: {law: constant, rate: 1}}]")
    words = "fit singles.csv -f start.yaml --team 2 --column time=Dauer --unit time=ms --min-time 50ms --and pairs.csv"
    assert (
        main(f"{words} --team 2 2 --start one --free detachment attachment_rate --out out --incomplete 0.25".split())
        == 0
    )

    rows = csv.DictReader(Path("out/fitted.csv").read_text().splitlines())
    for row, truth in zip(rows, (2, 6), strict=True):
        assert abs(float(row["value"]) - truth) < 4 * float(row["standard_error"]) < truth
    pair = wb.settings(**read_parameters("out/fitted_2.yaml"))
    assert (len(pair.team.motors), pair.start) == (2, "one")
    for said in (capsys.readouterr().out, Path("out/index.html").read_text(encoding="utf-8")):
        assert f"left out {sum(times < 50)} rows" in said and "left out row 402, a summary" in said
        assert "incomplete was fixed at 0.25" in said
    assert "incomplete was fixed at 0.25" in Path("out/fitted_2.yaml").read_text(encoding="utf-8")


def test_a_users_text_stays_text(tmp_path, monkeypatch, warm_kernel):
    monkeypatch.setattr(command, "execute", warm_kernel.execute)
    data, start, out = tmp_path / "it's {a} $b$ µ.csv", tmp_path / "start.yaml", tmp_path / "{out}"
    times = np.random.default_rng(1).exponential(40, 50)
    rows = [["<b>Dwell</b>", HOSTILE], *([f"{time:.2f}", HOSTILE] for time in times)]
    with open(data, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    start.write_text(f"motors:\n- preset: kinesin-1\n  name: '{HOSTILE}'\n  detachment: {{law: constant, rate: 9}}\n")
    out.mkdir()
    (out / "fitted.yaml").write_text("old")
    options = ["--column", "time=<b>Dwell</b>", "--unit", "time=ms", "--min-time", "5 ms", "--trap-force", "-2"]
    options += ["--overwrite", "-f", str(start), "--out", str(out)]
    assert main(["fit", str(data), "--free", f"{HOSTILE}.detachment.rate", *options]) == 0

    (motor,) = wb.settings(**read_parameters(out / "fitted.yaml")).team.motors
    assert motor.name == HOSTILE
    assert motor.detachment.rate == pytest.approx(1000 / np.mean(times[times >= 5] - 5), rel=0.01)
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "<b>Dwell" not in page and "&lt;script&gt;alert" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--free", "sped"], "did you mean 'speed'"),
        (["--free", "incomplete"], "only for a team of two or more"),
        (["--free", "speed", "--incomplete", "30"], "at most 1"),
        (["--free", "speed", "--column", "time"], "NAME=VALUE"),
        (["--free", "speed", "--min-time", "0.1"], "no min_time column of its own"),
        (["--free", "speed", "--min-force", "1"], "with the end_force of each run"),
        (["--free", "speed", "--frame-time", "3 nm"], "nm measures a length"),
        (["--free", "speed", "--team", "2"], "--team 1 1"),
        (["--free", "speed", "--and", str(RUNS), "-f", "start.yaml"], "that table's alone"),
        (["--free", "speed", "--motors", "kinesin-1", "kinesin-1", "kinesin-2"], "one or two motors"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, options, message):
    assert main(["fit", str(RUNS), "--out", str(tmp_path / "out"), *options]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_pages_own_files_are_not_overwritten_either(tmp_path, capsys):
    (tmp_path / "search.html").write_text("mine")
    assert main(["fit", str(RUNS), "--free", "speed", "--out", str(tmp_path)]) == 2
    assert "search.html" in capsys.readouterr().err and (tmp_path / "search.html").read_text() == "mine"


def test_the_report_shows_a_doubt_about_the_file_as_a_warning(tmp_path):
    times = np.random.default_rng(1).exponential([1, 4], (100, 2))
    rows = "".join(f"{first:.3f},wild\n{second:.3f},mutant\n" for first, second in times)
    (tmp_path / "two.csv").write_text(f"time,strain\n{rows}")
    parameters, *up_to_the_fit = (cell.source for cell in read_notebook(ROOT / "notebooks/fit.ipynb").cells[1:5])
    changes = f"data = {str(tmp_path / 'two.csv')!r}\nfree = 'detachment.rate'"
    variables = {}
    exec("\n".join([parameters, changes, *up_to_the_fit]), variables)
    box = re.search(r'<div role="alert".*?</div>', variables["fit"]._repr_html_(), re.S)[0]
    assert "Warning: two.csv: the measurements depend on" in box and "AIC" not in box


def fail_with(error):
    def fail(*_, **__):
        raise error

    return fail


FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("module", "name", "replacement", "message"),
    [
        (tempfile, "mkdtemp", fail_with(OSError(errno.EROFS, "Read-only file system")), "cannot write to .*Read-only"),
        (shutil, "disk_usage", lambda _: argparse.Namespace(free=1e6), "has 1 MB free"),
    ],
)
def test_a_folder_that_cannot_take_the_results_is_refused_before_the_fit(
    tmp_path, monkeypatch, capsys, module, name, replacement, message
):
    monkeypatch.setattr(module, name, replacement)
    monkeypatch.setattr(command, "execute", fail_with(AssertionError("the fit was started")))
    assert main(["fit", str(RUNS), "--free", "speed", "--out", str(tmp_path / "out")]) == 2
    assert re.fullmatch(f"motorlib: .*{message}.*\n", capsys.readouterr().err)


@pytest.mark.parametrize(("error", "status"), [(None, 2), ("OSError: No space left on device", 1)])
def test_a_disk_that_fills_during_the_work_leaves_the_folder_as_it_was(tmp_path, monkeypatch, capsys, error, status):
    def execute(notebook, parameters, **_):
        (Path(parameters["output"]) / "fitted.yaml").write_text("new")
        notebook.cells[1].metadata.tags.append("injected-parameters")
        return Executed(notebook, error)

    monkeypatch.setattr(command, "execute", execute)
    monkeypatch.setattr(command, "write_pages", fail_with(ExtensionError("Handler threw an exception", FULL)))
    (tmp_path / "fitted.yaml").write_text("old")
    assert main(["fit", str(RUNS), "--free", "speed", "--out", str(tmp_path), "--overwrite"]) == status
    assert re.fullmatch("motorlib: .*No space left on device\n", capsys.readouterr().err)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fitted.yaml": "old"}


def test_saving_from_python_leaves_nothing_if_it_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "write_csv", fail_with(FULL))
    with pytest.raises(OSError, match="No space"):
        wb.save_fit(ml.fit(ml.Team([K1]), {"velocity": [700], "velocity_se": [5]}, "speed"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_saving_from_python_does_not_overwrite_either(tmp_path):
    fit = ml.fit(ml.Team([K1]), {"velocity": [700], "velocity_se": [5]}, "speed")
    wb.save_fit(fit, tmp_path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        wb.save_fit(fit, tmp_path)


@pytest.mark.parametrize("team", [ml.Team([K1]), MIXED])
def test_the_fitted_survival_is_drawn_through_the_observed_one(team):
    runs = ml.simulate(team, 3000, 1, max_time=0.5)
    seen = runs.time > 0.05
    data = {"time": runs.time[seen], "cut_off": runs.cut_off[seen], "min_time": 0.05}
    wb.plot_fit(ml.fit(team, data, "motor1.detachment.assisting_rate"))
    observed, fitted = plt.gcf().axes[0].lines
    plt.close()
    assert observed.get_ydata()[:-1] == pytest.approx(fitted.get_ydata()[:-1:4], abs=4 * 0.5 / np.sqrt(seen.sum()))


@pytest.mark.slow
def test_every_chapter_takes_a_fitted_motor(tmp_path):
    data = wb.read_measurements(ROOT / "notebooks/data/kinesin1_load_series.csv")
    wb.save_fit(ml.fit(ml.Team([ml.KINESIN_1_FITTED]), data, "speed", "cargo", start="one"), tmp_path)
    assert (
        main(["run", str(ROOT / "notebooks"), "-f", str(tmp_path / "fitted.yaml"), "--out", str(tmp_path / "book")])
        == 0
    )
