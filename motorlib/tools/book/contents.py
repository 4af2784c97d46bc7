"""The book's front page: what it is, a picture, and the chapters by part."""

import json
import re
import string
from itertools import groupby
from typing import Any

from ...workbook.chapters import is_shipped

_TITLE = "# Cargo transport by teams of molecular motors"
_OPENING = """\
Inside a cell, motor proteins haul cargo along microtubules, and they seldom work alone. Each motor walks, is pulled
back by the others, lets go and lands again at random. **How fast and how far does the team go, given what each motor
does by itself?**"""
_ABOUT = """\
This book derives the answer of Klobusicky, Fricks and Kramer, *Effective behavior of cooperative and nonidentical
molecular motors* ([arXiv:2007.02169](https://arxiv.org/abs/2007.02169)), tests each step against simulation, and then
goes past it. It assumes some probability and differential equations, and no cell biology.

Every chapter is a Jupyter notebook, which its page links to, and the figures and tables are that notebook's own output.
Units are nanometres, seconds and piconewtons. To run the notebooks, or to put in motors of your own, you need Python
3.11 or later and a copy of the project's repository. In its folder:

```sh
make lab        # installs into .venv, and opens JupyterLab
make workbook   # reruns them all, and writes these pages
```

Without make, as on Windows, type `pip install .` there, and then `jupyter lab notebooks` or
`motorlib run notebooks`."""
# Each part, after the number of its last chapter.
_PARTS = {
    7: "The paper",
    14: "Beyond the paper",
    15: "Measurements",
    17: "Teams against experiment",
    19: "Appendices",
    99: "More chapters",
}
_BACK_MATTER = ("open_problems", "notation", "references")


def front_page(chapters: dict[str, Any], pages: dict[str, str]) -> str:
    """MyST Markdown. A page named "index" stands in for the text, and a user's own chapters get no claims or parts."""
    ours = any(is_shipped(f"{stem}.ipynb") for stem in chapters)
    if "index" in pages:
        blocks = [pages["index"]]
    elif ours:
        blocks = [_TITLE, _OPENING, _first_picture(chapters), _ABOUT]
    else:
        blocks = [_TITLE, _first_picture(chapters)]
    for part, stems in groupby(chapters, _part if ours else lambda _: "Chapters"):
        blocks.append(_contents(part, list(stems)))
    others = [stem for stem in dict.fromkeys([*_BACK_MATTER, *pages]) if stem in pages and stem != "index"]
    if others:
        blocks.append(_contents("Reference", others))
    return "\n\n".join(blocks) + "\n"


def notebook_file(stem: str) -> str:
    """What a page offers to download. A notebook that is the front page is a report that stands alone."""
    return "report.ipynb" if stem == "index" else f"{stem}.ipynb"


def as_markdown(text: str) -> str:
    """Text on one line, with nothing in it left to be read as markup."""
    return re.sub(f"[{re.escape(string.punctuation)}]", r"\\\g<0>", " ".join(text.split()))


def _part(stem: str) -> str:
    number = int(stem[:2]) if stem[:2].isdecimal() else 99
    return next(part for last, part in _PARTS.items() if number <= last)


def _contents(caption: str, stems: list[str]) -> str:
    return "\n".join(["```{toctree}", f":caption: {caption}", ":maxdepth: 1", "", *stems, "```"])


def _first_picture(chapters: dict[str, Any]) -> str:
    for notebook in chapters.values():
        for cell in notebook.cells:
            for output in cell.get("outputs", []):
                png = output.get("data", {}).get("image/png")
                if png:
                    alt = " ".join(str(cell.metadata.get("alt", "The book's first figure")).split())
                    # A directive, since myst-parser 5.0 drops the escaped punctuation in ![alt](...).
                    option = f":alt: {json.dumps(alt, ensure_ascii=False)}"
                    return f"```{{image}} data:image/png;base64,{''.join(png.split())}\n{option}\n```"
    return ""
