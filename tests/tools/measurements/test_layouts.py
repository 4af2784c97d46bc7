"""Tables that are not simply a heading over a row for each run. Any warning that a test does not expect fails it."""

import ast
import random
import re
import shlex
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import motorlib as ml
from motorlib import workbook as wb
from motorlib.inference.remedies import remedy

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).parent / "files"
TIMES = [0.31, 2.47, 0.08, 1.12, 0.66, 3.05, 0.19]


def file(name):
    return (FILES / name).read_bytes()


@contextmanager
def warns(*patterns):
    """Each pattern must match a warning, and each warning a pattern."""
    patterns = list(filter(None, patterns))
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield caught
    messages = [str(each.message) for each in caught]
    assert [each for each in patterns if not any(re.search(each, message) for message in messages)] == [], messages
    assert [message for message in messages if not any(re.search(each, message) for each in patterns)] == []


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def advised(error, k=0):
    """The `columns` that a message advises."""
    return ast.literal_eval(re.findall(r"columns=(\{.*?\})", str(error))[k])


@pytest.mark.parametrize(
    ("name", "options", "warning", "rate"),
    [
        ("summarize.csv", {}, r"left out 4 rows \(7, 8, 9, 10\), a summary", 0.5),
        ("closing_mean.csv", {}, "left out row 32", 1.012),
        ("closing_n.csv", {}, "left out row 32", 1.012),
        ("closing_sd.csv", {}, "left out row 32", 1.012),
        ("merged.xlsx", {"where": {"construct": "WT"}}, None, 1),
        ("trackmate.csv", {"columns": {"time": "TRACK_DURATION"}}, None, 1.012),
        ("trackmate.csv", {}, None, 1.012),
        ("origin.dat", {}, None, 1),
        ("ragged.csv", {"columns": {"time": "mutant"}}, "left out row 4, blank", 1),
        ("twice.csv", {"columns": {"time": "B"}}, None, 1 / 1.5),
        ("twice.csv", {"columns": {"time": "WT"}}, None, 1),
        ("per.csv", {"columns": {"time": "Ttl_Time"}}, None, 1),
        ("bare.txt", {"columns": {"time": "B"}}, None, 1 / 1.75),
        ("strict.xlsx", {}, None, 1),
        ("fill.xlsx", {}, None, 1),
        ("chart.xlsx", {}, None, 1),
        ("limit.csv", {"min_time": 0.1}, None, 10),
        ("zero.csv", {"min_time": "100 ms"}, "left out row 2, whose time is under", 1 / 0.9),
    ],
)
def test_other_programs_files_give_the_right_rate(read, name, options, warning, rate):
    with warns(warning):
        runs = read(file(name), **options)
    assert 1 / np.mean(runs["time"].to_numpy() - runs.get("min_time", 0)) == pytest.approx(rate, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("frames.csv", {"frame_time": "200 ms"}, 1.003),
        ("lengths.csv", {"min_length": "0.3 µm"}, 1),
        ("limit.csv", {"min_time": 0.1}, 10),
        ("histogram.csv", {"columns": {"bin_count": "Counts"}}, 1.01),
    ],
)
def test_a_condition_that_is_given_once_reaches_the_fit(read, name, options, rate):
    lone = ml.Team([replace(ml.KINESIN_1, detachment=ml.Constant(3.0))])
    fit = ml.fit(lone, read(file(name), **options), "detachment")
    assert fit.values["detachment.rate"] == pytest.approx(rate, abs=0.2 * fit.errors["detachment.rate"])


def test_a_run_that_misses_a_limit_by_rounding_is_kept(read):
    assert len(read("time\n0.099999\n0.23\n", min_time=0.1)) == 2
    assert len(read("time\n0.133\n0.2\n", min_time=4 / 30, frame_time=1 / 30)) == 2


