import math

import matplotlib.pyplot as plt
import pytest

from motorlib import workbook as wb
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
