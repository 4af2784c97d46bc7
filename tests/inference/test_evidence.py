"""Tables that would give a confident wrong answer get a warning that names the cause, and right ones get none."""

from dataclasses import replace

import numpy as np
import pytest
from support import K1

import motorlib as ml

TEAM, RATE = ml.Team([replace(K1, detachment=ml.Constant(1))]), "detachment.rate"


def runs(count=400, seed=1):
    rng = np.random.default_rng(seed)
    time = rng.exponential(1, count)
    return time, 780 * time + rng.normal(0, np.sqrt(5000 * time + 20**2))


def only_warning(data, free=RATE):
    (warning,) = ml.fit(TEAM, data, free).warnings
    return warning


@pytest.mark.parametrize(("frame", "jitter", "count"), [(0.2, 0, 20), (1 / 30, 0, 3000), (0.5, 0.005, 400)])
def test_times_on_a_grid(frame, jitter, count):
    rng = np.random.default_rng(2)
    times = np.round(frame * np.ceil(runs(count)[0] / frame) + rng.normal(0, jitter, count), 3)
    assert f"grid of {frame:.3g} s" in only_warning({"time": times, "min_time": 0.9 * frame})
    assert not ml.fit(TEAM, {"time": times, "frame_time": frame}, RATE).warnings


@pytest.mark.parametrize("seed", range(8))
def test_ordinary_runs_bring_no_warning(seed):
    time, length = runs([12, 60, 400, 3000][seed % 4], seed)
    order = np.argsort(time) if seed % 2 else slice(None)
    assert not ml.fit(TEAM, {"time": time[order].round(3) + 0.001, "length": length[order]}, [RATE, "speed"]).warnings


@pytest.mark.parametrize("free", ["speed", RATE])
def test_lengths_in_micrometres(free):
    time, length = runs()
    assert "µm" in ml.fit(TEAM, {"time": time, "length": length / 1000}, free).warnings[-1]
    means = {"velocity": [0.78], "velocity_se": [0.01]} if free == "speed" else {"length": length / 1000}
    assert any("µm" in warning for warning in ml.fit(TEAM, means, free).warnings)


@pytest.mark.parametrize("every", [2, 3, 12])
def test_runs_in_both_directions(every):
    time, length = runs()
    length[::every] *= -1
    assert "both directions, at about 7" in ml.fit(TEAM, {"time": time, "length": length}, "speed").warnings[-1]


def test_points_of_tracks():
    assert "points of tracks" in only_warning({"time": np.add.outer([10, 40, 47], 0.5 * np.arange(6)).ravel()})


def test_lengths_without_scatter():
    time, _ = runs()
    assert "scatter far less" in only_warning({"time": time, "length": 800 * time}, "speed")


@pytest.mark.parametrize("name", ["length", "run_length"])
def test_unseen_short_lengths(name):
    lengths = 300 - ml.predict(TEAM).velocity * np.log((np.arange(100) + 0.5) / 100)
    assert "min_length" in only_warning({name: lengths})
    assert ml.fit(TEAM, {name: lengths, "min_length": 300}, RATE).values[RATE] == pytest.approx(1, rel=0.01)


def test_unseen_short_times():
    assert "as min_time" in only_warning({"time": 0.2 + runs()[0]})


def test_a_time_may_miss_its_limit_by_rounding():
    data = {"time": np.float32([0.7, 0.7, 0.7, 0.8, 0.9, 1.0]), "min_time": 0.7}
    assert ml.fit(TEAM, data, RATE).values[RATE] == pytest.approx(10, rel=0.01)
