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


def test_a_grid_is_found_through_rounding_and_beside_a_finer_frame_time():
    frames = np.ceil(30 * runs()[0])
    assert "grid of 0.0333 s" in only_warning({"time": (frames / 30).round(2)})
    assert "count frames" in only_warning({"time": frames, "frame_time": 1 / 30})


def test_a_total_among_the_runs():
    time, _ = runs(40)
    assert "a total or a count" in only_warning({"time": [*time, time.sum()]})


def test_long_runs_that_were_left_out():
    time, _ = runs()
    assert "Give time_limit" in only_warning({"time": time[time < 2]})
    assert not ml.fit(TEAM, {"time": time[time < 2], "time_limit": 2}, RATE).warnings


def test_runs_that_all_go_backwards():
    time, length = runs()
    assert "lies the other way" in ml.fit(TEAM, {"time": time, "length": -length}, "speed").warnings[-1]


def test_lengths_in_pixels():
    assert "pixels" in only_warning({"length": runs()[1] / 107})


def test_means_of_several_conditions():
    means = {"construct": ["WT", "mutant"], "velocity": [780, 400], "velocity_se": [10, 10]}
    assert any("whatever their construct" in note for note in ml.fit(TEAM, means, "speed").notes)


@pytest.mark.parametrize(("width", "first", "label"), [(0.5, 0, 0.5), (2, 0, 0.5), (0.5, 2, 0.5), (0.5, 0, 1)])
def test_a_histogram_of_wide_bins_or_without_its_first_or_by_upper_edges(width, first, label):
    edges = width * np.arange(first, 30)
    counts = np.round(-np.diff(5000 * np.exp(-edges)))
    fit = ml.fit(TEAM, {"time": edges[:-1] + label * width, "bin_count": counts}, RATE)
    assert fit.values[RATE] == pytest.approx(1, abs=0.01) and not fit.warnings


@pytest.mark.parametrize(
    ("time", "counts", "message"),
    [
        ([0, 1, 2, 3], [60, 25, 9, 3], "edges"),
        ([0.5, 1.5, 2.5, 3.5], [60, 85, 94, 97], "cumulative"),
        ([0.5, 1.5, 2.5, 3.5], [0.6, 0.25, 0.1, 0.05], "whole number"),
        ([0.1, 0.35, 0.75, 1.5], [36, 42, 47, 40], "one width"),
    ],
)
def test_a_histogram_that_cannot_be_fitted(time, counts, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(TEAM, {"time": time, "bin_count": counts}, RATE)


def test_lengths_of_other_runs():
    time, length = runs(30)
    assert "different runs" in ml.fit(TEAM, {"time": time, "length": length[::-1]}, RATE).warnings[-1]


def test_times_that_lie_close_together_are_not_taken_for_a_grid():
    times = 2 + (np.random.default_rng(0).geometric(0.3, 400) - 1) / 30
    assert not ml.fit(TEAM, {"time": times, "min_time": 2, "frame_time": 1 / 30}, RATE).warnings


@pytest.mark.parametrize(("min_time", "time_limit"), [(9, np.inf), (11, 25), (5, 5.5)])
def test_a_late_window_neither_feigns_a_grid_or_a_clock_nor_hides_a_grid(min_time, time_limit):
    chance = np.sort(np.random.default_rng(0).random(3000)) * -np.expm1(min_time - time_limit)
    times = min_time - np.log1p(-chance)
    limits = {"min_time": min_time, "time_limit": time_limit}
    assert not ml.fit(TEAM, {"time": times, **limits}, RATE).warnings
    assert "grid of 0.05 s" in only_warning({"time": (20 * times).round() / 20, **limits})
