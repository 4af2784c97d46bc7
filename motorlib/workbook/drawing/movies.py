"""Runs in motion: an animation of one sample path, and a kymograph of many runs."""

import base64
import io
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy.ndimage import gaussian_filter1d

from ...model.checks import number, whole
from ...model.laws import Array
from ...simulation.runs import Runs, SamplePath
from .figures import COLOURS, panels

MAX_FRAMES = 200
FRAME_BYTES = 600_000  # for all the frames together, which base64 makes a third larger
PIXELS = 600  # the most that a kymograph has in either direction


@dataclass(frozen=True, repr=False)
class Animation:
    """An animation that a notebook displays: `html` plays it, and `png` is a still picture."""

    html: str
    png: bytes

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/html": self.html, "image/png": base64.b64encode(self.png).decode()}

    def __repr__(self) -> str:
        return "<Animation of a sample path>"


def animate(path: SamplePath, colours: str | Sequence[str] | None = None) -> Animation:
    """Return an animation of a sample path, which plays when it is the last line of a cell.

    It shows the cargo, the motors and their tethers above the cargo's trace. A ring marks each detachment. Only
    distances along the microtubule are to scale. As in a camera, a frame shows the mean positions over its exposure.

    colours: one matplotlib colour for all the motors, or a colour for each. By default they follow `COLOURS`.
    """
    if not isinstance(path, SamplePath):
        raise TypeError(f"animate needs the result of sample_path, not a {type(path).__name__}")
    n_motors = path.motors.shape[1]
    inks = to_rgba_array(np.resize(COLOURS, n_motors) if colours is None else colours)
    if len(inks) not in (1, n_motors):
        raise ValueError(f"colours must hold one colour, or one for each of the {n_motors} motors, not {len(inks)}")
    inks = np.broadcast_to(inks, (n_motors, 4))

    labels = [("", ""), ("", "cargo (nm)"), ("time (s)", "attached")]
    scene, trace, lanes = panels(*labels, columns=1, height_ratios=(5, 3.4, 1.1))
    figure = scene.figure
    plt.close(figure)  # or a notebook would show it beside the animation
    figure.set(size_inches=(5.6, 4.0), dpi=125)  # narrow, so that its text can be read on a phone
    canvas = FigureCanvasAgg(figure)
    _draw_trace(trace, lanes, path, inks)
    times = np.linspace(0, path.time[-1], MAX_FRAMES)
    draw_frame = _draw_scene(scene, path, times, inks)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    width, height = canvas.get_width_height()

    def picture(frame: int, rows: int = height - int(scene.bbox.y0)) -> bytes:
        """Return the top `rows` of pixels at this frame, as a PNG. By default they hold just the scene."""
        canvas.restore_region(background)
        draw_frame(frame)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[:rows]).convert("RGB")
        image.quantize(64, Image.Quantize.FASTOCTREE).save(file := io.BytesIO(), "png")
        return file.getvalue()

    # A crowded scene takes more bytes, so it gets fewer frames.
    typical_bytes = np.mean([len(picture(frame)) for frame in range(10, MAX_FRAMES, 20)])
    shown = np.linspace(0, MAX_FRAMES - 1, min(MAX_FRAMES, int(FRAME_BYTES / typical_bytes))).round().astype(int)
    still = picture(MAX_FRAMES // 3, rows=height)
    # matplotlib's own player fetches an icon font from the web, and repeats the whole figure in every frame.
    player = Template(files(__package__).joinpath("player.html").read_text("utf-8"))
    html = player.substitute(
        still=_data_url(still),
        frames=json.dumps([_data_url(picture(frame)) for frame in shown]),
        duration=f"{path.time[-1]:.6g}",
        left=f"{trace.bbox.x0 / width:.1%}",
        right=f"{1 - trace.bbox.x1 / width:.1%}",
        top=f"{1 - trace.bbox.y1 / height:.1%}",
        bottom=f"{lanes.bbox.y0 / height:.1%}",
    )
    return Animation(html, still)


def _data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _detachments(path: SamplePath) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample at which each detachment happens, and the motor that detaches."""
    samples_before, motors = np.nonzero(path.attached[:-1] & ~path.attached[1:])
    return samples_before + 1, motors


def _draw_trace(trace: Axes, lanes: Axes, path: SamplePath, inks: Array) -> None:
    """Draw the cargo's position with a ring at each detachment, and below it a bar while each motor is attached."""
    samples, motors = _detachments(path)
    trace.plot(path.time, path.cargo, color="0.25", lw=0.6)
    trace.scatter(path.time[samples], path.cargo[samples], s=30, fc="w", ec=inks[motors], zorder=3, clip_on=False)
    trace.set(xlim=(0, path.time[-1] or None), xticks=[])
    for motor, ink in enumerate(inks):
        changes = np.flatnonzero(np.diff(path.attached[:-1, motor], prepend=False, append=False))
        starts, ends = path.time[changes].reshape(-1, 2).T
        lanes.broken_barh(list(zip(starts, ends - starts, strict=True)), (motor + 0.6, 0.8), fc=ink)
    lanes.set(xlim=trace.get_xlim(), ylim=(len(inks) + 0.6, 0.4), yticks=sorted({1, len(inks)}))


def _exposures(path: SamplePath, times: Array) -> tuple[Array, np.ndarray]:
    """Return, for the frame at each time, the positions (nm) of the cargo and then the motors, and who is attached.

    Positions are means since the previous frame or the last event, whichever is later, so that jumps stay sharp.
    """
    last = np.searchsorted(path.time, times, side="right") - 1
    events = np.flatnonzero(np.diff(path.attached, axis=0, prepend=~path.attached[:1]).any(axis=1))
    last_event = events[np.searchsorted(events, last, side="right") - 1]
    first = np.maximum(np.append(0, last[:-1]), last_event)
    positions = np.column_stack([path.cargo, path.motors])
    means = [positions[begin : end + 1].mean(axis=0) for begin, end in zip(first, last, strict=True)]
    return np.array(means), path.attached[last]


def _draw_scene(ax: Axes, path: SamplePath, times: Array, inks: Array) -> Callable[[int], None]:
    """Prepare a view that follows the cargo, and return the function that draws the frame with a given number."""
    positions, attached = _exposures(path, times)
    camera = gaussian_filter1d(positions[:, 0], len(times) / 25, mode="nearest")
    # The view holds every motor, and is wide enough that the stripes never seem to move backwards.
    reach = max(1.25 * abs(positions - camera[:, None]).max(), 9 * abs(np.diff(camera)).max(), 40)
    stripe = np.diff(MaxNLocator(10, steps=[1, 2, 4, 5, 10]).tick_values(-reach, reach))[0]
    ax.set(xlim=(-reach, reach), ylim=(-0.22, 1))
    ax.axis("off")
    scale = f"each stripe is {stripe:g} nm"
    for x, text, side in [(-reach, "minus end", "left"), (0, scale, "center"), (reach, "plus end", "right")]:
        ax.text(x, -0.19, text, ha=side, color="0.35", fontsize=9)
    ax.axhspan(-0.06, 0.02, color="0.88", lw=0)

    (stripes,) = ax.plot([], [], color="0.68", lw=8, solid_capstyle="butt", animated=True)
    tethers = [ax.plot([], [], color=ink, lw=1.3, animated=True)[0] for ink in inks]
    (cargo,) = ax.plot([], [], "o", ms=40, mfc="#E4EBF0", mec="0.25", animated=True)
    heads = ax.scatter([], [], s=110 if len(inks) <= 8 else 50, lw=1.5, animated=True)
    rings = ax.scatter([], [], fc="none", lw=1.5, animated=True)
    zigzag = 0.022 * reach * np.array([0, 0, 0, 0, 0, *[1, -1] * 4, 0, 0])
    samples, leaving = _detachments(path)
    ring_time = 8 * times[1] or 1.0  # a ring grows and fades over eight frames

    def draw_frame(frame: int) -> None:
        z, *x = positions[frame] - camera[frame]
        y = np.where(attached[frame], 0.075, 0.3)
        edges = stripe * np.arange(-12, 12).reshape(-1, 2) - camera[frame] % (2 * stripe)
        stripes.set_data(np.insert(edges, 2, np.nan, axis=1).ravel(), np.full(36, -0.02))
        for tether, head in zip(tethers, zip(x, y, strict=True), strict=True):
            along = np.linspace((z, 0.76), head, len(zigzag))
            tether.set_data(along[:, 0] + zigzag, along[:, 1])
        cargo.set_data([z], [0.76])
        fill = np.where(attached[frame, :, None], inks, 1.0)
        heads.set(offsets=np.column_stack([x, y]), edgecolor=inks, facecolor=fill)
        age = (times[frame] - path.time[samples]) / ring_time
        recent = (age >= 0) & (age < 1)
        sites = path.motors[samples[recent], leaving[recent]] - camera[frame]
        fading = np.column_stack([inks[leaving[recent], :3], 1 - age[recent]])
        rings.set(offsets=np.column_stack([sites, np.full_like(sites, 0.075)]), edgecolor=fading)
        rings.set_sizes(200 + 700 * age[recent])
        for artist in (stripes, *tethers, cargo, heads, rings):
            ax.draw_artist(artist)

    return draw_frame


def kymograph(runs: Runs, ax: Axes | None = None, n_tracks: int = 10, blur: float = 100.0) -> Axes:
    """Draw the first runs as a fluorescence microscope shows them, with time running down, and return the axes.

    runs: from `simulate` with a `frame_time`. Each row of the picture is a frame.
    ax: where to draw; by default a new figure.
    n_tracks: how many runs to draw. They start at time 0, evenly spaced along the microtubule.
    blur: the standard deviation of a cargo's spot, in nm.
    """
    if not isinstance(runs, Runs):
        raise TypeError(f"kymograph needs the result of simulate, not a {type(runs).__name__}")
    if runs.frames is None or runs.frame_time is None:
        raise ValueError("these runs have no frames: give simulate a frame_time (s), such as frame_time=0.1")
    blur = number("blur", blur, "nm", above=0)
    drawn = runs.frames["track"] < whole("n_tracks", n_tracks, 1, PIXELS)
    track, time, position = (runs.frames[name][drawn] for name in ("track", "time", "position"))
    spacing = max(np.ptp(position) / 3, 10 * blur)
    place = position + spacing * track
    left, right = place.min() - spacing / 2, place.max() + spacing / 2
    frame = np.round(time / runs.frame_time)
    n_frames = int(frame.max()) + 1

    bins = (min(n_frames, PIXELS), PIXELS)
    light = np.histogram2d(frame, place, bins, range=[(0, n_frames), (left, right)])[0]
    light /= np.histogram(np.arange(n_frames), bins[0], range=(0, n_frames))[0][:, None]  # frames in each row
    spot = max(blur * PIXELS / (right - left), 1.0)  # in pixels
    light = gaussian_filter1d(light, spot, axis=1) * spot * np.sqrt(2 * np.pi)  # one cargo's spot peaks at 1
    ax = ax or panels(("", ""))
    extent = (left / 1000, right / 1000, n_frames * runs.frame_time, 0)
    ax.imshow(light, cmap="gray", vmin=0, vmax=1, extent=extent, aspect="auto")
    ax.set(xlabel="position (µm), plus end to the right", ylabel="time (s)", facecolor="k")
    return ax
