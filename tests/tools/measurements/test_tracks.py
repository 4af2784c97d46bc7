"""Runs with a known rate are filmed, saved, read and fitted. A refusal must give a remedy, which is then followed."""

import ast
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import motorlib as ml
from motorlib import workbook as wb

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = Path(__file__).parent / "files"
TEAM, RATE = ml.Team([replace(ml.KINESIN_1, detachment=ml.Constant(1))]), "detachment.rate"
NAMED = {"track": "id", "time": "t"}


def fitted(runs):
    """The fit of the times alone, since the lengths in these tables are not of kinesin-1."""
    return ml.fit(TEAM, runs.drop(columns="length", errors="ignore"), RATE)


def follow_remedies(path, columns=None):
    """The runs and the reader's notes, after giving the `columns` for tracks or movies that each refusal advises."""
    columns = dict(columns or {})
    for _ in range(3):
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                return wb.read_measurements(path, columns), " ".join(str(each.message) for each in caught)
        except ValueError as refusal:
            advised = [ast.literal_eval(each) for each in re.findall(r"columns=(\{.*?\})", str(refusal))]
            advised = [each for each in advised if each.get("track") or each.get("movie")]
            assert advised, refusal
            columns |= advised[0]
    raise AssertionError(f"still refused with {columns}")


def film(rng, rate, frame, length, count, own_clocks=False, kept=1.0, keep_ends=True, least=2):
    """The times at which each of `count` runs is seen in a movie of `length` s. A `frame` of 0 gives uneven points."""
    for start in np.zeros(count) if own_clocks else rng.uniform(0, length, count):
        end = min(start + rng.exponential(1 / rate), length)
        if frame:
            times = frame * np.arange(np.ceil(start / frame), np.floor(end / frame + 1e-9) + 1)
            is_kept = rng.random(len(times)) < kept
            if keep_ends and len(times):
                is_kept[[0, -1]] = True
            times = times[is_kept]
        else:
            times = np.unique(np.r_[start, rng.uniform(start, end, rng.integers(1, 7)), end].round(5))
        if len(times) >= least:
            yield times


def points(movies):
    """A row for each point, with the tracks numbered anew in each movie."""
    rows = [(m + 1, k + 1, t) for m, tracks in enumerate(movies) for k, times in enumerate(tracks) for t in times]
    return pd.DataFrame(rows, columns=["movie", "id", "t"])


