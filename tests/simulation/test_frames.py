from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import K1, K2, MIXED, every_motor

import motorlib as ml
from motorlib import workbook as wb
from motorlib.simulation import frames

BRIEF = replace(MIXED, trap_force=7)
STEPPERS = every_motor(BRIEF, tether=ml.Slack(0.25, 20), step_size=8.0, diffusivity=0.0, backstep_rate=10.0)
CASES = {
    "euler": (BRIEF, {"scheme": "euler"}),
    "cut off": (MIXED, {"max_time": 0.03, "start": "one"}),
    "steps in a trap": (replace(STEPPERS, trap_stiffness=0.1), {"peak_window": 0.01}),
}


@pytest.mark.parametrize(("team", "options"), CASES.values(), ids=CASES)
def test_frames_change_no_run_and_are_the_same_on_any_number_of_threads(team, options):
    plain = ml.simulate(team, 60, 1, **options)
    one, three = (ml.simulate(team, 60, 1, threads=threads, frame_time=0.003, **options) for threads in (1, 3))
    assert plain.frames is None and pd.DataFrame(one.frames).equals(pd.DataFrame(three.frames))
    for name in ("time", "length", "cargo_length", "cycles", "peak_force"):
        np.testing.assert_array_equal(getattr(one, name), getattr(plain, name))

    table = pd.DataFrame(one.frames)
    assert list(table) == ["track", "time", "position", "attached_1", "attached_2"]
    counts = np.floor(one.time / 0.003 + 1e-9).astype(int) + 1
    assert table.track.tolist() == np.repeat(np.arange(60), counts).tolist()
    assert table.time.tolist() == [0.003 * k for count in counts for k in range(count)]
    assert not table.position[table.time == 0].any() and (table.attached_1 | table.attached_2).all()


def test_a_frame_is_the_nearest_time_step_however_long_the_run():
    team = wb.never_detaching(STEPPERS)
    every_step, sparse = (
        ml.simulate(team, 3, 1, dt=1e-5, max_time=0.5, frame_time=frame_time) for frame_time in (1e-5, 1 / 301)
    )
    path = every_step.frames["position"].reshape(3, 50_001)
    assert path[:, -1] - path[:, 0] == pytest.approx(
        every_step.cargo_length + ml.sample_path(team, 1, max_time=1e-5).tracking[0]
    )
    nearest = np.round(np.arange(151) / 301 / 1e-5).astype(int)
    assert (sparse.frames["position"].reshape(3, 151) == path[:, nearest]).all()


def test_frames_show_the_attachment_that_a_markov_chain_predicts():
    holder = replace(K1, detachment=ml.Constant(0))
    team = ml.Team([replace(K2, attachment_rate=30, detachment=ml.Constant(70)), holder])
    table = pd.DataFrame(ml.simulate(team, 5000, 1, max_time=0.04, frame_time=0.01).frames)
    shares = table.groupby("time").mean()
    assert shares.attached_1.values == pytest.approx(0.3 + 0.7 * np.exp(-100 * shares.index), abs=2 / np.sqrt(5000))
    assert table.attached_2.all()


def test_all_32_motors_have_their_column():
    start = [m % 3 == 1 for m in range(32)]
    first = pd.DataFrame(ml.simulate(ml.Team([K1] * 32), 1, 1, start=start, max_time=1e-3, frame_time=1).frames)
    assert first.filter(like="attached").values.tolist() == [start]


def test_frames_shorter_than_the_default_step_shorten_it():
    assert ml.simulate(BRIEF, 2, 1, frame_time=3.3e-6).dt == 3.3e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_time": 0}, r"frame_time \(s\)"),
        ({"frame_time": "1 s"}, r"frame_time \(s\)"),
        ({"frame_time": 1e-6, "dt": 1e-5}, "at least one step"),
        ({"frame_time": 1e-3, "n_runs": 10**6, "threads": 2}, "may have 50,000 frames.*longer frame_time"),
    ],
)
def test_a_bad_frame_time_is_refused(options, message, monkeypatch):
    monkeypatch.setattr(frames, "MAX_FRAMES", 50_000)
    with pytest.raises((TypeError, ValueError), match=message):
        ml.simulate(MIXED, **options)


def test_a_paths_evenly_spaced_samples_give_its_time_average():
    flickering = replace(K2, attachment_rate=50, detachment=ml.Constant(950))
    team = ml.Team([flickering, replace(K1, detachment=ml.Constant(0))])
    path = ml.sample_path(team, 1, "splitting", dt=1e-5, interval=0.02, max_time=20.01)
    assert path.time[path.evenly_spaced] == pytest.approx(0.02 * np.arange(1001))
    assert path.attached[path.evenly_spaced, 0].mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.05 / 1000))
    assert path.attached[:, 0].mean() > 0.25  # half of the events are attachments


@pytest.mark.filterwarnings("ignore::UserWarning")  # the reader says how it joined the points
def test_frames_saved_as_csv_give_back_the_motor(tmp_path):
    truth = replace(K1, speed=600, detachment=ml.Constant(1.5))
    runs = ml.simulate(ml.Team([truth]), 1000, 1, frame_time=0.1)
    pd.DataFrame(runs.frames).to_csv(tmp_path / "movie.csv", index=False)
    guess = replace(truth, speed=900, detachment=ml.Constant(0.5))
    table = wb.read_measurements(tmp_path / "movie.csv", columns={name: name for name in ("track", "time", "position")})
    fit = ml.fit(ml.Team([guess]), table, ["speed", "detachment.rate"])
    for name, value in {"speed": 600, "detachment.rate": 1.5}.items():
        assert fit.errors[name] < 0.05 * value
        assert fit.values[name] == pytest.approx(value, abs=4 * fit.errors[name])