@pytest.mark.parametrize(
    "content",
    [
        file("prism.txt"),
        "Force,Run length (µm),,\n,N,Mean,SEM\n1,99,0.9,0.05\n2,90,0.7,0.04\n",
        "Force,Run length,,\npN,µm,µm,\n,Mean,SEM,N\n1,0.9,0.05,99\n2,0.7,0.04,90\n",
        "Force,Run_length_N,Run_length_MEAN,Run_length_SEM\n1,99,900,50\n2,90,700,40\n",
    ],
)
def test_words_under_a_heading_tell_means_from_errors_and_counts(read, content):
    assert read(content).iloc[:, :3].to_dict("list") == {
        "trap_force": [1, 2],
        "run_length": [900, 700],
        "run_length_se": [50, 40],
    }


def test_a_count_is_not_in_newtons_and_a_unit_may_have_underscores(read):
    assert read(file("count.txt")).iloc[0].tolist() == [1, 700, 20, 30]
    assert read(file("per.csv"))["velocity"].tolist() == [800, 700]


@pytest.mark.parametrize(
    "title",
    [
        "Run length (µm)",
        "Fig. 2B: run lengths in µm of kinesin (n=30)\n",
        "Lauflänge [um]",
        "# units: s, microns\nexposure (ms),100",
        '"Run length, µm"',
    ],
)
@pytest.mark.parametrize(("label", "lengths"), [("WT", [900, 1200]), ("mutant", [300, 100])])
def test_a_title_gives_its_unit_to_the_columns_under_it(read, title, label, lengths):
    with warns("taken to be in .*, as the text above it says"):
        assert read(f"{title}\nWT,mutant\n0.9,0.3\n1.2,0.1\n", {"length": label})["length"].tolist() == lengths


def test_a_titles_unit_in_a_workbook_and_its_limits(read):
    with warns("in μm"):
        assert read(file("title_unit.xlsx"), {"run_length": "WT"})["run_length"].mean() == pytest.approx(791, abs=1)
    with pytest.raises(ValueError, match="'pixels' is not a known unit"):
        read("Run length (pixels)\nWT,mutant\n9,3\n12,1\n", {"length": "mutant"})
    for title in ("On 5 µm tracks", "ATP (µM)", "exposure (ms): 100", "pixel (µm)\n0.16", "exposure (ms),100"):
        assert read(f"{title}\ntime,length\n1,2\n").iloc[0].tolist() == [1, 2]


def test_text_under_a_heading_that_may_be_a_unit_is_pointed_out(read):
    with warns("'мс' in column A .* If it is a unit"):
        read("Duration\nмс\n100\n300\n")
    with pytest.raises(ValueError, match="'frames' is not a known unit"):
        read("Duration\nframes\n100\n300\n")


@pytest.mark.parametrize(
    "header",
    ["Force,Velocity,,", "Force,Velocity,Velocity.1,Velocity day2", "Force,Velocity,Velocity B,Velocity rep 3"],
)
def test_replicates_are_pointed_out_and_pooled_as_advised(read, header):
    content = f"{header}\n0,700,800,900\n1,680,780,880\n"
    with warns("not from C, D") as caught:
        read(content)
    for columns in (advised(caught[0].message), {"velocity": "B:D"}):
        assert read(content, columns).groupby("trap_force")["velocity"].mean().tolist() == [800, 780]


def test_blocks_side_by_side_are_refused_and_pooled_when_named(read):
    content = "day 1,,day 2,\ntime,length,time,length\n1,10,3,30\n2,20,,\n"
    with pytest.raises(ValueError, match=r"by letter.*--column time=A time=C"):
        read(content)
    with warns("left out row 4"):
        runs = read(content, {"time": ["A", "C"], "length": ["B", "D"]})
    assert runs.to_dict("list") == {"time": [1, 2, 3], "length": [10, 20, 30]}


