"""summary.csv and summary.png, both derived from the points and rewritten by every sweep."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.pyplot as plt

from ...display import legible
from ..files import write_atomically, write_csv
from .results import Sweep, ascii_counts


def write_table(sweep: Sweep) -> None:
    """Write summary.csv. Our own signs are spelt in ASCII, unless the file has them and a program may expect them."""
    path = sweep.folder / "summary.csv"
    rows = sweep.rows
    with _unless_held(path):
        earlier = path.read_text("utf-8", "replace") if path.exists() else ""
        for name, respell in (("team", ascii_counts), ("warnings", lambda text: legible(text, "ascii"))):
            spelling = {text: respell(text) for text in {row[name] for row in rows} if text and text not in earlier}
            rows = [row | {name: spelling.get(row[name], row[name])} for row in rows]
        write_csv(path, [sweep.columns, *(row.values() for row in rows)])


def write_figure(sweep: Sweep) -> None:
    """Draw the sweep, and write the figure to its summary.png."""
    path = sweep.folder / "summary.png"
    png = io.BytesIO()
    sweep.plot()
    plt.gcf().savefig(png, format="png", dpi=150)  # plt.savefig would draw it all again afterwards
    plt.close()
    with _unless_held(path):
        write_atomically(path, png.getvalue())


@contextmanager
def _unless_held(path: Path) -> Iterator[None]:
    """Turn a refusal to replace this file into a message, so that the sweep still ends well."""
    try:
        yield
    except PermissionError as error:  # on Windows, a file that Excel or a viewer has open
        print(
            f"{error.filename2 or path} is out of date: it could not be replaced, perhaps because another program has "
            "it open. The points are kept. Close it, and the same sweep writes it without computing them again.",
            file=sys.stderr,
        )
