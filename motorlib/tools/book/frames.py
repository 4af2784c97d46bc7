"""An explorer on a page, where there is no kernel: its sliders choose among frames that were drawn beforehand."""

import json
from html import escape
from itertools import product
from typing import Any


def frames_as_html(sliders: list[dict[str, Any]], frames: list[dict[str, str]], alt: str) -> str:
    """Return an explorer as HTML, in which book.js shows the frame that the sliders choose.

    `frames` has one for each combination of the sliders' stops, with the last slider changing fastest.
    """
    parts = [_slider(**slider) for slider in sliders]
    parts.append('<p class="few-stops">On this page each slider has only a few stops. The notebook has the rest.</p>')
    start = tuple(slider["start"] for slider in sliders)
    parts.append('<div aria-live="polite">')
    for places, frame in zip(product(*(range(len(slider["stops"])) for slider in sliders)), frames, strict=True):
        if "error" in frame:
            content = f"<p><b>No result:</b> {escape(frame['error'])}</p>"
        else:
            picture = f'<img src="data:image/webp;base64,{escape(frame["picture"])}" alt="{escape(alt)}">'
            content = f"{picture}<p>{escape(frame['caption'])}</p>"
        hidden = "" if places == start else " hidden"
        parts.append(f'<div data-places="{",".join(map(str, places))}"{hidden}>{content}</div>')
    return f'<div class="explorer">{"".join(parts)}</div></div>'


def _slider(label: str, stops: list[str], start: int) -> str:
    """Return HTML for a labelled slider over these stops, which begins at the one with the index `start`."""
    return (
        f'<label><span>{escape(label)}</span><input type="range" max="{len(stops) - 1}" value="{start}" '
        f'autocomplete="off" data-stops="{escape(json.dumps(stops))}">'
        f'<span aria-hidden="true">{escape(stops[start])}</span></label>'
    )
