"""A progress bar for work that turns out to be long. It shows only where someone is watching, and leaves no trace."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 3.0  # s of work before a bar appears
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed} so far, about {remaining} to go"
_WITHOUT_TOTAL = "{desc}: {n:,.0f} {unit}, {elapsed} so far"


@contextmanager
def progress(label: str, unit: str = "done") -> Iterator[Callable[..., None]]:
    """Yield `report(done, total=None)`, which is cheap enough to call often. With a total it estimates the time left.

    unit: what `done` counts, shown when there is no total.
    """
    screen: Any = _NotebookLine() if someone_at_notebook() else sys.stderr
    if screen is None or not screen.isatty():
        yield lambda done, total=None: None
        return
    from tqdm import tqdm

    pace: dict[str, Any] = {"delay": DELAY, "mininterval": DELAY / 12, "miniters": 0, "smoothing": 0}
    with tqdm(desc=label, unit=unit, file=screen, leave=False, position=0, **pace) as bar:

        def report(done: float, total: float | None = None) -> None:
            bar.total, bar.bar_format = total, _WITH_TOTAL if total else _WITHOUT_TOTAL
            bar.update(min(done, total or done) - bar.n)

        yield report


def someone_at_notebook() -> bool:
    """Return whether a person runs this notebook. Their front end takes typed input, unlike nbval and papermill."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin"))


class _NotebookLine:
    """For tqdm to write to. What goes to stderr would stay in the notebook, where this output is emptied."""

    encoding, handle = "utf-8", None

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> None:
        if self.handle is not None:
            self.handle.update({"text/plain": text.strip()}, raw=True)
        elif text.strip():
            self.handle = sys.modules["IPython.display"].display(
                {"text/plain": text.strip()}, raw=True, display_id=True
            )
