"""Sliders that redraw a figure in place."""

import base64
import html
import io
import math
import os
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from itertools import product
from typing import Any, NamedTuple
from unittest.mock import Mock, patch

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np
from IPython.utils.capture import capture_output

from ..chapters import FOR_PAGES, FRAMES

MOST_STOPS, MOST_FRAMES = 5, 9  # on a page: of one slider, and of an explorer


class Slider(NamedTuple):
    """One control of `explore`, which starts at `value` and runs from `low` to `high` in steps of `step`.

    `label` carries the unit. With `log`, the limits are values and `step` is in decades.
    """

    label: str
    value: float
    low: float
    high: float
    step: float
    log: bool = False


class Frame(NamedTuple):
    """What an explorer shows at one setting of its sliders."""

    png: bytes
    caption: str


class Explorer(widgets.VBox):
    """Sliders above the figure that they redraw, as `explore` returns them."""

    _frames: dict[str, Any] | None = None

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | ({FRAMES: self._frames} if self._frames else {})

    def __repr__(self) -> str:
        return "Run this notebook in JupyterLab to get the sliders."


def explore(draw: Callable[..., Any], **sliders: Slider) -> Explorer:
    """Return sliders above a figure, which `draw` makes again from their values whenever one moves.

    `draw` makes one figure, and may return a caption or the figure itself. It may call `plt.show()`, but need not.
    For a page, `motorlib run` calls it at a few values of each slider, so it should change nothing outside itself.
    """
    controls = {name: _control(slider) for name, slider in sliders.items()}
    # A picture that is replaced, and not an output that is added to, so that plots cannot pile up.
    picture = widgets.Image(layout={"max_width": "100%", "align_self": "flex-start"})
    caption = widgets.HTML()

    def redraw() -> Frame:
        frame = _render(draw, {name: control.value for name, control in controls.items()})
        picture.value = frame.png
        picture.layout.visibility = "visible"
        caption.value = html.escape(frame.caption)
        return frame

    def moved(_: Any) -> None:
        try:
            redraw()
        except Exception as error:  # Jupyter would hide it, and leave a picture of other values on show
            picture.layout.visibility = "hidden"
            caption.value = f"<b>No result:</b> {html.escape(str(error))}"

    default = redraw()  # outside any callback, so that a broken explorer fails its cell
    for control in controls.values():
        control.observe(moved, "value")
    explorer = Explorer([*controls.values(), picture, caption])
    if FOR_PAGES in os.environ:
        explorer._frames = _draw_frames(draw, controls, default)
    return explorer


def _render(draw: Callable[..., Any], values: dict[str, float]) -> Frame:
    """Return the picture and caption that `draw` makes of these values, and close its figures."""
    open_before = set(plt.get_fignums())
    picture = io.BytesIO()
    try:
        # Showing a figure would add it to the cell's output and close it, which would leave nothing to save.
        displays = capture_output(stdout=False, stderr=False)
        with patch.multiple(plt, show=Mock(return_value=None), close=Mock(return_value=None)), displays as displayed:
            returned = draw(**values)
        figure = getattr(returned, "figure", None) or plt.gcf()  # a figure and its axes both have this attribute
        figure.savefig(picture, format="png", pil_kwargs={"compress_level": 1})
    finally:
        for number in set(plt.get_fignums()) - open_before:
            plt.close(number)
    for output in displayed.outputs:
        if not any(kind.startswith("image/") for kind in output.data):
            output.display()
    return Frame(picture.getvalue(), returned if isinstance(returned, str) else "")


def _draw_frames(draw: Callable[..., Any], controls: dict[str, Any], default: Frame) -> dict[str, Any]:
    """Return a page's "sliders", with a few stops each, and its "frames", one for each combination of stops.

    `default` is the frame at the sliders' present values, which is already drawn.
    """
    stops = list(map(_stops, controls.values(), _stop_counts(len(controls))))
    present = tuple(control.value for control in controls.values())
    frames = []
    for values in product(*stops):
        try:
            with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):  # or they would pile up
                frame = default if values == present else _render(draw, dict(zip(controls, values, strict=True)))
            webp = io.BytesIO()  # a fraction of the size of a PNG
            plt.imsave(webp, plt.imread(io.BytesIO(frame.png)), format="webp")
            frames.append({"picture": base64.b64encode(webp.getvalue()).decode(), "caption": frame.caption})
        except Exception as error:
            frames.append({"error": str(error) or type(error).__name__})
    sliders = [
        {"label": control.description, "stops": [f"{x:zg}" for x in values], "start": values.index(control.value)}
        for control, values in zip(controls.values(), stops, strict=True)
    ]
    return {"sliders": sliders, "frames": frames}


def _stop_counts(n_sliders: int) -> list[int]:
    """Return how many stops each slider gets on a page. They take turns to gain one, while there is room."""
    counts = [1] * n_sliders
    for _, k in product(range(MOST_STOPS - 1), range(n_sliders)):
        frames_with_one_more = math.prod(counts) // counts[k] * (counts[k] + 1)
        if frames_with_one_more <= MOST_FRAMES:
            counts[k] += 1
    return counts


def _stops(control: Any, count: int) -> list[float]:
    """Return up to `count` values of a slider: its present one, and with three or more, both ends of its range."""
    places = np.linspace(control.min, control.max, count)  # of a logarithmic slider, these are exponents
    if isinstance(control, widgets.FloatLogSlider):
        values = [float(f"{10**place:.3g}") for place in places]
        distances = abs(places - math.log10(control.value))
    else:
        steps = np.round((places - control.min) / control.step)
        values = np.minimum(control.min + steps * control.step, control.max).astype(type(control.value)).tolist()
        distances = abs(places - control.value)
    if count > 2 and distances.min() > 1e-9 * (control.max - control.min):
        distances[[0, -1]] = np.inf  # the present value does not displace an end
    values[np.argmin(distances)] = control.value
    return sorted(set(values))


def _control(slider: Slider) -> Any:
    """Return the widget for a slider, with its range widened if need be to hold its value."""
    low, high = min(slider.low, slider.value), max(slider.high, slider.value)
    look = {"style": {"description_width": "15em"}, "layout": {"width": "42em"}, "continuous_update": False}
    if slider.log:
        kind = widgets.FloatLogSlider
        low, high = math.log10(low), math.log10(high)
    else:
        kind = widgets.IntSlider if isinstance(slider.step * slider.value, int) else widgets.FloatSlider
    return kind(value=slider.value, min=low, max=high, step=slider.step, description=slider.label, **look)
