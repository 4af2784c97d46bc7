"""Points that follow each other in a kernel must not be able to tell, and no kernel outlives its sweep."""

import json
import os
import shutil
import signal
import sys

import nbformat
import psutil
import pytest
from distributed import Client
from support import COMMAND, assert_all_exit, running, wait_for, write_notebook

from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.running import pool
from motorlib.tools.running.execution import execute, read_notebook
from motorlib.tools.running.kernel import Kernel
from motorlib.tools.sweeps import runner, workers

pytestmark = pytest.mark.usefixtures("known_figures")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
# It leaves the file open, as people do.
NOTE_PID = "import os\nnote = open(os.environ['MOTORLIB_POINT_FOLDER'] + '/pid', 'w')\nnote.write(str(os.getpid()));"


def pids(done):
    return [int((point.folder / "pid").read_text()) for point in done.points]


def test_the_shipped_notebook_gives_the_same_files_in_a_used_kernel_as_in_a_new_one(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(pool, "Kernel", lambda uses: started.append(uses) or Kernel(uses))
    warm = wb.sweep(tmp_path / "warm", trap_force=[-3, 4], n_runs=50, jobs=1).points[1]
    assert len(started) == 1
    [fresh] = wb.sweep(tmp_path / "fresh", trap_force=4, n_runs=50, reuse_kernels=False).points

    def contents(point):
        cells = [cell | {"id": ""} for cell in nbformat.read(point.folder / "notebook.ipynb", 4).cells]
        return cells, json.loads((point.folder / "result.json").read_text()), point.runs().length.tolist()

    assert contents(warm) == contents(fresh)
    assert contents(warm)[0][2]["metadata"]["tags"] == ["injected-parameters"]


@pytest.mark.parametrize(("flags", "kernels"), [([], 3), (["--reuse-kernels"], 2)])
def test_a_users_notebook_shares_a_kernel_only_if_asked_and_not_for_ever(tmp_path, monkeypatch, flags, kernels):
    monkeypatch.setattr(runner, "POINTS_A_KERNEL", 2)
    untouched = (
        "import os, warnings\nassert 'left' not in dir() and len(In) == 4 and os.path.exists('own.ipynb')\n"
        "assert not os.listdir(os.environ['MOTORLIB_POINT_FOLDER'])\nleft = os.chdir('..')"
    )
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", untouched, NOTE_PID)
    command = ["sweep", "--out", tmp_path / "out", "--notebook", own, "--jobs", 1, "--trap-force", 1, 2, 3, *flags]
    assert main([*map(str, command)]) == 0
    used = set(pids(wb.load_sweep(tmp_path / "out")))
    assert len(used) == kernels and not any(map(psutil.pid_exists, used))


def test_a_failed_or_killed_point_does_not_spoil_the_next(tmp_path):
    trouble = (
        "import math, os\nassert math.pi > 3\n"
        "if trap_force == 2: math.pi = 3; raise KeyError('spoilt')\nif trap_force == 4: os._exit(1)"
    )
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", trouble)
    with pytest.raises(wb.SweepError) as caught:
        wb.sweep(tmp_path / "out", notebook=own, trap_force=[1, 2, 3, 4, 5], jobs=1, reuse_kernels=True)
    assert [point.trap_force for point in caught.value.sweep.points] == [1, 3, 5]
    assert [reason.partition(":")[0] for reason in caught.value.failures.values()] == ["KeyError", "DeadKernelError"]


def test_a_kernel_that_is_killed_between_two_notebooks_is_replaced(tmp_path):
    notebook = read_notebook(write_notebook(tmp_path / "own.ipynb", "import os; print(os.getpid())"))
    kernel = Kernel(2)
    first = psutil.Process(int(execute(notebook, {}, kernel=kernel).notebook.cells[0].outputs[0].text))
    first.kill()
    wait_for(lambda: first.status() == psutil.STATUS_ZOMBIE and first.num_threads() == 1)
    assert execute(notebook, {}, kernel=kernel).error is None and not kernel.is_open


def test_a_dask_worker_keeps_its_kernel_through_a_sweep_and_then_closes_it(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", NOTE_PID)
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with Client(n_workers=1, threads_per_worker=1, local_directory=tmp_path, **local) as client:
        how = {"notebook": own, "reuse_kernels": True, "scheduler": client.scheduler.address}
        first, second = (set(pids(wb.sweep(tmp_path / name, trap_force=[1, 2, 3], **how))) for name in "ab")
        assert len(first) == len(second) == 1 and first != second
        wait_for(lambda: not any(map(psutil.pid_exists, first | second)), 30)


@posix_only
def test_ctrl_c_ends_the_processes_that_a_notebook_started(tmp_path):
    start = (
        "import os, subprocess, time\n"
        "subprocess.run('trap \"\" INT; sleep 600 & echo $! > orphan.pid', shell=True)\n"
        "open(f\"{subprocess.Popen(['sleep', '600'], start_new_session=True).pid}.apart\", 'w').close()\n"
        "time.sleep(600)"
    )
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", start)
    with running(*COMMAND, "sweep", "--notebook", own, "--trap-force", 1, "--out", tmp_path / "out") as process:
        [apart] = wait_for(lambda: list(tmp_path.glob("*.apart")))
        started = [psutil.Process(int(pid)) for pid in (apart.stem, (tmp_path / "orphan.pid").read_text())]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert_all_exit(started)


def test_a_sweep_never_changes_directory_and_keeps_to_the_folder_it_began_in(tmp_path, monkeypatch):
    own, chdir = write_notebook(tmp_path / "own.ipynb", "trap_force = 0"), os.chdir
    for name in "ab":
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "a")
    with monkeypatch.context() as patch:
        patch.setattr(os, "chdir", lambda path: pytest.fail(f"changed to {path}"))
        wb.sweep("out", notebook=own, trap_force=[1, 2], jobs=2)
        chdir(tmp_path / "b")
        shutil.rmtree(tmp_path / "a")
        patch.setattr(pool, "Kernel", lambda uses: chdir(tmp_path) or Kernel(uses))  # as another thread might
        assert wb.sweep("out", notebook=own, trap_force=1).folder == tmp_path / "b" / "out"
    assert (tmp_path / "b" / "out" / "summary.csv").exists() and not (tmp_path / "out").exists()


def test_a_dask_worker_with_another_python_is_refused_before_any_point(tmp_path, monkeypatch):
    def with_an_old_worker(client, real=Client.get_versions):
        versions = real(client)
        for report in versions["workers"].values():
            report["host"]["python"] = "3.9.18.final.0"
        return versions

    monkeypatch.setattr(Client, "get_versions", with_an_old_worker)
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        Client(n_workers=1, threads_per_worker=1, local_directory=tmp_path, **local) as client,
        pytest.raises(ValueError, match="worker at .* has Python 3.9 and"),
    ):
        wb.sweep(tmp_path / "out", trap_force=1, scheduler=client.scheduler.address)
    assert not (tmp_path / "out" / "points").exists()


def test_a_dask_worker_names_the_other_version_of_a_released_sweep():
    as_released = (("a notebook's text", None), {"trap_force": 0}, "1.2.0")
    files, error = workers._run_on_worker(*as_released)
    assert not files and error.endswith("and the sweep was started with 1.2.0")
