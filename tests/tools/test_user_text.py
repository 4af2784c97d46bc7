"""A motor's name is shown as it was typed, and text is legible wherever it goes."""

import codecs
import csv
import io
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from bs4 import BeautifulSoup

from motorlib import workbook as wb
from motorlib.model.team import team_name
from motorlib.tools.sweeps.results import Point, Sweep
from motorlib.tools.sweeps.summary import write_table

NAMES = ["a_b", "_a", "$x$", r"$\frac{$", r"\begin{matrix}a\end{matrix}", r"\ref{q}", r"\(x\)", r"5\$", "<b>&amp;"]


@pytest.mark.parametrize("name", NAMES)
def test_in_a_table_no_run_of_text_can_open_a_formula(name):
    page = BeautifulSoup(wb.Table([name], [[name]], [name])._repr_html_(), "html.parser")
    assert [element.text for element in page.select("th, td, p")] == [name] * 3
    assert all(len(text) == 1 for text in page.strings if "$" in text or "\\" in text)


def test_in_a_sweeps_figure_and_each_method_has_its_line(monkeypatch):
    results = {method: {"velocity": 1.0} for method in ("slow_switching", "finite_rate", "unreduced", "_my_method")}
    Sweep(Path(), [Point(Path(), name, "own", 0.0, {}, "", results, None) for name in NAMES], []).plot()
    figure, drawn = plt.gcf(), []
    lines = [line.get_linestyle() for line in figure.legends[0].legend_handles[len(NAMES) :]]
    assert lines == [line.get_linestyle() for line in figure.axes[0].lines[:4]] == ["--", "-", ":", "-."]

    def note(_, gc, x, y, text, font, angle, ismath=False, mtext=None):
        if not ismath:
            drawn.append(text.removeprefix("\N{ZERO WIDTH SPACE}"))

    monkeypatch.setattr(type(figure.canvas.get_renderer()), "draw_text", note)
    figure.canvas.draw()
    plt.close(figure)
    assert {*NAMES, "_my_method", "finite rate"} <= set(drawn)


def summary(folder, names, warnings=""):
    point = Point(
        folder, team_name(names), "own", 0.0, {}, "", {"simulation": {"velocity": 1.0, "warnings": warnings}}, None
    )
    write_table(done := Sweep(folder, [point], []))
    [row] = csv.DictReader((folder / "summary.csv").read_text("utf-8").splitlines())
    assert row["trap_force"] == "0.0" and done.curve("velocity", "simulation", row["team"]).value == [1]
    return row


def test_our_own_signs_in_a_summary_read_alike_in_excel_and_as_utf8(tmp_path):
    row = summary(tmp_path, ["kinesin-1"] * 3, "ε is 2 ± 1")
    assert (row["team"], row["warnings"]) == ("3 x kinesin-1", "epsilon is 2 +/- 1")
    assert [path.read_bytes().isascii() for path in tmp_path.iterdir()] == [True]


def test_a_name_with_accents_stays_as_typed_and_excel_gets_a_marked_copy(tmp_path):
    assert summary(tmp_path, ["dynéine"] * 3)["team"] == "3 x dynéine"
    assert (tmp_path / "summary-excel.csv").read_bytes() == codecs.BOM_UTF8 + (tmp_path / "summary.csv").read_bytes()


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("utf-8", "χ² 1 ± 2 µm 界"), ("cp1252", r"chi² 1 ± 2 µm \u754c"), ("ascii", r"chi^2 1 +/- 2 um \u754c")],
)
def test_a_table_prints_on_any_console(monkeypatch, encoding, shown):
    monkeypatch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    print(wb.Table(["χ² 1 ± 2 µm 界"], [], ["χ² 1 ± 2 µm 界"]), flush=True)
    assert console.buffer.getvalue().decode(encoding).splitlines() == [shown, shown]