@pytest.mark.parametrize(
    "rows",
    [
        [*enumerate(TIMES), ("Среднее", 1.13), ("95% CI", 0.8)],
        [*enumerate(TIMES), ("Ortalama", 1.13), ("Sapma", 1.2)],
        [("Mean", 1.13), *enumerate(TIMES)],
        [*enumerate(TIMES[:3]), ("Average", 0.95), *enumerate(TIMES[3:]), ("Average", 1.26)],
        [*((f"run{k}", time) for k, time in enumerate(TIMES)), ("Gemiddelde", 1.13), ("Aantal", 7)],
        [*(("WT", time) for time in TIMES), ("Std. Error of Mean", 0.44), ("25% Percentile", 0.2), ("n =", 7)],
        [*(("WT", time) for time in TIMES), ("", np.mean(TIMES)), ("", np.std(TIMES))],
        [*(("WT", time) for time in TIMES), (), ("", 7.88)],
        [*(("WT", time) for time in TIMES), ("WT Total", 7.88), ("Grand Total", 7.88)],
        [*enumerate([*TIMES, 1.13, round(np.std(TIMES, ddof=1), 3), 0.08])],
    ],
)
def test_summaries_are_left_out_in_any_language_or_place(read, rows):
    with warns("a summary of the others"):
        assert read(lines(("id", "time"), *rows))["time"].tolist() == TIMES


def test_a_bare_count_far_above_the_runs_is_a_summary(read):
    with warns("left out row 9, a summary"):
        assert len(read(lines(["time"], *([time / 2] for time in TIMES), [7]))) == 7


def test_a_summary_may_be_labelled_on_its_right_and_kept_on_request(read):
    content = lines(("time", "note"), *((time, "") for time in TIMES), (3.05, "max"))
    with warns("left out row 9") as left_out:
        assert len(read(content)) == 7
    with warns("row 9 was kept as asked") as kept:
        assert len(read(content, rows="1:")) == 8
    assert [left_out[0].category, kept[0].category] == [UserWarning, wb.DoubtWarning]


@pytest.mark.parametrize(
    "labels",
    [
        ["min", "min", "min", "max", "max", "max", "max"],
        ["Y", "Y", "N", "Y", "Y", "Y", "N"],
        [f"MAX_cell{k}.tif" for k in range(7)],
        ["", "", "", "", "", "", "stuck"],
        list("abcdefg"),
    ],
)
def test_runs_are_not_taken_for_summaries(read, labels):
    assert read(lines(("label", "time"), *zip(labels, TIMES, strict=True)))["time"].tolist() == TIMES


def test_a_first_row_without_a_number_is_not_taken_for_a_heading(read):
    assert [len(read(f"construct,time\nWT,{cell}\nWT,1\n")) for cell in ("", "NA")] == [2, 2]
    for cell in ("#DIV/0!", "inf", "<0.1"):
        with pytest.raises(ValueError, match="row 2, column B"):
            read(f"construct,time\nWT,{cell}\nWT,1\n")


def test_a_summary_beside_the_runs_costs_none_of_them(read):
    assert read("time,,,\n0.3,,Mean,1.1\n2.4,,SD,1.2\n0.6,,,\n")["time"].tolist() == [0.3, 2.4, 0.6]


