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

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np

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


class Explorer(widgets.VBox):
    """Sliders above the figure that they redraw, as `explore` returns them."""

    _frames: dict[str, Any] | None = None

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | ({FRAMES: self._frames} if self._frames else {})

    def __repr__(self) -> str:
        return "Run this notebook in JupyterLab to get the sliders."


def explore(draw: Callable[..., str | None], **sliders: Slider) -> Explorer:
    """Call `draw` with the sliders' values whenever one moves. It makes one figure, and may return a caption.

    The figure is a picture that is replaced, never an output that is added to, so plots cannot pile up.
    For a page, `motorlib run` calls `draw` at a few values of each slider, so it should change nothing outside itself.
    """
    controls = {name: _control(slider) for name, slider in sliders.items()}
    picture, caption = widgets.Image(layout={"max_width": "100%", "align_self": "flex-start"}), widgets.HTML()

    def redraw() -> tuple[bytes, str]:
        png, text = _render(draw, {name: control.value for name, control in controls.items()})
        picture.value, picture.layout.visibility, caption.value = png, "visible", html.escape(text)
        return png, text

    def moved(_: Any) -> None:
        try:
            redraw()
        except Exception as error:  # Jupyter would hide it, and leave a picture of other values on show
            picture.layout.visibility, caption.value = "hidden", f"<b>No result:</b> {html.escape(str(error))}"

    default = redraw()  # outside any callback, so that a broken explorer fails its cell
    for control in controls.values():
        control.observe(moved, "value")
    explorer = Explorer([*controls.values(), picture, caption])
    if FOR_PAGES in os.environ:
        explorer._frames = _draw_frames(draw, controls, default)
    return explorer


def _render(draw: Callable[..., str | None], values: dict[str, float]) -> tuple[bytes, str]:
    before = set(plt.get_fignums())
    try:
        text = draw(**values)
        plt.gcf().savefig(picture := io.BytesIO(), format="png", pil_kwargs={"compress_level": 1})
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    return picture.getvalue(), text or ""


def _draw_frames(draw: Callable[..., str | None], controls: dict[str, Any], default: tuple[bytes, str]) -> dict:
    """The arguments of `frames_as_html`. `default` is the picture and caption that are already drawn."""
    counts = [1] * len(controls)
    for k in [*range(len(controls))] * (MOST_STOPS - 1):  # the sliders take turns to gain a stop
        if math.prod(counts) // counts[k] * (counts[k] + 1) <= MOST_FRAMES:
            counts[k] += 1
    stops = list(map(_stops, controls.values(), counts))
    frames, start = [], tuple(control.value for control in controls.values())
    for values in product(*stops):
        try:
            with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):  # or they would pile up
                png, text = default if values == start else _render(draw, dict(zip(controls, values, strict=True)))
            plt.imsave(webp := io.BytesIO(), plt.imread(io.BytesIO(png)), format="webp")  # a fraction of the size
            frames.append({"picture": base64.b64encode(webp.getvalue()).decode(), "caption": text})
        except Exception as error:
            frames.append({"error": str(error) or type(error).__name__})
    sliders = [
        {"label": control.description, "stops": [f"{x:zg}" for x in values], "start": values.index(control.value)}
        for control, values in zip(controls.values(), stops, strict=True)
    ]
    return {"sliders": sliders, "frames": frames}


def _stops(control: Any, count: int) -> list[float]:
    """Values spread over a slider's range, with its own in place of the nearest."""
    places, log = np.linspace(control.min, control.max, count), isinstance(control, widgets.FloatLogSlider)
    nearest = np.argmin(abs(places - (math.log10(control.value) if log else control.value)))
    if log:
        values = [float(f"{10**place:.3g}") for place in places]
    else:
        steps = np.round((places - control.min) / control.step)
        values = np.minimum(control.min + steps * control.step, control.max).astype(type(control.value)).tolist()
    values[nearest] = control.value
    return sorted(set(values))


def _control(slider: Slider) -> Any:
    low, high = min(slider.low, slider.value), max(slider.high, slider.value)
    look = {"style": {"description_width": "15em"}, "layout": {"width": "42em"}, "continuous_update": False}
    if slider.log:
        kind, low, high = widgets.FloatLogSlider, math.log10(low), math.log10(high)
    else:
        kind = widgets.IntSlider if isinstance(slider.step * slider.value, int) else widgets.FloatSlider
    return kind(value=slider.value, min=low, max=high, step=slider.step, description=slider.label, **look)
