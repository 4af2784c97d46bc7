import datetime
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from motorlib import workbook as wb
from motorlib.tools.measurements import sheets

PLAIN = "trap_force,time,length,cell\n-1.5,0.25,1120,a\n2,1.75,80.5,b\n"
EXPECTED = {"trap_force": [-1.5, 2], "time": [0.25, 1.75], "length": [1120, 80.5], "cell": ["a", "b"]}
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
MICRONS = "Force (pN),Dwell Time [ms],Run Length [µm],cell\n-1.5,250,1.12,a\n2,1750,0.0805,b\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ", ").replace("-", "−"),
        PLAIN.replace("\n", ",\n") + ",,,,\n\n",
        "# " + PLAIN.replace(",", "  "),
        PLAIN.replace("1120", '"1,120"'),
        PLAIN.replace("0.25", "250 ms").replace("1.75", "1.75 s"),
        PLAIN.replace("\n2,", "\n\n# second day\ntrap_force,time,length,cell\n2,"),
        'Run length\n"Force" clamp, day 2\nforce,5\nminimum duration,80\n\n' + PLAIN,
        "Temperature (C),Force (pN)\n25,3\n\n" + PLAIN,
        GERMAN,
        "sep=;\n" + GERMAN.replace("1120", "1.120"),
        GERMAN.replace("1120", "1\N{NO-BREAK SPACE}120").encode("cp1252"),
        MICRONS,
        MICRONS.encode("cp1252"),
        MICRONS.upper().replace(",A", ",a").replace(",B", ",b").replace("CELL", "cell"),
        "load_pN,duration_ms,distance_um,cell\n" + MICRONS.partition("\n")[2],
        "F / pN,Dur in msec,Len (microns),cell\n" + MICRONS.partition("\n")[2],
        "force,time,length,cell\npN,ms,[µm],\n" + MICRONS.partition("\n")[2],
        {
            "notes": [["Run length"], ["made on Monday"]],
            "runs": [
                [],
                [None, "Force", "Time (ms)", "Length", "cell"],
                [None, -1.5, 250, 1120, "a"],
                [],
                [None, "2", 1750, "80,5", "b"],
            ],
        },
    ],
)
def test_tables_as_people_save_them(read, content):
    assert read(content).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("force\tlength\n1\t940\n2\t1.120\n", r"row 3, column B \('length'\): '1.120' is ambiguous.*1.12 or 1120"),
        ('force,length\n1,940\n2,"1,120"\n', "row 3, column B .*ambiguous"),
        ("force;time\n1,5;1.234\n", "row 2, column B .*ambiguous"),
        (PLAIN.replace("0.25", "0,25"), "row 2 has 5 cells under 4 headings"),
        ("force,time,note\n1,2,\n1,0,25,\n", "row 3 has 4 cells under 3 headings"),
        ("force time length\n1 2 3\n1 3\n", "row 3 has 2 cells"),
        (PLAIN.replace("0.25", "about 0.25"), "row 2, column B .*not a finite number"),
        (PLAIN.replace("0.25", "inf"), "row 2, column B"),
        (PLAIN.replace("1.75", "#DIV/0!"), "row 3, column B"),
        (PLAIN.replace("1.75", "3 nm"), "row 3, column B .*nm measures a length"),
        (PLAIN.replace("1120", "1.12 um"), "row 3, column C .*could be in um"),
        (PLAIN.replace("time", "time (frames)"), "row 1, column B .*'frames' is not a known unit.*units="),
        (PLAIN.replace("length", "length_px"), "row 1, column C .*'px'"),
        (PLAIN.replace("length", "Duration"), "row 1: .*could be column B .* or column C"),
        ("time (s)\nms\n1\n", "units disagree"),
        ("time (ms),dead time\n10,2\n", "column B .*could be in s"),
        ('time,force,cell\n1,0,"\n2,0,"\n', "row 2 opens a quote"),
        ("time,censored\n1,maybe\n", "row 2, column B"),
        ("Kraft,Dauer\n1,2\n", "Row 1 has Kraft, Dauer.*columns="),
        ("1,2\n3,4\n", "no header"),
        ("", "no header"),
        ("force,time\n", "no measurements"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut short", "cannot be read as an .xlsx"),
        ({"a": [["time"], [1], [datetime.datetime(2024, 5, 1)]]}, "row 3, column A .*date"),
        ({"a": [["time"], [1], [True]]}, "row 3, column A"),
        ({"a": [["time"], [1], ["=A2*2"]]}, "row 3, column A .*formula"),
        ({"a": [["time"], [1]], "b": [["time"], [2]]}, r"\['a', 'b'\] with sheet="),
    ],
)
def test_a_doubtful_table_is_refused_with_its_row_and_column(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_decimal_mark_comes_from_the_table_the_quantity_or_the_user(read):
    assert read("force\tlength\n0.5\t1.120\n")["length"].item() == 1.12
    assert read("force\tlength\n0,5\t1.120\n")["length"].item() == 1120
    assert read("force;length (µm)\n1,250;1,120\n").iloc[0].tolist() == [1.25, 1120]
    assert [read("length\n1.120\n", decimal=mark)["length"].item() for mark in ".,"] == [1.12, 1120]
    with pytest.raises(ValueError, match="row 2.*decimal comma"):
        read(PLAIN, decimal=",")


@pytest.mark.parametrize("seed", range(3))
def test_no_way_of_saving_changes_a_number(read, seed):
    rng, read_back = random.Random(seed), 0
    for _ in range(60):
        separator, (mark, group) = rng.choice(",;\t"), rng.choice([".,", ",.", ". ", ", "])
        group, digits = rng.choice(["", group]), rng.randint(0, 4)
        rows = [
            [round(rng.uniform(-9, 9), 1), round(10 ** rng.uniform(0, 4), digits)] for _ in range(rng.randint(1, 4))
        ]
        style = str.maketrans({".": mark, ",": group})
        cells = [
            [f'"{force:g}"'.translate(style), f'"{length:,.{digits}f}"'.translate(style)] for force, length in rows
        ]
        try:
            found = read("\n".join(map(separator.join, [["force", "length"], *cells])))
        except ValueError as error:
            assert "ambiguous" in str(error)
            continue
        assert found.to_numpy().tolist() == rows
        read_back += 1
    assert read_back > 50


def test_means_and_their_errors_share_a_unit(read):
    found = read(
        "Load,Run Length (µm),S.E.M.,Mean speed (µm/s),Speed error (nm/s),Lifetime,SD\n1,0.94,0.13,0.75,6,2,1\n"
    )
    means = {"run_length": 940, "run_length_se": 130, "velocity": 750, "velocity_se": 6, "run_time": 2}
    assert found.iloc[0].to_dict() == {"trap_force": 1, **means, "SD": 1}


def test_a_unit_in_the_middle_of_a_heading_is_not_lost(read):
    assert read("run_length_um_mean,run_length_um_se\n1,0.1\n").iloc[0].to_dict() == {
        "run_length": 1e3,
        "run_length_se": 100,
    }
    with pytest.raises(ValueError, match="could be in ms"):
        read("dur_ms_total\n1\n", {"time": "dur_ms_total"})


def test_run_times_are_single_runs_where_a_force_repeats(read):
    assert list(read("Force,Run Time,Run Length\n1,2,3\n2,2,3\n")) == ["trap_force", "run_length", "run_time"]
    assert list(read("trap_force,run_time\n1,2\n1,3\n")) == ["trap_force", "run_time"]
    with pytest.warns(UserWarning, match="single runs"):
        assert list(read("Force,Run Time,Run Length\n1,2,3\n1,4,5\n")) == ["trap_force", "time", "length"]
    assert list(read("Force,Run Time\n1,2\n1,4\n", {"run_time": "run time"})) == ["trap_force", "run_time"]


def test_the_shape_of_a_table_tells_runs_from_means(read):
    clamp = "Force,Run Time,Run Length\n" + "".join(f"{k / 20},2,3\n" for k in range(60))
    with pytest.warns(UserWarning, match="over 50 rows"):
        assert list(read(clamp)) == ["trap_force", "time", "length"]
    lifetimes = "Force,Velocity,Lifetime\n0,7,1\n1,6,1\n2,5,1\n"
    with pytest.warns(UserWarning, match="taken for means"):
        assert list(read(lifetimes)) == ["trap_force", "run_time", "velocity"]
    assert "time" in read(lifetimes, {"time": "Lifetime"}) and "time" in read(lifetimes + "2,5,1\n")


@pytest.mark.parametrize(
    "header",
    ["a,b,v,Std. Error", "a,b,v,standard error", "v,SD,n,SEM", "v,a,b,Velocity Std. Error", "v,a,b,speed_std_err"],
)
def test_standard_errors_under_other_headings(read, header):
    assert read(f"{header}\n9,9,9,5\n")["velocity_se"].tolist() == [5]


def test_a_force_under_an_unknown_heading_is_pointed_out(read):
    with pytest.warns(UserWarning, match="If 'Pull .pN.' is the load"):
        assert "trap_force" not in read("Pull (pN),time\n1,2\n")


def test_a_column_of_cut_off_runs_is_not_confused_with_a_limit(read):
    assert read("time;censored\n1;x\n2;\n3;WAHR\n4;FALSCH\n")["cut_off"].tolist() == [True, False, True, False]
    for table in ("time,Cutoff (s)\n2,1\n", "time,Cutoff\n2,0.05\n"):
        with pytest.raises(ValueError, match="min_time"):
            read(table)
    assert read("time,Cutoff (s)\n2,1\n", {"min_time": "Cutoff"})["min_time"].tolist() == [1]


def test_no_row_is_dropped_and_each_keeps_its_number(read):
    found = read("title\n\nforce,time,cut off,id\n1,NA,,007\n\n2,,yes,008\nn/a,3,0,009\n")
    assert found.index.tolist() == [4, 6, 7]
    np.testing.assert_array_equal(found[["trap_force", "time"]], [[1, np.nan], [2, np.nan], [np.nan, 3]])
    assert (found["cut_off"].tolist(), found["id"].tolist()) == ([False, True, False], ["007", "008", "009"])


def test_rows_are_chosen_before_their_numbers_are_judged(read):
    events = (
        "condition,day,duration_s,force_pN,min_duration_s\nOn,1,0.5,4,0.001\noff,1,lost,3,0.001\non,2,0.7,-1,0.002\n"
    )
    assert read(events, where={"condition": "on"})["min_time"].tolist() == [0.001, 0.002]
    assert read(events, where={"Condition": ["on"], "day": "2.0"})["time"].tolist() == [0.7]
    with pytest.raises(ValueError, match="no row has 'of'.*'off'"):
        read(events, where={"condition": "of"})


def test_a_tracking_programs_export(read):
    tracks = "Nr,Dur [sec],Len [pixel],Max D2S [nm],Min v [nm/sec],Min α [deg]\n1,59,10.5,800,NA,3\n2,42,20,900,NA,4\n"
    found = read(tracks, units={"length": "0.16 µm"}, trap_force="2 pN")
    assert found.iloc[:, :3].to_dict("list") == {"trap_force": [2, 2], "time": [59, 42], "length": [1680, 3200]}
    found = read(tracks, {"length": "max d2s"})
    assert found["length"].tolist() == [800, 900] and "trap_force" not in found
    assert "length" not in read(tracks, {"length": None})
    with pytest.raises(ValueError, match="unknown column 'Duur'.*Dur"):
        read(tracks, {"time": "Duur"})


def test_a_trap_programs_workbook(read):
    settings = [["D:\\data\\run 4"], ["sampling frequency (Hz)", 20000], ["minimum duration", 80], ["flipped", False]]
    header = ["duration (# pts)", "time before start (s)", "duration (s)", "A force (pN)", "B force (pN)"]
    book = {"old": [["time"], [1]], "new": [*settings, header, [304, 0.5, 0.0152, -0.6, 5.9]]}
    for sheet in ("New", 2, "2"):
        found = read(book, {"trap_force": "B force"}, sheet=sheet)
        assert found.loc[6, ["trap_force", "time", "duration (# pts)"]].tolist() == [5.9, 0.0152, 304]


def test_another_code_page_is_named_or_still_gives_its_numbers(read):
    content = "Сила (pN);time;клетка\n1,5;2;один\n".encode("cp1251")
    found = read(content, {"trap_force": "сила"}, encoding="cp1251")
    assert found.iloc[0].to_dict() == {"trap_force": 1.5, "time": 2, "клетка": "один"}
    with pytest.warns(UserWarning, match="trap force"):
        assert read(content)["time"].item() == 2


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("stray", [b"\xe9", b"\xb0", b"\x92"])
@pytest.mark.parametrize("micro", ["\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"])
def test_utf8_with_a_stray_byte_keeps_its_micrometres(read, mark, stray, micro):
    in_the_heading = mark + f"length ({micro}m),note\n2,a\n3,".encode() + stray + b"\n"
    assert read(in_the_heading)["length"].tolist() == [2000, 3000]
    in_a_title = mark + f"Lengths in {micro}m\nlength,note\n2,a\n3,".encode() + stray + b"\n"
    with pytest.warns(UserWarning, match="taken to be in μm"):
        assert read(in_a_title)["length"].tolist() == [2000, 3000]


def test_a_sweeps_summary_is_read_whole():
    path = ROOT / "tests" / "released" / "sweep-format-1" / "summary.csv"
    found, expected = wb.read_measurements(path), pd.read_csv(path)
    numeric = expected.select_dtypes("number")
    np.testing.assert_allclose(found[numeric.columns], numeric, rtol=1e-11)
    assert found["method"].tolist() == ["slow_switching", "finite_rate", "simulation"]
    assert wb.read_measurements(path, where={"method": "simulation"})["n_runs"].tolist() == [60]


def test_the_size_limit_covers_an_unpacked_workbook(read, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "small.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_001)
    with pytest.raises(ValueError, match="unpack to at most 100,000"):
        wb.read_measurements(tmp_path / "small.xlsx")
    with pytest.raises(ValueError, match="at most 100,000"):
        read("time\n" + "1\n" * 50_000)
