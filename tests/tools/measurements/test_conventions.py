"""Other programs' and other fields' ways of recording the same measurements."""

import re
import zipfile
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools import cli
from motorlib.tools.fits import command

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).parent / "files"
TEAM, RATE = ml.Team([replace(ml.KINESIN_1, detachment=ml.Constant(1))]), "detachment.rate"


def rate(table):
    return ml.fit(TEAM, table, RATE).values[RATE]


def test_a_list_of_sheets_is_pooled(monkeypatch, tmp_path):
    path, names = FILES / "sheets.xlsx", ["mol1", "mol2", "mol3"]
    runs = wb.read_measurements(path, sheet=names)
    assert rate(runs) == pytest.approx(1, abs=0.005) and runs["sheet"].unique().tolist() == names
    with pytest.raises(ValueError, match="'mol1' is named twice"):
        wb.read_measurements(path, sheet=["mol1", 1])

    def stop(teams, tables, *_):
        raise LookupError(len(tables[0]))

    monkeypatch.setattr(command, "checked_problem", stop)
    sheets = [word for name in names for word in ("--sheet", name)]
    with pytest.raises(LookupError, match="12"):
        cli.main(["fit", str(path), *sheets, "--free", "speed", "--out", str(tmp_path / "fit")])


def test_sheets_that_differ_are_not_pooled_silently(read):
    times = np.random.default_rng(0).exponential(1, (2, 60)) * [[1], [5]]
    book = {name: [["time"], *zip(each)] for name, each in zip("ab", times, strict=True)}
    with pytest.warns(wb.DoubtWarning, match="differ between the sheets"):
        read(book, sheet=["a", "b"])


def test_the_zeros_that_stand_for_uncomputed_formulas_are_refused_and_computed_zeros_are_not(read):
    with pytest.raises(ValueError, match="row 2, column B .*uncomputed formula.*recalculate"):
        wb.read_measurements(FILES / "uncomputed.xlsx")
    with zipfile.ZipFile(FILES / "uncomputed.xlsx") as book, zipfile.ZipFile(computed := BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, re.sub(rb' fullCalcOnLoad="1"', b"", book.read(name)))
    with pytest.warns(UserWarning, match="single runs"):
        assert read(computed.getvalue())["trap_force"].eq(0).all()


@pytest.mark.parametrize("name", ["formatted.xlsx", "line_break.xlsx"])
def test_a_unit_in_a_number_format_or_on_a_headings_second_line(name):
    with pytest.warns(UserWarning, match="single runs"):
        assert wb.read_measurements(FILES / name)["length"].tolist()[:2] == [161, 311.8]


def test_other_number_formats(read):
    def length(heading, number_format):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["A2"] = heading, 2
        book.active["A2"].number_format = number_format
        return read(book)["length"].item()

    assert {length("length", each) for each in (r"0.0\ \µ\m", '#,##0 "um";-0', 'General" µm"')} == {2000}
    assert {length("length", each) for each in ("0.00", "0.0E+00", "0.00_)", '0" approx."', "0%")} == {2}
    with pytest.raises(ValueError, match="units disagree"):
        length("length (nm)", '0" µm"')


@pytest.mark.parametrize("columns", [None, {"cut_off": "event_observed"}, {"ended": "B"}])
def test_a_column_of_runs_that_were_seen_to_end(columns):
    with pytest.warns(UserWarning, match="seen to end"):
        assert rate(wb.read_measurements(FILES / "observed.csv", columns)) == pytest.approx(0.85, abs=0.005)


def test_a_column_that_numbers_events_does_not_cut_runs_off(read):
    assert "cut_off" not in read("event,time\n0,0.4\n1,2.1\n2,0.3\n")


