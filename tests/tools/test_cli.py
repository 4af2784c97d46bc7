import subprocess
import sys

import nbformat
import pytest
from support import ROOT, write_notebook

from motorlib.tools.cli import main
from motorlib.tools.running.execution import execute, read_notebook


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


def test_refresh_stores_outputs_only_of_notebooks_that_finish(tmp_path):
    broken = write_notebook(tmp_path / "01_broken.ipynb", "seed = 1", "1 / 0").read_text()
    write_notebook(tmp_path / "02_fine.ipynb", "seed = 1", "print(6 * 7)")
    assert main(["run", str(tmp_path), "--refresh"]) == 1
    assert nbformat.read(tmp_path / "02_fine.ipynb", 4).cells[1].outputs[0].text == "42\n"
    assert (tmp_path / "01_broken.ipynb").read_text() == broken


def test_a_misspelt_papermill_parameter_stops_the_notebook():
    done = execute(read_notebook(ROOT / "notebooks" / "point.ipynb"), {"trap_forse": 5})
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
