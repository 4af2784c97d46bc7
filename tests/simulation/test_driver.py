import re
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED, every_motor, running, wait_for

import motorlib as ml
from motorlib import workbook as wb

BRIEF = replace(MIXED, trap_force=9)


def columns(runs):
    return np.array([runs.time, runs.length, runs.cargo_length, runs.cycles])


@pytest.mark.parametrize(
    ("team", "options"),
    [
        (BRIEF, {"scheme": "euler"}),
        (BRIEF, {"scheme": "splitting", "start": "one"}),
        (every_motor(BRIEF, tether=ml.Slack(0.25, 20)), {"start": "one"}),
        (every_motor(BRIEF, tether=ml.Slack(0.25, 60), step_size=8.0, diffusivity=0.0, attachment_rate=50), {}),
        (ml.Team([K1, K2] * 4), {"max_time": 0.05}),
    ],
)
def test_a_run_depends_on_the_seed_and_its_index_alone(team, options):
    whole = columns(ml.simulate(team, 150, 5, threads=1, **options))
    assert (columns(ml.simulate(team, 150, 5, threads=3, **options)) == whole).all()
    assert (columns(ml.simulate(team, 37, 5, threads=2, **options)) == whole[:, :37]).all()
    assert not np.isin(ml.simulate(team, 150, 6, **options).cargo_length, whole[2]).any()


@pytest.mark.parametrize(
    ("team", "scheme", "steps", "length"),
    [
        (BRIEF, "splitting", 10592, -458.9052561298013),
        (BRIEF, "euler", 874093, -241.14230957068503),
        (every_motor(BRIEF, tether=ml.Slack(0.25, 40)), "euler", 816975, -385.2586871959584),
    ],
)
def test_a_seed_gives_the_runs_that_it_gave_in_the_first_release(team, scheme, steps, length):
    """Resumed sweeps rest on this."""
    runs = ml.simulate(team, 20, 1, scheme)
    assert (round(runs.time.sum() / runs.dt), runs.length.sum()) == (steps, pytest.approx(length))


def test_a_drawn_seed_is_kept_and_repeats_the_runs():
    runs = ml.simulate(BRIEF, 20)
    assert (columns(ml.simulate(BRIEF, 20, runs.seed)) == columns(runs)).all()


def test_splitting_is_the_default_unless_detached_motors_are_slow():
    slack = every_motor(BRIEF, tether=ml.Slack(0.25, 40))
    teams = (BRIEF, slack, every_motor(BRIEF, friction=1e-3), every_motor(BRIEF, tether=ml.Slack(0.25, 400)))
    assert [ml.simulate(team, 2).scheme for team in teams] == ["splitting", "splitting", "euler", "euler"]
    with pytest.raises(ValueError, match="relax at once"):
        ml.simulate(teams[-1], 2, scheme="splitting")


@pytest.mark.parametrize("tether", [ml.Slack(0.25, 5), ml.WormLikeChain(0.7, 40)])
@pytest.mark.parametrize("scheme", ["euler", "splitting"])
def test_an_unstable_step_is_refused_with_one_that_is_not(scheme, tether):
    team = every_motor(BRIEF, tether=tether)
    with pytest.raises(ValueError, match="unstable") as refusal:
        ml.simulate(team, 2, scheme=scheme, dt=1e-4)
    largest = float(re.search(r"usable step is (\S+) s", str(refusal.value))[1])
    assert np.isfinite(ml.simulate(team, 100, 1, scheme, largest).length).all()


@pytest.mark.parametrize(
    ("team", "options", "message"),
    [
        (wb.never_detaching(MIXED), {}, "never detach"),
        (ml.Team([K2] * 16), {}, "max_time"),
        (MIXED, {"n_runs": 10**9}, "n_runs"),
        (MIXED, {"n_runs": 2.5}, "n_runs"),
        (MIXED, {"seed": -1}, "seed"),
        (MIXED, {"dt": 0}, r"dt \(s\)"),
        (MIXED, {"scheme": "eular"}, "did you mean 'euler'"),
        (MIXED, {"threads": 0}, "threads"),
    ],
)
def test_a_bad_request_is_refused(team, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ml.simulate(team, **options)


def test_a_path_starts_at_zero_switches_one_motor_at_a_time_and_ends_detached():
    path = ml.sample_path(replace(MIXED, trap_force=2), 3, interval=1e-3)
    assert not path.motors[0].any() and path.attached[0].all() and not path.attached[-1].any()
    assert np.diff(path.attached, axis=0).sum(axis=1).max() == 1
    assert np.diff(path.time).min() >= 0 and np.diff(path.time).max() <= 1.001e-3
    held = path.attached[:-1]
    balance = ((held * path.motors[:-1]).sum(axis=1) - 2 / 0.25) / held.sum(axis=1)
    assert path.tracking[:-1] == pytest.approx(balance, abs=1e-3)


def test_ctrl_c_stops_a_simulation_that_would_run_for_hours():
    script = (
        "import motorlib as ml; team = ml.Team([ml.KINESIN_2] * 2); ml.simulate(team, 2); print(flush=True);"
        "ml.simulate(team, 10**6, scheme='euler')"
    )
    with running(sys.executable, "-c", script, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        ready = process.cpu_times().user
        wait_for(lambda: process.cpu_times().user > ready + 1)  # well inside the compiled loop
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_a_second_process_reuses_the_compiled_kernel():
    ml.simulate(BRIEF, 2)
    script = (
        "import motorlib as ml; from motorlib.simulation.kernel import advance;"
        "ml.simulate(ml.Team([ml.KINESIN_1] * 3), 2, scheme='euler'); assert not advance.stats.cache_misses"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
