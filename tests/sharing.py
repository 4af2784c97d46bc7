"""Fixtures that spare a test the costly work which another test has done, where that work is not its subject."""

import threading
from functools import partial

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from motorlib.tools.running import pool
from motorlib.tools.sweeps import runner, workers


class SharedKernel(pool.KernelPool):
    """One kernel for all sweeps and books, which therefore imports motorlib once. A failure still replaces it."""

    turn = threading.Lock()

    def execute(self, *arguments, environment=None, **options):
        forget = f"import os\nfor name in {list(environment or {})}:\n    os.environ.pop(name)"
        with self.turn:
            done = super().execute(*arguments, environment=environment, **options)
            if environment and self._idle:
                assert super().execute(new_notebook(cells=[new_code_cell(forget)]), {}).error is None
        return done

    def close(self):
        """A sweep or a book leaves it open."""


KERNEL = SharedKernel(uses=1000)
FIGURES = {}


@pytest.fixture(scope="session")
def kernel_until_the_end():
    yield KERNEL
    pool.KernelPool.close(KERNEL)


@pytest.fixture(scope="module")
def warm_kernel(kernel_until_the_end):
    """A kernel that has run other notebooks, with an `execute` method. The module's sweeps and books run in it too.

    It is not for tests of how kernels start, stop or work side by side.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "IDLE_SECONDS", 3600)
        patch.setattr(pool, "KernelPool", lambda uses: kernel_until_the_end)
        patch.setattr(workers, "_kernels_of", lambda sweep_id, uses: kernel_until_the_end)
        yield kernel_until_the_end


def write_figure_once(write_figure, sweep):
    path, contents = sweep.folder / "summary.png", repr(sweep.rows)
    if contents in FIGURES:
        path.write_bytes(FIGURES[contents])
    else:
        write_figure(sweep)
        FIGURES[contents] = path.read_bytes()


@pytest.fixture
def known_figures(monkeypatch):
    """A sweep draws its figure only if no earlier one had the same rows. Many have none at all."""
    monkeypatch.setattr(runner, "write_figure", partial(write_figure_once, runner.write_figure))