def test_rates_against_load():
    with pytest.warns(UserWarning, match="taken for the unbinding rate"):
        means = wb.read_measurements(FILES / "rates.csv")
    fit = ml.fit(ml.Team([replace(ml.KINESIN_1, detachment=ml.Bell(1, 3))]), means, "detachment")
    predicted = [1 / ml.predict(replace(fit.team, trap_force=load)).run_time for load in means["trap_force"]]
    np.testing.assert_allclose(predicted, means["rate"], rtol=0.1)


@pytest.mark.parametrize(
    "content",
    [
        "trap_force,unbinding_rate,unbinding_rate_se\n0,2,0.2\n3,4,0.8\n",
        "Load (pN),k_off (1/min),SEM\n0,120,12\n3,240,48\n",
        "F,Detachment rate [s⁻¹],Detachment rate error\n0,2,0.2\n3,4,0.8\n",
    ],
)
def test_a_rates_relative_error_is_that_of_its_run_time(read, content):
    with pytest.warns(UserWarning, match="taken for the unbinding rate"):
        np.testing.assert_allclose(read(content)[["run_time", "run_time_se"]], [[0.5, 0.05], [0.25, 0.05]])


def test_other_rates_are_left_alone(read):
    assert read("force,time,rate\n0,2,30\n")["rate"].item() == 30
    assert "run_time" not in read("force,velocity,rate (nm/s)\n0,700,2\n")
    assert "run_time" not in read("force,velocity,rate\n0,700,2\n", {"unbinding_rate": None})
    with pytest.raises(ValueError, match="row 3, column B .*above 0"):
        read("force,rate\n0,2\n1,0\n")


def test_lengths_and_velocities_give_the_times():
    runs = wb.read_measurements(FILES / "length_velocity.csv")
    assert rate(runs) == pytest.approx(1 / (runs["length"] / runs["velocity"]).mean(), rel=0.01)


def test_a_peak_force_is_not_an_end_force(read):
    cause = "team's peak force is not its end force"
    for content in ("peak_force\n4\n6\n", "trap_stiffness,Max force (pN)\n0.1,4\n0.1,6\n"):
        with pytest.raises(ValueError, match=cause):
            read(content)
    with pytest.raises(ValueError, match=cause):
        ml.fit(TEAM, {"peak_force": [4, 6]}, RATE)
    peaks = pd.DataFrame({"peak_force": np.random.default_rng(0).normal(6, 0.5, 200)}).to_csv(index=False)
    with pytest.warns(wb.DoubtWarning, match=cause):
        runs = read(peaks, {"end_force": "peak_force"}, trap_stiffness=0.05)
    assert any(cause in warning for warning in ml.fit(TEAM, runs, RATE).warnings)


def test_a_run_is_kept_if_its_whole_frames_reach_the_limit(read):
    assert len(read("time\n0.06\n0.07\n0.1\n", min_time=2 / 30, frame_time=1 / 30)) == 3
    with pytest.warns(UserWarning, match="left out row 2"):
        assert len(read("time\n0.167\n0.2\n0.233\n", min_time=0.2, frame_time=0.033)) == 2


def test_a_run_of_no_time_is_pointed_out(read):
    fit = ml.fit(TEAM, read("time\n0\n0.5\n1.5\n0.5\n", frame_time=0.5), RATE)
    assert any("Some times are 0" in note and "min_time" in note for note in fit.notes)


def test_a_length_in_micromolar_is_refused_until_its_unit_is_given(read):
    with pytest.raises(ValueError, match="measures a concentration"):
        read("length (µM)\n2\n")
    assert read("length (µM)\n2\n", units={"length": "µm"})["length"].item() == 2000


def test_the_fit_notes_pooled_runs_as_the_reader_does():
    times = np.random.default_rng(0).exponential(1, 100)
    for factor, is_noted in ((1, False), (4, True)):
        fit = ml.fit(TEAM, {"time": times * ([1, factor] * 50), "construct": ["WT", "mutant"] * 50}, RATE)
        assert any("depend on their construct" in note for note in fit.notes) == is_noted
