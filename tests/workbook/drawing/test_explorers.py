import math

import matplotlib.pyplot as plt
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from motorlib import workbook as wb
from motorlib.tools.running.execution import execute
from motorlib.workbook.chapters import FOR_PAGES, FRAMES


def draw(height):
    if height > 8:
        raise ValueError("<too> high")
    wb.panels(("x", "y")).plot([0, 1], [0, height])
    return f"height {height}"


def test_a_slider_replaces_the_picture_and_leaves_no_figure_open():
    before = plt.get_fignums()
    slider, picture, caption = wb.explore(draw, height=wb.Slider("height", 1, 0, 10, 1)).children
    first, slider.value = bytes(picture.value), 5
    assert bytes(picture.value) != first and caption.value == "height 5" and plt.get_fignums() == before


def test_a_failure_is_shown_in_place_of_a_stale_picture():
    slider, picture, caption = wb.explore(draw, height=wb.Slider("height", 1, 0, 10, 1)).children
    slider.value = 9
    assert picture.layout.visibility == "hidden" and "&lt;too&gt; high" in caption.value


def test_a_broken_explorer_fails_its_cell():
    with pytest.raises(ValueError, match="high"):
        wb.explore(draw, height=wb.Slider("height", 9, 0, 10, 1))


def test_frames_are_drawn_only_for_a_page(monkeypatch, capsys):
    def noisy(height):
        print(height)
        return draw(height)

    assert FRAMES not in wb.explore(noisy, height=wb.Slider("height", 1, 0, 12, 1))._repr_mimebundle_()
    monkeypatch.setenv(FOR_PAGES, "1")
    drawn = wb.explore(noisy, height=wb.Slider("height", 4, 0, 12, 1))._repr_mimebundle_()[FRAMES]
    assert drawn["sliders"] == [{"label": "height", "stops": ["0", "4", "6", "9", "12"], "start": 1}]
    said = [frame.get("caption") or frame["error"] for frame in drawn["frames"]]
    assert said == ["height 0", "height 4", "height 6", "<too> high", "<too> high"]
    assert capsys.readouterr().out == "1\n4\n"


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_frames_are_few_and_hold_every_default(monkeypatch, count):
    def blank(**values):
        plt.figure(figsize=(0.1, 0.1))
        return " ".join(f"{value:g}" for value in values.values())

    monkeypatch.setenv(FOR_PAGES, "1")
    kinds = [wb.Slider("log", 3e-5, 1e-6, 1e-2, 0.25, log=True), wb.Slider("beyond its range", 12.3, -20, 10, 0.5)]
    sliders = {f"x{k}": kinds[k % 2] for k in range(count)}
    drawn = wb.explore(blank, **sliders)._repr_mimebundle_()[FRAMES]
    captions = [frame["caption"] for frame in drawn["frames"]]
    assert 5 <= len(set(captions)) == math.prod(len(slider["stops"]) for slider in drawn["sliders"]) <= 9
    defaults = [f"{slider.value:g}" for slider in sliders.values()]
    assert [slider["stops"][slider["start"]] for slider in drawn["sliders"]] == defaults
    assert " ".join(defaults) in captions


@pytest.mark.parametrize(("value", "stops"), [(2, "-20 2 6"), (-19, "-20 -19 6"), (6, "-20 -7 6"), (-7, "-20 -7 6")])
def test_three_stops_reach_both_ends_of_a_slider(monkeypatch, value, stops):
    monkeypatch.setenv(FOR_PAGES, "1")
    slider = wb.Slider("force", value, -20, 6, 1)
    drawn = wb.explore(lambda x, y: plt.figure(figsize=(0.1, 0.1)), x=slider, y=slider)._repr_mimebundle_()[FRAMES]
    assert drawn["sliders"][0]["stops"] == stops.split()


ENDINGS = """
import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.pyplot import show
from motorlib import workbook as wb

def picture_after(ending):
    def draw(slope):
        fig, ax = plt.subplots(figsize=(1, 1))
        ax.plot([0, 1], [0, slope])
        return eval(ending)
    slider, picture, caption = wb.explore(draw, slope=wb.Slider("slope", 1, 0, 3, 1)).children
    slider.value = 2
    return bytes(picture.value), caption.value, plt.get_fignums()

expected = picture_after("None")
for ending in ("plt.show()", "show()", "display(fig)", "fig", "ax", "ax.lines", "plt.close()", "plt.figure() and fig"):
    assert picture_after(ending) == expected, ending
picture_after("display('a note')");
"""


def test_however_a_drawing_ends_it_gives_one_picture_in_a_notebook():
    done = execute(new_notebook(cells=[new_code_cell(ENDINGS)]), {})
    assert done.error is None
    assert [output.data for output in done.notebook.cells[0].outputs] == [{"text/plain": "'a note'"}] * 2
