"""Sweeps on other people's machines: their paths, file systems, open files and processes."""

import errno
import multiprocessing
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, write_notebook

from motorlib import workbook as wb
from motorlib.tools.cli import main

RELEASED = ROOT / "tests" / "released"
PARAMETERS = RELEASED / "params-1.yaml"


@pytest.fixture
def finished(tmp_path):
    return shutil.copytree(RELEASED / "sweep-format-1", tmp_path / "finished")


def test_a_tilde_is_the_home_folder_in_every_path(tmp_path, monkeypatch, warm_kernel, known_figures):
    home, here = tmp_path / "home", tmp_path / "here"
    for folder in (home, here):
        folder.mkdir()
    monkeypatch.chdir(here)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    write_notebook(home / "01_own.ipynb", "trap_force = 0")
    (home / "p.yaml").write_text("trap_force: 2\n")

    wb.sweep("~/sweep", notebook="~/01_own.ipynb", parameters_file="~/p.yaml")
    assert main(["sweep", "--out=~/sweep", "--notebook=~/01_own.ipynb", "-f", "~/p.yaml"]) == 0
    assert [point.trap_force for point in wb.load_sweep("~/sweep").points] == [2]
    wb.save_point(wb.settings(), {}, folder="~/point")
    assert main(["init", "~/book"]) == main(["run", "~", "--no-execute", "--out=~/pages"]) == 0
    for name in ("sweep/sweep.json", "point/result.json", "book/params.yaml", "pages/01_own.html"):
        assert (home / name).is_file()
    assert list(here.iterdir()) == []


@pytest.mark.parametrize("name", ["summary.csv", "summary.png"])
def test_a_summary_that_another_program_holds_is_a_message(finished, monkeypatch, capsys, name):
    def replace_unless_held(source, target, replace=os.replace):
        if target.name == name:
            raise PermissionError(errno.EACCES, "Access is denied", str(target))
        replace(source, target)

    (finished / "summary.csv").unlink()
    monkeypatch.setattr(os, "replace", replace_unless_held)
    assert main(["sweep", "--out", str(finished), "-f", str(PARAMETERS)]) == 0
    assert f"{name} is out of date" in capsys.readouterr().err
    assert {path.name for path in finished.glob("*summary*")} == {"summary.csv", "summary.png"} - {name}


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_a_file_system_without_locks_works_and_says_so(finished, monkeypatch, capsys, known_figures, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    (finished / ".lock").touch()  # as a sweep on another machine left it
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert len(wb.sweep(finished, parameters_file=PARAMETERS).points) == 1
    assert "without locks" in capsys.readouterr().err


def test_a_failure_reaches_the_parent_of_a_process_pool(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", "1 / trap_force")
    with multiprocessing.get_context("spawn").Pool(1) as pool, pytest.raises(wb.SweepError, match="1 point") as caught:
        pool.apply_async(wb.sweep, [tmp_path / "out"], {"notebook": own, "trap_force": [0, 1]}).get(120)
    assert list(caught.value.failures) == caught.value.sweep.missing == ["team1_own_+0.0pN"]


def test_a_point_imports_nothing_that_only_pages_or_tables_of_data_need():
    script = (
        "import sys; from motorlib import workbook as wb; wb.settings, wb.predictions, wb.compare, wb.save_point\n"
        "wb.sweep; assert not {'sphinx', 'docutils', 'myst_nb', 'pandas'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