def random_table(rng, rate):
    """Points under headings that the reader may or may not know, and whether tracks were numbered through."""
    uneven, most_cut, own_clocks = rng.random(3) < [0.2, 0.4, 0.25]
    count = rng.choice([1, 2, 5])
    frames = rng.choice([1 / 30, 0.1, 0.125, 0.25], count if rng.random() < 0.6 else 1) / rate * (not uneven)
    lengths = rng.choice([0.75, 1.0, 1.5], count) * (1 if most_cut else 12) / rate
    options = {"own_clocks": own_clocks, "kept": rng.choice([1, 0.85]), "least": rng.choice([1, 2, 3])}
    movies = [film(rng, rate, frames[m % len(frames)], lengths[m], 500 // count, **options) for m in range(count)]
    table = points(movies)
    if rng.random() < 0.3:
        table["t"] += 100 * table["movie"] * (not own_clocks)  # one clock runs through all the movies
    if rng.random() < 0.4:
        table["id"] += 1000 * table["movie"]
    table["x (nm)"] = (700 * table["t"] + rng.normal(0, 30, len(table))).round(1)
    table["t"] = table["t"].round(5 if uneven else rng.choice([3, 6]))
    if rng.random() < 0.5:
        table = table.sample(frac=1, random_state=rng)
    elif rng.random() < 0.3:
        table = table.sort_values(["movie", "t"])
    headings = {"movie": rng.choice(["movie", "cell"]), "id": rng.choice(["track", "Feature"]), "t": "Time (s)"}
    return table.rename(columns=headings)


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(k, marks=pytest.mark.slow) for k in range(12, 60))])
def test_filmed_runs_give_their_rate_or_a_remedy_that_does(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rate = rng.choice([0.25, 0.5, 1.0, 2.0])
    table = random_table(rng, rate)
    table.to_csv(path := tmp_path / "points.csv", index=bool(seed % 2))
    runs, notes = follow_remedies(path)

    movie, track, time = table.columns[:3]
    durations = table.groupby([movie, track])[time].agg(np.ptp)
    np.testing.assert_allclose(np.sort(runs["time"]), np.sort(durations[durations > 0]), atol=1e-9)
    assert f"{len(runs):,} runs, with a mean duration of {runs['time'].mean():.3g} s" in notes
    fit = fitted(runs)
    assert fit.values[RATE] == pytest.approx(rate, abs=3.5 * fit.errors[RATE])


@pytest.mark.parametrize(
    ("name", "columns", "rate", "said"),
    [
        ("traced.csv", {}, 0.5, "taken as exact"),
        ("points_len.csv", {"velocity": None}, 0.41, "found to be 0.5 s"),
        ("points_len.csv", {}, 0.41, "10 runs"),
        ("most_cut.csv", {}, 0.174, "6 tracks that reach"),
        ("two_rates.csv", {}, 2.02, "0.1 s in movie 1; 0.25 s in movie 2"),
        ("two_rates.csv", {"track": ["movie", "track"], "time": "time"}, 2.02, "told apart by column A"),
        ("blocks.txt", {}, np.log(21 / 17) / 0.1, "4 runs"),  # past the shortest, 17 frames are survived and 4 are not
    ],
)
def test_tables_of_points_from_other_programs(name, columns, rate, said):
    runs, notes = follow_remedies(FILES / name, columns)
    assert said in notes
    assert fitted(runs).values[RATE] == pytest.approx(rate, rel=0.012)


@pytest.mark.parametrize("headings", [("movie", "id"), ("cell", "track"), ("a", "b")])
def test_more_movies_than_tracks_on_one_clock(read, headings):
    rng = np.random.default_rng(1)
    table = points([list(film(rng, 1, 0.1, 3, 60))[:20] for _ in range(21)])
    expected = (table.groupby(["movie", "id"])["t"].max() > 2.95).sum()
    table["t"] += 10 * table["movie"]
    content = table.set_axis([*headings, "t"], axis=1).round(3).to_csv(index=False)
    columns = {"track": list(headings), "time": "t"}
    if headings == ("a", "b"):
        with pytest.raises(ValueError, match=r"movie could be column A .*'movie': \['A'\]"):
            read(content, columns)
        columns["movie"] = "A"
    with pytest.warns(UserWarning, match="21 in all, were told apart by column A"):
        assert read(content, columns)["cut_off"].sum() == expected > 90


def test_tracks_that_lost_the_last_frame_are_still_cut_off(read):
    table = points([film(np.random.default_rng(2), 0.2, 0.05, 3, 1500, kept=0.8, keep_ends=False)])
    fit = fitted(read(table.round(3).to_csv(), NAMED))
    assert fit.values[RATE] == pytest.approx(0.2, abs=3 * fit.errors[RATE])


def test_the_user_may_state_each_decision(read):
    content = (FILES / "most_cut.csv").read_text()
    named = {"track": "A", "time": "B"}
    assert read(content, named)["cut_off"].sum() == 6
    assert read(content, named | {"cut_off": None})["cut_off"].sum() == 0
    assert [read(content, named, movie_end=end)["cut_off"].sum() for end in ("3 s", 60)] == [7, 0]
    assert read(content, named, frame_time="500 ms")["frame_time"].eq(0.5).all()
    exact = read(content, named, frame_time=0)
    assert exact["frame_time"].eq(0).all() and "min_time" not in exact
    assert len(read(content, {"track": None})) == 41
    by_movie = "movie,id,t,movie end\n1,1,0,2\n1,1,2,2\n2,1,0,5\n2,1,2,5\n"
    assert read(by_movie, NAMED)["cut_off"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("frames", "lengths", "cause"),
    [((0.1, 0.2), (30, 30), "a point every 0.1 s|a point every 0.2 s"), ((0.1, 0.1), (2, 3), "as if a movie ended")],
)
def test_movies_that_are_not_named_are_noticed(read, frames, lengths, cause):
    rng = np.random.default_rng(3)
    table = points([film(rng, 1, frame, length, 100) for frame, length in zip(frames, lengths, strict=True)])
    content = table.assign(id=table["id"] + 1000 * table["movie"]).round(3).to_csv(index=False).replace("movie", "day")
    with pytest.raises(ValueError, match=f"({cause}).*'movie': 'A'"):
        read(content, NAMED)


def test_labels_that_recur_without_a_clash_are_noticed_by_their_gaps(read):
    content = "id,t\n" + "".join(f"{k},{100 * m + k + t}\n" for m in range(2) for k in range(3) for t in range(4))
    with pytest.raises(ValueError, match="gap of 97 s.*'movie': None"):
        read(content, NAMED)
    with pytest.warns(UserWarning, match="gap of 97 s, and was taken for one run"):
        assert len(read(content, NAMED | {"movie": None})) == 3


@pytest.mark.parametrize("max_time", [None, 1.0])
def test_a_simulations_frames_need_no_options(read, max_time):
    simulated = ml.simulate(TEAM, 600, seed=1, frame_time=0.1, **({"max_time": max_time} if max_time else {}))
    for index in (True, False):
        runs = read(pd.DataFrame(simulated.frames).to_csv(index=index))
        assert runs.get("cut_off", pd.Series(0)).sum() == (simulated.time >= (max_time or np.inf) - 1e-9).sum()
    fit = ml.fit(TEAM, runs, [RATE, "speed"])
    for name, truth in ((RATE, 1), ("speed", 790)):
        assert fit.values[name] == pytest.approx(truth, abs=3 * fit.errors[name])
    with pytest.raises(ValueError, match="points of tracks.*read_measurements"):
        ml.fit(TEAM, simulated.frames, RATE)


def test_the_longest_tracks_on_their_own_clocks_may_tie_by_chance(read):
    frames = [1] * 16 + [2] * 8 + [3] * 4 + [4] * 2 + [5] * 2
    assert "cut_off" not in read(points([[np.arange(n + 1) for n in frames]]).to_csv(), NAMED)


@pytest.mark.parametrize("seed", range(6))
def test_runs_in_any_order_are_not_taken_for_points(read, seed):
    rng = np.random.default_rng(seed)
    count = [40, 100, 400][seed % 3]
    time = rng.exponential(1, count).round(3) + 0.001
    table = pd.DataFrame({"cell": rng.integers(4, size=count), "time": time, "v": rng.normal(700, 50, count)})
    table["molecule"], table["intensity"] = rng.integers(count // 4, size=count), rng.normal(90, 9, count)
    for order in ([], ["time"], ["cell", "time"], ["molecule"]):
        runs = read(table.sort_values(order).to_csv(index=False))
        assert len(runs) == count and not any("clock does" in warning for warning in fitted(runs).warnings)


@pytest.mark.parametrize("seed", range(3))
def test_runs_in_whole_frames_that_share_a_track_are_not_taken_for_points(read, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"track": rng.integers(50, size=400), "time": np.ceil(rng.gamma(3, 10, 400)) / 10})
    assert len(read(table.to_csv(index=False))) == 400


def test_a_few_shuffled_points_that_pass_for_runs_are_doubted(read):
    content = "Feature,Time (s),x (nm)\n1,0.9,610\n2,0.25,130\n1,0.1,60\n2,1.7,1210\n2,0.4,300\n1,0.32,200\n"
    with pytest.warns(wb.DoubtWarning, match="each row was taken for a run.*track=A time=B position=C"):
        assert len(read(content)) == 6
    with warnings.catch_warnings(action="error"):
        assert len(read(content, {"track": None})) == len(read(content.replace("Time", "Duration"))) == 6


def test_the_fit_doubts_uneven_points_too():
    assert "points of tracks" in ml.fit(TEAM, {"time": pd.read_csv(FILES / "traced.csv")["Time (s)"]}, RATE).warnings[0]


def test_positions_that_repeat_are_not_taken_for_the_tracks_labels(read):
    table = points([film(np.random.default_rng(4), 1, 0.1, 9, 40, own_clocks=True)]).drop(columns="movie")
    table = table.assign(x=(70 * table["t"]).round()).rename(columns={"t": "time"}).round(3)
    with pytest.raises(ValueError, match="'track': 'A', 'time': 'B', 'position': ..C"):
        read(table.sample(frac=1, random_state=0).to_csv(index=False))
