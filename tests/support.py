"""Teams and comparisons that several test modules use."""

import socket
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import psutil

import motorlib as ml

ROOT = Path(__file__).parents[1]
K1, K2 = ml.KINESIN_1, ml.KINESIN_2
MIXED = ml.Team([K1, K2])
PLUS = ml.Motor(
    speed=750, stall_force=7, diffusivity=2000, attachment_rate=5, detachment=ml.Bell(1, 3), tether=ml.Hookean(0.25)
)
RIVALS = ml.Team([PLUS, replace(PLUS, speed=-650, stall_force=6)])
MOMENTS = ("velocity", "diffusivity", "cycles", "run_time", "run_length")
MOMENTS += ("run_time_variance", "run_length_variance", "run_covariance")
COMMAND = [sys.executable, "-m", "motorlib"]


def every_motor(team, **changes):
    return replace(team, motors=[replace(motor, **changes) for motor in team.motors])


def random_team(seed, slack=False):
    """A cooperative pair in which every parameter differs, within a factor of about two of kinesin's."""
    rng = np.random.default_rng(seed)

    def near(value):
        return value * 2 ** rng.uniform(-1, 1)

    def motor():
        return ml.Motor(
            speed=near(700),
            stall_force=near(5),
            diffusivity=near(1000),
            attachment_rate=near(8),
            detachment=ml.DoubleExponential(near(6), near(2), near(12), near(5)),
            tether=ml.Slack(near(0.2), near(15)) if slack else ml.Hookean(near(0.2)),
        )

    return ml.Team([motor(), motor()], rng.uniform(-6, 4))


def values(result, names=MOMENTS):
    return {name: getattr(result, name) for name in names}


def assert_agrees(found, expected, allowance=0.0):
    """Within four standard errors, plus the relative accuracy of `expected`."""
    for name, value in expected.items():
        got, error = getattr(found, name), getattr(found.errors, name)
        assert abs(got - value) <= 4 * error + allowance * abs(value), f"{name}: {got} ± {error} against {value}"


def write_notebook(path, parameters, *cells):
    first = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[first, *map(nbformat.v4.new_code_cell, cells)]), path)
    return path


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def assert_all_exit(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, processes)), 30)


@contextmanager
def running(*command, **options):
    """A process that does not outlive the test, and nor do its children."""
    with psutil.Popen([*map(str, command)], text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def assert_same_fitted_table(folder, released_folder):
    today, released = (pd.read_csv(each / "fitted.csv", index_col="parameter") for each in (folder, released_folder))
    assert list(today.index) == list(released.index) and list(today.unit) == list(released.unit)
    for name in ("value", "standard_error", "low", "high"):
        assert (abs(today[name] - released[name]) < 0.05 * released.standard_error).all(), name
