import argparse
import subprocess
import sys

import nbformat
import pytest
from support import ROOT, write_notebook

from motorlib.tools.cli import _parser, main
from motorlib.tools.running.execution import read_notebook

pytestmark = pytest.mark.usefixtures("warm_kernel")


def test_help_imports_nothing_heavy():
    result = subprocess.run([sys.executable, "-X", "importtime", "-m", "motorlib", "--help"], capture_output=True)
    assert b"sweep" in result.stdout and b"numpy" not in result.stderr and b"papermill" not in result.stderr


def test_init_copies_the_workbook_and_never_over_an_edit(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    (tmp_path / "params.yaml").write_text("mine")
    (tmp_path / "point.ipynb").unlink()
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "params.yaml").read_text() == "mine" and "params.yaml: kept yours" in capsys.readouterr().out
    for pattern in ("*.ipynb", "*.md", "*.yaml", "*.csv"):
        assert {p.name for p in tmp_path.glob(pattern)} == {p.name for p in (ROOT / "notebooks").glob(pattern)}


def test_init_copies_data_in_folders_but_not_what_a_checkouts_use_left(tmp_path, monkeypatch):
    for name in ("a.md", "data/runs.csv", "sweeps/mine/summary.csv", ".ipynb_checkpoints/a.ipynb"):
        (path := tmp_path / "shipped" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.setattr("motorlib.tools.book.copying.shipped_notebooks", lambda: tmp_path / "shipped")
    assert main(["init", str(copy := tmp_path / "copy")]) == 0
    assert {p.relative_to(copy).as_posix() for p in copy.rglob("*.*")} == {"a.md", "data/runs.csv"}


def test_run_writes_linked_pages_and_goes_on_after_a_failure(tmp_path, capsys):
    write_notebook(tmp_path / "01_broken.ipynb", "seed = 1", "1 / 0")
    source = write_notebook(tmp_path / "02_fine.ipynb", "trap_force = 0", "print('force', 7 * trap_force)").read_text()
    (tmp_path / "p.yaml").write_text("trap_force: −3\n", encoding="utf-8")
    assert main(["run", str(tmp_path), "--out", str(out := tmp_path / "out"), "-f", str(tmp_path / "p.yaml")]) == 1
    assert "01_broken.ipynb: ZeroDivisionError" in capsys.readouterr().err
    page = (out / "02_fine.html").read_text(encoding="utf-8")
    assert "force -21.0" in page and 'href="01_broken.html"' in page
    assert "ZeroDivisionError" in (out / "01_broken.html").read_text(encoding="utf-8")
    assert "02_fine.html" in (out / "index.html").read_text(encoding="utf-8")
    assert (tmp_path / "02_fine.ipynb").read_text() == source


def test_run_says_that_it_takes_a_folder_when_given_a_notebook(tmp_path, capsys):
    assert main(["run", str(write_notebook(tmp_path / "01_mine.ipynb", "seed = 1")), "--refresh"]) == 2
    assert "01_mine.ipynb is a file. Name the folder" in capsys.readouterr().err


def test_refresh_stores_outputs_only_of_notebooks_that_finish(tmp_path):
    broken = write_notebook(tmp_path / "01_broken.ipynb", "seed = 1", "1 / 0").read_text()
    write_notebook(tmp_path / "02_fine.ipynb", "seed = 1", "print(6 * 7)")
    assert main(["run", str(tmp_path), "--refresh"]) == 1
    assert nbformat.read(tmp_path / "02_fine.ipynb", 4).cells[1].outputs[0].text == "42\n"
    assert (tmp_path / "01_broken.ipynb").read_text() == broken


def test_a_misspelt_papermill_parameter_stops_the_notebook(warm_kernel):
    done = warm_kernel.execute(read_notebook(ROOT / "notebooks" / "point.ipynb"), {"trap_forse": 5})
    assert "did you mean 'trap_force'" in done.error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--trap-force 2,5", "decimal comma"),
        ("--trap-force nan", "finite number"),
        ("--trap-force 1 --motors kinesin-3", "unknown motor"),
        ("--trap-force 1 --n-runs -5", "n_runs"),
        ("--trap-force 1 --scheme euler --dt 1e-4", "largest usable step"),
        ("--trap-force 1 --theory-only --motors 5 x kinesin-1", "up to four motors"),
        ("--theory-only --trap-stiffness 0.1 --methods unreduced", "constant load"),
        ("--trap-stiffness 0.1 nm", "trap_stiffness"),
        ("--trap-force 1 -f absent.yaml", "absent.yaml"),
        ("--trap-force 1 --methods exact", "unknown method"),
        ("--trap-force 1 --jobs 0", "jobs"),
        ("--force-range -20 6 1e-9", "at most 10,000 points"),
        ("--force-range -20 6 0", "must not be zero"),
        ("", "needs a trap_force"),
    ],
)
def test_bad_input_is_one_message_before_anything_is_written(tmp_path, capsys, arguments, message):
    assert main(["sweep", "--out", str(tmp_path / "out"), *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()


def test_no_flag_of_any_command_loses_a_repeat_silently(capsys):
    [commands] = [action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction)]
    required = {"sweep": ["--out", "1111"], "fit": ["runs.csv", "--free", "speed", "--out", "1111"]}
    flags = [
        (name, action)
        for name, parser in commands.choices.items()
        for action in parser._actions
        if action.option_strings and action.nargs != 0 and not action.choices
    ]
    assert len(flags) > 40
    for name, action in flags:
        flag, count = action.option_strings[-1], action.nargs if isinstance(action.nargs, int) else 1
        options = _parser().parse_args([name, *required.get(name, []), flag, *["1111"] * count, flag, *["22"] * count])
        said, kept = capsys.readouterr().err, repr(getattr(options, action.dest))
        if flag != "--and":
            assert "22" in kept and ("1111" in kept) != (f"{flag} is repeated" in said and "1111" in said), flag


def test_a_flag_that_each_table_of_a_fit_has_once_is_no_repeat(capsys):
    _parser().parse_args(["fit", "a.csv", "--start=all", "--and", "b.csv", "--start=one", "--free=speed", "--out=x"])
    assert capsys.readouterr().err == ""


def test_run_gives_a_chapter_its_own_parameters_and_refuses_a_misspelt_one(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("motorlib.tools.book.building.write_pages", lambda *_: None)
    write_notebook(tmp_path / "01_mine.ipynb", "rest_length = 40\nseed = 1", "print(rest_length, seed)")
    command = ["run", str(tmp_path), "--out", str(tmp_path / "out"), "-f", str(tmp_path / "p.yaml")]
    (tmp_path / "p.yaml").write_text("rest_lenght: 20\n")
    assert main(command) == 2 and "did you mean 'rest_length'" in capsys.readouterr().err
    (tmp_path / "p.yaml").write_text("rest_length: 20\nseed: 2e0\n")
    assert main(command) == 0
    assert read_notebook(tmp_path / "out" / "01_mine.ipynb").cells[-1].outputs[0].text == "20 2\n"
