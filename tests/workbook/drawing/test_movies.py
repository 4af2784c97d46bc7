"""The animation of a sample path, and the kymograph."""

import base64
import io
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import motorlib as ml
from motorlib import workbook as wb
from motorlib.simulation.runs import SamplePath
from motorlib.workbook.drawing import movies

RED, BLUE = (255, 0, 0), (0, 0, 255)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def few_frames(monkeypatch):
    monkeypatch.setattr(movies, "MAX_FRAMES", 20)


def frames_of(animation):
    _, *frames = re.findall(r'base64,([^"]+)', animation.html)
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(frame))).convert("RGB"), dtype=int) for frame in frames]


def pixels_of(colour, frame):
    """The rows and columns of the pixels of this colour."""
    return np.nonzero(abs(frame - colour).max(axis=2) < 40)


def made_up_path():
    """Motor 1 stands 30 nm ahead of the cargo. Motor 2 stands 20 nm behind it, and detaches at 0.5 s."""
    time = np.linspace(0, 1, 101)
    attached = np.column_stack([time >= 0, time < 0.5])
    still = np.zeros_like(time)
    motors = np.column_stack([still + 30, still - 20])
    return SamplePath(time=time, cargo=still, tracking=still, motors=motors, attached=attached,
                         evenly_spaced=time >= 0, cut_off=True, seed=0)  # fmt: skip


def test_each_motor_is_drawn_in_its_colour_on_its_side_and_leaves_the_track_when_it_detaches(few_frames):
    frames = frames_of(wb.animate(made_up_path(), colours=["red", "blue"]))
    first, last = frames[0], frames[-1]
    red_rows, red_columns = pixels_of(RED, first)
    blue_rows, blue_columns = pixels_of(BLUE, first)
    _, cargo_columns = pixels_of((228, 235, 240), np.where(first[:50] > 245, 0, first[:50]))
    head = red_rows.max() - 8
    ahead = red_columns[red_rows > head].mean() - np.median(cargo_columns)
    behind = blue_columns[blue_rows > head].mean() - np.median(cargo_columns)
    assert ahead > 0 and ahead / behind == pytest.approx(30 / -20, rel=0.05)
    assert pixels_of(RED, last)[0].max() == red_rows.max()
    assert pixels_of(BLUE, last)[0].max() < blue_rows.max() - 20
    assert pixels_of(BLUE, frames[10])[0].max() > blue_rows.max()  # the ring, where it stood


def test_an_animation_is_repeatable_and_leaves_no_figure_open(few_frames):
    first, second = wb.animate(made_up_path()), wb.animate(made_up_path())
    assert first == second and repr(first) == repr(second) and not plt.get_fignums()
    assert Image.open(io.BytesIO(base64.b64decode(first._repr_mimebundle_()["image/png"]))).size == (700, 500)
    assert not re.search(r"https?:", first.html)


def test_a_contest_of_32_motors_takes_under_a_megabyte():
    team = ml.Team([ml.KINESIN_1, replace(ml.KINESIN_2, speed=-500)] * 16)
    animation = wb.animate(ml.sample_path(team, 1, max_time=0.3, interval=1e-3), colours="green")
    assert len(animation.html) + 2 * len(animation.png) < 1e6
    assert len(frames_of(animation)) >= 50


@pytest.mark.parametrize(
    "team, options",
    [
        (ml.Team([ml.KINESIN_1], trap_force=30), {"interval": 10}),  # only its first and last samples
        (ml.Team([replace(ml.KINESIN_1, tether=ml.Slack(0.25, 80))] * 3, trap_stiffness=0.1), {"start": "one"}),
    ],
)
def test_every_attached_motor_stays_in_view(team, options, few_frames):
    path = ml.sample_path(team, 2, max_time=0.3, **options)
    for frame in frames_of(wb.animate(path, "red")):
        _, columns = pixels_of(RED, frame)
        assert columns.min() > 60 and columns.max() < 690


def test_a_kymograph_shows_each_run_moving_at_its_speed_until_it_ends():
    motor = replace(ml.KINESIN_1, speed=-400, diffusivity=0, detachment=ml.Constant(0.5))
    runs = ml.simulate(ml.Team([motor]), 8, seed=1, max_time=4, frame_time=0.1)
    (image,) = wb.kymograph(runs, n_tracks=1).images
    light, (left, right, bottom, top) = image.get_array(), image.get_extent()
    brightest = np.linspace(left, right, light.shape[1])[light.argmax(axis=1)]
    assert top == 0 and bottom == pytest.approx(runs.time[0], abs=0.1001) and len(light) > 5
    assert np.polyfit(0.1 * np.arange(len(light)), brightest, 1)[0] == pytest.approx(-0.4, rel=0.1)

    light = wb.kymograph(runs, ax=wb.panels(("", ""))).images[0].get_array()
    alive = [(runs.time >= 0.1 * row - 1e-9).sum() for row in range(len(light))]
    assert np.allclose(light.sum(axis=1) / light[0].sum(), np.divide(alive, 8), atol=0.01)


def test_a_kymograph_of_many_frames_has_a_bounded_size_and_an_even_brightness():
    team = wb.never_detaching(ml.Team([ml.KINESIN_1]))
    light = wb.kymograph(ml.simulate(team, 2, seed=1, max_time=1, frame_time=1e-3)).images[0].get_array()
    assert light.shape == (600, 600) and np.allclose(light.sum(axis=1), light[0].sum(), rtol=0.01)


def test_wrong_arguments_are_named():
    runs = ml.simulate(ml.Team([ml.KINESIN_1]), 2, seed=1)
    with pytest.raises(ValueError, match="give simulate a frame_time"):
        wb.kymograph(runs)
    with pytest.raises(TypeError, match="result of simulate"):
        wb.kymograph(made_up_path())
    with pytest.raises(TypeError, match="result of sample_path"):
        wb.animate(runs)
    with pytest.raises(ValueError, match="each of the 2 motors, not 3"):
        wb.animate(made_up_path(), ["red", "green", "blue"])