def test_one_of_two_tables_is_chosen_by_its_rows(read):
    content = "time (s)\n1\n3\n\ntime (ms)\n500\n700\n"
    with pytest.raises(ValueError, match="row 5.*--rows"):
        read(content)
    assert [read(content, rows=rows)["time"].tolist() for rows in ("1:3", "5:")] == [[1, 3], [0.5, 0.7]]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (file("histogram.csv"), None),
        ("Häufigkeit;Dauer\n40;0,5\n24;1\n15;1,5\n9;2\n5;2,5\n", {"time": "Dauer"}),
        ("Run length (µm),Frequency\n3,4\n1,40\n5,1\n2,15\n4,2\n", None),
        ("time,y\n0.1,9\n0.2,20\n0.4,31\n0.8,40\n1.6,22\n3.2,9\n6.4,2\n12.8,1\n25.6,1\n", None),
        ("time,Probability density\n0.1,0.9\n0.35,0.7\n0.75,0.47\n1.5,0.23\n3,0.06\n", None),
        ("Run length (µm),%\n0.5,70\n1.5,22\n2.5,6\n3.5,2\n", None),
        ("time,Count\n" + lines(*((k * k / 100, 1 + 20 // k) for k in range(1, 40))), None),
        ("time,Events\n0.5,60\n1.5,25\n2.5,10\n", None),
        ("time,survival\n0,1\n0.5,0.6\n1,0.37\n1.5,0.22\n2,0.13\n", None),
        ("force,time,N\n" + lines(*((f, k + 0.5, 90 // (k + f + 1)) for f in (0, 2) for k in range(4))), None),
    ],
)
def test_bins_are_not_taken_for_runs(read, content, columns):
    with pytest.raises(ValueError, match="For a histogram, give .*count="):
        read(content, columns)
    assert len(read(content, (columns or {}) | {"track": None})) >= 3


def test_shares_and_ranges_are_refused_with_their_cause(read):
    with pytest.raises(ValueError, match="shares or a cumulative curve"):
        read("time,Percent\n0.5,70\n1.5,30\n", {"bin_count": "B"})
    with pytest.raises(ValueError, match="each bin's centre"):
        read("time,n\n0-0.5,7\n0.5-1,3\n")


def test_sorted_runs_beside_their_survival_or_their_photons_are_runs(read):
    rng = np.random.default_rng(0)
    times = np.sort(rng.exponential(1, 60))
    for heading, beside in [("Survival", 1 - np.arange(60) / 60), ("Counts", rng.poisson(50 + 90 * times))]:
        assert len(read(lines(("time", heading), *zip(times, beside, strict=True)))) == 60


@pytest.mark.parametrize(("heading", "first", "second"), [("Construct", "WT", "mutant"), ("ATP (µM)", 1000, 10)])
def test_conditions_that_differ_are_pointed_out(read, heading, first, second):
    times = np.random.default_rng(0).exponential(1, 100)
    read(lines((heading, "time"), *zip([first, second] * 50, times, strict=True)))
    with warns("depend on column A .*pooled.*--where"):
        read(lines((heading, "time"), *zip([first, second] * 50, times * ([1, 4] * 50), strict=True)))


def test_a_time_beside_its_standard_deviation_is_a_mean(read):
    assert "run_time" in read("Force,Dwell time (s),SD,n\n0,1.02,1,99\n1,0.97,0.9,80\n")


def test_a_lone_heading_of_two_words(read):
    assert read("Dwell time\n1.5\n0.5\n")["time"].tolist() == [1.5, 0.5]


def test_frames_are_not_taken_for_seconds(read):
    with pytest.raises(ValueError, match="could be in frame or in s"):
        read("particle,frame\n0,3\n0,4\n", {"track": "particle", "time": "frame"})
    with pytest.raises(ValueError, match="'frames' is not a known unit"):
        read("Table 1. Durations (frames)\nWT,mutant\n9,3\n12,1\n", {"time": "WT"})


def test_advice_names_both_coordinates_and_the_last_frame_cuts_tracks_off(read):
    spans = enumerate([(0, 3), (2, 6), (1, 3), (5, 9), (7, 9)])
    points = [(k, t / 10, 60 * t, 80 * t) for k, (first, last) in spans for t in range(first, last + 1)]
    content = lines(("track", "time", "x", "y"), *points)
    with pytest.raises(ValueError, match="points of tracks") as refusal:
        read(content)
    with warns("joined into 5 runs.* 2 tracks that reach their movie's last time"):
        runs = read(content, advised(refusal.value, 1), min_time=0.1)
    assert runs["length"].tolist() == [300, 400, 200, 400, 200]
    assert runs["cut_off"].tolist() == [False, False, False, True, True]


def test_points_are_refused_with_advice_that_makes_runs_of_them(read):
    with pytest.raises(ValueError, match="points of tracks") as refusal:
        read(file("points.csv"))
    with warns("6 points were joined into 2 runs, with a mean duration of 1 s", "min_time was taken"):
        runs = read(file("points.csv"), advised(refusal.value, 1))
    assert runs[["time", "length", "frame_time"]].to_numpy().tolist() == [[1, 800, 0.5]] * 2


@pytest.mark.parametrize("seed", range(3))
def test_tracks_in_any_order_with_lost_frames_and_a_rounded_clock(read, seed):
    rng, points, expected = random.Random(seed), [], []
    for track in range(12):
        first, frames, speed = rng.randrange(3000), rng.randrange(2, 30), rng.uniform(-900, 900)
        seen = [k for k in range(frames + 1) if k in (0, frames) or rng.random() < 0.9]
        points += [(f"{5 + speed * k / 3e4:.6f}", f"Spur {track}", f"{(first + k) / 30:.3f}") for k in seen]
        expected.append([frames / 30, speed * frames / 30, 1 / 30])
    rng.shuffle(points)
    content = lines(("Ort (µm)", "Spur", "Zeit"), *points, (1, "", 2), (1, "Spur 99", 2))
    with pytest.raises(ValueError, match="track=B"):
        read(content, {"time": "Zeit"})
    with warns(r"joined into 12 runs.*alone in a track were left out \(1\)", "without a track"):
        runs = read(content, {"track": "Spur", "time": "Zeit", "position": "Ort"}, min_time="66.7 ms")
    found = runs.loc[runs["Spur"].str[5:].astype(int).sort_values().index, ["time", "length", "frame_time"]]
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-3)


def test_tracks_in_pixels_and_frames_whose_labels_recur_in_each_movie(read):
    content = "movie,particle,frame,x,y,force\n1,0,3,1,1,2\n1,0,4,4,5,4\n2,0,3,0,0,1\n2,0,5,0,2,1\n"
    columns = {"track": "particle", "time": "frame", "position": ["x", "y"]}
    options = {"units": {"time": "0.1 s", "position": "100 nm"}, "min_time": 0.1}
    with pytest.raises(ValueError, match="row 4: its track has two points at one time"):
        read(content.replace("movie", "day"), columns, **options)
    for labels in ({}, {"movie": "A"}, {"track": ["movie", "particle"]}, {"track": ["A", "B"], "movie": "A"}):
        with warns("joined into 2 runs.*told apart by column A"):
            runs = read(content, columns | labels, **options)
        assert runs[["trap_force", "time", "length"]].to_numpy().tolist() == [[3, 0.1, 500], [1, 0.2, 200]]


@pytest.mark.parametrize("seed", range(3))
def test_runs_in_whole_frames_are_not_taken_for_bins_or_points(read, seed):
    rng = np.random.default_rng(seed)
    for n in (8, 30, 300):
        frames = rng.geometric(0.15, n)
        rows = list(zip(rng.integers(3, size=n), frames / 10, frames + 1, rng.integers(900, size=n), strict=True))
        for order in (rows, sorted(rows)):
            assert len(read(lines(("molecule", "Duration", "Points", "Counts"), *order))) == n


@pytest.mark.parametrize("content", [file("bare.txt"), "0,5;1,9\n1e-3;2\n", "a,1.5\nb,2\n"])
def test_a_missing_header_is_named_as_the_cause(read, content):
    with pytest.raises(ValueError, match="there is no header.*--column time=A"):
        read(content)


def test_hidden_sheets_are_passed_over_unless_named(read):
    book = openpyxl.Workbook()
    for sheet, time in ((book.active, 1), (book.create_sheet("cache"), 2), (book.create_sheet("old"), 3)):
        sheet.append(["time"])
        sheet.append([time])
    book["cache"].sheet_state, book["old"].sheet_state = "veryHidden", "hidden"
    assert [read(book, sheet=sheet)["time"].item() for sheet in (None, "old")] == [1, 3]


def test_merged_forces_and_headings(read):
    book = openpyxl.Workbook()
    for row in (["Force", "Duration"], [None, "ms"], [1, 500], [None, 700], [3, 100], [None, 200]):
        book.active.append(row)
    for cells in ("A1:A2", "A3:A4", "A5:A9"):
        book.active.merge_cells(cells)
    assert read(book).to_dict("list") == {"trap_force": [1, 1, 3, 3], "time": [0.5, 0.7, 0.1, 0.2]}


def test_a_label_that_was_merged_before_it_was_saved_as_text(read):
    with warns(r"left out 2 rows \(3, 4\), blank in column A .*fill it down"):
        read("construct,time\nWT,0.2\n,1\n,1.8\nmutant,4\n,6\n", where={"construct": "WT"})


def test_the_instruments_columns_and_their_units(read):
    header = "Detachment force (fN),Stiffness (pN/µm),Force threshold (pN),Frame interval (ms),Max duration (min)"
    assert read(f"{header},Min length (µm)\n4000,50,1,100,2,0.3\n").iloc[0].to_dict() == {
        **{"end_force": 4, "trap_stiffness": 0.05, "min_force": 1},
        **{"frame_time": 0.1, "time_limit": 120, "min_length": 300},
    }
    assert "trap_stiffness" not in read("Force,Trap stiffness (pN/nm),time\n1,0.05,2\n")
    with pytest.raises(ValueError, match="could be in nm or in the unit of length"):
        read("length (µm),min length\n1,0.3\n")


@pytest.mark.parametrize(
    ("name", "limit", "kept"),
    [
        ("min_time", 0.5, [3, 4]),
        ("time_limit", "1 s", [2, 3]),
        ("min_length", "0.3 µm", [2, 4]),
        ("min_force", 2, [2, 3]),
    ],
)
def test_a_limit_leaves_out_the_runs_beyond_it(read, name, limit, kept):
    with warns(f"left out row .*{name}", name == "time_limit" and "a movie's end"):
        runs = read("time,length,end_force\n0.2,-400,-3\n1,200,2\n3,300,1\n", **{name: limit})
    assert runs.index.tolist() == kept and runs[name].nunique() == 1


def test_blanks_among_the_runs_are_left_out_on_request(read):
    with warns(r"left out 2 rows \(3, 4\), blank"):
        assert read("id,time\n1,2\n2,NA\n3,\n4,1\n", drop_blanks=True)["time"].tolist() == [2, 1]


def test_lengths_alone_are_single_runs_once_anything_says_so(read):
    assert list(read(file("lengths.csv"))) == ["run_length"]
    assert list(read(file("lengths.csv"), min_length=300)) == ["length", "min_length"]
    assert list(read("Run length,censored\n5,0\n7,1\n")) == ["length", "cut_off"]
    with pytest.raises(ValueError, match="length of each run"):
        read("force,run_length\n0,900\n1,700\n2,400\n", min_length=300)


def test_advice_can_be_pasted_into_a_shell():
    flags = re.search(r" \((.*)\)", remedy("columns", {"time": "it's $5"}))[1]
    assert shlex.split(flags) == ["--column", "time=it's $5"]


def test_each_movie_has_its_own_last_frame(read):
    spans = [(0, 3), (1, 2), (1, 4), (0, 2), (2, 9), (5, 9)]
    movies = {"a": spans, "b": [(first, last + 3 * (last == 9)) for first, last in spans]}
    points = [(k, m, t / 10) for m in movies for k, (a, b) in enumerate(movies[m]) for t in range(a, b + 1)]
    with warns(" 4 tracks that reach their movie's last time.*told apart by column B"):
        runs = read(lines(("id", "movie", "t"), *points), {"track": ["id", "movie"], "time": "t"}, min_time=0.1)
    assert runs["cut_off"].tolist() == [False, False, False, False, True, True] * 2


def test_movies_of_one_length_share_their_last_frame(read):
    spans = enumerate([(0, 3), (1, 2), (1, 4), (5, 9)])
    points = [(k, movie, t / 10) for k, (a, b) in spans for movie in "ab" for t in range(a, b + 1)]
    with warns(" 2 tracks that reach their movie's last time"):
        runs = read(lines(("id", "movie", "t"), *points), {"track": ["id", "movie"], "time": "t"}, min_time=0.1)
    assert runs["cut_off"].tolist() == [False] * 6 + [True] * 2


def test_replicates_keep_their_own_loads(read):
    content = lines(("Force", "Duration") * 2, *((1, time, 5, time / 2) for time in TIMES))
    with pytest.raises(ValueError, match="would hold for all 2") as refusal:
        read(content, {"trap_force": "A", "time": ["B", "D"]})
    runs = read(content, {"time": ["B", "D"]} | advised(refusal.value))
    assert runs["trap_force"].tolist() == [1] * 7 + [5] * 7


SLOW, FAST = (np.random.default_rng(seed).exponential(mean, 80).round(3).tolist() for seed, mean in ((1, 1), (2, 0.3)))


@pytest.mark.parametrize(
    ("layout", "columns"),
    [
        (
            lambda a, b: [
                ("kind", "time"),
                ("WT", a[0]),
                *(("", t) for t in a[1:]),
                ("mutant", b[0]),
                *(("", t) for t in b[1:]),
            ],
            None,
        ),
        (lambda a, b: [("time",), *zip(a), ("# mutant",), ("time",), *zip(b)], None),
        (lambda a, b: [("WT", "mutant"), *zip(a, b, strict=True)], {"time": ["WT", "mutant"]}),
    ],
    ids=["a label heads its rows", "stacked", "side by side"],
)
def test_conditions_that_differ_are_not_pooled_silently(read, layout, columns):
    with warns("but were pooled") as caught:
        assert len(read(lines(*layout(SLOW, FAST)), columns)) == 160
    assert caught[0].category is wb.DoubtWarning
    assert len(read(lines(*layout(SLOW[:40], SLOW[40:])), columns)) == 80


@pytest.mark.parametrize("above", ["Force clamp at 4 pN", "Load (pN),4"])
def test_a_load_above_the_table_is_pointed_out(read, above):
    content = f"{above}\n\n" + lines(("Duration (s)",), *zip(TIMES))
    with warns("no column gives the trap force"):
        assert "trap_force" not in read(content)
    assert read(content, trap_force=4)["trap_force"].tolist() == [4] * 7
    assert len(read(content.replace("pN", "pN/nm"))) == 7


@pytest.mark.parametrize(("place", "stray"), [(0, "2 pN"), (3, "bead lost"), (7, "fresh ATP")])
def test_the_advice_on_a_stray_row_leaves_out_that_row_alone(read, place, stray):
    content = lines(("Duration (s)",), *zip([*TIMES[:place], stray, *TIMES[place:]]))
    with pytest.raises(ValueError, match="leave that row out") as refusal:
        read(content)
    assert read(content, rows=re.search(r"rows='(.*?)'", str(refusal.value))[1])["time"].tolist() == TIMES


def test_advice_to_leave_rows_out_keeps_the_rows_that_were_asked_for(read):
    def rows_in(message):
        return re.search(r"rows='(.*?)'", str(message))[1]

    content = lines(("time (ms)",), (9,), (), ("time (s)",), *zip([*TIMES[:3], "lost", *TIMES[3:]]), (99,))
    with pytest.raises(ValueError, match="leave that row out") as refusal:
        read(content, rows="4:12")
    assert read(content, rows=rows_in(refusal.value))["time"].tolist() == TIMES

    content = lines(("time (ms)",), (9,), ("time (s)",), *zip(SLOW), (), *zip(FAST))
    with warns("differ between blocks") as caught:
        read(content, rows="3:")
    assert read(content, rows=rows_in(caught[0].message))["time"].tolist() == SLOW

    content = lines(("id", "time"), *enumerate(TIMES), ("Mean", 1.13), (8, 99))
    with warns("kept as asked") as caught:
        read(content, rows="1:9")
    assert read(content, rows=rows_in(caught[0].message))["time"].tolist() == TIMES
