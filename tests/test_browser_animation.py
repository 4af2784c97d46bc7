"""An animation in Chromium: it plays on a built page without a network, and in JupyterLab."""

import re

import nbformat
import pytest
from support import write_notebook
from test_browser import PATIENCE, expect, page, run_in_jupyterlab  # noqa: F401

from motorlib.tools.book.building import build

pytestmark = pytest.mark.browser
CELL = """
import motorlib as ml
from motorlib import workbook as wb
team = ml.Team([ml.KINESIN_1_FITTED, ml.KINESIN_2], trap_force=2)
wb.animate(ml.sample_path(team, seed, max_time=2))
"""


def check_that_it_plays_pauses_and_seeks(player):
    player.scroll_into_view_if_needed()
    scene, slider = player.locator(".scene"), player.get_by_role("slider", name="time")
    for _ in range(2):
        expect(scene).not_to_have_attribute("src", scene.get_attribute("src"), timeout=PATIENCE)
    player.get_by_role("button", name="Pause").click()
    paused_at = slider.input_value()
    player.page.wait_for_timeout(400)
    assert slider.input_value() == paused_at
    slider.press("Home")
    expect(slider).to_have_attribute("aria-valuetext", re.compile(r"^0\.0+ s$"))
    player.get_by_role("button", name="Play").click()
    expect(slider).not_to_have_value("0")
    scene.evaluate("image => image.decode()")


def test_an_animation_plays_on_a_phone_without_a_network(page, tmp_path):  # noqa: F811
    write_notebook(tmp_path / "01_mine.ipynb", "seed = 1", CELL)
    assert build(tmp_path, out := tmp_path / "out", {}) == []
    trouble = []
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.on("pageerror", lambda error: trouble.append(error))
    page.context.set_offline(True)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((out / "01_mine.html").as_uri())
    player = page.locator(".motor-animation")
    check_that_it_plays_pauses_and_seeks(player)
    box = player.bounding_box()
    assert box["x"] + box["width"] <= 390 and player.evaluate("root => root.scrollWidth <= root.clientWidth")
    page.screenshot(path=tmp_path / "phone.png")

    page.emulate_media(reduced_motion="reduce")
    page.reload()
    expect(player.get_by_role("button")).to_have_text("Play")
    assert trouble == []


def test_an_animation_plays_in_jupyterlab(page, tmp_path):  # noqa: F811
    notebook = nbformat.read(write_notebook(tmp_path / "mine.ipynb", "seed = 1", CELL), 4)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}  # or JupyterLab asks for one
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    with run_in_jupyterlab(page, tmp_path / "mine.ipynb"):
        check_that_it_plays_pauses_and_seeks(page.locator(".motor-animation"))
        page.screenshot(path=tmp_path / "jupyterlab.png")
