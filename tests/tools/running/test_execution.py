"""Notebooks run as they should whatever the shell, the temporary folder and the system's limits."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from support import write_notebook

from motorlib.tools.book.building import build
from motorlib.tools.running.execution import execute, read_notebook
from motorlib.workbook.parallel import thread_limits

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")


def outputs(*sources, **options):
    done = execute(new_notebook(cells=[*map(new_code_cell, sources)]), {}, **options)
    assert done.error is None
    return done.notebook.cells[-1].outputs


def test_whatever_the_shell_asks_for_figures_are_kept_and_every_maker_of_blas_has_one_thread(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    for name in names:
        monkeypatch.setenv(name, "3")
    source = f"import os, matplotlib.pyplot as plt\nprint(*map(os.environ.get, {names}))\nplt.plot([1, 2]);"
    threads, figure = outputs(source, environment=thread_limits(4))
    assert threads.text == "1 1 1 1\n" and "image/png" in figure.data


@pytest.mark.parametrize("length", [30, 100], ids=["too long in bytes", "too long in characters"])
def test_a_long_temporary_folder_with_any_letters(monkeypatch, length):
    with tempfile.TemporaryDirectory(prefix="я" * length + "界" * 5) as folder:
        monkeypatch.setattr(tempfile, "tempdir", folder)
        assert outputs("print(6 * 7)")[0].text == "42\n"


@posix_only
@pytest.mark.parametrize(("hard", "width"), [(1024, 10), (256, 4), (64, 1)])
def test_the_limit_on_open_files_is_raised_or_else_the_width_is_cut(hard, width):
    script = (
        "import resource; from motorlib.tools.running.cores import share_cores\n"
        f"resource.setrlimit(resource.RLIMIT_NOFILE, (64, {hard}))\n"
        "print(share_cores(10, 50)[0], resource.getrlimit(resource.RLIMIT_NOFILE)[0])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    found, soft = map(int, done.stdout.split())
    assert found == width and soft > 35 * width and ("ulimit -n" in done.stderr) == (width < 10)


@posix_only
@pytest.mark.slow
def test_a_wide_sweep_finishes_under_a_low_limit(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0")
    script = (
        "import resource; from motorlib import workbook as wb\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (64, 200))\n"
        f"wb.sweep('out', notebook={str(own)!r}, trap_force=[1, 2, 3, 4, 5], jobs=5)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("out/points/*"))) == 5


def test_the_workbooks_chapters_run_side_by_side_the_longest_first(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr("motorlib.tools.book.building.write_pages", lambda *_: None)
    # Each waits until two have begun, and prints the first two.
    meet = (
        "import pathlib, time\nlog = pathlib.Path('begun')\nwith log.open('a') as file: print(name, file=file)\n"
        "for _ in range(1200):\n    if len(log.read_text().split()) < 2: time.sleep(0.05)\n"
        "print(*sorted(log.read_text().split()[:2]))"
    )
    for name in ("01_model", "07_simulation_tables", "11_teams"):
        write_notebook(tmp_path / f"{name}.ipynb", f"name = {name[:2]!r}", meet)
    assert build(tmp_path, tmp_path / "out", {}) == []
    assert {read_notebook(path).cells[1].outputs[0].text for path in tmp_path.glob("out/*.ipynb")} == {"07 11\n"}


def test_a_users_chapters_run_in_order_since_one_may_need_another(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr("motorlib.tools.book.building.write_pages", lambda *_: None)
    write_notebook(tmp_path / "01_write.ipynb", "seed = 1", "import time; time.sleep(1); open('made', 'w').close()")
    write_notebook(tmp_path / "02_read.ipynb", "seed = 1", "open('made').close()")
    assert build(tmp_path, tmp_path / "out", {}) == []


def test_a_notebook_that_exits_cleanly_has_not_failed_and_one_that_fails_is_marked():
    def run(*sources):
        return execute(new_notebook(cells=[*map(new_code_cell, sources)]), {})

    assert run("raise SystemExit(0)", "1 / 0").error is None
    failed = run("1 / 0", "print(1)")
    assert failed.error.startswith("ZeroDivisionError") and "Exception" in failed.notebook.cells[0].source
    assert failed.notebook.cells[-1].outputs == []


@pytest.mark.parametrize("edited", [False, True])
def test_only_unedited_chapters_share_a_kernel_and_never_their_variables(edited, tmp_path, monkeypatch):
    shipped = tmp_path / "shipped"
    shipped.mkdir()
    for name in ("01_first", "02_second"):
        write_notebook(shipped / f"{name}.ipynb", "n = 1", "assert 'os' not in dir()\nimport os\nprint(os.getpid())")
    copy = shutil.copytree(shipped, tmp_path / "copy")
    if edited:
        write_notebook(copy / "01_first.ipynb", "n = 2", "import os\nprint(os.getpid())")
    monkeypatch.setattr("motorlib.workbook.chapters.shipped_notebooks", lambda: shipped)
    monkeypatch.setattr("motorlib.tools.book.building.write_pages", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    assert build(Path(copy.name), Path("out"), {}, jobs=1) == []
    printed = {nbformat.read(path, 4).cells[-1].outputs[0].text for path in (tmp_path / "out").glob("*.ipynb")}
    assert len(printed) == 1 + edited
