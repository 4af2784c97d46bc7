"""Sweeps that lose their process or a worker. A gate file holds some points open, so the loss is always midway."""

import signal
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import nbformat
import psutil
import pytest
from distributed import Client
from support import COMMAND, ROOT, assert_all_exit, free_port, running, wait_for

from motorlib import workbook as wb
from motorlib.tools.cli import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
FORCES = [-2, -1, 1, 2]


@pytest.fixture
def gated(tmp_path):
    """The command for a sweep whose points at positive forces wait for the file `open`."""
    notebook = nbformat.read(ROOT / "notebooks" / "point.ipynb", 4)
    gate = (
        f"import os, pathlib, time\nhere = pathlib.Path({str(tmp_path)!r})\n"
        "while trap_force > 0 and not (here / 'open').exists():\n"
        "    (here / f'{os.getpid()}.kernel').touch()\n    time.sleep(0.05)"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(gate))
    nbformat.write(notebook, path := tmp_path / "gated.ipynb")
    return [*COMMAND, "sweep", "--notebook", path, "--n-runs", 100, "--out", tmp_path / "out", "--trap-force", *FORCES]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, warm_kernel):
    return wb.sweep(tmp_path_factory.mktemp("unbroken"), trap_force=FORCES, n_runs=100).rows


def two_waiting(folder):
    wait_for(lambda: len(list(folder.glob("*.kernel"))) == 2)
    return [psutil.Process(int(path.stem)) for path in folder.glob("*.kernel")]


@pytest.mark.parametrize(
    "how", ["SIGINT", *(pytest.param(how, marks=pytest.mark.slow) for how in ("SIGTERM", "SIGKILL"))]
)
def test_an_interrupted_sweep_leaves_no_kernel_and_resumes_to_the_same_numbers(tmp_path, gated, unbroken, how):
    with running(*gated, "--jobs", 2, "--reuse-kernels", stderr=subprocess.PIPE) as process:
        kernels = two_waiting(tmp_path)
        process.send_signal(getattr(signal, how))
        errors = process.communicate(timeout=60)[1]
        assert_all_exit(kernels)
    assert how == "SIGKILL" or (process.returncode == 130 and "Traceback" not in errors)
    kept = {p.folder: p.folder.stat().st_mtime_ns for p in wb.load_sweep(tmp_path / "out").points}
    assert len(kept) == 2

    (tmp_path / "open").touch()
    assert main([*map(str, gated[len(COMMAND) :])]) == 0
    assert wb.load_sweep(tmp_path / "out").rows == unbroken
    assert all(folder.stat().st_mtime_ns == stamp for folder, stamp in kept.items())


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and process, with two workers that each have a folder of their own."""
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(running(*dask, "scheduler", *quiet, "--port", port))
        for name in "ab":
            (home := tmp_path / name).mkdir()
            options = ["--nthreads", 1, "--no-nanny", "--local-directory", home]
            stack.enter_context(running(*dask, "worker", f"127.0.0.1:{port}", *quiet, *options, cwd=home))
        yield SimpleNamespace(address=f"tcp://127.0.0.1:{port}", scheduler=scheduler)


@pytest.mark.slow
def test_a_dask_sweep_survives_a_killed_worker(tmp_path, gated, unbroken, cluster):
    with running(*gated, "--scheduler", cluster.address) as process:
        kernels = two_waiting(tmp_path)
        (tmp_path / "gated.ipynb").unlink()  # the worker that takes over must not need the client's files
        kernels[0].parent().kill()
        (tmp_path / "open").touch()
        assert process.wait(120) == 0
        assert_all_exit(kernels)
    assert wb.load_sweep(tmp_path / "out").rows == unbroken


@pytest.mark.slow
def test_ctrl_c_stops_the_kernels_on_dask_workers(tmp_path, gated, cluster):
    with running(*gated, "--scheduler", cluster.address) as process:
        kernels = two_waiting(tmp_path)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert_all_exit(kernels)


@pytest.mark.slow
def test_a_worker_that_is_being_retired_does_not_fail_its_point(tmp_path, gated, unbroken, cluster):
    with running(*gated, "--scheduler", cluster.address) as process, Client(cluster.address) as client:
        two_waiting(tmp_path)
        retiring = min(client.nthreads())
        # While its data is moved elsewhere, the worker is closing gracefully with its point still running.
        held = client.scatter(b"someone else's", workers=[retiring])
        assert list(client.retire_workers([retiring])) == [retiring]
        (tmp_path / "open").touch()
        assert process.wait(120) == 0 and held.result() == b"someone else's"
    assert wb.load_sweep(tmp_path / "out").rows == unbroken


@pytest.mark.slow
def test_a_lost_scheduler_is_a_failure_and_not_bad_input(tmp_path, gated, cluster):
    command = [*gated[: -len(FORCES)], *range(1, 9)]  # more points than are submitted at a time
    with running(*command, "--scheduler", cluster.address, stderr=subprocess.PIPE) as process:
        two_waiting(tmp_path)
        cluster.scheduler.kill()
        errors = process.communicate(timeout=120)[1]
    done = wb.load_sweep(tmp_path / "out")
    assert process.returncode == 1 and errors.count("scheduler was lost") == len(done.missing) == 8
